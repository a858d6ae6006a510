# Sizes past which a request is refused before anything is allocated. ?spacelag lists them.
limits <- list(
  time_lag = 1000, spatial_order = 20, differences = 5, lattice_order = 20, horizon = 10000,
  replicates = 1e7, cells = 2.5e8, grid_cells = 1e8, links = 1e8, dense_side = 10000,
  system_parameters = 5000, file_bytes = 2.5e8, threads = 256, magnitude = 1e60
)

check_size <- function(size, limit, what, remedy = "") {
  if (size > limit) {
    abort(what, " would be ", big(size), ", and the limit is ", big(limit), ". ", remedy)
  }
}

# An array of up to this many values is too small to be worth a trial allocation.
unchecked_cells <- 1e6

# `copies` is how many arrays of this size the step holds at once.
check_cells <- function(cells, what, remedy = "", limit = limits$cells, copies = 2) {
  check_size(cells, limit, paste("The number of values in", what), remedy)
  if (cells > unchecked_cells) {
    core_ensure_memory(8 * copies * cells)
  }
}

check_dense <- function(side, what, remedy = "") {
  check_size(side, limits$dense_side, paste("The side of", what), remedy)
  check_cells(side^2, what, remedy, copies = 3)
}
