# Printing, drawing and stacking the tables of varieties.

#' @rdname variety_table
#' @export
print.variety_table <- function(x, digits = 4, ...) {
  print(as.data.frame(x), digits = digits, row.names = FALSE)
  titles <- c(
    sed = "Standard error of a difference", lsd = "Least significant difference (5%)",
    heritability = "Heritability"
  )
  # A choice of columns loses the attributes.
  shown <- unlist(attributes(x)[names(titles)])
  if (length(shown) > 0) {
    say(paste0(titles[names(shown)], ": ", signif(shown, digits)), attr(x, "notes"))
  }
  invisible(x)
}

#' @rdname variety_table
#' @export
plot.variety_table <- function(x, most = 40, ...) {
  warn_of_dots(...)
  if (is.null(attr(x, "lsd")) || all(is.na(x$mean))) {
    abort("The plot needs a table from variety_table() with all its columns, and a mean to draw.")
  }
  best <- order(-x$mean, na.last = NA)
  shown <- rev(utils::head(best, check_count(most, 1, limits$dense_side)))
  means <- x$mean[shown]
  names <- strtrim(as.character(x[[1]][shown]), 25)
  ends <- outer(means, c(-0.5, 0.5) * attr(x, "lsd"), "+")
  size <- min(0.9, (graphics::par("din")[2] - 1.1) / length(shown) / graphics::par("cin")[2])
  in_panels(1, {
    graphics::par(mar = c(3.4, 1.5 + 0.6 * size * max(nchar(names, "width")), 2, 1))
    plot(
      means, seq_along(means), type = "n", xlim = finite_range(c(means, ends)), yaxt = "n",
      xlab = "Mean, with a bar as long as the least significant difference", ylab = "",
      main = if (length(shown) < length(best)) paste("The best", length(shown), "of", length(best))
    )
    graphics::axis(2, seq_along(means), names, tick = FALSE, cex.axis = size, gap.axis = -1)
    average <- stats::weighted.mean(x$mean[best], x$plots[best])
    graphics::abline(v = average, col = colours$guide, lty = 2)
    graphics::segments(ends[, 1], seq_along(means), ends[, 2], col = colours$band, lwd = 4)
    graphics::points(means, seq_along(means), pch = 19, cex = size, col = colours$accent)
  })
  invisible(x)
}

# The first table's errors and heritability would pass for those of all.
#' @export
rbind.variety_table <- function(...) {
  plain <- function(x) if (inherits(x, "variety_table")) data.frame(x, check.names = FALSE) else x
  do.call(rbind, lapply(list(...), plain))
}
