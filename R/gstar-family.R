# What the shared code asks of space-time fits. See fit-generics.R.
# nolint start: object_name_linter, object_length_linter.

#' @export
fit_details.gstar_fit <- function(fit) {
  spec <- fit$spec
  times <- gstar_times(fit)
  span <- if (!is.null(fit$data$times)) {
    paste0(", ", paste(time_labels(range(times), fit$data$calendar), collapse = " to "))
  }
  lost <- (length(times) - gstar_memory(spec)) * length(spec$sites) - fit$estimate$nobs
  times_per_site <- max(fit$estimate$used) / length(spec$sites)
  radius <- gstar_radius_or_bound(spec, fit$estimate$by_site)
  c(
    paste0(
      "Data: ", counted(length(spec$sites), "site"), " at ", counted(length(times), "time"), span
    ),
    paste0(
      if (length(spec$weights) > 1) {
        paste("Weights of order", seq_along(spec$weights))
      } else {
        "Weights"
      },
      ": ",
      vapply(spec$weights, describe_weights, ""),
      recycle0 = TRUE
    ),
    if (spec$d + spec$D > 0) {
      paste0(
        "Differencing: d = ", spec$d,
        if (spec$D > 0) paste0(", D = ", spec$D, " with period ", spec$period)
      )
    },
    if (spec$method == "sur" && times_per_site < sur_times_per_site) {
      "With so few times per site, SUR's standard errors are too small. See bootstrap_fit()."
    },
    if (lost > 0) paste("Missing values cost", counted(lost, "observation")),
    if (radius >= 1) {
      paste0(
        "The estimate is not stationary (radius ", signif(radius, 4), "). Consider differencing."
      )
    }
  )
}

#' @export
likelihood_basis.gstar_fit <- function(fit) {
  basis <- list(
    `data or differencing` = list(as.vector(fit$data$z), fit$spec$difference),
    `missing values` = fit$estimate$used
  )
  links <- lapply(fit$spec$weights, function(W) list(W@i, W@p, W@x))
  names(links) <- sprintf("weights of order %d", seq_along(links))
  advice <- " select_order() compares time orders on a common sample."
  structure(c(basis, list(centring = fit$spec$center), links), advice = advice)
}

#' @export
single_anova.gstar_fit <- function(fit) {
  abort("anova() needs a second fit to compare with, such as update(fit, pooled = TRUE).")
}

#' @export
contains.gstar_fit <- function(fit, other) {
  has_regressor <- function(x) any(vapply(fit$data$xreg, identical, NA, x))
  all(gstar_terms(other$spec) %in% gstar_terms(fit$spec)) &&
    all(vapply(other$data$xreg, has_regressor, NA)) &&
    fit$spec$pooled <= other$spec$pooled &&
    (fit$spec$method == "sur" || other$spec$method == "ols")
}

#' @export
coefficients_by_site.gstar_fit <- function(fit) {
  if (!fit$spec$pooled) fit$estimate$by_site
}

#' @export
fit_radius.gstar_fit <- function(fit) {
  found <- core_gstar_radius(fit$spec, fit$estimate$by_site)
  if (!found$converged) {
    warn("The largest eigenvalues are too close to separate, so the radius is approximate.")
  }
  found$radius
}

#' @export
bootstrap_job.gstar_fit <- function(fit, type, block) {
  rows <- nrow(fit$data$z) - gstar_memory(fit$spec)
  block <- if (type == "block") {
    check_count(block %||% max(1, round(rows^(1 / 3))), 1, max(1, rows %/% 2), "block")
  }
  parts <- fit[c("spec", "data", "estimate")]
  list(run = core_gstar_bootstrap, args = c(parts, list(scheme = type, block = block)))
}

#' @export
study_parts.gstar_fit <- function(fit) {
  options <- setdiff(names(formals(gstar_spec)), c("sites", "n_sites", "calendar"))
  list(design = gstar_design, study = gstar_study, options = c(options, "tests"))
}

#' @export
upgrade_format_1.gstar_fit <- function(fit) {
  data <- c("z", "xreg", "times", "calendar")
  regroup_format_1(
    fit, fit$model, unclass(fit)[data], c("by_site", "used", "site_df", "residuals"),
    moved = c("model", data)
  )
}

# nolint end
