#' Methods for spatial regressions
#'
#' @details
#' Residuals estimate the independent errors `e`, and fitted values are the response less those, so
#' they use the neighbours' observed responses. For values that do not, see
#' [predict()][predict.spacelag_regression]. As for [lm()], residuals are not scaled by case
#' weights.
#'
#' With one fit, `anova()` tests it against the same regression with no spatial coefficient, or for
#' `SLXfit()` with no lagged terms. It also compares a fit with others, or with an [lm()] that
#' comes after it.
#'
#' `glance()` has a `pseudo.r.squared`: the squared correlation between the response and
#' `predict(fit)`, which in a panel includes the effects.
#'
#' @section Covariances:
#' * `"classical"` is that of the model. After `heteroskedastic = TRUE` it is the robust one.
#' * `"robust"` allows each site its own error variance. In a panel it is clustered by site, which
#'   also allows any correlation over time, and there it may also be called `"cluster"`. It does not
#'   remove the bias that unequal variances can give the estimates of `rho` and `lambda` themselves.
#'   Only two-stage least squares (`"2sls"`) and `heteroskedastic = TRUE` are free of that.
#' * `"hac"`, for heteroskedasticity and autocorrelation consistent, also allows the errors of
#'   nearby sites to be correlated in any way (Kelejian and Prucha, 2007). It is for two-stage least
#'   squares and `SLXfit()`, which leave that correlation in the errors. Its kernel is a triangle
#'   that falls to zero at each site's `k`-th nearest neighbour.
#'
#' The last two have no correction for few sites, and can be too small with fewer than about 50.
#' `"hac"` is also a little small when the correlation reaches beyond its kernel: at 400 sites, its
#' 95% interval for `rho` then covers 92 to 93%.
#'
#' @param object,x A fit from [SLMfit()], [SEMfit()] or [SLXfit()].
#' @param type The covariance: `"classical"`, `"robust"`, `"cluster"` or `"hac"`.
#' @param complete Should aliased coefficients, which are `NA`, be included?
#' @param coords,k For `"hac"`: the sites' coordinates, as for [weights_knn()], and the number of
#'   neighbours. By default they are the geometry of sf data or the coordinates that `W` was built
#'   from, and the square root of the number of sites, rounded up, but at most 100.
#' @param longlat For `"hac"`: are the coordinates degrees? The default is as in [weights_knn()].
#' @param nsim,seed The number of data sets, and a seed as in [stats::simulate()].
#' @param which The plots to draw. `"moran"` sets the response against its spatial lag, and
#'   `"residuals"` does the same for the residuals. `"profile"` is the profile likelihood of the
#'   first spatial coefficient, with its 95% line. `"map"`, for sf data, shows the residuals or a
#'   panel's site effects. By default all that apply are drawn, except that `"residuals"` is left
#'   out unless the fit is from `SLXfit()`.
#' @param data The data that were fitted, so that `augment()` keeps all their columns and rows.
#' @param newdata Other data for `augment()`. Their `.fitted` is that of `predict()`, which does not
#'   use the neighbours' responses.
#' @param ... With `newdata`, further arguments of `predict()`. Otherwise not used.
#' @return Vectors named by the rows of the data. `simulate()` gives a data frame of responses with
#'   normal errors. Like [bootstrap_fit()], it draws random effects afresh and holds every regressor
#'   fixed, even an endogenous one. `augment()` gives the model frame with `.fitted` and `.resid`.
#' @references Kelejian, H. H. and Prucha, I. R. (2007). *Journal of Econometrics* 140, 131-154.
#' @examples
#' set.seed(1)
#' W <- weights_grid(10, 10)
#' sites <- data.frame(x = rnorm(100))
#' sites$y <- SLMsim(W, cbind(1, sites$x), beta = c(1, 2), rho = 0.5)
#' fit <- SLMfit(y ~ x, sites, W)
#' anova(fit)
#' summary(fit, type = "robust")
#' vcov(update(fit, method = "2sls"), type = "hac", coords = expand.grid(1:10, 1:10), k = 8)
#' plot(fit)
#' @name regression_methods
NULL

