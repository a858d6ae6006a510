#' Direct, indirect and total impacts
#'
#' In a lag model, a change in a covariate at one site reaches every other, so its coefficient is
#' not its effect. The direct impact is the average effect on the site's own response. The total
#' impact is the average effect of a change at all sites. The indirect impact, or spillover, is
#' their difference. With no spatial lag of the response, only Durbin terms have an indirect impact.
#'
#' There is a row for each column of the model matrix. When a variable is in several, as in
#' `x + I(x^2)` or an interaction, each row holds the other columns fixed, so no one row is the
#' impact of that variable. The printed table says so. An impact that the data cannot determine is
#' `NA`. So a Durbin term that equals its own lag, such as a national rate, has only a total impact.
#'
#' The impacts hold for any `W`, standardised or not, and no dense matrix is formed. In a panel they
#' are those within a period. Standard errors are by the delta method. `spatialreg::impacts()` gives
#' the same table for these fits.
#'
#' @param fit A fit from [SLMfit()], [SEMfit()] or [SLXfit()].
#' @param type The form of the covariance, as in [vcov()][regression_methods].
#' @param ... For `spatial_impacts()`, the `coords`, `k` and `longlat` of `type = "hac"`, the
#'   heteroskedasticity and autocorrelation consistent covariance.
#' @param x,object Impacts.
#' @param conf.int,conf.level Should the table have confidence intervals, and at what level?
#' @param digits Significant digits to print.
#' @return A data frame of class `spatial_impacts`. It has `term`, `direct`, `indirect` and `total`,
#'   then the standard errors `direct_se`, `indirect_se` and `total_se`, then the p-values
#'   `direct_p`, `indirect_p` and `total_p`. An impact that the model fixes at zero has no p-value.
#'   `summary()` and `tidy()` give a row for each term and kind of impact.
#' @examples
#' set.seed(1)
#' W <- weights_grid(10, 10)
#' sites <- data.frame(x = rnorm(100))
#' sites$y <- SLMsim(W, cbind(1, sites$x), beta = c(1, 2), rho = 0.5)
#' impacts <- spatial_impacts(SLMfit(y ~ x, sites, W))
#' impacts
#' summary(impacts)
#' @order 1
#' @export
spatial_impacts <- function(fit, type = c("classical", "robust"), ...) {
  check_given("fit")
  fit <- current_regression(fit)
  data <- fit$data
  require_in_range(fit, "rho", "Its impacts do not exist.")
  law <- sampling_law(fit, chosen_covariance(fit, NULL, type = type, ...))
  rho <- spatial_coefficients(fit)$rho
  lagged <- if (is.null(rho)) {
    list(direct = c(0, 0), total = c(sum(data$W@x) / nrow(data$W), 0))
  } else {
    core_regression_multipliers(data$W, rho)
  }
  columns <- which(colnames(data$x)[own_columns(data)] != "(Intercept)")
  unknown <- unknown_shares(fit)
  rows <- vapply(columns, term_impacts, numeric(6), fit, law, lagged, unknown)
  estimates <- t(rows[1:3, , drop = FALSE])
  std_errors <- t(rows[4:6, , drop = FALSE])
  p_values <- 2 * stats::pt(-abs(estimates / std_errors), fit$estimate$wald_df)
  p_values[is.na(p_values)] <- NA
  table <- data.frame(as.character(colnames(data$x)[columns]), estimates, std_errors, p_values)
  structure(
    stats::setNames(table, impact_columns), class = c("spatial_impacts", "data.frame"),
    wald_df = fit$estimate$wald_df, repeated = repeated_variables(fit$terms, data$frame)
  )
}

impact_kinds <- c("direct", "indirect", "total")
impact_columns <- c("term", outer(impact_kinds, c("", "_se", "_p"), paste0))

# Those in more than one term, or in a term of several numeric columns, such as a polynomial.
repeated_variables <- function(terms, frame) {
  by_term <- lapply(labels(terms), function(label) all.vars(str2lang(label)))
  is_wide <- vapply(labels(terms), function(label) NCOL(frame[[label]]) > 1, NA)
  variables <- unlist(c(by_term, lapply(by_term[is_wide], utils::head, 1)))
  unique(variables[duplicated(variables)])
}

# With G = (I - rho W)^-1 W, a term's effects are beta I + (rho beta + theta) G. `lagged` holds the
# mean diagonal and mean row sum of G, each with its slope in rho. Gives the three impacts of one
# column, and then their errors.
term_impacts <- function(column, fit, law, lagged, unknown) {
  before <- length(spatial_names(fit$spec))
  rho <- spatial_coefficients(fit)$rho
  at <- before + c(column, length(own_columns(fit$data)) + match(column, fit$data$recipe$durbin))
  beta <- fit$coefficients[[at[1]]]
  spill <- sum(rho * beta, fit$coefficients[at[2]], na.rm = TRUE)
  with_gradient <- function(g) {
    c(beta + spill * g[1], beta * g[1] + spill * g[2], 1 + sum(rho * g[1]), g[1])
  }
  effects <- rbind(with_gradient(lagged$direct), 0, with_gradient(lagged$total))
  effects[2, ] <- effects[3, ] - effects[1, ]
  places <- c(if (is.null(rho)) NA else 1, at)
  gradient <- matrix(0, 3, length(fit$coefficients))
  gradient[, stats::na.omit(places)] <- effects[, 1 + which(!is.na(places))]
  of_terms <- gradient[, before + seq_len(nrow(unknown)), drop = FALSE]
  moves <- abs(of_terms %*% unknown) > 1e-6 * abs(of_terms) %*% abs(unknown)
  is_known <- !is.na(beta) & rowSums(moves) == 0
  errors <- contrast_errors(law, gradient[, !is.na(fit$coefficients), drop = FALSE])
  ifelse(rep(is_known, 2), c(effects[, 1], errors), NA)
}

# A column for each way in which the terms' coefficients can move with an aliased Durbin term, and
# leave the fit as it is. A term that equals its own lag can trade its coefficient with the lag's.
unknown_shares <- function(fit) {
  data <- fit$data
  is_aliased <- is.na(regression_beta(fit))
  lags <- length(own_columns(data)) + seq_along(data$recipe$durbin)
  free <- lags[is_aliased[lags] & !is_aliased[data$recipe$durbin]]
  if (length(free) == 0) {
    return(matrix(0, ncol(data$x), 0))
  }
  x <- sweep_effects(data$x, fit$spec, data)
  directions <- null_directions(x, is_aliased)[, match(free, which(is_aliased)), drop = FALSE]
  sizes <- sqrt(colSums(x^2))
  is_rounding <- abs(directions) * sizes < 1e-7 * rep(sizes[free], each = ncol(x))
  replace(directions, is_rounding, 0)
}

#' @exportS3Method spatialreg::impacts
impacts.spacelag_fit <- function( # nolint: object_name_linter.
  obj, ..., type = "classical", coords = NULL, k = NULL, longlat = NULL
) {
  obj <- current_regression(obj)
  # The impacts are exact, so spatialreg's traces, weights and simulations have no part in them.
  warn_of_dots(...)
  spatial_impacts(obj, type, coords = coords, k = k, longlat = longlat)
}
