#' Methods shared by every fit
#'
#' [GSTARfit()], [QARfit()], [SLMfit()], [SEMfit()] and [SLXfit()] return plain lists that inherit
#' from `spacelag_fit`. Besides the methods below they work with [coef()], [sigma()], [nobs()],
#' [update()], the information criteria [AIC()] (Akaike's) and [BIC()] (Bayesian), and [deviance()],
#' which is the sum of the squared residuals. Each family's own page describes `vcov()`, `fitted()`,
#' `residuals()`, `predict()`, `simulate()`, `plot()` and `augment()`. To call `tidy()`, `glance()`
#' or `augment()`, attach generics or broom.
#'
#' From lmtest, `coeftest()`, `coefci()`, `lrtest()` and `waldtest()` work, and from car,
#' `linearHypothesis()` and `deltaMethod()`. Those that take a covariance also take `type`. The
#' tests that would refit the model by least squares, such as `bptest()`, and car's `Anova()` and
#' `vif()`, are refused.
#'
#' All of these give the same answer to the same question. Where `summary()` has t tests, a test of
#' several coefficients is an F test, unless you ask for `test = "Chisq"`. It has the fewest degrees
#' of freedom of those coefficients, or in a field trial [those of Kenward and Roger][qar_methods].
#' Its `$Chisq` is Wald's statistic. `deltaMethod()` has the same degrees of freedom, though its
#' columns keep car's names.
#'
#' Every fit has the fields `call`, `coefficients` and `format_version`. A fit saved with
#' [saveRDS()] opens in every later release. Fields that no help page names are internal.
#'
#' @param object,x A fit.
#' @param parm Names or positions of coefficients; all by default.
#' @param level,conf.level The confidence level.
#' @param conf.int Should the table include Wald intervals?
#' @param type The form of the covariance, as in the family's `vcov()`. In every family the default
#'   is `"classical"`, for which `"theorem"` is another name.
#' @param vcov A covariance matrix of the coefficients to use in place of the fit's own, or a
#'   function that gives one from the fit, or a `type`. `summary()` and `confint()` take it too.
#' @param digits Significant digits to print.
#' @param ... For `anova()`, further fits to the same data, each nested in the next larger one.
#'   `summary()`, `confint()` and `tidy()` pass them to `vcov()`, as in `type = "robust"`.
#' @return `summary()` gives an object whose `coef()` is the usual four-column table. `logLik()` is
#'   an error for an estimator that has no likelihood. `anova()` gives likelihood-ratio tests, and
#'   `tidy()` and `glance()` give data frames.
#' @examples
#' W <- weights_knn(irish_stations, k = 3, longlat = TRUE)
#' fit <- GSTARfit(irish_wind, W)
#' confint(fit, 1:4)
#' generics::glance(fit)
#' anova(update(fit, pooled = TRUE), fit)
#' @name spacelag_fit
NULL

#' @rdname spacelag_fit
#' @export
confint.spacelag_fit <- function(object, parm = NULL, level = 0.95, ...) {
  object <- current_fit(object)
  object <- with_covariance(object, ...)
  estimate <- object$estimate
  level <- check_level(level)
  interval <- wald_interval(object$coefficients, estimate$std_errors, estimate$wald_df, level)
  label_interval(interval, names(object$coefficients), level, parm)
}

#' @rdname spacelag_fit
#' @export
logLik.spacelag_fit <- function(object, ...) {
  object <- current_fit(object)
  warn_of_dots(...)
  estimate <- object$estimate
  if (is.null(estimate$log_lik)) {
    abort("This fit has no likelihood (", object$title, "). Use `method = \"ml\"` for one.")
  }
  # A likelihood of the data less their effects is of fewer observations, and AIC() warns of that.
  nobs <- estimate$nobs - count_absorbed(object)[["from_likelihood"]]
  structure(estimate$log_lik, df = estimate$n_parameters, nobs = nobs, class = "logLik")
}

#' @export
coef.spacelag_fit <- function(object, complete = TRUE, ...) {
  object <- current_fit(object)
  object$coefficients[check_flag(complete) | !is.na(object$coefficients)]
}

#' @export
deviance.spacelag_fit <- function(object, ...) {
  object <- current_fit(object)
  check_no_dots(...)
  sum((object[["weights"]] %||% 1) * object$estimate$residuals^2, na.rm = TRUE)
}

# For update().
#' @export
getCall.spacelag_fit <- function(x, ...) {
  x <- current_fit(x)
  x$call
}

#' @export
nobs.spacelag_fit <- function(object, ...) {
  object <- current_fit(object)
  object$estimate$nobs
}

#' @export
sigma.spacelag_fit <- function(object, ...) {
  object <- current_fit(object)
  object$estimate$sigma
}

#' @export
df.residual.spacelag_fit <- function(object, ...) {
  object <- current_fit(object)
  object$estimate$nobs - sum(!is.na(object$coefficients)) - count_absorbed(object)[["all"]]
}

#' @rdname spacelag_fit
#' @export
tidy.spacelag_fit <- function(
  x, conf.int = FALSE, conf.level = 0.95, type = NULL, ..., vcov = NULL
) {
  x <- current_fit(x)
  if (is.null(type)) {
    warn_of_dots(...)
    x <- with_covariance(x, vcov = vcov)
  } else {
    x <- with_covariance(x, type = type, ..., vcov = vcov)
  }
  table <- coefficient_table(x)
  colnames(table) <- c("estimate", "std.error", "statistic", "p.value")
  tidy_table(table, if (check_flag(conf.int)) confint(x, level = conf.level))
}

tidy_table <- function(table, interval) {
  if (!is.null(interval)) {
    table <- cbind(table, conf.low = interval[, 1], conf.high = interval[, 2])
  }
  data.frame(term = as.character(rownames(table)), table, row.names = NULL)
}

#' @rdname spacelag_fit
#' @export
glance.spacelag_fit <- function(x, ...) {
  x <- current_fit(x)
  warn_of_dots(...)
  list2DF(c(quick_measures(x), costly_measures(x)))
}

quick_measures <- function(x) {
  if_likelihood <- function(measure) {
    if (is.null(x$estimate$log_lik)) NA_real_ else as.numeric(measure(x))
  }
  shared <- list(
    sigma = x$estimate$sigma, logLik = if_likelihood(logLik), AIC = if_likelihood(stats::AIC),
    BIC = if_likelihood(stats::BIC), df.residual = df.residual(x), nobs = x$estimate$nobs
  )
  list2DF(c(shared, fit_measures(x)))
}
