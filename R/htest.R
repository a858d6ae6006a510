# Test results, and the labels that they and the fits print.

new_htest <- function(method, data_name, statistic, p_value, ...) {
  structure(
    list(
      statistic = statistic, p.value = unname(p_value), method = method, data.name = data_name, ...
    ),
    class = "htest"
  )
}

short_label <- function(expression, width = 70) {
  cli::ansi_strtrim(deparse(expression, width.cutoff = 500, nlines = 1), width)[[1]]
}

with_advice <- function(test, advice) {
  test$advice <- advice
  structure(test, class = c("spacelag_htest", "htest"))
}

#' @export
print.spacelag_htest <- function(x, ...) {
  NextMethod()
  say(x$advice)
  invisible(x)
}
