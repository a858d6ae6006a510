test_that("implied autocorrelations equal those of the moving-average form", {
  alpha <- c(0.5, 0.3, 0.1)
  dense <- cov2cor(dense_lattice_covariance(alpha, 3, 5))
  expected <- matrix(dense[7, ], 3)
  expect_within(QARacf(alpha, 2), expected, 1e-7)
  expect_within(QARacf(c(alpha, 0, 0), 2), expected, 1e-7)
})

test_that("simulated fields are stationary right from the corner, under every law", {
  set.seed(1)
  alpha <- c(0.5, 0.3, -0.4)
  expected <- 4 * dense_lattice_covariance(alpha, 2, 2)
  for (errors in c("normal", "logistic", "laplace")) {
    draws <- t(replicate(2500, c(QARsim(2, 2, alpha, errors, sd = 2))))
    expect_covariance(draws, draws, expected)
  }
  cauchy <- QARsim(200, 200, c(0, 0), "cauchy", sd = 3, border = "zero")
  expect_rate(c(abs(cauchy) < 3), 0.5, shortfall = 0)
})

test_that("the radius is below one exactly under the paper's condition", {
  set.seed(1)
  alphas <- matrix(runif(600, -1.1, 1.1), 3, dimnames = list(c("a10", "a01", "a11"), NULL))
  holds <- abs(alphas[1, ] + alphas[2, ]) < 1 - alphas[3, ] &
    abs(alphas[1, ] - alphas[2, ]) < 1 + alphas[3, ]
  expect_equal(apply(alphas, 2, qar_radius) < 1, holds)
  expect_equal(qar_radius(c(a20 = 0.25, a01 = 0)), 0.5)
  expect_refusal(QARsim(5, 5, c(0.6, 0.6)), "not stationary")
})
