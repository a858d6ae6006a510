#' Fit a unilateral autoregression to a grid, or a mixed model to a field trial
#'
#' QAR stands for quadrant autoregression. Each cell, less its mean, is regressed on the cells in
#' the quadrant before it, which lie above it and to its left. The first-order model is
#' \deqn{u_{ij} = a_{10} u_{i-1,j} + a_{01} u_{i,j-1} + a_{11} u_{i-1,j-1} + e_{ij}.}
#' With `model = "dg"` the field has a first-order autoregression (AR1) in each direction, and `a10`
#' and `a01` are the correlations of neighbours. That is the AR1 x AR1 analysis of a field trial,
#' which is usually fitted by restricted maximum likelihood (REML), `method = "reml"`. [auto_qar()]
#' makes such a fit in one call, and `vignette("field-trials")` goes through one.
#'
#' @section Field trials:
#' A formula may have random terms, each of which gives every level of a factor an independent
#' normal effect. `(1 | gen)` is one for varieties, `(1 | block:dose)` one for the combinations of
#' two factors, and `(1 | rep / block)` is short for `(1 | rep) + (1 | rep:block)`. A numeric column
#' counts as a factor there. Random slopes are not supported. Make the varieties random when few of
#' them are replicated, or when the aim is to select among them.
#'
#' `nugget = TRUE` adds an independent error to each plot, beside the field's own pattern. `field`
#' fits several fields at once. Each has its own grid, variance and correlations, and they share the
#' terms of the formula. They share a nugget too, unless `nugget = "field"` gives each its own. To
#' give each its own mean, put the same column in the formula. With `model = "dg"`, a field that is
#' one plot wide has only the correlation along its length.
#'
#' `model = "none"` has independent errors, as in `lm()` or `lme4::lmer()`, with a variance for each
#' `field`. [anova()][qar_methods] tests a spatial fit against it. It needs no `index`, and uses one
#' that makes a grid only to draw maps and to name plots.
#'
#' All of these need the exact likelihood: `"reml"` or `"ml"`, of first order and with a stationary
#' border. A variance may be estimated as zero, and a correlation may reach its limit of 0.9999. The
#' fit then says so, and holds it there. See [variance_components()] for the variances, the random
#' effects and the heritability, and [predict()][predict.qar_fit] for adjusted means.
#'
#' A plot with no response is empty, and so is one that `data` leaves out. A filler plot, whose
#' variety or other label is `NA` or blank, is taken as empty with a message. An empty plot needs no
#' place, and a field with no response at all is left out. The fit names any
#' [gross outlier][rstandard.qar_fit], and removes none.
#'
#' @section Related varieties:
#' `kinship = list(gen = G)` gives the effects of `(1 | gen)` the covariance `G`, times a variance
#' that is estimated. `G` may come from markers or from a pedigree. Each variety then learns from
#' its relatives, which lets a trial with single plots tell varieties from errors.
#'
#' `G` is matched by its names, in any order. It must have every grown variety, except a check that
#' has a fixed effect. It may have others, which get predictions too. It may be singular: 1e-8 of
#' the mean variance is added to its diagonal. The small negative eigenvalues that rounding leaves
#' are taken as zero, with a message.
#'
#' @section Estimators:
#' * `"ml"` (maximum likelihood) and `"reml"` with a stationary border maximise the exact Gaussian
#'   likelihood. Empty plots are integrated out exactly. The likelihood can have several maxima, so
#'   the search climbs from each peak of a grid of correlations. With a nugget it also tries every
#'   share of the variance, which finds a faint, smooth field. The fit says so when a second maximum
#'   is nearly as high. The standard errors of the lags come from the observed information, or for a
#'   mixed model from the average information. Those of the fixed terms
#'   [allow for the lags being estimated][qar_methods].
#' * `"ml"` with a zero border is the estimator of Awang and Rahayu. It and `"ls"` (least squares)
#'   minimise the sum of squared errors, and differ only in the divisor of the variance.
#' * `"yw"` solves the Yule-Walker equations. Each autocovariance is a mean over the pairs that
#'   exist, which avoids a bias from the edges. The standard errors include the variance that the
#'   edges add, measured on fixed simulated fields.
#' * `"md"`, `"rank"` and `"lad"` are the minimum distance, rank and least absolute deviations
#'   estimators of Genton and Koul (2008), which beat least squares when errors have heavy tails.
#'   `"md"` assumes symmetric errors, and with a finite `k` skewed ones bias it badly; `"rank"`
#'   does not. All three need values that are not coarsely rounded.
#'
#' All but the exact likelihood skip a cell if it or one of its lags is empty, and say how many.
#' Only REML allows for a mean with many terms. The other estimators are biased by one, and the fit
#' says so when there are enough terms for that to matter.
#'
#' @section Robustness:
#' Only a finite `k`, such as 2.5, protects against a wrong value in the data. It bounds the length
#' of each cell's vector of lags where that acts as a weight. Bounding alone would still let a large
#' enough outlier pull the estimates to zero, so such a fit also knows gross errors, which lie
#' beyond eight robust scales. A cell with a gross value among its lags gets no weight, Lebesgue
#' measure ends where gross residuals begin, and neither kind counts towards `sigma()`.
#'
#' The dispersions that `"md"` and `"rank"` minimise have many shallow local minima. The fit is the
#' lowest that a series of searches finds. Transposing the field only swaps the two directions.
#'
#' The three robust estimators first take Huber's M-estimate of the mean, which is least squares
#' with large residuals clipped, and then hold it while they fit the lags. Its standard error allows
#' for the correlation between the cells. `mu = "iterate"` estimates the mean from the errors
#' instead, in turn with the lags, as Genton and Koul do. That can run far outside the data when the
#' coefficients sum to nearly one. Any estimator warns when its mean lies outside the data.
#'
#' @param y A matrix whose rows are the first index, or a formula for the mean. `NA` is an empty
#'   plot.
#' @param data For a formula, a data frame with a row per plot, in any order. Plots may be absent.
#' @param index The columns of `data` that hold the first and the second index. Any numbering in
#'   equal steps will do. Numbers that are skipped, as for an alley, count as lines of empty plots,
#'   and a message says so.
#' @param p The orders in the two directions. One number `p1` means `c(p1, 1)`.
#' @param model `"dg"` (doubly geometric) sets `a11 = -a10 * a01`, `"nn"` sets `a11 = 0`, and
#'   `"nn_equal"` also sets `a10 = a01`, which it calls `gamma`. These three are of first order.
#'   `"none"` has no spatial part.
#' @param method The estimator.
#' @param border `"stationary"` for the exact likelihood, `"zero"` to take the field at its mean
#'   outside the grid, or `"condition"` to condition on the first rows and columns. The default is
#'   stationary for first-order `"ml"` and `"reml"`, and otherwise condition.
#' @param mu A known mean. `NULL` estimates it, and for a robust method so does `"iterate"`.
#' @param G The integrating measure of `"md"`: `"lebesgue"`, `"normal"`, `"logistic"`, `"laplace"`
#'   or `"cauchy"`. A distribution is scaled to have the quartiles of the residuals.
#' @param k The bound on the weights of `"md"` and `"rank"`, in units of the residuals' median
#'   absolute deviation (as [mad()] scales it).
#' @param scale The errors' known standard deviation (for Cauchy errors, their scale), to measure
#'   `k` and `G` in. It is meant for simulation studies.
#' @param nugget Should each plot have an independent error as well? `"field"` gives those of each
#'   field their own variance.
#' @param field The name of a column of `data` whose levels are separate fields.
#' @param kinship A list of relationship matrices, each named after a random term. A data frame may
#'   have the levels' names in a first column.
#' @return A fit of class `qar_fit`, with [its own methods][qar_methods] and
#'   [those of every fit][spacelag_fit]. `coef()` has the free parameters and then the fixed terms.
#'   With `field`, the parameters have names such as `a10[north]`. `sigma()` is the standard
#'   deviation of the errors *e* of the autoregression, pooled over any fields. The one that
#'   `summary()` prints also has any nugget, as the residuals do.
#'
#'   The element `alpha` has the coefficient of every lag, with a column for each field if there are
#'   several. `converged` says whether the search did, `skipped` counts the cells lost to empty
#'   neighbours, and `scale` is the unit of `k`.
#' @references Awang, N. and Rahayu, L. Bootstrap technique for examining the properties of the
#'   maximum likelihood estimator of the spatial unilateral autoregressive model.
#'
#'   Genton, M. G. and Koul, H. L. (2008). Minimum distance inference in unilateral autoregressive
#'   lattice processes. *Statistica Sinica* 18, 617-631.
#'
#'   Gilmour, A. R., Cullis, B. R. and Verbyla, A. P. (1997). Accounting for natural and extraneous
#'   variation in the analysis of field experiments. *Journal of Agricultural, Biological, and
#'   Environmental Statistics* 2, 269-293.
#' @seealso [auto_qar()], [variety_table()], [plot()][plot.qar_fit], [QARsim()], [dg_test()],
#'   [stationarity()], [bootstrap_fit()]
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
#' variance_components(update(fit, . ~ (1 | variety)))
#' @export
QARfit <- function(
  y,
  data = NULL,
  index = c("row", "col"),
  p = c(1, 1),
  model = c("full", "dg", "nn", "nn_equal", "none"),
  method = c("ml", "reml", "ls", "yw", "md", "rank", "lad"),
  border = NULL,
  mu = NULL,
  G = "lebesgue",
  k = Inf,
  scale = NULL,
  nugget = FALSE,
  field = NULL,
  kinship = NULL
) {
  check_given("y")
  spec <- qar_spec(
    p = p, model = model, method = method, border = border, mu = mu, G = G, k = k, scale = scale
  )
  problem <- qar_problem(y, data, index, spec, nugget, field, kinship)
  check_field_suits(problem$spec, problem$data)
  finish_qar(estimate_qar(problem$spec, problem$data, match.call()))
}

