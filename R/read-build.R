# Makes one panel from the pieces that apply_plan() gives for each file.

# Files of one series each are sites when their times overlap, or when the caller `has_named` them.
name_pieces <- function(pieces, names, has_named = FALSE) {
  is_single <- vapply(pieces, function(piece) length(piece$sites) == 1 && !piece$is_named, NA)
  sites <- if (all(is_single) && length(pieces) > 1) {
    if (has_named) names else sites_of_files(pieces, names)
  }
  unnamed <- if (length(pieces) == 1) names else "value"
  for (i in which(is_single)) {
    pieces[[i]]$sites <- sites[i] %||% Find(nzchar, c(pieces[[i]]$sites, unnamed, "value"))
    if (!is.null(sites)) {
      pieces[[i]]$arguments$site <- FALSE
    }
  }
  pieces
}

# NULL when the files are stretches of time.
sites_of_files <- function(pieces, names) {
  names <- undated_names(pieces, names)
  times <- unlist(lapply(pieces, function(piece) as.numeric(piece$times %||% 0)))
  if (anyDuplicated(times)) {
    return(names)
  }
  if (length(unique(gsub("[0-9]", "", names))) > 1) {
    warn(
      "The files share no time, and were read as stretches of time. If each is a site, name them ",
      "in `path`, as in c(North = \"a.csv\", South = \"b.csv\")."
    )
  }
  NULL
}

# The time that sets apart the files of one site is no part of its name. A number that is not a
# year of the file's own data is a code.
undated_names <- function(pieces, names) {
  times <- vapply(names, time_in_name, "")
  is_own_year <- function(piece, time) {
    !is.object(piece$times) || any(only_year(space_digits(time)) %in% format(piece$times, "%Y"))
  }
  if (length(unique(times)) == 1 || !all(mapply(is_own_year, pieces, times))) {
    return(names)
  }
  remove <- function(time, name) if (nzchar(time)) sub(time, "", name, fixed = TRUE) else name
  stems <- trimws(mapply(remove, times, names, USE.NAMES = FALSE), whitespace = "[-_ .]")
  replace(stems, stems == "", "value")
}

# `call` is the one that states every piece's plan. The pieces are named after their files.
build_panel <- function(pieces, repeats, call) {
  gather <- function(name) unlist(lapply(unname(pieces), `[[`, name))
  numbers <- join_pieces(pieces)
  spellings <- join_spellings(numbers)
  sites <- numbers$sites[unique(spellings)]
  kept <- match(numbers$sites[spellings], sites)
  labels <- build_site_table(pieces, sites, kept[match(gather("sites"), numbers$sites)])
  if (length(sites) < length(kept)) {
    numbers[c("site", "sites")] <- list(kept[numbers$site], sites)
  }
  values <- spread_values(numbers, repeats, pieces)
  rows <- panel_rows(values, numbers$times, pieces)
  differing <- labels$differing
  why <- gather("why")
  time_from <- Find(length, list(unique(gather("time_from")), "the files' names"))
  layout <- list(
    time = if (is.null(numbers$times)) character() else time_from,
    sites = sites,
    left_out = c(
      unique(gather("left_out")), rows$left_out,
      if (length(differing) > 0) paste("the label", quoted(differing), "that varies within a site")
    ),
    cells = Reduce(`+`, lapply(pieces, `[[`, "cells")),
    guessed = why[!duplicated(names(why))],
    call = call
  )
  new_panel(values, rows, layout, labels$table)
}

# list(values, site, sites, index, times, at) for all the files. `at` is each number's place in
# their values, end to end. Places with no time are empty, and go.
join_pieces <- function(pieces) {
  each <- function(name) lapply(unname(pieces), `[[`, name)
  if (length(unique(lapply(each("times"), class))) > 1) {
    abort("The files do not have the same kind of times. Name their columns in `time`.")
  }
  times <- unique(do.call(c, each("times")))
  sites <- unique(unlist(each("sites")))
  if (!all(nzchar(sites))) {
    abort("A column of numbers has no heading to name its site. Leave it out with `value`.")
  }
  renumber <- function(piece) {
    index <- if (is.null(times)) piece$index else match(piece$times, times)[piece$index]
    list(values = c(piece$values), site = match(piece$sites, sites)[piece$site], index = index)
  }
  numbers <- if (length(pieces) == 1) {
    pieces[[1]][c("values", "site", "index")]
  } else {
    do.call(Map, c(list(c), lapply(unname(pieces), renumber)))
  }
  numbers$at <- seq_along(numbers$index)
  if (anyNA(numbers$index)) {
    numbers <- lapply(numbers, `[`, !is.na(numbers$index))
  }
  c(numbers, list(sites = sites, times = times))
}

