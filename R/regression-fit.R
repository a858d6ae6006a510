#' Fit a spatial lag or a spatial error regression
#'
#' `SLMfit()` fits \eqn{y = \rho W y + X \beta + e}, and `SEMfit()` fits \eqn{y = X \beta + u} with
#' \eqn{u = \lambda W u + e}.
#'
#' @section Estimators:
#' * `"ml"` maximises the Gaussian likelihood over the range that the eigenvalues of `W` allow. The
#'   log-determinant is exact at every size: by sparse Cholesky when `W` is similar to a symmetric
#'   matrix, and otherwise by sparse LU. Standard errors come from the expected information. Above
#'   2,000 sites one of its traces is estimated with fixed probes, to well within 0.5%.
#' * `"2sls"` uses the instruments \eqn{X}, \eqn{WX} and \eqn{W^2 X}, less the redundant ones, and
#'   divides the variance by the residual degrees of freedom.
#' * `"gs2sls"` is the three-step estimator of Kelejian and Prucha (1998), for a spatial lag and
#'   spatial errors together.
#' * `"gmm"` is their (1999) moment estimator of the error model. As in their paper, the variance
#'   comes from the filtered least squares residuals. Their moments are unweighted, so this `lambda`
#'   and that of `"gs2sls"` depend on the units of `W`: use standardised weights.
#'
#' Rows dropped by `subset` or for missing values leave `W` too, which is standardised again if it
#' was before. Sites with no neighbours are named in a warning, and aliased terms are `NA`.
#'
#' @param formula A formula as in [lm()].
#' @param data A data frame or an sf object, with one row per site.
#' @param W [Spatial weights][spatial_weights].
#' @param method The estimator.
#' @param durbin `TRUE` adds the spatial lag of every covariate, and a formula such as `~ x` adds
#'   those of some terms. `TRUE` also lags the intercept when `W` is not row-standardised.
#' @param id The column of `data` that matches the names of `W`. Without it rows match by position.
#' @param subset,na.action As in [lm()].
#' @return A fit of class `slm_fit` or `sem_fit`, with [its own methods][regression_methods] and
#'   [those of every fit][spacelag_fit]. `coef()` has `rho` or `lambda` or both, then the terms,
#'   then `lag.<term>` for Durbin terms.
#' @references Jajang, Pratikno, B. and Mashuri (2018). Evaluation of MLE and TSLS methods for
#'   fitting spatial lag model and its application. *Far East Journal of Mathematical Sciences*
#'   107(1), 37-52.
#'
#'   Kelejian, H. H. and Prucha, I. R. (1998). *Journal of Real Estate Finance and Economics* 17,
#'   99-121; and (1999). *International Economic Review* 40, 509-533.
#' @seealso [dependence_tests()], [spatial_impacts()], [SLMsim()]
#' @examples
#' set.seed(1)
#' W <- weights_grid(15, 15)
#' sites <- data.frame(x = rnorm(225))
#' sites$y <- SLMsim(W, cbind(1, sites$x), beta = c(1, 2), rho = 0.5)
#' fit <- SLMfit(y ~ x, sites, W)
#' summary(fit)
#' AIC(fit, SEMfit(y ~ x, sites, W))
#' @export
SLMfit <- function(
  formula, data, W, method = c("ml", "2sls", "gs2sls"), durbin = FALSE, id = NULL, subset, na.action
) {
  check_given("formula", "W")
  method <- check_choice(method)
  data <- regression_data(
    formula, if (!missing(data)) data, W, durbin, id, if (!missing(subset)) substitute(subset),
    if (missing(na.action)) getOption("na.action", "na.omit") else na.action
  )
  estimate_regression("slm_fit", regression_spec("lag", method), data, match.call())
}

#' @rdname SLMfit
#' @export
SEMfit <- function(
  formula, data, W, method = c("ml", "gmm"), durbin = FALSE, id = NULL, subset, na.action
) {
  check_given("formula", "W")
  method <- check_choice(method)
  data <- regression_data(
    formula, if (!missing(data)) data, W, durbin, id, if (!missing(subset)) substitute(subset),
    if (missing(na.action)) getOption("na.action", "na.omit") else na.action
  )
  estimate_regression("sem_fit", regression_spec("error", method), data, match.call())
}

