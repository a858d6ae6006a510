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
  # A link is known by the responses at its ends, so that the rows may be in any order.
  y <- fit$data$y
  W <- fit$data$W
  links <- data.frame(from = y[W@i + 1L], to = rep(y, diff(W@p)), weight = W@x)
  list(response = sort(y), weights = as.list(links[do.call(order, links), ]))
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

#' @export
mean_structure.slm_fit <- function(fit) {
  data <- fit$data
  list(y = stats::setNames(data$y, rownames(data$frame)), x = data$x, offset = data$offset)
}

# The error model is the lag model with the lags of all its terms, under a restriction.
#' @export
contains.slm_fit <- function(fit, other) {
  smaller <- mean_structure(other)
  forms <- c(fit$spec$form, if (!inherits(other, "lm")) other$spec$form)
  if (identical(forms, c("lag", "error"))) {
    smaller$x <- cbind(smaller$x, as.matrix(other$data$W %*% cbind(smaller$x, smaller$offset)))
  }
  !identical(forms, c("error", "lag")) && spans(mean_structure(fit), smaller)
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
mean_structure.sem_fit <- mean_structure.slm_fit
#' @export
contains.sem_fit <- contains.slm_fit
#' @export
bootstrap_job.sem_fit <- bootstrap_job.slm_fit
#' @export
upgrade_format_1.sem_fit <- upgrade_format_1.slm_fit

# nolint end
