# Guesses the times of a plan: the columns whose cells are times, and those whose headings are.

guess_times <- function(table, plan, file) {
  if (!is.null(plan$down)) {
    return(NULL)
  }
  is_untimed <- identical(plan$time, integer())
  across <- if (!is_untimed) open_periods(table, plan)
  time <- setdiff(plan$time, across$columns)
  axes <- if (is_untimed) {
    list()
  } else if (!is.null(across)) {
    share_times(table, plan, across, time)
  } else if (length(time) > 1 && has_row_per_site(table, plan)) {
    list(across = list(columns = time))
  }
  axes <- axes %||% list(down = row_periods(table, plan, plan$time))
  if (is.null(axes$across) && !is_whole_time(axes$down$parts)) {
    axes <- settle_undated(table, plan, axes$down, file)
  }
  down <- as.integer(axes$down$from)
  across <- setdiff(as.integer(axes$across$columns), plan$site)
  check_no_slips(table, plan, axes$across)
  reasons <- c("its cells are times", "the headings are periods")[lengths(list(down, across)) > 0]
  list(
    down = if (all(down %in% plan$time)) intersect(plan$time, down) else sort(down),
    across = across,
    found = axes$down,
    why = c(time = Find(nzchar, c(paste(reasons, collapse = ", and "), "no column holds times")))
  )
}

# The periods in the header, unless the caller wants none of their columns.
open_periods <- function(table, plan) {
  open <- setdiff(which(!is_label(table)), c(plan$site, plan$scratch))
  periods <- function(columns) suppressWarnings(header_periods(table, columns, plan))
  across <- if (is.null(plan$value) || !is.null(periods(plan$value))) periods(open)
  is_named <- across$columns %in% plan$time
  if (sum(is_named) > 1) {
    # Named with the periods, a column of values whose heading is no period has a misspelt one.
    slips <- intersect(plan$time, open[open > 1 & !heads_times(names(table$columns)[open])])
    slips <- slips[!vapply(table$columns[slips], are_years, NA)]
    across$parts <- lapply(across$parts, `[`, is_named)
    across$columns <- union(across$columns[is_named], slips)
  }
  if (!is.null(across) && !are_names(table, plan, across)) across
}

# Headings that look like periods are names, if the times are stated to be elsewhere or if nothing
# is left to name the rows.
are_names <- function(table, plan, across) {
  is_bare <- length(across$columns) == length(table$columns) && length(table$rows) > 1
  if (is.null(plan$value)) {
    return(is_bare && !is_whole_time(across$parts))
  }
  names_sites <- length(setdiff(plan$time, across$columns)) > 0 && length(plan$site) == 0
  is_bare || names_sites || !any(plan$value %in% across$columns)
}

has_row_per_site <- function(table, plan) {
  length(plan$site) > 0 && !anyDuplicated(list2DF(table$columns[plan$site]))
}

# What the rows' labels say of the time. `time` are the columns to use, and `taken` ones to pass by.
row_periods <- function(table, plan, time, taken = NULL) {
  taken <- c(taken, plan$site, plan$value, plan$scratch, spoilt_columns(table, plan))
  among <- union(setdiff(seq_along(table$columns), taken), time)
  if (length(among) == 0) {
    return(list())
  }
  columns <- table$columns[among]
  chosen <- if (length(time) > 0) match(time, among)
  if (length(chosen) > 1) {
    names(columns)[chosen] <- names(headed_by_place(columns[chosen], NULL))
  }
  found <- advise_on_times(table, find_time_parts(columns, plan$date_order, chosen, table$rows))
  found$from <- among[found$from]
  found$unused <- c(among[found$unused], time_copies(table, found$from, is.null(chosen)))
  found
}

