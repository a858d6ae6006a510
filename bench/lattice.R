large_field <- function(scale) {
  invisible(QARfit(QARsim(10, 10, c(0.5, 0.3, 0.1))))
  QARsim(1000, 1000 * scale, c(0.5, 0.3, 0.1)) + 10
}

lattice_cases <- list(
  exact_ml = function(scale) {
    y <- large_field(scale)
    lags <- cbind(c(y[-nrow(y), -1]), c(y[-1, -ncol(y)]), c(y[-nrow(y), -ncol(y)]))
    response <- c(y[-1, -1])
    compare(
      paste("Exact ML,", label(dim(y))), QARfit(y), "`lm.fit`", lm.fit(lags, response), "at least 1"
    )
  },
  minimum_distance = function(scale) {
    y <- large_field(scale)
    values <- c(y)
    compare(
      paste("Minimum distance,", label(dim(y))), QARfit(y, method = "md"), "one `sort`",
      sort(values), "at least 0.017"
    )
  }
)
