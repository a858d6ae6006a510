# The one source of standard errors, tests and intervals. A family states its sampling_law(), and
# every method and every other package's table asks the functions here.

# How the estimates vary from sample to sample. It covers the coefficients that are not aliased.
# `reference(L, joint)` gives list(scale, df): Wald's statistic for the rows of L, divided by their
# number and multiplied by `scale`, is F with `df` in its denominator. Unless `joint`, it gives a
# pair for each row. With a `basis`, the covariance is that of solve(basis, estimates), which a
# covariate with a large offset does not make nearly singular.
new_law <- function(fit, covariance) {
  list(
    estimates = coef(fit, complete = FALSE), covariance = covariance,
    reference = fewest_df_reference(fit), basis = NULL
  )
}

# A combination gets the fewest degrees of freedom of the coefficients that it involves.
fewest_df_reference <- function(fit) {
  df <- rep_len(fit$estimate$wald_df, length(fit$coefficients))[!is.na(fit$coefficients)]
  fewest <- function(weights) min(df[which(weights != 0)], max(df))
  function(L, joint) {
    list(scale = 1, df = if (joint) fewest(colSums(abs(L))) else apply(L, 1, fewest))
  }
}

# The covariance of the combinations in the rows of L if `joint`, and otherwise its diagonal. An
# estimate on a bound has no standard error, and nor has a combination that involves it.
contrast_covariance <- function(law, L, joint = TRUE) {
  if (!is.null(law$basis)) {
    L <- Matrix::as.matrix(L %*% law$basis)
  }
  # An impact involves three coefficients, of what may be thousands.
  used <- which(colSums(L != 0 | is.na(L)) > 0)
  L <- L[, used, drop = FALSE]
  covariance <- law$covariance[used, used, drop = FALSE]
  is_unknown <- rowSums(L[, is.na(diag(covariance)), drop = FALSE] != 0) > 0
  half <- L %*% replace(covariance, is.na(covariance), 0)
  half[which(is_unknown), ] <- NA
  L[which(is_unknown), ] <- NA
  if (joint) tcrossprod(half, L) else pmax(rowSums(half * L), 0)
}

contrast_errors <- function(law, L) {
  unname(sqrt(contrast_covariance(law, L, joint = FALSE)))
}

# The test that L times the coefficients is zero, or that its estimate `values` is.
test_contrasts <- function(law, L, values = L %*% law$estimates) {
  covariance <- contrast_covariance(law, L)
  if (anyNA(covariance)) {
    abort("This test involves an estimate that has no standard error.")
  }
  units <- sqrt(diag(covariance))
  if (any(units == 0)) {
    abort("A constraint to test involves no coefficient that varies.")
  }
  root <- explain_failure(
    chol(covariance / tcrossprod(units)), "The constraints to test are not independent"
  )
  wald <- sum(backsolve(root, values / units, transpose = TRUE)^2)
  reference <- law$reference(L, joint = TRUE)
  statistic <- reference$scale * wald / nrow(L)
  list(
    wald = wald, df = nrow(L), statistic = statistic, denominator_df = reference$df,
    p_value = stats::pf(statistic, nrow(L), reference$df, lower.tail = FALSE)
  )
}

# Each coefficient alone needs only its stored error and degrees of freedom, which are the law's.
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

wald_interval <- function(estimates, std_errors, df, level) {
  margin <- stats::qt((1 + level) / 2, df) * std_errors
  cbind(estimates - margin, estimates + margin)
}

label_interval <- function(interval, terms, level, parm) {
  percent <- format(50 * (1 + c(-level, level)), trim = TRUE, digits = 3, scientific = FALSE)
  dimnames(interval) <- list(terms, paste(percent, "%"))
  if (is.null(parm)) interval else interval[check_selection(parm, terms), , drop = FALSE]
}