# A spreadsheet can turn numbers into what looks like dates. Beside a heading that says where the
# times are, such a column that was not asked for is passed by.
spoilt_columns <- function(table, plan) {
  is_headed <- heads_times(names(table$columns))
  is_spoilt <- function(x) {
    looks_like_dates(x, FALSE) && !any(vapply(c("dmy", "mdy"), function(order) {
      dates <- suppressWarnings(parse_dates(distinct_values(x), order))
      mostly(!is.na(dates)) && is_evenly_spaced(dates[!is.na(dates)])
    }, NA))
  }
  if (!is.null(plan$value) && any(is_headed)) {
    which(!is_headed)[vapply(table$columns[!is_headed], is_spoilt, NA)]
  }
}

# Columns that give the same times again. Tables that stand side by side may give other ones.
time_copies <- function(table, from, must_agree) {
  headings <- sub("[.][0-9]+$", "", names(table$columns))
  others <- setdiff(which(heads_times(headings)), from)
  is_copy <- table$columns[others] %in% table$columns[from]
  differing <- others[!is_copy & headings[others] %in% headings[from]]
  if (must_agree && length(differing) > 0) {
    abort(
      "Column ", column_letters(table$cols[differing[1]]), " is headed \"", headings[differing[1]],
      "\" too, but has other times. Read one table at a time, with positions in `time` and `value`."
    )
  }
  others[is_copy]
}

# The header has periods, and the rows may have the rest of each time. NULL if those are sites.
share_times <- function(table, plan, across, time) {
  if (is_whole_time(across$parts)) {
    return(choose_axis(table, plan, across, time))
  }
  first <- c(time, 1)[1]
  is_site <- first %in% plan$site || is_site_heading(names(table$columns)[first])
  if (!across$is_doubtful && !is_site) {
    names(table$columns)[first] <- names(headed_by_place(table$columns[first], across))
  }
  down <- row_periods(table, plan, time, across$columns)
  if (!across$is_doubtful && is.null(down$parts$year)) {
    check_no_years(table, plan)
  }
  if (are_seasons(plan, across, down$parts)) list(down = down, across = across)
}

# Years that could not be read must not pass for sites or for a count.
check_no_years <- function(table, plan) {
  for (column in setdiff(which(is_named_as(table$columns, "year")), plan$site)) {
    years <- match(part_numbers(table$columns[[column]], "year"), written_years)
    advise_on_times(table, check_dated(years, names(table$columns)[column], table$rows))
  }
}

# Headings such as 1, 2, 3 or S1, S2 name sites, unless the rest of the table leaves them no other
# meaning. So do months that are named in `value`, unless the header has a whole year of them.
are_seasons <- function(plan, across, down) {
  last <- max(across$parts$count, 0)
  part <- counted_across(across, down)
  parts <- name_counts(across, down)$parts
  if (length(across$columns) == 1 || !adds_to(parts, down)) {
    return(FALSE)
  }
  is_asked <- any(across$columns %in% plan$time) || length(plan$site) > 0 && length(down) == 0
  rows_repeat <- anyDuplicated(list2DF(as.list(down))) > 0
  is_short <- isTRUE(length(across$columns) < part_limits[names(parts)[1]])
  are_named <- all(is_short, !is.null(plan$value), length(plan$site) == 0, is_whole_time(down))
  if (any(!across$is_doubtful && !are_named, is_asked, rows_repeat && last %in% c(0, 12, 28:31))) {
    return(TRUE)
  }
  if (all(is_whole_time(down), last %in% c(12, 31), is.null(plan$value))) {
    warn(
      "The columns 1 to ", last, " were read as sites. If they are ", part, "s, name them in ",
      "`time` too. If they are sites, naming them in `value` stops this warning."
    )
  }
  FALSE
}

adds_to <- function(parts, known) {
  if (is.null(known$time)) {
    given <- c(names(known), if (!is.null(known$month)) c("quarter", "half"))
    return(!any(names(parts) %in% given))
  }
  gives_months(known) && any(c("day", "dekad") %in% names(parts))
}

