# What the estimation of a panel's effects adds to the error of a prediction.
#
# The effects are means of what the coefficients leave, so they take up part of any error in those.
# They also have errors of their own, which are independent of the coefficients'.

# The share of a site's mean residual that its effect takes.
site_share <- function(fit) {
  if (fit$spec$effects == "random") {
    1 - 1 / (1 + period_count(fit$data) * fit$variance_ratio)
  } else {
    as.double(has_effects(fit$spec, "site"))
  }
}

# The errors' filter B, times the root of each site's precision, so that B u is standard normal.
error_whitener <- function(fit) {
  data <- fit$data
  map <- data$M %||% data$W
  precisions <- (site_weights(data) %||% rep(1, nrow(map))) / fit$estimate$sigma^2
  Matrix::Diagonal(x = sqrt(precisions)) %*%
    spatial_filter(map, spatial_coefficients(fit)$lambda, map)
}

# list(weights, variance) of the mean over the sites that gives a time effect.
period_mean <- function(fit) {
  B <- error_whitener(fit)
  pulls <- as.vector(Matrix::crossprod(B, Matrix::rowSums(B)))
  list(weights = pulls / sum(pulls), variance = 1 / sum(pulls))
}

# How much of each column of `x`, at the fitted rows, the effects take up at the rows of `panel`.
taken_by_effects <- function(x, fit, panel) {
  fitted <- fit$data$panel
  site_means <- site_share(fit) * group_means(x, fitted$site, NULL)
  taken <- site_means[panel$site, , drop = FALSE]
  if (has_effects(fit$spec, "time")) {
    rest <- x - site_means[fitted$site, , drop = FALSE]
    period_means <- rowsum(rest * period_mean(fit)$weights[fitted$site], fitted$time)
    taken <- taken + period_means[match(panel$times, fitted$times)[panel$time], , drop = FALSE]
  }
  taken
}

# The variance that the effects' own errors give the mean of each row of `data`.
effect_variances <- function(fit, data) {
  periods <- period_count(fit$data)
  variances <- 0
  if (site_share(fit) > 0) {
    variances <- site_share(fit) / periods * reduced_variances(fit, data)[data$panel$site]
  }
  if (has_effects(fit$spec, "time")) {
    reach <- spread_by_lag(rep(1, nrow(data$x)), fit, data)
    variances <- variances + reach^2 * period_mean(fit)$variance * (1 - site_share(fit) / periods)
  }
  variances
}

# The variance of each site's response in one period, given the effects.
reduced_variances <- function(fit, data) {
  root <- error_whitener(fit)
  if (fit$spec$method == "heteroskedastic") {
    root <- Matrix::Diagonal(x = 1 / relative_spreads(fit)) %*% root
  }
  rho <- spatial_coefficients(fit)$rho
  if (!is.null(rho)) {
    root <- root %*% spatial_filter(data$W, rho, data$W)
  }
  core_regression_condition(Matrix::t(root) %*% root, numeric(nrow(root)), TRUE)$variances
}

# Each site's standard deviation over that of all, from its own residuals.
relative_spreads <- function(fit) {
  squares <- (fit$weights %||% 1) * fit$estimate$residuals^2
  by_site <- as.vector(group_means(squares, fit$data$panel$site, NULL))
  sqrt(pmax(by_site / mean(by_site), .Machine$double.eps))
}
