# The one place that decides which site is which. A wrong pairing gives plausible numbers, so
# nothing here falls back on position without a word when there is a sign that it is wrong.

# list(names, others): what a table's rows are called, and any further names or codes that they
# have.
site_labels <- function(table, name, except = NULL) {
  is_frame <- is.data.frame(table)
  rows <- if (is.matrix(table) || is_frame && .row_names_info(table) > 0) rownames(table)
  columns <- if (is_frame) as.list(table)[!names(table) %in% except]
  columns <- Filter(could_label, columns)
  words <- lapply(Filter(function(x) is_text(x) && is_distinct(x), columns), as.character)
  names <- if (are_placeholders(rows) && length(words) > 0) words[[1]] else rows
  list(
    names = check_site_names(names, name),
    others = c(columns, if (!identical(names, rows) && !is.null(rows)) list(rows))
  )
}

is_distinct <- function(x) {
  !anyNA(x) && !anyDuplicated(x) && (!is_text(x) || all(x != ""))
}

# Distinct whole numbers, or text that is mostly distinct.
could_label <- function(x) {
  if (!is.null(dim(x))) {
    return(FALSE)
  }
  if (is_text(x)) length(unique(x)) > length(x) / 2 else are_codes(x)
}

# The first few settle most columns.
are_codes <- function(x) {
  !is.object(x) && are_counts(utils::head(x), 0, Inf) && is_distinct(x) && are_counts(x, 0, Inf)
}

label_weights <- function(W, labels) {
  W <- name_weights(W, labels$names)
  others <- Filter(function(x) !identical(x, labels$names), labels$others)
  attr(W, "labels") <- if (length(others) > 0) others
  W
}

# Every set of labels that the sites of W have, its names first.
weight_labels <- function(W) {
  Filter(length, c(list(weight_names(W)), attr(W, "labels")))
}

# W among some of its sites, in their order.
weights_at <- function(W, sites) {
  if (is.null(sites) || identical(sites, seq_len(nrow(W)))) {
    return(W)
  }
  others <- lapply(attr(W, "labels"), `[`, sites)
  label_weights(
    W[sites, sites, drop = FALSE], list(names = weight_names(W)[sites], others = others)
  )
}

# Where each of `sites` stands in the set of labels that has the most of them.
best_match <- function(sites, label_sets) {
  best <- list(positions = rep(NA_integer_, length(sites)), labels = NULL)
  for (labels in label_sets) {
    labels <- as_labels(labels)
    positions <- match_names(sites, replace(labels, labels %in% labels[duplicated(labels)], ""))
    if (is.null(best$labels) || sum(is.na(positions)) < sum(is.na(best$positions))) {
      best <- list(positions = positions, labels = labels)
    }
    if (!anyNA(positions)) break
  }
  best
}

# Where each of `sites` stands among the sites of another input, or NULL for the same order. That
# input has one set of `labels` or a list of them. The last two arguments name the two sides.
pair_sites <- function(sites, labels, sites_from, labels_from, by_name_only = FALSE) {
  label_sets <- Filter(length, if (is.list(labels)) labels else list(labels))
  if (is.null(sites) || any(vapply(label_sets, identical, NA, sites))) {
    return(NULL)
  }
  found <- best_match(sites, label_sets)
  if (!anyNA(found$positions) && length(sites) == length(found$labels)) {
    return(found$positions)
  }
  if (by_name_only || !all(is.na(found$positions))) {
    abort_unmatched(sites, found, sites_from, labels_from)
  }
  warn_of_position(sites, label_sets, sites_from, labels_from)
  NULL
}

warn_of_position <- function(sites, label_sets, sites_from, labels_from) {
  named <- Filter(function(labels) is.null(row_numbers(labels)), label_sets)
  if (length(named) == 0 || !is.null(row_numbers(sites))) {
    warn_of_numbering(sites, c(label_sets, list(NULL))[[1]], sites_from, labels_from)
  } else {
    warn(
      sites_from, " (", quoted(sites, 3), ") and ", labels_from, " (", quoted(named[[1]], 3),
      ") share no site names, so they are matched by position."
    )
  }
}

abort_unmatched <- function(sites, found, sites_from, labels_from) {
  only_in <- function(names, from) {
    if (length(names)) paste0(" Only in ", from, ": ", quoted(names), ".")
  }
  abort(
    "The site names do not match.", only_in(sites[is.na(found$positions)], sites_from),
    only_in(found$labels[setdiff(seq_along(found$labels), found$positions)], labels_from),
    " Rename them to agree."
  )
}

# Row numbers pair by position. Out of order, they are a sign that one side has been sorted.
warn_of_numbering <- function(
  sites, labels, sites_from, labels_from, remedy = "Name the sites on both sides"
) {
  numbers <- lapply(list(sites, labels), row_numbers)
  shuffled <- vapply(numbers, is.unsorted, NA)
  if (any(shuffled) && !identical(rank(numbers[[1]]), rank(numbers[[2]]))) {
    side <- which(shuffled)[1]
    warn(
      "The sites of ", c(sites_from, labels_from)[side], " are numbered ",
      listing(numbers[[side]], 4), ", which suggests another order than that of ",
      c(labels_from, sites_from)[side], ". They are matched by position. ", remedy,
      " if that is wrong."
    )
  }
}

