# Every simulation takes its bounds from here. Its number of runs is fixed before it is first run.

# The rates that `runs` runs may show if the true one is within `shortfall` of `nominal`. A method
# that is off by just that much fails one time in 200.
rate_bounds <- function(nominal, runs, shortfall = 0.01) {
  worst <- pmin(pmax(nominal + c(-1, 1) * shortfall, 0), 1)
  stats::qbinom(c(0.005, 0.995), runs, worst) / runs
}

# `hits` says which intervals covered, or which tests rejected. It has a column for each run and a
# row for each quantity, or is a vector for one quantity. A test that accepts more than the usual
# `shortfall` says so in its title, and so does the help.
expect_rate <- function(hits, nominal, shortfall = 0.01) {
  hits <- if (is.matrix(hits)) hits else rbind(hits)
  stopifnot(is.logical(hits), length(hits) > 0, !anyNA(hits))
  bounds <- rate_bounds(nominal, ncol(hits), shortfall)
  rates <- rowMeans(hits)
  testthat::expect(
    all(rates >= bounds[1] & rates <= bounds[2]),
    sprintf(
      "In %d runs the rates were %s, and must lie from %.4f to %.4f.",
      ncol(hits), toString(paste(rownames(hits), round(rates, 4))), bounds[1], bounds[2]
    )
  )
}

# The same for the rates that monte_carlo() gives.
expect_study_rate <- function(rates, runs, nominal, shortfall = 0.01) {
  expect_rate(outer(round(c(rates) * runs), seq_len(runs), ">="), nominal, shortfall)
}

# The same rule for a figure with the Monte Carlo error `mcse`: one that is off by just `shortfall`
# fails one time in 200. With no shortfall every figure is at that limit, so they share the risk.
expect_near <- function(found, expected, mcse, shortfall = 0) {
  stopifnot(length(found) > 0, length(expected) %in% c(1, length(found)), !anyNA(found + mcse))
  sharing <- if (all(shortfall == 0)) length(found) else 1
  allowed <- shortfall + stats::qnorm(1 - 0.005 / sharing) * mcse
  is_far <- abs(found - expected) > allowed
  misses <- sprintf("%.4g is not within %.3g of %.4g", found, allowed, expected)[is_far]
  testthat::expect(!any(is_far), paste0(toString(misses), "."))
}

mean_error <- function(values) {
  apply(values, 1, stats::sd) / sqrt(ncol(values))
}

# `values` is laid out like `hits`. They may be the shares of each run's intervals that covered.
expect_mean <- function(values, expected, shortfall = 0) {
  values <- if (is.matrix(values)) values else rbind(values)
  expect_near(rowMeans(values), expected, mean_error(values), shortfall)
}

# A standard error that is too small by this share, 4%, takes a 95% interval down to 94%.
usual_error_shortfall <- 1 - stats::qnorm(0.97) / stats::qnorm(0.975)

# Compares the mean of standard errors with the spread of estimates. Both are laid out like `hits`,
# and need not have the same runs.
expect_spread <- function(errors, estimates, shortfall = usual_error_shortfall) {
  squares <- (estimates - rowMeans(estimates))^2
  spread <- apply(estimates, 1, stats::sd)
  measures <- list(
    mean_se = rowMeans(errors), mean_se_mcse = mean_error(errors), sd = spread,
    sd_mcse = mean_error(squares) / (2 * spread)
  )
  expect_study_spread(measures, shortfall)
}

# The same for the measures that monte_carlo() gives.
expect_study_spread <- function(study, shortfall = usual_error_shortfall) {
  ratio <- study$mean_se / study$sd
  mcse <- sqrt(study$mean_se_mcse^2 + (ratio * study$sd_mcse)^2) / study$sd
  expect_near(ratio, 1, mcse, shortfall)
}

# The rows of `x` and `y` have mean zero, and may follow one another in time. The means of 100 long
# stretches are then as good as independent.
expect_covariance <- function(x, y, expected) {
  stretches <- split(seq_len(nrow(x)), cut(seq_len(nrow(x)), 100))
  products <- function(rows) c(crossprod(x[rows, ], y[rows, ])) / length(rows)
  expect_mean(vapply(stretches, products, c(expected)), c(expected))
}
