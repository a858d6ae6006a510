arma_panel <- function(times = 200, seed = 1) {
  set.seed(seed)
  W <- random_weights(3)
  z <- GSTARsim(times, c(0.6, 0.2, -0.3), 0, W, Theta0 = c(0.3, -0.6, 0.7)) + 10
  list(z = z, W = W)
}

css <- function(y, ...) {
  stats::arima(
    y, ..., method = "CSS", include.mean = FALSE, optim.control = list(reltol = 1e-14, maxit = 500)
  )
}

# The errors of first-order terms of all four kinds. `b` has a row for each, and a column per site.
dense_errors <- function(z, W, b) {
  z <- scale(z, scale = FALSE)
  errors <- 0 * z
  for (t in 2:nrow(z)) {
    past <- rbind(z[t - 1, ], c(W %*% z[t - 1, ]), errors[t - 1, ], c(W %*% errors[t - 1, ]))
    errors[t, ] <- z[t, ] - colSums(b * past)
  }
  errors[-1, ]
}

test_that("own moving averages equal arima's conditional least squares at each site", {
  z <- arma_panel()$z
  for (order in list(c(1, 0, 1), c(0, 0, 2), c(2, 0, 1), c(0, 1, 1), c(1, 1, 2))) {
    d <- order[2]
    series <- if (d == 1) apply(z, 2, cumsum) - 10 * seq_len(nrow(z)) else z
    fit <- GSTARfit(series, p = order[1], lambda = 0, d = d, q = order[3], center = d == 0)
    for (site in 1:3) {
      y <- series[, site] - (d == 0) * mean(series[, site])
      peer <- css(y, order = order)
      expect_within(matrix(coef(fit), ncol = 3)[, site], coef(peer), 1e-4)
      expect_within(residuals(fit)[11:200, site], peer$residuals[11:200], 1e-3)
      ahead <- predict(peer, 4)$pred + (d == 0) * mean(series[, site])
      expect_within(predict(fit, 4)$pred[, site], ahead, 1e-3)
    }
  }
})

test_that("seasonal moving averages and regressors equal arima's too", {
  z <- arma_panel()$z
  x <- stats::rnorm(200)
  seasonal <- GSTARfit(z, p = 0, q_lags = c(1, 4))
  with_x <- GSTARfit(z, p = 0, q = 1, xreg = x)
  expect_identical(names(coef(seasonal))[1:2], c("theta1_0[A]", "theta4_0[A]"))
  y <- z[, 2] - mean(z[, 2])
  peer <- css(y, order = c(0, 0, 4), fixed = c(NA, 0, 0, NA), transform.pars = FALSE)
  expect_within(coef(seasonal)[3:4], coef(peer)[c(1, 4)], 1e-4)
  expect_within(coef(with_x)[3:4], coef(css(y, order = c(0, 0, 1), xreg = x - mean(x))), 1e-4)
})

test_that("spatial moving averages minimise the dense sum of squares, by site and pooled", {
  set.seed(2)
  W <- random_weights(3)
  z <- GSTARsim(150, 0.4, -0.2, W, Theta0 = 0.3, Theta1 = 0.4)
  for (pooled in c(FALSE, TRUE)) {
    fit <- GSTARfit(z, W, q = 1, q_lambda = 1, pooled = pooled)
    errors <- function(b) dense_errors(z, W, matrix(b, 4, 3))
    peer <- stats::optim(
      rep(c(0.4, -0.2, 0.3, 0.4), if (pooled) 1 else 3), function(b) sum(errors(b)^2),
      method = "BFGS", control = list(reltol = 1e-14)
    )
    expect_within(coef(fit), peer$par, 1e-3)
    expect_within(residuals(fit)[-1, ], errors(coef(fit)), 1e-9)
    b <- matrix(coef(fit), 4, 3)
    last <- z[150, ] - colMeans(z)
    error <- errors(b)[149, ]
    ahead <- colMeans(z) + colSums(b * rbind(last, c(W %*% last), error, c(W %*% error)))
    expect_within(predict(fit)$pred, ahead, 1e-9)
  }
  expect_identical(names(coef(fit)), c("phi1_0", "phi1_1", "theta1_0", "theta1_1"))
  expect_within(fit$Theta1[[1]], rep(coef(fit)[[4]], 3), 0)
})

test_that("an over-differenced series keeps an invertible moving average", {
  set.seed(1)
  z <- matrix(stats::rnorm(40 * 30), 40)
  for (shrink in c(FALSE, TRUE)) {
    fit <- GSTARfit(z, p = 0, d = 1, q = 1, shrink = shrink)
    expect_true(fit$converged)
    expect_between(coef(fit), -1, -0.3)
  }
})

test_that("GSTARsim() gives a moving average its covariances", {
  set.seed(1)
  W <- random_weights(3)
  z <- GSTARsim(1e5, 0, 0, W, Theta0 = c(0.5, -0.3, 0), Theta1 = 0.4)
  Theta <- diag(c(0.5, -0.3, 0)) + 0.4 * W
  expect_covariance(z[-1, ], z[-1e5, ], Theta)
  expect_covariance(z, z, diag(3) + tcrossprod(Theta))
})

test_that("SUR refuses moving averages and shrinkage by name", {
  panel <- arma_panel()
  expect_refusal(GSTARfit(panel$z, panel$W, q = 1, method = "sur"), "moving averages")
  expect_refusal(GSTARfit(panel$z, panel$W, shrink = TRUE, method = "sur"), "`shrink`")
  expect_refusal(GSTARfit(panel$z, panel$W, q_lambda = 1), "`q_lambda` needs")
})
