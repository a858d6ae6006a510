#' Score forecasts from rolling origins
#'
#' At each origin the model is fitted afresh to the data up to that time, and forecasts what
#' follows. Two rivals do the same: the same model at each site with no neighbours (`"ar"`), and the
#' last observed value (`"naive"`; that of the same season when the model has seasons or seasonal
#' differences at the first origin). You can add your own. The `"ar"` (autoregression) rival gives
#' each site its own coefficients by least squares, even when the model is pooled or uses
#' `method = "sur"`. It is shrunk if the model is, and blended if the model is, but its blend does
#' not look at other sites. The printed result says when `"ar"` is the model itself. All are scored
#' on the same cases, so a case counts only if its value was observed and every model has a forecast
#' of it.
#'
#' Each refit uses the series up to its origin alone. Means, seasons and a Box-Cox power that was
#' estimated are found again, and a fit from [auto_gstar()] makes its whole choice again.
#' Future values of `xreg` are taken as known. What the call fixes is kept as it is, so the scores
#' are too good if it was chosen from all the data. That includes the choices of [auto_gstar()] once
#' its fit has been through [update()].
#'
#' Weights from [weights_correlation()] are estimated again too, if they were computed from these
#' data or their differences, starting at the first row. If they were computed from anything else,
#' or serve a spatial order above the first, they are kept, with a warning. After `as.matrix()` they
#' cannot be recognised, so they are kept with no warning, and may carry later values into the
#' forecasts.
#'
#' `summary()` adds the `coverage` of the 95% intervals, and `dm_p`, the p-value of the
#' Diebold-Mariano test that a rival is as accurate as the model. That test sums the squared errors
#' over the sites at each origin, so large sites count most. It is two-sided, has the correction of
#' Harvey, Leybourne and Newbold (1997), and needs at least three origins. Where the origins are
#' consecutive, it also needs more of them than the horizon.
#'
#' RMSE is the root mean squared error, MAE the mean absolute error, MASE the mean absolute scaled
#' error, and MAPE the mean absolute percentage error, of which sMAPE is the symmetric form. MASE
#' divides each error by the mean absolute error that the naive rival made one step ahead, at that
#' site, up to the origin. It leaves out an error at a site that had never moved by then. sMAPE and
#' MAPE are percentages. MAPE is `NA` where an actual value is zero; in sMAPE, a zero forecast of a
#' zero counts as no error. [accuracy()][accuracy.gstar_fit] gives the training errors.
#'
#' @param fit A fit from [GSTARfit()].
#' @param n.ahead The longest horizon.
#' @param origins The last time that each refit may see, as row numbers or as dates. By default,
#'   the latest origins that leave a full horizon before the last value: a fifth of the times, and
#'   at most 50.
#' @param refit `FALSE` estimates once, at the first origin, and forecasts from every origin with
#'   those coefficients. This is the usual split into training and test data.
#' @param rivals A named list of other fits to the same data, or of functions. A fit is refitted as
#'   `fit` is, so weights or orders can be compared in one table. A function takes the matrix `z` up
#'   to an origin and `n.ahead`, and gives a matrix of forecasts with times in rows and sites in
#'   columns.
#' @param object,x A backtest.
#' @param sites Names or positions of the sites to draw; the first three by default.
#' @param horizon The horizon whose forecasts are drawn.
#' @param by What to keep apart besides the model: `"horizon"`, `"site"`, both, or `NULL`.
#' @param ... Not used.
#' @return A data frame of class `gstar_backtest` with one row per `model`, `site` and `horizon`:
#'   the number of forecasts `n`, and `RMSE`, `MAE`, `MASE`, `sMAPE` and `MAPE`. Its attribute
#'   `forecasts` is a data frame of every forecast that was scored. `summary()` pools the rows, and
#'   `plot()` draws each model's error by horizon, then the forecasts against what happened.
#' @examples
#' fit <- GSTARfit(irish_wind[1:730, ], weights_distance(irish_stations, longlat = TRUE))
#' scores <- backtest(fit, n.ahead = 2, origins = 600:728)
#' summary(scores, by = "horizon")
#' plot(scores, sites = "Dublin")
#'
#' site_means <- function(z, n.ahead) matrix(colMeans(z), n.ahead, ncol(z), byrow = TRUE)
#' rivals <- list(mean = site_means, uniform = update(fit, W = weights_uniform(12)))
#' backtest(fit, origins = 600:729, refit = FALSE, rivals = rivals)
#' @export
backtest <- function(fit, n.ahead = 1, origins = NULL, refit = TRUE, rivals = list()) {
  check_given("fit")
  fit <- current_gstar(fit)
  z <- fit$data$z
  n.ahead <- check_count(n.ahead, 1, min(limits$horizon, nrow(z) - 1))
  rivals <- check_rivals(rivals, fit)
  origins <- backtest_origins(c(list(fit), rival_fits(rivals)), origins, n.ahead)
  check_cells(
    as.double(length(origins)) * n.ahead * ncol(z), "the backtest", "Use fewer `origins`.",
    limit = limits$cells / 25, copies = 80
  )
  runs <- if (check_flag(refit)) as.list(origins) else list(origins)
  cases <- expand.grid(horizon = seq_len(n.ahead), site = seq_len(ncol(z)), origin = origins)
  specs <- specs_by_origin(fit, runs)
  season <- naive_period(specs[[1]])
  found <- c(
    model_forecasts(fit, specs, runs, n.ahead, c("gstar", "ar"), "The estimate"),
    list(naive = list(pred = naive_forecasts(z, cases, season))),
    Map(rival_forecasts, rivals, names(rivals), MoreArgs = list(fit, runs, n.ahead))
  )
  forecasts <- forecast_table(found, cases, fit, season)
  structure(
    score_forecasts(forecasts, c("site", "horizon")), forecasts = forecasts,
    spacing = min(diff(origins), n.ahead), note = describe_likeness(specs),
    class = c("gstar_backtest", "data.frame")
  )
}

