# The highest of several maxima, and estimates on a bound.

fit_form <- function(form, data, W, formula = y ~ x, ...) {
  fit <- function(fitter, ...) fitter(formula, data, W, ...)
  switch(
    form, plain = fit(SLXfit, durbin = FALSE, ...), lag = fit(SLMfit, ...),
    error = fit(SEMfit, ...), both = fit(SLMfit, error = TRUE, ...)
  )
}

fit_periods <- function(form, data, W, effects, ...) {
  fit_form(form, data, W, id = "site", time = "year", effects = effects, ...)
}

# `x` holds one period after another.
unfiltered <- function(W, value, x) {
  c(solve(diag(nrow(W)) - value * as.matrix(W), matrix(x, nrow(W))))
}

# The log-likelihood of y ~ x at c(rho, lambda, log theta), from eigenvalues and least squares.
dense_profile <- function(data, W) {
  W <- as.matrix(W)
  sites <- nrow(W)
  rows <- nrow(data)
  roots <- eigen(W, only.values = TRUE)$values
  lag <- function(x) matrix(W %*% matrix(x, sites), rows)
  own <- cbind(1, data$x, data$y, lag(data$y))
  both <- cbind(own, lag(own))
  means <- apply(both, 2, function(column) rep(rowMeans(matrix(column, sites)), rows / sites))
  height <- function(p) {
    z <- both - (1 - exp(p[3])) * means
    z <- z[, 1:4] - p[2] * z[, 5:8]
    squares <- sum(stats::.lm.fit(z[, 1:2], z[, 3] - p[1] * z[, 4])$residuals^2)
    rows / sites * sum(log(Mod((1 - p[1] * roots) * (1 - p[2] * roots)))) + sites * p[3] -
      rows / 2 * (log(2 * pi * squares / rows) + 1)
  }
  list(height = height, ends = 0.9999 / range(Re(roots[abs(Im(roots)) < 1e-9])))
}

# The heights that a grid of starts climbs to, the highest first.
dense_maxima <- function(form, data, W, is_random = TRUE) {
  profile <- dense_profile(data, W)
  free <- c(form %in% c("lag", "both"), form %in% c("error", "both"), is_random)
  spatial <- if (is_random) c(-0.5, 0.7) else c(-0.9, -0.5, 0, 0.5, 0.9)
  starts <- expand.grid(list(spatial, spatial, c(-0.1, -4))[free])
  tops <- apply(starts, 1, function(start) {
    -stats::nlminb(
      start, function(p) -profile$height(replace(numeric(3), free, p)),
      lower = c(profile$ends[c(1, 1)], -10)[free], upper = c(profile$ends[c(2, 2)], 0)[free]
    )$objective
  })
  tops <- sort(tops, decreasing = TRUE)
  tops[c(TRUE, diff(tops) < -1e-4)]
}

# The slope on x is 1 within sites, and 1 - pull / 5 between them.
clashing_slopes <- function(W, pull, rho = 0.3) {
  data <- expand.grid(site = seq_len(nrow(W)), year = 1:3)
  level <- stats::rnorm(nrow(W))
  data$x <- 5 * level + stats::rnorm(nrow(data))
  data$y <- unfiltered(W, rho, data$x - pull * level + stats::rnorm(nrow(data), 0, 0.5))
  data
}

expect_dense_maxima <- function(fit, tops) {
  expect_within(logLik(fit), tops[1], 1e-5)
  falls <- tops[1] - tops[-1]
  if (any(falls < 3)) {
    expect_within(fit$estimate$rival$fall, falls[1], 1e-4)
    testthat::expect_match(printed(fit), "second maximum.*too little to rule it out")
  }
  any(falls < 3)
}

test_that("random effects find the higher of two maxima on either side of a tie", {
  W <- weights_grid(6, 6)
  for (pull in c(6.2, 6.3, 6.4, 6.5)) {
    set.seed(4)
    data <- clashing_slopes(W, pull)
    fit <- quietly(fit_periods("lag", data, W, "random"))
    expect_true(expect_dense_maxima(fit, dense_maxima("lag", data, W)))
    expect_match(printed(summary(fit)), "maximum, at rho = [-0-9.]+ and variance ratio = ")
  }
})

test_that("random effects have the maxima of a dense profile, in every form and on three maps", {
  set.seed(1)
  maps <- list(
    weights_grid(6, 6), unname(scattered_weights(30)), weights_distance(matrix(runif(50), 25))
  )
  for (form in c("plain", "lag", "error", "both")) {
    has_rival <- vapply(1:12, function(run) {
      W <- maps[[run %% 3 + 1]]
      data <- clashing_slopes(W, runif(1, 5.5, 7), runif(1, -0.5, 0.7))
      fit <- quietly(fit_periods(form, data, W, "random"))
      expect_dense_maxima(fit, dense_maxima(form, data, W))
    }, NA)
    expect_true(any(has_rival))
  }
})

test_that("spatial errors alone find the higher of two maxima", {
  set.seed(1)
  W <- weights_grid(7, 7)
  has_rival <- vapply(1:20, function(run) {
    # The slope on the smooth part of x is not that on its rough part.
    smooth <- unfiltered(W, 0.95, rnorm(49))
    rough <- unfiltered(W, -0.95, rnorm(49))
    data <- data.frame(x = smooth + rough, y = smooth - rough + rnorm(49, sd = 0.3))
    expect_dense_maxima(SEMfit(y ~ x, data, W), dense_maxima("error", data, W, is_random = FALSE))
  }, NA)
  expect_true(any(has_rival))
})

