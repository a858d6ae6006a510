test_that("reordering the sites reorders the results and nothing else", {
  for (seed in 1:5) {
    panel <- example_panel(50, 6, seed)
    order <- sample(6)
    for (method in c("ols", "sur")) {
      fit <- GSTARfit(panel$z, panel$W, 2, method = method)
      moved <- GSTARfit(panel$z[, order], unname(panel$W[order, order]), 2, method = method)
      expect_equal(coef(summary(moved))[names(coef(fit)), ], coef(summary(fit)))
      expect_equal(predict(moved, 3)$se, predict(fit, 3)$se[, order])
      expect_equal(homogeneity_test(moved)$statistic, homogeneity_test(fit)$statistic)
    }
    case <- example_regression(seed = seed, W = weights_knn(matrix(runif(120), 60), 4))
    order <- sample(60)
    for (fitter in c(SLMfit, SEMfit)) {
      moved <- fitter(
        y ~ x, `rownames<-`(case$data[order, ], NULL), as.matrix(case$W)[order, order]
      )
      expect_equal(coef(summary(moved)), coef(summary(fitter(y ~ x, case$data, case$W))))
    }
  }
})

test_that("transposing a field swaps its two directions", {
  set.seed(1)
  y <- replace(QARsim(14, 11, c(0.5, 0.2, 0.1)), 40, NA)
  for (method in c("ml", "reml", "ls", "yw", "lad")) {
    fit <- function(y) coef(quietly(QARfit(y, method = method)))
    expect_within(fit(t(y))[c(2, 1, 3, 4)], fit(y), 1e-7)
  }
})

test_that("a change of units scales the forecasts and leaves the coefficients alone", {
  panel <- example_panel()
  for (options in list(list(), list(method = "sur"), list(pooled = TRUE, d = 1))) {
    fit <- function(z) do.call(GSTARfit, c(list(z, panel$W), options))
    for (change in list(c(1e8, 1), c(0, 1e-30), c(-5e20, 1e20))) {
      moved <- fit(change[1] + change[2] * panel$z)
      expect_within(coef(summary(moved)), coef(summary(fit(panel$z))), 1e-6)
      expect_within(predict(moved, 2)$se / change[2], predict(fit(panel$z), 2)$se, 1e-6)
    }
  }
})

test_that("no result depends on the threads, to the last bit, and no fit draws a number", {
  set.seed(1)
  W <- weights_grid(15, 20)
  z <- replace(GSTARsim(700, 0.4, 0.3, W), 5, NA)
  case <- example_regression(60)
  y <- QARsim(20, 20, c(0.3, 0.2, 0.2))
  results <- function(threads) {
    withr::local_options(spacelag.threads = threads)
    before <- .Random.seed
    fits <- list(
      GSTARfit(z, W), GSTARfit(z, W, method = "sur"), SLMfit(y ~ x, case$data, case$W),
      QARfit(y, method = "rank"), QARfit(y, method = "yw")
    )
    expect_identical(.Random.seed, before)
    draws <- withr::with_seed(2, lapply(fits[-2], function(fit) bootstrap_fit(fit, 20)$t))
    list(lapply(fits, vcov), lapply(fits, residuals), predict(fits[[1]], 3), draws)
  }
  one <- results(1)
  expect_identical(results(2), one)
  skip_on_cran()
  expect_identical(results(5), one)
})
