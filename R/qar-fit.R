#' Fit a unilateral autoregression to a grid
#'
#' Each cell, less its mean, is regressed on the cells before it in both directions. The
#' first-order model is
#' \deqn{u_{ij} = a_{10} u_{i-1,j} + a_{01} u_{i,j-1} + a_{11} u_{i-1,j-1} + e_{ij}.}
#' With `model = "dg"` and `method = "reml"` it is the AR1 x AR1 analysis of a field trial.
#'
#' @section Estimators:
#' * `"ml"` and `"reml"` with a stationary border maximise the exact Gaussian likelihood, in time
#'   proportional to the number of cells. Empty plots are integrated out exactly. Standard errors
#'   come from the observed information.
#' * `"ml"` with a zero border is the estimator of Awang and Rahayu. It and `"ls"` minimise the sum
#'   of squared errors, and differ only in the divisor of the variance.
#' * `"yw"` solves the Yule-Walker equations. Each autocovariance is a mean over the pairs that
#'   exist, which avoids a bias from the edges. Up to 40,000 cells, the standard errors include the
#'   variance that the edges add, measured on fixed simulated fields.
#' * `"md"`, `"rank"` and `"lad"` are the minimum distance, rank and least absolute deviations
#'   estimators of Genton and Koul (2008), which beat least squares when errors have heavy tails.
#'   `"md"` assumes symmetric errors, and with a finite `k` skewed ones bias it badly; `"rank"`
#'   does not. All three need values that are not coarsely rounded.
#'
#' All but the exact likelihood skip a cell if it or one of its lags is empty, and say how many.
#'
#' @section Robustness:
#' Only a finite `k`, such as 2.5, protects against a wrong value in the data. It bounds the length
#' of each cell's vector of lags where that acts as a weight. Bounding alone would still let a large
#' enough outlier pull the estimates to zero, so such a fit also knows gross errors, which lie
#' beyond eight robust scales. A cell with a gross value among its lags gets no weight, Lebesgue
#' measure ends where gross residuals begin, and neither kind counts towards `sigma()`.
#'
#' The dispersion that `"md"` minimises has shallow local minima, a few hundredths of a standard
#' error apart. The search covers them, and takes those whose values agree to 0.01% as tied.
#'
#' The mean is iterated to convergence along with the coefficients. It is Huber's M-estimate for
#' rank and bounded fits, a median for `"lad"`, and otherwise a least squares one.
#'
#' @param y A matrix whose rows are the first index, or a formula for the mean. `NA` is an empty
#'   plot.
#' @param data For a formula, a data frame with a row per plot, in any order. Plots may be absent.
#' @param index The columns of `data` that hold the first and the second index. Any numbering in
#'   equal steps will do.
#' @param p The orders in the two directions. One number `p1` means `c(p1, 1)`.
#' @param model `"dg"` (doubly geometric) sets `a11 = -a10 * a01`, `"nn"` sets `a11 = 0`, and
#'   `"nn_equal"` also sets `a10 = a01`, which it calls `gamma`. These three are of first order.
#' @param method The estimator.
#' @param border `"stationary"` for the exact likelihood, `"zero"` to take the field at its mean
#'   outside the grid, or `"condition"` to condition on the first rows and columns. The default is
#'   stationary for first-order `"ml"` and `"reml"`, and otherwise condition.
#' @param mu A known mean. `NULL` estimates it.
#' @param G The integrating measure of `"md"`: `"lebesgue"`, `"normal"`, `"logistic"`, `"laplace"`
#'   or `"cauchy"`. A distribution is scaled to have the quartiles of the residuals.
#' @param k The bound on the weights of `"md"` and `"rank"`, in units of the residuals' median
#'   absolute deviation (as [mad()] scales it).
#' @param scale The errors' known standard deviation (for Cauchy errors, their scale), to measure
#'   `k` and `G` in. It is meant for simulation studies.
#' @return A fit of class `qar_fit`, with [its own methods][qar_methods] and
#'   [those of every fit][spacelag_fit]. `coef()` has the free parameters and then the mean's terms,
#'   and `sigma()` is the standard deviation of the errors. The field `alpha` has the coefficient of
#'   every lag, `converged` says whether the search did, `skipped` counts the cells lost to empty
#'   neighbours, and `scale` is the unit of `k`.
#' @references Awang, N. and Rahayu, L. Bootstrap technique for examining the properties of the
#'   maximum likelihood estimator of the spatial unilateral autoregressive model.
#'
#'   Genton, M. G. and Koul, H. L. (2008). Minimum distance inference in unilateral autoregressive
#'   lattice processes. *Statistica Sinica* 18, 617-631.
#' @seealso [QARsim()], [dg_test()], [stationarity()], [bootstrap_fit()]
#' @examples
#' set.seed(1)
#' y <- QARsim(20, 20, c(0.5, 0.3, 0.1), errors = "laplace")
#' summary(QARfit(y))
#' y[10, 10] <- 1000
#' QARfit(y, method = "md", k = 2.5)
#'
#' trial <- expand.grid(row = 1:12, col = 1:10)
#' trial$variety <- sample(gl(6, 20, labels = LETTERS[1:6]))
#' trial$yield <- 30 + as.integer(trial$variety) / 2 + c(QARsim(12, 10, c(0.4, 0.6, -0.24)))
#' trial$yield[c(5, 40)] <- NA
#' fit <- QARfit(yield ~ variety, trial, model = "dg", method = "reml")
#' anova(fit)
#' predict(fit, trial[c(5, 40), ])
#' @export
QARfit <- function(
  y,
  data = NULL,
  index = c("row", "col"),
  p = c(1, 1),
  model = c("full", "dg", "nn", "nn_equal"),
  method = c("ml", "reml", "ls", "yw", "md", "rank", "lad"),
  border = NULL,
  mu = NULL,
  G = "lebesgue",
  k = Inf,
  scale = NULL,
  nugget = FALSE,
  field = NULL
) {
  check_given("y")
  spec <- qar_spec(p, model, method, border, mu, G, k, scale)
  is_formula <- inherits(y, "formula")
  random <- if (is_formula) split_random(y)$random else list()
  spec <- add_mixed_parts(spec, random, nugget, field)
  data <- if (is_formula) field_from_formula(y, data, index, spec) else field_from_matrix(y, data, spec)
  check_field_suits(spec, data)
  fit <- estimate_qar(spec, data, match.call())
  report_qar_problems(fit)
  fit
}

