test_that("both covariances equal their dense formulas, separate and pooled", {
  panel <- example_panel()
  xs <- lapply(site_regressions(panel$z, list(panel$W)), function(data) as.matrix(data[-1]))
  for (pooled in c(FALSE, TRUE)) {
    fit <- GSTARfit(panel$z, panel$W, pooled = pooled)
    x <- if (pooled) do.call(rbind, xs) else as.matrix(Matrix::bdiag(xs))
    e <- residuals(fit)[-1, ]
    bread <- solve(crossprod(x))
    sigma <- crossprod(e) / (79 - ncol(x) / 4)
    expect_within(vcov(fit), bread %*% t(x) %*% (sigma %x% diag(79)) %*% x %*% bread, 1e-12)
    expect_within(
      vcov(fit, "robust"), bread %*% crossprod(rowsum(x * c(e), c(row(e)))) %*% bread, 1e-12
    )
    expect_equal(sqrt(diag(vcov(fit))), coef(summary(fit))[, 2])
  }
})

test_that("pooled standard errors stay right with more sites than times", {
  set.seed(1)
  study <- monte_carlo(
    "gstar", estimators = list(star = list(pooled = TRUE)), n = 50, Phi0 = 0.4, Phi1 = 0.3,
    W = weights_grid(12, 12), runs = 500
  )
  expect_study_spread(study)
})

test_that("simulated series have the stationary covariance of the model", {
  set.seed(1)
  W <- random_weights(3)
  sigma <- equicorrelation(3, 0.4)
  A <- diag(c(0.5, 0.1, -0.3)) + c(0.3, 0.5, 0.2) * W
  gamma <- matrix(solve(diag(9) - A %x% A, c(sigma)), 3)
  z <- GSTARsim(1e5, c(0.5, 0.1, -0.3), c(0.3, 0.5, 0.2), W, sigma)
  expect_covariance(z, z, gamma)
  expect_covariance(z[-1, ], z[-1e5, ], A %*% gamma)
  expect_refusal(GSTARsim(10, 0.7, 0.4, W), "not stationary.*1.1")
})

test_that("a fit with gaps in its lags is simulated at those lags", {
  set.seed(1)
  W <- weights_uniform(2)
  fit <- GSTARfit(GSTARsim(5000, list(lag1 = 0.2, lag12 = 0.5), list(0, 0), W), W, lags = c(1, 12))
  again <- GSTARfit(GSTARsim(5000, fit$Phi0, fit$Phi1, W), W, lags = c(1, 12))
  expect_within(again$Phi0$lag12, 0.5, 0.06)
})

test_that("robust standard errors reach the summary, and SUR's weak ones are flagged", {
  panel <- example_panel(30)
  fit <- GSTARfit(panel$z, panel$W)
  expect_equal(coef(summary(fit, type = "robust"))[, 2], sqrt(diag(vcov(fit, "robust"))))
  sur <- update(fit, method = "sur")
  expect_match(printed(summary(sur)), "too small")
  expect_equal(homogeneity_test(sur)$p.value, homogeneity_test(fit)$p.value)
  expect_refusal(anova(update(fit, W = weights_uniform(4), pooled = TRUE), fit), "weights")
})
