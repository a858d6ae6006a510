test_that("the unit root tests equal tseries and urca", {
  skip_if_not_installed("tseries")
  skip_if_not_installed("urca")
  set.seed(1)
  for (times in c(30, 120, 700)) {
    noise <- matrix(stats::rnorm(3 * times), times)
    z <- cbind(noise[, 1], cumsum(noise[, 2]), stats::filter(noise[, 3], 0.85, "recursive"))
    ours <- unit_root_tests(unname(unclass(z)[, 1:3]))
    for (site in 1:3) {
      adf <- suppressWarnings(tseries::adf.test(z[, site]))
      kpss <- suppressWarnings(tseries::kpss.test(z[, site]))
      peer <- c(adf$statistic, adf$p.value, kpss$statistic, kpss$p.value)
      expect_within(unlist(ours[site, c("adf", "adf_p", "kpss", "kpss_p")]), peer, 1e-9)
    }
    expect_within(
      unit_root_tests(noise, lags = 2)$adf[1], urca::ur.df(noise[, 1], "trend", 2)@teststat[1], 1e-9
    )
  }
})

test_that("the advised differences are the true ones, with gaps and constant sites too", {
  set.seed(1)
  noise <- stats::rnorm(300)
  z <- cbind(a = noise, b = cumsum(noise + 0.2), c = cumsum(cumsum(noise + 0.2)), d = 5)
  z[c(40, 350)] <- NA
  found <- unit_root_tests(z)
  expect_identical(found$d, c(0L, 1L, 2L, 0L))
  expect_identical(is.na(found$adf), c(FALSE, FALSE, FALSE, TRUE))
})

test_that("the residual tests equal those of stats", {
  panel <- example_panel(200)
  fit <- GSTARfit(panel$z, panel$W)
  found <- residual_tests(fit)
  errors <- residuals(fit)[-1, "B"]
  # By default the test looks at ten lags more than the model's one.
  ljung_box <- function(errors) stats::Box.test(errors, 11, "Ljung-Box", fitdf = 1)$p.value
  expect_within(found$ljung_box_p, apply(residuals(fit)[-1, ], 2, ljung_box), 1e-9)
  expect_within(found$shapiro_p[2], stats::shapiro.test(errors)$p.value, 1e-9)
  squares <- stats::embed((errors - mean(errors))^2, 13)
  arch <- nrow(squares) * summary(stats::lm(squares[, 1] ~ squares[, -1]))$r.squared
  expect_within(found$arch_p[2], stats::pchisq(arch, 12, lower.tail = FALSE), 1e-9)
})

test_that("Ljung-Box loses degrees of freedom only for lags inside its window", {
  z <- example_panel(300)$z
  fit <- GSTARfit(z, lags = c(1, 12, 24), lambda = 0)
  for (window in c(6, 12)) {
    peer <- stats::Box.test(residuals(fit)[-(1:24), 1], window, "Ljung", fitdf = 1 + (window == 12))
    expect_within(portmanteau_test(fit, window)$sites$p.value[1], peer$p.value, 1e-9)
  }
})

test_that("R-squared is the share of the variation about the sites' means", {
  panel <- example_panel()
  fit <- GSTARfit(panel$z, panel$W)
  total <- sum(scale(panel$z[-1, ], scale = FALSE)^2)
  expect_within(glance(fit)$r.squared, 1 - sum(residuals(fit)[-1, ]^2) / total, 1e-12)
})

test_that("`newdata` is another history under the same coefficients, paired by name", {
  panel <- example_panel()
  fit <- GSTARfit(panel$z[1:60, ], panel$W)
  means <- colMeans(panel$z[1:60, ])
  last <- panel$z[80, ] - means
  ahead <- means + fit$Phi0[[1]] * last + fit$Phi1[[1]] * c(panel$W %*% last)
  expect_within(predict(fit, newdata = panel$z[75:80, 4:1])$pred, ahead, 1e-10)
  expect_refusal(predict(fit, newdata = panel$z[, 1:3]), "3 sites, but the fit has 4")
})

test_that("dated `newdata` keeps its seasons wherever it starts", {
  panel <- example_panel()
  dated <- data.frame(month = every("2001-01-01", "month", 80), panel$z + 5 * (1:80 %% 12 == 7))
  fit <- GSTARfit(dated[1:60, ], panel$W, season = "means")
  whole <- predict(fit, 12, newdata = dated)
  expect_within(predict(fit, 12, newdata = dated[77:80, ])$pred, whole$pred, 1e-10)
  expect_identical(unname(which.max(whole$pred[, 1])), 11L)
})

