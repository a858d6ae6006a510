#' Simulate a spatial lag model
#'
#' Draws \eqn{y = (I - \rho W)^{-1} (X \beta + e)} with normal errors.
#'
#' @param W [Spatial weights][spatial_weights].
#' @param X A matrix with a row per site and a column per element of `beta`. Include a column of
#'   ones for an intercept.
#' @param beta,rho The coefficients. `rho` must lie in the range that `W` allows.
#' @param sd The standard deviation of the errors.
#' @return A vector with one value per site.
#' @examples
#' set.seed(1)
#' y <- SLMsim(weights_grid(30, 30), matrix(1, 900), beta = 0, rho = 0.95)
#' image(matrix(y, 30))
#' @export
SLMsim <- function(W, X, beta, rho, sd = 1) {
  design <- slm_design(W, X, beta, rho, sd)
  y <- core_regression_simulate(design, design$process, new_draw())
  stats::setNames(y, weight_names(design$W))
}

slm_design <- function(W, X, beta, rho, sd = 1) {
  check_given("W", "X", "beta", "rho")
  X <- check_finite(if (is.data.frame(X) || is.numeric(X)) as.matrix(X) else X, "X")
  W <- weights_for_rows(as_weights(W), X, name = "X")
  beta <- check_finite(beta)
  if (length(beta) != ncol(X)) {
    abort(
      "`beta` has ", counted(length(beta), "value"), ", but `X` has ", counted(ncol(X), "column"),
      ". An intercept needs a column of ones."
    )
  }
  if (check_number(sd) < 0) {
    abort_argument("sd", "zero or more", sd)
  }
  if (length(W@x) == 0) {
    abort("`W` has no links.")
  }
  range <- core_regression_range(W, check_number(rho))
  if (!range$allows) {
    abort_argument(
      "rho", paste0("within (", toString(signif(range$ends, 4)), "), the range that `W` allows"),
      rho
    )
  }
  process <- new_process(as.vector(X %*% beta), as.double(sd), as.double(rho))
  list(W = W, x = X, beta = as.vector(beta), process = process)
}

# One cell of monte_carlo().
slm_study <- function(design, method = "ml") {
  spec <- regression_spec("lag", check_choice(method, c("ml", "2sls", "gs2sls")))
  check_regression_size(design, spec)
  terms <- colnames(design$x) %||% character(ncol(design$x))
  terms[!nzchar(terms)] <- paste0("beta", which(!nzchar(terms)))
  truth <- c(
    c(rho = design$process$rho, lambda = 0)[spatial_names(spec)],
    stats::setNames(design$beta, terms),
    sigma = design$process$sd,
    rmse_residual = NA,
    rmse_reduced = NA
  )
  list(
    run = core_regression_study, args = list(spec = spec, design = design), truth = truth,
    wald_df = Inf, extra_width = 0, p_values = function(extra) NULL
  )
}
