read_text_lines <- function(lines, ...) {
  read_panel(text_file(lines), ...)
}

# The last line that a panel prints is a call, which gives the same panel and guesses nothing.
expect_read_again <- function(panel) {
  call <- str2lang(utils::tail(utils::capture.output(print(panel)), 1))
  again <- quietly(eval(call, parent.frame()))
  contents <- function(x) list(lapply(x, identity), attr(x, "sites"), attr(x, "layout")$cells)
  testthat::expect_identical(contents(again), contents(panel))
  testthat::expect_length(attr(again, "layout")$guessed, 0)
}

# As expect_panel(), for the panel and for its printed call.
expect_reading <- function(panel, times, series) {
  panel <- suppressMessages(panel)
  expect_panel(panel, times, series)
  do.call(expect_read_again, list(panel), envir = parent.frame())
}

left_out <- function(panel) {
  paste(attr(quietly(panel), "layout")$left_out, collapse = "; ")
}
