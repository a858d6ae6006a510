# What the shared code asks of spatial regressions. See fit-generics.R.
# nolint start: object_name_linter, object_length_linter.

#' @export
fit_details.slm_fit <- function(fit) {
  c(
    paste("Weights:", describe_weights(fit$data$W)),
    if (length(fit$na.action) > 0) {
      paste("Dropped for missing values:", counted(length(fit$na.action), "row"))
    },
    regression_problems(fit)
  )
}

#' @export
likelihood_basis.slm_fit <- function(fit) {
  list(response = sort(fit$data$y), weights = sort(fit$data$W@x))
}

#' @export
single_anova.slm_fit <- function(fit) {
  full <- logLik(fit)
  plain <- core_regression_profile(fit$spec, fit$data, 0)
  likelihoods <- list(structure(plain, df = fit$estimate$n_parameters - 1), full)
  likelihood_ratio_table(
    likelihoods, c(paste("the same with", names(fit$coefficients)[1], "= 0"), short_label(fit$call))
  )
}

# The error model is a special case of the lag model with Durbin terms, and of no other.
#' @export
check_nested.slm_fit <- function(fit, other) {
  fits <- list(fit, other)
  lag <- Filter(function(fit) inherits(fit, "slm_fit"), fits)
  error <- Filter(function(fit) inherits(fit, "sem_fit"), fits)
  has_durbin <- function(fit) length(fit$data$recipe$durbin) > 0
  if (length(lag) == 1 && length(error) == 1 && (!has_durbin(lag[[1]]) || has_durbin(error[[1]]))) {
    abort("These lag and error models are not nested. Compare them by AIC().")
  }
}

#' @export
bootstrap_job.slm_fit <- function(fit, type, block) {
  if (type == "block") {
    abort(
      "Sites linked by `W` have no order to cut into blocks. ",
      "Use `type = \"residual\"`, or \"wild\" for unequal variances."
    )
  }
  args <- list(
    spec = fit$spec, data = fit$data[c("W", "x", "offset")], process = regression_process(fit),
    residuals = fit$estimate$residuals, scheme = type
  )
  list(run = core_regression_bootstrap, args = args)
}

#' @export
study_parts.slm_fit <- function(fit) {
  list(design = slm_design, study = slm_study, options = "method")
}

# Format 1 fused the form and the method in one name, such as "lag_gs2sls".
#' @export
upgrade_format_1.slm_fit <- function(fit) {
  fused <- strsplit(fit$estimator, "_", fixed = TRUE)[[1]]
  regroup_format_1(
    fit, regression_spec(fused[1], fused[2]), fit$data,
    c("out_of_range", "covariance", "residuals"), moved = "estimator"
  )
}

# The error model needs nothing of its own.

#' @export
fit_details.sem_fit <- fit_details.slm_fit
#' @export
likelihood_basis.sem_fit <- likelihood_basis.slm_fit
#' @export
single_anova.sem_fit <- single_anova.slm_fit
#' @export
check_nested.sem_fit <- check_nested.slm_fit
#' @export
bootstrap_job.sem_fit <- bootstrap_job.slm_fit
#' @export
upgrade_format_1.sem_fit <- upgrade_format_1.slm_fit

# nolint end
