#' Weights from cross-correlations
#'
#' The weight that site *i* gives to site *j* is the correlation of *i*'s value with *j*'s value
#' `lag` times earlier, as in [ccf()], with its sign unless `absolute = TRUE`. Trends inflate these
#' correlations, so difference the data first if the model will. The result remembers how it was
#' made, so that [backtest()] can estimate it afresh at each origin. A copy made by `as.matrix()`
#' does not.
#'
#' @param z Data as in [GSTARfit()].
#' @param lag The time lag, 0 or more.
#' @param absolute Should the signs be dropped? Standardised rows then add up to one, as many
#'   published studies have them.
#' @inheritParams weights_distance
#' @inherit weights_distance return
#' @examples
#' round(weights_correlation(irish_wind[1:5]), 2)
#' @export
weights_correlation <- function(z, lag = 1, standardize = TRUE, absolute = FALSE) {
  check_given("z")
  series <- as_series(z)
  lag <- check_count(lag, 0, max(0, nrow(series$values) - 2))
  check_links(ncol(series$values)^2)
  recipe <- list(lag = lag, standardize = standardize, times = nrow(series$values))
  recipe$absolute <- if (check_flag(absolute)) TRUE
  W <- label_weights(correlation_weights(series$values, recipe), series$site_table)
  attr(W, "correlation") <- recipe
  W
}

correlation_weights <- function(values, recipe) {
  lag <- recipe$lag
  values <- unit_columns(unname(values), keep_constant = TRUE)
  present <- attr(values, "present")
  r <- crossprod(later(values, lag), earlier(values, lag))
  if (!all(present)) {
    # Gaps would otherwise shrink the correlations of the sites that have them.
    shared <- crossprod(later(present, lag), earlier(present, lag)) / (1 - lag / nrow(values))
    r <- r * sqrt(tcrossprod(colSums(present))) / pmax(shared, 1)
  }
  diag(r) <- 0
  r <- if (isTRUE(recipe$absolute)) abs(r) else r
  finish_weights(weights_from_matrix(r, "W"), recipe$standardize)
}
