#' Methods for spatial regressions
#'
#' @details
#' Residuals estimate the independent errors, and fitted values are the response less those, so
#' they use the neighbours' observed responses. `predict()` uses none: it is the reduced form
#' \eqn{(I - \rho W)^{-1} X \beta}, which for the error model is \eqn{X \beta}.
#'
#' The robust covariance allows for unequal error variances. It does not remove the bias that those
#' can give the moment estimate of `lambda`.
#'
#' With one fit, `anova()` tests it against the same regression with no spatial coefficient. It also
#' compares a fit with others, or with an [lm()] that comes after it.
#'
#' @param object,x A fit from [SLMfit()] or [SEMfit()].
#' @param type `"robust"` is for the moment estimators: 2SLS, GS2SLS and GMM.
#' @param newdata Covariates, with a row for each site of `W`. They are matched by `id` if the fit
#'   was and the column is there, and otherwise as [spatial_weights] describes.
#' @param W [Weights][spatial_weights] among the sites of `newdata`. Leave it out when those are the
#'   fitted sites.
#' @param complete Should aliased coefficients, which are `NA`, be included?
#' @param nsim,seed The number of data sets, and a seed as in [stats::simulate()].
#' @param which The plots to draw: the Moran scatterplot of the response, the profile likelihood
#'   with its 95% line (for ML), and a map of the residuals (for sf data). By default, all that
#'   apply.
#' @param ... Not used.
#' @return Vectors named by the rows of the data. `simulate()` gives a data frame of responses with
#'   normal errors, and `augment()` the model frame with `.fitted` and `.resid`.
#' @examples
#' set.seed(1)
#' W <- weights_grid(10, 10)
#' sites <- data.frame(x = rnorm(100))
#' sites$y <- SLMsim(W, cbind(1, sites$x), beta = c(1, 2), rho = 0.5)
#' fit <- SLMfit(y ~ x, sites, W)
#' anova(fit)
#' predict(fit, data.frame(x = c(0, 1, 0, 0)), W = weights_grid(2, 2))
#' plot(fit)
#' @name regression_methods
NULL

#' @rdname regression_methods
#' @export
vcov.slm_fit <- function(object, type = c("classical", "robust"), complete = TRUE, ...) {
  object <- current_regression(object)
  check_no_dots(...)
  covariance <- object$estimate$covariance
  if (check_choice(type) == "robust") {
    robust <- core_regression_fit(object$spec, object$data, "robust")
    covariance <- label_covariance(robust$covariance, object$coefficients)
  }
  complete_covariance(covariance, object, complete)
}

by_row <- function(values, fit) {
  stats::naresid(fit$na.action, stats::setNames(values, rownames(fit$data$frame)))
}

#' @rdname regression_methods
#' @export
residuals.slm_fit <- function(object, ...) {
  object <- current_regression(object)
  check_no_dots(...)
  by_row(object$estimate$residuals, object)
}

#' @rdname regression_methods
#' @export
fitted.slm_fit <- function(object, ...) {
  object <- current_regression(object)
  check_no_dots(...)
  by_row(object$data$y - object$estimate$residuals, object)
}

#' @rdname regression_methods
#' @export
predict.slm_fit <- function(object, newdata = NULL, W = NULL, ...) {
  object <- current_regression(object)
  data <- object$data
  check_no_dots(...)
  if (is.null(newdata) && is.null(W)) {
    return(by_row(reduced_form(object, data, data$W), object))
  }
  if (is.null(newdata)) {
    design <- list(
      x = data$x[, seq_len(ncol(data$x) - length(data$recipe$durbin)), drop = FALSE],
      offset = data$offset
    )
  } else {
    newdata <- plain_frame(newdata, "newdata")
    design <- new_design(data$recipe, newdata)
  }
  rows <- rownames(newdata %||% data$frame)
  if (inherits(object, "slm_fit") || length(data$recipe$durbin) > 0) {
    W <- prediction_weights(data, newdata, W)
    unusable <- !is.finite(rowSums(design$x) + (design$offset %||% 0))
    if (any(unusable)) {
      abort(
        "Every site's covariates affect the others, but `newdata` lacks some in row ",
        listing(rows[unusable]), "."
      )
    }
    design <- add_durbin_terms(design, data$recipe$durbin, W)
  }
  stats::setNames(reduced_form(object, design, W), rows)
}

