#' Score forecasts from rolling origins
#'
#' At each origin the model is fitted afresh to the data up to that time, and forecasts what
#' follows. Two rivals do the same: the same model at each site with no neighbours (`"ar"`), and the
#' last observed value (`"naive"`; that of the same season when the model has seasons or seasonal
#' differences). You can add your own. The `"ar"` (autoregression) rival gives each site its own
#' coefficients by least squares, even when the model is pooled or uses `method = "sur"`; it is
#' shrunk if the model is. All are scored on the same cases, so a case counts only if its value was
#' observed and every model has a forecast of it.
#'
#' Each refit uses the series up to its origin alone. Means, seasons and a Box-Cox power from
#' `boxcox = "auto"` are found again, and a fit from [auto_gstar()] makes its whole choice again.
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
#' site, up to the origin. sMAPE and MAPE are percentages. MAPE is `NA` where an actual value is
#' zero; in sMAPE, a zero forecast of a zero counts as no error.
#'
#' @param fit A fit from [GSTARfit()].
#' @param n.ahead The longest horizon.
#' @param origins The last time that each refit may see, as row numbers or as dates. By default,
#'   the latest origins that leave a full horizon: a fifth of the times, and at most 50.
#' @param refit `FALSE` estimates once, at the first origin, and forecasts from every origin with
#'   those coefficients. This is the usual split into training and test data.
#' @param rivals A named list of functions. Each takes the matrix `z` up to an origin and `n.ahead`,
#'   and gives a matrix of forecasts with times in rows and sites in columns.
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
#' backtest(fit, origins = 600:729, refit = FALSE, rivals = list(mean = site_means))
#' @export
backtest <- function(fit, n.ahead = 1, origins = NULL, refit = TRUE, rivals = list()) {
  check_given("fit")
  fit <- current_gstar(fit)
  z <- fit$data$z
  n.ahead <- check_count(n.ahead, 1, min(limits$horizon, nrow(z) - 1))
  origins <- backtest_origins(fit, origins, n.ahead)
  check_rivals(rivals)
  check_cells(
    as.double(length(origins)) * n.ahead * ncol(z), "the backtest", "Use fewer `origins`.",
    limit = limits$cells / 25, copies = 80
  )
  runs <- if (check_flag(refit)) as.list(origins) else list(origins)
  cases <- expand.grid(horizon = seq_len(n.ahead), site = seq_len(ncol(z)), origin = origins)
  season <- if (fit$spec$D > 0 || fit$spec$season != "none") round(fit$spec$period) else 1
  found <- c(
    model_forecasts(fit, runs, n.ahead),
    list(naive = list(pred = naive_forecasts(z, cases, season))),
    Map(rival_forecasts, rivals, names(rivals), MoreArgs = list(fit, origins, n.ahead))
  )
  forecasts <- forecast_table(found, cases, fit, season)
  structure(
    score_forecasts(forecasts, c("site", "horizon")), forecasts = forecasts,
    spacing = min(diff(origins), n.ahead), class = c("gstar_backtest", "data.frame")
  )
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

# list(gstar, ar). A run is the origins that one fit serves.
model_forecasts <- function(fit, runs, n_ahead) {
  specs <- specs_by_origin(fit, vapply(runs, min, 0L))
  run <- function(spec, runs) {
    found <- core_gstar_backtest(spec, fit$data, runs, n_ahead)
    forecasts <- lapply(found, untransformed_forecast, spec$boxcox, 0.95)
    c(forecasts, list(explodes = !found$gstar$is_stationary))
  }
  parts <- if (is.null(specs)) list(run(fit$spec, runs)) else Map(run, specs, lapply(runs, list))
  explodes <- unlist(lapply(parts, `[[`, "explodes"))
  if (any(explodes)) {
    warn(
      "The estimate is not stationary at ", sum(explodes), " of ",
      counted(length(explodes), "origin"), ", so its forecasts from there explode. ",
      describe_explosion(fit)
    )
  }
  joined <- function(model) do.call(Map, c(list(c), lapply(parts, `[[`, model)))
  list(gstar = joined("gstar"), ar = joined("ar"))
}

check_rivals <- function(rivals) {
  labels <- c("gstar", "ar", "naive", "", names(rivals))
  is_named <- length(names(rivals)) == length(rivals) && !anyDuplicated(labels)
  if (!is.list(rivals) || !is_named || !all(vapply(rivals, is.function, NA))) {
    expected <- "a list of functions, named other than \"gstar\", \"ar\" and \"naive\""
    abort_argument("rivals", expected, rivals)
  }
}

rival_forecasts <- function(rival, name, fit, origins, n_ahead) {
  z <- fit$data$z
  colnames(z) <- fit$spec$sites
  from <- paste0("The rival \"", name, "\"")
  forecast <- function(origin) {
    pred <- explain_failure(
      rival(z[seq_len(origin), , drop = FALSE], n_ahead), from, " failed at origin ", origin
    )
    pred <- if (is.data.frame(pred)) as.matrix(pred) else pred
    if (is.numeric(pred) && is.null(dim(pred)) && min(n_ahead, ncol(z)) == 1) {
      pred <- if (n_ahead == 1) t(pred) else as.matrix(c(pred))
    }
    if (!is.numeric(pred) || !identical(dim(pred), c(n_ahead, ncol(z)))) {
      abort(
        from, " must give a ", n_ahead, " x ", ncol(z), " matrix of times by sites, but gave ",
        describe_value(pred), "."
      )
    }
    pred[, pair_sites(colnames(z), colnames(pred), "the data", from) %||% TRUE]
  }
  list(pred = as.double(unlist(lapply(origins, forecast))))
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
