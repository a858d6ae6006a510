# Makes one panel from the pieces that melt_table() gives for each file.

# Files of one series each are sites when their times overlap, or when the caller `has_named` them.
name_pieces <- function(pieces, names, has_named = FALSE) {
  is_single <- vapply(pieces, function(piece) length(piece$sites) == 1 && !piece$is_named, NA)
  sites <- if (all(is_single) && length(pieces) > 1) {
    if (has_named) names else sites_of_files(pieces, names)
  }
  unnamed <- if (length(pieces) == 1) names else "value"
  for (i in which(is_single)) {
    pieces[[i]]$sites <- sites[i] %||% Find(nzchar, c(pieces[[i]]$sites, unnamed, "value"))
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

build_panel <- function(pieces) {
  gather <- function(name) unlist(lapply(pieces, `[[`, name), use.names = FALSE)
  times <- lapply(pieces, `[[`, "times")
  if (length(unique(lapply(times, class))) > 1) {
    abort("The files do not have the same kind of times. Read each alone to see which differs.")
  }
  times <- unique(do.call(c, times))
  sites <- check_site_names(unique(gather("sites")), "the table")
  wide <- spread_values(join_pieces(pieces, sites, times), times, sites)
  warn_of_missing_codes(wide)
  time_from <- unique(gather("time_from"))
  if (length(time_from) == 0) {
    time_from <- "the files' names"
  }
  layout <- list(
    time = if (is.null(times)) character() else time_from,
    sites = colnames(wide),
    left_out = unique(gather("left_out"))
  )
  new_panel(wide, times, layout, is_in_order = identical(gather("is_in_order"), TRUE))
}

# list(values, site, index, rows) for all the files. `rows` repeats along the values.
join_pieces <- function(pieces, sites, times) {
  if (length(pieces) == 1) {
    return(pieces[[1]])
  }
  renumber <- function(piece) {
    list(
      values = c(piece$values),
      site = match(piece$sites, sites)[piece$site],
      index = if (is.null(times)) piece$index else match(piece$times, times)[piece$index],
      rows = rep_len(piece$rows, length(piece$values))
    )
  }
  do.call(Map, c(list(c), lapply(pieces, renumber)))
}

# The matrix of times by sites. Numbers with no site or no time are totals and empty places.
spread_values <- function(numbers, times, sites) {
  if (anyNA(numbers$index) || anyNA(numbers$site)) {
    is_placed <- !is.na(numbers$index) & !is.na(numbers$site)
    keep <- function(x) rep_len(x, length(is_placed))[is_placed]
    numbers <- lapply(numbers[c("values", "site", "index", "rows")], keep)
  }
  if (length(numbers$index) == 0) {
    abort("The table has no time that exists. Check its dates, or give `time`.")
  }
  rows <- max(numbers$index, length(times))
  check_cells(as.double(rows) * length(sites), "the panel")
  site <- join_spellings(numbers$site, numbers$index, sites)
  cells <- numbers$index + rows * (site - 1L)
  if (is.unsorted(cells, strictly = TRUE) && max(tabulate(cells)) > 1) {
    abort_repeats(numbers, cells, times %||% seq_len(rows), sites)
  }
  wide <- matrix(NA_real_, rows, length(sites), dimnames = list(NULL, sites))
  wide[cells] <- numbers$values
  is_used <- tabulate(site, length(sites)) > 0
  wide <- if (all(is_used)) wide else wide[, is_used, drop = FALSE]
  lacking <- length(wide) - length(cells)
  if (lacking > 0) {
    inform("The table lacks ", counted(lacking, "pair"), " of site and time, now NA.")
  }
  wide
}

abort_repeats <- function(numbers, cells, times, sites) {
  again <- utils::head(which(duplicated(cells)), 100)
  rows <- rep_len(numbers$rows, length(cells))
  repeats <- paste0(
    "\"", sites[numbers$site[again]], "\" at ", format(times[numbers$index[again]]), " in row ",
    rows[match(cells[again], cells)], " and row ", rows[again]
  )
  abort(
    "These sites have a time repeated: ", listing(repeats, 2), ". Remove the repeats, or leave ",
    "them out with `range`. If something else tells them apart, name it in `site` or `time`, or ",
    "choose one variable with `value`."
  )
}

# Names that differ only by case, spaces or punctuation are one site if they share no time.
join_spellings <- function(site, index, sites) {
  # Punctuation matters in codes and coordinates.
  keys <- ifelse(grepl("^[-0-9., ]+$", sites), sites, name_key(sites))
  for (key in setdiff(keys[duplicated(keys)], "")) {
    spellings <- which(keys == key)
    is_one <- !anyDuplicated(index[site %in% spellings])
    warn(
      "The sites ", quoted(sites[spellings]), " differ only in their spelling, and were ",
      if (is_one) "joined." else "kept apart because they share some times."
    )
    site[is_one & site %in% spellings] <- spellings[1]
  }
  site
}

# Only rows that should have been `in_order` are worth a message when they are sorted.
new_panel <- function(values, times, layout, is_in_order) {
  rows <- seq_len(nrow(values))
  first <- NULL
  if (!is.null(times)) {
    sorted <- if (is_in_order) rows else order(times)
    advice <- "read an even stretch of them with `range`"
    regular <- regularise_times(times[sorted], "the table", advice)
    rows <- sorted[regular$source]
    first <- stats::setNames(list(regular$times), time_heading(times, layout$time))
  }
  if (length(layout$left_out) > 0) {
    inform("Left out ", paste(layout$left_out, collapse = "; "), ".")
  }
  series <- lapply(seq_len(ncol(values)), function(site) unname(values[rows, site]))
  panel <- list2DF(c(first, stats::setNames(series, layout$sites)))
  attr(panel, "layout") <- layout
  class(panel) <- c("spacelag_panel", "data.frame")
  panel
}

# GSTARfit() knows plain numbers to be times by their heading alone.
time_heading <- function(times, from) {
  is_own <- length(from) == 1 && nzchar(from) && !from %in% c("the header", "the files' names")
  if (is_own && is_time_class(times)) from else "time"
}
