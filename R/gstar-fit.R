#' Fit a generalised space-time autoregression
#'
#' In a generalised space-time autoregression (GSTAR), each site is regressed on its own past and on
#' the past of its neighbours:
#' \deqn{z(t) = \sum_k \sum_l \Phi_{kl} W_l z(t-k) + \sum_k \sum_l \Theta_{kl} W_l e(t-k) + e(t),}
#' where \eqn{W_0 = I} and each \eqn{\Phi_{kl}} and \eqn{\Theta_{kl}} is diagonal. The second sum,
#' a moving average of past errors, is there only when `q` asks for it. To forecast, start with
#' [auto_gstar()], which chooses these arguments for you.
#'
#' The series are transformed first, then differenced, and then centred. So the model has no
#' intercept, and a differenced model has a drift unless `center = FALSE`. `xreg` is
#' differenced and centred along with them, and its effect is added to the right of the equation. So
#' a regressor's effect lingers through the lags, and its coefficient is the immediate effect alone.
#' [arima()] differs: it regresses first, and models what is left.
#'
#' Least squares gives each site the estimates and standard errors of [lm()]. Its likelihood is the
#' conditional Gaussian one with a single variance, so Akaike's information criterion, [AIC()],
#' equals that of one regression with all the sites' rows stacked. SUR (seemingly unrelated
#' regressions) is two-step feasible generalised least squares, and its likelihood has a full
#' covariance across sites. [error_correlation_test()] says whether it is likely to help. SUR's
#' standard errors are too small unless the number of times is about ten times the number of sites.
#' For example, with 10 sites and 50 times its 95% intervals cover only 90%. [bootstrap_fit()] gives
#' better ones.
#'
#' Values may be missing. A missing neighbour's weight is shared among the observed ones, keeping
#' the row's absolute sum, so a site loses a time only when its own value, its own lags, a regressor
#' or all its neighbours are missing. Coefficients that cannot be estimated, such as the spatial one
#' of a site with no neighbours, are `NA`, with a warning. An estimate need not be stationary:
#' [stationarity()] says whether it is.
#'
#' @section Seasons:
#' `season = "means"` centres each site by its mean in each season, after any differencing.
#' `"smooth"` uses up to eight harmonics (pairs of a sine and a cosine) about a centred moving
#' average. It keeps as much of each as stands out from the noise, and lends each site the pattern
#' that the sites share. So it needs fewer data, and also serves a period such as 52.18 or 365.25.
#' Both suit a stable pattern far better than `D = 1`, which doubles the variance of the errors.
#' Seasons count rows, so an hourly pattern slips by an hour when the clocks change.
#'
#' There may be two periods, such as `c(24, 168)` for the hours of a day and of a week. `season` may
#' then give a kind for each, as in `period = c(7, 365.25), season = c("means", "smooth")`. `D`
#' applies to the shorter.
#'
#' @section Moving averages:
#' Moving averages are fitted by minimising the conditional sum of squares (CSS), with zero errors
#' before the first fitted time and in the gaps, and are kept invertible. With `q_lambda = 0` each
#' site equals `arima(method = "CSS")` on its centred series. `p = 0, d = 1, q = 1, center = FALSE`
#' is exponential smoothing. With a spatial moving average, the standard errors follow each
#' coefficient's effect through all the sites, unless the fit is shrunk, or the number of
#' observations multiplied by the number of coefficients passes 30 million. They then use each
#' site's own errors alone.
#'
#' @section Shrinkage:
#' `shrink = TRUE` gives each site's lag coefficients a normal prior about the pooled ones, narrower
#' at longer lags, with a width that is estimated from the marginal likelihood. Sites that are alike
#' come out nearly pooled, and sites that clearly differ stay apart. Each site is first scaled by
#' its own spread, so a large one does not outweigh a small one. The pooled coefficients of the
#' neighbours have a prior too, about zero, which counts for more when the sites move together. So
#' shrinkage steadies models with many lags, and sites that move almost as one. Regressors are not
#' shrunk, and a pooled fit has nothing to shrink. [logLik()] counts the effective number of
#' parameters. Shrinkage is meant for forecasting: with few sites, the interval of a site that is
#' unlike the rest misses its true coefficient too often. To report or test each site's
#' coefficients, use `update(fit, shrink = FALSE)`.
#'
#' @section Transformation:
#' `boxcox` fits the model to \eqn{(z^b - 1) / b}, or to the logarithm for `b = 0`. Forecasts, their
#' bounds and fitted values are transformed back, so a forecast is a median and not a mean.
#' Residuals and `sigma()` stay on the transformed scale. `logLik()` includes the Jacobian, so
#' [AIC()] can compare powers. `"auto"` takes the most likely power from -1 to 2, to the nearest
#' 0.05, under a short autoregression at each site. `"site"` does so for each site alone. Zeros need
#' a positive power, or a `shift`: `boxcox = 0, shift = 1` fits \eqn{\log(z + 1)}. With a power for
#' each site, a spatial lag averages neighbours that are on different scales, so its coefficient
#' depends on the data's units, and the neighbour with the largest power tends to outweigh the rest.
#' The likelihood's single variance then spans those scales too, so compare such a fit with others
#' by [backtest()], and not by [AIC()].
#'
#' @section The blend:
#' With `blend = TRUE`, each forecast, bound and standard error is the mean of the model's own and
#' that of a second, unlike forecaster. The two tend to err in different ways, so their mean is
#' usually better than either. Coefficients, residuals, fitted values, [simulate()] and the
#' likelihood stay the model's.
#'
#' The model forecasts one step, and then the next from that. The other half is a direct
#' forecaster, which has a separate regression for each number of steps ahead:
#'
#' 1. It takes the data, their square roots or their logarithms, whichever is the most likely.
#'    With regressors and no `boxcox` it keeps the data as they are, so that the effects stay
#'    linear. It then takes out the regressors, and the seasons of each `period`. If none is given,
#'    it uses those of the dates, and `period = 1` means none.
#' 2. It starts from a mix of each site's last value, its recent and older averages, and its drift.
#' 3. One regression for all the sites predicts what that start misses, from the site's recent
#'    moves, those of its first-order neighbours, and those of the whole panel. Each site then gets
#'    a small correction of its own.
#' 4. Unusual values count for less in some of those averages. With a period of 7 and more than a
#'    year of data, the days that were unusual a year before are a guide to holidays.
#' 5. Its bounds come from its past errors, so they may be lopsided.
#'
#' It is estimated from the fitted data whenever [predict()] is called. A site with fewer than eight
#' values, or with constant ones, is forecast by the model alone, and [summary()] names it. Its
#' rules are mostly those of the whole panel. So if one site has just jumped to a new level for
#' good, and the others always fall back, it expects that site to fall back too. Compare with
#' `update(fit, blend = FALSE)` when you know of such a change.
#'
#' @param z Times in rows and sites in columns: a matrix, data frame, `ts`, `zoo` or `xts`. In a
#'   data frame, a column of dates (or `Year` and `Month` columns) is the time index. Dated rows
#'   are sorted, and gaps in the calendar are filled with `NA` and reported.
#' @param W [Spatial weights][spatial_weights], or a list of them for spatial orders 1, 2, and so
#'   on. Given one matrix, order *l* is the row-standardised set of neighbours exactly *l* steps
#'   away. It may be `NULL` when `lambda = 0`.
#' @param p The time order. It may be 0.
#' @param lambda The spatial order: one number, or one for each time lag. It may be 0.
#' @param lags Time lags to use in place of `1:p`, such as `c(1, 12)`.
#' @param d,D,period Orders of ordinary and seasonal differencing, and the length of the season.
#'   Monthly and quarterly data and a `ts` know their own period. For `season`, weekly dates have
#'   52.18, and daily ones 7 for means and 365.25 for a smooth season. Hourly ones have 24, and 168
#'   too once they pass two weeks.
#' @param xreg Regressors, each with a coefficient per site: a matrix or data frame of series that
#'   all sites share, or a named list of matrices shaped like `z`. Rows match those of `z` by
#'   time if both are dated, and otherwise by position.
#' @param method `"ols"` for least squares or `"sur"` for seemingly unrelated regressions, which
#'   take neither moving averages nor `shrink`.
#' @param pooled `TRUE` fits the space-time autoregression (STAR), in which all sites share their
#'   lag coefficients.
#' @param center Should each series have its mean removed?
#' @param season The seasonal pattern to take out along with the mean. It needs two full cycles.
#' @param boxcox The power of a Box-Cox transformation: one number, or one for each site. `"auto"`
#'   estimates one for all the sites, and `"site"` one for each.
#' @param shrink Should each site's coefficients be pulled towards the pooled ones?
#' @param q,q_lags,q_lambda Moving-average terms, given as `p`, `lags` and `lambda` are.
#' @param shift Added to the data before `boxcox`, and taken off after: one number, or one for each
#'   site.
#' @param minimum No forecast or bound falls below this. Use 0 for counts and amounts.
#' @param blend Should forecasts be averaged with those of a direct forecaster? See "The blend".
#' @return A fit of class `gstar_fit`, with [its own methods][gstar_methods] and
#'   [those of every fit][spacelag_fit]. `Phi0` and `Phi1` are lists with one element per time lag,
#'   each a vector named by site: the coefficients on a site's own past and on its first-order
#'   neighbours (zero at a lag with no spatial term). With gaps in `lags`, the elements are named
#'   `lag1`, `lag12` and so on. `Theta0` and `Theta1` hold the moving averages in the same way,
#'   with the sign of [arima()], and `boxcox` is the power or powers used. Coefficients are named
#'   `phi<lag>_<order>[site]` and `theta<lag>_<order>[site]`.
#' @references Ruchjana, B. N., Borovkova, S. A. and Lopuhaä, H. P. (2012). Least squares estimation
#'   of Generalized Space Time AutoRegressive (GSTAR) model and its properties. *AIP Conference
#'   Proceedings* 1450, 61-64. \doi{10.1063/1.4724118}
#' @seealso [auto_gstar()], [predict.gstar_fit()], [select_order()], [backtest()],
#'   [accuracy()][accuracy.gstar_fit], [homogeneity_test()]
#' @examples
#' W <- weights_distance(irish_stations, longlat = TRUE)
#' fit <- GSTARfit(irish_wind, W, p = 1)
#' summary(fit)
#' fit$Phi1
#'
#' # A yearly wave, square roots, and a moving average
#' GSTARfit(irish_wind, W, season = "smooth", boxcox = 0.5, q = 1, shrink = TRUE)
#' @export
GSTARfit <- function(
  z, W, p = 1, lambda = 1, lags = NULL, d = 0, D = 0, period = NULL, xreg = NULL,
  method = c("ols", "sur"), pooled = FALSE, center = TRUE,
  season = c("none", "means", "smooth"), boxcox = NULL, shrink = FALSE, q = 0, q_lags = NULL,
  q_lambda = 0, shift = 0, minimum = -Inf, blend = FALSE
) {
  has_own_lags_only <- are_counts(lambda, 0, 0) || is.null(lags) && are_counts(p, 0, 0)
  check_given("z", if (!has_own_lags_only || !are_counts(q_lambda, 0, 0)) "W")
  if (!missing(q) && !is.null(q_lags)) {
    inform("`q_lags` takes the place of `q`, which is not used.")
  }
  if (!missing(p) && !is.null(lags)) {
    inform("`lags` takes the place of `p`, which is not used.")
  }
  series <- as_series(z)
  spec <- gstar_spec(
    W = if (!missing(W)) W, sites = series$site_table, n_sites = ncol(series$values),
    calendar = series$calendar, n_times = nrow(series$values), p = p, lambda = lambda, lags = lags,
    d = d, D = D, period = period, method = method, pooled = pooled, center = center,
    season = season, boxcox = boxcox, shrink = shrink, q = q, q_lags = q_lags, q_lambda = q_lambda,
    shift = shift, minimum = minimum, blend = blend
  )
  fit <- estimate_gstar(spec, gstar_data(series, xreg, spec$sites), match.call())
  report_gstar_problems(fit)
  fit
}

