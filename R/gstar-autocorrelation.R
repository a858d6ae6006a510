#' Space-time autocorrelations
#'
#' The autocorrelation and partial autocorrelation functions of Pfeifer and Deutsch (1980). Entry
#' (*s*, *l*) relates a site's value to its spatial lag of order *l*, *s* times earlier. The partial
#' autocorrelations of a generalised space-time autoregression (GSTAR) are zero beyond its time and
#' spatial orders.
#'
#' Series are centred, sums are divided by the number of times as in [acf()], and a missing value
#' counts as its site's mean. The shaded band in the plot is where 95% of the values would lie for
#' series with no memory. It allows for their correlation with one another.
#'
#' @param z Data as in [GSTARfit()], or a fit for its residuals.
#' @param W,lambda Weights and the largest spatial order, as in [GSTARfit()]. A list of weights is
#'   used whole, and a fit brings its own.
#' @param lag.max The largest time lag.
#' @param x The result of `stacf()` or `stpacf()`.
#' @param ... Not used.
#' @return A matrix of class `spacelag_stacf`, with a row for each time lag from 1 and a column for
#'   each spatial order from 0.
#' @references Pfeifer, P. E. and Deutsch, S. J. (1980). A three-stage iterative procedure for
#'   space-time modeling. *Technometrics* 22, 35-47.
#' @examples
#' W <- weights_knn(irish_stations, k = 3, longlat = TRUE)
#' stacf(irish_wind, W, lag.max = 5)
#' plot(stpacf(irish_wind, W, lag.max = 10))
#' @export
stacf <- function(z, W = NULL, lag.max = NULL, lambda = NULL) {
  check_given("z")
  moments <- space_time_moments(z, W, lag.max, lambda)
  gamma <- moments$gamma
  spread <- sqrt(diag(as.matrix(gamma[, , 1])))
  values <- t(matrix(gamma[, 1, -1], length(spread)) / (spread * spread[1]))
  new_stacf(values, white_noise_bounds(moments, partial = FALSE), "Autocorrelation")
}

#' @rdname stacf
#' @export
stpacf <- function(z, W = NULL, lag.max = NULL, lambda = NULL) {
  check_given("z")
  moments <- space_time_moments(z, W, lag.max, lambda)
  gamma <- moments$gamma
  orders <- dim(gamma)[1]
  lags <- dim(gamma)[3] - 1
  check_size(
    orders * lags, limits$system_parameters, "The number of partial autocorrelations",
    "Lower `lag.max`."
  )
  terms <- expand.grid(order = seq_len(orders), lag = seq_len(lags))
  covariance <- outer(seq_len(nrow(terms)), seq_len(nrow(terms)), function(a, b) {
    older <- ifelse(terms$lag[a] >= terms$lag[b], a, b)
    gamma[cbind(
      terms$order[older], terms$order[a + b - older], abs(terms$lag[a] - terms$lag[b]) + 1
    )]
  })
  # One Cholesky factor holds the last coefficient of every nested Yule-Walker system.
  factor <- explain_failure(chol(covariance), "The lags are aliased; lower `lag.max` or `lambda`")
  last <- backsolve(factor, c(gamma[, 1, -1]), transpose = TRUE) / diag(factor)
  new_stacf(
    t(matrix(last, orders)), white_noise_bounds(moments, partial = TRUE), "Partial autocorrelation"
  )
}

space_time_moments <- function(z, W, lag_max, lambda) {
  if (inherits(z, "gstar_fit")) {
    fit <- current_gstar(z)
    W <- W %||% fit$spec$weights
    z <- later(site_residuals(fit), gstar_memory(fit$spec))
  }
  series <- as_series(z)
  n <- nrow(series$values)
  if (n < 3) {
    abort("`z` has ", counted(n, "time"), ", but autocorrelations need at least 3.")
  }
  lambda <- check_count(
    lambda %||% if (is_weight_list(W)) length(W) else 1, 0, limits$spatial_order, "lambda"
  )
  weights <- gstar_weights(W, lambda, series$site_table, ncol(series$values))$weights
  lags <- check_count(
    lag_max %||% min(n - 1, floor(10 * log10(n))), 1, min(n - 1, limits$time_lag), "lag.max"
  )
  gamma <- core_gstar_autocovariances(series$values, weights, lags)
  dim(gamma) <- c(lambda + 1, lambda + 1, lags + 1)
  flat <- which(diag(as.matrix(gamma[, , 1])) == 0) - 1
  if (length(flat) > 0) {
    abort(
      "The data do not vary at spatial order ", listing(flat),
      ", so they have no autocorrelation there."
    )
  }
  list(gamma = gamma, z = series$values, weights = weights)
}

