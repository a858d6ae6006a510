#' Score forecasts from rolling origins
#'
#' At each origin the model is fitted afresh to the data up to that time, and forecasts what
#' follows. Two rivals do the same: separate autoregressions with the same time lags, differencing
#' and regressors but no neighbours (`"ar"`), and the last observed value (`"naive"`; that of the
#' same season when the model differences seasonally).
#'
#' No origin sees later values of the series. Means are taken again, and so are weights from
#' [weights_correlation()], if they are passed as it returned them. Future values of `xreg` are
#' taken as known.
#'
#' MASE divides by the mean absolute error of the naive one-step forecast up to the origin. sMAPE
#' and MAPE are percentages. MAPE is `NA` where an actual value is zero; in sMAPE, a zero forecast
#' of a zero counts as no error.
#'
#' @param fit A fit from [GSTARfit()].
#' @param n.ahead The longest horizon.
#' @param origins The last time that each refit may see, as row numbers or as dates. By default,
#'   the latest origins that leave a full horizon: a fifth of the times, and at most 50.
#' @param object A backtest.
#' @param by What to keep apart besides the model: `"horizon"`, `"site"`, both, or `NULL`.
#' @param ... Not used.
#' @return A data frame of class `gstar_backtest` with one row per `model`, `site` and `horizon`:
#'   the number of forecasts `n`, and `RMSE`, `MAE`, `MASE`, `sMAPE` and `MAPE`. Its attribute
#'   `forecasts` is a data frame of every single forecast. `summary()` pools the rows.
#' @examples
#' fit <- GSTARfit(irish_wind[1:730, ], weights_distance(irish_stations, longlat = TRUE))
#' scores <- backtest(fit, n.ahead = 2, origins = 600:728)
#' summary(scores, by = "horizon")
#' @export
backtest <- function(fit, n.ahead = 1, origins = NULL) {
  check_given("fit")
  fit <- current_gstar(fit)
  z <- fit$data$z
  n.ahead <- check_count(n.ahead, 1, min(limits$horizon, nrow(z) - 1))
  origins <- backtest_origins(fit, origins, n.ahead)
  check_cells(
    as.double(length(origins)) * n.ahead * ncol(z), "the backtest", "Use fewer `origins`.",
    limit = limits$cells / 25, copies = 60
  )
  weights <- weights_by_origin(fit, origins)
  found <- core_gstar_backtest(fit$spec, fit$data, origins, weights, n.ahead)
  cases <- expand.grid(horizon = seq_len(n.ahead), site = seq_len(ncol(z)), origin = origins)
  season <- if (fit$spec$D > 0) fit$spec$period else 1
  found$naive <- naive_forecasts(z, cases, season)
  target <- cases$origin + cases$horizon
  actual <- z[cbind(replace(target, target > nrow(z), NA), cases$site)]
  # The three are scored on the same cases.
  scored <- which(!is.na(actual + found$gstar + found$ar + found$naive))
  if (length(scored) == 0) {
    abort("There is nothing to score: no observed value follows these `origins`.")
  }
  cases <- cases[scored, ]
  forecasts <- data.frame(
    model = rep(names(found), each = length(scored)),
    site = fit$spec$sites[cases$site],
    origin = gstar_times(fit)[rep(cases$origin, length(found))],
    horizon = cases$horizon,
    actual = actual[scored],
    forecast = unlist(lapply(found, `[`, scored), use.names = FALSE),
    scale = naive_scale(z, cases, season)
  )
  structure(
    score_forecasts(forecasts, c("site", "horizon")), forecasts = forecasts,
    class = c("gstar_backtest", "data.frame")
  )
}

backtest_origins <- function(fit, origins, n_ahead) {
  n <- nrow(fit$data$z)
  earliest <- gstar_times_needed(fit$spec, length(fit$data$xreg))
  are_dates <- length(origins) > 0 && (is_time_class(origins) || is.character(origins))
  if (is.null(origins)) {
    origins <- seq(
      to = n - n_ahead,
      length.out = max(1, min(50, n %/% 5, n - n_ahead - earliest + 1))
    )
  } else if (are_dates && !is.null(fit$data$times)) {
    times <- if (is.character(origins)) parse_dates(origins) else origins
    rows <- match(calendar_rows(times, fit$data$calendar), seq_len(n))
    if (anyNA(rows)) {
      abort(
        "`origins` has times that are not in the data: ", listing(format(origins[is.na(rows)])), "."
      )
    }
    origins <- rows
  }
  if (!are_counts(origins, earliest, n - 1)) {
    abort(
      "`origins` must be dates or row numbers from ", earliest,
      " (the fewest times that this model needs) to ", n - 1, ", but is ", describe_value(origins),
      "."
    )
  }
  sort(unique(as.integer(origins)))
}

