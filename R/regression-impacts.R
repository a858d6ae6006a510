#' Direct, indirect and total impacts
#'
#' In a lag model, a change in a covariate at one site reaches every other. The direct impact is the
#' average effect on the site's own response, the total impact is the average effect of a change at
#' all sites, and the indirect impact is their difference. In an error model only Durbin terms have
#' an indirect impact.
#'
#' The impacts hold for any `W`, standardised or not, and no dense matrix is formed. Standard errors
#' are by the delta method. `spatialreg::impacts()` gives the same table for these fits.
#'
#' @param fit A fit from [SLMfit()] or [SEMfit()].
#' @param type The form of the covariance, as in [vcov()][regression_methods].
#' @return A data frame with `term`, `direct`, `indirect` and `total`, then `direct_se`,
#'   `indirect_se` and `total_se`.
#' @examples
#' set.seed(1)
#' W <- weights_grid(10, 10)
#' sites <- data.frame(x = rnorm(100))
#' sites$y <- SLMsim(W, cbind(1, sites$x), beta = c(1, 2), rho = 0.5)
#' spatial_impacts(SLMfit(y ~ x, sites, W))
#' @export
spatial_impacts <- function(fit, type = c("classical", "robust")) {
  check_given("fit")
  fit <- current_regression(fit)
  data <- fit$data
  require_in_range(fit, "rho", "Its impacts do not exist.")
  covariance <- vcov(fit, type = type)
  rho <- spatial_coefficients(fit)$rho
  lagged <- if (is.null(rho)) {
    list(direct = c(0, 0), total = c(sum(data$W@x) / nrow(data$W), 0))
  } else {
    core_regression_multipliers(data$W, rho)
  }
  before <- length(spatial_coefficients(fit))
  plain <- ncol(data$x) - length(data$recipe$durbin)
  columns <- which(colnames(data$x)[seq_len(plain)] != "(Intercept)")
  rows <- vapply(
    columns,
    function(column) {
      at <- c(1, before + column, before + plain + match(column, data$recipe$durbin))
      term_impacts(fit$coefficients[at], covariance[at, at], rho %||% 0, lagged)
    },
    numeric(6)
  )
  table <- data.frame(colnames(data$x)[columns], t(rows))
  stats::setNames(
    table, c("term", "direct", "indirect", "total", "direct_se", "indirect_se", "total_se")
  )
}

# With G = (I - rho W)^-1 W, a term's effects are beta I + (rho beta + theta) G. `lagged` holds the
# mean diagonal and mean row sum of G, each with its slope in rho. `values` is rho, beta and theta.
term_impacts <- function(values, covariance, rho, lagged) {
  beta <- values[[2]]
  present <- !is.na(values) & c(rho != 0, TRUE, TRUE)
  spill <- rho * beta + if (present[3]) values[[3]] else 0
  with_gradient <- function(g) {
    c(beta + spill * g[1], beta * g[1] + spill * g[2], 1 + rho * g[1], g[1])
  }
  effects <- rbind(with_gradient(lagged$direct), 0, with_gradient(lagged$total))
  effects[2, ] <- effects[3, ] - effects[1, ]
  gradient <- effects[, 1 + which(present), drop = FALSE]
  variances <- rowSums((gradient %*% covariance[present, present, drop = FALSE]) * gradient)
  c(effects[, 1], if (is.na(beta)) rep(NA, 3) else sqrt(variances))
}

#' @exportS3Method spatialreg::impacts
impacts.slm_fit <- function(obj, ..., type = "classical") { # nolint: object_name_linter.
  obj <- current_regression(obj)
  # The impacts are exact, so spatialreg's traces, weights and simulations have no part in them.
  warn_of_dots(...)
  spatial_impacts(obj, type)
}

#' @exportS3Method spatialreg::impacts
impacts.sem_fit <- impacts.slm_fit # nolint: object_name_linter.
