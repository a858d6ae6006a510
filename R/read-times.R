# Where a table's times come from: its rows' labels, its columns' headers, or its file's name.

# list(down, across). Each has the `parts` that it gives. `down` came `from` some columns, and
# `across` is as header_periods() gives it. Either is NULL when the times do not run that way.
find_axes <- function(table, choice, file) {
  across <- header_periods(table, choice)
  time <- setdiff(choice$time, across$columns)
  axes <- if (!is.null(across) && !is_overruled(table, across, time, choice)) {
    share_times(table, across, time, choice)
  } else if (length(time) > 1 && has_row_per_site(table, choice)) {
    list(across = named_periods(table, time))
  } else {
    list(down = row_periods(table, choice, choice$time))
  }
  if (is.null(axes$across) && !is_whole_time(axes$down$parts)) {
    return(settle_undated(table, axes, choice, file))
  }
  if (!is.null(axes$across)) {
    check_periods(table, axes$across, choice)
  }
  axes
}

# Headings that look like periods are names, if the caller says so or nothing could name the rows.
is_overruled <- function(table, across, time, choice) {
  is_bare <- length(across$columns) == length(table$columns) && length(table$rows) > 1
  if (is.null(choice$value)) {
    return(is_bare && !is_whole_time(across$parts))
  }
  names_sites <- length(time) > 0 && is.null(choice$site)
  is_bare || names_sites || !any(choice$value %in% across$columns)
}

has_row_per_site <- function(table, choice) {
  !is.null(choice$site) && !anyDuplicated(list2DF(table$columns[choice$site]))
}

# What the rows' labels say of the time. `time` are the columns to use, and `taken` ones to pass by.
row_periods <- function(table, choice, time, taken = NULL) {
  among <- union(setdiff(seq_along(table$columns), c(choice$site, choice$value, taken)), time)
  if (length(among) == 0) {
    return(list())
  }
  chosen <- if (length(time) > 0) match(time, among)
  found <- find_time_parts(table$columns[among], choice$date_order, chosen, table$rows)
  from <- among[found$from]
  list(parts = found$parts, from = from, unused = c(among[found$unused], time_copies(table, from)))
}

# Columns that give the same times again. Tables that stand side by side may give other ones.
time_copies <- function(table, from) {
  headings <- sub("[.][0-9]+$", "", names(table$columns))
  others <- setdiff(which(heads_times(headings)), from)
  is_copy <- table$columns[others] %in% table$columns[from]
  differing <- others[!is_copy & headings[others] %in% headings[from]]
  if (length(differing) > 0) {
    abort(
      "Column ", column_letters(table$cols[differing[1]]), " is headed \"", headings[differing[1]],
      "\" too, but has other times. Read one table at a time, with `range`."
    )
  }
  others[is_copy]
}

# The header has periods, and the rows may have the rest of each time.
share_times <- function(table, across, time, choice) {
  if (is_whole_time(across$parts)) {
    return(choose_axis(table, across, time, choice))
  }
  first <- c(time, 1)[1]
  if (!across$is_doubtful && is_year_column(table, first, choice)) {
    names(table$columns)[first] <- "year"
  }
  down <- row_periods(table, choice, time, across$columns)
  if (!across$is_doubtful && is.null(down$parts$year)) {
    check_no_years(table, choice)
  }
  across <- settle_counts(across, down, choice)
  if (is.null(across)) {
    return(list(down = row_periods(table, choice, choice$time)))
  }
  list(down = down, across = across)
}

# The header gives the years. The rows may give their months, or whole times of their own.
choose_axis <- function(table, across, time, choice) {
  # The corner may say Time and head the periods, and codes may look like dates.
  corner <- table$columns[[1]]
  if (!any(is_period(utils::head(corner)))) {
    time <- setdiff(time, 1)
  }
  must_read <- length(time) > 0 || is.null(choice$site) && looks_like_dates(corner, FALSE)
  read_down <- function() row_periods(table, choice, time, across$columns)
  down <- if (must_read) read_down() else tryCatch(read_down(), spacelag_error = function(e) NULL)
  across <- name_counts(across, down)
  if (!is_whole_time(down$parts)) {
    return(list(down = down, across = across))
  }
  runs_down <- length(time) > 0 || times_run_down(table, down, across, choice)
  if (runs_down) list(down = down) else list(across = across)
}

