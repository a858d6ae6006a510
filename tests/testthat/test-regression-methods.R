test_that("predictions are the reduced form, on new sites too", {
  case <- example_regression()
  W <- as.matrix(weights_grid(2, 3))
  x <- c(1, 0, 2, 0, -1, 3)
  for (method in c("ml", "2sls")) {
    fit <- SLMfit(y ~ x, case$data, case$W, method, durbin = TRUE)
    expected <- solve(diag(6) - coef(fit)[1] * W, cbind(1, x, W %*% x) %*% coef(fit)[-1])
    expect_within(predict(fit, data.frame(x), W), expected, 1e-10)
    expect_refusal(predict(fit, data.frame(x)), "Give the `W`")
  }
  error <- SEMfit(y ~ x, case$data, case$W)
  expect_within(predict(error, data.frame(x)), cbind(1, x) %*% coef(error)[-1], 1e-12)
})

test_that("anova gives likelihood ratios against lm and against a larger fit", {
  case <- example_regression()
  fit <- SLMfit(y ~ x, case$data, case$W)
  plain <- lm(y ~ x, case$data)
  ratio <- function(small, large) 2 * c(logLik(large) - logLik(small))
  expect_equal(c(anova(fit)$Chisq[2], anova(fit, plain)$Chisq[2]), rep(ratio(plain, fit), 2))
  larger <- update(fit, . ~ . + w)
  expect_equal(
    anova(fit, larger)$`Pr(>Chisq)`[2], pchisq(ratio(fit, larger), 1, lower.tail = FALSE)
  )
  expect_refusal(anova(fit, update(larger, I(2 * y) ~ .)), "differ in their response")
  expect_refusal(anova(fit, SEMfit(y ~ x, case$data, case$W)), "not nested")
})

test_that("SLMsim solves the model, and refuses a rho out of range", {
  W <- weights_grid(4, 3)
  expect_within(
    SLMsim(W, cbind(1, 1:12), c(1, 2), 0.6, sd = 0),
    solve(diag(12) - 0.6 * as.matrix(W), 1 + 2 * (1:12)), 1e-10
  )
  expect_refusal(SLMsim(W, cbind(1:12), 1, 1), "range")
})
