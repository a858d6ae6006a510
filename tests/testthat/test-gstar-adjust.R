seasonal_panel <- function(times = 96, period = 12, sites = 4, seed = 1) {
  panel <- example_panel(times, sites, seed)
  wave <- function(t) outer(3 * sin(2 * pi * t / period), 1 + seq_len(sites) / 10)
  list(z = panel$z + wave(seq_len(times)), W = panel$W, wave = wave)
}

test_that("seasonal means are the means of each season, and come back in the forecast", {
  panel <- seasonal_panel(100)
  month <- (seq_len(106) - 1) %% 12 + 1
  means <- rowsum(panel$z, month[1:100]) / tabulate(month[1:100])
  by_hand <- GSTARfit(panel$z - means[month[1:100], ], panel$W, center = FALSE)
  fit <- GSTARfit(panel$z, panel$W, season = "means", period = 12)
  expect_within(coef(fit), coef(by_hand), 1e-10)
  expect_within(predict(fit, 6)$pred, predict(by_hand, 6)$pred + means[month[101:106], ], 1e-10)
})

test_that("a smooth season serves a period that is not whole, with and without differences", {
  panel <- seasonal_panel(520, 52.18)
  truth <- panel$wave(531:572) + rep(10 * 1:4, each = 42)
  fit <- GSTARfit(panel$z, panel$W, season = "smooth", period = 52.18)
  expect_within(predict(fit, 52)$pred[11:52, ], truth, 0.8)
  differenced <- update(fit, d = 1, center = FALSE)
  expect_within(diff(predict(differenced, 52)$pred[11:52, ]), diff(truth), 0.25)
  expect_refusal(update(fit, season = "means"), "not a whole number")
})

test_that("a smooth season finds next to nothing in noise", {
  set.seed(1)
  z <- matrix(stats::rnorm(60 * 20), 60)
  spread <- function(season) {
    ahead <- predict(GSTARfit(z, p = 0, season = season, period = 12), 12)$pred
    mean(apply(ahead, 2, stats::var))
  }
  expect_lt(spread("smooth"), spread("means") / 10)
})

test_that("a Box-Cox fit is the fit of the transformed data, carried back", {
  panel <- example_panel()
  for (power in c(0, 0.5, -1)) {
    forward <- function(z) if (power == 0) log(z) else (z^power - 1) / power
    back <- function(y) if (power == 0) exp(y) else (1 + power * y)^(1 / power)
    fit <- GSTARfit(panel$z, panel$W, boxcox = power)
    by_hand <- GSTARfit(forward(panel$z), panel$W)
    expect_within(coef(fit), coef(by_hand), 1e-10)
    expect_within(fitted(fit)[-1, ], back(fitted(by_hand)[-1, ]), 1e-9)
    ahead <- predict(fit, 3)
    expect_within(ahead$pred, back(predict(by_hand, 3)$pred), 1e-9)
    expect_within(forward(ahead$upper) + forward(ahead$lower), 2 * forward(ahead$pred), 1e-9)
    expect_within(logLik(fit), logLik(by_hand) + (power - 1) * sum(log(panel$z[-1, ])), 1e-7)
  }
})

test_that("the chosen power is near the true one, and values that it cannot take are named", {
  panel <- example_panel(400)
  y <- scale(panel$z) / 2 + 3
  power_of <- function(z) GSTARfit(z, panel$W, boxcox = "auto")$boxcox
  expect_within(power_of(exp(y)), 0, 0.11)
  expect_within(power_of(y^2), 0.5, 0.16)
  y[5, "B"] <- 0
  expect_gt(power_of(y), 0)
  expect_refusal(GSTARfit(y, panel$W, boxcox = 0), "row 5 of \"B\".*allows zeros")
})

test_that("shrinkage pools sites that are alike and leaves sites that differ", {
  set.seed(1)
  W <- weights_grid(5, 6)
  error <- function(truth, times, ...) {
    set.seed(2)
    fit <- GSTARfit(GSTARsim(times, truth, 0.2, W), W, ...)
    mean((fit$Phi0[[1]] - truth)^2)
  }
  alike <- rep(0.4, 30)
  expect_lt(error(alike, 40, shrink = TRUE), error(alike, 40) / 3)
  unlike <- seq(-0.7, 0.7, length.out = 30)
  expect_lt(error(unlike, 400, shrink = TRUE), 1.1 * error(unlike, 400))
})

test_that("shrinkage does not depend on the units, and tames collinear neighbours", {
  panel <- example_panel()
  units <- rep(10^(0:3), each = 80)
  own_lags <- function(z) coef(GSTARfit(z, p = 2, lambda = 0, shrink = TRUE))
  expect_within(own_lags(panel$z * units), own_lags(panel$z), 1e-6)

  set.seed(4)
  common <- 8 + 6 * cos(2 * pi * (1:120) / 12) + stats::runif(120, -2, 2)
  z <- replicate(4, common + stats::rnorm(120, sd = 0.05))
  fit <- GSTARfit(z, weights_uniform(4))
  expect_warning(predict(fit, 12), "not stationary.*`shrink = TRUE`")
  expect_true(stationarity(update(fit, shrink = TRUE))$stationary)
})

