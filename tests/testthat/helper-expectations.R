# Absolute agreement, whatever the names and shapes.
expect_within <- function(actual, expected, tolerance) {
  actual <- as.vector(unlist(actual))
  expected <- as.vector(unlist(expected))
  stopifnot(length(actual) > 0, length(expected) %in% c(1, length(actual)))
  testthat::expect_lte(max(abs(actual - expected)), tolerance)
}

expect_relative <- function(actual, expected, tolerance) {
  expect_within(unlist(actual) / unlist(expected), 1, tolerance)
}

expect_between <- function(actual, low, high) {
  stopifnot(length(actual) > 0)
  testthat::expect_gte(min(actual), low)
  testthat::expect_lte(max(actual), high)
}

expect_refusal <- function(code, message = NULL) {
  testthat::expect_error(code, message, class = "spacelag_error")
}

expect_caution <- function(code, message = NULL) {
  testthat::expect_warning(code, message, class = "spacelag_warning")
}

expect_note <- function(code, message = NULL) {
  testthat::expect_message(code, message, class = "spacelag_message")
}

quietly <- function(code) {
  suppressMessages(suppressWarnings(code))
}

printed <- function(x) {
  gsub(" +", " ", paste(utils::capture.output(print(x)), collapse = " "))
}

# The number of panels that `code` starts.
panels_drawn <- function(code) {
  count <- 0
  hooks <- getHook("plot.new")
  setHook("plot.new", function() count <<- count + 1)
  grDevices::pdf(NULL)
  on.exit({
    grDevices::dev.off()
    setHook("plot.new", hooks, "replace")
  })
  force(code)
  count
}

# `series` is a named list of the values at each site.
expect_panel <- function(panel, times, series) {
  panel <- suppressMessages(panel)
  testthat::expect_equal(panel[[1]], times)
  testthat::expect_equal(as.list(panel)[-1], lapply(series, as.double))
}