by_row <- function(values, fit) {
  stats::naresid(fit$na.action, stats::setNames(values, rownames(fit$data$frame)))
}

#' @rdname regression_methods
#' @export
residuals.spacelag_regression <- function(object, ...) {
  object <- current_regression(object)
  check_no_dots(...)
  by_row(object$estimate$residuals, object)
}

#' @rdname regression_methods
#' @export
fitted.spacelag_regression <- function(object, ...) {
  object <- current_regression(object)
  check_no_dots(...)
  by_row(object$data$y - object$estimate$residuals, object)
}

#' @rdname regression_methods
#' @export
simulate.spacelag_regression <- function(object, nsim = 1, seed = NULL, ...) {
  object <- current_regression(object)
  check_no_dots(...)
  process <- regression_process(object)
  draws <- simulate_each(nsim, seed, object$estimate$nobs, function(draw) {
    core_regression_simulate(object$data, process, draw)
  })
  simulations_as_frame(draws, rownames(object$data$frame))
}

#' @rdname regression_methods
#' @export
augment.spacelag_regression <- function(x, data = NULL, newdata = NULL, ...) {
  x <- current_regression(x)
  if (!is.null(newdata)) {
    return(augment_new(x, newdata, ...))
  }
  check_no_dots(...)
  frame <- structure(x$data$frame, terms = NULL)
  panel <- x$data$panel
  added <- !panel$columns %in% names(frame)
  frame[panel$columns[added]] <- Map(`[`, panel$values, panel[c("site", "time")])[added]
  frame[c(".fitted", ".resid")] <- list(x$data$y - x$estimate$residuals, x$estimate$residuals)
  if (is.null(data)) frame else augment_given(data, frame, x$data$y, x$terms)
}

#' @export
formula.spacelag_regression <- function(x, ...) {
  x <- current_regression(x)
  join_parts(stats::formula(x$terms), x$data$recipe$instruments)
}

#' @export
terms.spacelag_regression <- function(x, ...) {
  x <- current_regression(x)
  x$terms
}

#' @export
model.frame.spacelag_regression <- function(formula, ...) {
  formula <- current_regression(formula)
  check_no_dots(...)
  refuse_lmtest(parent.frame())
  formula$data$frame
}

#' @export
model.matrix.spacelag_regression <- function(object, ...) {
  object <- current_regression(object)
  check_no_dots(...)
  object$data$x
}

# A term that leaves the formula takes its Durbin term with it, as drop1() and step() expect.
#' @export
update.spacelag_regression <- function(
  object, formula., ..., evaluate = TRUE # nolint: object_name_linter.
) {
  object <- current_regression(object)
  call <- object$call
  if (!missing(formula.)) {
    change <- explain_failure(stats::as.formula(formula.), "`formula.` cannot be read")
    parts <- formula_parts(change)
    regressors <- stats::update(stats::formula(object$terms), parts$regressors)
    # A formula with no dots takes nothing from the old one.
    instruments <- if ("." %in% all.vars(change)) object$data$recipe$instruments
    if (!is.null(parts$instruments)) {
      instruments <- stats::update(instruments %||% regressors[-2], parts$instruments)
    }
    call$formula <- join_parts(regressors, instruments)
    durbin <- tryCatch(eval(call$durbin, environment(object$terms)), error = identity)
    lagged <- if (inherits(durbin, "formula")) durbin_terms(durbin, object$terms)
    kept <- lagged[term_keys(lagged) %in% term_keys(labels(stats::terms(regressors)))]
    if (length(kept) < length(lagged)) {
      call$durbin <- if (length(kept) > 0) stats::reformulate(kept) else FALSE
    }
  }
  object$call <- call
  changes <- match.call(expand.dots = FALSE)$...
  call <- do.call(stats::update.default, c(list(object), changes, evaluate = FALSE))
  if (evaluate) eval(call, parent.frame()) else call
}
