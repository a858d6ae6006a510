# The one place that decides which site is which. A wrong pairing gives plausible numbers, so
# nothing is chosen without a word when there is a sign that it may be wrong.

# Where each of our sites stands among theirs, or NULL if they are the same in the same order. Each
# side is anything that as_sites() takes, and is called by its `from` in messages. With
# `allows_more`, they may have sites that we lack.
#
# Our `role` says what our names are worth:
#   names  the data's own names, which is the default
#   id     the column that the user chose, whose heading is `id`
#   rows   a table's row names, which may be mere numbers
#   map    the labels of weights, or of a fit, that are paired with a further map
#   fit    the same for a regression, whose rows may have been paired by position
pair_sites <- function(ours, theirs, ours_from, theirs_from, allows_more = FALSE) {
  if (is.null(ours)) {
    return(NULL)
  }
  ours <- as_side(ours, ours_from)
  theirs <- as_side(theirs, theirs_from, ours$count)
  can_fit <- ours$count == theirs$count || allows_more && ours$count < theirs$count
  at <- (if (can_fit) pair_by_labels(ours, theirs)) %||% pair_by_position(ours, theirs)
  if (!identical(at, seq_len(theirs$count))) at
}

as_side <- function(sites, from, count = NULL) {
  sites <- unclass(as_sites(sites, count))
  c(sites, list(from = from, sets = label_sets(sites), role = "names"))
}

in_role <- function(sites, role, ...) {
  sites[c("role", ...names())] <- list(role, ...)
  sites
}

# The sites that a column of labels names.
id_sites <- function(labels, id, ...) {
  columns <- stats::setNames(list(labels), id)
  in_role(new_sites(length(labels), labels, columns), "id", id = id, ...)
}

# How much a match between two sets of labels counts, from the most down. A numbering says little,
# since any two numberings of the same sites fit each other.
match_ranks <- c(stated = 1, distinctive = 2, same_numbering = 3, any_numbering = 4)

# NULL unless some set of their labels has each of our sites once.
pair_by_labels <- function(ours, theirs) {
  if (length(ours$sets) == 0 || length(theirs$sets) == 0 || ours$count == 0) {
    return(NULL)
  }
  if (have_same_labels(ours, theirs)) {
    return(seq_len(ours$count))
  }
  fits <- best_fits(ranked_pairs(ours, theirs), ours, theirs)
  if (length(fits) > 0) choose_fit(fits, ours, theirs)
}

# The pairs that fit, of the best rank that has any.
best_fits <- function(pairs, ours, theirs) {
  for (rank in unique(pairs[, "rank"])) {
    fits <- fitting_pairs(pairs[pairs[, "rank"] == rank, , drop = FALSE], ours, theirs)
    # No other column overrules the stated one, if that holds any of the sites.
    is_final <- length(fits) > 0 ||
      rank == match_ranks[["stated"]] && shared_labels(ours, theirs)$is_stated
    if (is_final) {
      return(fits)
    }
  }
  NULL
}

# The usual case, which needs no search. Numbers are no rivals to names that have letters.
have_same_labels <- function(ours, theirs) {
  if (length(ours$sets) > 1 || !identical(ours$sets[[1]], theirs$sets[[1]])) {
    return(identical(ours$sets, theirs$sets))
  }
  others <- theirs$sets[-1]
  length(others) == 0 ||
    all(vapply(others, is.numeric, NA)) && is.null(ours$id) &&
      !is_number_code(ours$sets[[1]][1])
}

# A row for each of our sets `a` and their sets `b` that may be compared, the best first. Our names
# lead: they may be any of their sets. Our other sets can only be their namesake if they have one,
# and a numbering among those can be nothing else.
ranked_pairs <- function(ours, theirs) {
  a <- rep(seq_along(ours$sets), each = length(theirs$sets))
  b <- rep(seq_along(theirs$sets), length(ours$sets))
  size <- max(theirs$count, ours$place$of)
  is_numbered <- function(side) vapply(side$sets, is_numbering, NA, size, USE.NAMES = FALSE)
  is_of_map <- ours$role %in% c("map", "fit")
  namesake <- namesakes(ours$sets, theirs$sets)[a]
  is_alike <- (b == namesake) %in% TRUE |
    is_of_map & names(ours$sets)[a] == "" & names(theirs$sets)[b] == ""
  leads <- a == 1 & !is.null(ours$names) & (ours$role != "fit" | !is.null(ours$id))

  rank <- rep(NA_real_, length(a))
  rank[leads] <- match_ranks[["any_numbering"]]
  rank[is_alike] <- match_ranks[[if (is_of_map) "same_numbering" else "any_numbering"]]
  is_free <- is_alike | is.na(namesake) | leads & (!is_of_map | !is.null(ours$id))
  rank[is_free & !is_numbered(ours)[a] & !is_numbered(theirs)[b]] <- match_ranks[["distinctive"]]
  rank[is_alike & a == 1 & !is.null(ours$id)] <- match_ranks[["stated"]]
  rank[are_row_numbers(ours, theirs)[a]] <- NA
  cbind(a, b, rank)[order(rank, is_of_map & !is_alike, na.last = NA), , drop = FALSE]
}