current_gstar <- function(fit, name = deparse(substitute(fit))) {
  current_fit(fit, name, "gstar_fit", "GSTARfit()")
}

gstar_data <- function(series, xreg, sites) {
  list(
    z = series$values, xreg = gstar_regressors(xreg, series, sites), times = series$times,
    calendar = series$calendar
  )
}

# Where `mask` is NA, that site does not use that time.
estimate_gstar <- function(spec, data, call, mask = NULL) {
  check_gstar_size(spec, nrow(data$z), length(data$xreg))
  check_transformable(data$z, spec)
  spec <- with_power(spec, data)
  found <- core_gstar_fit(spec, data, mask)
  dimnames(found$by_site) <- list(c(gstar_terms(spec), names(data$xreg)), spec$sites)
  labels <- gstar_coefficient_names(spec, names(data$xreg))
  new_fit(
    "gstar_fit", gstar_title(spec), call, stats::setNames(found$coefficients, labels), spec, data,
    gstar_estimate(spec, data, found), found$converged,
    Phi0 = coefficients_by_lag(found$by_site, spec$lag, "phi", 0),
    Phi1 = coefficients_by_lag(found$by_site, spec$lag, "phi", 1),
    Theta0 = coefficients_by_lag(found$by_site, spec$q_lag, "theta", 0),
    Theta1 = coefficients_by_lag(found$by_site, spec$q_lag, "theta", 1),
    boxcox = spec$boxcox
  )
}

