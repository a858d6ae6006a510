next_times <- function(times, h = 2) {
  z <- example_panel(length(times))
  predict(GSTARfit(data.frame(times, z$z), z$W), h)$time
}

test_that("every form of z gives the same fit", {
  for (package in c("xts", "tibble", "data.table")) {
    skip_if_not_installed(package)
  }
  panel <- example_panel()
  z <- round(10 * panel$z)
  dates <- seq(as.Date("2001-01-01"), by = "month", length.out = 80)
  forms <- list(
    `storage.mode<-`(z, "integer"),
    as.data.frame(z),
    data.frame(dates, z),
    data.frame(z, month = format(dates, "%Y-%m")),
    ts(z, frequency = 12),
    zoo::zoo(z, zoo::as.yearmon(dates)),
    zoo::as.zoo(ts(z, frequency = 4)),
    xts::xts(z, dates),
    tibble::as_tibble(z),
    data.table::data.table(dates, z),
    data.frame(No = 1:80, Year = 2001 + 0:79 %/% 12, Month = month.name[0:79 %% 12 + 1], z)
  )
  for (form in forms) {
    fit <- quietly(GSTARfit(form, panel$W))
    expect_equal(unname(predict(fit, 2)$pred), unname(predict(GSTARfit(z, panel$W), 2)$pred))
  }
  expect_equal(predict(GSTARfit(forms[[6]], panel$W))$time, zoo::as.yearmon("Sep 2007"))
  expect_refusal(GSTARfit(data.frame(z, note = "a"), panel$W), "\"note\"")
  expect_refusal(GSTARfit(replace(z, 83, Inf), panel$W), "row 3 of site B")
})

test_that("forecasts continue the calendar", {
  every <- function(start, by, n = 25) seq(as.Date(start), by = by, length.out = n)
  expect_equal(next_times(every("2022-02-01", "month") - 1), as.Date(c("2024-02-29", "2024-03-31")))
  expect_equal(next_times(every("2001-01-15", "3 months")), as.Date(c("2007-04-15", "2007-07-15")))
  expect_equal(next_times(every("1990-01-01", "year")), as.Date(c("2015-01-01", "2016-01-01")))
  expect_equal(next_times(every("2024-01-01", "week")), as.Date(c("2024-06-24", "2024-07-01")))
  days <- every("2024-01-01", "day", 26)
  expect_equal(
    next_times(days[as.POSIXlt(days)$wday %in% 1:5]), as.Date(c("2024-01-29", "2024-01-30"))
  )
  hours <- as.POSIXct("2024-03-30", tz = "Europe/Berlin") + 3600 * 0:29
  expect_equal(next_times(hours[1:28]), hours[29:30])
  midnights <- as.POSIXct(format(every("2024-03-10", "day", 27)), tz = "Europe/Berlin")
  expect_equal(next_times(midnights[1:25]), midnights[26:27])
})

test_that("dates are sorted with xreg, repeats refused, and gaps filled and reported", {
  panel <- example_panel()
  data <- data.frame(date = seq(as.Date("2001-01-01"), by = "month", length.out = 80), panel$z)
  x <- rnorm(80)
  mixed <- sample(80)
  expect_note(fit <- GSTARfit(data[mixed, ], panel$W, xreg = x[mixed]), "sorted")
  expect_equal(coef(fit), coef(GSTARfit(data, panel$W, xreg = x)))
  expect_refusal(GSTARfit(data[c(1:80, 5), ], panel$W), "repeats the time 2001-05-01")
  expect_caution(fit <- GSTARfit(data[-5, ], panel$W), "gap at 2001-05-01")
  panel$z[5, ] <- NA
  expect_equal(coef(fit), coef(GSTARfit(panel$z, panel$W)))
  expect_refusal(
    next_times(as.Date("2001-01-01") + cumsum(rep(c(3, 7, 11), 9))), "not evenly spaced"
  )
})

test_that("dated regressors and dated row names are matched by time", {
  panel <- example_panel()
  date <- seq(as.Date("2001-01-01"), by = "month", length.out = 82)
  x <- rnorm(82)
  plain <- GSTARfit(panel$z, panel$W, xreg = cbind(x = x[1:80]))
  newest_first <- data.frame(panel$z, row.names = format(date[1:80]))[80:1, ]
  for (xreg in list(data.frame(date, x), list(x = ts(x, 2001, frequency = 12)))) {
    fit <- quietly(GSTARfit(newest_first, panel$W, xreg = xreg))
    expect_within(predict(fit, 2, xreg)$pred, predict(plain, 2, x[81:82])$pred, 1e-10)
  }
  late <- ts(x[1:80], 2003, frequency = 12)
  expect_refusal(quietly(GSTARfit(newest_first, panel$W, xreg = late)), "lacks 2001-01-01")
})
