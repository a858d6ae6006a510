test_that("every score equals that of refitting by hand on the past alone", {
  panel <- example_panel()
  z <- panel$z
  scores <- backtest(GSTARfit(z, panel$W, d = 1), 2, origins = 70:79)
  by_hand <- list(
    gstar = function(past) predict(GSTARfit(past, panel$W, d = 1), 2)$pred[2, "C"],
    ar = function(past) predict(GSTARfit(past, NULL, lambda = 0, d = 1), 2)$pred[2, "C"],
    naive = function(past) past[nrow(past), "C"]
  )
  for (model in names(by_hand)) {
    forecasts <- vapply(70:78, function(origin) by_hand[[model]](z[1:origin, ]), 0)
    scales <- vapply(70:78, function(origin) mean(abs(diff(z[1:origin, "C"]))), 0)
    actual <- z[72:80, "C"]
    e <- abs(actual - forecasts)
    expected <- c(
      9, sqrt(mean(e^2)), mean(e), mean(e / scales), mean(200 * e / (actual + forecasts)),
      mean(100 * e / actual)
    )
    expect_within(
      scores[scores$model == model & scores$site == "C" & scores$horizon == 2, -(1:3)], expected,
      1e-10
    )
  }
})

test_that("later data reach no forecast, not even through correlation weights", {
  z <- example_panel()$z
  changed <- z
  changed[71:80, ] <- 100 * changed[80:71, ]
  forecasts <- function(z, d) {
    fit <- GSTARfit(z, weights_correlation(if (d == 1) diff(z) else z), d = d)
    attr(backtest(fit, 3, 68:70), "forecasts")$forecast
  }
  for (d in 0:1) {
    expect_equal(forecasts(changed, d), forecasts(z, d))
  }
  expect_caution(
    backtest(GSTARfit(z, weights_correlation(log(z))), 1, 70), "cannot be estimated again"
  )
})

test_that("zeros spoil MAPE alone, and origins may be dates", {
  panel <- example_panel()
  panel$z[80, "A"] <- 0
  dates <- seq(as.Date("2001-01-01"), by = "month", length.out = 80)
  fit <- GSTARfit(data.frame(dates, panel$z), panel$W)
  scores <- backtest(fit, origins = dates[75:79])
  expect_equal(is.na(scores$MAPE), scores$site == "A")
  expect_false(anyNA(scores[c("RMSE", "MASE", "sMAPE")]))
  expect_equal(summary(scores)$n, rep(20, 3))
  expect_refusal(backtest(fit, origins = 2), "from 4")
})

test_that("gaps, zoo indices and dates typed as text are scored like anything else", {
  skip_if_not_installed("zoo")
  panel <- example_panel()
  z <- replace(panel$z, 75, NA)
  fit <- GSTARfit(zoo::zoo(z, zoo::as.yearmon(2001 + 0:79 / 12)), panel$W, D = 1)
  forecasts <- attr(backtest(fit, origins = c("2007-03", "2007-04")), "forecasts")
  expect_equal(subset(forecasts, model == "naive" & site == "A")$forecast, z[64:65, "A"])
  forecasts <- attr(backtest(GSTARfit(z, panel$W), origins = 75), "forecasts")
  expect_equal(subset(forecasts, model == "naive" & site == "A")$forecast, z[[74, "A"]])
})

test_that("correlation weights of a later order do not leak without a word", {
  panel <- example_panel()
  fit <- GSTARfit(panel$z, list(panel$W, weights_correlation(panel$z)), lambda = 2)
  expect_caution(backtest(fit, 1, 60), "order above the first")
})
