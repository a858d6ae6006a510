skip_on_cran()

test_that("neighbours are seldom said to help where they have no effect", {
  set.seed(21)
  W <- weights_uniform(4)
  is_claimed <- replicate(300, {
    z <- GSTARsim(48, 0.5, 0, W, equicorrelation(4, 0.4))
    grepl("neighbours helped", printed(summary(quietly(auto_gstar(z, W)))))
  })
  expect_lte(mean(is_claimed), rate_bounds(0.05, 300, shortfall = 0)[2])
})

test_that("blended intervals cover, with seasons, gaps and skewed errors", {
  set.seed(22)
  W <- weights_grid(3, 2)
  season <- sin(2 * pi * 1:126 / 12)
  shares <- replicate(200, {
    z <- exp(0.25 * GSTARsim(126, 0.4, 0.3, W, equicorrelation(6, 0.3)) + 0.5 * season)
    known <- replace(z[1:120, ], sample(720, 15), NA)
    ahead <- quietly(predict(quietly(auto_gstar(known, W, 12)), 6, level = c(0.8, 0.95)))
    covered <- c(z[121:126, ]) >= ahead$lower & c(z[121:126, ]) <= ahead$upper
    apply(covered, 3, mean)
  })
  expect_mean(shares, c(0.8, 0.95), c(0.03, 0.01))
})