# Under white noise with covariance S, the mean product of z and an earlier A z has variance
# tr(A S A' S) / (n N^2). Partial autocorrelations use the part of each order new to the lower ones.
white_noise_bounds <- function(moments, partial) {
  n <- nrow(moments$z)
  sites <- ncol(moments$z)
  same_time <- as.matrix(moments$gamma[, , 1])
  factor <- if (partial) chol(same_time) else diag(sqrt(diag(same_time)), nrow(same_time))
  independent <- (if (partial) factor[1, 1] / diag(factor) else rep(1, nrow(factor))) /
    sqrt(n * sites)
  centred <- scale(moments$z, scale = FALSE)
  centred[is.na(centred)] <- 0
  variance_of <- if (sites > most_paired_sites) variance_by_times else variance_by_sites
  mix <- backsolve(factor, diag(nrow(factor))) / factor[1, 1]
  inflation <- variance_of(centred, moments$weights, mix) / sites
  stats::qnorm(0.975) * independent * sqrt(pmax(inflation, 1 / sites))
}

# A covariance of more sites than this takes too long to multiply, so pairs of times are used.
most_paired_sites <- 500
# Their 40,000 pairs give the band to a few percent.
most_paired_times <- 200

# tr(A S A' S) for each column of `mix`, which makes A from the identity and the weights.
variance_by_sites <- function(centred, weights, mix) {
  S <- crossprod(centred) / nrow(centred)
  operators <- c(list(diag(ncol(centred))), lapply(weights, as.matrix))
  apply(mix, 2, function(shares) {
    A <- Reduce(`+`, Map(`*`, operators, shares))
    AS <- A %*% S
    # The last term takes out what the noise in S adds.
    sum(AS * (S %*% A)) - sum(diag(AS))^2 / nrow(centred)
  })
}

# The same is the mean square of z(s)' A z(t). The times are spread evenly over the sizes of z(t).
variance_by_times <- function(centred, weights, mix) {
  n <- nrow(centred)
  sizes <- rowSums(centred^2)
  count <- min(n, most_paired_times)
  times <- order(sizes)[ceiling((seq_len(count) - 0.5) * n / count)]
  z <- centred[times, , drop = FALSE]
  gain <- mean(sizes) / max(mean(sizes[times]), .Machine$double.xmin)
  lagged <- lapply(weights, function(W) as.matrix(Matrix::tcrossprod(z, W)))
  products <- c(list(tcrossprod(z)), lapply(lagged, tcrossprod, z))
  apply(mix, 2, function(shares) {
    pairs <- gain * Reduce(`+`, Map(`*`, products, shares))
    own <- diag(pairs)
    apart <- (sum(pairs^2) - sum(own^2)) / (count * (count - 1))
    (1 - 1 / n) * apart + mean((own - mean(own))^2) / n
  })
}

new_stacf <- function(values, bounds, what) {
  dimnames(values) <- list(
    `time lag` = seq_len(nrow(values)), `spatial order` = seq_len(ncol(values)) - 1
  )
  structure(values, bounds = bounds, what = what, class = c("spacelag_stacf", "matrix", "array"))
}

#' @export
print.spacelag_stacf <- function(x, digits = 3, ...) {
  say(paste0(attr(x, "what"), "s in space and time"))
  print(round(x[, , drop = FALSE], digits))
  invisible(x)
}

#' @rdname stacf
#' @export
plot.spacelag_stacf <- function(x, ...) {
  warn_of_dots(...)
  bounds <- attr(x, "bounds")
  in_panels(
    ncol(x),
    for (order in seq_len(ncol(x))) {
      title <- if (order == 1) "The site itself" else paste("Neighbours of order", order - 1)
      plot_correlogram(x[, order], bounds[order], title, attr(x, "what"), range(x, bounds, -bounds))
    }
  )
  invisible(x)
}
