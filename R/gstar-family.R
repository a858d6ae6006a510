# What the shared code asks of space-time fits. See fit-generics.R.
# nolint start: object_name_linter, object_length_linter.

#' @export
fit_details.gstar_fit <- function(fit) {
  spec <- fit$spec
  lost <- (nrow(fit$data$z) - gstar_memory(spec)) * length(spec$sites) - nobs(fit)
  times_per_site <- max(fit$estimate$used) / length(spec$sites)
  orders <- if (length(spec$weights) > 1) paste(" of order", seq_along(spec$weights))
  c(
    describe_gstar_data(fit),
    paste0("Weights", orders, ": ", vapply(spec$weights, describe_weights, ""))[seq_along(
      spec$weights
    )],
    describe_adjustments(spec),
    describe_in_words(fit),
    describe_choice(fit),
    describe_blend(fit),
    if (spec$method == "sur" && times_per_site < sur_times_per_site) {
      paste(
        "SUR's standard errors are too small when there are fewer than", sur_times_per_site,
        "times as many times as sites. See bootstrap_fit()."
      )
    },
    if (lost > 0) paste("Missing values cost", counted(lost, "observation")),
    fit_cautions(fit)
  )
}

#' @export
fit_cautions.gstar_fit <- function(fit) {
  c(describe_explosion(fit), describe_edge(fit))
}

#' @export
fit_measures.gstar_fit <- function(fit) {
  errors <- fit$data$z - gstar_fitted(fit)
  z <- replace(fit$data$z, is.na(errors), NA)
  total <- sum((z - rep(colMeans(z, na.rm = TRUE), each = nrow(z)))^2, na.rm = TRUE)
  list(r.squared = 1 - sum(errors^2, na.rm = TRUE) / total)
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
  check_likelihood_ratio(fit$spec, other$spec)
  has_regressor <- function(x) any(vapply(fit$data$xreg, identical, NA, x))
  all(
    has_seasons_of(fit$spec, other$spec),
    identical(fit$spec[c("boxcox", "shift")], other$spec[c("boxcox", "shift")]),
    gstar_terms(other$spec) %in% gstar_terms(fit$spec),
    vapply(other$data$xreg, has_regressor, NA),
    fit$spec$pooled <= other$spec$pooled,
    fit$spec$method == "sur" | other$spec$method == "ols"
  )
}

# The means of a cycle hold those of any cycle that divides it.
has_seasons_of <- function(spec, other) {
  is_held <- function(period) any(seasonal_periods(spec, "means") %% period == 0)
  all(vapply(seasonal_periods(other, "means"), is_held, NA))
}

check_likelihood_ratio <- function(spec, other) {
  is_shrunk <- c(spec$shrink & !spec$pooled, other$shrink & !other$pooled)
  if (any(is_shrunk)) {
    abort("A shrunk fit does not maximise the likelihood, so it has no likelihood-ratio test.")
  }
  if (spec$power_is_chosen && !identical(spec$boxcox, other$boxcox)) {
    abort(
      "`boxcox = \"", if (spec$power_is_by_site) "site" else "auto", "\"` gives each site a ",
      "variance of its own, so it does not maximise this likelihood. Give both fits the same power."
    )
  }
  seasons <- function(spec) lapply(c("means", "smooth"), seasonal_periods, spec = spec)
  if ("smooth" %in% c(spec$season, other$season) && !identical(seasons(spec), seasons(other))) {
    abort("A smooth season is shrunk, so it has no likelihood-ratio test. Compare by AIC().")
  }
}

#' @export
coefficients_by_site.gstar_fit <- function(fit) {
  if (!fit$spec$pooled && length(fit$coefficients) > 0) fit$estimate$by_site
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
  not_studied <- c("sites", "n_sites", "calendar", "n_times", "boxcox", "shift", "minimum", "blend")
  options <- setdiff(names(formals(gstar_spec)), not_studied)
  list(design = gstar_design, study = gstar_study, options = c(options, "tests"))
}

#' @export
upgrade_format_1.gstar_fit <- function(fit) {
  data <- c("z", "xreg", "times", "calendar")
  fit[c("Theta0", "Theta1", "boxcox", "seasonal_parameters")] <- list(list(), list(), NULL, 0)
  estimate <- c("by_site", "used", "site_df", "seasonal_parameters", "residuals")
  regroup_format_1(
    fit, c(fit$model, extended_spec()), unclass(fit)[data], estimate, moved = c("model", data)
  )
}

# A shrunk fit keeps the prior that it was estimated under, so that its covariance still matches.
#' @export
upgrade_format_4.gstar_fit <- function(fit) {
  added <- list(
    shift = 0, power_is_by_site = FALSE, has_pooled_prior = FALSE, minimum = -Inf, blend = NULL
  )
  fit$spec[names(added)] <- added
  if (!is.null(fit$spec$choice)) {
    fit$spec$choice[c("blend", "neighbours_p")] <- list(FALSE, NULL)
  }
  fit
}

# nolint end
