test_that("one site gives acf and pacf", {
  expect_within(stacf(lh, lag.max = 6, lambda = 0), acf(lh, 6, plot = FALSE)$acf[-1], 1e-12)
  expect_within(stpacf(lh, lag.max = 6, lambda = 0), pacf(lh, 6, plot = FALSE)$acf, 1e-12)
})

test_that("stacf follows its definition, and stpacf cuts off at the true order", {
  set.seed(1)
  W <- random_weights(5)
  z <- scale(GSTARsim(20000, list(0.3, 0.2), list(0.2, -0.3), W), scale = FALSE)
  lagged <- z %*% t(W)
  expect_within(
    stacf(z, W, 2)[2, "1"], sum(lagged[1:19998, ] * z[-(1:2), ]) / sqrt(sum(lagged^2) * sum(z^2)),
    1e-12
  )
  partial <- stpacf(z, W, 4)
  expect_within(partial[2, "1"], -0.3, 0.02)
  expect_within(partial[3:4, ], 0, 0.02)
  expect_within(stacf(GSTARfit(z, W, 2), lag.max = 3), 0, 0.02)
  expect_equal(panels_drawn(plot(partial)), 2)
})

test_that("the plotted bands hold 95% of white noise that is correlated across sites", {
  set.seed(1)
  W <- random_weights(8)
  z <- GSTARsim(20000, 0, 0, W, equicorrelation(8, 0.7))
  for (values in list(stacf(z, W, 400), stpacf(z, W, 400))) {
    expect_rate(t(abs(values[, ])) < attr(values, "bounds"), 0.95)
  }
})

test_that("correlation weights are normalised cross-correlations with their signs", {
  z <- example_panel()$z * rep(c(1, -1, 1, 1), each = 80)
  r <- acf(z, 2, plot = FALSE)$acf[3, , ]
  diag(r) <- 0
  expect_within(as.matrix(weights_correlation(z, 2)), r / rowSums(abs(r)), 1e-12)
})

test_that("select_order scores every order on the sample of the largest", {
  panel <- example_panel()
  table <- select_order(panel$z, panel$W, p = 1:3, lambda = 0:1)
  expect_named(table, c("p", "lambda", "AIC", "BIC"))
  squares <- sum(vapply(
    site_regressions(panel$z, list(panel$W)),
    function(data) deviance(lm(y ~ . - 1, data[-(1:2), ])), 0
  ))
  expect_equal(
    table$AIC[table$p == 1 & table$lambda == 1], 308 * (log(2 * pi * squares / 308) + 1) + 18
  )
  expect_equal(table$BIC[6], BIC(GSTARfit(panel$z, panel$W, 3)))
  expect_refusal(select_order(panel$z, panel$W, lags = 2), "\"lags\"")
})