test_that("the new arguments work with each other and with every method", {
  panel <- seasonal_panel(72)
  panel$z[c(30, 100, 216)] <- NA
  x <- stats::rnorm(74)
  for (trial in 1:24) {
    set.seed(trial)
    pick <- function(...) sample(list(...), 1)[[1]]
    q <- pick(0, 1)
    fit <- GSTARfit(
      panel$z, panel$W, p = pick(0, 1, 2), d = pick(0, 1), period = 12, xreg = x[1:72],
      pooled = pick(TRUE, FALSE), season = pick("none", "means", "smooth"),
      boxcox = pick(NULL, 0, "auto"), shrink = pick(TRUE, FALSE), q = q, q_lambda = q * pick(0, 1)
    )
    expect_same(sqrt(diag(vcov(fit))), coef(summary(fit))[, 2], 1e-8)
    for (interval in c("normal", "bootstrap")) {
      ahead <- suppressWarnings(predict(fit, 2, x[73:74], interval = interval, B = 39))
      expect_true(all(ahead$lower < ahead$pred & ahead$pred < ahead$upper), label = trial)
    }
    expect_identical(dim(simulate(fit)[[1]]), dim(panel$z))
    expect_true(all(is.finite(vcov(suppressWarnings(bootstrap_fit(fit, B = 19))))), label = trial)

    # A backtest's forecast is that of the same call on the rows so far.
    scored <- attr(suppressWarnings(backtest(fit, 2, origins = 66)), "forecasts")
    earlier <- estimate_gstar(
      fit$spec, gstar_data(as_series(panel$z[1:66, ]), x[1:66], fit$spec$sites), fit$call
    )
    ahead <- suppressWarnings(predict(earlier, 2, x[67:68]))
    expect_within(scored$forecast[scored$model == "gstar"], ahead$pred, 1e-8)
    expect_within(scored$upper[scored$model == "gstar"], ahead$upper, 1e-8)
  }
})

test_that("a strong regressor is not taken for a smooth season, nor a seasonal one counted twice", {
  panel <- seasonal_panel(72)
  x <- stats::rnorm(72) + 2 * cos(2 * pi * 1:72 / 12)
  fit <- function(z, x) GSTARfit(z, p = 0, season = "smooth", period = 12, xreg = x)
  expect_relative(sigma(fit(panel$z + 100 * x, x)), sigma(fit(panel$z, x)), 1e-6)
  predictable <- cbind(trend = 1:72, december = 1:72 %% 12 == 0)
  expect_warning(trending <- fit(panel$z + 1:72, predictable), "aliased.*december")
  expect_lt(sigma(trending), 1.1 * sigma(fit(panel$z, NULL)))
})

test_that("seasons that are never observed come with a warning, and auto_gstar() avoids means", {
  z <- seasonal_panel(60)$z
  seasonal <- function(z, season) GSTARfit(z, p = 0, season = season, period = 12)
  late <- replace(z, 1:52, NA)
  expect_warning(seasonal(late, "means"), "too few values in some seasons.*\"A\"")
  expect_warning(seasonal(replace(z, seq(3, 60, 12), NA), "means"), "\"A\"")
  expect_no_warning(seasonal(late, "smooth"))
  expect_no_warning(seasonal(replace(z, 3, NA), "means"))
  expect_warning(seasonal(replace(z, seq(3, 240, 12), NA), "smooth"), "never observed")
  spiked <- late + 20 * (1:60 %% 12 == 5)
  expect_identical(auto_gstar(spiked, period = 12)$spec$season, "smooth")
})

test_that("anova() refuses a smooth season, and warns when seasons cost too many parameters", {
  z <- seasonal_panel(36, sites = 10)$z
  plain <- GSTARfit(z, lambda = 0, period = 12)
  expect_refusal(anova(plain, update(plain, season = "smooth")), "smooth season is shrunk")
  expect_warning(anova(plain, update(plain, season = "means")), "p-values are too small")
})

test_that("a model with no coefficients says so to what needs them", {
  panel <- example_panel()
  fit <- GSTARfit(panel$z, p = 0)
  expect_refusal(bootstrap_fit(fit), "no coefficients")
  expect_refusal(homogeneity_test(fit), "no coefficients")
  expect_refusal(
    monte_carlo("gstar", NULL, list(a = list(p = 0)), n = 50, Phi0 = 0.3, Phi1 = 0, W = panel$W),
    "no coefficients"
  )
})
