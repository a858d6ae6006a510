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
#' Every fit has the fields `call`, `coefficients` and `format_version`. A fit saved with
#' [saveRDS()] opens in every later release. Fields that no help page names are internal.
#'
#' @param object,x A fit.
#' @param parm Names or positions of coefficients; all by default.
#' @param level,conf.level The confidence level.
#' @param conf.int Should the table include Wald intervals?
#' @param type The form of the covariance, as in the family's `vcov()`.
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

coefficient_table <- function(fit) {
  wald_table(fit$coefficients, fit$estimate$std_errors, fit$estimate$wald_df)
}

wald_table <- function(estimates, std_errors, df) {
  statistic <- estimates / std_errors
  table <- cbind(estimates, std_errors, statistic, 2 * stats::pt(-abs(statistic), df))
  letter <- if (all(is.finite(df))) "t" else "z"
  colnames(table) <- c(
    "Estimate", "Std. Error", paste(letter, "value"), paste0("Pr(>|", letter, "|)")
  )
  table
}

label_interval <- function(interval, terms, level, parm) {
  percent <- format(50 * (1 + c(-level, level)), trim = TRUE, digits = 3, scientific = FALSE)
  dimnames(interval) <- list(terms, paste(percent, "%"))
  if (is.null(parm)) interval else interval[check_selection(parm, terms), , drop = FALSE]
}

#' @rdname spacelag_fit
#' @export
confint.spacelag_fit <- function(object, parm = NULL, level = 0.95, ...) {
  object <- current_fit(object)
  object <- with_covariance(object, ...)
  critical <- stats::qt((1 + check_level(level)) / 2, object$estimate$wald_df)
  margin <- critical * object$estimate$std_errors
  estimates <- object$coefficients
  label_interval(cbind(estimates - margin, estimates + margin), names(estimates), level, parm)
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
  structure(estimate$log_lik, df = estimate$n_parameters, nobs = estimate$nobs, class = "logLik")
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
  sum(residuals(object)^2, na.rm = TRUE)
}

# A family with formulas has its own. lmtest, car and drop1() start by asking for these.
#' @export
terms.spacelag_fit <- function(x, ...) {
  x <- current_fit(x)
  abort("This fit has no formula, so it has no terms to test or to drop.")
}

#' @export
formula.spacelag_fit <- function(x, ...) {
  stats::formula(stats::terms(x))
}

#' @export
model.frame.spacelag_fit <- function(formula, ...) {
  stats::terms(formula)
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
  object$estimate$nobs - sum(!is.na(object$coefficients))
}

#' @rdname spacelag_fit
#' @export
tidy.spacelag_fit <- function(x, conf.int = FALSE, conf.level = 0.95, type = NULL, ...) {
  x <- current_fit(x)
  if (is.null(type)) {
    warn_of_dots(...)
  } else {
    x <- with_covariance(x, type = type, ...)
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
