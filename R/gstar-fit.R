#' Fit a generalised space-time autoregression
#'
#' Each site is regressed on its own past and on the past of its neighbours:
#' \deqn{z(t) = \sum_k \sum_{l=0}^{\lambda_k} \Phi_{kl} W_l z(t-k) + e(t),}
#' where \eqn{W_0 = I} and each \eqn{\Phi_{kl}} is diagonal.
#'
#' The series are differenced first and then centred, so the model has no intercept, and a
#' differenced model has a drift unless `center = FALSE`. As in [arima()], `xreg` is differenced
#' and centred along with them.
#'
#' Least squares gives each site the estimates and standard errors of [lm()]. Its likelihood is
#' the conditional Gaussian one with a single variance, so [AIC()] equals that of the stacked
#' regression. SUR is two-step feasible generalised least squares, and its likelihood has a full
#' covariance across sites. [error_correlation_test()] says whether it is likely to help.
#' With fewer than about ten times per site, SUR's standard errors are too small (95% intervals
#' cover 90% at five times per site); [bootstrap_fit()] gives better ones.
#'
#' Values may be missing. A missing neighbour's weight is shared among the observed ones, keeping
#' the row's absolute sum, so a site loses a time only when its own value, its own lags, a
#' regressor or all its neighbours are missing. Coefficients that cannot be estimated, such as the
#' spatial one of a site with no neighbours, are `NA`, with a warning.
#'
#' @param z Times in rows and sites in columns: a matrix, data frame, `ts`, `zoo` or `xts`. In a
#'   data frame, a column of dates (or `Year` and `Month` columns) is the time index. Dated rows
#'   are sorted, and gaps in the calendar are filled with `NA` and reported.
#' @param W [Spatial weights][spatial_weights], or a list of them for spatial orders 1, 2, and so
#'   on. Given one matrix, order *l* is the row-standardised set of neighbours exactly *l* steps
#'   away. It may be `NULL` when `lambda = 0`.
#' @param p The time order.
#' @param lambda The spatial order: one number, or one for each time lag. It may be 0.
#' @param lags Time lags to use in place of `1:p`, such as `c(1, 12)`.
#' @param d,D,period Orders of ordinary and seasonal differencing, and the length of the season.
#'   Monthly and quarterly data and a `ts` know their own period.
#' @param xreg Regressors, each with a coefficient per site: a matrix or data frame of series that
#'   all sites share, or a named list of matrices shaped like `z`. Rows match those of `z` by
#'   time if both are dated, and otherwise by position.
#' @param method `"ols"` for least squares or `"sur"` for seemingly unrelated regressions.
#' @param pooled `TRUE` fits STAR, in which all sites share their lag coefficients.
#' @param center Should each series have its mean removed?
#' @return A fit of class `gstar_fit`, with [its own methods][gstar_methods] and
#'   [those of every fit][spacelag_fit]. `Phi0` and `Phi1` are lists with one element per time lag,
#'   each a vector named by site: the coefficients on a site's own past and on its first-order
#'   neighbours (zero at a lag with no spatial term). With gaps in `lags`, the elements are named
#'   `lag1`, `lag12` and so on. Coefficients are named
#'   `phi<lag>_<order>[site]`.
#' @references Ruchjana, B. N., Borovkova, S. A. and Lopuhaä, H. P. (2012). Least squares estimation
#'   of Generalized Space Time AutoRegressive (GSTAR) model and its properties. *AIP Conference
#'   Proceedings* 1450, 61-64. \doi{10.1063/1.4724118}
#' @seealso [predict.gstar_fit()], [select_order()], [backtest()], [homogeneity_test()]
#' @examples
#' W <- weights_distance(irish_stations, longlat = TRUE)
#' fit <- GSTARfit(irish_wind, W, p = 1)
#' summary(fit)
#' fit$Phi1
#' @export
GSTARfit <- function(
  z, W, p = 1, lambda = 1, lags = NULL, d = 0, D = 0, period = NULL, xreg = NULL,
  method = c("ols", "sur"), pooled = FALSE, center = TRUE
) {
  check_given("z", if (!are_counts(lambda, 0, 0)) "W")
  if (!missing(p) && !is.null(lags)) {
    inform("`lags` takes the place of `p`, which is not used.")
  }
  series <- as_series(z)
  spec <- gstar_spec(
    if (!missing(W)) W, series$sites, ncol(series$values), series$calendar, p, lambda, lags, d, D,
    period, method, pooled, center
  )
  fit <- estimate_gstar(spec, gstar_data(series, xreg, spec$sites), match.call())
  warn_of_gaps_in_coefficients(fit)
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
  found <- core_gstar_fit(spec, data, mask)
  dimnames(found$by_site) <- list(c(gstar_terms(spec), names(data$xreg)), spec$sites)
  labels <- gstar_coefficient_names(spec, names(data$xreg))
  new_fit(
    "gstar_fit", gstar_title(spec), call, stats::setNames(found$coefficients, labels), spec, data,
    gstar_estimate(spec, found, length(data$xreg)),
    Phi0 = coefficients_by_lag(found$by_site, spec, 0),
    Phi1 = coefficients_by_lag(found$by_site, spec, 1)
  )
}

