double_sum <- function(lags, alpha, G = identity, weights = as.matrix(lags[-1])) {
  g <- G(lags$y - drop(as.matrix(lags[-1]) %*% alpha))
  sum(tcrossprod(weights) * (abs(outer(g, g, "+")) - abs(outer(g, g, "-")))) / nrow(lags)
}

rank_dispersion <- function(lags, alpha) {
  x <- as.matrix(lags[-1])
  sum(apply(scale(x, scale = FALSE)[order(lags$y - x %*% alpha), ], 2, cumsum)^2)
}

test_that("minimum distance is not beaten by a search of the double sum, for each G and bound", {
  measures <- list(
    lebesgue = identity,
    normal = function(e) pnorm(e) - 0.5,
    logistic = function(e) plogis(e * pi / sqrt(3)) - 0.5,
    laplace = function(e) sign(e) * pexp(abs(e), sqrt(2)) / 2,
    cauchy = function(e) pcauchy(e) - 0.5
  )
  set.seed(1)
  for (G in names(measures)) {
    for (k in c(Inf, 1.5)) {
      y <- QARsim(9, 8, c(0.4, 0.3, 0.1), "laplace")
      lags <- lattice_lags(y)
      weights <- as.matrix(lags[-1]) * pmin(1, k / sqrt(rowSums(lags[-1]^2)))
      objective <- function(alpha) double_sum(lags, alpha, measures[[G]], weights)
      found <- coef(QARfit(y, method = "md", mu = 0, G = G, k = k, scale = 1))
      grid <- expand.grid(lapply(found, `+`, seq(-0.2, 0.2, 0.08)))
      searched <- optim(
        unlist(grid[which.min(apply(grid, 1, objective)), ]),
        objective,
        control = list(reltol = 1e-12)
      )
      expect_lte(objective(found), searched$value * (1 + 1e-9))
    }
  }
})

test_that("at the converged barley mean, the lower of two nearly tied minima is the one found", {
  y <- barley_field()
  found <- coef(QARfit(y, method = "md", mu = "iterate"))
  lags <- lattice_lags(y - found[4])
  other <- optim(
    c(0.2503, 0.7831, -0.0906), double_sum, lags = lags, control = list(parscale = rep(1e-3, 3))
  )
  expect_within(found[1:3], c(0.2484, 0.7830, -0.0887), 1e-4)
  expect_within(other$par, c(0.250, 0.783, -0.091), 1e-3)
  expect_lt(double_sum(lags, found[1:3]), other$value)
})

test_that("at the published barley mean, the minimum is lower than the published one", {
  y <- barley_field()
  lags <- lattice_lags(y - 2.739)
  near_published <- function(step) double_sum(lags, c(0.2468, 0.7832, -0.0898) + 1e-4 * step)
  published <- optim(c(0, 0, 0), near_published)
  expect_within(published$par, 0, 1)
  lowest <- double_sum(lags, coef(QARfit(y, method = "md", mu = 2.739)))
  expect_within(lowest / published$value, 14.2449 / 14.2459, 1e-5)
})

test_that("transposing a field only swaps the two directions", {
  set.seed(1)
  settings <- list(
    list(method = "md"), list(method = "rank"), list(method = "lad"), list(method = "md", mu = 0),
    list(method = "md", mu = "iterate"), list(method = "rank", k = 2, model = "dg"),
    list(method = "md", model = "nn_equal"), list(method = "rank", border = "zero")
  )
  swapped <- function(names) sub("^a([0-9])([0-9])$", "a\\2\\1", names)
  expect_mirrored <- function(fit, turned) {
    at <- swapped(names(coef(fit)))
    expect_within(list(coef(turned)[at], vcov(turned)[at, at]), list(coef(fit), vcov(fit)), 1e-9)
  }
  for (options in settings) {
    for (size in list(c(11, 11), c(9, 13))) {
      y <- replace(QARsim(size[1], size[2], c(0.4, 0.3, -0.1)), c(1, 20), NA)
      fit <- function(y) quietly(do.call(QARfit, c(list(y), options)))
      expect_mirrored(fit(y), fit(t(y)))
    }
  }
  y <- QARsim(12, 12, c(0.4, 0.3, -0.1))
  expect_mirrored(QARfit(y, p = 2:1, method = "md"), QARfit(t(y), p = 1:2, method = "md"))
})

