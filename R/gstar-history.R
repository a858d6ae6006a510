# What a forecast starts from: the fitted data, or `newdata`.

# The parts of a fit's `data`, with regressors that run on for `n_ahead` rows. `start` is the number
# of times from the first fitted row to its own first row.
forecast_history <- function(fit, newdata, newxreg, n_ahead) {
  history <- if (is.null(newdata)) c(fit$data, start = 0) else as_history(newdata, fit)
  if (!is.null(newdata)) {
    warn_below_minimum(history$z, fit$spec$minimum, "newdata")
  }
  history$xreg <- extend_regressors(fit, history, newxreg, n_ahead, is_new = !is.null(newdata))
  history
}

as_history <- function(newdata, fit) {
  spec <- fit$spec
  series <- as_series(newdata, "newdata")
  at <- pair_sites(gstar_sites(spec), series$site_table, "the fit", "`newdata`", allows_more = TRUE)
  z <- series$values[, at %||% TRUE, drop = FALSE]
  if (ncol(z) < ncol(series$values)) {
    note_surplus(series$site_table, at, "`newdata`", "the fit")
  }
  needed <- max(1, gstar_memory(spec))
  if (nrow(z) < needed) {
    abort("`newdata` has ", counted(nrow(z), "time"), ", but this model looks back ", needed, ".")
  }
  empty <- colSums(!is.na(z)) == 0 & fit$estimate$used > 0
  if (any(empty)) {
    abort("`newdata` has no values for ", quoted(spec$sites[empty]), ".")
  }
  check_transformable(z, spec, "newdata")
  c(list(z = z, times = series$times), history_calendar(series, fit$data))
}

# list(calendar, start). A few dates do not show their own calendar, so the fit's serves.
history_calendar <- function(series, fitted) {
  if (is.null(series$times) || is.null(fitted$times)) {
    return(list(calendar = series$calendar, start = 0))
  }
  rows <- calendar_rows(series$times, fitted$calendar)
  if (anyNA(rows) || any(diff(rows) != 1)) {
    abort(
      "The times of `newdata` (", listing(time_labels(series$times, series$calendar), 3),
      ") are not spaced as those of the fit (",
      listing(time_labels(fitted$times, fitted$calendar), 3), ")."
    )
  }
  calendar <- fitted$calendar
  calendar$origin <- calendar$origin + (rows[1] - 1) * calendar$step
  list(calendar = calendar, start = rows[1] - 1)
}