# W in the order of the rows of `table`, which is a data frame or a matrix.
weights_for_rows <- function(
  W, table, id = NULL, name = "data", order = pair_rows(W, table, id, name)
) {
  paired <- weights_at(W, order)
  if (is.null(id)) {
    return(paired)
  }
  label_weights(paired, list(names = as_labels(table[[id]]), others = weight_labels(paired)))
}

# The site of W that each row is, or NULL for the same order.
pair_rows <- function(W, table, id = NULL, name = "data") {
  from <- paste0("`", name, "`")
  labels <- if (!is.null(id)) as_labels(table[[id]])
  if (nrow(table) != nrow(W) && (is.null(id) || anyDuplicated(labels))) {
    abort_wrong_size(nrow(table), nrow(W), name, has_repeats = !is.null(id))
  }
  if (is.null(id)) {
    return(pair_unnamed_rows(table, weight_labels(W), from))
  }
  if (length(weight_labels(W)) == 0) {
    abort("`id` is matched to the names of `W`, but `W` has none. Set its rownames().")
  }
  pair_sites(check_site_names(labels, "id"), weight_labels(W), from, "`W`", TRUE)
}

# With no `id`, row names that name the sites decide. Otherwise it is position, and the rest of the
# table is searched for a sign against that.
pair_unnamed_rows <- function(table, label_sets, from) {
  rows <- if (!is.data.frame(table) || .row_names_info(table) > 0) rownames(table)
  found <- if (is.null(row_numbers(rows)) && !is.null(rows)) best_match(rows, label_sets)
  if (!is.null(found) && !anyNA(found$positions)) {
    if (is.unsorted(found$positions)) {
      inform("The rows of ", from, " were matched to the sites of `W` by their names.")
    }
    return(found$positions)
  }
  warn_against_position(table, rows, found, label_sets, from)
  NULL
}

warn_against_position <- function(table, rows, found, label_sets, from) {
  evidence <- column_evidence(table, label_sets)
  if (isFALSE(evidence[1])) {
    warn(
      "The column \"", names(evidence)[1], "\" of ", from, " holds the sites of `W` in another ",
      "order, but the rows are matched by position. Give `id = \"", names(evidence)[1], "\"`."
    )
  } else if (length(evidence) == 0 && !are_placeholders(rows) && !all(is.na(found$positions))) {
    warn(
      "Only some row names of ", from, " are names of `W` (not ",
      quoted(rows[is.na(found$positions)], 3),
      "), so the rows are matched by position. Rename them to agree."
    )
  } else if (length(evidence) == 0) {
    warn_of_row_numbers(rows, label_sets, from, has_id = is.data.frame(table))
  }
}

warn_of_row_numbers <- function(rows, label_sets, from, has_id) {
  numbered <- Filter(function(labels) is.character(labels) && are_placeholders(labels), label_sets)
  if (!any(vapply(numbered, identical, NA, rows))) {
    remedy <- if (has_id) "Name a column of sites in `id`" else "Name the rows as in `W`"
    warn_of_numbering(rows, c(numbered, list(NULL))[[1]], from, "`W`", remedy)
  }
}

could_hold_sites <- function(x) {
  (is_text(x) || is.numeric(x) && are_counts(x[1], 0, Inf)) && is.null(dim(x)) &&
    is_distinct(utils::head(x, 100)) && is_distinct(x)
}

# For each column that holds the sites of W, is it in W's order? Names come before row numbers, and
# then agreement before disagreement.
column_evidence <- function(table, label_sets) {
  if (!is.data.frame(table) || length(label_sets) == 0) {
    return(logical())
  }
  columns <- Filter(could_hold_sites, as.list(table))
  positions <- lapply(columns, function(x) {
    if (is.numeric(x)) {
      matches <- lapply(label_sets, function(labels) {
        match(x, suppressWarnings(as.numeric(as.vector(labels))))
      })
      return(c(Filter(function(found) !anyNA(found), matches), NA)[[1]])
    }
    found <- best_match(as.character(x), label_sets)$positions
    if (mean(is.na(found)) < 0.25) found[!is.na(found)] else NA
  })
  is_holder <- !vapply(positions, anyNA, NA)
  agrees <- !vapply(positions[is_holder], is.unsorted, NA)
  is_numbering <- !vapply(lapply(columns[is_holder], row_numbers), is.null, NA)
  agrees[order(is_numbering, !agrees)]
}

abort_wrong_size <- function(rows, sites, name, has_repeats) {
  abort(
    "`", name, "` has ", counted(rows, "row"), ", but `W` has ", counted(sites, "site"), ".",
    if (rows > sites && (has_repeats || rows %% sites == 0)) {
      paste0(
        " If the data stack ", if (rows %% sites == 0) rows / sites else "several",
        " periods, name their columns in `id` and `time` for a panel regression, or see ",
        "as_panel() and GSTARfit() for a forecast."
      )
    },
    if (rows < sites && name == "data") {
      " To use some of the sites, give all the rows and a `subset`."
    }
  )
}
