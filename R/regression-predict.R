#' Predict from a spatial regression
#'
#' The `"mean"` prediction uses the covariates alone. It is the reduced form
#' \eqn{(I - \rho W)^{-1} X \beta}, which without a spatial lag is \eqn{X \beta}. The `"best"`
#' prediction also uses the responses that are known, to fill in those that are `NA`. When
#' neighbours are alike, it is much closer to the truth than `"mean"`.
#'
#' A fit drops the rows with no response from `W`. To predict them, give all the rows as `newdata`
#' and the whole of `W`.
#'
#' In a panel, `newdata` has the columns `id` and `time`, and predictions include the effects. Where
#' sites affect one another, each of its periods needs all the fitted sites. A period may be a new
#' one unless the model has time effects.
#'
#' @param object A fit from [SLMfit()], [SEMfit()] or [SLXfit()].
#' @param newdata A row for each site of `W`, with the covariates, and for `"best"` also the
#'   response and any case weights. Rows are matched by `id` if the fit was and the column is there,
#'   and otherwise as [spatial_weights] describes.
#' @param W [Weights][spatial_weights] among the sites of `newdata`. Leave it out when those are the
#'   fitted sites.
#' @param type The kind of prediction.
#' @param se.fit Should standard errors be given? For `"mean"` they show how well the coefficients
#'   and a panel's effects fix the mean. For `"best"` they show how far the unknown response may be
#'   from its prediction, taking the coefficients and the effects as known.
#' @param error The errors' weights among the sites of `newdata`, if the fit's errors have weights
#'   of their own.
#' @param ... Not used.
#' @return A vector with a value for each row, or with `se.fit = TRUE` a list of two, `fit` and
#'   `se.fit`. For `"best"`, a known response is returned as it is, with a standard error of zero.
#' @aliases predict.slm_fit
#' @examples
#' set.seed(1)
#' W <- weights_grid(10, 10)
#' sites <- data.frame(x = rnorm(100))
#' sites$y <- SLMsim(W, cbind(1, sites$x), beta = c(1, 2), rho = 0.5)
#' sites$y[c(12, 47)] <- NA
#' fit <- SLMfit(y ~ x, sites, W)
#' best <- predict(fit, sites, W, type = "best", se.fit = TRUE)
#' data.frame(best)[c(12, 47), ]
#'
#' predict(fit, data.frame(x = c(0, 1, 0, 0)), W = weights_grid(2, 2))
#' @export
predict.spacelag_regression <- function(
  object, newdata = NULL, W = NULL, type = c("mean", "best"), se.fit = FALSE, error = NULL, ...
) {
  object <- current_regression(object)
  check_no_dots(...)
  is_best <- check_choice(type) == "best"
  with_errors <- check_flag(se.fit)
  if (is_best && is.null(newdata)) {
    abort("`type = \"best\"` needs `newdata`: all the sites, with NA for the unknown responses.")
  }
  if (!is.null(error) && (!is_best || is.null(object$data$M))) {
    abort("`error` is only used by `type = \"best\"`, after a fit with two maps.")
  }
  is_fitted <- is.null(newdata) && is.null(W)
  data <- if (is_fitted) object$data else new_regression_data(object, newdata, W, error, is_best)
  if (!is_fitted) {
    warn_of_undetermined(object, data)
  }
  found <- (if (is_best) best_prediction else mean_prediction)(object, data, with_errors)
  found <- lapply(found, function(values) {
    if (is_fitted) by_row(values, object) else stats::setNames(values, data$rows)
  })
  if (with_errors) found else found$fit
}

# An aliased coefficient counts as zero, which is harmless only where new rows share the aliasing.
warn_of_undetermined <- function(fit, data) {
  is_aliased <- is.na(regression_beta(fit))
  if (!any(is_aliased)) {
    return()
  }
  own <- fit$data$x
  x <- data$x
  sizes <- sqrt(colMeans(own^2))[is_aliased]
  if (has_fixed_effects(fit$spec)) {
    x <- x - taken_by_effects(own, fit, data$panel)
    own <- sweep_effects(own, fit$spec, fit$data)
  }
  rows <- data$rows[which(!is_estimable(x, null_directions(own, is_aliased), sizes))]
  if (length(rows) > 0) {
    warn(
      "The data do not determine the mean of row ", listing(rows), ". These predictions take the ",
      "aliased coefficients as zero: ", listing(names(which(is_aliased))), "."
    )
  }
}

