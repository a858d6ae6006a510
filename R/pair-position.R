# Sites that no labels pair. They go by position, unless something speaks against it.
#
# Our side may have a `place`, list(at, of): where our sites stood in an input of `of` sites. Its
# `is_panel` says that they were put there by sorting, and `is_moved` that an earlier map had them
# in another order.

pair_by_position <- function(ours, theirs) {
  at <- places_among(ours, theirs)
  shared <- if (length(theirs$sets) > 0 && has_real_names(ours)) shared_labels(ours, theirs)
  must_match <- !is.null(shared) && ours$role != "rows" && (ours$role == "id" || shared$counts)
  if (is.null(at) || must_match) {
    abort_unmatched(ours, theirs, shared, is_wrong_size = is.null(at))
  }
  doubt <- position_doubt(ours, theirs, shared, at)
  if (!is.null(doubt)) {
    warn(doubt)
  }
  at
}

# The strongest sign against position, in words, or NULL. `shared` is there if both sides are named.
position_doubt <- function(ours, theirs, shared, at) {
  column <- column_evidence(ours, theirs, at)
  doubt <- if (!is.null(shared) && !isTRUE(column$is_telling)) name_doubt(ours, theirs, shared, at)
  doubt %||% if (is.null(column)) {
    unnamed_doubt(ours, theirs, at)
  } else if (!column$agrees) {
    column_doubt(column$heading, ours, theirs)
  }
}

# NULL if they have another number of sites.
places_among <- function(ours, theirs) {
  place <- ours$place
  if (isTRUE(theirs$count == place$of)) {
    place$at
  } else if (theirs$count == ours$count) {
    if (isTRUE(place$is_panel)) order(order(place$at)) else seq_len(ours$count)
  }
}

# The place of a panel's sites, whose `labels` are sorted as their column sorts.
panel_place <- function(labels) {
  numbers <- row_numbers(labels)
  list(
    at = order(order(numbers %||% seq_along(labels))), of = length(labels), is_panel = TRUE,
    is_numbered = !is.null(numbers)
  )
}

has_real_names <- function(ours) {
  if (length(ours$names) == 0 || !is.null(ours$id) || ours$role == "names") {
    return(length(ours$names) > 0)
  }
  if (ours$role == "map") !is_counter(ours$names) else !are_placeholders(ours$names)
}

abort_unmatched <- function(ours, theirs, shared, is_wrong_size) {
  has_some <- any(!is.na(shared$at))
  is_by_name <- has_some || !is.null(shared) && !is_counter(ours$names)
  # A map may be larger than the data, so then its size is not the fault.
  is_size_at_fault <- is_wrong_size && !(anyNA(shared$at) && has_some && theirs$count > ours$count)
  abort(trimws(paste0(
    if (is_size_at_fault) describe_sizes(ours, theirs),
    if (is_by_name || !is_wrong_size) describe_unmatched(ours, theirs, shared) else ours$advice
  )))
}

describe_sizes <- function(ours, theirs) {
  if (ours$role == "rows") {
    return(describe_row_count(ours$from, ours$count, theirs$from, theirs$count))
  }
  verb <- if (ours$from == "the data") " have " else " has "
  paste0(
    theirs$from, " has ", counted(theirs$count, "site"), ", but ", ours$from, verb,
    big(ours$count), ". "
  )
}

describe_row_count <- function(ours_from, rows, theirs_from, sites) {
  paste0(
    ours_from, " has ", counted(rows, "row"), ", but ", theirs_from, " has ",
    counted(sites, "site"), ". "
  )
}

describe_unmatched <- function(ours, theirs, shared) {
  only_in <- function(labels, from) {
    if (length(labels) > 0) paste0(" Only in ", from, ": ", quoted(as_labels(labels)), ".")
  }
  is_open <- is.na(shared$at)
  near <- best_near_matches(ours$sets[1], if (all(is_open)) theirs$sets else list(shared$labels))
  shown <- which(is_open & !is.na(near$at %||% NA))
  paste0(
    "The site names do not match.", only_in(ours$names[is_open], ours$from),
    only_in(shared$labels[setdiff(seq_len(theirs$count), shared$at)], theirs$from),
    if (length(shown) > 0) {
      paste0(" Nearest: ", describe_pairs(near$ours[shown], near$theirs[near$at[shown]]), ".")
    },
    " Rename them to agree."
  )
}

name_doubt <- function(ours, theirs, shared, at) {
  if (shared$counts) {
    return(paste0(
      "Only some row names of ", ours$from, " are names of ", theirs$from, " (not ",
      quoted(ours$names[is.na(shared$at)], 3),
      "), so the rows are matched by position. Rename them to agree."
    ))
  }
  check_near_matches(ours, theirs, at)
  named <- Find(Negate(is_counter), theirs$sets)
  if (!is.null(named) && !is_counter(ours$names)) {
    paste0(
      "The sites of ", ours$from, " (", quoted(ours$names, 3), ") and ", theirs$from, " (",
      quoted(as_labels(named), 3), ") share no site names, so they are matched by position."
    )
  }
}

