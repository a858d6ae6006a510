columbus <- function() {
  map <- spdata_map("columbus")
  list(data = map, queen = weights_contiguity(map), rook = weights_contiguity(map, queen = FALSE))
}

produc <- function() {
  for (package in c("plm", "sf", "spData")) {
    testthat::skip_if_not_installed(package)
  }
  data <- get(utils::data("Produc", package = "plm", envir = environment()))
  levels(data$state)[levels(data$state) == "TENNESSE"] <- "TENNESSEE"
  states <- spData::us_states
  list(
    formula = log(gsp) ~ log(pcap) + log(pc) + log(emp) + unemp, data = data,
    W = weights_contiguity(states[states$NAME != "District of Columbia", ]), id = "state",
    time = "year"
  )
}

# Asymmetric and row-standardised, with named sites.
scattered_weights <- function(sites, k = 3) {
  points <- matrix(stats::runif(2 * sites), sites, dimnames = list(sprintf("s%03d", 1:sites)))
  weights_knn(points, k)
}

# Rows go period by period. `errors` has a row per site and a column per period.
draw_panel <- function(W, periods, rho = 0.4, lambda = 0, effect = stats::rnorm(nrow(W)), M = W,
                       errors = matrix(stats::rnorm(nrow(W) * periods), nrow(W)), related = 0) {
  sites <- nrow(W)
  x <- matrix(stats::rnorm(sites * periods), sites) + stats::rnorm(sites) + related * effect
  w <- matrix(stats::runif(sites * periods), sites)
  unfilter <- function(map, value, v) {
    if (value == 0) v else solve(diag(sites) - value * as.matrix(map), v)
  }
  y <- unfilter(W, rho, 1 + 2 * x - w + unfilter(M, lambda, effect + errors))
  list2DF(list(
    site = rep(rownames(W) %||% seq_len(sites), periods),
    year = rep(2000 + seq_len(periods), each = sites), x = c(x), w = c(w), y = c(y)
  ))
}

# The textbook Gaussian model, with every matrix written out. `moments(p)` gives the mean and the
# covariance of y at the parameters p.
dense_log_lik <- function(moments, p, y) {
  at <- moments(p)
  root <- chol(at$covariance)
  whitened <- backsolve(root, y - at$mean, transpose = TRUE)
  -sum(log(diag(root))) - sum(whitened^2) / 2 - length(y) * log(2 * pi) / 2
}

central_slopes <- function(f, p, step = 1e-5) {
  lapply(seq_along(p), function(k) {
    shift <- step * (seq_along(p) == k)
    (f(p + shift) - f(p - shift)) / (2 * step)
  })
}

dense_information <- function(moments, p) {
  precision <- solve(moments(p)$covariance)
  of_mean <- do.call(cbind, central_slopes(function(p) moments(p)$mean, p))
  of_covariance <- lapply(central_slopes(function(p) moments(p)$covariance, p), `%*%`, precision)
  traces <- outer(seq_along(p), seq_along(p), Vectorize(function(a, b) {
    sum(of_covariance[[a]] * t(of_covariance[[b]]))
  }))
  t(of_mean) %*% precision %*% of_mean + traces / 2
}

# For rows that go period by period: list(moments, p, y) at the fit. The parameters are rho, lambda,
# the terms, any dummies, the log of the variance and any variance ratio. `free` marks those fitted.
dense_model <- function(fit, data, W, M = W) {
  sites <- nrow(W)
  periods <- nrow(data) / sites
  spec <- fit$spec
  contrasts <- function(size, kind) {
    is_rotated <- spec$lee_yu && spec$effects %in% c(kind, "both")
    if (is_rotated) stats::contr.poly(size) else diag(size)
  }
  rotation <- t(contrasts(periods, "site") %x% contrasts(sites, "time"))
  dummies <- cbind(
    if (!is.null(fit$effects$site)) rep(1, periods) %x% diag(sites),
    if (!is.null(fit$effects$time)) diag(periods) %x% rep(1, sites), matrix(0, nrow(data), 0)
  )
  has_dummies <- !spec$lee_yu && spec$effects != "random"
  x <- cbind(model.matrix(fit), if (has_dummies) dummies)
  beta <- c(utils::tail(coef(fit), ncol(model.matrix(fit))), if (has_dummies) unlist(fit$effects))
  moments <- function(p) {
    unfilter <- function(map, value) diag(periods) %x% solve(diag(sites) - value * as.matrix(map))
    lag <- rotation %*% unfilter(W, p[1])
    spread <- lag %*% unfilter(M, p[2])
    own <- diag(1 / (weights(fit) %||% rep(1, nrow(data)))) +
      p[length(p)] * matrix(1, periods, periods) %x% diag(sites)
    list(
      mean = as.vector(lag %*% x %*% p[2 + seq_along(beta)]),
      covariance = exp(p[length(p) - 1]) * spread %*% own %*% t(spread)
    )
  }
  spatial <- coef(fit)[c("rho", "lambda")]
  # With both sets of dummies, the last is redundant.
  is_redundant <- has_dummies && spec$effects == "both"
  list(
    moments = moments, y = as.vector(rotation %*% data$y),
    p = unname(c(
      replace(spatial, is.na(spatial), 0), beta, log(sigma(fit)^2), fit$variance_ratio %||% 0
    )),
    free = c(
      !is.na(spatial), seq_along(beta) <= length(beta) - is_redundant, TRUE,
      spec$effects == "random"
    )
  )
}

# The fit is a stationary point of the dense likelihood, with its height and its information.
expect_dense_maximum <- function(fit, ...) {
  model <- dense_model(fit, ...)
  height <- function(p) dense_log_lik(model$moments, p, model$y)
  expect_within(logLik(fit), height(model$p), 1e-8)
  expect_within(unlist(central_slopes(height, model$p))[model$free], 0, 1e-4)
  covariance <- solve(dense_information(model$moments, model$p)[model$free, model$free])
  shown <- seq_along(coef(fit))
  expect_within(vcov(fit), covariance[shown, shown], 1e-6 * max(vcov(fit)))
}

std_errors <- function(fit, ...) {
  sqrt(diag(vcov(fit, ...)))
}