expect_no_error_on_bound <- function(fit, parameter, types) {
  for (type in types) {
    errors <- std_errors(fit, type = type)
    testthat::expect_identical(errors[[parameter]], NA_real_)
    testthat::expect_true(is.finite(errors[["x"]]))
  }
  testthat::expect_identical(unname(confint(fit)[parameter, ]), c(NA_real_, NA_real_))
}

test_that("a coefficient that runs to the top of its range says so, and has no standard error", {
  set.seed(1)
  W <- weights_distance(cbind(runif(30), runif(30)))
  for (effects in c("time", "both")) {
    for (form in c("lag", "error", "both")) {
      is_on_bound <- vapply(1:12, function(run) {
        data <- transform(expand.grid(site = 1:30, year = 1:8), x = rnorm(240))
        data$y <- data$x + unfiltered(W, 0.99, rnorm(240))
        if (form == "lag") data$y <- unfiltered(W, 0.99, data$x + rnorm(240))
        said <- capture_warnings(fit <- fit_periods(form, data, W, effects))
        spatial <- utils::head(coef(fit), -1)
        at_end <- names(spatial)[spatial > 0.9999]
        expect_length(grep("on its bound", said), length(at_end))
        for (parameter in at_end) {
          expect_no_error_on_bound(fit, parameter, c("classical", "robust", "cluster"))
          expect_match(printed(summary(fit)), paste(parameter, "= 1 is on its bound"))
        }
        expect_false(any(std_errors(fit)[names(spatial)] < 0.03, na.rm = TRUE))
        length(at_end) > 0
      }, NA)
      expect_true(any(is_on_bound))
    }
  }
})

test_that("so does one that runs to the bottom, with any effects", {
  set.seed(1)
  W <- weights_grid(6, 6)
  # A chessboard is the eigenvector at -1, so the filter can take it away altogether.
  board <- c(outer(1:6, 1:6, function(row, col) (-1)^(row + col)))
  data <- transform(expand.grid(site = 1:36, year = 1:3), x = rnorm(108))
  data$y <- 1e8 * board * c(1, -3, 2)[data$year] + rnorm(108)
  for (form in c("lag", "error")) {
    parameter <- c(lag = "rho", error = "lambda")[[form]]
    for (effects in c("site", "time", "both", "random")) {
      said <- capture_warnings(fit <- fit_periods(form, data, W, effects))
      expect_match(said, paste(parameter, "= -1 is on its bound"), all = FALSE)
      expect_no_error_on_bound(fit, parameter, c("classical", "cluster"))
    }
    expect_caution(fit <- fit_form(form, data[1:36, ], W), "-1 is on its bound")
    expect_no_error_on_bound(fit, parameter, c("classical", "robust"))
  }
})

test_that("a maximum that is near an end but inside it keeps its standard error", {
  set.seed(1)
  W <- weights_grid(8, 8)
  data <- data.frame(x = rnorm(64))
  data$y <- unfiltered(W, 0.99995, data$x + rnorm(64, sd = 0.01))
  fit <- expect_silent(SLMfit(y ~ x - 1, data, W))
  expect_between(coef(fit)[["rho"]], 0.9999, 0.99999)
  expect_true(all(is.finite(std_errors(fit))))
})

test_that("a moment estimate on its bound, or a lambda beyond it, has no standard error", {
  set.seed(1)
  W <- weights_grid(8, 8)
  data <- data.frame(y = rnorm(64))
  for (end in c(-1, 1)) {
    data$x <- data$y - end * as.vector(W %*% data$y) + rnorm(64, sd = 1e-9)
    expect_caution(fit <- SLMfit(y ~ x, data, W, "2sls"), "on its bound|outside the range")
    expect_no_error_on_bound(fit, "rho", c("classical", "robust"))
  }
  for (heteroskedastic in c(FALSE, TRUE)) {
    is_outside <- vapply(1:30, function(run) {
      data <- data.frame(x = rnorm(64), y = unfiltered(W, -0.99, rnorm(64)))
      fit <- quietly(SEMfit(y ~ x, data, W, "gmm", heteroskedastic = heteroskedastic))
      is_outside <- coef(fit)[["lambda"]] < -1
      expect_identical(unname(is.na(std_errors(fit))), c(is_outside, FALSE, FALSE))
      is_outside
    }, NA)
    expect_true(any(is_outside))
  }
})

test_that("a variance ratio on either bound says so, in every form", {
  set.seed(6)
  W <- weights_grid(5, 5)
  errors <- matrix(rnorm(100), 25)
  data <- draw_panel(W, 4, rho = 0, effect = 0, errors = errors - rowMeans(errors))
  for (form in c("plain", "lag", "error", "both")) {
    expect_caution(fit <- fit_periods(form, data, W, "random", formula = y ~ x + w), "as zero")
    expect_identical(fit$variance_ratio, 0)
    expect_match(printed(summary(fit)), "estimated as zero, which is its lower bound")
  }
  data$y <- data$x + rnorm(25)
  for (form in c("plain", "error")) {
    expect_caution(fit_periods(form, data, W, "random"), "ratio ran to its upper bound")
  }
})
