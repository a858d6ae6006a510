hours <- function(from, count, tz) seq(as.POSIXct(from, tz), by = "hour", length.out = count)
stamps <- function(times, zone) sub("(..)$", ":\\1", format(times, "%FT%T%z", tz = zone))
in_utc <- function(times) .POSIXct(as.numeric(times), "UTC")
series <- list(A = 1:30 %% 7 + 0.5, B = 1:30 %% 11 * 3)
wide <- function(labels) c("time,A,B", paste(labels, series$A, series$B, sep = ","))
long <- function(a, b = a) {
  c("site,time,v", paste0("A,", a, ",", series$A), paste0("B,", b, ",", series$B))
}

test_that("a time with an offset is that instant", {
  times <- hours("2021-06-01", 30, "UTC")
  west <- stamps(times, "Asia/Jakarta")
  others <- list(
    stamps(times, "Asia/Makassar"), format(times, "%FT%T.000Z"),
    format(times, "%F %R %z", tz = "America/St_Johns")
  )
  for (other in others) {
    expect_reading(read_text_lines(long(west, other)), times, series)
  }
  header <- c(csv_line("site", west), csv_line("A", series$A), csv_line("B", series$B))
  expect_reading(read_text_lines(header), times, series)
  apart <- c("Date,Time,A,B", sub("T", ",", wide(west)[-1]))
  expect_reading(read_text_lines(apart), times, series)
  mixed <- long(west, format(times, "%F %R", tz = "Asia/Makassar"))
  expect_refusal(read_text_lines(mixed), "`tz`")
  shown <- .POSIXct(as.numeric(times), "Asia/Makassar")
  expect_reading(read_text_lines(mixed, tz = "Asia/Makassar"), shown, series)
  expect_equal(as_series(data.frame(time = west, series))$times, times)
})

test_that("offsets or `tz` carry a series over a change of the clocks", {
  for (change in list(
    c("2022-10-29 12:00", "Europe/Berlin"), c("2022-03-26 12:00", "Europe/Berlin"),
    c("2022-11-05 12:00", "America/Chicago"), c("2022-04-02 12:00", "Australia/Sydney")
  )) {
    zone <- change[2]
    times <- hours(change[1], 30, zone)
    clock <- format(times, "%F %R")
    expect_reading(read_text_lines(wide(stamps(times, zone))), in_utc(times), series)
    expect_reading(read_text_lines(wide(clock), tz = zone), times, series)
    expect_reading(read_text_lines(long(clock), tz = zone), times, series)
    expect_reading(read_text_lines(wide(clock)[c(1, 31:2)], tz = zone), times, series)
    parts <- data.frame(Date = as.Date(clock), Hour = as.POSIXlt(times)$hour, series)
    expect_reading(as_panel(parts, tz = zone), times, series)
  }
  expect_refusal(read_text_lines(wide(clock)), "`tz`")
  expect_refusal(read_text_lines(wide(clock), tz = "Sydney"), "`tz` must be")
  expect_caution(try(read_text_lines(wide(format(times, "%F %R %Z"))), silent = TRUE), "AEDT.*`tz`")
})

test_that("an hour that the clocks skip must be empty", {
  lines <- c("time,A", paste0("2022-03-27 0", 1:3, ":00,", c(5, "", 7)))
  expect_equal(read_text_lines(lines, tz = "Europe/Berlin")$A, c(5, 7))
  expect_refusal(read_text_lines(sub(",$", ",6", lines), tz = "Europe/Berlin"), "row 3.*skip")
})

test_that("dates, daily readings, spans and instants keep their times", {
  days <- seq(as.POSIXct("2022-10-15", "Europe/Berlin"), by = "DSTday", length.out = 30)
  dates <- every("2022-10-15", "day", 30)
  expect_reading(read_text_lines(wide(stamps(days, "Europe/Berlin"))), dates, series)
  mornings <- sub("T00", "T09", stamps(days, "Europe/Berlin"))
  expect_note(panel <- read_text_lines(wide(mornings)), "as written")
  expect_equal(format(panel$time), paste(dates, "09:00:00"))
  times <- hours("2021-06-01", 30, "UTC")
  spans <- paste0(format(times, "%F %R"), format(times + 3600, "-%R"))
  expect_reading(read_text_lines(wide(spans)), times, series)
  shown <- as_panel(data.frame(time = times, series), tz = "Asia/Jakarta")$time
  expect_equal(shown, .POSIXct(as.numeric(times), "Asia/Jakarta"))
})

test_that("a workbook's times of day may start at midnight, or end at 24:00", {
  skip_if_not_installed("openxlsx")
  skip_if_not_installed("readxl")
  for (first in 0:1) {
    dates <- as.Date("2021-01-01") + 0:29 %/% 24
    table <- data.frame(Date = dates, Time = (0:29 %% 24 + first) / 24)
    book <- openxlsx::buildWorkbook(cbind(table, series))
    openxlsx::addStyle(book, 1, openxlsx::createStyle(numFmt = "hh:mm"), rows = 2:31, cols = 2)
    path <- tempfile(fileext = ".xlsx")
    openxlsx::saveWorkbook(book, path)
    times <- hours("2021-01-01", 30, "UTC") + 3600 * first
    expect_reading(read_panel(path), times, series)
    expect_reading(as_panel(readxl::read_xlsx(path)), times, series)
  }
})
