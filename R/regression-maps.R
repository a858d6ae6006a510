# The maps of a spatial regression, paired with its rows or with the sites of its panel.

# list(W, M, panel, kept) for the `rows` of `table` that are used. M is there if the errors have a
# map of their own, and `panel` if there is a `time`. `kept` says which of the table's sites remain.
place_on_maps <- function(W, M, table, rows, id, time) {
  W <- as_weights(W)
  if (is.null(time)) {
    check_id_can_match(W, id)
    found <- list(sites = rows_as_sites(table, id, nrow(W), "data"), kept = rows)
  } else {
    found <- panel_of_rows(table, rows, id, time)
  }
  sites <- found$sites
  paired <- weights_for_sites(W, sites, "`data`")
  maps <- list(W = paired$W)
  maps$M <- if (!is.null(M)) second_map(M, paired, nrow(W), id)
  # New data are paired with the fitted sites by whatever these rows were called.
  if (is.null(time) && !is.null(own_row_names(table))) {
    maps$W <- with_row_names(maps$W, rownames(table))
  }
  maps <- lapply(maps, restrict_weights, found$kept)
  for (map in names(maps)) {
    warn_of_islands(
      maps[[map]], if (is.null(id)) rownames(table)[rows] else weight_names(maps$W),
      c(W = "W", M = "error")[[map]]
    )
  }
  maps$panel <- found$panel
  c(maps, list(kept = list(
    sites = found$kept, of = sites$count, place = kept_place(sites, found$kept, paired$at)
  )))
}

# list(sites, kept, panel): all the sites of the table, those that its `rows` use, and their layout.
panel_of_rows <- function(table, rows, id, time) {
  index <- index_of(table, id)
  used <- index_at(index, rows)
  panel <- fitted_panel(used, index_of(table[rows, time, drop = FALSE], time), c(id, time))
  place <- panel_place(index$labels)
  listed <- if (place$is_numbered) steady_order(panel, place$at[used$used])
  sites <- id_sites(check_site_names(index$labels, "id"), id, place = place, listed = listed)
  list(sites = sites, kept = used$used, panel = panel)
}

# The order in which every period lists the sites, if they all agree on one that is not `sorted`.
steady_order <- function(panel, sorted) {
  first <- panel$site[panel$time == 1]
  if (is.unsorted(sorted[first]) && all(panel$site[order(panel$time)] == first)) panel$sites[first]
}

# Where a later map with no names should have the kept sites. The first one had them all `at`.
kept_place <- function(sites, kept, at) {
  place <- sites$place %||% list(at = seq_len(sites$count), of = sites$count)
  place$is_moved <- is.unsorted(at[order(place$at)])
  place$at <- place$at[kept]
  place
}

with_row_names <- function(W, rows) {
  sites <- weight_sites(W)
  if (identical(rows, sites$names)) {
    return(W)
  }
  sites$columns <- c(sites$columns, unheaded(rows))
  label_weights(W, sites)
}

# The errors' map for the sites that W was `paired` with, or NULL if it is W again. If it has no
# names, it is in the order in which W was given, with its `size` sites.
second_map <- function(M, paired, size, id) {
  M <- as_weights(M, "error")
  place <- list(at = paired$at, of = size, is_moved = nrow(M) != size && is.unsorted(paired$at))
  sites <- in_role(weight_sites(paired$W), "map", id = id, place = place)
  M <- pair_weights(M, sites, "`W`", "error")$W
  if (!have_same_links(M, paired$W)) M
}

have_same_links <- function(A, B) {
  identical(A@p, B@p) && identical(A@i, B@i) && all(abs(A@x / B@x - 1) < 1e-14)
}

warn_of_islands <- function(W, labels, name = "W") {
  if (length(W@x) == 0) {
    abort("`", name, "` has no links between these sites, so there is no spatial model to fit.")
  }
  alone <- islands(W)
  if (length(alone) > 0) {
    warn(
      "These sites have no neighbours", if (name != "W") paste0(" in `", name, "`"),
      ", so their spatial lags are zero: ", quoted(labels[alone]), "."
    )
  }
}

# The sites of a fit's `data`, with their names under the heading of its `id`.
fitted_labels <- function(data) {
  sites <- weight_sites(data$W)
  if (is.null(data$id)) sites else join_sites(id_sites(sites$names, data$id), sites)
}

# The same, to be paired with a further map. That may hold the fitted sites alone, or all that the
# fit was given. An older fit did not keep their place.
fitted_sites <- function(data) {
  sites <- fitted_labels(data)
  sites$names <- sites$names %||% rownames(data$frame)
  place <- data$kept$place %||%
    list(at = data$kept$sites, of = data$kept$of, is_panel = !is.null(data$panel))
  in_role(sites, "fit", id = data$id, place = place)
}

# Other weights among the fitted sites.
weights_for_fit <- function(data, W, name = "W") {
  pair_weights(as_weights(W, name), fitted_sites(data), "the fit", name)$W
}
