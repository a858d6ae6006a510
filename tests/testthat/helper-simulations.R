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
