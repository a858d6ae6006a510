# Wald tests of the terms of a field's mean.

# Other estimators overrate the precision of a mean with many terms.
fit_for_terms <- function(fit) {
  if (fit$spec$border == "stationary" && fit$spec$method == "ml") {
    fit$spec$method <- "reml"
    return(estimate_qar(fit$spec, fit$data, fit$call))
  }
  if (fit$spec$method != "reml" && length(fit$data$terms) > fit$estimate$nobs / 10) {
    warn("With so many terms for the plots, these tests reject too often. Use `method = \"reml\"`.")
  }
  fit
}

# Each term's share of the Wald statistic, given the terms before it.
wald_anova <- function(fit) {
  fit <- fit_for_terms(fit)
  beta <- qar_beta(fit)
  kept <- which(!is.na(beta))
  if (length(kept) == 0) {
    abort(
      "The mean is known, so it has no terms to test. Give anova() a second fit to compare with."
    )
  }
  at <- length(fit$coefficients) - length(beta) + kept
  std_errors <- fit$estimate$std_errors[at]
  if (anyNA(std_errors)) {
    abort("This fit has no standard errors, so its terms cannot be tested.")
  }
  precision <- chol2inv(chol(stats::cov2cor(fit$estimate$covariance[at, at, drop = FALSE])))
  shares <- drop(chol(precision) %*% (beta[kept] / std_errors))^2
  term <- (fit$data$assign %||% 0)[kept]
  df <- drop(rowsum(rep(1, length(term)), term))
  residual_df <- fit$estimate$nobs - length(kept)
  statistic <- drop(rowsum(shares, term)) / df
  table <- data.frame(
    Df = df,
    Den.Df = residual_df,
    `F value` = statistic,
    `Pr(>F)` = stats::pf(statistic, df, residual_df, lower.tail = FALSE),
    row.names = c("(Intercept)", attr(fit$data$recipe$terms, "term.labels"))[unique(term) + 1],
    check.names = FALSE
  )
  as_anova(table, c("Wald tests of the terms of the mean, added in order", paste0(fit$title, "\n")))
}
