# What the shared code asks of lattice fits. See fit-generics.R.
# nolint start: object_name_linter, object_length_linter.

#' @export
fit_details.qar_fit <- function(fit) {
  c(
    describe_grids(fit),
    if (!is.null(fit$spec$mu)) paste("Known mean:", format(fit$spec$mu)),
    if (fit$skipped > 0) paste("Skipped", counted(fit$skipped, "cell"), "with a missing neighbour"),
    if (fit$estimate$gross_errors > 0) {
      paste(
        "Gross errors spoil", counted(fit$estimate$gross_errors, "residual"),
        "that the error variance leaves out"
      )
    },
    describe_spatial_gain(fit),
    describe_variances(fit),
    describe_adjustment(fit),
    fit_cautions(fit),
    if (!fit$converged) "The fit did not converge."
  )
}

#' @export
fit_cautions.qar_fit <- function(fit) {
  radius <- fit_radius(fit)
  c(
    if (radius >= 1) paste0("The estimate is not stationary (radius ", signif(radius, 4), ")."),
    stray_mean_caution(fit), many_terms_caution(fit), boundary_notes(fit), describe_qar_rival(fit),
    adjustment_caution(fit), few_df_caution(fit$estimate$wald_df, names(fit$coefficients)),
    unreplicated_caution(fit), outlier_caution(fit)
  )
}

#' @export
likelihood_basis.qar_fit <- function(fit) {
  is_reml <- fit$spec$method == "reml"
  list(
    response = sort(fit$data$y + fit$data$known),
    border = fit$spec$border,
    `method (ML or REML)` = is_reml,
    # The restricted likelihood also changes with a covariate's units and a factor's contrasts.
    `mean terms, which REML does not allow (refit by ML)` = if (is_reml) {
      list(
        sort(as.character(fit$data$terms)), sort(Matrix::colSums(observed_design(fit$data)^2)),
        sort(fit$data$y)
      )
    }
  )
}

#' @export
mean_structure.qar_fit <- function(fit) {
  field <- fit$data
  cells <- field$cells %||% seq_along(field$y)
  y <- stats::setNames((field$y + field$known)[cells], rownames(field$plots))
  cells <- cells[!is.na(y)]
  x <- field$x %||% matrix(1, length(field$y), length(field$terms))
  offset <- rep_len(field$known, length(field$y))
  list(y = y[!is.na(y)], x = as_dense(x[cells, , drop = FALSE]), offset = offset[cells])
}

#' @export
contains.qar_fit <- function(fit, other) {
  if (inherits(other, "lm")) {
    return(spans(mean_structure(fit), mean_structure(other)))
  }
  mean <- c("y", "x", "known", "terms")
  contains_lags(fit$spec, other$spec) && contains_mixed_parts(fit, other) && (
    identical(fit$data[mean], other$data[mean]) || spans(mean_structure(fit), mean_structure(other))
  )
}

#' @export
single_anova.qar_fit <- function(fit) {
  if (length(fit$data$terms) == 0 || all(is.na(qar_beta(fit)))) {
    abort(
      "The mean is known, so it has no terms to test. Give anova() a second fit to compare with."
    )
  }
  terms_anova(fit)
}

#' @export
sampling_law.qar_fit <- function(fit, covariance = NULL) {
  if (awaits_adjustment(fit)) {
    warn(adjustment_caution(fit))
  }
  qar_law(fit, covariance)
}

#' @export
observation_variance.qar_fit <- function(fit, about = c("error", "mean")) {
  if (check_choice(about) == "mean") {
    return(plot_variance(fit))
  }
  fit$estimate$sigma^2 + sum(field_shares(fit) * nugget_variances(fit))
}

# A doubly geometric field has an a11 that is not zero.
#' @export
only_drops.qar_fit <- function(fit, other) {
  (other$spec$model != "dg" || fit$spec$model == "dg") && contains(fit, other) &&
    contains_mixed_parts(other, fit)
}

#' @export
check_terms_testable.qar_fit <- function(fit) {
  if (fit$spec$method == "reml") {
    abort(
      "REML likelihoods with different means cannot be compared. Use anova(fit), or refit by ML."
    )
  }
}

#' @export
fit_radius.qar_fit <- function(fit) {
  max(vapply(field_alphas(fit), qar_radius, 0))
}

#' @export
bootstrap_job.qar_fit <- function(fit, type, block) {
  if (type == "block") {
    check_blocks_suit(fit)
    block <- block_sides(block, dim(fit$data$y))
  }
  if (is_sparse(fit$spec)) {
    arguments <- list(fields = qar_mixed_fields(fit), scheme = type)
    return(list(run = core_qar_mixed_bootstrap, args = arguments))
  }
  list(run = core_qar_bootstrap, args = list(fit = portable(fit), scheme = type, block = block))
}

check_blocks_suit <- function(fit) {
  if (any(fit$data$terms != "(Intercept)")) {
    abort(
      "Blocks would break up the layout of the covariates. ",
      "Use `type = \"residual\"` for this fit."
    )
  }
  if (is_mixed(fit$spec, fit$data)) {
    abort(
      "The likelihood of ", mixed_kinds, " is no sum over blocks. ",
      "Use `type = \"residual\"` for this fit."
    )
  }
  if (fit$spec$border == "stationary" && anyNA(fit$data$y)) {
    abort(
      "The exact likelihood with empty plots is no sum over blocks. ",
      "Use `type = \"residual\"`, or `method = \"ls\"`."
    )
  }
}

block_sides <- function(block, size) {
  block <- check_counts(block %||% pmin(round(size^(1 / 3)), size %/% 2), 1, max(size), "block")
  if (length(block) > 2 || any(block > pmax(1, size %/% 2))) {
    abort_argument("block", "one or two sides, each at most half the grid's", block)
  }
  rep_len(block, 2)
}

#' @export
study_parts.qar_fit <- function(fit) {
  options <- c(names(formals(qar_spec)), "tests", "window")
  list(design = qar_design, study = qar_study, options = options)
}

#' @export
upgrade_format_1.qar_fit <- function(fit) {
  field <- fit$field
  names(field)[names(field) == "data"] <- "plots"
  regroup_format_1(
    fit, fit$model, field, c("gross_errors", "covariance", "residuals"), moved = c("model", "field")
  )
}

# Up to format 2, a robust fit always iterated its mean.
#' @export
upgrade_format_2.qar_fit <- function(fit) {
  iterate <- fit$spec$method %in% robust_methods && is.null(fit$spec$mu)
  fit$spec[c("iterate", names(no_mixed_parts))] <- c(list(iterate), no_mixed_parts)
  fit$data[c("grids", "random")] <- list(whole_grid(fit$data$y, fit$data$axes), list())
  fit$data$axes <- NULL
  fit$estimate["mixed"] <- list(NULL)
  fit
}

# Only the sparse engine stored its `mixed` part. A saved fit keeps the errors that it had.
#' @export
upgrade_format_3.qar_fit <- function(fit) {
  fit$spec$engine <- if (is.null(fit$estimate$mixed)) "dense" else "sparse"
  fit$estimate[c("rival", "adjustment")] <- list(NULL)
  fit
}

# nolint end
