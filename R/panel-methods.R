# A part of a panel is a plain data frame, since the layout no longer describes it.
#' @export
`[.spacelag_panel` <- function(x, ...) {
  attr(x, "layout") <- NULL
  class(x) <- "data.frame"
  NextMethod()
}

#' @export
print.spacelag_panel <- function(x, ...) {
  layout <- attr(x, "layout")
  span <- paste(format(x[[1]][c(1, nrow(x))]), collapse = " to ")
  say(
    paste("A panel of", counted(length(layout$sites), "site"), "at", counted(nrow(x), "time")),
    paste(
      "Time:",
      if (length(layout$time)) {
        paste0(span, ", from ", quoted(layout$time))
      } else {
        "none found, so rows are taken as consecutive"
      }
    ),
    paste("Sites:", listing(layout$sites, 12)),
    paste(
      "Left out:",
      if (length(layout$left_out)) paste(layout$left_out, collapse = "; ") else "nothing"
    ),
    ""
  )
  show <- function(rows) print(rows, ...)
  print_first_rows(x[seq_len(min(ncol(x), 7))], show, "row", "as.data.frame()", most = 6)
  invisible(x)
}

#' @rdname read_panel
#' @export
plot.spacelag_panel <- function(x, sites = NULL, ...) {
  check_no_dots(...)
  shown <- panel_to_plot(x, sites)
  times <- shown$times
  in_panels(
    length(shown$series),
    labels = unlist(shown$series),
    for (site in seq_along(shown$series)) {
      values <- shown$series[[site]]
      plot(
        times, values, type = "l", col = colours$data, xlab = "", ylab = "",
        main = names(shown$series)[site], ylim = finite_range(values)
      )
      # A value between two gaps has no line to lie on.
      alone <- is.na(c(NA, utils::head(values, -1))) & is.na(c(values[-1], NA))
      graphics::points(times[alone], values[alone], pch = 20, col = colours$data)
      if (anyNA(values)) {
        graphics::rug(times[is.na(values)], col = colours$contrast, lwd = 1)
      }
    }
  )
  invisible(x)
}

# list(times, series), with the chosen sites alone.
panel_to_plot <- function(x, sites) {
  is_dated <- length(attr(x, "layout")$time) > 0
  series <- as.list(x)[seq_along(x) > is_dated]
  list(
    times = if (is_dated) x[[1]] else seq_len(nrow(x)),
    series = series[sites_to_plot(sites, names(series), most = 12)]
  )
}