# For each site, the first of its spellings. Names that differ only by case, spaces or punctuation
# are one site if they share no time.
join_spellings <- function(numbers) {
  sites <- numbers$sites
  first <- seq_along(sites)
  # Punctuation matters in codes and coordinates.
  keys <- ifelse(grepl("^[-0-9., ]+$", sites), sites, name_key(sites))
  for (key in setdiff(keys[duplicated(keys)], "")) {
    spellings <- which(keys == key)
    times <- lapply(spellings, function(site) unique(numbers$index[numbers$site == site]))
    is_one <- !anyDuplicated(unlist(times))
    warn(
      "The sites ", quoted(sites[spellings]), " differ only in their spelling, and were ",
      if (is_one) "joined." else "kept apart because they share some times."
    )
    first[spellings[is_one]] <- spellings[1]
  }
  first
}

# The matrix of times by sites.
spread_values <- function(numbers, repeats, pieces) {
  rows <- max(numbers$index, length(numbers$times), 1L)
  check_cells(as.double(rows) * length(numbers$sites), "the panel")
  cells <- numbers$index + rows * (numbers$site - 1L)
  placed <- list(cells = cells, values = numbers$values, merged = 0)
  if (is.unsorted(cells, strictly = TRUE) && max(tabulate(cells)) > 1) {
    placed <- settle_repeats(numbers, cells, repeats, pieces)
  }
  values <- matrix(NA_real_, rows, length(numbers$sites), dimnames = list(NULL, numbers$sites))
  values[placed$cells] <- placed$values
  count <- function(x) length(x) - if (anyNA(x)) sum(is.na(x)) else 0
  read <- sum(vapply(pieces, function(piece) count(piece$values), 0))
  check_balance(count(values) + placed$merged, read, "numbers")
  if (read == 0) {
    abort(
      "The table has no values under ", quoted(numbers$sites, 3), ". Name their columns in `value`",
      if (pieces[[1]]$cutter == "`range`") ", or find the table with `sheet`, `header` or `range`",
      "."
    )
  }
  lacking <- length(values) - length(placed$cells)
  if (lacking > 0) {
    inform("The table lacks ", counted(lacking, "pair"), " of site and time, now NA.")
  }
  values
}

# list(source, times, left_out): the row of `values` for each row of the panel, and its time. Only
# rows that should have been in order are worth a message when they are sorted.
panel_rows <- function(values, times, pieces) {
  labels <- times %||% seq_len(nrow(values))
  sorted <- order(labels)
  has_values <- function(row) !all(is.na(values[row, ]))
  ends <- c(Position(has_values, sorted), Position(has_values, sorted, right = TRUE))
  describe <- function(empty) {
    span <- unique(format(range(labels[empty]), trim = TRUE))
    paste0(counted(length(empty), "time"), " with no values (", paste(span, collapse = " to "), ")")
  }
  empty <- Filter(length, list(sorted[seq_len(ends[1] - 1)], sorted[-seq_len(ends[2])]))
  rows <- sorted[ends[1]:ends[2]]
  if (!is.null(times)) {
    rows <- if (length(pieces) == 1 && pieces[[1]]$is_in_order) sort(rows) else rows
    advice <- paste0("read an even stretch with ", pieces[[1]]$cutter, ", or give `time = FALSE`")
    regular <- regularise_times(times[rows], "the table", advice)
    rows <- rows[regular$source]
    times <- regular$times
  }
  list(source = rows, times = times, left_out = unlist(lapply(empty, describe)))
}

new_panel <- function(values, rows, layout, site_table) {
  heading <- time_heading(rows$times, layout$time)
  if (length(layout$left_out) > 0) {
    inform("Left out ", paste(layout$left_out, collapse = "; "), ".")
  }
  warn_of_missing_codes(values)
  point_out_sum(values)
  series <- lapply(seq_len(ncol(values)), function(site) unname(values[rows$source, site]))
  first <- if (!is.null(rows$times)) stats::setNames(list(rows$times), heading)
  panel <- list2DF(c(first, stats::setNames(series, layout$sites)))
  attr(panel, "layout") <- layout
  with_sites(panel, site_table)
}

# GSTARfit() knows plain numbers to be times by their heading alone.
time_heading <- function(times, from) {
  is_own <- length(from) == 1 && nzchar(from) && !from %in% c("the header", "the files' names")
  if (is_own && is_time_class(times)) from else "time"
}

# Rounding, or a small area that is not listed, keeps a total this far from the sum of its parts.
sum_tolerance <- 0.02

# With fewer than three sites or times, a sum is too likely to be chance.
point_out_sum <- function(values) {
  sums <- colSums(values, na.rm = TRUE)
  site <- which.min(abs(2 * sums - sum(sums)))
  total <- values[, site]
  misses <- abs(rowSums(values, na.rm = TRUE) - 2 * total)
  is_close <- isTRUE(sum(misses, na.rm = TRUE) < sum_tolerance * sum(abs(total), na.rm = TRUE))
  if (is_close && min(sum(sums != 0), sum(total != 0, na.rm = TRUE)) >= 3) {
    inform(
      "The site \"", colnames(values)[site], "\" is about the sum of the others, and was kept. If ",
      "it is a total, leave it out with `value` or `where`."
    )
  }
}