# The header gives the years. The rows may give their months, or whole times of their own.
choose_axis <- function(table, plan, across, time) {
  # The corner may say Time and head the periods, and codes may look like dates.
  corner <- table$columns[[1]]
  if (!any(is_period(utils::head(corner)))) {
    time <- setdiff(time, 1)
  }
  must_read <- length(time) > 0 || length(plan$site) == 0 && looks_like_dates(corner, FALSE)
  read_down <- function() row_periods(table, plan, time, across$columns)
  down <- if (must_read) read_down() else tryCatch(read_down(), spacelag_error = function(e) NULL)
  if (!is_whole_time(down$parts)) {
    return(list(down = down, across = across))
  }
  runs_down <- length(time) > 0 || times_run_down(table, plan, down, across)
  if (runs_down) list(down = down) else list(across = across)
}

# Both the rows and the header give whole times, so one of them holds codes or notes.
times_run_down <- function(table, plan, down, across) {
  times <- times_from_parts(down$parts)
  if (length(unique(times)) == 1 || length(plan$site) > 0 || any(across$columns %in% plan$time)) {
    return(FALSE)
  }
  headings <- names(table$columns)
  labels <- setdiff(which(is_label(table) & is.null(plan$site)), down$from)
  naming <- Filter(function(column) !anyDuplicated(table$columns[[column]]), labels)
  is_headed <- is.object(down$parts$time) || heads_times(headings[down$from[1]])
  if (is_headed && length(naming) == 0) {
    return(TRUE)
  }
  if (is_evenly_spaced(times)) {
    advice <- paste0("give `time = \"", headings[down$from[1]], "\"`")
    abort_two_readings(headings[across$columns], headings[c(naming, down$from)[1]], advice)
  }
  FALSE
}

abort_two_readings <- function(columns, site, advice) {
  abort(
    "This table can be read in two ways. If the columns ", quoted(columns, 3), " are times, with ",
    "a site in each row, give `site = \"", site, "\"`. If they are sites, with a time in each ",
    "row, ", advice, "."
  )
}

# Nothing gives a whole time. Rows are then consecutive times, unless they are counted or named, or
# `site` says that they are sites, or the file's name gives their time.
settle_undated <- function(table, plan, down, file) {
  has_parts <- length(down$from) > 0
  is_dated <- if (has_parts) has_file_time(table, file) else is_one_time(table, plan, file)
  if (is_dated) {
    return(list(down = down))
  }
  open <- setdiff(seq_along(table$columns), c(plan$site, plan$scratch))
  among <- plan$time %||% setdiff(open, plan$value)
  counted <- times_from_numbers(table$columns[among], length(plan$time) == 1)
  if (!is.null(counted)) {
    return(list(down = list(parts = counted$parts, from = among[counted$from])))
  }
  numbers <- setdiff(open[!is_label(table)[open]], down$from)
  if (has_row_per_site(table, plan)) {
    return(list(across = list(columns = plan$value %||% numbered_periods(table, plan, numbers))))
  }
  if (!identical(plan$time, integer())) undated_rows(table, plan, down, numbers)
}

# One of several files, whose name gives the time of all its rows.
is_one_time <- function(table, plan, file) {
  may_be_sites <- any(is_label(table), is_site_heading(names(table$columns))) && is.null(plan$site)
  has_sites <- any(may_be_sites, length(plan$site) > 0, length(table$rows) == 1)
  !file$is_alone && file$times[file$place] != "" && has_sites
}

# Beside a row for each site, columns such as Round 1 or pop_2019 are the times.
numbered_periods <- function(table, plan, numbers) {
  headings <- names(table$columns)
  is_aside <- heads_coordinate(headings) | starts_with_word(headings, total_words, ending = "")
  columns <- setdiff(numbers, c(which(is_aside), find_counters(table$columns, plan$site)))
  years <- lapply(headings[columns], only_year)
  is_dated <- lengths(years) > 0
  if (sum(is_dated) > 1 && !anyDuplicated(unlist(years))) columns[is_dated] else columns
}

