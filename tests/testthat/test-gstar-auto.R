monthly_wind <- function() {
  read_panel(system.file("extdata", "irish-wind-monthly.csv", package = "spacelag"))
}

test_that("the call gives the same fit and the same forecast", {
  wind <- monthly_wind()[1:96, 1:6]
  W <- weights_distance(irish_stations[1:5, ], longlat = TRUE)
  candidates <- list(near = W, `all equal` = weights_uniform(5))
  x <- sin(1:98)
  fits <- list(
    auto_gstar(wind), spacelag::auto_gstar(wind, W, period = 1),
    auto_gstar(wind, candidates, boxcox = "auto"), auto_gstar(wind, W, xreg = x[1:96])
  )
  for (fit in fits) {
    again <- eval(fit$call)
    future <- if (!is.null(fit$call$xreg)) x[97:98]
    expect_identical(coef(again), coef(fit))
    expect_identical(predict(again, 2, future)$upper, predict(fit, 2, future)$upper)
    expect_identical(sum(fit$candidates$chosen), 1L)
  }
  expect_identical(fits[[2]]$spec$season, "none")
  expect_setequal(fits[[3]]$candidates$W, c(NA, names(candidates)))
})

test_that("a score is the typical error of forecasts from the later half", {
  set.seed(1)
  z <- apply(matrix(stats::rnorm(120), 40), 2, cumsum)
  table <- auto_gstar(z)$candidates
  squares <- sapply(1:6, function(h) colMeans((z[(20 + h):40, ] - z[20:(40 - h), ])^2))
  floor <- 1e-3 * apply(diff(z), 2, stats::var) * 38 / 39
  typical <- exp(stats::weighted.mean(colMeans(log(squares + floor)) / 2, 1 / 1:6))
  is_last_value <- with(table, d == 1 & !center & lags == "" & q_lags == "")
  expect_relative(table$score[is_last_value], typical, 1e-9)
})

test_that("it finds the trend and the seasons that are there", {
  set.seed(1)
  noise <- matrix(stats::rnorm(144 * 8), 144)
  chosen <- function(z) auto_gstar(z, period = 12)$spec
  expect_identical(chosen(noise)$d, 0L)
  drifting <- chosen(apply(noise + 1, 2, cumsum))
  expect_true(drifting$d == 1 && drifting$center)
  expect_true(chosen(noise + 2 * sin(2 * pi * 1:144 / 12))$season != "none")
  expect_identical(chosen(stats::diffinv(stats::diffinv(noise), 12))$D, 1L)
  weekly <- data.frame(day = every("2020-01-01", "day", 144), noise + 3 * (1:144 %% 7 == 0))
  expect_equal(auto_gstar(weekly)$spec$period, 7)
})

test_that("it picks the true weights, and says whether the neighbours helped", {
  set.seed(1)
  W <- weights_grid(4, 4)
  candidates <- list(uniform = weights_uniform(16), grid = W)
  fit <- auto_gstar(GSTARsim(300, 0.2, 0.6, W), candidates)
  expect_identical(fit$call$W, quote(candidates$grid))
  expect_match(printed(summary(fit)), "The neighbours helped: with the weights \"grid\"")
  alone <- auto_gstar(GSTARsim(300, 0.5, 0, W), candidates)
  expect_match(printed(summary(alone)), "The neighbours did not help")
  expect_refusal(auto_gstar(GSTARsim(30, 0.5, 0, W), unname(candidates)), "needs a name")
})

test_that("a large panel is scored on clusters that still show the neighbours", {
  set.seed(1)
  W <- weights_grid(50, 50)
  fit <- auto_gstar(GSTARsim(100, 0.2, 0.6, W), W)
  expect_within(mean(fit$Phi1[[1]]), 0.6, 0.05)
  expect_match(printed(summary(fit)), "at 2,000 of")
  expect_message(auto_gstar(matrix(stats::rnorm(8 * 1001), 8)), "need `W`")
})

test_that("it never explodes, whatever the length, gaps or shape of the series", {
  for (trial in 1:60) {
    set.seed(trial)
    times <- sample(c(2:14, 24, 25, 30, 60), 1)
    sites <- sample(c(1, 2, 5), 1)
    noise <- matrix(stats::rnorm(times * sites), times)
    z <- switch(
      trial %% 5 + 1,
      noise, 1.15^seq_len(times) + noise / 100, noise[, 1] + noise / 1e4, 0 * noise + 7,
      cbind(noise, 3, seq_len(times))
    )
    z[-(1:2), ][stats::runif((times - 2) * ncol(z)) < sample(c(0, 0.2), 1)] <- NA
    fit <- suppressMessages(suppressWarnings(auto_gstar(z, period = sample(c(1, 4, 12), 1))))
    expect_true(suppressWarnings(stationarity(fit))$stationary, label = trial)
    ahead <- predict(fit, 3)
    fitted <- fit$estimate$used > 0
    expect_true(all(is.finite(c(ahead$pred[, fitted], ahead$upper[, fitted]))), label = trial)
    expect_match(printed(summary(fit)), "Chosen by auto_gstar")
  }
})

test_that("constant sites stay constant, and a site that starts late is still forecast", {
  z <- cbind(as.matrix(monthly_wind()[1:120, 2:5]), still = 4)
  z[1:110, 2] <- NA
  ahead <- predict(suppressWarnings(auto_gstar(z, period = 12)), 6)
  expect_within(ahead$pred[, "still"], 4, 1e-9)
  expect_between(ahead$pred[, 2], 3, 20)
  expect_message(auto_gstar(z[1:20, c(1, 3)], period = 12), "two full cycles")
})

test_that("its backtest chooses again from what each origin knows", {
  z <- as.matrix(irish_wind[1:150, 2:6])
  fit <- auto_gstar(z, list(correlation = weights_correlation(z)), boxcox = "auto")
  found <- attr(backtest(fit, 2, origins = c(60, 140)), "forecasts")
  for (origin in c(60, 140)) {
    known <- z[seq_len(origin), ]
    ahead <- predict(auto_gstar(known, weights_correlation(known), boxcox = "auto"), 2)
    rows <- found$model == "gstar" & found$origin == origin
    expect_within(found[rows, c("forecast", "upper")], c(ahead$pred, ahead$upper), 1e-9)
  }
  alone <- auto_gstar(z[, 1])
  expect_identical(unique(backtest(alone, origins = 140:141)$model), c("gstar", "ar", "naive"))
})

test_that("the choice does not depend on the threads or the units", {
  panel <- example_panel(120)
  scores <- function(z, threads) {
    withr::local_options(spacelag.threads = threads)
    auto_gstar(z, panel$W, period = 4)$candidates$score
  }
  expect_identical(scores(panel$z, 1), scores(panel$z, 2))
  expect_relative(scores(1e6 * panel$z + 1e7, 2) / 1e6, scores(panel$z, 2), 1e-4)
})
