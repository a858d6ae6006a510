# How a lattice fit's coefficients are tested, and how much a new plot varies.

# The adjustment holds a square matrix of the fixed terms for each variance and correlation, and a
# column over all the cells for each term. Past these sizes it would cost more than the fit, and it
# changes the error of a difference by well under 1%.
most_adjusted <- c(terms = 1000, cells = 20000)

can_adjust <- function(fit) {
  fit$spec$border == "stationary" && !all(is.na(qar_beta(fit)))
}

# The level of a plain field is adjusted only by anova(), since that takes ten times as long as such
# a fit, and its level is seldom the question.
wants_adjustment <- function(fit) {
  can_adjust(fit) && (
    is_mixed(fit$spec, fit$data) || any(names(which(!is.na(qar_beta(fit)))) != "(Intercept)")
  )
}

# Past this many random effects, adjusting the errors of predictions for the estimated variances and
# correlations would cost several times the fit. With two plots each, it changes them by under 1%.
most_adjusted_effects <- 500

adjusts_predictions <- function(fit) {
  effects <- sum(lengths(lapply(fit$data$random, `[[`, "levels")))
  effects <= most_adjusted_effects && is_adjustable_size(fit)
}

is_adjustable_size <- function(fit) {
  cells <- if (is_nonspatial(fit$spec)) fit$estimate$nobs else length(fit$data$y)
  all(c(length(fixed_places(fit)), cells) <= most_adjusted)
}

# An older release saved it, with errors that take the variances and correlations as known.
awaits_adjustment <- function(fit) {
  wants_adjustment(fit) && is.null(fit$estimate$adjustment)
}

fixed_places <- function(fit) {
  length(qar_theta(fit)) + which(!is.na(qar_beta(fit)))
}

# ML overrates the precision of a mean with many terms, so its errors are those of REML too.
with_adjusted_errors <- function(fit) {
  is_ml <- fit$spec$method == "ml"
  by_reml <- fit
  if (is_ml) {
    by_reml <- estimate_qar(replace(fit$spec, "method", "reml"), fit$data, fit$call)
  }
  at <- fixed_places(fit)
  # A plain field that ran to the edge has no proper covariance to adjust.
  is_made <- is_adjustable_size(fit) && (by_reml$converged || is_mixed(fit$spec, fit$data))
  fit$estimate$adjustment <- list(
    is_made = is_made, converged = by_reml$converged, parameters = qar_parameters(by_reml)
  )
  if (is_made) {
    found <- core_qar_mixed_adjustment(fit, fit$estimate$adjustment$parameters)
    basis <- as_sparse(found$basis)
    covariance <- Matrix::as.matrix(basis %*% Matrix::tcrossprod(found$adjusted, basis))
    with_fixed_errors(fit, covariance, adjusted_reference(found, t(found$basis), joint = FALSE)$df)
  } else if (is_ml) {
    df <- rep_len(by_reml$estimate$wald_df, length(fit$coefficients))
    with_fixed_errors(fit, by_reml$estimate$covariance[at, at, drop = FALSE], df[at])
  } else {
    fit
  }
}

with_fixed_errors <- function(fit, covariance, df) {
  at <- fixed_places(fit)
  estimate <- fit$estimate
  estimate$adjustment$unadjusted <- estimate$covariance[at, at, drop = FALSE]
  estimate$covariance[at, at] <- covariance
  estimate$std_errors[at] <- sqrt(diag(covariance))
  estimate$wald_df <- replace(rep_len(estimate$wald_df, length(fit$coefficients)), at, df)
  replace(fit, "estimate", list(estimate))
}

# `weights` has a column for each constraint, on the trial's basis.
adjusted_reference <- function(adjustment, weights, joint) {
  found <- core_qar_mixed_references(adjustment, weights, joint)
  list(scale = found$scale, df = pmax(found$df, fewest_df))
}

# `plain` is the covariance by which anova() takes each term after those before it.
qar_law <- function(fit, covariance) {
  own <- vcov(fit, complete = FALSE)
  law <- new_law(fit, covariance %||% own)
  lags <- seq_along(qar_theta(fit))
  fixed <- length(lags) + seq_len(nrow(own) - length(lags))
  if (!isTRUE(fit$estimate$adjustment$is_made)) {
    return(c(law, list(plain = own[fixed, fixed, drop = FALSE])))
  }
  found <- core_qar_mixed_adjustment(fit, fit$estimate$adjustment$parameters)
  basis <- as_sparse(found$basis)
  by_fewest_df <- law$reference
  law$reference <- function(L, joint) {
    if (any(L[, lags] != 0) || any(rowSums(L != 0) == 0)) {
      return(by_fewest_df(L, joint))
    }
    adjusted_reference(found, t(Matrix::as.matrix(L[, fixed, drop = FALSE] %*% basis)), joint)
  }
  if (is.null(covariance)) {
    law$covariance[fixed, fixed] <- found$adjusted
    law$basis <- Matrix::bdiag(diag(length(lags)), basis)
  }
  c(law, list(plain = found$plain, to_beta = found$basis))
}

# Weights on the fixed terms that are not aliased, as weights on all the law's coefficients.
on_fixed_terms <- function(weights, lags) {
  cbind(matrix(0, nrow(weights), lags), weights)
}

adjustment_caution <- function(fit) {
  if (awaits_adjustment(fit)) {
    paste(
      "An earlier version saved this fit, and the errors of its fixed terms take the variances and",
      "correlations as known. They may be too small: update(fit) gives the adjusted ones."
    )
  } else if (isFALSE(fit$estimate$adjustment$converged) && fit$converged) {
    paste(
      "The errors of the fixed terms come from a fit by REML that did not converge, and those of",
      "means may be far too large. Try `model = \"dg\"`, or add a trend."
    )
  }
}

describe_adjustment <- function(fit) {
  adjustment <- fit$estimate$adjustment
  by_reml <- if (fit$spec$method == "ml") "from a second fit by REML"
  parts <- c(
    by_reml, if (isTRUE(adjustment$is_made)) "with Kenward and Roger's adjustment",
    if (!is.null(by_reml)) "and tested by t, not z"
  )
  if (!is.null(adjustment) && length(parts) > 0) {
    paste("Errors of the fixed terms:", toString(parts))
  }
}

# About the fixed terms, in a field of its own: its random terms, its field and its nugget. Several
# fields count by their sizes. It is NA unless the field is stationary.
plot_variance <- function(fit) {
  if (!is_sparse(fit$spec)) {
    return(if (fit_radius(fit) < 1 - 1e-12) implied_variance(fit) else NA_real_)
  }
  sum(term_variance(fit, names(fit$spec$random))) +
    sum(field_shares(fit) * (field_variances(fit) + nugget_variances(fit)))
}

# At any order, the variance is that of the errors plus what the lags explain.
implied_variance <- function(fit) {
  lags <- lags_from_names(names(fit$alpha))
  at <- cbind(as.character(lags$down), as.character(lags$across))
  sigma(fit)^2 / (1 - sum(fit$alpha * QARacf(fit$alpha, fit$spec$p)[at]))
}
