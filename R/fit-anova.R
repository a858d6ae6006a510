#' @rdname spacelag_fit
#' @export
anova.spacelag_fit <- function(object, ...) {
  object <- current_fit(object)
  if (...length() == 0) {
    return(single_anova(object))
  }
  others <- lapply(list(...), function(fit) as_comparable(fit))
  lapply(others, check_comparable, first = object)
  fits <- c(list(object), others)
  labels <- vapply(fits, function(fit) short_label(fit$call), "")
  likelihood_ratio_table(lapply(fits, logLik), labels)
}

# Besides fits, lrtest() takes formulas and the names or numbers of terms to drop.
#' @exportS3Method lmtest::lrtest
lrtest.spacelag_fit <- function(object, ...) { # nolint: object_name_linter.
  object <- current_fit(object)
  others <- Filter(is.list, list(...))
  for (other in others) {
    check_comparable(object, as_comparable(other))
  }
  if (length(others) == 0) {
    check_terms_testable(object)
  }
  NextMethod()
}

# For step() and drop1().
#' @export
extractAIC.spacelag_fit <- function(fit, scale, k = 2, ...) {
  fit <- current_fit(fit)
  check_terms_testable(fit)
  c(fit$estimate$n_parameters, stats::AIC(fit, k = k))
}

check_same_observations <- function(first, second, advice = NULL) {
  if (nobs(first) != nobs(second)) {
    abort(
      "The fits use different observations (", big(nobs(first)), " and ", big(nobs(second)),
      "), so their likelihoods cannot be compared.", advice
    )
  }
}

check_comparable <- function(first, second) {
  check_nested(first, second)
  check_same_observations(first, second)
  first <- likelihood_basis(first)
  second <- likelihood_basis(second)
  # The first aspect is the data. An lm has few of the others, and is nested whatever they are.
  for (aspect in union(names(first)[1], intersect(names(first), names(second)))) {
    same <- all.equal(
      first[[aspect]], second[[aspect]], check.attributes = FALSE, tolerance = 1e-12
    )
    if (!isTRUE(same)) {
      abort("The fits differ in their ", aspect, ", so their likelihoods cannot be compared.")
    }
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