gstar_estimate <- function(spec, found, n_regressors) {
  nobs <- sum(found$used)
  rank <- sum(!is.na(found$coefficients))
  if (nobs <= rank) {
    abort(
      "`z` has too many missing values: no site has the ", nrow(found$by_site) + 1,
      " complete times, each with its lags, that this model needs."
    )
  }
  squares <- sum(found$sum_of_squares)
  varying <- sum(found$sum_of_squares > 0)
  new_estimate(
    std_errors = found$std_errors,
    wald_df = gstar_wald_df(spec, found, n_regressors),
    sigma = sqrt(squares / (nobs - rank)),
    nobs = nobs,
    log_lik = found$log_lik %||% (-nobs / 2 * (log(2 * pi * squares / nobs) + 1)),
    n_parameters = rank + if (spec$method == "sur") varying * (varying + 1) / 2 else 1,
    by_site = found$by_site,
    used = found$used,
    site_df = found$df,
    residuals = found$residuals
  )
}

# Sites may move together, so pooling them earns no more degrees of freedom than there are times.
gstar_wald_df <- function(spec, found, n_regressors) {
  if (!spec$pooled) {
    return(rep(found$df, each = nrow(found$by_site)))
  }
  c(rep(max(found$df), length(spec$lag)), rep(found$df, each = n_regressors))
}

coefficients_by_lag <- function(by_site, spec, order) {
  lags <- unique(spec$lag)
  # Names tell GSTARsim() that the lags are not 1, 2, 3, ...
  names(lags) <- if (max(lags) > length(lags)) paste0("lag", lags)
  lapply(lags, function(lag) {
    row <- which(spec$lag == lag & spec$order == order)
    stats::setNames(if (length(row)) by_site[row, ] else numeric(ncol(by_site)), spec$sites)
  })
}

warn_of_gaps_in_coefficients <- function(fit) {
  spec <- fit$spec
  unexplained <- is.na(fit$estimate$by_site)
  for (order in seq_along(spec$weights)) {
    alone <- islands(spec$weights[[order]])
    if (length(alone) > 0) {
      warn(
        "These sites have no neighbours at spatial order ", order, ", so no spatial coefficient ",
        "is estimated from them: ", quoted(spec$sites[alone]), "."
      )
      unexplained[which(spec$order == order), alone] <- FALSE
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
}

# A bound settles most cases without an eigenvalue.
gstar_radius_or_bound <- function(spec, coefficients) {
  bound <- core_gstar_bound(spec, coefficients)
  if (bound < 0.999) bound else core_gstar_radius(spec, coefficients)$radius
}
