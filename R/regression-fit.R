#' Fit a spatial lag or a spatial error regression
#'
#' `SLMfit()` fits the spatial lag model, \eqn{y = \rho W y + X \beta + e}, in which each site's
#' response depends on those of its neighbours. `SEMfit()` fits the spatial error model,
#' \eqn{y = X \beta + u} with \eqn{u = \lambda W u + e}, in which the neighbours share what the
#' covariates leave unexplained. `SLXfit()` fits the model with spatial lags of X, the covariates,
#' alone: \eqn{y = X \beta + W X \theta + e}. Each takes one value per site, or a panel.
#'
#' | Model | Call |
#' |---|---|
#' | Spatial lag | `SLMfit(formula, data, W)` |
#' | Spatial error | `SEMfit(formula, data, W)` |
#' | Lags of the covariates | `SLXfit(formula, data, W)` |
#' | Spatial Durbin | `SLMfit(formula, data, W, durbin = TRUE)` |
#' | Durbin error | `SEMfit(formula, data, W, durbin = TRUE)` |
#' | Lag and errors together | `SLMfit(formula, data, W, error = TRUE)` |
#' | All three kinds | `SLMfit(formula, data, W, durbin = TRUE, error = TRUE)` |
#'
#' @section Estimators:
#' * `"ml"`, maximum likelihood, assumes normal errors. It searches the range that the eigenvalues
#'   of `W` allow, and its log-determinant is exact at every size. Standard errors come from the
#'   expected information. Above 2,000 sites, some of the matrix traces in it are estimated from a
#'   fixed set of random vectors, to well within 0.5%. With spatial errors or random effects the
#'   likelihood can have two maxima. The fit is the higher, and `summary()` reports the other. An
#'   estimate at the end of its range gets a warning, and has no standard error.
#' * `"2sls"`, two-stage least squares, uses the instruments \eqn{X}, \eqn{WX} and \eqn{W^2 X}, less
#'   the redundant ones, and divides the variance by the residual degrees of freedom.
#' * `"gs2sls"`, generalised spatial two-stage least squares, is the estimator of Kelejian and
#'   Prucha (1998) for a lag and errors together. If `error` gives the errors weights of their own,
#'   the instruments are also lagged by those.
#' * `"gmm"`, the generalised method of moments, is their (1999) estimator of the error model. As in
#'   their paper, the variance comes from the filtered least squares residuals. Their moments are
#'   unweighted, so this `lambda` and that of `"gs2sls"` depend on the units of `W`: use
#'   standardised weights.
#' * `SLXfit()` uses least squares, and has the standard errors and t tests of [lm()].
#'
#' With `"2sls"` and `"gs2sls"`, a regressor may be endogenous, which means correlated with the
#' errors. Write `y ~ x + d | x + z`: after the bar come the exogenous regressors and the outside
#' instruments, so here `z` is the instrument for `d`. Outside instruments are lagged twice too.
#'
#' @section Panels:
#' With `id` and `time`, the data have a row for every site in every period, in any order, and one
#' `W` serves all the periods. A panel with a gap is refused, but whole sites or periods may be
#' left out. If `W` has no names, its rows are taken to be the sites in sorted order.
#'
#' Fixed effects give each site, each period or both a level of its own. They take the place of the
#' intercept, and of any term that does not vary within them, which is then `NA`. Fitted as dummies
#' they make the variance and the standard errors too small when there are few periods, and time
#' effects also bias the spatial coefficient. Lee and Yu's (2010) correction removes both faults.
#' For time effects it needs a row-standardised `W` with a neighbour for every site. Its likelihood
#' is that of the data less the effects, so compare it only between fits with the same `effects`.
#'
#' Random effects treat the sites' levels as normal, and as unrelated to the covariates, which
#' [hausman_test()] tests. With spatial errors the effects are spatially correlated too, as in
#' Kapoor, Kelejian and Prucha (2007).
#'
#' A term such as `lag(x)` needs the data to be a `plm::pdata.frame()`. A lag of the response is
#' then treated as any other regressor, which biases the estimates unless there are many periods.
#'
#' Panels are fitted by `"ml"`, or with fixed effects also by `"2sls"`. Case weights need fixed
#' effects, and must be the same for a site in every period.
#'
#' @section Missing values:
#' Rows dropped by `subset` or for missing values are dropped from `W` too, which is then
#' standardised again if it was standardised before. Sites with no neighbours are named in a
#' warning, and aliased terms (exact combinations of the others) are `NA`.
#'
#' @param formula A formula as in [lm()], with any instruments after a `|`.
#' @param data A data frame or an sf object, with one row per site, or per site and period.
#' @param W [Spatial weights][spatial_weights].
#' @param method The estimator.
#' @param durbin `TRUE` adds the spatial lag of every covariate, and a formula such as `~ x` adds
#'   those of some terms. `TRUE` also lags the intercept when `W` is not row-standardised.
#' @param id The column of `data` that matches the names of `W`. Without it, rows are matched as
#'   [spatial_weights] describes.
#' @param subset,na.action As in [lm()].
#' @param error `TRUE` adds spatial errors to the lag model. It may also be a second set of spatial
#'   weights, which the errors then use in place of `W`.
#' @param weights Positive case weights, as in [lm()]: the variance of a row's `e` is
#'   \eqn{\sigma^2} over its weight. For rates, the weight is often the population.
#' @param heteroskedastic Should the estimator allow each error a variance of its own? `"gs2sls"`
#'   and `"gmm"` then use the moments of Kelejian and Prucha (2010), and all three moment
#'   estimators have robust standard errors.
#' @param time The column of `data` that names the periods of a panel.
#' @param effects A panel's effects: fixed for each `"site"`, each `"time"` or `"both"`, or
#'   `"random"` for the sites.
#' @param lee_yu Should the likelihood of fixed effects have Lee and Yu's correction? `FALSE` gives
#'   the estimates of a model with dummies.
#' @return A fit of class `slm_fit`, `sem_fit` or `slx_fit`. Each inherits
#'   [the methods][regression_methods] of `spacelag_regression`, and
#'   [those of every fit][spacelag_fit]. `coef()` has `rho` or `lambda` or both, then the terms,
#'   then `lag.<term>` for Durbin terms. A panel has two more fields:
#'   * `effects` is a list with the named vectors `site` and `time`, of those that the model has.
#'     With both, the time effects sum to zero. Random effects are given by their best predictors.
#'   * `variance_ratio` is the variance of random effects over that of the errors.
#' @references Jajang, Pratikno, B. and Mashuri (2018). Evaluation of MLE and TSLS methods for
#'   fitting spatial lag model and its application. *Far East Journal of Mathematical Sciences*
#'   107(1), 37-52.
#'
#'   Kelejian, H. H. and Prucha, I. R. (1998). *Journal of Real Estate Finance and Economics* 17,
#'   99-121; and (1999). *International Economic Review* 40, 509-533; and (2010). *Journal of
#'   Econometrics* 157, 53-67.
#'
#'   Kapoor, M., Kelejian, H. H. and Prucha, I. R. (2007). *Journal of Econometrics* 140, 97-130.
#'
#'   Lee, L. F. and Yu, J. (2010). *Journal of Econometrics* 154, 165-185.
#' @seealso `vignette("regression")`, [dependence_tests()], [spatial_impacts()], [SLMsim()]
#' @examples
#' set.seed(1)
#' W <- weights_grid(15, 15)
#' sites <- data.frame(x = rnorm(225))
#' sites$y <- SLMsim(W, cbind(1, sites$x), beta = c(1, 2), rho = 0.5)
#' fit <- SLMfit(y ~ x, sites, W)
#' summary(fit)
#' AIC(fit, SEMfit(y ~ x, sites, W), SLXfit(y ~ x, sites, W))
#' anova(fit, update(fit, error = TRUE))
#'
#' panel <- data.frame(site = 1:225, year = rep(2021:2024, each = 225), x = rnorm(900))
#' panel$y <- unlist(tapply(panel$x, panel$year, function(x) SLMsim(W, x, beta = 2, rho = 0.5)))
#' SLMfit(y ~ x, panel, W, id = "site", time = "year")
#' @export
SLMfit <- function(
  formula, data, W, method = c("ml", "2sls", "gs2sls"), durbin = FALSE, id = NULL, subset,
  na.action, error = FALSE, weights, heteroskedastic = FALSE, time = NULL,
  effects = c("site", "time", "both", "random"), lee_yu = TRUE
) {
  check_given("formula", "W")
  method <- check_choice(method)
  has_map <- !is.logical(error) || is.matrix(error)
  has_errors <- has_map || check_flag(error)
  if (has_errors && method == "2sls") {
    abort_pair("`error`", method_label(method), "Use \"gs2sls\", which allows for spatial errors.")
  }
  panel <- panel_options(time, effects, lee_yu, is_set = !c(missing(effects), missing(lee_yu)))
  spec <- requested_spec(if (has_errors) "both" else "lag", method, heteroskedastic, panel)
  given <- given_data(
    formula, data, W, durbin = durbin, id = id, time = time, na_action = na.action,
    subset = if (!missing(subset)) substitute(subset),
    weights = if (!missing(weights)) substitute(weights),
    M = if (has_map) as_weights(error, "error")
  )
  estimate_regression("slm_fit", spec, given, match.call())
}

