# The share of runs in which each 95% interval holds the truth. `fit` draws and fits once.
coverage <- function(runs, truth, fit, ...) {
  rowMeans(sapply(seq_len(runs), function(run) {
    interval <- confint(fit(), names(truth), ...)
    interval[, 1] < truth & truth < interval[, 2]
  }))
}

# The share of p-values below 5%, for each of those that `test` gives.
rejections <- function(runs, test) {
  rowMeans(rbind(replicate(runs, test())) < 0.05)
}

on_panel <- function(fitter, data, W, ...) {
  fitter(y ~ x + w, data, W, id = "site", time = "year", ...)
}

test_that("intervals cover 93 to 97% for fixed and random effects with four periods", {
  skip_on_cran()
  set.seed(1)
  W <- scattered_weights(100, 4)
  for (effects in c("site", "both", "random")) {
    lag <- function() on_panel(SLMfit, draw_panel(W, 4), W, effects = effects)
    error <- function() on_panel(SEMfit, draw_panel(W, 4, 0, 0.5), W, effects = effects)
    expect_between(coverage(2000, c(rho = 0.4, x = 2, w = -1), lag), 0.93, 0.97)
    expect_between(coverage(2000, c(lambda = 0.5, x = 2, w = -1), error), 0.93, 0.97)
  }
})

test_that("clustered intervals cover when errors are correlated over time", {
  skip_on_cran()
  set.seed(2)
  W <- scattered_weights(200, 4)
  walks <- function() t(apply(matrix(stats::rnorm(1600), 8), 2, cumsum)) * stats::runif(200, 0.5, 2)
  error <- function() on_panel(SEMfit, draw_panel(W, 8, 0, 0.5, errors = walks()), W)
  lag <- function() on_panel(SLMfit, draw_panel(W, 8, errors = walks()), W)
  expect_between(coverage(2000, c(lambda = 0.5, x = 2), error, type = "cluster"), 0.93, 0.97)
  expect_between(coverage(2000, c(rho = 0.4, x = 2), lag, type = "cluster"), 0.93, 0.97)
  expect_lt(coverage(300, c(lambda = 0.5, x = 2), error)[1], 0.9)
})

test_that("the robust estimators cover 93 to 97% under unequal variances at 400 sites", {
  skip_on_cran()
  set.seed(3)
  W <- weights_grid(20, 20)
  unfilter <- function(value) solve(diag(400) - value * as.matrix(W))
  source_of <- function(rho, lambda) {
    lag <- unfilter(rho)
    error <- unfilter(lambda)
    function() {
      x <- stats::rnorm(400)
      w <- stats::runif(400)
      u <- error %*% (stats::rnorm(400) * (0.5 + abs(x)))
      list2DF(list(x = x, w = w, y = c(lag %*% (1 + 2 * x - w + u))))
    }
  }
  terms <- c(x = 2, w = -1)
  covers <- function(truth, fitter, ..., type = "robust") {
    spatial <- replace(c(rho = 0, lambda = 0), names(truth), truth)
    draw <- source_of(spatial[[1]], spatial[[2]])
    fit <- function() fitter(y ~ x + w, draw(), W, ...)
    expect_between(coverage(2000, c(truth, terms), fit, type = type), 0.93, 0.97)
  }
  covers(c(rho = 0.4, lambda = 0.3), SLMfit, "gs2sls", heteroskedastic = TRUE)
  covers(c(lambda = 0.4), SEMfit, "gmm", heteroskedastic = TRUE)
  covers(c(rho = 0.4), SLMfit)
  covers(c(lambda = 0.4), SEMfit)
  # Its coverage is near the lower bound, so this takes many runs, which share one kernel.
  fit <- SLMfit(y ~ x + w, source_of(0.4, 0)(), W, "2sls")
  kernel <- hac_kernel(fit, expand.grid(1:20, 1:20), NULL)
  by_hac <- function(lambda) {
    draw <- source_of(0.4, lambda)
    rowMeans(replicate(10000, {
      sample <- draw()
      data <- list(W = W, x = cbind(1, sample$x, sample$w), y = sample$y)
      found <- core_regression_fit(fit$spec, data, "robust", kernel)
      abs(found$coefficients - c(0.4, 1, 2, -1)) < 1.96 * sqrt(diag(found$covariance))
    }))[-2]
  }
  # With correlated errors too, rho falls just short of 93%. ?regression_methods says so.
  expect_between(by_hac(0.2), 0.92, 0.97)
  expect_between(by_hac(0), 0.93, 0.97)
})

test_that("the tests of panels, and those after a fit, keep their level", {
  skip_on_cran()
  set.seed(4)
  W <- scattered_weights(80, 4)
  p_values <- function() {
    lag <- draw_panel(W, 4)
    fixed <- on_panel(SLMfit, lag, W)
    error <- draw_panel(W, 4, 0, 0.4)
    random_error <- on_panel(SEMfit, error, W, effects = "random")
    one <- draw_panel(W, 1)
    c(
      hausman_test(fixed, on_panel(SLMfit, lag, W, effects = "random"))$p.value,
      hausman_test(on_panel(SEMfit, error, W), random_error)$p.value,
      dependence_tests(fixed)$p.value,
      dependence_tests(on_panel(SEMfit, error, W, effects = "both"))$p.value,
      dependence_tests(on_panel(SLMfit, lag, W, method = "2sls", effects = "both"))$p.value[1],
      dependence_tests(on_panel(SLXfit, draw_panel(W, 4, 0), W, effects = "both"))$p.value,
      dependence_tests(SLMfit(y ~ x + w, one, W, "2sls"))$p.value
    )
  }
  expect_between(rejections(1000, p_values), 0.03, 0.07)
  power <- rejections(100, function() {
    data <- draw_panel(W, 4, related = 1)
    hausman_test(on_panel(SLMfit, data, W), on_panel(SLMfit, data, W, effects = "random"))$p.value
  })
  expect_gt(power, 0.9)
})
