#' Check the residuals of a space-time fit
#'
#' `portmanteau_test()` looks for autocorrelation that the model has left, at each site by the
#' Ljung-Box statistic, and overall. `error_correlation_test()` is the Breusch-Pagan test that
#' errors at the same time are uncorrelated across sites; when they are correlated, seemingly
#' unrelated regressions (SUR) give more precise coefficients than least squares.
#'
#' `residual_tests()` gives three tests at each site: Ljung-Box for autocorrelation, Shapiro-Wilk
#' for normality, and Engle's test for ARCH (autoregressive conditional heteroskedasticity: large
#' errors that come in clusters). The last uses a lag for every ten times, and at most twelve.
#' Errors that are not normal or that cluster leave the forecasts sound, but make their intervals
#' less reliable.
#'
#' When there are at least four times as many complete times as sites, the overall portmanteau test
#' is that of Hosking (1980), on all auto- and cross-correlations. With fewer times those cannot be
#' estimated, and it is the sum of the sites' own statistics, scaled for the correlation between
#' sites. With about 100 times, either rejects 5 to 9% of true models at the 5% level. Hosking's
#' test assumes an efficient fit, and after least squares with strongly correlated errors it rejects
#' 7 to 8%. The Breusch-Pagan statistic is the sum of squared correlations times one less than the
#' number of times. These tests allow for the times that a `season` uses up.
#'
#' @param fit A fit from [GSTARfit()].
#' @param lag The largest time lag to look at. The model's own lags up to it each cost a
#'   degree of freedom. The default is ten more than their number, if the series is long enough.
#' @return An `htest`. That of `portmanteau_test()` has a data frame `sites` with each site's
#'   `statistic`, `df` and `p.value`. `residual_tests()` gives a data frame with a row per `site`,
#'   and the p-values `ljung_box_p`, `shapiro_p` and `arch_p`.
#' @examples
#' fit <- GSTARfit(irish_wind[1:365, ], weights_distance(irish_stations, longlat = TRUE))
#' portmanteau_test(fit, lag = 10)
#' error_correlation_test(fit)
#' residual_tests(fit)
#' @export
portmanteau_test <- function(fit, lag = NULL) {
  check_given("fit")
  label <- short_label(substitute(fit))
  fit <- current_gstar(fit)
  errors <- unit_residuals(fit)
  lag <- portmanteau_lag(fit, lag, nrow(errors))
  sites <- site_portmanteaus(fit, errors, lag)
  fitted_sites <- if (fit$spec$pooled) 1 else colnames(errors)
  in_window <- which(c(fit$spec$lag, fit$spec$q_lag) <= lag)
  estimated <- sum(!is.na(fit$estimate$by_site[in_window, fitted_sites])) * own_share(fit)
  overall <- hosking(fit, errors, lag, estimated) %||% summed_ljung_box(errors, sites, lag)
  test <- new_htest(
    overall$method,
    paste("residuals of", label),
    c(Q = overall$statistic),
    stats::pchisq(overall$statistic, overall$df, lower.tail = FALSE),
    parameter = c(df = overall$df),
    sites = sites
  )
  failing <- sites$site[which(sites$p.value < 0.05)]
  with_advice(
    test,
    paste0(
      length(failing), " of ", counted(nrow(sites), "site"),
      " show autocorrelation at the 5% level", if (length(failing)) paste0(": ", listing(failing)),
      ". Each site's test is in $sites."
    )
  )
}

# How much of each coefficient a site's own data decide: all of it, unless it is shrunk.
own_share <- function(fit) {
  if (!fit$spec$shrink || fit$spec$pooled) {
    return(1)
  }
  estimate <- fit$estimate
  paid <- (estimate$used - estimate$site_df - estimate$seasonal_parameters)[estimate$used > 0]
  min(1, sum(paid) / max(1, sum(!is.na(estimate$by_site))))
}

# A coefficient costs a degree of freedom only if its lag is among those tested.
lags_spent <- function(fit, lag) {
  spec <- fit$spec
  is_shared <- spec$pooled && length(spec$sites) > 1
  if (is_shared) 0 else own_share(fit) * sum(c(unique(spec$lag), unique(spec$q_lag)) <= lag)
}

