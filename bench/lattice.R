large_field <- function(scale) {
  invisible(QARfit(QARsim(10, 10, c(0.5, 0.3, 0.1))))
  QARsim(1000, 1000 * scale, c(0.5, 0.3, 0.1)) + 10
}

# Each variety is in two plots, placed at random.
large_trial <- function(rows, cols) {
  trial <- expand.grid(row = seq_len(rows), col = seq_len(cols))
  trial$gen <- sample(gl(nrow(trial) / 2, 2))
  trial$yield <- 10 + rnorm(nlevels(trial$gen))[trial$gen] + rnorm(nrow(trial), sd = 0.5) +
    c(QARsim(rows, cols, c(0.6, 0.5, -0.3), sd = 0.7))
  trial
}

# The peer ignores the field, and has fixed varieties in both cases. The case has no large size,
# since `lm` could not fit one.
compare_with_lm <- function(what, formula, nugget, scale) {
  if (scale > 1) {
    return(invisible())
  }
  trial <- large_trial(100, 60)
  compare(
    paste0("REML, ", label(nrow(trial)), " plots, ", label(nlevels(trial$gen)), " ", what),
    QARfit(formula, trial, model = "dg", method = "reml", nugget = nugget),
    "`lm`", lm(yield ~ gen, trial), "at least 1; under 1 GB"
  )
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
  },
  fixed_varieties = function(scale) compare_with_lm("fixed varieties", yield ~ gen, FALSE, scale),
  random_varieties = function(scale) {
    compare_with_lm("random varieties, nugget", yield ~ (1 | gen), TRUE, scale)
  }
)
