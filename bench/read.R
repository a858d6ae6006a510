# Each case takes the factor by which the usual size is multiplied.

compare_readers <- function(case, table) {
  path <- tempfile(fileext = ".csv")
  utils::write.csv(table, path, row.names = FALSE, quote = FALSE)
  compare(case, read_panel(path), "`read.csv`", utils::read.csv(path), "at least 0.67")
}

daily_table <- function(times, sites) {
  values <- matrix(round(stats::rnorm(times * sites, 100, 30), 2), times)
  colnames(values) <- paste("Station", seq_len(sites))
  data.frame(date = as.Date("1880-01-01") + seq_len(times), values, check.names = FALSE)
}

read_cases <- list(
  read_wide = function(scale) {
    times <- 5000 * scale
    compare_readers(paste("Wide CSV,", label(times), "rows x 100 sites"), daily_table(times, 100))
  },
  read_long = function(scale) {
    wide <- daily_table(5000 * scale, 100)
    long <- data.frame(
      site = rep(names(wide)[-1], each = nrow(wide)), date = wide$date,
      value = unlist(wide[-1], use.names = FALSE)
    )
    compare_readers(paste("Long CSV,", label(nrow(long)), "rows"), long)
  }
)
