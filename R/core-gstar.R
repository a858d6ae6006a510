# The space-time routines of the core. See bridge/gstar.rs.

gstar_spec_fields <- function(spec) {
  list(
    lag = spec$lag, order = spec$order, weights = spec$weights, difference = spec$difference,
    center = spec$center, form = if (spec$pooled) "pooled" else "by_site", method = spec$method
  )
}

gstar_data_fields <- function(data) {
  list(z = data$z, xreg = data$xreg)
}

gstar_estimate_fields <- function(estimate) {
  list(coefficients = estimate$by_site, residuals = estimate$residuals, df = estimate$site_df)
}

gstar_design_fields <- function(design) {
  list(
    spec = gstar_spec_fields(design$spec), coefficients = design$coefficients,
    noise = design$noise, times = design$times, burn_in = design$burn_in
  )
}

core_gstar_autocovariances <- function(z, weights, lags) {
  core("gstar_autocovariances", z = z, weights = weights, lags = lags)
}

core_gstar_bound <- function(spec, coefficients) {
  core("gstar_bound", spec = gstar_spec_fields(spec), coefficients = coefficients)
}

core_gstar_radius <- function(spec, coefficients) {
  core("gstar_radius", spec = gstar_spec_fields(spec), coefficients = coefficients)
}

core_gstar_fit <- function(spec, data, mask = NULL) {
  core("gstar_fit", spec = gstar_spec_fields(spec), data = gstar_data_fields(data), mask = mask)
}

core_gstar_covariance <- function(spec, data, sites, covariance) {
  core(
    "gstar_covariance", spec = gstar_spec_fields(spec), data = gstar_data_fields(data),
    sites = sites - 1L, covariance = covariance
  )
}

core_gstar_homogeneity <- function(spec, data, sites, covariance) {
  core(
    "gstar_homogeneity", spec = gstar_spec_fields(spec), data = gstar_data_fields(data),
    sites = sites - 1L, covariance = covariance
  )
}

core_gstar_forecast <- function(spec, data, estimate, horizon) {
  core(
    "gstar_forecast", spec = gstar_spec_fields(spec), data = gstar_data_fields(data),
    estimate = gstar_estimate_fields(estimate), horizon = horizon
  )
}

core_gstar_backtest <- function(spec, data, origins, weights_by_origin, horizon) {
  core(
    "gstar_backtest", spec = gstar_spec_fields(spec), data = gstar_data_fields(data),
    origins = origins, weights_by_origin = weights_by_origin, horizon = horizon
  )
}

core_gstar_bootstrap <- function(
  spec, data, estimate, scheme, replicates, block = NULL, horizon = NULL
) {
  core(
    "gstar_bootstrap", spec = gstar_spec_fields(spec), data = gstar_data_fields(data),
    estimate = gstar_estimate_fields(estimate), scheme = scheme, block = block, horizon = horizon,
    replicates = replicates
  )
}

core_gstar_rebuild <- function(spec, data, estimate, draw) {
  core(
    "gstar_rebuild", spec = gstar_spec_fields(spec), data = gstar_data_fields(data),
    estimate = gstar_estimate_fields(estimate), draw = draw
  )
}

core_gstar_simulate <- function(design, draw) {
  core("gstar_simulate", design = gstar_design_fields(design), draw = draw)
}

core_gstar_study <- function(design, spec, homogeneity, replicates) {
  core(
    "gstar_study", design = gstar_design_fields(design), spec = gstar_spec_fields(spec),
    homogeneity = homogeneity, replicates = replicates
  )
}
