# What the shared code asks of lattice fits. See fit-generics.R.
# nolint start: object_name_linter, object_length_linter.

#' @export
fit_details.qar_fit <- function(fit) {
  y <- fit$data$y
  border <- c(
    stationary = "stationary", zero = "at the mean outside the grid", condition = "conditioned on"
  )
  c(
    paste0(
      "Grid: ", nrow(y), " x ", ncol(y),
      if (anyNA(y)) paste(" with", counted(sum(is.na(y)), "empty cell")), "; border ",
      border[[fit$spec$border]]
    ),
    if (!is.null(fit$spec$mu)) paste("Known mean:", format(fit$spec$mu)),
    if (fit$skipped > 0) paste("Skipped", counted(fit$skipped, "cell"), "with a missing neighbour"),
    if (fit$estimate$gross_errors > 0) {
      paste(
        "Gross errors spoil", counted(fit$estimate$gross_errors, "residual"),
        "that the error variance leaves out"
      )
    },
    if (fit$spec$border == "stationary") {
      paste("Variance of the field:", signif(sigma(fit)^2 / first_order_delta(fit$alpha), 4))
    },
    fit_cautions(fit),
    if (!fit$converged) "The fit did not converge."
  )
}

#' @export
fit_cautions.qar_fit <- function(fit) {
  radius <- qar_radius(fit$alpha)
  if (radius >= 1) paste0("The estimate is not stationary (radius ", signif(radius, 4), ").")
}

#' @export
likelihood_basis.qar_fit <- function(fit) {
  is_reml <- fit$spec$method == "reml"
  list(
    response = sort(fit$data$y + fit$data$known),
    border = fit$spec$border,
    `method (ML or REML)` = is_reml,
    `mean terms, which REML does not allow (refit by ML)` = if (is_reml) {
      sort(as.character(fit$data$terms))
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
  list(y = y[!is.na(y)], x = x[cells, , drop = FALSE], offset = offset[cells])
}

#' @export
contains.qar_fit <- function(fit, other) {
  has_lags <- inherits(other, "lm") || all(lag_names(other$spec) %in% lag_names(fit$spec)) && (
    fit$spec$model %in% c("full", other$spec$model) ||
      fit$spec$model == "nn" && other$spec$model == "nn_equal"
  )
  has_lags && spans(mean_structure(fit), mean_structure(other))
}

#' @export
single_anova.qar_fit <- function(fit) {
  wald_anova(fit)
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
  qar_radius(fit$alpha)
}

#' @export
bootstrap_job.qar_fit <- function(fit, type, block) {
  size <- dim(fit$data$y)
  if (type == "block") {
    if (any(fit$data$terms != "(Intercept)")) {
      abort(
        "Blocks would break up the layout of the covariates. ",
        "Use `type = \"residual\"` for this fit."
      )
    }
    if (fit$spec$border == "stationary" && anyNA(fit$data$y)) {
      abort(
        "The exact likelihood with empty plots is no sum over blocks. ",
        "Use `type = \"residual\"`, or `method = \"ls\"`."
      )
    }
    block <- check_counts(block %||% pmin(round(size^(1 / 3)), size %/% 2), 1, max(size), "block")
    if (length(block) > 2 || any(block > pmax(1, size %/% 2))) {
      abort_argument("block", "one or two sides, each at most half the grid's", block)
    }
    block <- rep_len(block, 2)
  }
  list(run = core_qar_bootstrap, args = list(fit = portable(fit), scheme = type, block = block))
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

# nolint end
