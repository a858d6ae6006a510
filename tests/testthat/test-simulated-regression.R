test_that("the moment estimators' standard errors match their spread", {
  skip_on_cran()
  case <- example_regression(25)
  x <- case$data$x
  runs <- replicate(600, {
    errors <- SLMsim(case$W, cbind(x), 0, 0.5)
    lagged <- SLMsim(case$W, cbind(x, errors), c(1.5, 1), 0.4, sd = 0)
    fits <- list(
      SEMfit(x + errors ~ x, W = case$W, method = "gmm"),
      SLMfit(lagged ~ x, W = case$W, method = "gs2sls")
    )
    do.call(
      rbind,
      lapply(fits, function(fit) cbind(coef(summary(fit))[, 1:2], sqrt(diag(vcov(fit, "robust")))))
    )
  })
  expect_relative(apply(runs[, 2:3, ], 1:2, mean) / apply(runs[, 1, ], 1, sd), 1, 0.1)
})
