#' Training errors of a space-time fit
#'
#' The errors of the fitted values, on the scale of the data, for each site and for all together.
#' Each fitted value is a forecast one step ahead, by coefficients that have seen the answer. So
#' these errors flatter a model, and a larger model more. [backtest()] gives the errors on data that
#' the fit has not seen. With `blend`, these are the errors of the model alone.
#'
#' RMSE is the root mean squared error, MAE the mean absolute error, and MAPE the mean absolute
#' percentage error, which is `NA` where an actual value is zero. MASE, the mean absolute scaled
#' error, divides by the mean absolute error of the naive forecast of [backtest()], so a value below
#' 1 beats that forecast.
#'
#' @param object A fit from [GSTARfit()] or [auto_gstar()].
#' @param ... Not used.
#' @return A data frame with the columns `site`, `n`, `RMSE`, `MAE`, `MAPE` and `MASE`. Its last
#'   row, `"All sites"`, pools the errors of all the sites.
#' @examples
#' wind <- read_panel(system.file("extdata", "irish-wind-monthly.csv", package = "spacelag"))
#' fit <- GSTARfit(wind, weights_distance(irish_stations, longlat = TRUE), season = "means")
#' generics::accuracy(fit)
#' @export
accuracy.gstar_fit <- function(object, ...) {
  object <- current_gstar(object)
  if (...length() > 0) {
    abort("accuracy() takes only the fit. For errors on test data, use backtest(refit = FALSE).")
  }
  z <- object$data$z
  naive_errors <- colMeans(abs(diff(z, naive_period(object$spec))), na.rm = TRUE)
  fitted <- gstar_fitted(object)
  kept <- which(!is.na(z - fitted))
  site <- col(z)[kept]
  cases <- list(actual = z[kept], forecast = fitted[kept], scale = naive_errors[site])
  by_site <- error_measures(cases, site)[match(seq_len(ncol(z)), unique(site)), ]
  by_site$n[is.na(by_site$n)] <- 0
  table <- rbind(by_site, error_measures(cases, rep(1, length(kept))))
  data.frame(
    site = c(object$spec$sites, "All sites"), table[c("n", "RMSE", "MAE", "MAPE", "MASE")],
    row.names = NULL
  )
}
