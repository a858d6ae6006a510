#' Compare orders of a space-time model
#'
#' Fits every combination of `p` and `lambda` to the same observations: those that the largest
#' model can use. The criteria of separate fits cannot be compared, as each loses a different
#' number of times to its lags.
#'
#' @inheritParams GSTARfit
#' @param p The time orders to try.
#' @param lambda The spatial orders to try.
#' @param ... Other arguments of [GSTARfit()], such as `d` or `method`.
#' @return A data frame with `p`, `lambda`, `AIC` and `BIC`. The last two are Akaike's and the
#'   Bayesian information criterion, and smaller is better.
#' @examples
#' W <- weights_knn(irish_stations, k = 3, longlat = TRUE)
#' orders <- select_order(irish_wind, W, p = 1:3, lambda = 0:1)
#' orders[order(orders$BIC), ]
#' @export
select_order <- function(z, W, p = 1:4, ..., lambda = 1, xreg = NULL) {
  check_given("z", "W")
  check_argument_names(
    list(...), setdiff(names(formals(GSTARfit)), c(names(formals(select_order)), "lags")),
    "select_order()"
  )
  orders <- expand.grid(
    p = unique(check_counts(p, 0, limits$time_lag)),
    lambda = unique(check_counts(lambda, 0, limits$spatial_order)), KEEP.OUT.ATTRS = FALSE
  )
  series <- as_series(z)
  largest <- gstar_spec(
    W, series$site_table, ncol(series$values), series$calendar, p = max(p), lambda = max(lambda),
    n_times = nrow(series$values), ...
  )
  data <- gstar_data(series, xreg, largest$sites)
  whole <- estimate_gstar(largest, data, NULL)
  mask <- whole$estimate$residuals
  criteria <- Map(
    function(p, lambda) {
      spec <- largest
      kept <- largest$lag <= p & largest$order <= lambda
      spec[c("lag", "order")] <- list(largest$lag[kept], largest$order[kept])
      glance(estimate_gstar(spec, data, NULL, mask))[c("AIC", "BIC")]
    },
    orders$p,
    orders$lambda
  )
  cbind(orders, do.call(rbind, criteria))
}
