test_that("impacts and their delta-method errors equal the dense ones for any W", {
  set.seed(1)
  uneven <- as.matrix(weights_knn(matrix(runif(120), 60), 3)) * runif(60, 0.2, 1.5)
  for (W in list(as.matrix(weights_grid(10, 6)), uneven)) {
    data <- example_regression(W = W, rho = 0.4)$data
    for (fit in list(
      SLMfit(y ~ x + w, data, W, durbin = ~x), SLMfit(y ~ x + w, data, W, "2sls", ~x),
      SEMfit(y ~ x + w, data, W, durbin = ~x)
    )) {
      dense <- function(b) {
        effects <- solve(
          diag(60) - inherits(fit, "slm_fit") * b[1] * W, b[["x"]] * diag(60) + b[["lag.x"]] * W
        )
        c(sum(diag(effects)), sum(effects) - sum(diag(effects)), sum(effects)) / 60
      }
      slopes <- apply(1e-6 * diag(5), 2, function(step) {
        dense(coef(fit) + step) - dense(coef(fit) - step)
      }) /
        2e-6
      expected <- c(dense(coef(fit)), sqrt(diag(slopes %*% vcov(fit) %*% t(slopes))))
      expect_within(spatial_impacts(fit)[1, -1], expected, 1e-7)
    }
  }
})

test_that("spatialreg's generic reaches ours, and agrees with its own exact impacts", {
  data <- spdata("columbus")
  W <- spdep::nb2listw(data$col.gal.nb)
  ours <- spatialreg::impacts(SLMfit(CRIME ~ INC + HOVAL, data$columbus, W))
  theirs <- spatialreg::impacts(
    spatialreg::lagsarlm(CRIME ~ INC + HOVAL, data$columbus, W),
    listw = W
  )
  expect_within(
    ours[c("direct", "indirect", "total")], theirs[c("direct", "indirect", "total")], 1e-6
  )
})