prediction_weights <- function(data, newdata, W) {
  rows <- nrow(newdata %||% data$frame)
  if (is.null(W) && rows != nrow(data$W)) {
    abort(
      "`newdata` has ", counted(rows, "row"), ", but the fit has ", counted(nrow(data$W), "site"),
      ". Give the `W` of the new sites."
    )
  }
  if (is.null(newdata)) {
    W <- as_weights(W)
    sites <- data.frame(site = weight_names(data$W) %||% rownames(data$frame))
    rownames(sites) <- sites$site
    by_id <- !is.null(data$id) && length(weight_labels(W)) > 0
    return(weights_for_rows(W, sites[by_id], if (by_id) "site", "object"))
  }
  W <- if (is.null(W)) data$W else as_weights(W)
  by_id <- isTRUE(data$id %in% names(newdata)) && length(weight_labels(W)) > 0
  weights_for_rows(W, newdata, if (by_id) data$id, "newdata")
}

reduced_form <- function(fit, design, W) {
  trend <- linear_predictor(design, regression_beta(fit))
  rho <- spatial_coefficients(fit)$rho
  if (is.null(rho) || length(W@x) == 0) {
    return(trend)
  }
  core_regression_simulate(W, new_process(trend, sd = 0, rho), new_draw(seed = 0))
}

#' @rdname regression_methods
#' @export
simulate.slm_fit <- function(object, nsim = 1, seed = NULL, ...) {
  object <- current_regression(object)
  check_no_dots(...)
  process <- regression_process(object)
  draws <- simulate_each(nsim, seed, object$estimate$nobs, function(draw) {
    core_regression_simulate(object$data$W, process, draw)
  })
  simulations_as_frame(draws, rownames(object$data$frame))
}

#' @rdname regression_methods
#' @export
augment.slm_fit <- function(x, ...) {
  x <- current_regression(x)
  check_no_dots(...)
  frame <- structure(x$data$frame, terms = NULL)
  frame[c(".fitted", ".resid")] <- list(x$data$y - x$estimate$residuals, x$estimate$residuals)
  frame
}

#' @export
terms.slm_fit <- function(x, ...) {
  x <- current_regression(x)
  x$terms
}

#' @export
model.frame.slm_fit <- function(formula, ...) {
  formula <- current_regression(formula)
  check_no_dots(...)
  refuse_lmtest(parent.frame())
  formula$data$frame
}

#' @export
model.matrix.slm_fit <- function(object, ...) {
  object <- current_regression(object)
  check_no_dots(...)
  object$data$x
}

# A term that leaves the formula takes its Durbin term with it, as drop1() and step() expect.
#' @export
update.slm_fit <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  object <- current_regression(object)
  call <- object$call
  if (!missing(formula.)) {
    call$formula <- stats::update(stats::formula(object), formula.)
    durbin <- tryCatch(eval(call$durbin, environment(object$terms)), error = identity)
    lagged <- if (inherits(durbin, "formula")) durbin_terms(durbin, object$terms)
    kept <- lagged[term_keys(lagged) %in% term_keys(labels(stats::terms(call$formula)))]
    if (length(kept) < length(lagged)) {
      call$durbin <- if (length(kept) > 0) stats::reformulate(kept) else FALSE
    }
  }
  object$call <- call
  changes <- match.call(expand.dots = FALSE)$...
  call <- do.call(stats::update.default, c(list(object), changes, evaluate = FALSE))
  if (evaluate) eval(call, parent.frame()) else call
}

# The error model needs nothing of its own.

#' @export
update.sem_fit <- update.slm_fit
#' @export
vcov.sem_fit <- vcov.slm_fit
#' @export
residuals.sem_fit <- residuals.slm_fit
#' @export
fitted.sem_fit <- fitted.slm_fit
#' @export
predict.sem_fit <- predict.slm_fit
#' @export
simulate.sem_fit <- simulate.slm_fit
#' @export
augment.sem_fit <- augment.slm_fit
#' @export
terms.sem_fit <- terms.slm_fit
#' @export
model.frame.sem_fit <- model.frame.slm_fit
#' @export
model.matrix.sem_fit <- model.matrix.slm_fit
