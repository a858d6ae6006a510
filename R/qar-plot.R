#' @rdname qar_methods
#' @export
plot.qar_fit <- function(x, ...) {
  x <- current_qar(x)
  warn_of_dots(...)
  field <- x$data
  deviations <- qar_deviations(x)
  reach <- pmax(1, pmin(10, dim(deviations) %/% 2))
  implied <- if (qar_radius(x$alpha) < 1) QARacf(x, reach)
  labels <- names(field$axes) %||% c("row", "column")
  in_panels(4, {
    values <- field$y + field$known
    shades <- list(
      colours = grDevices::hcl.colors(12, "viridis"),
      breaks = seq(min(values, na.rm = TRUE), max(values, na.rm = TRUE), length.out = 13)
    )
    plot_field(values, shades, field$axes, labels, "Field")
    errors <- x$estimate$residuals
    plot_field(errors, diverging_scale(errors), field$axes, labels, "Residuals")
    graphics::par(mar = c(3.4, 3.8, 2, 1))
    plot_decay(deviations, reach[1], implied[-1, "0"], labels[1])
    plot_decay(t(deviations), reach[2], implied["0", as.character(seq_len(reach[2]))], labels[2])
  })
  invisible(x)
}

# Drawn as a matrix is printed, with the first row at the top. Empty cells are crossed out.
plot_field <- function(values, scale, axes, labels, title) {
  edges <- function(side) {
    (axes[[side]]$origin %||% 1) + (axes[[side]]$step %||% 1) * (0:dim(values)[side] - 0.5)
  }
  graphics::par(mar = c(3.4, 3.8, 2, 3.6))
  graphics::image(
    edges(2), edges(1), t(values), ylim = rev(range(edges(1))), col = scale$colours,
    breaks = scale$breaks, xlab = labels[2], ylab = labels[1], main = title,
    useRaster = length(values) > 1e4
  )
  if (length(values) <= 1e4) {
    empty <- which(is.na(values), arr.ind = TRUE)
    centres <- function(side) edges(side)[-1] - diff(edges(side)) / 2
    graphics::points(centres(2)[empty[, 2]], centres(1)[empty[, 1]], pch = 4, col = colours$guide)
  }
  draw_colour_key(scale)
}

plot_decay <- function(deviations, reach, implied, label) {
  products <- vapply(
    0:reach, function(lag) mean(later(deviations, lag) * earlier(deviations, lag), na.rm = TRUE), 0
  )
  sample <- products / products[1]
  plot(
    0:reach,
    sample,
    pch = 19,
    col = colours$data,
    ylim = range(0, 1, sample, implied, finite = TRUE),
    xlab = paste("Lag in", label),
    ylab = "Autocorrelation",
    main = paste("From", label, "to", label)
  )
  graphics::abline(h = 0, col = colours$guide)
  graphics::lines(0:length(implied), c(1, implied), col = colours$accent, lwd = 2)
  fitted_label <- if (is.null(implied)) "not stationary" else "fitted"
  graphics::legend(
    "topright", c("sample", fitted_label), pch = c(19, NA), lwd = c(NA, 2),
    col = c(colours$data, colours$accent), bty = "n"
  )
}
