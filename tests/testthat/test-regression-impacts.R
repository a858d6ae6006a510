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
      expect_within(spatial_impacts(fit)[1, 2:7], expected, 1e-7)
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

test_that("impacts have p-values, print readably, and say when they are per column", {
  case <- example_regression()
  impacts <- spatial_impacts(SLMfit(y ~ x + w + g, case$data, case$W))
  expect_equal(impacts$indirect_p, 2 * pnorm(-abs(impacts$indirect / impacts$indirect_se)))
  long <- generics::tidy(impacts, conf.int = TRUE)
  expect_equal(long$p.value[long$impact == "total"], impacts$total_p)
  expect_equal(long$conf.high - long$estimate, qnorm(0.975) * long$std.error)
  expect_within(summary(impacts)$direct[, -3], impacts[c("direct", "direct_se", "direct_p")], 1e-15)
  expect_match(printed(summary(impacts)), "Indirect impacts")
  expect_false(grepl("per column", printed(impacts)))
  expect_match(printed(impacts[c("term", "total")]), "term total")
  for (formula in c(y ~ x + I(x^2), y ~ x * w, y ~ poly(x, 2))) {
    impacts <- spatial_impacts(SLMfit(formula, case$data, case$W))
    expect_match(c(printed(impacts), printed(summary(impacts))), "per column.*impact: x")
  }
  expect_true(is.na(spatial_impacts(SEMfit(y ~ x, case$data, case$W))$indirect_p))
})

test_that("a Durbin term that is aliased has only the impacts that the data determine", {
  set.seed(1)
  W <- weights_grid(6, 6)
  data <- transform(draw_panel(W, 5), rate = rnorm(5)[year - 2000])
  fit <- function(fitter, ...) {
    quietly(fitter(y ~ x + rate, data, W, id = "site", time = "year", ...))
  }
  for (fitter in c(SLMfit, SEMfit, SLXfit)) {
    found <- spatial_impacts(fit(fitter, durbin = TRUE))
    without_lag <- spatial_impacts(fit(fitter, durbin = ~x))
    is_unknown <- grepl("direct", names(found))
    expect_true(all(is.na(found[2, is_unknown])))
    expect_equal(found[1, ], without_lag[1, ])
    expect_equal(found[2, !is_unknown], without_lag[2, !is_unknown])
  }
  # The lag of x was also typed in as a term, so no coefficient is that of either alone.
  data$typed <- c(as.matrix(W %*% matrix(data$x, 36)))
  both <- quietly(SLXfit(y ~ x + typed + w, data, W, ~x, id = "site", time = "year"))
  expect_equal(is.na(spatial_impacts(both)$total), c(TRUE, TRUE, FALSE))
})