check_near_matches <- function(ours, theirs, at) {
  conflicts <- near_conflicts(ours$sets, theirs$sets, at)
  if (!is.null(conflicts)) {
    abort(
      "The site names of ", ours$from, " and ", theirs$from, " do not match, and the nearest ones ",
      "stand in different positions: ", conflicts, ". Rename them to agree."
    )
  }
}

# With no names to go by, coordinates tell most, and then the way in which the rows are ordered.
unnamed_doubt <- function(ours, theirs, at) {
  are_in_place <- have_same_places(ours, theirs, at)
  if (is.na(are_in_place)) {
    order_doubt(ours, theirs) %||% numbering_doubt(ours, theirs, at)
  } else if (!are_in_place) {
    paste0(
      "The sites of ", theirs$from, " have the coordinates of those of ", ours$from, " in another ",
      "order, but are matched by position. Name the sites on both sides."
    )
  }
}

# TRUE if the pairing joins equal coordinates, FALSE if another would, and NA if none would.
have_same_places <- function(ours, theirs, at) {
  if (is.null(ours$coords) || is.null(theirs$coords) || anyNA(ours$coords)) {
    return(NA)
  }
  # Files keep fewer digits than memory does.
  places <- lapply(list(ours$coords, theirs$coords), function(xy) {
    paste(signif(xy[, 1], 7), signif(xy[, 2], 7))
  })
  if (all(places[[1]] %in% places[[2]])) all(places[[1]] == places[[2]][at]) else NA
}

# Where the user named the sites, their order is no more than a guess at that of an unnamed map.
order_doubt <- function(ours, theirs) {
  place <- ours$place
  taken <- function(...) {
    paste0(
      theirs$from, " does not name the sites, so its rows are taken to be in ", ...,
      ". Set its rownames() to be sure."
    )
  }
  if (isTRUE(place$is_panel)) {
    if (!isTRUE(place$is_numbered) || isTRUE(place$is_moved)) {
      taken("sorted order: ", quoted(ours$names[order(place$at)], 3))
    } else if (!is.null(ours$listed)) {
      taken("the order of their numbers, though each period lists them as ", listing(ours$listed))
    }
  } else if (isTRUE(place$is_moved)) {
    taken("the order of the data, which was not that of the fit's `W`")
  } else if (ours$role == "id") {
    paste(theirs$from, "has no names for `id` to match, so the rows are matched to it by position.")
  }
}

# Row numbers that are out of order are a sign that one side has been sorted.
numbering_doubt <- function(ours, theirs, at) {
  is_of_series <- ours$role == "names"
  if (is_of_series && is.null(ours$names)) {
    return(NULL)
  }
  their_numbers <- counters(theirs$sets, uses_first = is_of_series)
  # Beside a numbered map, the number in a name such as "Station 3" counts too.
  reads_names <- is_of_series && length(their_numbers) > 0
  our_numbers <- counters(
    if (reads_names) unheaded(sub("^[^0-9]+", "", ours$names, useBytes = TRUE)) else ours$sets
  )
  if (!share_an_order(our_numbers, lapply(their_numbers, `[`, at), at, !is.null(ours$id))) {
    describe_numbering(our_numbers, their_numbers, ours, theirs)
  }
}

describe_numbering <- function(our_numbers, their_numbers, ours, theirs) {
  is_theirs <- length(their_numbers) > 0 && is.unsorted(their_numbers[[1]])
  sides <- c(ours$from, theirs$from)[if (is_theirs) 2:1 else 1:2]
  paste0(
    "The sites of ", sides[1], " are numbered ",
    listing(c(if (is_theirs) their_numbers, our_numbers, their_numbers)[[1]], 4),
    ", which suggests another order than that of ", sides[2], ". They are matched by position. ",
    ours$remedy %||% "Name the sites on both sides", " if that is wrong."
  )
}

# A side with no numbers is in the order `at`. So is ours if an `id` has placed its rows.
share_an_order <- function(ours, theirs, at, has_id) {
  if (!any(vapply(c(ours, theirs, list(at)), is.unsorted, NA))) {
    return(TRUE)
  }
  orders <- function(numbers, is_placed = FALSE) {
    lapply(c(numbers, if (is_placed || length(numbers) == 0) list(at)), order)
  }
  theirs <- orders(theirs)
  any(vapply(orders(ours, has_id), function(one) any(vapply(theirs, identical, NA, one)), NA))
}

# The numbers in those names and row names that count the sites.
counters <- function(sets, uses_first = FALSE) {
  if (length(sets) == 0) {
    return(NULL)
  }
  numbers <- lapply(sets[names(sets) == "" | uses_first & seq_along(sets) == 1], row_numbers)
  numbers[lengths(numbers) > 0]
}
