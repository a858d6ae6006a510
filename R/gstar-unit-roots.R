#' Test each site for a unit root
#'
#' A series with a unit root wanders with no level to return to, and should be differenced. The
#' augmented Dickey-Fuller (ADF) test has a unit root as its null hypothesis, so a small `adf_p`
#' speaks against one. The test of Kwiatkowski, Phillips, Schmidt and Shin (KPSS) has a stable level
#' as its null hypothesis, so a small `kpss_p` speaks for differencing.
#'
#' Both equal the defaults of the package tseries. The ADF regression has a constant and a trend.
#' The p-values are read from tables, so `adf_p` stays between 0.01 and 0.99, and `kpss_p` between
#' 0.01 and 0.1. Times with a gap are left out. A constant or very short series has no tests.
#'
#' The advised `d` is the fewest differences, up to two, after which the series has a stable level:
#' either the KPSS test has a p-value of 0.1 or more, or an ADF test with no trend rejects at 5%. A
#' steady trend therefore asks for a difference. [auto_gstar()] decides by forecast errors instead.
#'
#' @param z Data as in [GSTARfit()].
#' @param ... Must be empty, so that `lags` is named.
#' @param lags The number of lagged differences in the ADF regression. The default is the cube root
#'   of one less than the length of the series, rounded down.
#' @return A data frame with a row per `site`: the statistics `adf` and `kpss`, their p-values
#'   `adf_p` and `kpss_p`, and the advised `d`.
#' @references Fuller, W. A. (1976). *Introduction to Statistical Time Series*. Wiley.
#'
#'   Kwiatkowski, D., Phillips, P. C. B., Schmidt, P. and Shin, Y. (1992). *Journal of Econometrics*
#'   54, 159-178.
#' @examples
#' unit_root_tests(EuStockMarkets)
#' @export
unit_root_tests <- function(z, ..., lags = NULL) {
  check_given("z")
  check_no_dots(...)
  series <- as_series(z)
  lags <- if (!is.null(lags)) check_count(lags, 0, min(limits$time_lag, nrow(series$values) %/% 3))
  tests <- t(apply(series$values, 2, site_unit_roots, lags))
  sites <- series$sites %||% paste0("site", seq_len(nrow(tests)))
  data.frame(site = sites, tests[, 1:4, drop = FALSE], d = as.integer(tests[, 5]), row.names = NULL)
}

# Fuller's quantiles of the t statistic with a trend, a row for each length of series.
adf_table <- list(
  n = c(25, 50, 100, 250, 500, 1e5),
  p = c(0.01, 0.025, 0.05, 0.1, 0.9, 0.95, 0.975, 0.99),
  quantiles = -rbind(
    c(4.38, 3.95, 3.60, 3.24, 1.14, 0.80, 0.50, 0.15),
    c(4.15, 3.80, 3.50, 3.18, 1.19, 0.87, 0.58, 0.24),
    c(4.04, 3.73, 3.45, 3.15, 1.22, 0.90, 0.62, 0.28),
    c(3.99, 3.69, 3.43, 3.13, 1.23, 0.92, 0.64, 0.31),
    c(3.98, 3.68, 3.42, 3.13, 1.24, 0.93, 0.65, 0.32),
    c(3.96, 3.66, 3.41, 3.12, 1.25, 0.94, 0.66, 0.33)
  ),
  # The 5% point with a constant and no trend.
  level_critical = -c(3.00, 2.93, 2.89, 2.88, 2.87, 2.86)
)
kpss_table <- list(p = c(0.1, 0.05, 0.025, 0.01), quantiles = c(0.347, 0.463, 0.574, 0.739))

interpolate <- function(x, y, at) {
  stats::approx(x, y, at, rule = 2)$y
}

site_unit_roots <- function(x, lags) {
  n <- sum(!is.na(diff(x)))
  adf <- adf_statistic(x, lags, trend = TRUE)
  kpss <- kpss_statistic(x)
  quantiles <- apply(adf_table$quantiles, 2, interpolate, x = adf_table$n, at = n)
  d <- 0
  while (d < 2 && !has_stable_level(x, lags)) {
    x <- diff(x)
    d <- d + 1
  }
  c(
    adf = adf, adf_p = interpolate(quantiles, adf_table$p, adf), kpss = kpss,
    kpss_p = interpolate(kpss_table$quantiles, kpss_table$p, kpss), d = d
  )
}

has_stable_level <- function(x, lags) {
  critical <- interpolate(adf_table$n, adf_table$level_critical, sum(!is.na(x)))
  !isTRUE(kpss_statistic(x) > kpss_table$quantiles[1]) ||
    isTRUE(adf_statistic(x, lags, trend = FALSE) < critical)
}

# The t statistic of x(t - 1) in the regression of its change on it and on the earlier changes.
adf_statistic <- function(x, lags, trend) {
  changes <- diff(x)
  lags <- lags %||% trunc(sum(!is.na(changes))^(1 / 3))
  if (length(changes) <= lags) {
    return(NA_real_)
  }
  times <- (lags + 1):length(changes)
  lagged <- stats::embed(changes, lags + 1)
  level <- x[times] - mean(x, na.rm = TRUE)
  rows <- stats::na.omit(cbind(lagged, 1, if (trend) times, level))
  if (nrow(rows) <= ncol(rows)) {
    return(NA_real_)
  }
  # The level comes last, so its t statistic is its own effect over the residuals' spread.
  fit <- stats::lm.fit(rows[, -1, drop = FALSE], rows[, 1])
  last <- ncol(rows) - 1
  spread <- sqrt(sum(fit$residuals^2) / fit$df.residual)
  is_exact <- spread <= 1e-10 * max(abs(rows[, 1]))
  if (is_exact) {
    NA_real_
  } else {
    unname(fit$coefficients[last] * abs(fit$qr$qr[fit$rank, fit$rank]) / spread)
  }
}

# The sum of the squared partial sums, over n^2 times the long-run variance by Bartlett's weights.
kpss_statistic <- function(x) {
  x <- x[!is.na(x)]
  n <- length(x)
  if (n < 5 || diff(range(x)) <= 1e-10 * max(abs(x))) {
    return(NA_real_)
  }
  lags <- trunc(4 * (n / 100)^0.25)
  covariances <- drop(stats::acf(x, lags, "covariance", plot = FALSE)$acf)
  variance <- sum(c(1, 2 * (1 - seq_len(lags) / (lags + 1))) * covariances)
  sum(cumsum(x - mean(x))^2) / (n^2 * variance)
}
