# Forecasts and tables that say what they are.

monthly <- function(z) {
  data.frame(time = seq(as.Date("2019-01-01"), by = "month", length.out = nrow(z)), z)
}

test_that("no forecast or bound falls below `minimum`, and the rest are unchanged", {
  panel <- example_panel(40, 3)
  z <- pmax(panel$z - rep(10 * 1:3, each = 40), 0)
  free <- GSTARfit(z, panel$W)
  held <- update(free, minimum = 0)
  expect_lt(min(predict(free, 3)$lower), 0)
  for (interval in c("normal", "bootstrap")) {
    ahead <- function(fit) withr::with_seed(1, predict(fit, 3, interval = interval))
    parts <- c("pred", "lower", "upper")
    expect_identical(ahead(held)[parts], lapply(ahead(free)[parts], pmax, 0))
  }
  expect_identical(min(attr(backtest(held), "forecasts")$lower, na.rm = TRUE), 0)
  expect_caution(update(free, minimum = 1), "`z` goes down to 0")
  expect_caution(predict(held, newdata = z - 1), "`newdata` goes down to -1")
  expect_refusal(update(free, minimum = c(0, 1)), "`minimum`")

  expect_identical(auto_gstar(z)$call$minimum, 0)
  expect_gte(min(predict(auto_gstar(z), 6)$lower), 0)
  expect_null(auto_gstar(z - 1e-9)$call$minimum)
})

test_that("a forecast says where it really starts", {
  panel <- example_panel(36, 3)
  z <- monthly(panel$z)
  expect_silent(predict(GSTARfit(z, panel$W), 2))
  z[20:36, "B"] <- NA
  expect_message(predict(GSTARfit(z, panel$W)), "last values: \"B\" \\(2020-07[^,]*\\)\\.")
  z[28:36, -1] <- NA
  fit <- GSTARfit(z, panel$W)
  expect_match(
    printed(suppressMessages(predict(fit))), "9 empty times.*from 2021-03.* 10 steps ahead.*\"B\""
  )
  expect_message(predict(GSTARfit(panel$z, panel$W), newdata = rbind(panel$z, NA)), "from row 36")
  expect_equal(max(attr(backtest(fit, 2), "forecasts")$time), z$time[27])
})

test_that("several levels give the bounds of each", {
  panel <- example_panel(40, 3)
  fit <- GSTARfit(panel$z, panel$W, blend = TRUE)
  for (interval in c("normal", "bootstrap")) {
    ahead <- function(level) {
      withr::with_seed(1, generics::forecast(fit, 2, level = level, interval = interval))
    }
    both <- ahead(c(95, 80))
    expect_identical(both$lower[, , "80%"], ahead(80)$lower)
    expect_identical(both$upper[, , "95%"], ahead(0.95)$upper)
  }
  table <- as.data.frame(both)
  expect_named(table[-(1:2)], c("pred", "se", "lower_80", "upper_80", "lower_95", "upper_95"))
  expect_identical(table$upper_80, c(both$upper[, , "80%"]))
  expect_match(printed(both), "95% and 80% intervals")
  expect_refusal(generics::forecast(fit, level = c(0.8, 95)), "`level`")
  withr::local_pdf(NULL)
  expect_identical(plot(both), both)
  skip_if_not_installed("ggplot2")
  expect_identical(ggplot2::layer_data(ggplot2::autoplot(both), 3)$ymin[2], both$lower[1, 1, "80%"])
})

test_that("shrinkage steadies sites that move as one, however closely", {
  for (noise in c(0.001, 0.03, 0.3)) {
    for (seed in 1:12) {
      set.seed(seed)
      shared <- 6 * cos(1:120 * pi / 6) + stats::runif(120, -2, 2)
      sites <- 2 + seed %% 6
      z <- replicate(sites, shared + stats::rnorm(120, sd = noise))
      W <- matrix(stats::rexp(sites^2)^2, sites) * (1 - diag(sites))
      fit <- GSTARfit(z, W / rowSums(W), p = 1 + seed %% 2, shrink = TRUE)
      expect_true(stationarity(fit)$stationary, label = paste(noise, seed))
    }
  }
})

test_that("the summary says in words what the model is", {
  panel <- example_panel(60, 3)
  words <- function(...) printed(summary(quietly(GSTARfit(panel$z, panel$W, ...))))
  expect_match(
    words(), "next value is forecast from its own last value, its neighbours' last value, and its"
  )
  expect_match(
    words(lags = c(1, 12), lambda = 1:0, d = 1, q = 1, season = "means", period = 12),
    "next change .* own changes 1 and 12 times back, .* forecast error, .* repeat every 12 times"
  )
  expect_match(words(p = 0, d = 1, center = FALSE), "next change is forecast as zero")
  set.seed(1)
  noise <- quietly(GSTARfit(matrix(stats::rnorm(600), 200), p = 0, d = 1, q = 1, center = FALSE))
  expect_match(printed(summary(noise)), "moving average is about -.*slowly moving level")
  expect_no_match(words(q = 1), "slowly moving level")
})