current_regression <- function(fit, name = deparse(substitute(fit))) {
  current_fit(fit, name, c("slm_fit", "sem_fit"), "SLMfit() or SEMfit()")
}

# The model's form and its estimator, from the name of a method. `form` is that of the fitter.
regression_spec <- function(form, method) {
  list(
    form = if (method == "gs2sls") "both" else form,
    method = if (method == "ml") "likelihood" else "moments"
  )
}

spatial_names <- function(spec) {
  list(lag = "rho", error = "lambda", both = c("rho", "lambda"))[[spec$form]]
}

regression_title <- function(spec) {
  forms <- c(lag = "lag", error = "error", both = "lag and error")
  by_moments <- c(
    lag = "two-stage least squares", error = "the method of moments",
    both = "generalised two-stage least squares"
  )
  methods <- c(likelihood = "maximum likelihood", moments = by_moments[[spec$form]])
  paste("Spatial", forms[[spec$form]], "model by", methods[[spec$method]])
}

check_regression_size <- function(x, spec) {
  needed <- ncol(x) + length(spatial_names(spec)) + 1
  if (nrow(x) < needed) {
    abort(
      "The data have ", counted(nrow(x), "complete row"), ", but this model needs at least ",
      needed, "."
    )
  }
}

estimate_regression <- function(class, spec, data, call) {
  check_regression_size(data$x, spec)
  found <- core_regression_fit(spec, data, "classical")
  coefficients <- stats::setNames(found$coefficients, c(spatial_names(spec), colnames(data$x)))
  covariance <- label_covariance(found$covariance, coefficients)
  estimate <- new_estimate(
    std_errors = sqrt(diag(covariance)),
    wald_df = Inf,
    sigma = sqrt(found$variance),
    nobs = length(data$y),
    log_lik = found$log_lik,
    n_parameters = sum(!is.na(coefficients)) + 1,
    out_of_range = spatial_names(spec)[!found$in_range],
    covariance = covariance,
    residuals = found$residuals
  )
  # Other packages look for the last two where lm() keeps them.
  fit <- new_fit(
    class, regression_title(spec), call, coefficients, spec, data, estimate, found$converged,
    terms = data$recipe$terms, na.action = data$omitted
  )
  warn_aliased(coefficients)
  for (problem in regression_problems(fit)) {
    warn(problem)
  }
  fit
}

regression_problems <- function(fit) {
  c(
    vapply(fit$estimate$out_of_range, describe_range, "", fit = fit, USE.NAMES = FALSE),
    if (!fit$converged) {
      "The fit did not converge: the spatial coefficient ran to the end of its range."
    }
  )
}

describe_range <- function(fit, parameter) {
  value <- spatial_coefficients(fit)[[parameter]]
  ends <- signif(core_regression_range(fit$data$W, value)$ends, 4)
  paste0(
    "The estimate ", parameter, " = ", signif(value, 4), " is outside the range (", ends[1], ", ",
    ends[2], ") that `W` allows, so the model has no stable solution."
  )
}

require_in_range <- function(fit, parameters, consequence) {
  for (parameter in intersect(parameters, fit$estimate$out_of_range)) {
    abort(describe_range(fit, parameter), " ", consequence, " Try `method = \"ml\"`.")
  }
}

# By position, since a covariate may be called rho or lambda too.
spatial_coefficients <- function(fit) {
  as.list(fit$coefficients[seq_along(spatial_names(fit$spec))])
}

regression_beta <- function(fit) {
  fit$coefficients[-seq_along(spatial_coefficients(fit))]
}

# What the core needs to make new responses from the fit.
regression_process <- function(fit) {
  require_in_range(fit, c("rho", "lambda"), "New data cannot be drawn from it.")
  spatial <- spatial_coefficients(fit)
  trend <- linear_predictor(fit$data, regression_beta(fit))
  new_process(trend, fit$estimate$sigma, spatial$rho, spatial$lambda)
}