gstar_estimate <- function(spec, data, found) {
  nobs <- sum(found$used)
  rank <- gstar_rank(spec, found)
  if (nobs <= rank) {
    abort(
      "`z` has too many missing values: no site has the ", nrow(found$by_site) + 1,
      " complete times, each with its lags, that this model needs."
    )
  }
  squares <- sum(found$sum_of_squares)
  varying <- sum(found$sum_of_squares > 0)
  variances <- if (spec$method == "sur") varying * (varying + 1) / 2 else 1
  log_jacobian <- if (is.null(spec$boxcox)) {
    0
  } else {
    core_gstar_log_jacobian(data$z, found$residuals, spec)
  }
  new_estimate(
    std_errors = without_edge_errors(found$std_errors, spec, found$by_site),
    wald_df = gstar_wald_df(spec, found, length(data$xreg)),
    sigma = sqrt(squares / (nobs - rank)),
    nobs = nobs,
    log_lik = log_jacobian + found$log_lik %||% (-nobs / 2 * (log(2 * pi * squares / nobs) + 1)),
    n_parameters = rank + variances + spec$power_is_chosen * length(spec$boxcox),
    by_site = found$by_site,
    used = found$used,
    site_df = found$df,
    seasonal_parameters = found$seasonal_parameters,
    residuals = found$residuals
  )
}

