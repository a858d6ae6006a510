# A table of points with longitudes and latitudes.
places <- function(names) {
  count <- length(names)
  data.frame(name = names, lon = 105 + 8 * stats::runif(count), lat = -8 + 3 * stats::runif(count))
}

# Dated series, with a column for each site.
dated_series <- function(sites, times = 48) {
  z <- vapply(sites, function(site) 50 + c(stats::arima.sim(list(ar = 0.6), times)), numeric(times))
  data.frame(date = every("2019-01-01", "month", times), round(z, 2), check.names = FALSE)
}

# Two numberings, names and codes, each in an order of its own.
numbered_map <- function(count = 24) {
  data.frame(
    record = sample(count), ward = sample(count), code = 3200 + sample(count),
    name = paste0(sample(LETTERS, count), "ville"), x = stats::runif(count), y = stats::runif(count)
  )
}

# The values of `u` and `v` at each row of a map, for one period after another.
map_values <- function(map, periods = 1) {
  rows <- rep(seq_len(nrow(map)), periods)
  u <- stats::rnorm(length(rows))
  data.frame(
    map[rows, setdiff(names(map), c("x", "y")), drop = FALSE],
    year = rep(seq_len(periods), each = nrow(map)), u = u, v = 5 * u + stats::rnorm(length(u)),
    row.names = NULL
  )
}

shuffle_rows <- function(table) {
  `rownames<-`(table[sample(nrow(table)), , drop = FALSE], NULL)
}

without_names <- function(W) {
  unname(as.matrix(W))
}