#' @rdname SLMfit
#' @export
SEMfit <- function(
  formula, data, W, method = c("ml", "gmm"), durbin = FALSE, id = NULL, subset, na.action, weights,
  heteroskedastic = FALSE, time = NULL, effects = c("site", "time", "both", "random"), lee_yu = TRUE
) {
  check_given("formula", "W")
  method <- check_choice(method)
  panel <- panel_options(time, effects, lee_yu, is_set = !c(missing(effects), missing(lee_yu)))
  given <- given_data(
    formula, data, W, durbin = durbin, id = id, time = time, na_action = na.action,
    subset = if (!missing(subset)) substitute(subset),
    weights = if (!missing(weights)) substitute(weights)
  )
  spec <- requested_spec("error", method, heteroskedastic, panel)
  estimate_regression("sem_fit", spec, given, match.call())
}

#' @rdname SLMfit
#' @export
SLXfit <- function(
  formula, data, W, durbin = TRUE, id = NULL, subset, na.action, weights, time = NULL,
  effects = c("site", "time", "both", "random"), lee_yu = TRUE
) {
  check_given("formula", "W")
  panel <- panel_options(time, effects, lee_yu, is_set = !c(missing(effects), missing(lee_yu)))
  given <- given_data(
    formula, data, W, durbin = durbin, id = id, time = time, na_action = na.action,
    subset = if (!missing(subset)) substitute(subset),
    weights = if (!missing(weights)) substitute(weights)
  )
  estimate_regression("slx_fit", requested_spec("plain", "ml", FALSE, panel), given, match.call())
}