# list(spec, data), ready for the engine.
qar_problem <- function(y, data, index, spec, nugget, field, kinship) {
  is_formula <- inherits(y, "formula")
  random <- if (is_formula) split_random(y)$random else list()
  spec <- add_mixed_parts(spec, random, nugget, field)
  data <- if (is_formula) {
    field_from_formula(y, data, index, spec)
  } else {
    field_from_matrix(y, data, spec)
  }
  spec$engine <- choose_engine(spec, data)
  data <- with_kinships(prepare_for_engine(data, spec), kinship)
  spec$related <- names(kinship)
  list(spec = spec, data = data)
}

# The steps that a comparison of likelihoods does not need.
finish_qar <- function(fit) {
  if (wants_adjustment(fit)) {
    fit <- with_adjusted_errors(fit)
  }
  fit <- with_outliers(fit)
  report_qar_problems(fit)
  fit
}

current_qar <- function(fit, name = deparse(substitute(fit))) {
  current_fit(fit, name, "qar_fit", "QARfit()")
}

estimate_qar <- function(spec, field, call) {
  found <- if (is_sparse(spec)) estimate_mixed(spec, field) else core_qar_fit(spec, field)
  coefficients <- stats::setNames(found$coefficients, c(theta_names(spec, field), field$terms))
  is_exact <- spec$border == "stationary"
  # The dense engine holds no lag at the edge, where the likelihood's curvature is no error.
  is_lag <- seq_along(coefficients) <= length(theta_names(spec, field))
  is_held <- is_lag & is_exact & !is_sparse(spec) & !found$converged
  covariance <- label_covariance(found$covariance, coefficients, is_held)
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
    mixed = found$mixed,
    rival = found$rival,
    adjustment = NULL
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
  if (is_nonspatial(spec)) {
    return(character())
  }
  names <- lapply(field$grids, function(grid) {
    if (is_line(grid)) c("a10", "a01")[grid$size > 1] else qar_parameter_names(spec)
  })
  fields <- if (!is.null(spec$field)) paste0("[", rep(names(names), lengths(names)), "]")
  paste0(unlist(names), fields)
}

count_variances <- function(spec, field) {
  length(field$grids) + length(spec$random) + count_nuggets(spec, field)
}

count_nuggets <- function(spec, field) {
  if (isTRUE(spec$own_nuggets)) length(field$grids) else as.integer(spec$nugget)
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
  utils::tail(fit$coefficients, length(fit$data$terms))
}

# What the core needs to restore a fit by exact likelihood.
qar_parameters <- function(fit) {
  variances <- if (is_sparse(fit$spec)) fit$estimate$mixed$variances else field_variance(fit)
  list(variances = variances, theta = qar_theta(fit))
}

# Those of REML, where a fit by ML has them.
reml_parameters <- function(fit) {
  fit$estimate$adjustment$parameters %||% qar_parameters(fit)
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
  at_cells <- function(term, values) unname(values)[term$level_of]
  effects <- Map(at_cells, fit$data$random, fit$estimate$mixed$effects)
  fit$data$y - Reduce(`+`, effects, qar_mean(fit))
}
