test_that("the barley tests are those of Genton and Koul's Section 4", {
  y <- barley_field()
  fit <- QARfit(y, method = "md", mu = 2.739)
  expect_within(error_symmetry_test(fit)$statistic, 0.864, 5e-4)
  test <- dg_test(fit, window = 0.1)
  expect_within(test$estimate, c(0.391, 2.391), 1e-3)
  expect_within(test$statistic, 3.74, 0.005)
  iterated <- QARfit(y, method = "md", mu = "iterate")
  expect_within(dg_test(iterated, window = 0.1)$statistic, 4.49, 0.01)
})

test_that("the statistics equal their definitions", {
  set.seed(1)
  fit <- QARfit(QARsim(12, 11, c(0.4, 0.3, 0.1)), method = "ls", mu = 0)
  e <- c(residuals(fit)[-1, -1])
  process <- vapply(c(0, abs(e)), function(x) sum((e <= x) + (e < -x) - 1), 0) / sqrt(110)
  expect_within(error_symmetry_test(fit)$statistic, max(abs(process)), 1e-12)
  expect_within(error_symmetry_test(fit, "cvm")$statistic, sum(process^2) / 110, 1e-12)
  expect_within(
    error_gof_test(fit, B = 9)$statistic, sqrt(110) * ks.test(e / sqrt(mean(e^2)), pnorm)$statistic,
    1e-12
  )
})

test_that("each test detects its alternative", {
  set.seed(1)
  expect_lt(dg_test(QARfit(QARsim(25, 25, c(0.3, 0.3, 0.3))))$p.value, 0.001)
  expect_lte(error_symmetry_test(QARfit(matrix(rexp(625), 25)))$p.value, 0.001)
  heavy <- QARfit(QARsim(25, 25, c(0.3, 0.3), "laplace"))
  expect_lt(error_gof_test(heavy, B = 199)$p.value, 0.01)
  expect_gt(error_gof_test(heavy, "laplace", B = 199)$p.value, 0.05)
})
