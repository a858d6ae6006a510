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
vcov.qar_fit <- function(object, ...) {
  check_no_dots(...)
  object$covariance
}

#' @rdname qar_methods
#' @export
residuals.qar_fit <- function(object, type = c("innovation", "mean"), ...) {
  check_no_dots(...)
  as_given(
    if (check_choice(type) == "mean") qar_deviations(object) else object$residuals, object$field
  )
}

#' @rdname qar_methods
#' @export
fitted.qar_fit <- function(object, ...) {
  check_no_dots(...)
  as_given(object$field$y + object$field$known - object$residuals, object$field)
}

#' @rdname qar_methods
#' @export
predict.qar_fit <- function(object, newdata = NULL, type = c("response", "mean"), ...) {
  field <- check_fit(object, name = "object")$field
  check_no_dots(...)
  pattern <- if (check_choice(type) == "response") {
    predicted_deviations(object)
  } else {
    array(0, dim(field$y))
  }
  if (is.null(field$data)) {
    if (!is.null(newdata)) {
      abort("`newdata` needs a fit from a formula. For a matrix, predict(fit) covers every cell.")
    }
    return(as_given(pattern + field$known + qar_trend(object), field))
  }
  plots <- if (is.null(newdata)) field$data else plain_frame(newdata, "newdata")
  design <- new_design(field$recipe, plots, lenient = is.null(newdata))
  design$x <- design$x[, seq_along(field$terms), drop = FALSE]
  mean <- linear_predictor(design, qar_beta(object)) + (object$model$mu %||% 0)
  if (check_choice(type) == "response") {
    mean <- mean + pattern[locate_plots(field$axes, plots)]
  }
  stats::setNames(mean, rownames(plots))
}

locate_plots <- function(axes, plots) {
  if (!all(names(axes) %in% names(plots))) {
    abort("`newdata` needs the columns ", quoted(names(axes)), ", or `type = \"mean\"`.")
  }
  cells <- plot_cells(axes, plots)
  if (anyNA(cells)) {
    abort(
      "These rows of `newdata` are not on the fitted grid: ",
      listing(rownames(plots)[is.na(cells)]), "."
    )
  }
  cells
}

predicted_deviations <- function(fit) {
  deviations <- qar_deviations(fit)
  if (!anyNA(deviations)) {
    return(deviations - fit$residuals)
  }
  process <- c(
    fit$model[c("down", "across")],
    list(alpha = fit$alpha, zero_border = fit$model$border == "zero")
  )
  filled <- core("qar_fill", c(process, list(deviations = deviations)))
  filled - replace(fit$residuals, is.na(deviations), 0)
}

#' @rdname qar_methods
#' @export
simulate.qar_fit <- function(object, nsim = 1, seed = NULL, ...) {
  check_no_dots(...)
  field <- object$field
  state <- c(qar_state(object), type = "parametric")
  draws <- simulate_each(nsim, seed, length(field$y), function(stream) {
    as_given(core("qar_rebuild", c(state, stream)) + field$known, field)
  })
  if (is.null(field$data)) draws else simulations_as_frame(draws, rownames(field$data))
}

#' @rdname qar_methods
#' @export
augment.qar_fit <- function(x, ...) {
  check_no_dots(...)
  y <- x$field$y
  data <- x$field$data %||%
    data.frame(row = c(row(y)), col = c(col(y)), value = c(y) + x$field$known)
  data[c(".fitted", ".resid")] <- list(as.vector(fitted(x)), as.vector(residuals(x)))
  data
}

#' @export
terms.qar_fit <- function(x, ...) {
  x$field$recipe$terms %||% abort("This fit is of a matrix, and has no formula.")
}

#' @export
formula.qar_fit <- function(x, ...) {
  stats::formula(stats::terms(x))
}

#' @export
model.frame.qar_fit <- function(formula, ...) {
  stats::model.frame(stats::terms(formula), formula$field$data, na.action = stats::na.omit)
}

# The formula of QARfit() is called `y`, which the default method does not know.
#' @export
update.qar_fit <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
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
  call[names(changes)] <- changes
  if (evaluate) eval(call, parent.frame()) else call
}

qar_details <- function(fit) {
  y <- fit$field$y
  radius <- qar_radius(fit$alpha)
  border <- c(
    stationary = "stationary", zero = "at the mean outside the grid", condition = "conditioned on"
  )
  c(
    paste0(
      "Grid: ", nrow(y), " x ", ncol(y),
      if (anyNA(y)) paste(" with", counted(sum(is.na(y)), "empty cell")), "; border ",
      border[[fit$model$border]]
    ),
    if (!is.null(fit$model$mu)) paste("Known mean:", format(fit$model$mu)),
    if (fit$skipped > 0) paste("Skipped", counted(fit$skipped, "cell"), "with a missing neighbour"),
    if (fit$gross_errors > 0) {
      paste(
        "Gross errors spoil", counted(fit$gross_errors, "residual"),
        "that the error variance leaves out"
      )
    },
    if (fit$model$border == "stationary") {
      paste("Variance of the field:", signif(fit$sigma^2 / first_order_delta(fit$alpha), 4))
    },
    if (radius >= 1) paste0("The estimate is not stationary (radius ", signif(radius, 4), ")."),
    if (!fit$converged) "The fit did not converge."
  )
}

qar_likelihood_basis <- function(fit) {
  is_reml <- fit$model$method == "reml"
  list(
    response = sort(fit$field$y + fit$field$known),
    border = fit$model$border,
    `method (ML or REML)` = is_reml,
    `mean terms, which REML does not allow (refit by ML)` = if (is_reml) {
      sort(as.character(fit$field$terms))
    }
  )
}

# Other estimators overrate the precision of a mean with many terms.
fit_for_terms <- function(fit) {
  if (fit$model$border == "stationary" && fit$model$method == "ml") {
    fit$model$method <- "reml"
    return(estimate_qar(fit$field, fit$model, fit$call))
  }
  if (fit$model$method != "reml" && length(fit$field$terms) > fit$nobs / 10) {
    warn("With so many terms for the plots, these tests reject too often. Use `method = \"reml\"`.")
  }
  fit
}

# Each term's share of the Wald statistic, given the terms before it.
qar_anova <- function(fit) {
  fit <- fit_for_terms(fit)
  beta <- qar_beta(fit)
  kept <- which(!is.na(beta))
  if (length(kept) == 0) {
    abort(
      "The mean is known, so it has no terms to test. Give anova() a second fit to compare with."
    )
  }
  at <- length(fit$coefficients) - length(beta) + kept
  std_errors <- fit$std_errors[at]
  if (anyNA(std_errors)) {
    abort("This fit has no standard errors, so its terms cannot be tested.")
  }
  precision <- chol2inv(chol(stats::cov2cor(fit$covariance[at, at, drop = FALSE])))
  shares <- drop(chol(precision) %*% (beta[kept] / std_errors))^2
  term <- (fit$field$assign %||% 0)[kept]
  df <- drop(rowsum(rep(1, length(term)), term))
  residual_df <- fit$nobs - length(kept)
  statistic <- drop(rowsum(shares, term)) / df
  table <- data.frame(
    Df = df,
    Den.Df = residual_df,
    `F value` = statistic,
    `Pr(>F)` = stats::pf(statistic, df, residual_df, lower.tail = FALSE),
    row.names = c("(Intercept)", attr(fit$field$recipe$terms, "term.labels"))[unique(term) + 1],
    check.names = FALSE
  )
  as_anova(table, c("Wald tests of the terms of the mean, added in order", paste0(fit$title, "\n")))
}
