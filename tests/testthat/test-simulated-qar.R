test_that("standard errors match the spread of every estimator on 20 x 20", {
  skip_on_cran()
  set.seed(1)
  methods <- c("ml", "reml", "ls", "yw", "md", "rank", "lad")
  estimators <- c(
    lapply(setNames(nm = methods), function(method) {
      list(method = method, mu = if (method %in% c("md", "rank")) 0)
    }),
    list(
      bounded = list(method = "md", k = 2.5, mu = 0),
      cauchy = list(method = "md", G = "cauchy", mu = 0)
    )
  )
  study <- monte_carlo(
    "qar", data.frame(errors = c("normal", "laplace")), estimators, nrow = 20, ncol = 20,
    alpha = c(0.3, 0.2, 0.2), runs = 1000
  )
  expect_relative(study$mean_se, study$sd, 0.1)
})

test_that("each test's level on 20 x 20 is 3 to 7%, with the mean known or estimated", {
  skip_on_cran()
  set.seed(1)
  tests <- c("dg", "smirnov", "cvm")
  estimators <- list(known = list(mu = 0, tests = tests), estimated = list(tests = tests))
  study <- monte_carlo(
    "qar", data.frame(errors = c("normal", "laplace")), estimators, nrow = 20, ncol = 20,
    alpha = c(0.5, 0.5, -0.25), runs = 1500
  )
  expect_between(study$rejection[study$term %in% tests], 0.03, 0.07)
  p_values <- replicate(
    1000, error_gof_test(QARfit(QARsim(20, 20, c(0.4, 0.3, 0.1)), method = "ls"), B = 39)$p.value
  )
  expect_between(mean(p_values <= 0.05), 0.03, 0.07)
})

test_that("monte_carlo() scores the intervals that confint() gives", {
  skip_on_cran()
  set.seed(1)
  alpha <- c(0.3, 0.2, 0.1)
  estimators <- list(ls = list(method = "ls", mu = 0))
  study <- monte_carlo("qar", NULL, estimators, nrow = 5, ncol = 5, alpha = alpha, runs = 20000)
  covered <- replicate(2000, {
    interval <- confint(QARfit(QARsim(5, 5, alpha), method = "ls", mu = 0))
    interval[, 1] < alpha & interval[, 2] > alpha
  })
  expect_within(mean(study$coverage), mean(covered), 0.01)
})