portmanteau_lag <- function(fit, lag, n) {
  spent <- ceiling(lags_spent(fit, Inf))
  lag <- lag %||% max(spent + 1, min(spent + 10, n %/% 4))
  lag <- check_count(lag, 1, min(n - 1, limits$time_lag))
  if (lag < lags_spent(fit, lag) + 1) {
    abort("`lag` must be at least ", spent + 1, ", to pass the model's own lags, but is ", lag, ".")
  }
  lag
}

site_portmanteaus <- function(fit, errors, lag) {
  statistic <- ljung_box(fit, errors, lag)
  df <- lag - lags_spent(fit, lag)
  p_values <- stats::pchisq(statistic, df, lower.tail = FALSE)
  data.frame(site = colnames(errors), statistic, df, p.value = p_values, row.names = NULL)
}

#' @rdname portmanteau_test
#' @export
residual_tests <- function(fit) {
  check_given("fit")
  fit <- current_gstar(fit)
  errors <- unit_residuals(fit)
  sites <- site_portmanteaus(fit, errors, portmanteau_lag(fit, NULL, nrow(errors)))
  errors[!attr(errors, "present")] <- NA
  tests <- cbind(
    ljung_box_p = sites$p.value, shapiro_p = apply(errors, 2, shapiro_p),
    arch_p = apply(errors, 2, arch_p)
  )
  rows <- match(fit$spec$sites, sites$site)
  data.frame(site = fit$spec$sites, tests[rows, , drop = FALSE], row.names = NULL)
}

# shapiro.test() takes no more than this.
most_shapiro_values <- 5000

shapiro_p <- function(errors) {
  errors <- utils::tail(errors[!is.na(errors)], most_shapiro_values)
  if (length(errors) < 3) NA_real_ else stats::shapiro.test(errors)$p.value
}

# Engle's test: n R^2 from the regression of squared errors on their own past.
arch_p <- function(errors) {
  lags <- max(1, min(12, sum(!is.na(errors)) %/% 10))
  rows <- stats::na.omit(stats::embed(errors^2, lags + 1))
  if (nrow(rows) < lags + 3) {
    return(NA_real_)
  }
  unexplained <- sum(stats::.lm.fit(cbind(1, rows[, -1]), rows[, 1])$residuals^2)
  explained <- 1 - unexplained / sum((rows[, 1] - mean(rows[, 1]))^2)
  stats::pchisq(nrow(rows) * explained, lags, lower.tail = FALSE)
}

# Residuals centred and scaled to unit length, with zeros in the gaps, for the sites that have any.
unit_residuals <- function(fit) {
  errors <- unit_columns(later(site_residuals(fit), gstar_memory(fit$spec)))
  if (ncol(errors) == 0) {
    abort("The fit is exact, so there are no residuals to test.")
  }
  errors
}

# Estimated seasons use up some of the `n` times, which makes a correlation at lag `h` more
# variable: `share` is its usual variance over that. A season's residuals also add up to zero, which
# gives a `bias` to the lags of whole cycles, unless the model has a term there.
seasonal_loss <- function(fit, n, h = 0) {
  spec <- fit$spec
  variance <- function(means) pmax(1, n - means * (1 + h / n)) / pmax(1, n - means)^2
  periods <- seasonal_periods(spec, "means")
  # A cycle's means hold those of any cycle that divides it.
  periods <- periods[periods == max(0, periods) | max(0, periods) %% periods != 0]
  periods <- periods[h %% periods == 0 & !h %in% c(spec$lag, spec$q_lag)]
  list(
    share = variance(1) / variance(1 + fit$estimate$seasonal_parameters),
    bias = Reduce(function(sum, m) sum - (1 - h / n) * m / pmax(1, n - m), periods, 0)
  )
}

ljung_box <- function(fit, errors, lag) {
  present <- attr(errors, "present")
  n <- colSums(present)
  terms <- lapply(seq_len(lag), function(h) {
    loss <- seasonal_loss(fit, n, h)
    loss$share * (colSums(later(errors, h) * earlier(errors, h)) - loss$bias)^2 /
      pmax(1, colSums(later(present, h) & earlier(present, h)))
  })
  n * (n + 2) * Reduce(`+`, terms)
}

# With fewer complete times than this for each site, Hosking's statistic is far from its limit.
hosking_times_per_site <- 4

