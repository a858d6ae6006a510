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
  expect_spread(runs[, 2, ], runs[, 1, ])
  expect_spread(runs[, 3, ], runs[, 1, ])
})

test_that("the intervals of impacts cover, with a lag, Durbin terms, and in a panel", {
  skip_on_cran()
  set.seed(1)
  W <- scattered_weights(200, 4)
  unfilter <- function(value) solve(diag(200) - value * as.matrix(W))
  covers <- function(fitter, rho = 0, lambda = 0, theta = 0, periods = 1, type = "classical", ...) {
    lag <- unfilter(rho)
    error <- lag %*% unfilter(lambda)
    effects <- lag %*% (2 * diag(200) + theta * as.matrix(W))
    truth <- c(sum(diag(effects)), sum(effects) - sum(diag(effects)), sum(effects)) / 200
    data <- expand.grid(site = rownames(W), year = seq_len(periods))
    fit <- function(data) fitter(y ~ x, data, W, durbin = theta != 0, id = "site", ...)
    hits <- replicate(1000, {
      data$x <- stats::rnorm(200 * periods)
      data$y <- c(effects %*% matrix(data$x, 200) + error %*% matrix(rnorm(200 * periods), 200))
      found <- tidy(spatial_impacts(fit(data), type), conf.int = TRUE)
      found$conf.low < truth & truth < found$conf.high
    })
    expect_rate(hits, 0.95)
  }
  covers(SLMfit, rho = 0.5)
  covers(SLMfit, rho = 0.5, theta = 1)
  covers(SLMfit, rho = 0.5, method = "2sls", type = "robust")
  covers(SLMfit, rho = 0.4, lambda = 0.3, error = TRUE)
  covers(SEMfit, lambda = 0.5, theta = 1)
  covers(SLMfit, rho = 0.5, periods = 4, time = "year", type = "cluster")
})