# Weights that were estimated from the whole series would leak its future.
weights_by_origin <- function(fit, origins) {
  recipe <- fit$spec$correlation
  if (is.null(recipe) || recipe$times + length(fit$spec$difference) - 1 <= min(origins)) {
    return(NULL)
  }
  weights <- fit$spec$weights
  estimate <- function(values) correlation_weights(values, recipe$lag, recipe$standardize)
  for (values in list(fit$data$z, differenced_data(fit))) {
    if (isTRUE(all.equal(estimate(values)@x, weights[[1]]@x))) {
      check_links(length(origins) * length(weights[[1]]@x), "Use fewer `origins`.")
      return(lapply(nrow(fit$data$z) - origins, function(unseen) {
        c(estimate(earlier(values, unseen)), weights[-1])
      }))
    }
  }
  if (recipe$times > min(origins)) {
    warn(
      "`W` holds correlations from ", counted(recipe$times, "time"),
      " of other data, and cannot be ",
      "estimated again at each origin. If those data run past an origin, its scores are too good."
    )
  }
  NULL
}

differenced_data <- function(fit) {
  z <- fit$data$z
  for (lag in c(rep(1, fit$spec$d), rep(fit$spec$period, fit$spec$D))) {
    z <- diff(z, lag)
  }
  z
}

# The latest observed value of the same season.
naive_forecasts <- function(z, cases, season) {
  if (anyNA(z)) {
    z[] <- apply(z, 2, function(x) stats::ave(x, seq_along(x) %% season, FUN = fill_down))
  }
  z[cbind(cases$origin + cases$horizon - season * ceiling(cases$horizon / season), cases$site)]
}

naive_scale <- function(z, cases, season) {
  steps <- abs(diff(z, season))
  running <- function(x) matrix(apply(x, 2, cumsum), nrow(x))
  scales <- running(replace(steps, is.na(steps), 0)) / running(!is.na(steps))
  scales[cbind(cases$origin - season, cases$site)]
}

score_forecasts <- function(forecasts, by) {
  keys <- forecasts[c("model", by)]
  codes <- lapply(keys, function(key) {
    match(key, if (is.numeric(key)) sort(unique(key)) else unique(key))
  })
  group <- Reduce(function(outer, inner) outer * max(inner) + inner - 1, codes, 0)
  error <- abs(forecasts$actual - forecasts$forecast)
  relative_to <- function(size) error / replace(size, size == 0, NA)
  symmetric <- ifelse(
    error == 0, 0, 200 * relative_to(abs(forecasts$actual) + abs(forecasts$forecast))
  )
  sums <- rowsum(
    cbind(
      1, error^2, error, ifelse(error == 0, 0, relative_to(forecasts$scale)), symmetric,
      100 * relative_to(abs(forecasts$actual))
    ),
    group
  )
  means <- sums[, -1, drop = FALSE] / sums[, 1]
  data.frame(
    keys[match(sort(unique(group)), group), , drop = FALSE],
    n = sums[, 1],
    RMSE = sqrt(means[, 1]),
    MAE = means[, 2],
    MASE = means[, 3],
    sMAPE = means[, 4],
    MAPE = means[, 5],
    row.names = NULL
  )
}

#' @rdname backtest
#' @export
summary.gstar_backtest <- function(object, by = NULL, ...) {
  check_no_dots(...)
  if (!is.null(by) && !(is.character(by) && all(by %in% c("site", "horizon")))) {
    abort_argument("by", "\"site\", \"horizon\", both or NULL", by)
  }
  score_forecasts(attr(object, "forecasts"), unique(by))
}

# A part of a backtest is a plain table, since the stored forecasts no longer match it.
#' @export
`[.gstar_backtest` <- function(x, ...) {
  x <- structure(x, forecasts = NULL, class = "data.frame")
  NextMethod()
}

#' @export
print.gstar_backtest <- function(x, digits = 4, ...) {
  origins <- length(unique(attr(x, "forecasts")$origin))
  say(paste0("Forecast errors from ", counted(origins, "origin"), ", over all sites and horizons:"))
  print(summary(x), digits = digits, row.names = FALSE)
  say("For each site and horizon, see as.data.frame() or summary(by = \"horizon\").")
  invisible(x)
}
