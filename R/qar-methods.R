#' Methods for lattice fits
#'
#' @details
#' A fitted value is the prediction of a cell from its mean and the cells before it, and a residual
#' is the error of that prediction. `predict()` gives the fitted value of an observed cell. For an
#' empty plot it gives the expected value given every observed cell, on all sides of it.
#'
#' With one fit, `anova()` gives a Wald F test of each term of the formula, added in order, with the
#' residual degrees of freedom in the denominator. An exact ML fit is refitted by REML for this. The
#' tests take the autocorrelations as known, which makes them a little liberal in a small trial.
#' With several it gives likelihood-ratio tests; REML fits must then have the same mean.
#'
#' @param object,x A fit from [QARfit()].
#' @param type For `residuals()`, `"mean"` gives the deviations from the mean instead. For
#'   `predict()`, it gives the mean alone, such as a variety's yield free of the field's pattern.
#' @param newdata For a fit from a formula, plots on the same grid, with their index and covariates.
#' @param complete Should aliased coefficients, which are `NA`, be included?
#' @param nsim,seed The number of data sets, and a seed as in [stats::simulate()].
#' @param ... Not used.
#' @return Values come in the shape of the data: a matrix, or a vector in the order of the rows of
#'   `data`. `simulate()` gives a list of matrices, or a data frame of responses, with normal
#'   errors. `plot()` draws the field, the residuals, and the sample against the fitted
#'   autocorrelations.
#' @examples
#' set.seed(1)
#' y <- QARsim(15, 25, c(0.6, 0.5, -0.3))
#' y[8, 12] <- NA
#' fit <- QARfit(y, model = "dg")
#' predict(fit)[8, 12]
#' plot(fit)
#' @name qar_methods
NULL

#' @rdname qar_methods
#' @export
vcov.qar_fit <- function(object, complete = TRUE, ...) {
  object <- current_qar(object)
  check_no_dots(...)
  complete_covariance(object$estimate$covariance, object, complete)
}

#' @rdname qar_methods
#' @export
residuals.qar_fit <- function(object, type = c("innovation", "mean"), ...) {
  object <- current_qar(object)
  check_no_dots(...)
  values <- if (check_choice(type) == "mean") qar_deviations(object) else object$estimate$residuals
  as_given(values, object$data)
}

#' @rdname qar_methods
#' @export
fitted.qar_fit <- function(object, ...) {
  object <- current_qar(object)
  check_no_dots(...)
  as_given(object$data$y + object$data$known - object$estimate$residuals, object$data)
}

#' @rdname qar_methods
#' @export
simulate.qar_fit <- function(object, nsim = 1, seed = NULL, ...) {
  object <- current_qar(object)
  check_no_dots(...)
  field <- object$data
  draws <- simulate_each(nsim, seed, length(field$y), identity)
  fields <- if (is.null(object$estimate$mixed)) {
    lapply(draws, core_qar_rebuild, fit = object)
  } else {
    yields <- core_qar_mixed_rebuild(object, unname(c(draws)))
    lapply(seq_along(draws), function(draw) replace(field$y, !is.na(field$y), yields[, draw]))
  }
  draws[] <- lapply(fields, function(y) as_given(y + field$known, field))
  if (is.null(field$plots)) draws else simulations_as_frame(draws, rownames(field$plots))
}

#' @rdname qar_methods
#' @export
augment.qar_fit <- function(x, ...) {
  x <- current_qar(x)
  check_no_dots(...)
  y <- x$data$y
  data <- x$data$plots %||%
    data.frame(row = c(row(y)), col = c(col(y)), value = c(y) + x$data$known)
  data[c(".fitted", ".resid")] <- list(as.vector(fitted(x)), as.vector(residuals(x)))
  data
}

#' @export
terms.qar_fit <- function(x, ...) {
  x <- current_qar(x)
  x$data$recipe$terms %||% abort("This fit is of a matrix, and has no formula.")
}

#' @export
formula.qar_fit <- function(x, ...) {
  x <- current_qar(x)
  with_random_terms(stats::formula(stats::terms(x)), x$spec$random)
}

#' @export
model.frame.qar_fit <- function(formula, ...) {
  formula <- current_qar(formula)
  refuse_lmtest(parent.frame())
  stats::model.frame(stats::terms(formula), formula$data$plots, na.action = function(frame) {
    frame[[1]][!is_observed(formula$data)] <- NA
    stats::na.omit(frame)
  })
}

# Which rows of the table of plots did the fit use?
is_observed <- function(field) {
  !is.na(field$y[field$cells])
}

# The formula of QARfit() is called `y`, which the default method does not know.
#' @export
update.qar_fit <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  object <- current_qar(object)
  call <- object$call
  if (!missing(formula.)) {
    call$y <- if (inherits(formula., "formula")) {
      stats::update(stats::formula(object), formula.)
    } else {
      substitute(formula.)
    }
  }
  changes <- match.call(expand.dots = FALSE)$...
  check_argument_names(changes, names(formals(QARfit)), "update()")
  # A saved fit may have iterated its mean without its call saying so.
  if (object$spec$iterate && is.null(call$mu) && is.null(changes$method)) {
    call$mu <- "iterate"
  }
  call[names(changes)] <- changes
  if (evaluate) eval(call, parent.frame()) else call
}
