# The result of predict(), and how it prints.

new_forecast <- function(found, history, sites, level, is_fitted) {
  n_ahead <- nrow(found$pred)
  n_times <- nrow(history$z)
  time <- calendar_times(history$calendar, n_times + seq_len(n_ahead))
  label <- function(values) {
    values <- matrix(values, n_ahead, dimnames = list(time_labels(time, history$calendar), sites))
    values[, !is_fitted] <- NA
    values
  }
  by_level <- function(bounds) {
    bounds <- stats::setNames(lapply(bounds, label), paste0(percents(level), "%"))
    shape <- c(dimnames(bounds[[1]]), list(names(bounds)))
    if (length(bounds) == 1) bounds[[1]] else array(unlist(bounds), lengths(shape), shape)
  }
  recent <- utils::tail(seq_len(n_times), max(200, 4 * n_ahead))
  past <- list(
    time = (history$times %||% seq_len(n_times))[recent], values = history$z[recent, , drop = FALSE]
  )
  forecast <- c(
    lapply(found[c("pred", "se")], label), lapply(found[c("lower", "upper")], by_level),
    list(time = time, level = level, past = past)
  )
  forecast$notes <- describe_late_start(history, sites, is_fitted)
  structure(forecast, class = "gstar_forecast")
}

percents <- function(level) {
  signif(100 * level, 10)
}

# For each level, list(lower, upper) with a matrix of times by sites in each. The widest is first.
forecast_bands <- function(forecast) {
  lapply(order(forecast$level, decreasing = TRUE), function(number) {
    cells <- (number - 1) * length(forecast$pred) + seq_along(forecast$pred)
    layer <- function(bounds) matrix(bounds[cells], nrow(forecast$pred))
    lapply(forecast[c("lower", "upper")], layer)
  })
}

# Gaps at the end of a history make its first forecast one of several steps.
describe_late_start <- function(history, sites, is_fitted) {
  z <- history$z
  ended <- which(is.na(z[nrow(z), ]) & is_fitted)
  if (length(ended) == 0) {
    return(NULL)
  }
  last <- vapply(ended, function(site) max(1L, which(!is.na(z[, site]))), 0L)
  when <- function(rows) {
    times <- history$times[rows]
    if (is.null(times)) paste("row", rows) else time_labels(times, history$calendar)
  }
  latest <- if (length(ended) == sum(is_fitted)) max(last) else nrow(z)
  is_early <- last < latest
  c(
    if (latest < nrow(z)) {
      paste0(
        "The data end with ", counted(nrow(z) - latest, "empty time"), ", so the forecasts really ",
        "start from ", when(latest), ", and the first one shown is ", nrow(z) - latest + 1,
        " steps ahead."
      )
    },
    if (any(is_early)) {
      paste0(
        "These sites end early, so their forecasts really start from their last values: ",
        listing(paste0("\"", sites[ended[is_early]], "\" (", when(last[is_early]), ")")), "."
      )
    }
  )
}

#' @export
print.gstar_forecast <- function(x, digits = 4, ...) {
  say(paste("Forecasts for", counted(ncol(x$pred), "site"), "at", counted(nrow(x$pred), "time")))
  shown <- seq_len(min(ncol(x$pred), 12))
  print_first_rows(
    x$pred[, shown, drop = FALSE], function(rows) print(rows, digits = digits), "time", "$pred",
    most = 12
  )
  say(
    if (ncol(x$pred) > 12) {
      paste0("... and ", counted(ncol(x$pred) - 12, "more site"), ": see $pred.")
    },
    paste0(
      "The ", paste0(percents(x$level), "%", collapse = " and "),
      " intervals are in $lower and $upper, and in as.data.frame()."
    ),
    x$notes
  )
  invisible(x)
}

#' @export
as.data.frame.gstar_forecast <- function(x, ...) {
  bounds <- unlist(rev(forecast_bands(x)), recursive = FALSE)
  if (length(x$level) > 1) {
    names(bounds) <- paste0(names(bounds), "_", rep(percents(sort(x$level)), each = 2))
  }
  long_table(x$time, colnames(x$pred), c(x[c("pred", "se")], bounds))
}
