test_that("intervals cover and the homogeneity test holds its level with correlated errors", {
  skip_on_cran()
  set.seed(1)
  for (sites in c(3, 10)) {
    study <- monte_carlo(
      "gstar",
      estimators = list(ols = list(tests = "homogeneity"), star = list(pooled = TRUE)),
      n = 200,
      Phi0 = 0.4,
      Phi1 = 0.3,
      W = random_weights(sites),
      Sigma = equicorrelation(sites, 0.6),
      runs = 4000
    )
    expect_study_rate(na.omit(study$coverage), 4000, 0.95)
    expect_study_rate(study$rejection[study$term == "homogeneity"], 4000, 0.05)
  }
})

test_that("intervals cover at horizons 1 and 12, with and without differencing", {
  skip_on_cran()
  set.seed(1)
  W <- random_weights(5)
  for (d in 0:1) {
    covered <- replicate(1000, {
      z <- GSTARsim(252, 0.4, 0.3, W, equicorrelation(5, 0.5))
      if (d == 1) {
        z <- apply(z, 2, cumsum)
      }
      ahead <- predict(GSTARfit(z[1:240, ], W, d = d), 12)
      rowMeans(z[241:252, ] > ahead$lower & z[241:252, ] < ahead$upper)[c(1, 12)]
    })
    expect_mean(covered, 0.95, 0.01)
  }
})

test_that("the correlation test holds its level, and the portmanteau test rejects up to 7%", {
  skip_on_cran()
  set.seed(1)
  for (design in list(c(sites = 4, gaps = 0), c(sites = 4, gaps = 20), c(sites = 36, gaps = 0))) {
    W <- weights_grid(2, design[["sites"]] / 2)
    p_values <- replicate(1000, {
      draw <- function(rho, method = "ols") {
        z <- GSTARsim(120, 0.4, 0.3, W, equicorrelation(nrow(W), rho))
        GSTARfit(replace(z, sample(length(z), design[["gaps"]]), NA), W, method = method)
      }
      # Hosking's degrees of freedom assume an efficient fit, which here is SUR.
      correlated <- draw(0.5, if (nrow(W) == 4) "sur" else "ols")
      c(portmanteau_test(correlated, 10)$p.value, error_correlation_test(draw(0))$p.value)
    })
    expect_rate(p_values[1, ] < 0.05, 0.05, shortfall = 0.02)
    expect_rate(p_values[2, ] < 0.05, 0.05)
  }
})

test_that("spatial moving averages are recovered, with standard errors that match their spread", {
  skip_on_cran()
  set.seed(1)
  W <- random_weights(4)
  for (pooled in c(FALSE, TRUE)) {
    tables <- replicate(1000, {
      z <- GSTARsim(500, 0.4, 0.2, W, equicorrelation(4, 0.3), Theta0 = 0.3, Theta1 = 0.35)
      fit <- suppressWarnings(GSTARfit(z, W, q = 1, q_lambda = 1, pooled = pooled))
      cbind(coef(summary(fit))[, 1:2], fit$converged)
    })
    expect_rate(tables[1, 3, ] == 1, 1)
    # A bias of 0.3 standard deviations takes a 95% interval down to 94%.
    truth <- rep(c(0.4, 0.2, 0.3, 0.35), if (pooled) 1 else 4)
    expect_mean(tables[, 1, ], truth, 0.3 * apply(tables[, 1, ], 1, stats::sd))
    expect_spread(tables[, 2, ], tables[, 1, ])
  }
})

test_that("intervals of short series cover, but 97% a cycle ahead after seasonal means", {
  skip_on_cran()
  set.seed(1)
  W <- random_weights(6)
  designs <- list(
    list(season = "means", period = 12), list(season = "smooth", period = 12, shrink = TRUE),
    list(d = 1, shrink = TRUE), list(q = 1, boxcox = 0)
  )
  for (design in designs) {
    covered <- replicate(500, {
      z <- GSTARsim(84, 0.3, 0.2, W, equicorrelation(6, 0.3))
      if (!is.null(design$period)) z <- z + 3 * sin(2 * pi * 1:84 / 12)
      if (!is.null(design$d)) z <- apply(z + 0.3, 2, cumsum)
      if (!is.null(design$boxcox)) z <- exp(z)
      ahead <- suppressWarnings(predict(do.call(GSTARfit, c(list(z[1:72, ], W), design)), 12))
      rowMeans(z[73:84, ] > ahead$lower & z[73:84, ] < ahead$upper)[c(1, 12)]
    })
    expect_mean(covered, 0.95, c(0.01, if (identical(design$season, "means")) 0.02 else 0.01))
  }
})

test_that("the residual tests hold their level after seasonal means", {
  skip_on_cran()
  set.seed(1)
  for (times in c(72, 216)) {
    p_values <- replicate(1500, {
      z <- matrix(stats::rnorm(times * 6), times)
      fit <- GSTARfit(z, lambda = 0, season = "means", period = 12)
      test <- portmanteau_test(fit, 14)
      c(test$p.value, test$sites$p.value[1], error_correlation_test(fit)$p.value)
    })
    expect_rate(p_values < 0.05, 0.05)
  }
})

# The shares of the sites that the intervals hold, 1 and 12 steps past 120 times.
covered_by <- function(runs, forecast) {
  W <- random_weights(4)
  replicate(runs, {
    z <- GSTARsim(132, 0.4, 0.3, W, equicorrelation(4, 0.3))
    ahead <- quietly(forecast(z[1:120, ], W))
    rowMeans(z[121:132, ] > ahead$lower & z[121:132, ] < ahead$upper)[c(1, 12)]
  })
}

test_that("bootstrap intervals cover at horizons 1 and 12", {
  skip_on_cran()
  set.seed(1)
  forecast <- function(z, W) predict(GSTARfit(z, W), 12, interval = "bootstrap")
  expect_mean(covered_by(500, forecast), 0.95, 0.01)
})

test_that("intervals cover after auto_gstar() has chosen the model", {
  skip_on_cran()
  set.seed(1)
  expect_mean(covered_by(500, function(z, W) predict(auto_gstar(z, W), 12)), 0.95, 0.01)
})
