# 52 bits from R's own stream, so that set.seed() governs every draw in Rust.
draw_seed <- function() {
  sum(floor(stats::runif(2) * 2^26) * c(2^26, 1))
}

# Which data set the core is to simulate.
new_draw <- function(seed = draw_seed(), number = 0) {
  list(seed = seed, number = number)
}

# The `seed` convention of stats::simulate(). `draw` makes one data set from a new_draw().
simulate_each <- function(nsim, seed, cells, draw) {
  nsim <- check_count(nsim, 1, limits$replicates)
  check_cells(as.double(nsim) * cells, "the simulations", "Lower `nsim`.")
  if (!exists(".Random.seed", globalenv(), inherits = FALSE)) {
    stats::runif(1)
  }
  state <- get(".Random.seed", globalenv())
  if (!is.null(seed)) {
    seed <- check_count(seed, -.Machine$integer.max, .Machine$integer.max)
    on.exit(list2env(list(.Random.seed = state), globalenv()))
    set.seed(seed)
  }
  key <- draw_seed()
  draws <- lapply(seq_len(nsim), function(number) draw(new_draw(key, number)))
  structure(draws, names = paste0("sim_", seq_len(nsim)), seed = seed %||% state)
}

simulations_as_frame <- function(draws, rows) {
  structure(list2DF(c(draws)), row.names = rows, seed = attr(draws, "seed"))
}
