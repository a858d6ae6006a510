test_that("forecasts and their errors follow the vector autoregression", {
  panel <- example_panel()
  fit <- GSTARfit(panel$z, panel$W)
  A <- diag(fit$Phi0[[1]]) + fit$Phi1[[1]] * panel$W
  sigma <- crossprod(residuals(fit)[-1, ]) / 77
  ahead <- predict(fit, 3, level = 0.8)
  state <- panel$z[80, ] - colMeans(panel$z)
  variance <- 0 * sigma
  for (step in 1:3) {
    state <- A %*% state
    variance <- A %*% variance %*% t(A) + sigma
    expect_within(ahead$pred[step, ], state + colMeans(panel$z), 1e-10)
    expect_within(ahead$se[step, ], sqrt(diag(variance)), 1e-10)
  }
  expect_equal(ahead$upper - ahead$pred, qnorm(0.9) * ahead$se)
  expect_equal(generics::forecast(fit, h = 3, level = 80), ahead)
  expect_named(as.data.frame(ahead), c("time", "site", "pred", "se", "lower", "upper"))
})

test_that("with more sites than times the errors are the same without forming the covariance", {
  set.seed(1)
  W <- as.matrix(weights_grid(6, 5))
  fit <- GSTARfit(GSTARsim(20, 0.3, 0.3, W), W)
  A <- diag(fit$Phi0[[1]]) + fit$Phi1[[1]] * W
  sigma <- crossprod(residuals(fit)[-1, ]) / 17
  expect_within(predict(fit, 2)$se[2, ], sqrt(diag(sigma + A %*% sigma %*% t(A))), 1e-10)
})

test_that("one site agrees with arima at the same coefficients", {
  y <- log(AirPassengers)
  for (orders in list(c(1, 0), c(0, 1), c(1, 1), c(2, 0))) {
    fit <- GSTARfit(y, NULL, 2, lambda = 0, d = orders[1], D = orders[2], center = FALSE)
    peer <- arima(
      y, c(2, orders[1], 0), c(0, orders[2], 0), fixed = coef(fit), transform.pars = FALSE,
      method = "CSS"
    )
    ours <- predict(fit, 14)
    theirs <- predict(peer, 14)
    expect_within(ours$pred, theirs$pred, 1e-6)
    expect_within(ours$se / sigma(fit), theirs$se / sqrt(peer$sigma2), 1e-6)
    expect_equal(ours$time, as.numeric(time(theirs$pred)))
  }
})

test_that("future regressors are required, and enter differenced and centred", {
  panel <- example_panel()
  x <- cbind(price = rnorm(80), rain = rnorm(80))
  fit <- GSTARfit(panel$z, NULL, lambda = 0, d = 1, xreg = x)
  expect_refusal(predict(fit, 3), "needs `newxreg`, with 3 rows")
  expect_refusal(predict(fit, 3, x[1:2, ]), "must have 3 rows")
  expect_refusal(predict(fit, 1, cbind(price = NA, rain = 1)), "missing values")
  steps <- diff(panel$z[, 1])
  inputs <- c(steps[79] - mean(steps), c(2, 5) - x[80, ] - colMeans(diff(x)))
  expected <- panel$z[80, 1] + mean(steps) + sum(coef(fit)[1:3] * inputs)
  expect_within(predict(fit, 1, cbind(rain = 5, price = 2))$pred[1], expected, 1e-10)
})

test_that("a missing last time makes the next forecast a two-step one", {
  panel <- example_panel()
  whole <- predict(GSTARfit(panel$z, panel$W, 2, d = 1), 3)
  ragged <- predict(GSTARfit(rbind(panel$z, NA), panel$W, 2, d = 1), 2)
  expect_within(ragged$pred, whole$pred[-1, ], 1e-10)
  expect_within(ragged$se, whole$se[-1, ], 1e-10)
})

test_that("bootstrap intervals add the uncertainty of the coefficients", {
  panel <- example_panel(30)
  fit <- GSTARfit(apply(scale(panel$z), 2, cumsum), panel$W, d = 1)
  plain <- predict(fit, 12)
  drawn <- predict(fit, 12, interval = "bootstrap", B = 2000)
  expect_equal(drawn$pred, plain$pred)
  expect_gt(mean(drawn$se[12, ] / plain$se[12, ]), 1.1)

  long <- example_panel(1000)
  fit <- GSTARfit(long$z, long$W)
  expect_relative(predict(fit, 3, interval = "bootstrap", B = 2000)$se, predict(fit, 3)$se, 0.06)
})

test_that("the plot stays readable with many sites", {
  set.seed(1)
  W <- weights_grid(6, 6)
  ahead <- predict(GSTARfit(GSTARsim(40, 0.3, 0.3, W), W), 4)
  expect_note(drawn <- panels_drawn(plot(ahead)), "first 12 of 36")
  expect_equal(drawn, 12)
  expect_equal(panels_drawn(plot(ahead, sites = c("site30", "site2"))), 2)
})

test_that("an unnamed list of regressors is fitted and forecast like a named one", {
  panel <- example_panel()
  x <- matrix(rnorm(320), 80)
  named <- GSTARfit(panel$z, panel$W, xreg = list(xreg = x))
  unnamed <- GSTARfit(panel$z, panel$W, xreg = list(x))
  expect_equal(coef(unnamed), coef(named))
  expect_equal(predict(unnamed, 2, list(x[1:2, ])), predict(named, 2, list(xreg = x[1:2, ])))
})
