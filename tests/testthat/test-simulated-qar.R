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
  expect_study_spread(study)
})

test_that("each test keeps its level on 20 x 20, with the mean known or estimated", {
  skip_on_cran()
  set.seed(1)
  tests <- c("dg", "smirnov", "cvm")
  estimators <- list(known = list(mu = 0, tests = tests), estimated = list(tests = tests))
  study <- monte_carlo(
    "qar", data.frame(errors = c("normal", "laplace")), estimators, nrow = 20, ncol = 20,
    alpha = c(0.5, 0.5, -0.25), runs = 1500
  )
  expect_study_rate(study$rejection[study$term %in% tests], 1500, 0.05)
  p_values <- replicate(
    1000, error_gof_test(QARfit(QARsim(20, 20, c(0.4, 0.3, 0.1)), method = "ls"), B = 39)$p.value
  )
  expect_rate(p_values <= 0.05, 0.05)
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
  errors <- sqrt(mean_error(covered)^2 + study$coverage_mcse^2)
  expect_near(rowMeans(covered), study$coverage, errors)
})

equal_varieties <- function(varieties = 30) {
  trial <- expand.grid(row = 1:12, col = 1:10)
  trial$gen <- sample(gl(varieties, 120 / varieties))
  transform(trial, yield = c(ar1_field(12, 10, 0.4, 0.6)))
}

test_that("in 300 trials with little replication, no fit is below the best of a grid of starts", {
  skip_on_cran()
  shortfalls <- vapply(1:300, function(seed) {
    trial <- sparsely_replicated_trial(seed)
    best_of_starts(yield ~ gen, trial) - c(logLik(quietly(reml(yield ~ gen, trial))))
  }, 0)
  expect_lt(max(shortfalls), 1e-6)
})

test_that("anova() keeps its level in trials with 30 equal varieties on 120 plots", {
  skip_on_cran()
  set.seed(1)
  p_values <- replicate(2000, anova(reml(yield ~ gen, equal_varieties()))["gen", "Pr(>F)"])
  expect_rate(p_values < 0.05, 0.05)
})

test_that("a split plot's tests keep their level, and its predictions have their stated errors", {
  skip_on_cran()
  set.seed(1)
  runs <- replicate(400, {
    trial <- transform(equal_varieties(), dose = sample(gl(2, 6))[row])
    merits <- rnorm(30)
    trial$yield <- trial$yield + rnorm(12)[trial$row] + merits[trial$gen]
    fit <- quietly(reml(yield ~ dose + (1 | row) + (1 | gen), trial))
    means <- predict(fit, data.frame(dose = "1", gen = 1:30), "mean", se.fit = TRUE)
    c(anova(fit)["dose", "Pr(>F)"] < 0.05, mean((means$fit - merits)^2), mean(means$se.fit^2))
  })
  expect_rate(runs[1, ] == 1, 0.05)
  ratio <- mean(runs[3, ]) / mean(runs[2, ])
  error <- mean_error(rbind(runs[3, ] - ratio * runs[2, ])) / mean(runs[2, ])
  expect_near(sqrt(ratio), 1, error / (2 * sqrt(ratio)), usual_error_shortfall)
})

test_that("LAD's variety contrasts keep their level, and a fit with many says that it is biased", {
  skip_on_cran()
  set.seed(1)
  lad <- function(trial, ...) QARfit(yield ~ gen, trial, model = "dg", method = "lad", ...)
  for (varieties in c(10, 30)) {
    p_values <- replicate(300, coef(summary(quietly(lad(equal_varieties(varieties)))))[-(1:3), 4])
    expect_mean(colMeans(p_values < 0.05), 0.05, 0.01)
  }
  expect_caution(lad(equal_varieties(30)), "do not keep their level")
  expect_caution(lad(equal_varieties(10), mu = "iterate"), "do not keep their level")
  expect_match(printed(QARfit(yield ~ gen, equal_varieties(10), model = "dg")), "do not keep")
})

test_that("the Smirnov test after LAD keeps its level on 11 x 11", {
  skip_on_cran()
  set.seed(1)
  estimators <- list(held = list(method = "lad", tests = "smirnov"))
  estimators$iterated <- c(estimators$held, mu = "iterate")
  study <- quietly(monte_carlo(
    "qar", NULL, estimators, nrow = 11, ncol = 11, alpha = c(0.4, 0.3, -0.12), runs = 800
  ))
  expect_study_rate(study$rejection[study$term == "smirnov"], 800, 0.05)
})

test_that("Yule-Walker's standard errors match the spread on a long, narrow grid", {
  skip_on_cran()
  set.seed(1)
  study <- monte_carlo(
    "qar", NULL, list(yw = list(method = "yw", mu = 0)), nrow = 8, ncol = 5001,
    alpha = c(0.8, 0.7, -0.6), runs = 300
  )
  expect_study_spread(study)
})