# The arguments that say what the data are. `subset` and `weights` are unevaluated expressions.
given_data <- function(formula, data, W, durbin, id, time, na_action, subset, weights, M = NULL) {
  list(
    formula = formula, data = if (!missing(data)) data, W = W, M = M, durbin = durbin, id = id,
    time = time, subset = subset, weights = weights,
    na_action = if (missing(na_action)) getOption("na.action", "na.omit") else na_action
  )
}

current_regression <- function(fit, name = deparse(substitute(fit))) {
  current_fit(fit, name, "spacelag_regression", "SLMfit(), SEMfit() or SLXfit()")
}

check_regression_size <- function(data, spec) {
  needed <- ncol(data$x) + length(spatial_names(spec)) + count_fixed_effects(spec, data) + 1
  if (nrow(data$x) < needed) {
    abort(
      "The data have ", counted(nrow(data$x), "complete row"), ", but this model needs at least ",
      needed, "."
    )
  }
}

estimate_regression <- function(class, spec, given, call) {
  data <- regression_data(given, spec)
  check_regression_size(data, spec)
  if (!is.null(data$panel)) {
    check_panel_weights(spec, data)
  }
  found <- core_regression_fit(spec, data, default_covariance(spec))
  coefficients <- stats::setNames(found$coefficients, c(spatial_names(spec), colnames(data$x)))
  # Other packages look for the terms, the omitted rows and the weights where lm() keeps them.
  fit <- new_fit(
    class, regression_title(spec), call, coefficients, spec, data,
    regression_estimate(found, coefficients, spec, data), found$converged,
    terms = data$recipe$terms, na.action = data$omitted, weights = data$weights, effects = NULL,
    variance_ratio = if (spec$effects == "random") (found$theta^-2 - 1) / period_count(data)
  )
  if (!is.null(data$panel)) {
    fit$effects <- fitted_effects(fit, found$disturbances %||% found$residuals)
  }
  warn_of_lost_terms(coefficients, spec, data)
  for (problem in regression_problems(fit)) {
    warn(problem)
  }
  fit
}

