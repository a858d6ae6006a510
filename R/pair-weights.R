# Weights among the sites that they were paired with, in their order.

# W for our sites, and where each of them stood in it: list(W, at).
pair_weights <- function(W, ours, ours_from, name = "W") {
  from <- paste0("`", name, "`")
  theirs <- weight_sites(W)
  at <- pair_sites(ours, theirs, ours_from, from, allows_more = TRUE)
  if (is.null(at)) {
    return(list(W = W, at = seq_len(theirs$count)))
  }
  # The sites that an earlier step left out have been named already.
  if (length(at) < theirs$count && !isTRUE(theirs$count == ours$place$of)) {
    note_surplus(
      theirs, at, from, ours_from,
      if (was_standardized(W)) " The weights of the rest are standardised again."
    )
  }
  list(W = restrict_weights(W, at), at = at)
}

note_surplus <- function(theirs, at, theirs_from, ours_from, consequence = NULL) {
  sets <- label_sets(theirs)
  labels <- as_labels((Find(are_words, sets) %||% sets[[1]])[-at])
  inform(
    "Left out ", counted(length(labels), "site"), " of ", theirs_from, " not in ", ours_from, ": ",
    quoted(labels, 12), ".", consequence
  )
}

# W among some of its sites, in their order.
weights_at <- function(W, at) {
  if (is.null(at) || identical(at, seq_len(nrow(W)))) {
    return(W)
  }
  label_weights(W[at, at, drop = FALSE], sites_at(weight_sites(W), at))
}

# The same, standardised again if it was and has lost some sites.
restrict_weights <- function(W, at) {
  part <- weights_at(W, at)
  if (nrow(part) < nrow(W) && was_standardized(W)) standardize_rows(part) else part
}

# Weights saved to a few decimals still count.
was_standardized <- function(W) {
  is_row_standardized(W, tolerance = 2e-3)
}

# W in the order of the rows of `table`, which is a data frame or a matrix.
weights_for_rows <- function(W, table, id = NULL, name = "data") {
  check_id_can_match(W, id)
  weights_for_sites(W, rows_as_sites(table, id, nrow(W), name), paste0("`", name, "`"))$W
}

# As pair_weights(). Sites that have an `id` give W their names.
weights_for_sites <- function(W, ours, ours_from) {
  paired <- pair_weights(W, ours, ours_from)
  if (!is.null(ours$id)) {
    paired$W <- label_weights(paired$W, join_sites(ours, weight_sites(paired$W)))
  }
  paired
}

check_id_can_match <- function(W, id) {
  if (!is.null(id) && length(weight_labels(W)) == 0) {
    abort("`id` is matched to the names of `W`, but `W` has none. Set its rownames().")
  }
}

# The sites that the rows of a table are, to be paired with a map of `size` sites.
rows_as_sites <- function(table, id, size, name) {
  labels <- if (!is.null(id)) as_labels(table[[id]])
  rows <- nrow(table)
  if (rows > size && (if (is.null(id)) rows %% size == 0 else anyDuplicated(labels))) {
    abort(
      describe_row_count(paste0("`", name, "`"), rows, "`W`", size), "If the data stack ",
      if (rows %% size == 0) rows / size else "several",
      " periods, name their columns in `id` and `time` for a panel regression, or see ",
      "as_panel() and GSTARfit() for a forecast."
    )
  }
  if (!is.null(id)) {
    return(id_sites(check_site_names(labels, "id"), id))
  }
  is_frame <- is.data.frame(table)
  in_role(
    new_sites(rows, own_row_names(table)), "rows", hints = if (is_frame) as.list(table),
    remedy = if (is_frame) "Name a column of sites in `id`" else "Name the rows as in `W`",
    advice = if (rows < size && name == "data") {
      "To use some of the sites, name their column in `id`, or give all the rows and a `subset`."
    }
  )
}