undated_rows <- function(table, plan, down, numbers) {
  labels <- setdiff(which(is_label(table) & is.null(plan$site)), c(down$from, plan$scratch))
  stacked <- union(plan$site, Filter(function(j) is_stacked(table$columns[[j]]), labels))
  has_seasons <- any(c("month", "quarter") %in% names(down$parts)) && length(down$parts) == 1
  if (has_seasons && (length(stacked) > 0 || !anyDuplicated(down$parts[[1]]))) {
    return(list(down = down))
  }
  if (length(stacked) > 0) {
    abort(
      "The column ", quoted(names(table$columns)[stacked]), " repeats its entries, but no times ",
      "were found. Name their column in `time`. If there is none, give `time = FALSE`, and `site` ",
      "if this column holds the sites."
    )
  }
  if (length(down$from) == 0 && is.null(plan$value)) {
    check_rows_are_times(table$columns, labels[1], numbers)
  }
  warn_of_stacked_codes(table, plan, down)
  list(down = list(unused = down$from))
}

# Numbers that lead the rows and repeat may be the codes of sites.
warn_of_stacked_codes <- function(table, plan, down) {
  if (!is.null(plan$value) && !1 %in% c(plan$value, down$from) && is_stacked(table$columns[[1]])) {
    warn(
      "No times were found, so the rows are taken as consecutive, though the column \"",
      names(table$columns)[1], "\" repeats its entries. Give `time`, or `time = FALSE`."
    )
  }
}

# A series has at least this many times, so a column of sites repeats each entry as often.
fewest_times <- 3

is_stacked <- function(x) {
  distinct <- length(unique(x))
  distinct > 1 && distinct <= length(x) / fewest_times && !any(x %in% c("", NA))
}

# Rows that are led by names may be sites.
check_rows_are_times <- function(columns, label, numbers) {
  if (is.na(label) || length(numbers) < 2 || label > numbers[1]) {
    return()
  }
  if (anyDuplicated(columns[[label]]) || all(grepl("[0-9]", columns[[label]]))) {
    return()
  }
  headings <- names(columns)
  if (all(grepl("[0-9]", headings[numbers]))) {
    abort_two_readings(headings[numbers], headings[label], "name them in `value`")
  }
  warn(
    "No times were found, so each row is taken as a time and each column as a site. If the rows ",
    "are sites, give `site = \"", headings[label], "\"`."
  )
}

# A column of numbers beside the periods, whose heading is nearly one, must not be passed over.
check_no_slips <- function(table, plan, across) {
  if (is.null(across$parts) || !is.null(plan$value) || sum(across$columns %in% plan$time) > 1) {
    return()
  }
  headings <- names(table$columns)
  taken <- c(across$columns, plan$site, plan$scratch)
  beside <- setdiff(c(across$columns - 1, across$columns + 1), taken)
  beside <- intersect(beside, which(!is_label(table) & count_numbers(table) > 0))
  is_total <- starts_with_word(headings[beside], c(total_words, yearly_words))
  beside <- beside[!is_total & !is_period(headings[beside])]
  keys <- name_key(headings[beside])
  is_span <- grepl("^X?[0-9]{4}[^0-9]+[0-9]{4}$", headings[beside])
  is_like_year <- nchar(gsub("[^0-9]", "", keys)) > nchar(keys) / 2 & !is_span
  months <- label_parts(substr(keys, 1, 3), "dmy")$month %||% NA
  is_like_month <- !is.null(across$parts$month) & !months %in% c(NA, across$parts$month)
  slips <- beside[is_like_year | is_like_month]
  if (length(slips) > 0) {
    abort(
      "The heading ", quoted(headings[slips]), " of column ",
      listing(column_letters(table$cols[slips])), " is not a time like those beside it. Correct ",
      "it, or name the columns to read in `time`."
    )
  }
  after <- intersect(beside, across$columns[across$parts$month %in% 11] + 1)
  if (length(after) > 0) {
    warn(
      "The column ", quoted(headings[after]), " stands where December would, and was left out. If ",
      "it is December, name it with the other months in `time`."
    )
  }
}
