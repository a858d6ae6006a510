# Methods for the generics of lmtest and car. Their default methods take every model for an lm.
# nolint start: object_name_linter, object_length_linter.

#' @exportS3Method lmtest::coeftest
coeftest.spacelag_fit <- function(x, vcov. = NULL, df = NULL, ..., save = FALSE) {
  x <- current_fit(x)
  table <- coefficient_table(with_given_covariance(x, vcov., df, ...))
  method <- paste(substr(colnames(table)[3], 1, 1), "test of coefficients")
  structure(
    table, class = "coeftest", method = method, df = df %||% min(x$estimate$wald_df),
    nobs = nobs(x), object = if (check_flag(save)) x
  )
}

#' @exportS3Method lmtest::coefci
coefci.spacelag_fit <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = NULL, ...) {
  confint(with_given_covariance(current_fit(x), vcov., df, ...), parm, level)
}

# `covariance` is a matrix, a function of the fit and the dots, or NULL for the fit's own.
with_given_covariance <- function(fit, covariance, df, ...) {
  if (is.function(covariance)) {
    covariance <- covariance(fit, ...)
  } else if (is.null(covariance)) {
    fit <- with_covariance(fit, ...)
  } else {
    check_no_dots(...)
  }
  if (!is.null(covariance)) {
    terms <- names(fit$coefficients)
    variances <- if (is.matrix(covariance) || isS4(covariance)) diag(as.matrix(covariance))
    if (!is.null(names(variances)) && !identical(names(variances), terms)) {
      variances <- variances[terms]
    }
    if (length(variances) != length(terms) || all(is.na(variances))) {
      abort_argument("vcov.", "the covariance matrix of the coefficients", covariance)
    }
    fit$estimate$std_errors <- sqrt(unname(variances))
  }
  if (!is.null(df)) {
    fit$estimate$wald_df <- if (identical(as.numeric(df), 0)) Inf else check_positive(df, TRUE)
  }
  fit
}

# Besides fits, lrtest() takes formulas and the names or numbers of terms to drop.
#' @exportS3Method lmtest::lrtest
lrtest.spacelag_fit <- function(object, ...) {
  object <- current_fit(object)
  others <- Filter(is.list, list(...))
  check_each_pair(c(list(object), lapply(others, function(other) as_comparable(other))))
  if (length(others) < max(1, ...length())) {
    check_terms_testable(object)
  }
  NextMethod()
}

#' @exportS3Method car::linearHypothesis
linearHypothesis.spacelag_fit <- function(model, ..., vcov. = NULL, type = NULL) {
  model <- current_fit(model)
  if ("white.adjust" %in% ...names()) {
    abort("`white.adjust` is for lm(). Use `type = \"robust\"`.")
  }
  default <- utils::getS3method("linearHypothesis", "default", envir = asNamespace("car"))
  default(model, ..., vcov. = covariance_for_car(model, vcov., type))
}

#' @exportS3Method car::deltaMethod
deltaMethod.spacelag_fit <- function(
  object, g., vcov. = NULL, ..., type = NULL, envir = parent.frame()
) {
  object <- current_fit(object)
  covariance <- covariance_for_car(object, vcov., type) %||% vcov(object, complete = FALSE)
  if (is.function(covariance)) {
    covariance <- covariance(object)
  }
  car::deltaMethod(coef(object, complete = FALSE), g., covariance, ..., envir = envir)
}

covariance_for_car <- function(fit, given, type) {
  if (!is.null(given) && !is.null(type)) {
    abort("Give either `vcov.` or `type`, not both.")
  }
  if (is.null(type)) given else vcov(fit, type = type, complete = FALSE)
}

#' @exportS3Method car::Anova
Anova.spacelag_fit <- function(mod, ...) {
  mod <- current_fit(mod)
  abort(
    "car::Anova() would take the spatial coefficients for terms of the formula. ",
    "Use anova(), drop1() or car::linearHypothesis()."
  )
}

#' @exportS3Method car::vif
vif.spacelag_fit <- function(mod, ...) {
  mod <- current_fit(mod)
  abort(
    "car::vif() would take the spatial coefficients for terms of the formula. ",
    "Call it on an lm() with the same terms."
  )
}

# nolint end

# bptest(), dwtest() and their like are not generic. They ask for the model frame, fit it by least
# squares, and report that fit's test under our name. Who is asking is the only sign of it.
refuse_lmtest <- function(caller) {
  if (identical(environmentName(topenv(caller)), "lmtest")) {
    abort(
      "This function of lmtest would refit the model by least squares, with no spatial part, and ",
      "test that. Apply it to lm(residuals(fit) ~ ...) if that is what you want. For a spatial ",
      "regression, dependence_tests(fit) has a Breusch-Pagan test."
    )
  }
}