test_that("a robust fit holds Huber's mean, which lies among the data even near a unit root", {
  set.seed(2)
  y <- 100 + ar1_field(12, 12, 0.7, 0.8)
  scale <- mad(y) * sqrt(144 / 143)
  pull <- function(mean) sum(pmin(pmax((y - mean) / scale, -1.345), 1.345))
  for (method in c("lad", "md", "rank")) {
    fit <- QARfit(y, method = method)
    expect_within(coef(fit)[4], uniroot(pull, range(y), tol = 1e-10)$root, 1e-6)
    expect_within(coef(fit)[1:3], coef(QARfit(y, method = method, mu = coef(fit)[[4]])), 1e-6)
  }
  trial <- example_field_trial(varieties = 6)
  raised <- transform(trial, yield = yield + 1e5 * (gen == "3"))
  fit <- function(trial) coef(QARfit(yield ~ gen, trial, method = "lad"))
  expect_within(fit(raised) - fit(trial), 1e5 * (names(fit(trial)) == "gen3"), 0.02)
})

test_that("a mean outside the data gets a warning, whatever the method", {
  set.seed(1)
  y <- outer(1:12, 1:12, "+") + matrix(rnorm(144, sd = 0.3), 12)
  for (options in list(list(method = "ls"), list(method = "lad", mu = "iterate"))) {
    expect_caution(fit <- do.call(QARfit, c(list(y, model = "nn"), options)), "outside the data")
    expect_false(findInterval(coef(fit)[["(Intercept)"]], range(y)) == 1)
    expect_match(printed(fit), "outside the data")
  }
  expect_refusal(QARfit(y, mu = "iterate"), "iterate.*only by")
  expect_refusal(QARfit(y, method = "md", mu = "median"), "\"iterate\"")
})

test_that("a saved fit that iterated its mean goes on doing so", {
  fits <- lapply(readRDS(test_path("fixtures", "format-2.rds")), `[[`, "fit")
  old <- Find(function(fit) identical(fit$spec$method, "md"), fits)
  y <- old$data$y
  expect_within(coef(update(old, y)), coef(old), 0.01)
  expect_equal(coef(update(old, y)), coef(QARfit(y, method = "md", k = 2.5, mu = "iterate")))
  expect_equal(coef(update(old, y, method = "ls", k = Inf)), coef(QARfit(y, method = "ls")))
})

test_that("doubly geometric LAD reaches a minimum that lies in a curved valley", {
  set.seed(1)
  for (run in 1:20) {
    y <- QARsim(14, 12, c(0.4, 0.3, 0.1))
    lags <- lattice_lags(y)
    loss <- function(a) sum(abs(lags$y - as.matrix(lags[-1]) %*% c(a, -prod(a))))
    fit <- QARfit(y, method = "lad", model = "dg", mu = 0)
    nearby <- optim(coef(fit), loss, control = list(reltol = 1e-14, parscale = c(0.01, 0.01)))
    expect_true(fit$converged)
    expect_lte(loss(coef(fit)), nearby$value * (1 + 1e-9))
  }
})

test_that("the rank estimator is not beaten by a fine grid", {
  set.seed(1)
  for (run in 1:5) {
    y <- QARsim(10, 10, c(0.3, 0.3))
    lags <- lattice_lags(y)[1:3]
    found <- coef(QARfit(y, method = "rank", model = "nn", mu = 0))
    grid <- expand.grid(lapply(found, `+`, seq(-0.205, 0.205, 0.01)))
    expect_lte(rank_dispersion(lags, found), min(apply(grid, 1, rank_dispersion, lags = lags)))
  }
})

