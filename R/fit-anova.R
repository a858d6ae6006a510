#' @rdname spacelag_fit
#' @export
anova.spacelag_fit <- function(object, ...) {
  fits <- list(object, ...)
  if (length(fits) == 1) {
    return(family_of(object)$anova(object))
  }
  for (fit in fits[-1]) {
    if (!inherits(fit, "lm")) {
      check_fit(fit, name = "...")
    }
    check_comparable(object, fit)
  }
  labels <- vapply(fits, function(fit) short_label(fit$call), "")
  likelihood_ratio_table(lapply(fits, logLik), labels)
}

#' @exportS3Method lmtest::lrtest
lrtest.spacelag_fit <- function(object, ...) { # nolint: object_name_linter.
  others <- list(...)
  is_fit <- vapply(others, inherits, NA, c("spacelag_fit", "lm"))
  lapply(others[is_fit], check_comparable, first = object)
  if (identical(object$model$method, "reml") && !any(is_fit)) {
    abort(
      "REML likelihoods with different means cannot be compared. Use anova(fit), or refit by ML."
    )
  }
  NextMethod()
}

# For step() and drop1().
#' @export
extractAIC.spacelag_fit <- function(fit, scale, k = 2, ...) {
  if (identical(fit$model$method, "reml")) {
    abort("REML likelihoods with different means cannot be compared. Refit by ML.")
  }
  c(fit$n_parameters, stats::AIC(fit, k = k))
}

check_comparable <- function(first, second) {
  check_nested_forms(first, second)
  if (nobs(first) != nobs(second)) {
    abort(
      "The fits use different observations (", big(nobs(first)), " and ", big(nobs(second)),
      "), so their likelihoods cannot be compared.",
      if (inherits(first, "gstar_fit")) " select_order() compares time orders on a common sample."
    )
  }
  first <- family_of(first)$likelihood_basis(first)
  second <- family_of(second)$likelihood_basis(second)
  # The first aspect is the data. An lm has few of the others, and is nested whatever they are.
  for (aspect in union(names(first)[1], intersect(names(first), names(second)))) {
    if (
      !isTRUE(all.equal(
        first[[aspect]], second[[aspect]], check.attributes = FALSE, tolerance = 1e-12
      ))
    ) {
      abort("The fits differ in their ", aspect, ", so their likelihoods cannot be compared.")
    }
  }
}

# The error model is a special case of the lag model with Durbin terms, and of no other.
check_nested_forms <- function(first, second) {
  fits <- list(first, second)
  lag <- Filter(function(fit) inherits(fit, "slm_fit"), fits)
  error <- Filter(function(fit) inherits(fit, "sem_fit"), fits)
  if (
    length(lag) == 1 &&
      length(error) == 1 &&
      (length(lag[[1]]$data$recipe$durbin) == 0 || length(error[[1]]$data$recipe$durbin) > 0)
  ) {
    abort("These lag and error models are not nested. Compare them by AIC().")
  }
}

likelihood_ratio_table <- function(likelihoods, labels) {
  size <- vapply(likelihoods, attr, 0, "df")
  log_lik <- vapply(likelihoods, as.numeric, 0)
  df <- c(NA, diff(size))
  statistic <- c(NA, 2 * diff(log_lik)) * sign(df)
  if (any(df == 0, na.rm = TRUE)) {
    abort("Fits with the same number of parameters are not nested. Compare them by AIC().")
  }
  if (any(statistic < -1e-6, na.rm = TRUE)) {
    warn("A larger model has the lower likelihood, so these fits are not nested.")
  }
  table <- data.frame(
    Parameters = size,
    AIC = 2 * (size - log_lik),
    logLik = log_lik,
    Df = abs(df),
    Chisq = statistic,
    `Pr(>Chisq)` = stats::pchisq(statistic, abs(df), lower.tail = FALSE),
    check.names = FALSE
  )
  as_anova(table, c("Likelihood-ratio tests\n", paste0("Model ", seq_along(labels), ": ", labels)))
}

as_anova <- function(table, heading) {
  structure(table, heading = heading, class = c("anova", "data.frame"))
}
