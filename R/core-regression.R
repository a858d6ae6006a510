# The spatial regression routines of the core. See bridge/regression.rs.

# The core takes a panel's rows period by period, each in the order of W, and every row times the
# root of its case weight. These two go there and back, for a vector or for each column.
to_core <- function(x, data) {
  if (is.null(x)) {
    return(NULL)
  }
  if (!is.null(data$weights)) {
    x <- x * sqrt(data$weights)
  }
  take_rows(x, data$panel$order)
}

from_core <- function(x, data) {
  x <- take_rows(x, data$panel$cell)
  if (is.null(data$weights)) x else x / sqrt(data$weights)
}

take_rows <- function(x, rows) {
  if (is.null(rows)) x else if (is.matrix(x)) x[rows, , drop = FALSE] else x[rows]
}

# The case weights in the order of W, or NULL.
site_weights <- function(data) {
  take_rows(data$weights, data$panel$order[seq_len(nrow(data$W))])
}

# S W S^-1 does to the weighted rows what W does to the plain ones.
map_fields <- function(data) {
  level <- if (!is.null(data$weights)) sqrt(site_weights(data))
  similar <- function(W) {
    if (!is.null(level) && !is.null(W)) {
      W@x <- W@x * level[W@i + 1L] / rep(level, diff(W@p))
    }
    W
  }
  list(lag = similar(data$W), error = similar(data$M), level = level)
}

regression_model_fields <- function(spec, data) {
  list(
    maps = map_fields(data), form = spec$form, method = spec$method, effects = spec$effects,
    lee_yu = spec$lee_yu, x = to_core(data$x, data), offset = to_core(data$offset, data),
    exogenous = to_core(data$exogenous, data)
  )
}

# What the case weights add to the log-likelihood.
log_weight_jacobian <- function(spec, data) {
  weights <- site_weights(data) %||% 1
  periods <- period_count(data) - (spec$lee_yu && has_effects(spec, "site"))
  of_time <- if (spec$lee_yu && has_effects(spec, "time")) log(mean(weights)) else 0
  periods * (sum(log(weights)) - of_time) / 2
}

# y = (I - rho W)^-1 (trend + (I - lambda M)^-1 e), where e has the standard deviation `sd`, and
# random effects if `theta` is below 1.
new_process <- function(trend, sd, rho = NULL, lambda = NULL, theta = 1) {
  list(trend = trend, rho = rho, lambda = lambda, sd = sd, theta = theta)
}

process_fields <- function(process, data) {
  process$trend <- to_core(process$trend, data)
  process
}

core_regression_range <- function(W, rho) {
  core("regression_range", weights = W, rho = rho)
}

core_regression_multipliers <- function(W, rho) {
  core("regression_multipliers", weights = W, rho = rho)
}

# A matrix for the trend gives a matrix of responses.
core_regression_simulate <- function(data, process, draw) {
  y <- core(
    "regression_simulate", maps = map_fields(data), process = process_fields(process, data),
    draw = draw
  )
  dim(y) <- dim(process$trend)
  from_core(y, data)
}

core_regression_fit <- function(spec, data, covariance, kernel = NULL) {
  found <- core(
    "regression_fit", model = regression_model_fields(spec, data), y = to_core(data$y, data),
    covariance = covariance, kernel = kernel
  )
  found$residuals <- from_core(found$residuals, data)
  if (!is.null(found$disturbances)) {
    found$disturbances <- from_core(found$disturbances, data)
  }
  if (!is.null(found$log_lik)) {
    found$log_lik <- found$log_lik + log_weight_jacobian(spec, data)
  }
  found
}

core_regression_profile <- function(spec, data, values) {
  log_weight_jacobian(spec, data) + core(
    "regression_profile", model = regression_model_fields(spec, data), y = to_core(data$y, data),
    values = values
  )
}

core_regression_scores <- function(spec, data, rho, lambda) {
  core(
    "regression_scores", model = regression_model_fields(spec, data), y = to_core(data$y, data),
    rho = rho, lambda = lambda
  )
}

core_regression_condition <- function(precision, pull, variances) {
  core("regression_condition", precision = precision, pull = pull, variances = variances)
}

core_regression_bootstrap <- function(spec, data, process, residuals, scheme, replicates) {
  core(
    "regression_bootstrap", model = regression_model_fields(spec, data),
    process = process_fields(process, data), residuals = to_core(residuals, data), scheme = scheme,
    replicates = replicates
  )
}

core_regression_study <- function(spec, design, replicates) {
  core(
    "regression_study", model = regression_model_fields(spec, design), process = design$process,
    replicates = replicates
  )
}
