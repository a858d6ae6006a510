# Two periods, and powers and shifts by site.

test_that("means for two periods are those of lm(), and are counted as it counts them", {
  panel <- example_panel(170, 3)
  for (periods in list(c(4, 12), c(6, 9), c(7, 5))) {
    seasons <- data.frame(a = gl(periods[1], 1, 175), b = gl(periods[2], 1, 175))
    by_lm <- stats::lm(panel$z ~ a + b, seasons[1:170, ])
    fit <- GSTARfit(panel$z, p = 0, season = "means", period = periods)
    expect_within(residuals(fit), residuals(by_lm), 1e-8)
    expect_within(predict(fit, 5)$pred, suppressWarnings(predict(by_lm, seasons[171:175, ])), 1e-8)
    expect_equal(fit$estimate$seasonal_parameters, by_lm$rank - 1)
  }
})

test_that("a wave that two smooth seasons share is taken out once", {
  truth <- function(t) outer(4 * sin(2 * pi * t / 24) + 2 * cos(2 * pi * t / 168), 1:2)
  set.seed(1)
  z <- truth(1:840) + stats::rnorm(1680, sd = 0.1)
  for (season in list("smooth", c("means", "smooth"), c("smooth", "means"))) {
    fit <- GSTARfit(z, p = 0, season = season, period = c(24, 168))
    expect_within(predict(fit, 168)$pred, truth(841:1008), 0.2)
  }
  reversed <- GSTARfit(z, p = 0, season = c("smooth", "means"), period = c(168, 24))
  expect_match(printed(summary(reversed)), "for each, with period 24; smooth, with period 168")
})

test_that("hourly dates have a day and, given two weeks, a week", {
  set.seed(2)
  hours <- seq(as.POSIXct("2024-01-01", "UTC"), by = "hour", length.out = 700)
  week <- function(t) 3 * sin(2 * pi * t / 24) * ifelse((t - 1) %% 168 < 120, 1, 0.2)
  z <- data.frame(time = hours, A = week(1:700), B = 2 * week(1:700))
  z[-1] <- z[-1] + stats::rnorm(1400, sd = 0.2)
  periods <- function(rows) GSTARfit(z[seq_len(rows), ], p = 0, season = "means")$spec$period
  expect_equal(lapply(336 + limits$differences - 1:0, periods), list(24, c(24, 168)))
  fit <- auto_gstar(z)
  expect_identical(coef(auto_gstar(as.matrix(z[-1]), period = c(168, 24))), coef(fit))
  expect_lt(sqrt(mean((predict(fit, 168)$pred[, "A"] - week(701:868))^2)), 0.15)
})

test_that("periods and seasons that do not go together are refused", {
  z <- example_panel(60, 2)$z
  seasonal <- function(...) GSTARfit(z, p = 0, ...)
  expect_refusal(seasonal(season = c("means", "smooth"), period = 4), "need two periods")
  expect_refusal(seasonal(season = "means", period = c(4, 4)), "two different")
  expect_refusal(seasonal(season = "means", period = c(2, 4, 12)), "`period`")
  expect_refusal(seasonal(season = "means", period = c(4, 12.5)), "12.5 is not a whole number")
  expect_refusal(seasonal(season = c("means", "wavy"), period = c(4, 12)), "`season`")
  expect_refusal(seasonal(season = "means", period = c(4, 40)), "two full cycles")
})

test_that("a power and a shift for each site equal transforming by hand", {
  panel <- example_panel(60, 3)
  z <- panel$z
  by_hand <- cbind(log(z[, 1] + 2), 2 * (sqrt(z[, 2]) - 1), 1 - 1 / (z[, 3] + 5))
  colnames(by_hand) <- colnames(z)
  back <- function(y) cbind(exp(y[, 1]) - 2, (y[, 2] / 2 + 1)^2, 1 / (1 - y[, 3]) - 5)
  fit <- GSTARfit(z, panel$W, boxcox = c(0, 0.5, -1), shift = c(2, 0, 5), shrink = TRUE)
  plain <- GSTARfit(by_hand, panel$W, shrink = TRUE)
  expect_within(coef(fit), coef(plain), 1e-8)
  expect_same(fitted(fit), back(fitted(plain)), 1e-10)
  expect_same(simulate(fit, seed = 1)[[1]], back(simulate(plain, seed = 1)[[1]]), 1e-10)
  jacobian <- sum(-log(z[-1, 1] + 2) - log(z[-1, 2]) / 2 - 2 * log(z[-1, 3] + 5))
  expect_within(logLik(fit), logLik(plain) + jacobian, 1e-8)
  ahead <- predict(plain, 4)
  expect_same(predict(fit, 4)[c("pred", "upper")], lapply(ahead[c("pred", "upper")], back), 1e-10)
  slope <- (back(ahead$pred + 1e-7) - back(ahead$pred)) / 1e-7
  expect_same(predict(fit, 4)$se, ahead$se * slope, 1e-4)
  resampled <- function(fit) withr::with_seed(1, predict(fit, 4, interval = "bootstrap", B = 39))
  expect_same(resampled(fit)$lower, back(resampled(plain)$lower), 1e-8)
  scored <- function(fit) matrix(attr(backtest(fit, 2, c(50, 55)), "forecasts")$forecast[7:12], 2)
  expect_same(scored(fit), back(scored(plain)), 1e-10)
})

test_that("powers by site are matched by name, and are estimated as each site's own", {
  set.seed(3)
  z <- cbind(A = exp(stats::rnorm(500)), B = stats::rnorm(500, 6)^2, C = stats::rnorm(500, 5))
  fit <- GSTARfit(z, lambda = 0, boxcox = "site")
  alone <- apply(z, 2, function(series) GSTARfit(series, lambda = 0, boxcox = "auto")$boxcox)
  expect_identical(fit$boxcox, alone)
  expect_within(fit$boxcox, c(0, 0.5, 1), 0.4)
  stated <- update(fit, boxcox = rev(fit$boxcox))
  expect_identical(coef(stated), coef(fit))
  expect_same(predict(update(fit, z = 1000 * z), 2)$upper / 1000, predict(fit, 2)$upper, 1e-8)
  expect_equal(attr(logLik(fit), "df"), attr(logLik(stated), "df") + 3)
  expect_identical(auto_gstar(z, boxcox = "site")$boxcox, alone)
  expect_refusal(update(fit, boxcox = c(0, 1)), "one for each of the 3 sites")
  expect_refusal(update(fit, boxcox = c(A = 0, B = 1, D = 1)), "\"[CD]\"")
})

test_that("a shift must make the values transformable, and needs a transformation", {
  z <- cbind(A = c(0, 1:19 %% 7), B = 1:20 %% 5 + 1)
  expect_refusal(GSTARfit(z, lambda = 0, boxcox = c(0, 1)), "row 1 of \"A\".*`shift`")
  expect_s3_class(GSTARfit(z, lambda = 0, boxcox = c(1, 0)), "gstar_fit")
  expect_refusal(GSTARfit(z, lambda = 0, boxcox = 0.5, shift = -1), "`z \\+ shift`")
  expect_refusal(GSTARfit(z, lambda = 0, boxcox = 0, shift = NA), "`shift`")
  expect_caution(GSTARfit(z, lambda = 0, shift = 1), "only used with `boxcox`")
  blended <- GSTARfit(z, lambda = 0, boxcox = 0, shift = 0.1, blend = TRUE)
  expect_gte(min(predict(blended, 3, level = 0.999)$lower), -0.1)
})
