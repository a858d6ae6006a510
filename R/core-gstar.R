# The space-time routines of the core. See bridge/gstar.rs.

gstar_spec_fields <- function(spec) {
  list(
    autoregression = spec[c("lag", "order")],
    moving_average = list(lag = spec$q_lag, order = spec$q_order),
    weights = spec$weights, difference = spec$difference, center = spec$center,
    seasons = lapply(which(spec$season != "none"), function(number) {
      list(kind = spec$season[number], period = spec$period[number])
    }),
    form = if (spec$pooled) "pooled" else if (spec$shrink) "shrunk" else "by_site",
    has_pooled_prior = spec$has_pooled_prior, method = spec$method
  )
}

# The core works on the transformed scale.
gstar_data_fields <- function(data, spec) {
  list(z = box_cox(data$z, spec), xreg = data$xreg)
}

gstar_history_fields <- function(history, spec) {
  list(data = gstar_data_fields(history, spec), start = history$start)
}

gstar_estimate_fields <- function(estimate) {
  list(coefficients = estimate$by_site, residuals = estimate$residuals, df = estimate$site_df)
}

gstar_fitted_fields <- function(spec, data, estimate) {
  list(
    spec = gstar_spec_fields(spec), data = gstar_data_fields(data, spec),
    estimate = gstar_estimate_fields(estimate)
  )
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
  core(
    "gstar_fit", spec = gstar_spec_fields(spec), data = gstar_data_fields(data, spec), mask = mask
  )
}

core_gstar_choose <- function(data, weights, periods, scale) {
  core(
    "gstar_choose", z = box_cox(data$z, scale), xreg = data$xreg, weights = unname(weights),
    periods = as.double(periods)
  )
}

core_gstar_covariance <- function(spec, data, sites, covariance) {
  core(
    "gstar_covariance", spec = gstar_spec_fields(spec), data = gstar_data_fields(data, spec),
    sites = sites - 1L, covariance = covariance
  )
}

core_gstar_homogeneity <- function(spec, data, sites, covariance) {
  core(
    "gstar_homogeneity", spec = gstar_spec_fields(spec), data = gstar_data_fields(data, spec),
    sites = sites - 1L, covariance = covariance
  )
}

core_gstar_forecast <- function(spec, data, estimate, history, horizon) {
  core(
    "gstar_forecast", spec = gstar_spec_fields(spec), data = gstar_data_fields(data, spec),
    estimate = gstar_estimate_fields(estimate), history = gstar_history_fields(history, spec),
    horizon = horizon, uncertainty = forecast_uncertainty(spec)
  )
}

core_gstar_one_step <- function(spec, data, estimate, history) {
  core(
    "gstar_one_step", spec = gstar_spec_fields(spec), data = gstar_data_fields(data, spec),
    coefficients = estimate$by_site, history = gstar_history_fields(history, spec)
  )
}

core_gstar_backtest <- function(spec, data, runs, horizon, is_alone) {
  core(
    "gstar_backtest", spec = gstar_spec_fields(spec), data = gstar_data_fields(data, spec),
    runs = runs, horizon = horizon, uncertainty = forecast_uncertainty(spec), is_alone = is_alone
  )
}

core_gstar_bootstrap <- function(
  spec, data, estimate, scheme, replicates, block = NULL, history = NULL, horizon = NULL
) {
  future <- if (!is.null(history)) {
    list(history = gstar_history_fields(history, spec), horizon = horizon)
  }
  core(
    "gstar_bootstrap", fitted = gstar_fitted_fields(spec, data, estimate), scheme = scheme,
    block = block, future = future, replicates = replicates
  )
}

# The next four take the data untransformed.
core_gstar_power <- function(spec, data) {
  core(
    "gstar_power", spec = gstar_spec_fields(spec),
    data = list(z = shifted(data$z, spec$shift), xreg = data$xreg), by_site = spec$power_is_by_site
  )
}

core_gstar_log_jacobian <- function(z, residuals, spec) {
  core(
    "gstar_log_jacobian", z = shifted(z, spec$shift), residuals = residuals,
    powers = rep_len(as.double(spec$boxcox), ncol(z))
  )
}

# With no `history`, it forecasts from the end of `data`, whose regressors must then run on.
core_gstar_direct <- function(spec, data, history, origins, horizon, levels, is_alone = FALSE) {
  core(
    "gstar_direct", data = data[c("z", "xreg")], periods = spec$blend$periods,
    weights = c(forecast_weights(spec), list(NULL))[[1]], is_alone = is_alone,
    is_linear = length(data$xreg) > 0 && is.null(spec$boxcox),
    history = if (!is.null(history)) list(data = history[c("z", "xreg")], start = history$start),
    origins = origins, horizon = horizon, levels = levels
  )
}

core_gstar_direct_sites <- function(z) {
  core("gstar_direct_sites", z = z)
}

core_gstar_is_stationary <- function(spec, coefficients) {
  core("gstar_is_stationary", spec = gstar_spec_fields(spec), coefficients = coefficients)
}

core_gstar_rebuild <- function(spec, data, estimate, draw) {
  core("gstar_rebuild", fitted = gstar_fitted_fields(spec, data, estimate), draw = draw)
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
