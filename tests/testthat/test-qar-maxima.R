# The search for the highest maximum. bench/maxima.R is the same study at length.

# What the searches' own tolerances may leave between two heights.
slack <- 1e-3

height_of <- function(...) {
  c(logLik(quietly(QARfit(...))))
}

faint_trial <- function(seed, stripes) {
  set.seed(seed)
  trial <- expand.grid(row = 1:30, col = 1:24)
  trial$y <- 0.5 * c(ar1_field(30, 24, 0.97, 0.95)) + rnorm(720)
  trial$y <- trial$y + rnorm(30, sd = stripes)[trial$row] + rnorm(24, sd = stripes)[trial$col]
  trial
}

expect_highest <- function(y) {
  fit <- quietly(reml(y, nugget = TRUE))
  testthat::expect_gte(c(logLik(fit)), highest_on_grid(y, levels = 14) - slack)
  testthat::expect_true(fit$converged)
}

test_that("a faint field is found on both sides of 40, 200, 500 and 2,000 degrees of freedom", {
  rows <- c(8, 7, 20, 17, 25, 24, 50, 49)
  cols <- c(5, 6, 10, 12, 20, 21, 40, 41)
  for (size in seq_along(rows)) {
    expect_highest(nugget_field(rows[size], cols[size], "faint", size))
  }
})

test_that("so are rough fields, negative correlations, and fields with two scales", {
  for (kind in c("rough", "negative", "two_scales")) {
    expect_highest(nugget_field(24, 21, kind, 1))
  }
})

test_that("so are maxima that the sketch alone cannot rank", {
  expect_highest(nugget_field(40, 25, "faint", 61))
  expect_highest(nugget_field(20, 10, "faint", 1108))
})

test_that("a fit is as likely as the truth on both sides of the length where waves are thinned", {
  for (rows in c(256, 264)) {
    set.seed(rows)
    y <- 0.5 * ar1_field(rows, 3, 0.98, 0.9) + rnorm(3 * rows)
    truth <- grid_log_lik(y, ar1_eigen(rows, 0.98), ar1_eigen(3, 0.9), 0.2)
    expect_gte(c(logLik(quietly(reml(y, nugget = TRUE)))), truth)
  }
})

test_that("fixed varieties reach the best of many starts on both sides of 85% of the plots", {
  for (varieties in c(8, 14)) {
    trial <- example_field_trial(10, 8, varieties, nugget = 0)
    expect_gte(c(logLik(reml(yield ~ gen, trial))), best_of_starts(yield ~ gen, trial) - slack)
  }
})

test_that("ML does not depend on the signs of the correlations, with few fixed terms or many", {
  for (varieties in c(16, 20, 60)) {
    trial <- example_field_trial(12, 10, varieties)
    heights <- vapply(list(1, (-1)^trial$row, (-1)^(trial$row + trial$col)), function(signs) {
      trial$x <- signs * model.matrix(~ 0 + gen, trial)
      trial$yield <- signs * trial$yield
      height_of(yield ~ 0 + x, trial, model = "dg", nugget = TRUE)
    }, 0)
    expect_within(heights, heights[1], slack)
  }
})

test_that("a model is at least as likely as its special cases", {
  trial <- faint_trial(16, 0.15)
  trial$y[sample(720, 40)] <- NA
  for (method in c("reml", "ml")) {
    height <- function(formula = y ~ (1 | row) + (1 | col), model = "dg", nugget = TRUE) {
      height_of(formula, trial, model = model, method = method, nugget = nugget)
    }
    special <- c(height(y ~ 1), height(y ~ (1 | row)), height(nugget = FALSE))
    expect_gte(height(), max(special) - slack)
  }
  forms <- vapply(c("full", "dg", "nn", "nn_equal"), function(model) {
    height_of(y ~ 1, trial, model = model, nugget = TRUE)
  }, 0)
  expect_gte(min(forms[c(1, 1, 3)] - forms[2:4]), -slack)
})

test_that("the full model reaches a doubly geometric field that is nearly a plane", {
  set.seed(1)
  y <- outer(1:20 / 5, 1:14 / 4, "+") + rnorm(280)
  expect_gte(height_of(y, nugget = TRUE), height_of(y, model = "dg", nugget = TRUE) - slack)
  expect_gte(height_of(y, nugget = TRUE, method = "reml"), highest_on_grid(y) - slack)
})

test_that("several faint fields are as likely as the truth", {
  truth <- list(c(0.97, 0.95), c(-0.9, 0.9))
  set.seed(1)
  trial <- expand.grid(row = 1:18, col = 1:15, site = c("A", "B"))
  fields <- sapply(truth, function(rho) ar1_field(18, 15, rho[1], rho[2]))
  trial$y <- 0.5 * c(fields) + rnorm(540)
  covariance <- diag(540)
  for (site in 1:2) {
    own <- which(as.integer(trial$site) == site)
    correlations <- ar1_correlations(trial[own, ], truth[[site]][1], truth[[site]][2])
    covariance[own, own] <- covariance[own, own] + 0.25 * correlations
  }
  fit <- quietly(reml(y ~ site, trial, field = "site", nugget = TRUE))
  expect_gte(c(logLik(fit)), dense_gls(trial$y, model.matrix(~site, trial), covariance)$log_lik)
})

test_that("the search does not stall on the ridge between the field and the nugget", {
  fit <- quietly(reml(y ~ (1 | row) + (1 | col), faint_trial(6, 0.15), nugget = TRUE))
  expect_true(fit$converged)
})

test_that("a fit names a rival maximum with its fall, and none for a clear field", {
  rival_of <- function(fit) fit$estimate$rival
  y <- nugget_field(40, 25, "faint", 61)
  fit <- quietly(reml(y, nugget = TRUE))
  rival <- rival_of(fit)
  sides <- Map(ar1_eigen, dim(y), rival$theta)
  height <- function(share) grid_log_lik(y, sides[[1]], sides[[2]], share)
  top <- optimize(height, 0:1, maximum = TRUE, tol = 1e-8)
  expect_within(c(logLik(fit)) - rival$fall, top$objective, 1e-6)
  expect_gt(max(abs(rival$theta - coef(fit)[1:2])), 0.01)
  expect_equal(grepl("second maximum", printed(fit)), rival$fall < qchisq(0.95, 2) / 2)
  expect_null(rival_of(reml(3 * ar1_field(40, 25, 0.7, 0.6) + rnorm(1000), nugget = TRUE)))
})

test_that("the dense estimator names the rival that the sparse one does", {
  trial <- subset(sparsely_replicated_trial(1), row <= 8 & col <= 7)
  trial$gen <- factor(sample(rep_len(1:36, 56)))
  fit <- QARfit(yield ~ gen, trial, model = "dg")
  expect_within(fit$estimate$rival, by_other_engine(fit)$estimate$rival, 1e-3)
  fit$estimate$rival$fall <- 1
  expect_match(printed(summary(fit)), "second maximum, at a10 = .* lower by only 1.00")
})
