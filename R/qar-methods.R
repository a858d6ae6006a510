#' Methods for lattice fits
#'
#' The methods here describe, test and simulate a fit from [QARfit()]. [predict()][predict.qar_fit]
#' and [plot()][plot.qar_fit] have pages of their own.
#'
#' A fitted value is the prediction of a cell from its mean and the cells before it, and a residual
#' is the error of that prediction. In a mixed model the mean includes the predicted random effects,
#' and the residual includes the nugget.
#'
#' @section Tests:
#' With one fit, `anova()` gives an F test of each fixed term, added in order. For the exact
#' likelihood it is the test of Kenward and Roger (1997), which allows for the variances and the
#' correlations being estimated. It uses the expected information and first derivatives only, and
#' takes a variance at zero as known. A fit by maximum likelihood is first refitted by restricted
#' maximum likelihood (REML). Past 2,000 cells the statistic is Wald's, with Satterthwaite's degrees
#' of freedom. Other estimators get Wald's test with the residual degrees of freedom. The table's
#' heading names the test.
#'
#' With several fits, `anova()` gives likelihood-ratio tests. REML fits must then have the same
#' fixed terms, and may differ in their lags, their random terms and their nugget. A variance cannot
#' be negative, so the p-value for one further variance is about twice what it should be.
#'
#' For a mixed model by REML, the t tests of the fixed terms in `summary()` have Satterthwaite's
#' degrees of freedom.
#'
#' @section Resampling:
#' `simulate()` and [bootstrap_fit()] draw new random effects as well as a new field. The residual
#' and the wild bootstrap of a mixed model use the predicted effects and errors, each scaled up to
#' its estimated variance.
#'
#' In the block bootstrap, a mean that rests on the border or on the field's own values would vary
#' too little. So for the exact likelihood, Yule-Walker and a robust mean that is held, the mean's
#' replicates come from fields that the fitted model rebuilds from blocks of residuals.
#'
#' @param object,x A fit from [QARfit()].
#' @param type `"mean"` gives the deviations from the fixed and random terms instead of the errors.
#' @param complete Should aliased coefficients, which are `NA`, be included?
#' @param nsim,seed The number of data sets, and a seed as in [stats::simulate()].
#' @param ... For `anova()`, further fits to the same data. Otherwise not used.
#' @return Values come in the shape of the data: a matrix, or a vector in the order of the rows of
#'   `data`. `simulate()` gives a list of matrices, or a data frame of responses, with normal
#'   errors.
#' @references Kenward, M. G. and Roger, J. H. (1997). Small sample inference for fixed effects from
#'   restricted maximum likelihood. *Biometrics* 53, 983-997.
#' @examples
#' set.seed(1)
#' trial <- expand.grid(row = 1:12, col = 1:10)
#' trial$gen <- sample(gl(30, 4))
#' trial$yield <- rnorm(30)[trial$gen] + rnorm(12)[trial$row] +
#'   c(QARsim(12, 10, c(0.4, 0.6, -0.24)))
#' fit <- QARfit(yield ~ gen, trial, model = "dg", method = "reml")
#' with_rows <- update(fit, . ~ . + (1 | row))
#' anova(fit, with_rows)
#' anova(with_rows)
#' qqnorm(residuals(with_rows))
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
    is_change <- inherits(formula., "formula") || is.character(formula.) && !is.matrix(formula.)
    call$y <- if (is_change) updated_formula(object, formula.) else substitute(formula.)
  }
  # step() writes the terms into the call under this name.
  call$formula <- NULL
  changes <- match.call(expand.dots = FALSE)$...
  check_argument_names(changes, names(formals(QARfit)), "update()")
  # A saved fit may have iterated its mean without its call saying so.
  if (object$spec$iterate && is.null(call$mu) && is.null(changes$method)) {
    call$mu <- "iterate"
  }
  call[names(changes)] <- changes
  if (evaluate) eval(call, parent.frame()) else call
}

# The default would offer the random terms as fixed ones to add.
#' @export
add1.qar_fit <- function(object, scope, ...) {
  object <- current_qar(object)
  check_given("scope")
  if (!is.character(scope)) {
    wider <- split_random(updated_formula(object, scope))$fixed
    scope <- stats::add.scope(object, wider)
  }
  utils::getS3method("add1", "default")(object, scope, ...)
}
