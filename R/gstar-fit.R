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
  model <- gstar_model(
    if (!missing(W)) W, series$sites, ncol(series$values), series$calendar, p, lambda, lags, d, D,
    period, method, pooled, center
  )
  fit <- estimate_gstar(series, model, gstar_regressors(xreg, series, model$sites), match.call())
  warn_of_gaps_in_coefficients(fit)
  fit
}

# Where `mask` is NA, that site does not use that time.
estimate_gstar <- function(series, model, xreg, call, mask = NULL) {
  z <- series$values
  check_gstar_size(model, nrow(z), length(xreg))
  data <- list(z = z, xreg = xreg, mask = mask, dimnames = list(rownames(z), model$sites))
  found <- core("gstar_fit", c(model, data))
  nobs <- sum(found$used)
  rank <- sum(!is.na(found$coefficients))
  if (nobs <= rank) {
    abort(
      "`z` has too many missing values: no site has the ", nrow(found$by_site) + 1,
      " complete times, each with its lags, that this model needs."
    )
  }
  labels <- gstar_coefficient_names(model, names(xreg))
  dimnames(found$by_site) <- list(c(gstar_terms(model), names(xreg)), model$sites)
  squares <- sum(found$sum_of_squares)
  varying <- sum(found$sum_of_squares > 0)
  new_fit(
    "gstar_fit",
    gstar_title(model),
    call,
    coefficients = stats::setNames(found$coefficients, labels),
    std_errors = found$std_errors,
    wald_df = gstar_wald_df(model, found, length(xreg)),
    sigma = sqrt(squares / (nobs - rank)),
    nobs = nobs,
    log_lik = found$log_lik %||% (-nobs / 2 * (log(2 * pi * squares / nobs) + 1)),
    n_parameters = rank + if (model$method == "sur") varying * (varying + 1) / 2 else 1,
    Phi0 = coefficients_by_lag(found$by_site, model, 0),
    Phi1 = coefficients_by_lag(found$by_site, model, 1),
    by_site = found$by_site,
    used = found$used,
    site_df = found$df,
    residuals = found$residuals,
    model = model,
    z = z,
    xreg = xreg,
    times = series$times,
    calendar = series$calendar
  )
}

# Sites may move together, so pooling them earns no more degrees of freedom than there are times.
gstar_wald_df <- function(model, found, n_regressors) {
  if (!model$pooled) {
    return(rep(found$df, each = nrow(found$by_site)))
  }
  c(rep(max(found$df), length(model$lag)), rep(found$df, each = n_regressors))
}

coefficients_by_lag <- function(by_site, model, order) {
  lags <- unique(model$lag)
  # Names tell GSTARsim() that the lags are not 1, 2, 3, ...
  names(lags) <- if (max(lags) > length(lags)) paste0("lag", lags)
  lapply(lags, function(lag) {
    row <- which(model$lag == lag & model$order == order)
    stats::setNames(if (length(row)) by_site[row, ] else numeric(ncol(by_site)), model$sites)
  })
}

warn_of_gaps_in_coefficients <- function(fit) {
  model <- fit$model
  unexplained <- is.na(fit$by_site)
  for (order in seq_along(model$weights)) {
    alone <- islands(model$weights[[order]])
    if (length(alone) > 0) {
      warn(
        "These sites have no neighbours at spatial order ", order, ", so no spatial coefficient ",
        "is estimated from them: ", quoted(model$sites[alone]), "."
      )
      unexplained[which(model$order == order), alone] <- FALSE
    }
  }
  if (any(fit$used == 0)) {
    warn(
      "These sites have too few complete times to be fitted: ", quoted(model$sites[fit$used == 0]),
      "."
    )
    unexplained[, fit$used == 0] <- FALSE
  }
  if (any(unexplained)) {
    warn_aliased(if (model$pooled) fit$coefficients else fit$coefficients[unexplained])
  }
}

# What the core needs to run a fit's recursion, and that with the data and residuals too.
gstar_process <- function(fit) {
  c(fit$model, list(coefficients = fit$by_site))
}

gstar_state <- function(fit, xreg = fit$xreg) {
  c(gstar_process(fit), list(z = fit$z, xreg = xreg, residuals = fit$residuals, df = fit$site_df))
}

gstar_radius <- function(process) {
  found <- core("gstar_radius", process)
  if (!found$converged) {
    warn("The largest eigenvalues are too close to separate, so the radius is approximate.")
  }
  found$radius
}

# A bound settles most cases without an eigenvalue.
gstar_radius_or_bound <- function(process) {
  bound <- core("gstar_bound", process)
  if (bound < 0.999) bound else core("gstar_radius", process)$radius
}
