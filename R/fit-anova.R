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

check_comparable <- function(first, second) {
  if (nobs(first) != nobs(second)) {
    abort(
      "The fits use different observations (", big(nobs(first)), " and ", big(nobs(second)),
      "), so their likelihoods cannot be compared.",
      if (inherits(first, "gstar_fit")) " select_order() compares time orders on a common sample."
    )
  }
  first <- family_of(first)$likelihood_basis(first)
  second <- family_of(second)$likelihood_basis(second)
  # A model with no spatial term is nested in one with any weights.
  if (length(first$weights) == 0 || length(second$weights) == 0) {
    first$weights <- NULL
  }
  for (aspect in names(first)) {
    if (
      !isTRUE(all.equal(
        first[[aspect]], second[[aspect]], check.attributes = FALSE, tolerance = 1e-12
      ))
    ) {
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
