# Small operations on matrices with times in rows.

# Centred and of unit length, with zeros in the gaps. The attribute `present` marks the rest.
unit_columns <- function(x, keep_constant = FALSE) {
  x <- x - rep(colMeans(x, na.rm = TRUE), each = nrow(x))
  present <- !is.na(x)
  x[!present] <- 0
  lengths <- sqrt(colSums(x^2))
  kept <- keep_constant | lengths > 0
  x <- x[, kept, drop = FALSE] / rep(replace(lengths, lengths == 0, 1)[kept], each = nrow(x))
  structure(x, present = present[, kept, drop = FALSE])
}

later <- function(x, lag) {
  x[(lag + 1):nrow(x), , drop = FALSE]
}

earlier <- function(x, lag) {
  x[seq_len(nrow(x) - lag), , drop = FALSE]
}

# A row for each time and site, from matrices with a column for each site.
long_table <- function(times, sites, matrices) {
  index <- list(
    time = times[rep(seq_along(times), length(sites))],
    site = rep(sites, each = length(times))
  )
  list2DF(c(index, lapply(matrices, as.vector)))
}

# With `d` differences of one step, and `D` of one `period`.
differenced <- function(z, spec) {
  Reduce(diff, c(rep(1, spec$d), rep(spec$period[1], spec$D)), z)
}
