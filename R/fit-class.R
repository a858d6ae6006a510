# The base class of every fit.

# Raise this when stored fields change, and teach check_fit() to migrate the older form.
current_format <- 1L

# `wald_df` is one number or one per coefficient, and Inf for normal tests. `log_lik` is NULL
# for an estimator with no likelihood. `n_parameters` includes the variances.
new_fit <- function(
  class, title, call, coefficients, std_errors, wald_df, sigma, nobs, log_lik, n_parameters, ...
) {
  fields <- list(
    format_version = current_format, title = title, call = call, coefficients = coefficients,
    std_errors = std_errors, wald_df = wald_df, sigma = sigma, nobs = nobs, log_lik = log_lik,
    n_parameters = n_parameters, ...
  )
  structure(fields, class = c(class, "spacelag_fit"))
}

check_fit <- function(fit, class = "spacelag_fit", name = "fit") {
  makers <- c(
    spacelag_fit = "GSTARfit(), QARfit(), SLMfit() or SEMfit()",
    gstar_fit = "GSTARfit()",
    qar_fit = "QARfit()",
    slm_fit = "SLMfit()",
    sem_fit = "SEMfit()"
  )
  if (!inherits(fit, class) || !is.list(fit) || !is_number(fit$format_version)) {
    abort_argument(name, paste("a fit from", paste(makers[class], collapse = " or ")), fit)
  }
  if (fit$format_version > current_format) {
    abort(
      "This fit was saved by a newer spacelag (format ", fit$format_version, "). Please upgrade."
    )
  }
  fit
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

# Arguments such as `type = "robust"` choose other standard errors, at the cost of the full matrix.
with_covariance <- function(fit, ...) {
  if (...length() > 0) {
    fit$std_errors <- sqrt(diag(vcov(fit, ...)))
    fit$title <- paste0(fit$title, ", with ", c(...)[1], " standard errors")
  }
  fit
}

# What the shared methods ask of a family:
# - `details`: lines for the summary, on the data, the model and anything to be wary of;
# - `likelihood_basis`: a named list of what two fits must share to be compared by likelihood;
# - `anova`: the table for one fit alone;
# - `bootstrap_job`: the routine and arguments for run_replicates().
family_of <- function(fit) {
  hooks <- function(details, likelihood_basis, anova, bootstrap_job) as.list(environment())
  if (inherits(fit, "gstar_fit")) {
    hooks(gstar_details, gstar_likelihood_basis, gstar_anova, gstar_bootstrap_job)
  } else if (inherits(fit, "qar_fit")) {
    hooks(qar_details, qar_likelihood_basis, qar_anova, qar_bootstrap_job)
  } else if (inherits(fit, "lm")) {
    list(likelihood_basis = lm_likelihood_basis)
  } else {
    hooks(
      regression_details, regression_likelihood_basis, regression_anova, regression_bootstrap_job
    )
  }
}
