# The spatial regression routines of the core. See bridge/regression.rs.

regression_model_fields <- function(spec, data) {
  list(form = spec$form, method = spec$method, x = data$x, offset = data$offset)
}

# y = (I - rho W)^-1 (trend + (I - lambda W)^-1 e), where e has the standard deviation `sd`.
new_process <- function(trend, sd, rho = NULL, lambda = NULL) {
  list(trend = trend, rho = rho, lambda = lambda, sd = sd)
}

core_regression_range <- function(W, rho) {
  core("regression_range", weights = W, rho = rho)
}

core_regression_multipliers <- function(W, rho) {
  core("regression_multipliers", weights = W, rho = rho)
}

core_regression_simulate <- function(W, process, draw) {
  core("regression_simulate", weights = W, process = process, draw = draw)
}

core_regression_fit <- function(spec, data, covariance) {
  core(
    "regression_fit", weights = data$W, model = regression_model_fields(spec, data), y = data$y,
    covariance = covariance
  )
}

core_regression_profile <- function(spec, data, values) {
  core(
    "regression_profile", weights = data$W, model = regression_model_fields(spec, data),
    y = data$y, values = values
  )
}

core_regression_bootstrap <- function(spec, data, process, residuals, scheme, replicates) {
  core(
    "regression_bootstrap", weights = data$W, model = regression_model_fields(spec, data),
    process = process, residuals = residuals, scheme = scheme, replicates = replicates
  )
}

core_regression_study <- function(spec, design, replicates) {
  core(
    "regression_study", weights = design$W, model = regression_model_fields(spec, design),
    process = design$process, replicates = replicates
  )
}