# For each of our sets, the one of theirs that has its heading.
namesakes <- function(ours, theirs) {
  found <- rep(NA_integer_, length(ours))
  is_headed <- nzchar(names(ours))
  found[is_headed] <- match_names(names(ours)[is_headed], names(theirs))
  found
}

# Could these labels be the numbers of rows, in a table of this size?
is_numbering <- function(labels, size) {
  numbers <- if (is.numeric(labels)) labels else if (!anyNA(labels)) placeholder_numbers(labels)
  length(numbers) > 0 && all(numbers <= size, na.rm = TRUE)
}

# Which of our sets merely count the sites, and so cannot pick them out from among theirs?
are_row_numbers <- function(ours, theirs) {
  are_fewer <- ours$count < theirs$count
  merely_counts <- function(labels) {
    switch(
      ours$role,
      rows = if (are_fewer) are_placeholders(labels) else is_counter(labels),
      fit = is_counter(labels),
      map = are_fewer && is_counter(labels),
      are_fewer && is_counter(labels) && !grepl("^(site)?[0-9]", labels[1])
    )
  }
  is_unheaded <- !nzchar(names(ours$sets))
  replace(is_unheaded, is_unheaded, vapply(ours$sets[is_unheaded], merely_counts, NA))
}

# list(a, b, rank, at, is_loose) for each pair that fits as it is, or else for each that fits once
# its prefixes, suffixes or codes are set aside.
fitting_pairs <- function(pairs, ours, theirs) {
  try_each <- function(rows, matcher, is_loose) {
    fits <- lapply(rows, function(row) {
      pair <- as.list(pairs[row, ])
      at <- matcher(ours$sets[[pair$a]], theirs$sets[[pair$b]])
      if (is_one_to_one(at)) c(pair, list(at = at, is_loose = is_loose))
    })
    Filter(length, fits)
  }
  fits <- try_each(seq_len(nrow(pairs)), match_labels, FALSE)
  if (length(fits) > 0) {
    return(fits)
  }
  try_each(which(apply(pairs, 1, allows_affixes, ours, theirs)), match_loosely, TRUE)
}

is_one_to_one <- function(at) {
  length(at) > 0 && !anyNA(at) && !anyDuplicated(at)
}

# "Ward 3" is the 3 of a column called ward, but not of any column that happens to count the sites.
allows_affixes <- function(pair, ours, theirs) {
  if (pair[["rank"]] <= match_ranks[["distinctive"]]) {
    return(TRUE)
  }
  heading <- name_key(names(theirs$sets)[pair[["b"]]])
  word <- gsub("[0-9]", "", name_key(ours$sets[[pair[["a"]]]][1]))
  nzchar(word) && word == heading || ours$role == "id" && pair[["b"]] == 1 && !is.null(theirs$names)
}

# The pairing of the best fit, with a word on whatever was not plain. Names that the user gave to
# the weights settle a tie, and so do equal coordinates.
choose_fit <- function(fits, ours, theirs) {
  is_by_given_names <- function(fit) fit$b == 1 && isTRUE(theirs$is_renamed)
  fits <- preferring(fits, is_by_given_names)
  fits <- preferring(fits, function(fit) isTRUE(have_same_places(ours, theirs, fit$at)))
  # A neighbour list numbers its sites in the order of the map that it was made from.
  fit <- preferring(fits, function(fit) {
    ours$role == "map" && fit$rank == match_ranks[["any_numbering"]] &&
      identical(fit$at, places_among(ours, theirs))
  })[[1]]
  rival <- Find(function(other) !identical(other$at, fit$at), fits)
  doubt <- if (!is.null(rival)) {
    rival_doubt(fit, rival, ours, theirs)
  } else if (fit$rank != match_ranks[["stated"]] && !is_by_given_names(fit)) {
    code_doubt(fit, ours, theirs)
  }
  if (!is.null(doubt)) warn(doubt) else note_match(fit, ours, theirs)
  fit$at
}