# Without this, equal rows would read as evidence that the neighbours make no difference.
describe_likeness <- function(specs) {
  is_alike <- function(spec) length(spec$weights) == 0 && !spec$pooled && spec$method == "ols"
  alike <- vapply(specs, is_alike, NA)
  if (any(alike)) {
    paste0(
      "\"gstar\" and \"ar\" are the same model ",
      if (all(alike)) "here" else paste("at", sum(alike), "of", counted(length(alike), "origin")),
      ", since it has no neighbours to leave out.",
      if (!is.null(specs[[1]]$blend)) " Only in \"gstar\" does the blend look at the other sites."
    )
  }
}

# All the models are scored on the same cases.
forecast_table <- function(found, cases, fit, season) {
  z <- fit$data$z
  target <- cases$origin + cases$horizon
  actual <- z[cbind(replace(target, target > nrow(z), NA), cases$site)]
  scored <- which(!is.na(Reduce(`+`, lapply(found, `[[`, "pred"), actual)))
  if (length(scored) == 0) {
    abort("There is nothing to score: no observed value follows these `origins`.")
  }
  cases <- cases[scored, ]
  column <- function(part) {
    values <- lapply(found, function(model) {
      model[[part]][scored] %||% rep(NA_real_, length(scored))
    })
    unlist(values, use.names = FALSE)
  }
  times <- function(rows) gstar_times(fit)[rep(rows, length(found))]
  data.frame(
    model = rep(names(found), each = length(scored)), site = fit$spec$sites[cases$site],
    origin = times(cases$origin), horizon = cases$horizon, actual = actual[scored],
    forecast = column("pred"), scale = naive_scale(z, cases, season), time = times(target[scored]),
    lower = column("lower"), upper = column("upper")
  )
}
