#' Forecast from a space-time fit
#'
#' Forecasts start from the last observations and are on the scale of the data. Their standard
#' errors follow each future error through the model and any differencing, and allow for the
#' correlation of the errors across sites. Recent missing values are replaced by their own
#' predictions, and the standard errors allow for that. If a site or the whole panel ends with
#' missing values, a message says where its forecasts really start. An estimate that is not
#' stationary gives a warning.
#'
#' The rest of this page describes the model's own forecasts. A fit with `blend`, such as one from
#' [auto_gstar()], averages them with those of a direct forecaster, and one with `minimum` raises
#' any forecast or bound that is below it. [GSTARfit()] describes both. `interval` changes only the
#' model's half of a blend.
#'
#' For a plain fit, the standard errors count the future errors alone, and take the estimated
#' coefficients as known. A fit with `season`, `boxcox`, `shrink`, moving averages or `p = 0`, and
#' so any fit from [auto_gstar()], also allows approximately for having estimated its means, drift,
#' seasons, coefficients and variances. In such a fit, a site's intervals also widen if its recent
#' residuals are larger than its earlier ones. These are the residuals of the fitted data, even when
#' there is `newdata`. After `boxcox`, a forecast is a median, its interval is lopsided, and `se` is
#' only a guide. With `season = "means"` and only six cycles of data, the 95% interval a cycle ahead
#' is a little wide, and covers about 97%.
#'
#' Bootstrap intervals widen when a regressor is far outside its past range, and normal intervals do
#' not. Bootstrap intervals allow for the uncertainty of the coefficients, and for errors that are
#' not normal: each replicate refits the model to resampled data, and continues the real data with
#' resampled errors.
#'
#' @param object A fit from [GSTARfit()].
#' @param n.ahead,n,h The number of times to forecast. `n` is the name that the package gstar uses.
#'   `h` is for `forecast()`, and defaults to the rows of `xreg`, or 10.
#' @param newxreg Future values of `xreg`, in the same form, with `n.ahead` rows.
#' @param level The coverage of the intervals, or several such as `c(0.8, 0.95)`. `forecast()` also
#'   takes percentages.
#' @param interval How the intervals are found.
#' @param B,backend For a bootstrap interval, as in [bootstrap_fit()].
#' @param newdata Another history of the same sites, in any form that `z` may have, to forecast from
#'   with the fit's coefficients, means and seasons. Undated rows start in the same season as the
#'   fitted ones. With regressors, `newxreg` then has the rows of `newdata` followed by `n.ahead`
#'   more; the rows of `newdata` may be left out of it when their dates are among the fitted ones.
#' @param x A forecast.
#' @param sites Names or positions of the sites to draw; the first twelve by default.
#' @param history How many past times to draw.
#' @param ... `forecast()` passes these to `predict()`.
#' @return A list of class `gstar_forecast` with the `n.ahead` by sites matrices `pred`, `se`,
#'   `lower` and `upper`, and the vector `time`, which continues the calendar of the data. It has
#'   `print()`, `plot()` and `as.data.frame()` methods. With several levels, `lower` and `upper` are
#'   arrays with a layer for each, as in `lower[, , "80%"]`, and the data frame has the columns
#'   `lower_80`, `upper_80` and so on.
#' @examples
#' fit <- GSTARfit(irish_wind, weights_distance(irish_stations, longlat = TRUE), p = 2)
#' ahead <- predict(fit, n.ahead = 7)
#' ahead
#' plot(ahead, sites = 1:4)
#' head(as.data.frame(ahead))
#' @export
predict.gstar_fit <- function(
  object, n.ahead = 1, newxreg = NULL, level = 0.95, interval = c("normal", "bootstrap"), B = 999,
  backend = c("threads", "future"), newdata = NULL, n = NULL, ...
) {
  object <- current_gstar(object)
  check_no_dots(...)
  if (!is.null(n) && !missing(n.ahead)) {
    abort("`n` is another name for `n.ahead`, so give only one of them.")
  }
  n.ahead <- check_count(n %||% n.ahead, 1, limits$horizon, if (is.null(n)) "n.ahead" else "n")
  level <- check_levels(level)
  spec <- object$spec
  check_cells(
    as.double(n.ahead) * length(spec$sites), "the forecast", "Lower `n.ahead`.",
    copies = (4 + 4 * length(level)) * (1 + !is.null(spec$blend))
  )
  history <- forecast_history(object, newdata, newxreg, n.ahead)
  parts <- c(object[c("spec", "data", "estimate")], list(history = history, horizon = n.ahead))
  own <- untransformed_forecast(do.call(core_gstar_forecast, parts), spec, level, n.ahead)
  if (check_choice(interval) == "bootstrap") {
    own[c("se", "lower", "upper")] <- bootstrap_forecast(parts, level, B, backend)
  } else if (!missing(B) || !missing(backend)) {
    warn("`B` and `backend` are only used by `interval = \"bootstrap\"`.")
  }
  direct <- direct_forecast(object, history, is_new = !is.null(newdata), n.ahead, level)
  lapply(describe_explosion(object), warn)
  found <- finish_forecast(own, direct, spec, n.ahead)
  forecast <- new_forecast(found, history, spec$sites, level, is_fitted = object$estimate$used > 0)
  lapply(c(forecast$notes, describe_unblended(own, direct, spec$sites)), inform)
  forecast
}

