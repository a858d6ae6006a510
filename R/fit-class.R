# The base class of every fit.

# A fit keeps three things apart: `spec` is what was asked for, `data` what it was fitted to, and
# `estimate` what was found. The documented fields stand beside them, and come in `...`.
new_fit <- function(class, title, call, coefficients, spec, data, estimate, converged = TRUE, ...) {
  fields <- list(
    format_version = current_format, title = title, call = call, coefficients = coefficients,
    converged = converged, ..., spec = spec, data = data, estimate = estimate
  )
  with_parent_class(structure(fields, class = c(class, "spacelag_fit")))
}

# `wald_df` is one number or one per coefficient, and Inf for normal tests. `log_lik` is NULL
# for an estimator with no likelihood. `n_parameters` includes the variances. A family adds its own.
new_estimate <- function(std_errors, wald_df, sigma, nobs, log_lik, n_parameters, ...) {
  list(
    std_errors = std_errors, wald_df = wald_df, sigma = sigma, nobs = nobs, log_lik = log_lik,
    n_parameters = n_parameters, ...
  )
}

warn_aliased <- function(coefficients) {
  aliased <- names(coefficients)[is.na(coefficients)]
  if (length(aliased) > 0) {
    warn(
      "These coefficients are NA, as their columns are constant or aliased with others: ",
      listing(aliased), "."
    )
  }
}

# Is a second maximum of the likelihood within the 95% region for two parameters?
is_close <- function(rival) {
  isTRUE(2 * rival$fall < stats::qchisq(0.95, 2))
}
