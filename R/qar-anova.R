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
  fit <- current_qar(fit)
  length(fit$spec$random) + count_nuggets(fit$spec, fit$data)
}

terms_anova <- function(fit) {
  if (can_adjust(fit) && is.null(fit$estimate$adjustment)) {
    fit <- with_adjusted_errors(fit)
  }
  warn_of_level(fit)
  law <- sampling_law(fit)
  if (anyNA(law$plain)) {
    abort("This fit has no standard errors, so its terms cannot be tested.")
  }
  L <- on_fixed_terms(sequential_contrasts(law), length(qar_theta(fit)))
  terms <- c("(Intercept)", attr(fit$data$recipe$terms, "term.labels"))
  term <- terms[(fit$data$assign %||% 0)[!is.na(qar_beta(fit))] + 1]
  tests <- vapply(unique(term), function(name) {
    found <- test_contrasts(law, L[term == name, , drop = FALSE])
    c(Df = found$df, Den.Df = found$denominator_df, `F value` = found$statistic,
      `Pr(>F)` = found$p_value)
  }, numeric(4))
  table <- as.data.frame(t(tests))
  name <- if (isTRUE(fit$estimate$adjustment$is_made)) "Kenward-Roger F tests" else "Wald tests"
  heading <- paste(name, "of the terms of the mean, added in order")
  caution <- strwrap(few_df_caution(table$Den.Df, rownames(table)))
  as_anova(table, c(heading, caution, paste0(fit$title, "\n")))
}

warn_of_level <- function(fit) {
  if (fit$spec$border == "stationary") {
    if (!(fit$estimate$adjustment$converged %||% fit$converged)) {
      warn("The search did not converge, so these tests may not keep their level.")
    }
  } else if (length(fit$data$terms) > fit$estimate$nobs / 10) {
    warn("With so many terms for the plots, these tests reject too often. Use `method = \"reml\"`.")
  }
}

# A row for each fixed coefficient, which measures what it adds to those before it. The rows are
# independent, and each involves only its own coefficient and later ones.
sequential_contrasts <- function(law) {
  backwards <- rev(seq_len(nrow(law$plain)))
  root <- explain_failure(
    chol(law$plain[backwards, backwards, drop = FALSE]),
    "The terms are too nearly aliased to be tested. Centre any covariate with a large offset"
  )
  root <- t(root)[backwards, backwards, drop = FALSE]
  rows <- backsolve(root, diag(length(backwards)))
  if (is.null(law$to_beta)) rows else t(backsolve(law$to_beta, t(rows), transpose = TRUE))
}
