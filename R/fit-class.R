# The base class of every fit.

# A fit keeps three things apart: `spec` is what was asked for, `data` what it was fitted to, and
# `estimate` what was found. The documented fields stand beside them, and come in `...`.
new_fit <- function(class, title, call, coefficients, spec, data, estimate, converged = TRUE, ...) {
  fields <- list(
    format_version = current_format, title = title, call = call, coefficients = coefficients,
    converged = converged, ..., spec = spec, data = data, estimate = estimate
  )
  structure(fields, class = c(class, "spacelag_fit"))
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

# Names a covariance matrix, and blanks the rows and columns of aliased coefficients.
label_covariance <- function(covariance, coefficients) {
  aliased <- is.na(coefficients)
  covariance[aliased, ] <- NA
  covariance[, aliased] <- NA
  dimnames(covariance) <- list(names(coefficients), names(coefficients))
  covariance
}

# As for lm(), `complete = FALSE` leaves the aliased coefficients out.
complete_covariance <- function(covariance, fit, complete) {
  kept <- check_flag(complete) | !is.na(fit$coefficients)
  if (all(kept)) covariance else covariance[kept, kept, drop = FALSE]
}

# Arguments such as `type = "robust"` choose other standard errors, at the cost of the full matrix.
with_covariance <- function(fit, ...) {
  if ("complete" %in% ...names()) {
    abort("`complete` is an argument of vcov() and coef() alone.")
  }
  if (...length() > 0) {
    fit$estimate$std_errors <- sqrt(diag(vcov(fit, ..., complete = TRUE)))
    type <- list(...)[["type"]] %||% ..1
    fit$title <- paste0(fit$title, ", with ", type, " standard errors")
  }
  fit
}
