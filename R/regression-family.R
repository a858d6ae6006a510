# What the shared code asks of spatial regressions. See fit-generics.R.
# nolint start: object_name_linter, object_length_linter.

#' @export
with_parent_class.slm_fit <- function(fit) {
  if (inherits(fit, "spacelag_regression")) {
    return(fit)
  }
  structure(fit, class = append(class(fit), "spacelag_regression", length(class(fit)) - 1))
}

#' @export
with_parent_class.sem_fit <- with_parent_class.slm_fit

#' @export
with_parent_class.slx_fit <- with_parent_class.slm_fit

#' @export
count_absorbed.spacelag_regression <- function(fit) {
  c(all = 1, from_likelihood = fit$spec$lee_yu) * count_fixed_effects(fit$spec, fit$data)
}

#' @export
fit_details.spacelag_regression <- function(fit) {
  data <- fit$data
  endogenous <- attr(data$exogenous, "endogenous")
  c(
    paste("Weights:", describe_weights(data$W)),
    if (!is.null(data$M)) paste("Weights of the errors:", describe_weights(data$M)),
    if (!is.null(data$panel)) describe_panel(fit),
    if (!is.null(data$weights)) paste("Case weights:", short_label(data$recipe$case_weights)),
    if (length(endogenous) > 0) {
      outside <- listing(attr(data$exogenous, "outside"))
      paste0("Endogenous: ", listing(endogenous), "; instrumented by ", outside)
    },
    if (length(fit$na.action) > 0) {
      paste("Dropped for missing values:", counted(length(fit$na.action), "row"))
    },
    describe_rival(fit$estimate$rival),
    regression_problems(fit)
  )
}

#' @export
fit_cautions.spacelag_regression <- function(fit) {
  c(regression_problems(fit), if (is_close(fit$estimate$rival)) describe_rival(fit$estimate$rival))
}

#' @export
costly_measures.spacelag_regression <- function(fit) {
  if ("rho" %in% fit$estimate$out_of_range) {
    return(list(pseudo.r.squared = NA_real_))
  }
  both <- cbind(reduced_form(fit, fit$data), fit$data$y)
  moments <- stats::cov.wt(both, fit$weights %||% rep(1, nrow(both)))$cov
  # A constant prediction varies by rounding alone.
  is_constant <- moments[1, 1] <= 1e-26 * mean(both[, 1]^2)
  list(pseudo.r.squared = if (is_constant) 0 else moments[1, 2]^2 / prod(diag(moments)))
}

#' @export
likelihood_basis.spacelag_regression <- function(fit) {
  spec <- fit$spec
  effects <- list(`fixed effects` = if (spec$lee_yu && has_fixed_effects(spec)) spec$effects)
  structure(
    c(response_basis(fit$data$y, fit$weights), effects), always = names(effects),
    remedies = list(`fixed effects` = " Fit them with `lee_yu = FALSE` to test the effects.")
  )
}

# A link is known by the responses at its ends, so that the rows may be in any order.
links_by_response <- function(W, data) {
  y <- rowSums(matrix(take_rows(data$y, data$panel$order), nrow(W)))
  links <- data.frame(from = y[W@i + 1L], to = rep(y, diff(W@p)), weight = W@x)
  as.list(links[do.call(order, links), ])
}

#' @export
single_anova.spacelag_regression <- function(fit) {
  full <- logLik(fit)
  data <- fit$data
  dropped <- spatial_names(fit$spec)
  if (length(dropped) == 0) {
    own <- own_columns(data)
    dropped <- names(which(!is.na(fit$coefficients[setdiff(seq_len(ncol(data$x)), own)])))
    data$x <- data$x[, own, drop = FALSE]
  }
  if (length(dropped) == 0) {
    abort("This fit has no spatial term to test. Give anova() a second fit.")
  }
  plain <- core_regression_fit(replace(fit$spec, "form", "plain"), data, "classical")$log_lik
  plain <- structure(plain, df = attr(full, "df") - length(dropped), nobs = nobs(fit))
  labels <- c(paste("the same with", listing(dropped, 3), "= 0"), short_label(fit$call))
  likelihood_ratio_table(list(plain, full), labels)
}

#' @export
mean_structure.spacelag_regression <- function(fit) {
  data <- fit$data
  list(
    y = stats::setNames(data$y, rownames(data$frame)), x = data$x, offset = data$offset,
    sweep = function(x) sweep_effects(x, fit$spec, data)
  )
}

# The error model is the lag model with the lags of all its terms, under a restriction.
#' @export
contains.spacelag_regression <- function(fit, other) {
  smaller <- mean_structure(other)
  if (inherits(other, "lm")) {
    return(spans(mean_structure(fit), smaller))
  }
  if (other$spec$effects == "random" && fit$spec$effects != "random") {
    return(FALSE)
  }
  # One arbitrary set of effects stands for them all: a mean that can follow it can follow any.
  for (kind in Filter(function(kind) has_effects(other$spec, kind), c("site", "time"))) {
    smaller$x <- cbind(smaller$x, sin(other$data$panel[[kind]]^2))
  }
  maps <- function(one) {
    maps <- list(rho = one$data$W, lambda = one$data$M %||% one$data$W)[spatial_names(one$spec)]
    lapply(maps, links_by_response, one$data)
  }
  own <- maps(fit)
  needed <- maps(other)
  if (identical(names(needed), "lambda") && identical(names(own), "rho")) {
    smaller$x <- cbind(smaller$x, spatial_lag(cbind(smaller$x, smaller$offset), other$data))
    names(needed) <- "rho"
  }
  if (!all(names(needed) %in% names(own))) {
    return(FALSE)
  }
  check_same_aspect(list(list(weights = own[names(needed)]), list(weights = needed)), "weights")
  spans(mean_structure(fit), smaller)
}

#' @export
only_drops.spacelag_regression <- function(fit, other) {
  fit$spec$effects == other$spec$effects && contains(fit, other)
}

#' @export
bootstrap_job.spacelag_regression <- function(fit, type, block) {
  if (type == "block") {
    abort(
      "Sites linked by `W` have no order to cut into blocks. ",
      "Use `type = \"residual\"`, or \"wild\" for unequal variances."
    )
  }
  args <- list(
    spec = fit$spec, data = fit$data[setdiff(names(fit$data), c("frame", "geometry", "recipe"))],
    process = regression_process(fit), residuals = fit$estimate$residuals, scheme = type
  )
  list(run = core_regression_bootstrap, args = args)
}

#' @export
study_parts.slm_fit <- function(fit) {
  list(design = slm_design, study = slm_study, options = "method")
}

# Format 1 fused the form and the method in one name, such as "lag_gs2sls".
#' @export
upgrade_format_1.spacelag_regression <- function(fit) {
  fused <- strsplit(fit$estimator, "_", fixed = TRUE)[[1]]
  regroup_format_1(
    fit, regression_spec(fused[1], fused[2])[c("form", "method")], fit$data,
    c("out_of_range", "covariance", "residuals"), moved = "estimator"
  )
}

# Format 2 had cross-sections with no case weights alone.
#' @export
upgrade_format_2.spacelag_regression <- function(fit) {
  fit$spec[c("effects", "lee_yu")] <- list("none", TRUE)
  fit$estimate["rival"] <- list(NULL)
  fit[c("weights", "effects", "variance_ratio")] <- list(NULL)
  fit
}

# Up to format 3, an estimate on its bound kept its standard error.
#' @export
upgrade_format_3.spacelag_regression <- function(fit) {
  fit$estimate$on_bound <- character()
  fit
}

# nolint end
