#' Is a fitted model stationary?
#'
#' For a space-time fit the radius is the largest modulus among the eigenvalues of the companion
#' matrix, and describes the series after any differencing. When that matrix has more than 800 rows,
#' the radius is found by iteration, with a warning if that stops short. For a lattice fit it is the
#' slowest rate, in either direction, at which the effect of one error dies out. In the first-order
#' model it is below one exactly when `|a10 + a01| < 1 - a11` and `|a10 - a01| < 1 + a11`.
#'
#' @param fit A fit from [GSTARfit()] or [QARfit()].
#' @return A list with `radius`, and `stationary`, which says whether it is below one.
#' @examples
#' stationarity(GSTARfit(irish_wind, weights_uniform(12)))
#' stationarity(QARfit(volcano, method = "ls"))
#' @export
stationarity <- function(fit) {
  check_given("fit")
  fit <- current_fit(fit)
  radius <- fit_radius(fit)
  list(radius = radius, stationary = radius < 1)
}