# NULL when there are too many sites for it.
hosking <- function(fit, errors, lag, estimated) {
  sites <- ncol(errors)
  # Times with a gap are left out, as their errors have another covariance.
  complete <- as.matrix(rowSums(attr(errors, "present")) == sites)
  if (sites > sum(complete) / hosking_times_per_site || lag * sites^2 <= estimated) {
    return(NULL)
  }
  errors[!complete, ] <- NA
  decomposition <- qr(unit_columns(errors, keep_constant = TRUE))
  if (decomposition$rank < sites) {
    return(NULL)
  }
  white <- qr.Q(decomposition)
  term <- function(h) {
    pairs <- max(1, sum(later(complete, h) & earlier(complete, h)))
    loss <- seasonal_loss(fit, sum(complete), h)
    correlations <- crossprod(later(white, h), earlier(white, h)) - diag(loss$bias, sites)
    loss$share * sum(correlations^2) * sum(complete)^2 / pairs
  }
  list(
    method = "Multivariate portmanteau test (Hosking)",
    statistic = sum(vapply(seq_len(lag), term, 0)),
    df = lag * sites^2 - estimated
  )
}

# The pairs among this many sites give the mean correlation well enough.
most_sampled_sites <- 500

# Two sites' statistics correlate as the fourth power of their errors' correlation, and each
# has a little more variance than its limit (Ljung and Box, 1978).
summed_ljung_box <- function(errors, sites, lag) {
  some <- errors[,
    unique(round(seq(1, ncol(errors), length.out = min(ncol(errors), most_sampled_sites)))),
    drop = FALSE
  ]
  r <- crossprod(some)[upper.tri(diag(ncol(some)))]
  noise <- 1 / nrow(errors)
  fourth <- if (length(r)) max(0, mean(r^4 - 6 * noise * r^2 + 3 * noise^2)) else 0
  inflation <- 1 + max(0, 2 * lag - 5) * noise + (ncol(errors) - 1) * fourth
  list(
    method = "Portmanteau test (sum of the sites' Ljung-Box statistics)",
    statistic = sum(sites$statistic) / inflation,
    df = sum(sites$df) / inflation
  )
}

#' @rdname portmanteau_test
#' @export
error_correlation_test <- function(fit) {
  check_given("fit")
  label <- short_label(substitute(fit))
  fit <- current_gstar(fit)
  errors <- unit_residuals(fit)
  sites <- ncol(errors)
  if (sites < 2) {
    abort("The test needs residuals at two or more sites.")
  }
  check_dense(min(dim(errors)), "the matrix of residual products")
  counts <- colSums(attr(errors, "present"))
  products <- if (sites <= nrow(errors)) crossprod(errors) else tcrossprod(errors)
  squares <- (sum(products^2) - sites) / 2
  pairs <- sites * (sites - 1) / 2
  # Gaps shrink a zero-filled correlation; this is the null variance of the sum's average term.
  share <- attr(errors, "present") / rep(counts, each = nrow(errors))
  overlap <- (sum(rowSums(share)^2) - sum(1 / counts)) / (2 * pairs)
  statistic <- squares * (1 / overlap - 1) * seasonal_loss(fit, 1 / overlap)$share
  test <- new_htest(
    "Breusch-Pagan test of error correlation across sites",
    paste("residuals of", label),
    c(LM = statistic),
    stats::pchisq(statistic, pairs, lower.tail = FALSE),
    parameter = c(df = pairs),
    estimate = c(`root mean square correlation` = sqrt(max(0, squares) / pairs))
  )
  with_advice(test, sur_advice(test$p.value, fit))
}

sur_advice <- function(p_value, fit) {
  if (!isTRUE(p_value < 0.05)) {
    "There is no sign of correlation across sites, so SUR has little to add to least squares."
  } else if (fit$spec$method == "sur") {
    "The errors are correlated across sites, which this SUR fit allows for."
  } else if (fit$spec$shrink || length(fit$spec$q_lag) > 0) {
    "The errors are correlated across sites, which this fit's standard errors allow for."
  } else if (nrow(fit$data$z) < sur_times_per_site * ncol(fit$data$z)) {
    "The errors are correlated across sites, but there are too few times to trust SUR."
  } else {
    "The errors are correlated across sites, so `method = \"sur\"` should be more precise."
  }
}