current_qar <- function(fit, name = deparse(substitute(fit))) {
  current_fit(fit, name, "qar_fit", "QARfit()")
}

estimate_qar <- function(spec, field, call) {
  is_sparse <- is_mixed(spec, field) || isS4(field$x)
  found <- if (is_sparse) estimate_mixed(spec, field) else core_qar_fit(spec, field)
  coefficients <- stats::setNames(found$coefficients, c(theta_names(spec, field), field$terms))
  covariance <- label_covariance(found$covariance, coefficients)
  is_exact <- spec$border == "stationary"
  nobs <- if (is_exact) found$observed else found$complete
  rank <- sum(!is.na(coefficients))
  estimate <- new_estimate(
    std_errors = sqrt(diag(covariance)),
    wald_df = found$wald_df %||% qar_wald_df(spec, nobs, rank),
    sigma = sqrt(found$variance),
    nobs = nobs,
    log_lik = found$log_lik,
    n_parameters = rank + count_variances(spec, field),
    gross_errors = found$gross_errors,
    covariance = covariance,
    residuals = found$residuals,
    mixed = found$mixed
  )
  alpha <- matrix(
    found$alpha, ncol = length(field$grids), dimnames = list(lag_names(spec), names(field$grids))
  )
  new_fit(
    "qar_fit", qar_title(spec), call, coefficients, spec, field, estimate, found$converged,
    alpha = if (ncol(alpha) == 1) stats::setNames(c(alpha), rownames(alpha)) else alpha,
    skipped = if (is_exact) 0 else count_candidates(field$y, spec) - nobs,
    scale = found$scale
  )
}

# The free coefficients of one field after another.
theta_names <- function(spec, field) {
  names <- lapply(field$grids, function(grid) {
    if (is_line(grid)) c("a10", "a01")[grid$size > 1] else qar_parameter_names(spec)
  })
  fields <- if (!is.null(spec$field)) paste0("[", rep(names(names), lengths(names)), "]")
  paste0(unlist(names), fields)
}

count_variances <- function(spec, field) {
  length(field$grids) + length(spec$random) + spec$nugget
}

qar_wald_df <- function(spec, nobs, rank) {
  if (spec$method %in% c("ls", "reml")) nobs - rank else Inf
}

# The observed cells that the border leaves to be explained.
count_candidates <- function(y, spec) {
  lost <- if (spec$border == "zero") c(0, 0) else spec$p
  if (anyNA(y)) {
    sum(!is.na(y[(lost[1] + 1):nrow(y), (lost[2] + 1):ncol(y)]))
  } else {
    prod(dim(y) - lost)
  }
}

qar_theta <- function(fit) {
  utils::head(fit$coefficients, length(fit$coefficients) - length(fit$data$terms))
}

qar_beta <- function(fit) {
  fit$coefficients[-seq_along(qar_theta(fit))]
}

# The coefficients of the lags, as a list with a vector for each field.
field_alphas <- function(fit) {
  alpha <- as.matrix(fit$alpha)
  lapply(seq_len(ncol(alpha)), function(field) stats::setNames(alpha[, field], rownames(alpha)))
}

# For one stationary field of first order.
field_variance <- function(fit) {
  fit$estimate$sigma^2 / first_order_delta(fit$alpha)
}

# The estimated fixed terms on the grid.
qar_mean <- function(fit) {
  if (is.null(fit$data$x)) sum(qar_beta(fit)) else linear_predictor(fit$data["x"], qar_beta(fit))
}

# What the fixed and the random terms leave.
qar_deviations <- function(fit) {
  effects <- Map(function(term, values) unname(values)[term$level_of], fit$data$random, fit$estimate$mixed$effects)
  fit$data$y - Reduce(`+`, effects, qar_mean(fit))
}