# Shrunk coefficients and smooth seasons count for as much as the data decide of them.
gstar_rank <- function(spec, found) {
  fitted <- found$used > 0
  if (spec$shrink && !spec$pooled) {
    return(sum((found$used - found$df)[fitted]))
  }
  sum(!is.na(found$coefficients)) + sum(fitted) * found$seasonal_parameters
}

# Sites may move together, so pooling them earns no more degrees of freedom than there are times.
gstar_wald_df <- function(spec, found, n_regressors) {
  if (!spec$pooled) {
    return(rep(found$df, each = nrow(found$by_site)))
  }
  c(rep(max(found$df), length(gstar_terms(spec))), rep(found$df, each = n_regressors))
}

coefficients_by_lag <- function(by_site, lags, letter, order) {
  lags <- unique(lags)
  # Names tell GSTARsim() that the lags are not 1, 2, 3, ...
  names(lags) <- if (!is_run(lags)) paste0("lag", lags)
  lapply(lags, function(lag) {
    row <- match(paste0(letter, lag, "_", order), rownames(by_site))
    stats::setNames(if (is.na(row)) numeric(ncol(by_site)) else by_site[row, ], colnames(by_site))
  })
}

report_gstar_problems <- function(fit) {
  if (!fit$converged) {
    warn(
      "The search for the moving averages did not converge. Try fewer terms, or `shrink = TRUE`."
    )
  }
  spec <- fit$spec
  unexplained <- is.na(fit$estimate$by_site)
  for (order in seq_along(spec$weights)) {
    alone <- islands(spec$weights[[order]])
    if (length(alone) > 0) {
      warn(
        "These sites have no neighbours at spatial order ", order, ", so no spatial coefficient ",
        "is estimated from them: ", quoted(spec$sites[alone]), "."
      )
      unexplained[which(c(spec$order, spec$q_order) == order), alone] <- FALSE
    }
  }
  unfitted <- fit$estimate$used == 0
  if (any(unfitted)) {
    warn(
      "These sites have too few complete times to be fitted: ", quoted(spec$sites[unfitted]), "."
    )
    unexplained[, unfitted] <- FALSE
  }
  if (any(unexplained)) {
    warn_aliased(if (spec$pooled) fit$coefficients else fit$coefficients[unexplained])
  }
  warn_of_unseen_seasons(fit)
  warn_below_minimum(fit$data$z, spec$minimum, "z")
  lapply(describe_edge(fit), inform)
}

# A bound settles most cases without an eigenvalue.
gstar_radius_or_bound <- function(spec, coefficients) {
  bound <- core_gstar_bound(spec, coefficients)
  if (bound < 0.999) bound else core_gstar_radius(spec, coefficients)$radius
}