test_that("LAD reaches quantreg's minimum, on rounded data too", {
  skip_if_not_installed("quantreg")
  set.seed(1)
  for (digits in c(8, 1, 0)) {
    for (errors in c("normal", "cauchy")) {
      y <- round(QARsim(25, 20, c(0.4, 0.3, 0.1), errors) + 3, digits)
      minimum <- function(formula, y) {
        sum(abs(resid(quietly(quantreg::rq(formula, data = lattice_lags(y))))))
      }
      reached <- function(...) {
        sum(abs(residuals(quietly(QARfit(y, method = "lad", ...)))), na.rm = TRUE)
      }
      expect_equal(reached(mu = "iterate"), minimum(y ~ ., y))
      expect_equal(reached(mu = 3), minimum(y ~ . - 1, y - 3))
      held <- coef(quietly(QARfit(y, method = "lad")))[[4]]
      expect_equal(reached(), minimum(y ~ . - 1, y - held))
    }
  }
})

test_that("one huge outlier barely moves a bounded fit, and ruins an unbounded one", {
  set.seed(1)
  y <- QARsim(20, 20, c(0.4, 0.3, 0.1)) + 10
  for (options in list(
    list(method = "md"), list(method = "md", G = "normal"), list(method = "rank"),
    list(method = "md", model = "dg")
  )) {
    values <- function(y) {
      fit <- do.call(QARfit, c(list(y, k = 2.5), options))
      cbind(c(coef(fit), sigma(fit)), c(sqrt(diag(vcov(fit))), 0.04))
    }
    clean <- values(y)
    for (outlier in c(100, -1e4, 1e12)) {
      spoilt <- values(replace(y, 210, outlier))
      expect_within((spoilt[, 1] - clean[, 1]) / clean[, 2], 0, 0.75)
      expect_relative(spoilt[, 2], clean[, 2], 0.25)
    }
  }
  expect_within(coef(QARfit(replace(y, 210, 1e4), method = "ls"))[1:3], 0, 0.05)
})

test_that("estimates and default tests do not depend on units or origin", {
  set.seed(1)
  y <- QARsim(14, 12, c(0.4, 0.3, 0.1), "logistic")
  settings <- c(
    lapply(c("ml", "reml", "ls", "yw", "md", "rank", "lad"), function(method) {
      list(method = method)
    }),
    list(
      list(method = "md", G = "laplace", k = 2), list(method = "rank", k = 2),
      list(border = "zero"), list(method = "lad", model = "dg"),
      list(method = "md", mu = "iterate"), list(method = "lad", mu = "iterate")
    )
  )
  for (options in settings) {
    results <- function(origin, unit) {
      fit <- do.call(QARfit, c(list(origin + unit * y), options))
      is_mean <- names(coef(fit)) == "(Intercept)"
      set.seed(2)
      tests <- list(dg_test(fit), error_symmetry_test(fit), error_gof_test(fit, B = 9))
      c(
        (coef(fit) - origin * is_mean) / unit^is_mean, sqrt(diag(vcov(fit))) / unit^is_mean,
        sigma(fit) / unit, lapply(tests, `[[`, "p.value")
      )
    }
    expect_within(results(1e6, 1e3), results(0, 1), 1e-5)
    expect_within(results(-0.02, 1e-4), results(0, 1), 1e-5)
  }
})

test_that("robust estimators recover a formula's terms, and work on a large grid", {
  set.seed(1)
  trial <- expand.grid(row = 1:160, col = 1:150)
  trial$x <- rnorm(nrow(trial))
  trial$y <- 5 + 2 * trial$x + c(QARsim(160, 150, c(0.4, 0.3, 0.1), "laplace"))
  for (method in c("md", "rank", "lad", "yw")) {
    fit <- QARfit(y ~ x, trial, method = method)
    expect_within((coef(fit) - c(0.4, 0.3, 0.1, 5, 2)) / sqrt(diag(vcov(fit))), 0, 3.5)
  }
})

test_that("small counts and gross errors are pointed out where they mislead", {
  set.seed(1)
  counts <- matrix(rpois(400, 2), 20)
  for (method in c("md", "rank")) {
    expect_caution(QARfit(counts, method = method), "coarsely")
  }
  fit <- QARfit(replace(QARsim(20, 20, c(0.4, 0.2, 0.1)), 210, 1000), method = "md", k = 2.5)
  expect_caution(dg_test(fit), "gross errors")
  expect_relative(bootstrap_fit(fit, 100)$se, sqrt(diag(vcov(fit))), 0.25)
})