test_that("neighbours are said to help only when their gain is beyond noise", {
  set.seed(1)
  W <- weights_grid(3, 3)
  fit <- auto_gstar(GSTARsim(300, 0.1, 0.8, W), W)
  expect_match(printed(summary(fit)), "neighbours helped.*beyond noise")
  fit$spec$choice$neighbours_p <- neighbours_level
  expect_match(printed(summary(fit)), "neighbours were kept.*may be chance")
})

test_that("a backtest says when its two models are the same", {
  panel <- example_panel(40, 3)
  said <- function(...) printed(backtest(GSTARfit(panel$z, panel$W, ...), origins = 35:38))
  expect_match(said(lambda = 0), "are the same model here")
  expect_match(said(lambda = 0, blend = TRUE), "same model.*does the blend look at the other sites")
  expect_no_match(said(), "same model")
})

test_that("a fit may be a rival, with its sites in any order", {
  panel <- example_panel(50, 4)
  z <- panel$z
  fit <- GSTARfit(z, panel$W)
  other <- GSTARfit(z[, 4:1], weights_correlation(z, absolute = TRUE), p = 2, boxcox = "site")
  for (refit in c(TRUE, FALSE)) {
    scores <- function(...) {
      summary(backtest(..., n.ahead = 2, origins = 40:45, refit = refit), by = "site")
    }
    both <- scores(fit, rivals = list(other = other))
    alone <- scores(other)
    parts <- c("RMSE", "MAPE", "coverage")
    expect_same(both[both$model == "other", parts], alone[4:1, parts], 1e-12)
  }
  long <- GSTARfit(z, lambda = 0, season = "means", period = 22)
  expect_gte(min(attr(backtest(fit, rivals = list(long = long)), "forecasts")$origin), 44)
  expect_refusal(backtest(fit, rivals = list(logs = GSTARfit(log(z), panel$W))), "other data")
  expect_refusal(backtest(fit, rivals = other), "a list of functions or space-time fits")
})

test_that("a site that had never moved does not blank the panel's MASE", {
  z <- cbind(example_panel(48, 2)$z, C = c(numeric(46), 1, 3))
  scores <- quietly(backtest(GSTARfit(z, p = 0, d = 1), origins = 46:47))
  cases <- attr(scores, "forecasts")
  cases <- cases[cases$model == "gstar" & cases$scale > 0, ]
  expect_identical(nrow(cases), 5L)
  expect_equal(summary(scores)$MASE[1], mean(abs(cases$actual - cases$forecast) / cases$scale))
})

test_that("training errors are those of the forecast package, on the scale of the data", {
  skip_if_not_installed("forecast")
  panel <- example_panel(48, 3)
  fit <- GSTARfit(panel$z, panel$W, boxcox = 0, season = "means", period = 4)
  table <- generics::accuracy(fit)
  expect_named(table, c("site", "n", "RMSE", "MAE", "MAPE", "MASE"))
  for (site in 1:3) {
    series <- function(x) stats::ts(x[, site], frequency = 4)
    peer <- structure(list(x = series(panel$z), fitted = series(fitted(fit))), class = "forecast")
    expect_within(unlist(table[site, 3:6]), forecast::accuracy(peer)[, names(table)[3:6]], 1e-10)
  }
  expect_equal(table$RMSE[4], sqrt(mean((panel$z - fitted(fit))^2, na.rm = TRUE)))
  expect_equal(table$n, c(47, 47, 47, 141))
  panel$z[-1, 2] <- NA
  unfitted <- generics::accuracy(quietly(GSTARfit(panel$z, lambda = 0)))
  expect_identical(is.na(unfitted$RMSE), c(FALSE, TRUE, FALSE, FALSE))
  expect_refusal(generics::accuracy(fit, panel$z), "backtest")
})

test_that("absolute correlations give rows that add up to one", {
  z <- example_panel(50, 4)$z %*% diag(c(1, -1, 1, 1))
  lagged <- abs(stats::acf(z, 1, plot = FALSE)$acf[2, , ]) * (1 - diag(4))
  expect_within(as.matrix(weights_correlation(z, absolute = TRUE)), lagged / rowSums(lagged), 1e-12)
})
