# The one way in to the Rust core. Each routine has one thin function that names its keys: below
# for those of no family, and otherwise in core-<family>.R.

core <- function(routine, ...) {
  request <- list(...)
  threads <- check_count(
    getOption("spacelag.threads", 2L), 1, limits$threads, "options(spacelag.threads)"
  )
  # With a handler here, R prints nothing for a failed allocation, which the core reports itself.
  # What does arrive is a time limit, held back until the threads had stopped.
  reply <- tryCatch(.Call(C_call_core, routine, request, threads), error = stop)
  if (!is.null(reply$failure)) {
    abort(reply$failure)
  }
  reply$value
}

core_ensure_memory <- function(bytes) {
  core("ensure_memory", bytes = ceiling(bytes))
}

core_largest_magnitude <- function(x) {
  core("largest_magnitude", x = x)
}

core_compress <- function(matrix) {
  core("compress", matrix = matrix)
}

core_nearest_neighbours <- function(points, k) {
  core("nearest_neighbours", coords = points$coords, longlat = points$longlat, k = k)
}

core_neighbours_within <- function(points, cutoff, most) {
  core(
    "neighbours_within", coords = points$coords, longlat = points$longlat, cutoff = cutoff,
    most = most
  )
}

core_contacts <- function(edges, owners, snap) {
  core("contacts", edges = edges, owners = owners, snap = snap)
}
