large_field <- function(scale) {
  invisible(QARfit(QARsim(10, 10, c(0.5, 0.3, 0.1))))
  QARsim(1000, 1000 * scale, c(0.5, 0.3, 0.1)) + 10
}

# Each variety is in two plots, placed at random.
large_trial <- function(rows, cols, merits = rnorm(rows * cols / 2)) {
  trial <- expand.grid(row = seq_len(rows), col = seq_len(cols))
  trial$gen <- sample(gl(nrow(trial) / 2, 2))
  trial$yield <- 10 + merits[trial$gen] + rnorm(nrow(trial), sd = 0.5) +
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

# The kinship is singular, as one from centred markers is.
compare_related <- function(scale) {
  if (scale > 1) {
    return(invisible())
  }
  parents <- matrix(rbinom(100 * 2000, 2, 0.5), 100)
  gamete <- function() matrix(rbinom(1000 * 2000, 1, parents[sample(100, 1000, TRUE), ] / 2), 1000)
  markers <- base::scale(gamete() + gamete(), scale = FALSE) / sqrt(1000)
  G <- structure(tcrossprod(markers), dimnames = list(1:1000, 1:1000))
  trial <- large_trial(50, 40, drop(markers %*% rnorm(2000)))
  dense <- crossprod(matrix(rnorm(3000^2), 3000)) + diag(3000)
  compare(
    "`auto_qar` and its table, 2,000 plots, a kinship of 1,000",
    variety_table(auto_qar(yield ~ (1 | gen), trial, kinship = list(gen = G)), "gen"),
    "`chol`, 3,000 x 3,000", chol(dense), "at least 0.033; under 1 GB"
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
  },
  related_varieties = compare_related
)