regression_trend <- function(fit, data) {
  linear_predictor(data, regression_beta(fit)) +
    if (is.null(data$panel)) 0 else row_effects(fit$effects, data$panel)
}

# (I - rho W)^-1 times a vector, or each column.
spread_by_lag <- function(x, fit, data) {
  rho <- spatial_coefficients(fit)$rho
  if (is.null(rho) || length(data$W@x) == 0) {
    return(x)
  }
  core_regression_simulate(data[c("W", "panel")], new_process(x, sd = 0, rho), new_draw(seed = 0))
}

reduced_form <- function(fit, data) {
  spread_by_lag(regression_trend(fit, data), fit, data)
}

# By the delta method: the mean's slope in rho is (I - rho W)^-1 W times the mean.
mean_prediction <- function(fit, data, with_errors) {
  means <- reduced_form(fit, data)
  if (!with_errors) {
    return(list(fit = means))
  }
  slopes <- trend_slopes(fit, data, means)
  variances <- 0
  if (!is.null(data$panel)) {
    slopes <- slopes - taken_by_effects(trend_slopes(fit, fit$data, fit$data$y), fit, data$panel)
    variances <- effect_variances(fit, data)
  }
  errors <- contrast_errors(sampling_law(fit), spread_by_lag(slopes, fit, data))
  list(fit = means, se.fit = sqrt(errors^2 + variances))
}

# Of rho W y + X beta, in each coefficient that is not aliased.
trend_slopes <- function(fit, data, y) {
  spatial <- lapply(spatial_names(fit$spec), function(name) {
    if (name == "rho") spatial_lag(y, data) else numeric(length(y))
  })
  do.call(cbind, c(spatial, list(data$x)))[, !is.na(fit$coefficients), drop = FALSE]
}

# The unknown responses that make the sum of the squared errors least, period by period. With
# A = I - rho W and B = I - lambda M, the errors are B (A y - trend).
best_prediction <- function(fit, data, with_errors) {
  spatial <- spatial_coefficients(fit)
  sites <- nrow(data$W)
  maps <- map_fields(data)
  A <- spatial_filter(maps$lag, spatial$rho, data$W)
  B <- spatial_filter(maps$error %||% maps$lag, spatial$lambda, data$M %||% data$W)
  y <- matrix(to_core(data$y, data), sites)
  trend <- matrix(to_core(regression_trend(fit, data), data), sites)
  variances <- array(0, dim(y))
  for (period in which(colSums(is.na(y)) > 0)) {
    unknown <- which(is.na(y[, period]))
    y[unknown, period] <- 0
    errors <- B %*% (A %*% y[, period] - trend[, period])
    reach <- B %*% A[, unknown, drop = FALSE]
    found <- core_regression_condition(
      Matrix::t(reach) %*% reach, -as.vector(Matrix::crossprod(reach, errors)), with_errors
    )
    y[unknown, period] <- found$means
    variances[unknown, period] <- found$variances %||% 0
  }
  list(
    fit = ifelse(is.na(data$y), from_core(as.vector(y), data), data$y),
    se.fit = from_core(sqrt(observation_variance(fit) * as.vector(variances)), data)
  )
}

# I - value W. `plain` is the same map before any case weights.
spatial_filter <- function(W, value, plain) {
  sites <- seq_len(nrow(W))
  identity <- sparse_weights(sites, sites, 1, nrow(W))
  if (is.null(value) || length(W@x) == 0) {
    return(identity)
  }
  if (!core_regression_range(plain, value)$allows) {
    abort(
      "The spatial coefficient ", signif(value, 4), " is outside the range that these weights ",
      "allow. Scale them as the fitted ones were."
    )
  }
  identity - value * name_weights(W, NULL)
}
