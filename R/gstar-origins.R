# The origins of a backtest, and the model as each of them would have set it.

# `fits` all have the same data, and each must be able to start at the first origin.
backtest_origins <- function(fits, origins, n_ahead) {
  fit <- fits[[1]]
  n <- nrow(fit$data$z)
  needed <- function(fit) gstar_times_needed(fit$spec, length(fit$data$xreg))
  earliest <- max(vapply(fits, needed, 0))
  if (is.null(origins)) {
    n <- max(which(rowSums(!is.na(fit$data$z)) > 0))
    if (earliest + n_ahead > n) {
      abort(
        "The data have ", counted(n, "time"), ", which is too few to backtest: this model needs ",
        earliest, ", and `n.ahead` is ", n_ahead, "."
      )
    }
    count <- max(1, min(50, n %/% 5, n - n_ahead - earliest + 1))
    return(as.integer(seq(to = n - n_ahead, length.out = count)))
  }
  origins <- origin_rows(origins, fit$data)
  if (!are_counts(origins, earliest, n - 1)) {
    abort(
      "`origins` must be dates or row numbers from ", earliest,
      " (the fewest times that this model needs) to ", n - 1, ", but is ", describe_value(origins),
      "."
    )
  }
  sort(unique(as.integer(origins)))
}

# Numbers past the last row can only be times, such as years.
origin_rows <- function(origins, data) {
  n <- nrow(data$z)
  are_years <- is.numeric(origins) && isTRUE(all(origins > n))
  are_times <- is_time_class(origins) | is.character(origins) | are_years
  if (length(origins) == 0 || is.null(data$times) || !are_times) {
    return(origins)
  }
  rows <- match(calendar_rows(origin_times(origins, data$times), data$calendar), seq_len(n))
  if (anyNA(rows)) {
    abort(
      "`origins` has times that are not in the data: ", listing(format(origins[is.na(rows)])), "."
    )
  }
  rows
}

# Text has no time zone, so it is on the clock of the data.
origin_times <- function(origins, times) {
  if (is_time_class(origins) || is.numeric(origins) && !is.object(times)) {
    return(origins)
  }
  parsed <- parse_dates(as.character(origins))
  if (!inherits(times, "POSIXct")) {
    return(parsed)
  }
  clock <- "%Y-%m-%d %H:%M:%S"
  as.POSIXct(format(parsed, clock), c(attr(times, "tzone"), "")[1], format = clock)
}

# The regressors stay whole, since their future is taken as known.
known_at <- function(data, origin) {
  replace(data, "z", list(utils::head(data$z, origin)))
}

# Whatever was chosen from the data is chosen again from what the first origin of each run knows.
# When nothing was, one specification serves them all.
specs_by_origin <- function(fit, runs) {
  origins <- vapply(runs, min, 0L)
  spec <- fit$spec
  if (!is.null(spec$choice)) {
    choose <- function(choice, origin) choose_gstar(choice, known_at(fit$data, origin))$spec
    return(Map(choose, choices_by_origin(fit, origins), origins))
  }
  weights <- weights_by_origin(forecast_weights(spec), spec$correlation, fit, origins)
  if (is.null(weights) && !spec$power_is_chosen) {
    return(list(spec))
  }
  lapply(seq_along(origins), function(number) {
    at_origin <- if (is.null(weights)) spec else with_weights(spec, weights[[number]])
    with_power(at_origin, known_at(fit$data, origins[number]))
  })
}

choices_by_origin <- function(fit, origins) {
  choice <- fit$spec$choice
  by_origin <- function(W, recipe) {
    unlist(weights_by_origin(list(W), recipe, fit, origins)) %||% rep(list(W), length(origins))
  }
  weights <- Map(by_origin, choice$weights, choice$correlations)
  at_origin <- function(number) replace(choice, "weights", list(lapply(weights, `[[`, number)))
  lapply(seq_along(origins), at_origin)
}

# A list with the weights to use at each origin, or NULL when the fit's own are safe. Those that
# were estimated from the series past an origin would leak its future.
weights_by_origin <- function(weights, recipe, fit, origins) {
  if (is.null(recipe)) {
    return(NULL)
  }
  if (isTRUE(recipe$is_of_later_order)) {
    return(warn_of_leak(recipe, " at a spatial order above the first, which"))
  }
  estimate <- function(values) correlation_weights(values, recipe)
  for (values in unique(list(fit$data$z, diff(fit$data$z), differenced(fit$data$z, fit$spec)))) {
    used_up <- nrow(fit$data$z) - nrow(values)
    is_source <- recipe$times <= nrow(values) &&
      isTRUE(all.equal(estimate(utils::head(values, recipe$times))@x, weights[[1]]@x))
    if (is_source && recipe$times + used_up <= min(origins)) {
      return(NULL)
    }
    if (is_source) {
      known <- pmin(origins - used_up, recipe$times)
      return(lapply(known, function(times) c(estimate(utils::head(values, times)), weights[-1])))
    }
  }
  warn_of_leak(recipe, " that are not the first of this fit's data, and")
}

warn_of_leak <- function(recipe, reason) {
  warn(
    "`W` holds correlations from ", counted(recipe$times, "time"), reason, " cannot be estimated ",
    "again at each origin. If they run past an origin, its scores are too good."
  )
  NULL
}
