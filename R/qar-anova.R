# Tests of the terms of a field's mean, each given the terms before it.

#' @rdname qar_methods
#' @export
anova.qar_fit <- function(object, ...) {
  object <- current_qar(object)
  table <- NextMethod()
  counts <- vapply(list(object, ...), count_independent_sources, 0)
  if (any(counts != counts[1])) {
    # With a variance at zero, two likelihoods are equal but for rounding.
    table$Chisq[which(abs(table$Chisq) < 1e-6)] <- 0
    attr(table, "heading") <- c(
      attr(table, "heading"),
      "A variance cannot be negative, so these p-values are too large.",
      "Halve the p-value where one variance is all that two fits differ by."
    )
  }
  table
}

count_independent_sources <- function(fit) {
  if (!inherits(fit, "qar_fit")) {
    return(0)
  }
  spec <- current_qar(fit)$spec
  length(spec$random) + spec$nugget
}

# ML overrates the precision of a mean with many terms, so the tests are those of REML.
adjusted_anova <- function(fit) {
  if (fit$spec$method == "ml") {
    fit$spec$method <- "reml"
    fit <- estimate_qar(fit$spec, fit$data, fit$call)
  }
  if (!fit$converged) {
    warn("The fit by REML did not converge, so these tests may not keep their level.")
  }
  tests <- core_qar_mixed_tests(fit)
  terms_table(fit, tests, paste(tests$correction, "F tests"))
}

# Each term's share of the Wald statistic.
wald_anova <- function(fit) {
  if (length(fit$data$terms) > fit$estimate$nobs / 10) {
    warn("With so many terms for the plots, these tests reject too often. Use `method = \"reml\"`.")
  }
  beta <- qar_beta(fit)
  kept <- which(!is.na(beta))
  at <- length(qar_theta(fit)) + kept
  std_errors <- fit$estimate$std_errors[at]
  if (anyNA(std_errors)) {
    abort("This fit has no standard errors, so its terms cannot be tested.")
  }
  precision <- chol2inv(chol(stats::cov2cor(fit$estimate$covariance[at, at, drop = FALSE])))
  shares <- drop(chol(precision) %*% (beta[kept] / std_errors))^2
  term <- (fit$data$assign %||% 0)[kept]
  df <- drop(rowsum(rep(1, length(term)), term))
  tests <- list(
    term = unique(term), df = df, denominator_df = fit$estimate$nobs - length(kept),
    statistic = drop(rowsum(shares, term)) / df
  )
  terms_table(fit, tests, "Wald tests")
}

terms_table <- function(fit, tests, name) {
  tests$denominator_df <- pmax(tests$denominator_df, fewest_df)
  table <- data.frame(
    Df = as.double(tests$df),
    Den.Df = tests$denominator_df,
    `F value` = tests$statistic,
    `Pr(>F)` = stats::pf(tests$statistic, tests$df, tests$denominator_df, lower.tail = FALSE),
    row.names = c("(Intercept)", attr(fit$data$recipe$terms, "term.labels"))[tests$term + 1],
    check.names = FALSE
  )
  heading <- paste(name, "of the terms of the mean, added in order")
  caution <- strwrap(few_df_caution(table$Den.Df, rownames(table)))
  as_anova(table, c(heading, caution, paste0(fit$title, "\n")))
}
