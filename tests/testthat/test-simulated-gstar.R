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
    expect_between(na.omit(study$coverage), 0.93, 0.97)
    expect_between(study$rejection[study$term == "homogeneity"], 0.035, 0.065)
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
    expect_between(rowMeans(covered), 0.93, 0.97)
  }
})

test_that("the residual tests hold their level with few sites, many sites and gaps", {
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
    # The portmanteau level is documented as 5 to 7%; its bounds allow two Monte Carlo errors.
    expect_between(mean(p_values[1, ] < 0.05), 0.036, 0.086)
    expect_between(mean(p_values[2, ] < 0.05), 0.036, 0.064)
  }
})
