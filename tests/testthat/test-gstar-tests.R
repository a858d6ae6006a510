test_that("the homogeneity statistic is the Wald form in the covariance", {
  panel <- example_panel()
  fit <- GSTARfit(panel$z, panel$W)
  wald <- function(contrast) {
    gap <- contrast %*% coef(fit)
    drop(t(gap) %*% solve(contrast %*% vcov(fit) %*% t(contrast), gap))
  }
  expect_within(homogeneity_test(fit)$statistic, wald(diff(diag(4)) %x% diag(2)), 1e-9)
  pair <- homogeneity_test(fit, c("D", "A"))
  expect_within(pair$statistic, wald(t(c(1, 0, 0, -1)) %x% diag(2)), 1e-9)
  expect_equal(pair$parameter, c(df = 2))
  expect_refusal(homogeneity_test(fit, c("A", "Z")), "\"Z\"")
})

test_that("each site's portmanteau test is Box.test, and the overall one is Hosking's", {
  panel <- example_panel()
  fit <- GSTARfit(panel$z, panel$W)
  e <- scale(residuals(fit)[-1, ], scale = FALSE)
  test <- portmanteau_test(fit, 6)
  expect_within(
    test$sites$p.value, apply(e, 2, function(x) Box.test(x, 6, "Ljung-Box", 1)$p.value), 1e-10
  )
  inverse <- solve(crossprod(e))
  terms <- vapply(
    1:6,
    function(h) {
      C <- crossprod(e[-(1:h), ], e[1:(79 - h), ])
      sum(diag(t(C) %*% inverse %*% C %*% inverse)) / (79 - h)
    },
    0
  )
  expect_within(test$statistic, 79^2 * sum(terms), 1e-8)
  expect_equal(test$parameter, c(df = 6 * 16 - 8))
})

test_that("the correlation test sums the squared correlations and advises on SUR", {
  panel <- example_panel()
  fit <- GSTARfit(panel$z, panel$W)
  r <- cor(residuals(fit)[-1, ])
  expect_within(error_correlation_test(fit)$statistic, 78 * sum(r[upper.tri(r)]^2), 1e-9)
  expect_match(printed(error_correlation_test(fit)), "\"sur\"` should be")
})