check_levels <- function(level) {
  if (length(level) < 2) {
    return(check_level(level))
  }
  if (!is.numeric(level) || !isTRUE(all(level > 0 & level < 1)) || anyDuplicated(level)) {
    abort_argument("level", "different numbers between 0 and 1, such as c(0.8, 0.95)", level)
  }
  as.double(level)
}

direct_forecast <- function(fit, history, is_new, n_ahead, levels) {
  if (is.null(fit$spec$blend)) {
    return(NULL)
  }
  last <- nrow(history$z)
  if (is_new && any(vapply(history$xreg, function(x) all(is.na(x[last, ])), NA))) {
    inform(
      "The blend needs the regressors at the times of `newdata` too, so these forecasts are the ",
      "model's alone. For the blend, give `newxreg` those rows first, and then the future ones."
    )
    return(NULL)
  }
  learnt_from <- if (is_new) fit$data else history
  core_gstar_direct(fit$spec, learnt_from, if (is_new) history, last, n_ahead, levels)
}

bootstrap_forecast <- function(parts, levels, B, backend) {
  width <- parts$horizon * length(parts$spec$sites)
  job <- list(run = core_gstar_bootstrap, args = c(parts, scheme = "residual"), width = width)
  paths <- run_replicates(job, check_count(B, 2, limits$replicates), backend)
  warn_of_failures(paths)
  values <- undo_box_cox(paths$values, parts$spec, nrow(paths$values) * parts$horizon)
  bounds <- column_quantiles(values, (1 + c(-levels, levels)) / 2)
  columns <- function(numbers) lapply(numbers, function(number) bounds[, number])
  list(column_sd(values), columns(seq_along(levels)), columns(length(levels) + seq_along(levels)))
}

#' @rdname predict.gstar_fit
#' @export
forecast.gstar_fit <- function(object, h = NULL, ...) {
  arguments <- list(...)
  # The forecast package names the regressors `xreg` and gives the level in percent.
  names(arguments)[names(arguments) == "xreg"] <- "newxreg"
  future <- arguments$newxreg
  h <- h %||%
    if (is.null(future)) 10 else NROW(if (identical(class(future), "list")) future[[1]] else future)
  if (is.numeric(arguments$level) && isTRUE(all(arguments$level > 1))) {
    arguments$level <- arguments$level / 100
  }
  do.call(
    predict.gstar_fit, c(list(object, n.ahead = check_count(h, 1, limits$horizon)), arguments)
  )
}
