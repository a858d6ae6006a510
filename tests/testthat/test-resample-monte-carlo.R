test_that("the measures and their errors are those of the kept draws", {
  set.seed(1)
  designs <- expand.grid(alpha = list(weak = c(0.2, 0.1), strong = c(0.5, 0.4)), sd = c(1, 2))
  estimators <- list(
    a = list(method = "ls", model = "nn", mu = 0),
    b = list(method = "ml", border = "condition", model = "nn", mu = 0)
  )
  study <- monte_carlo("qar", designs, estimators, nrow = 10, ncol = 10, runs = 200, keep = TRUE)
  expect_equal(study$alpha[c(1, 5)], c("weak", "strong"))
  expect_equal(study$design_sd, rep(1:2, each = 8))
  draws <- attr(study, "draws")
  expect_equal(draws[[1]], draws[[3]])
  errors <- draws[[6]] - 0.4
  expected <- c(mean(errors), sd(errors) / sqrt(200), sd(errors), sqrt(mean(errors^2)))
  expect_within(study[6, c("bias", "bias_mcse", "sd", "rmse")], expected, 1e-12)
  expect_relative(study$sd_mcse, study$sd / sqrt(400), 0.3)
  expect_relative(study$coverage_mcse, sqrt(study$coverage * (1 - study$coverage) / 200), 0.01)
})

test_that("a lag-model study covers at its level", {
  case <- example_regression(12)
  study <- monte_carlo(
    "slm", NULL, list(ml = list(), iv = list(method = "2sls")), W = case$W,
    X = cbind(1, x = case$data$x), beta = c(1, 2), rho = 0.5, runs = 1500
  )
  expect_study_rate(na.omit(study$coverage), 1500, 0.95)
})

test_that("unknown arguments are refused before anything runs", {
  expect_refusal(monte_carlo("qar", nrow = 5, ncol = 5, alpha = c(0, 0), colour = 1), "\"colour\"")
  expect_refusal(
    monte_carlo("qar", NULL, list(a = list(metod = "ls")), nrow = 5, ncol = 5, alpha = c(0, 0)),
    "\"metod\""
  )
  expect_refusal(monte_carlo("qar", nrow = 5, ncol = 5), "`alpha` is needed")
})

test_that("a differenced estimator has no true values to be held to", {
  estimators <- list(plain = list(), differenced = list(d = 1))
  study <- monte_carlo(
    "gstar", NULL, estimators, n = 30, Phi0 = 0.3, Phi1 = 0.2, W = weights_uniform(2), runs = 5
  )
  expect_equal(study$truth, c(0.3, 0.2, 0.3, 0.2, rep(NA, 4)))
})
