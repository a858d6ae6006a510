# A part of a panel keeps the table of its sites. The layout no longer describes it.
#' @export
`[.spacelag_panel` <- function(x, ...) {
  sites <- attr(x, "sites")
  time <- time_column(x)
  attr(x, "layout") <- attr(x, "sites") <- NULL
  class(x) <- "data.frame"
  part <- NextMethod()
  kept <- setdiff(names(part), time)
  if (!is.data.frame(part) || !any(kept %in% sites$site)) {
    return(part)
  }
  with_sites(part, rows_of_sites(sites, kept))
}

with_sites <- function(frame, sites) {
  attr(frame, "sites") <- sites
  class(frame) <- c("spacelag_panel", "data.frame")
  frame
}

#' @export
`names<-.spacelag_panel` <- function(x, value) {
  sites <- attr(x, "sites")
  columns <- match(sites$site, names(x))
  x <- NextMethod()
  if (!is.null(sites) && !is.null(value)) {
    attr(x, "sites")$site <- ifelse(is.na(columns), sites$site, names(x)[columns])
  }
  x
}

# A column that was added to the panel has a row with only its name.
rows_of_sites <- function(table, sites) {
  rows <- lapply(table, `[`, match(sites, table$site))
  list2DF(replace(rows, "site", list(sites)))
}

# The name of the panel's column of times, if it has one.
time_column <- function(x) {
  sites <- attr(x, "sites")$site %||% attr(x, "layout")$sites
  others <- names(x)[!names(x) %in% sites]
  is_time <- vapply(unclass(x)[others], is_time_class, NA) | others == "time"
  utils::head(others[is_time], 1)
}

#' @export
print.spacelag_panel <- function(x, ...) {
  layout <- attr(x, "layout")
  if (is.null(layout)) {
    return(NextMethod())
  }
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
  print_plan(layout)
  invisible(x)
}

# The call of some hundred files would fill the screen.
longest_printed_call <- 5000

# A panel that an earlier release saved has no call.
print_plan <- function(layout) {
  if (is.null(layout$call)) {
    return()
  }
  guesses <- paste0("`", names(layout$guessed), "`, as ", layout$guessed, recycle0 = TRUE)
  say("", paste0("Guessed: ", Find(nzchar, c(paste(guesses, collapse = "; "), "nothing")), "."))
  text <- call_text(layout$call)
  text <- if (nchar(text, "bytes") > longest_printed_call) "see attr(x, \"layout\")$call" else text
  cat("To read it with nothing guessed:", text, sep = "\n")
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
  time <- match(time_column(x), names(x))
  series <- as.list(x)[!seq_along(x) %in% time]
  list(
    times = if (length(time) > 0) x[[time]] else seq_len(nrow(x)),
    series = series[sites_to_plot(sites, names(series), most = 12)]
  )
}
