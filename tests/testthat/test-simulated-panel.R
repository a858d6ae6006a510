# Which 95% intervals hold the truth, with a column for each run. `fit` draws and fits once.
covered <- function(runs, truth, fit, ...) {
  interval_of <- function(fit) confint(fit, names(truth), ...)
  replicate(runs, {
    interval <- interval_of(fit())
    interval[, 1] < truth & truth < interval[, 2]
  })
}

on_panel <- function(fitter, data, W, ...) {
  fitter(y ~ x + w, data, W, id = "site", time = "year", ...)
}

test_that("intervals cover for fixed and random effects with four periods", {
  skip_on_cran()
  set.seed(1)
  W <- scattered_weights(100, 4)
  for (effects in c("site", "both", "random")) {
    lag <- function() on_panel(SLMfit, draw_panel(W, 4), W, effects = effects)
    error <- function() on_panel(SEMfit, draw_panel(W, 4, 0, 0.5), W, effects = effects)
    expect_rate(covered(2000, c(rho = 0.4, x = 2, w = -1), lag), 0.95)
    expect_rate(covered(2000, c(lambda = 0.5, x = 2, w = -1), error), 0.95)
  }
})

test_that("clustered intervals cover when errors are correlated over time", {
  skip_on_cran()
  set.seed(2)
  W <- scattered_weights(200, 4)
  walks <- function() t(apply(matrix(stats::rnorm(1600), 8), 2, cumsum)) * stats::runif(200, 0.5, 2)
  error <- function() on_panel(SEMfit, draw_panel(W, 8, 0, 0.5, errors = walks()), W)
  lag <- function() on_panel(SLMfit, draw_panel(W, 8, errors = walks()), W)
  expect_rate(covered(2000, c(lambda = 0.5, x = 2), error, type = "cluster"), 0.95)
  expect_rate(covered(2000, c(rho = 0.4, x = 2), lag, type = "cluster"), 0.95)
  classical <- covered(300, c(lambda = 0.5, x = 2), error)
  expect_lt(mean(classical[1, ]), rate_bounds(0.95, 300)[1])
})

# A function that draws data with unequal variances on a 20 x 20 grid.
unequal_source <- function(W, rho, lambda) {
  unfilter <- function(value) solve(diag(400) - value * as.matrix(W))
  lag <- unfilter(rho)
  error <- unfilter(lambda)
  function() {
    x <- stats::rnorm(400)
    w <- stats::runif(400)
    u <- error %*% (stats::rnorm(400) * (0.5 + abs(x)))
    list2DF(list(x = x, w = w, y = c(lag %*% (1 + 2 * x - w + u))))
  }
}

test_that("the robust estimators cover under unequal variances at 400 sites", {
  skip_on_cran()
  set.seed(3)
  W <- weights_grid(20, 20)
  covers <- function(truth, fitter, ...) {
    spatial <- replace(c(rho = 0, lambda = 0), names(truth), truth)
    draw <- unequal_source(W, spatial[[1]], spatial[[2]])
    fit <- function() fitter(y ~ x + w, draw(), W, ...)
    expect_rate(covered(2000, c(truth, x = 2, w = -1), fit, type = "robust"), 0.95)
  }
  covers(c(rho = 0.4, lambda = 0.3), SLMfit, "gs2sls", heteroskedastic = TRUE)
  covers(c(lambda = 0.4), SEMfit, "gmm", heteroskedastic = TRUE)
  covers(c(rho = 0.4), SLMfit)
  covers(c(lambda = 0.4), SEMfit)
})

test_that("HAC intervals cover at 400 sites, but with correlated errors rho's covers only 92%", {
  skip_on_cran()
  set.seed(3)
  W <- weights_grid(20, 20)
  by_hac <- function(lambda) {
    draw <- unequal_source(W, 0.4, lambda)
    fit <- function() SLMfit(y ~ x + w, draw(), W, "2sls")
    covered(2000, c(rho = 0.4, x = 2, w = -1), fit, type = "hac", coords = expand.grid(1:20, 1:20))
  }
  correlated <- by_hac(0.2)
  expect_rate(correlated["rho", ], 0.95, shortfall = 0.03)
  expect_rate(correlated[c("x", "w"), ], 0.95)
  expect_rate(by_hac(0), 0.95)
})

test_that("the tests of panels, and those after a fit, keep their level, and Hausman's has power", {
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
  expect_rate(replicate(1000, p_values()) < 0.05, 0.05)
  related <- replicate(100, {
    data <- draw_panel(W, 4, related = 1)
    hausman_test(on_panel(SLMfit, data, W), on_panel(SLMfit, data, W, effects = "random"))$p.value
  })
  expect_rate(related < 0.05, 1)
})