regression_estimate <- function(found, coefficients, spec, data) {
  covariance <- label_covariance(found$covariance, coefficients)
  fixed_effects <- count_fixed_effects(spec, data)
  rank <- sum(!is.na(coefficients))
  new_estimate(
    std_errors = sqrt(diag(covariance)),
    wald_df = if (is_least_squares(spec)) length(data$y) - fixed_effects - rank else Inf,
    sigma = sqrt(found$variance),
    nobs = length(data$y),
    log_lik = found$log_lik,
    n_parameters = rank + 1 + (spec$effects == "random") + if (spec$lee_yu) 0 else fixed_effects,
    out_of_range = spatial_names(spec)[!found$in_range],
    covariance = covariance,
    residuals = found$residuals,
    on_bound = spatial_names(spec)[found$on_bound],
    rival = found$rival
  )
}

fitted_effects <- function(fit, disturbances) {
  data <- fit$data
  signal <- (spatial_coefficients(fit)$rho %||% 0) * spatial_lag(data$y, data)
  sums <- data$y - signal - linear_predictor(data, regression_beta(fit)) - disturbances
  separate_effects(sums, fit$spec, data)
}

warn_of_lost_terms <- function(coefficients, spec, data) {
  absorbed <- if (has_fixed_effects(spec)) absorbed_terms(coefficients, spec, data)
  if (length(absorbed) > 0) {
    warn(
      "These coefficients are NA, as the fixed effects absorb their terms: ", listing(absorbed),
      ".",
      if (spec$effects == "site") " Random effects can estimate a term that is constant in time."
    )
  }
  warn_aliased(coefficients[!names(coefficients) %in% absorbed])
}

# By position, since a covariate may be called rho or lambda too.
spatial_coefficients <- function(fit) {
  as.list(fit$coefficients[seq_along(spatial_names(fit$spec))])
}

regression_beta <- function(fit) {
  utils::tail(fit$coefficients, ncol(fit$data$x))
}

# What the core needs to make new responses from the fit. Random effects are drawn afresh.
regression_process <- function(fit) {
  require_in_range(fit, c("rho", "lambda"), "New data cannot be drawn from it.")
  spatial <- spatial_coefficients(fit)
  trend <- linear_predictor(fit$data, regression_beta(fit)) +
    if (has_fixed_effects(fit$spec)) row_effects(fit$effects, fit$data$panel) else 0
  theta <- 1 / sqrt(1 + period_count(fit$data) * (fit$variance_ratio %||% 0))
  new_process(trend, fit$estimate$sigma, spatial$rho, spatial$lambda, theta)
}
