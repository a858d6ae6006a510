#' Methods for lattice fits
#'
#' The methods here describe, test and simulate a fit from [QARfit()]. [predict()][predict.qar_fit]
#' and [plot()][plot.qar_fit] have pages of their own.
#'
#' A fitted value is the prediction of a cell from its mean and the cells before it, and a residual
#' is the error of that prediction. In a mixed model the mean includes the predicted random effects,
#' and the residual includes the nugget. For a fit by exact likelihood, `augment()` also gives the
#' [studentised residuals][rstandard.qar_fit] as `.std.resid`, and the estimated field as `.trend`.
#'
#' @section Standard errors and tests:
#' The plain errors of a trial's fixed terms take the variances and the correlations as known, and
#' so are too small. With the exact likelihood they therefore have the adjustment of Kenward and
#' Roger (1997), and so have the degrees of freedom. `vcov()`, `summary()`, `confint()`, `anova()`,
#' `predict()`, lmtest, car and emmeans all use it. For the plain errors, which other programs may
#' print, give `type = "unadjusted"` to `vcov()` or `summary()`.
#'
#' * The adjustment needs restricted maximum likelihood (REML). A fit by maximum likelihood keeps
#'   its own estimates, and takes their errors from a second fit by REML.
#' * It uses first derivatives only, and takes a variance at zero as known. It uses the expected
#'   information up to 500 plots on at most 2,000 cells, and then the average information.
#' * Past 1,000 fixed terms or 20,000 cells it is left out. A mixed model then has Satterthwaite's
#'   degrees of freedom.
#' * For a plain field with nothing but an intercept, only `anova()` makes it. The interval of that
#'   intercept can be too narrow when the field is small and its correlations are strong.
#'
#' With one fit, `anova()` gives an F test of each fixed term, added in order. The table's heading
#' says whether it is Kenward and Roger's or Wald's.
#'
#' With several fits, `anova()` gives likelihood-ratio tests. REML fits must then have the same
#' fixed terms, and may differ in their lags, their random terms and their nugget. A variance cannot
#' be negative, so the p-value for one further variance is about twice what it should be. To test
#' the spatial part as a whole, compare a fit with the same one under `model = "none"`.
#'
#' @section Resampling:
#' `simulate()` and [bootstrap_fit()] draw new random effects as well as a new field. The residual
#' and the wild bootstrap of a mixed model use the predicted effects and errors, each scaled up to
#' its estimated variance. The effects of a term with a `kinship` are always drawn as normal.
#'
#' In the block bootstrap, a mean that rests on the border or on the field's own values would vary
#' too little. So for the exact likelihood, Yule-Walker and a robust mean that is held, the mean's
#' replicates come from fields that the fitted model rebuilds from blocks of residuals.
#'
#' @param object,x A fit from [QARfit()].
#' @param type For `residuals()`, `"mean"` gives the deviations from the fixed and random terms
#'   instead of the errors. For `vcov()`, it is `"classical"` or `"unadjusted"`.
#' @param data The data that were fitted, so that `augment()` keeps their class and their order.
#' @param newdata Other plots for `augment()`, whose `.fitted` is that of `predict()`.
#' @param complete Should aliased coefficients, which are `NA`, be included?
#' @param nsim,seed The number of data sets, and a seed as in [stats::simulate()].
#' @param ... For `anova()`, further fits to the same data. With `newdata`, further arguments of
#'   `predict()`. Otherwise not used.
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
vcov.qar_fit <- function(object, complete = TRUE, type = "classical", ...) {
  object <- current_qar(object)
  check_no_dots(...)
  # The other families take the type second.
  if (is.character(complete) && missing(type)) {
    return(vcov(object, type = complete))
  }
  covariance <- object$estimate$covariance
  unadjusted <- object$estimate$adjustment$unadjusted
  if (covariance_type(type, "unadjusted") == "unadjusted" && !is.null(unadjusted)) {
    covariance[fixed_places(object), fixed_places(object)] <- unadjusted
  }
  complete_covariance(covariance, object, complete)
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
  fields <- if (!is_sparse(object$spec)) {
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
augment.qar_fit <- function(x, data = NULL, newdata = NULL, ...) {
  x <- current_qar(x)
  if (!is.null(newdata)) {
    return(augment_new(x, newdata, ...))
  }
  check_no_dots(...)
  y <- x$data$y + x$data$known
  own <- x$data$plots %||% data.frame(row = c(row(y)), col = c(col(y)), value = c(y))
  own[c(".fitted", ".resid")] <- list(as.vector(fitted(x)), as.vector(residuals(x)))
  added <- c(".fitted", ".resid", if (x$spec$border == "stationary") c(".std.resid", ".trend"))
  if (".trend" %in% added) {
    own[added[3:4]] <- list(as.vector(rstandard(x)), as.vector(as_given(field_trend(x), x$data)))
  }
  if (is.null(data)) own else augment_given(data, own, as_given(y, x$data), stats::terms(x), added)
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

#' @export
model.matrix.qar_fit <- function(object, ...) {
  object <- current_qar(object)
  check_no_dots(...)
  frame <- with_levels(model.frame(object), object$data$recipe)
  stats::model.matrix(stats::terms(object), frame, object$data$recipe$contrasts)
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
  # Independent errors take the place of the field and of its nugget.
  if (identical(changes$model, "none")) {
    call$nugget <- NULL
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
  default <- utils::getS3method("add1", "default")
  explain_failure(default(object, scope, ...), "The terms cannot be added")
}