# Beside a header of months, a column of years needs no heading to say so.
is_year_column <- function(table, column, choice) {
  heading <- names(table$columns)[column]
  is_free <- !column %in% choice$site && !is_site_heading(heading) && !heads_times(heading)
  is_free && mean(whole_numbers(table$columns[[column]]) %in% 1900:2100) >= 0.5
}

# Years that could not be read must not pass for sites or for a count.
check_no_years <- function(table, choice) {
  for (column in setdiff(which(is_named_as(table$columns, "year")), choice$site)) {
    years <- part_numbers(table$columns[[column]], "year")
    check_dated(match(years, 1000:2999), names(table$columns)[column], table$rows)
  }
}

# Both the rows and the header give whole times, so one of them holds codes or notes.
times_run_down <- function(table, down, across, choice) {
  times <- times_from_parts(down$parts)
  if (length(unique(times)) == 1 || !is.null(choice$site) || any(across$columns %in% choice$time)) {
    return(FALSE)
  }
  headings <- names(table$columns)
  labels <- setdiff(which(table$is_label), down$from)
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

# Columns that are known to be times, under headings such as Round 1 or pop_2019.
named_periods <- function(table, columns) {
  years <- lapply(names(table$columns)[columns], only_year)
  is_dated <- lengths(years) > 0
  if (sum(is_dated) > 1 && !anyDuplicated(unlist(years))) {
    return(list(parts = list(year = unlist(years)), columns = columns[is_dated]))
  }
  list(parts = list(step = seq_along(columns)), columns = columns)
}

# Nothing gives a whole time. Rows are then consecutive times, unless they are counted or named, or
# `site` says that they are sites, or the file's name gives their time.
settle_undated <- function(table, axes, choice, file) {
  down <- axes$down
  if (is_dated_by_file(table, down, choice, file)) {
    return(axes)
  }
  among <- choice$time %||% setdiff(seq_along(table$columns), c(choice$site, choice$value))
  counted <- times_from_numbers(table$columns[among], length(choice$time) == 1)
  if (!is.null(counted)) {
    return(list(down = list(parts = counted$parts, from = among[counted$from])))
  }
  numbers <- setdiff(which(!table$is_label), c(choice$site, down$from))
  if (has_row_per_site(table, choice)) {
    headings <- names(table$columns)[numbers]
    is_aside <- starts_with_word(headings, c(coordinate_words, total_words), ending = "")
    periods <- setdiff(numbers[!is_aside], find_counters(table$columns, choice$site))
    return(list(across = named_periods(table, choice$value %||% periods)))
  }
  undated_rows(table, down, numbers, choice)
}

# One of several files may be a stretch of time, if its rows are parts of that or sites.
is_dated_by_file <- function(table, down, choice, file) {
  has_parts <- length(down$from) > 0
  has_sites <- any(table$is_label, is_site_heading(names(table$columns)), !is.null(choice$site))
  has_year <- file$times[file$place] != "" || has_parts && !is.null(only_year(table$titles))
  !file$is_alone && has_year && any(has_parts, has_sites, length(table$rows) == 1)
}

undated_rows <- function(table, down, numbers, choice) {
  labels <- setdiff(which(table$is_label), down$from)
  stacked <- union(choice$site, Filter(function(j) is_stacked(table$columns[[j]]), labels))
  has_seasons <- any(c("month", "quarter") %in% names(down$parts)) && length(down$parts) == 1
  if (has_seasons && (length(stacked) > 0 || !anyDuplicated(down$parts[[1]]))) {
    return(list(down = down))
  }
  if (length(stacked) > 0) {
    abort(
      "The column ", quoted(names(table$columns)[stacked]), " repeats its entries, but no times ",
      "were found. Name their column in `time`, or the columns that are sites in `value`."
    )
  }
  if (length(down$from) == 0 && is.null(choice$value)) {
    check_rows_are_times(table$columns, labels[1], numbers)
  }
  list(down = list(parts = list(step = seq_along(table$rows)), unused = down$from))
}

is_stacked <- function(x) {
  distinct <- length(unique(x))
  distinct > 1 && distinct <= length(x) / 3 && !any(x %in% c("", NA))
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

year_pattern <- "(?<![0-9])(19|20)[0-9]{2}(?![0-9])"

# NULL unless the text has just one year.
only_year <- function(text) {
  years <- unique(unlist(regmatches(text, gregexpr(year_pattern, text, perl = TRUE))))
  if (length(years) == 1) as.numeric(years)
}

# The date that ends a file's name, as in "rain_2020-03", or else its one year, or else "".
time_in_name <- function(name) {
  endings <- substring(name, gregexpr("[[:alpha:]]+|[0-9]+", name)[[1]])
  is_dated <- is_period(space_digits(endings)) & grepl("[0-9]{4}", endings)
  c(endings[is_dated], only_year(name), "")[1]
}

space_digits <- function(text) {
  sub("^([12][0-9]{3})([01][0-9])([0-3][0-9])?$", "\\1 \\2 \\3", text)
}

# What the file's name says of the time, or else the one year in its titles. `file` has the `times`
# in all the files' names, which together may show the `date_order`; this one's `place` among them;
# and whether it `is_alone`.
context_parts <- function(file, titles) {
  if (file$times[file$place] == "") {
    return(Filter(length, list(year = only_year(titles))))
  }
  known_parts(lapply(label_parts(space_digits(file$times), file$date_order), `[`, file$place))
}

# list(times, index): the distinct times, and which of them each cell of the block has. With no
# whole time, `times` is NULL and `index` counts the rows or the columns. `context` gives any
# parts that the table lacks.
cell_times <- function(axes, rows, columns, context) {
  down <- axes$down$parts
  across <- lapply(axes$across$parts, `[`, match(columns, axes$across$columns))
  if (length(across) > 0 && !is.null(down$time)) {
    down <- split_dates(down$time)
  }
  # Only the rows and columns that differ in their time are worked through.
  height <- max(1, lengths(down))
  width <- max(1, lengths(across))
  parts <- c(lapply(down, rep, width), lapply(across, rep, each = height))
  if (!is_whole_time(parts) && is.null(parts$step)) {
    given <- context()
    parts <- c(parts, lapply(given[setdiff(names(given), names(parts))], rep, height * width))
  }
  times <- NULL
  if (is_whole_time(parts)) {
    warn_of_new_year(if (width > 1) across else parts)
    all_times <- times_from_parts(parts)
    times <- distinct_values(all_times)
    times <- times[!is.na(times)]
    index <- match(unclass(all_times), unclass(times))
  } else {
    index <- undated_places(parts)
  }
  list(times = times, index = rep(index, each = rows / height, length.out = rows * length(columns)))
}

undated_places <- function(parts) {
  if (length(parts) != 1) {
    abort(
      "The table's times have no year. Add a column of years, or write the year in a title above ",
      "the header."
    )
  }
  seasons <- setdiff(parts[[1]], NA)
  ordered <- if (crosses_new_year(seasons)) {
    seasons
  } else if (crosses_new_year(rev(seasons))) {
    rev(seasons)
  } else {
    sort(seasons)
  }
  match(parts[[1]], ordered)
}

# As October to March do.
crosses_new_year <- function(seasons) {
  turns <- which(diff(seasons) != 1)
  length(turns) == 1 && seasons[turns + 1] == 1 && seasons[turns] %in% c(4, 12, 28:31, 52, 53)
}

warn_of_new_year <- function(parts) {
  if (length(unique(parts$year)) <= 1 && crosses_new_year(unique(parts$month %||% parts$quarter))) {
    warn(
      "The periods run on into a new year, but were all dated in the same one. If that is wrong, ",
      "write each with its own year."
    )
  }
}