# The fits that pass a test, or all of them if none does.
preferring <- function(fits, test) {
  passed <- if (length(fits) > 1) Filter(test, fits)
  if (length(passed) > 0) passed else fits
}

describe_set <- function(side, set) {
  heading <- names(side$sets)[set]
  if (nzchar(heading)) paste0("column \"", heading, "\"") else "names"
}

describe_fit <- function(fit, ours, theirs) {
  paste0(
    "the ", describe_set(ours, fit$a), " of ", ours$from, " to the ", describe_set(theirs, fit$b),
    " of ", theirs$from
  )
}

rival_doubt <- function(fit, rival, ours, theirs) {
  paste0(
    "The sites can be paired in ways that disagree. They were paired by matching ",
    describe_fit(fit, ours, theirs), ", and not ", describe_fit(rival, ours, theirs), ". ",
    if (is.null(ours$id)) {
      "Keep only the right labels"
    } else {
      paste0("Call the right column \"", ours$id, "\" on both sides")
    },
    " to be sure."
  )
}

# Codes fit by accident far more often than names do.
code_doubt <- function(fit, ours, theirs) {
  if (are_words(ours$sets[[fit$a]]) && fit$a == 1) {
    return(NULL)
  }
  paired <- function(...) {
    paste0("The sites were paired by matching ", describe_fit(fit, ours, theirs), ", but ", ...)
  }
  if (fit$a == 1 && has_id_column(theirs, ours$id)) {
    return(paired("its own column \"", ours$id, "\" does not hold them once each. Check it."))
  }
  are_named <- all(are_words(ours$names), are_words(theirs$names))
  if (are_named && fit$rank > match_ranks[["distinctive"]]) {
    check_near_matches(ours, theirs, fit$at)
    return(paired("their names differ. Check that it is the same numbering."))
  }
  conflicts <- near_conflicts(ours$sets[-fit$a], theirs$sets[-fit$b], fit$at)
  if (!is.null(conflicts)) {
    paired("their names suggest another pairing: ", conflicts, ". Check both.")
  }
}

# Its source may have had one that was of no use as labels.
has_id_column <- function(side, id) {
  !is.null(id) && !is.na(match_names(id, c(names(side$sets), side$headings)))
}

note_match <- function(fit, ours, theirs) {
  labels <- theirs$sets[[fit$b]]
  is_by_other <- fit$a > 1 && ours$role == "names" && !is.null(ours$names)
  is_by_shuffled <- fit$rank == match_ranks[["any_numbering"]] &&
    nzchar(names(theirs$sets)[fit$b]) && is.unsorted(label_numbers(labels), na.rm = TRUE)
  if (fit$is_loose) {
    inform(
      "The names in ", ours$from, " and in ", theirs$from, " differ by a prefix, a suffix or a ",
      "code, and were matched without it: ",
      describe_pairs(ours$sets[[fit$a]], labels[fit$at]), "."
    )
  } else if (is_by_other || is_by_shuffled) {
    inform("The sites were paired by matching ", describe_fit(fit, ours, theirs), ".")
  } else if (ours$role == "rows" && is.unsorted(fit$at)) {
    inform(
      "The rows of ", ours$from, " were matched to the sites of ", theirs$from, " by their names."
    )
  }
}

# list(labels, at, is_stated, counts): the set of theirs that comes closest to our names. A stray
# match with one of their other columns does not count.
shared_labels <- function(ours, theirs) {
  found <- lapply(theirs$sets, match_labels, ours = ours$names)
  shares <- vapply(found, function(at) mean(!is.na(at)), 0)
  stated <- if (!is.null(ours$id)) namesakes(ours$sets[1], theirs$sets) else NA
  is_stated <- isTRUE(shares[stated] > 0)
  best <- if (is_stated) stated else which.max(shares)
  list(
    labels = theirs$sets[[best]], at = found[[best]], is_stated = is_stated,
    counts = is_stated || shares[best] >= 0.5 || shares[1] > 0 && !is.null(theirs$names)
  )
}