test_that("a backtest with frozen coefficients forecasts from `newdata`", {
  panel <- example_panel()
  fit <- GSTARfit(panel$z, panel$W, q = 1)
  found <- attr(backtest(fit, 2, origins = c(60, 70), refit = FALSE), "forecasts")
  ahead <- predict(update(fit, z = panel$z[1:60, ]), 2, newdata = panel$z[1:70, ])
  expect_within(found$forecast[found$model == "gstar" & found$origin == 70], ahead$pred, 1e-9)
})

test_that("rivals are scored beside the model, with the Diebold-Mariano test of forecast", {
  skip_if_not_installed("forecast")
  z <- example_panel(120)$z[, 4, drop = FALSE]
  average <- function(z, n.ahead) matrix(colMeans(z), n.ahead, ncol(z), byrow = TRUE)
  found <- backtest(GSTARfit(z, lambda = 0), 3, origins = 60:117, rivals = list(mean = average))
  scores <- summary(found, by = "horizon")
  forecasts <- attr(found, "forecasts")
  for (h in 1:3) {
    rows <- function(model) forecasts[forecasts$model == model & forecasts$horizon == h, ]
    errors <- function(model) rows(model)$actual - rows(model)$forecast
    expect_within(errors("mean"), z[60:117 + h] - (cumsum(z) / 1:120)[60:117], 1e-10)
    peer <- forecast::dm.test(errors("gstar"), errors("mean"), h = h)
    expect_within(scores$dm_p[scores$model == "mean"][h], peer$p.value, 1e-9)
    covered <- with(rows("gstar"), mean(lower <= actual & actual <= upper))
    expect_identical(scores$coverage[scores$model == "gstar"][h], covered)
  }
  expect_refusal(
    backtest(GSTARfit(z, lambda = 0), 3, rivals = list(bad = function(z, n) 1)), "\"bad\" must give"
  )
})

test_that("correlation weights that cannot be traced to the first rows come with a warning", {
  z <- as.matrix(irish_wind[1:200, 2:7])
  fit <- GSTARfit(z, weights_correlation(z[151:200, ]))
  expect_warning(backtest(fit, origins = 160), "too good")
})

test_that("a gap one long season back widens the interval as a doubled step does", {
  z <- as.matrix(irish_wind[1:1200, 2:4])
  fit <- GSTARfit(z, lags = 2, lambda = 0, D = 1, period = 365)
  se <- function(z) predict(fit, newdata = z)$se
  ratio <- se(replace(z, 1201 - 365, NA)) / se(z)
  expect_within(ratio, c(sqrt(2), 1, 1), 1e-9)
})

test_that("long axis labels stay on the page", {
  z <- 1.4e6 + 4e5 * example_panel(60, 6)$z
  fit <- GSTARfit(z, lambda = 0)
  for (shown in list(predict(fit, 12), backtest(fit, 2))) {
    path <- tempfile()
    grDevices::pdf(path, width = 10, height = 7, compress = FALSE, useKerning = FALSE)
    plot(shown)
    grDevices::dev.off()
    labels <- grep("Tm \\(.*\\) Tj", readLines(path, warn = FALSE), value = TRUE, useBytes = TRUE)
    expect_gte(min(as.numeric(sub(".* (-?[0-9.]+) -?[0-9.]+ Tm.*", "\\1", labels))), 0)
  }
})

test_that("origins are read on the data's clock, and years as years", {
  z <- example_panel(60)$z
  origin_of <- function(times, origins) {
    fit <- GSTARfit(data.frame(time = times, z), lambda = 0)
    unique(attr(backtest(fit, origins = origins), "forecasts")$origin)
  }
  hours <- seq(as.POSIXct("2021-03-01", tz = "Asia/Jakarta"), by = "hour", length.out = 60)
  expect_identical(format(origin_of(hours, "2021-03-02 10:00"), "%d %H"), "02 10")
  expect_identical(format(origin_of(hours, "2021-03-03"), "%d %H"), "03 00")
  years <- every("1961-01-01", "year", 60)
  expect_equal(origin_of(years, 2015:2016), years[55:56])
  yearly <- GSTARfit(stats::ts(z, 1961), lambda = 0)
  expect_equal(unique(attr(backtest(yearly, origins = 2015), "forecasts")$origin), 2015)
  short <- GSTARfit(z[1:30, ], p = 0, season = "means", period = 12)
  expect_refusal(backtest(short, 12), "too few to backtest")
})
