# The time of each number, from the labels of its row, the headings of its column, or its file.

# The table with `down`, the parts of a time that its rows give, and with `across`, as
# header_periods() gives it, if its header gives any.
read_times <- function(table, plan, file) {
  across <- if (length(plan$across) > 0) heading_times(table, plan)
  found <- plan$found %||% advise_on_times(table, row_times(table, plan, across, file))
  down <- as.list(found$parts)
  columns <- table$columns[plan$down]
  are_instants <- any(vapply(columns, inherits, NA, "POSIXt"))
  table$is_clock <- !are_instants && is.null(down$offset) && is.null(across$parts$offset)
  if (is.null(plan$tz)) {
    warn_of_named_zones(columns, down)
  } else if (are_instants) {
    down$offset <- numeric(length(table$rows))
  }
  is_whole <- is.null(across) && is_whole_time(down)
  table$down <- if (is_whole) list(time = zoned_times(down, plan$tz)) else down
  table$date_order <- found$date_order %||% across$date_order
  table$across <- if (!is.null(across)) name_counts(across, down)
  check_headings(table, across)
  table
}

# The header's parts of a time must fit with those of the rows.
check_headings <- function(table, across) {
  is_counted <- !is.null(across$parts$step) || !is.null(across) && is.numeric(table$down$time)
  if (is_counted && length(table$down) > 0) {
    abort(
      "The rows and the headings do not make up one time. Name either the rows' column or the ",
      "headings in `time`."
    )
  }
  lacking <- across$columns[is.na(across$parts$year)]
  if (length(lacking) > 0) {
    abort(
      "There is no year above ", quoted(names(table$columns)[lacking]), " in column ",
      listing(column_letters(table$cols[lacking])), ". Write each year above its first period, ",
      "or name the other columns in `value`."
    )
  }
}

# The code that reads times also serves the fitters, and so knows none of the reader's arguments.
advise_on_times <- function(table, code) {
  withCallingHandlers(code, spacelag_error = function(error) {
    if (!grepl("`date_order", conditionMessage(error), fixed = TRUE)) {
      abort(
        conditionMessage(error), " Or leave rows out with ", table$cutter, ", name the columns of ",
        "times in `time`, or give `time = FALSE` to take the rows as consecutive.",
        if (table$cutter == "`range`") " Rows that describe the sites belong in `header`."
      )
    }
  })
}

# list(parts, date_order), as find_time_parts() gives it.
row_times <- function(table, plan, across, file) {
  columns <- headed_by_place(table$columns[plan$down], across)
  if (length(columns) == 0) {
    return(NULL)
  }
  found <- find_time_parts(columns, plan$date_order, seq_along(columns), table$rows)
  # With no year to be found, a column of numbers counts the times.
  is_count <- is.null(across) && !is_whole_time(found$parts) && !has_file_time(table, file)
  (if (is_count && length(columns) == 1) times_from_numbers(columns, TRUE)) %||% found
}

# Years beside a header of seasons, and hours after a date, need no heading to say so.
headed_by_place <- function(columns, across) {
  is_unheaded <- !heads_times(names(columns))
  has_seasons <- !is.null(across) && !is_whole_time(across$parts)
  if (has_seasons && isTRUE(is_unheaded[1]) && are_years(columns[[1]])) {
    names(columns)[1] <- "year"
  }
  is_date <- function(x) inherits(x, "Date") || looks_like_dates(x, FALSE)
  if (length(columns) == 2 && is_unheaded[2] && is_date(columns[[1]])) {
    names(columns)[2] <- "hour"
  }
  columns
}

are_years <- function(x) {
  !mostly(!whole_numbers(x) %in% likely_years)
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

# One of several files may be a stretch of time, which its name or its title gives.
has_file_time <- function(table, file) {
  !file$is_alone && (file$times[file$place] != "" || !is.null(only_year(table$titles)))
}

# What the file's name says of the time, or else the one year in its titles. `file` has the `times`
# in all the files' names, which together may show the order of day and month; this one's `place`
# among them; and whether it `is_alone`.
file_parts <- function(table, plan, file) {
  if (file$times[file$place] == "") {
    return(Filter(length, list(year = only_year(table$titles))))
  }
  known_parts(lapply(label_parts(space_digits(file$times), plan$date_order), `[`, file$place))
}

# list(times, index): the distinct times, and which of them each number of the `columns` has. With
# no whole time, `times` is NULL and `index` counts the rows or the columns.
cell_times <- function(table, plan, columns, file) {
  rows <- length(table$rows)
  down <- table$down
  across <- lapply(table$across$parts, `[`, match(columns, table$across$columns))
  if (length(across) > 0 && !is.null(down$time)) {
    down <- split_dates(down$time)
  }
  # Only the rows and columns that differ in their time are worked through.
  height <- max(1, lengths(down))
  width <- max(1, lengths(across))
  parts <- c(if (width > 1) lapply(down, rep, width) else down, lapply(across, rep, each = height))
  given <- if (takes_file_time(table, parts, file)) file_parts(table, plan, file)
  parts <- c(parts, lapply(given[setdiff(names(given), names(parts))], rep, height * width))
  times <- NULL
  if (is_whole_time(parts)) {
    warn_of_new_year(if (width > 1) across else parts)
    all_times <- parts$time %||% zoned_times(parts, plan$tz)
    times <- distinct_values(all_times)
    times <- times[!is.na(times)]
    index <- match(unclass(all_times), unclass(times))
  } else if (length(parts) == 0) {
    height <- rows
    index <- occurrences(table$sites %||% integer(rows))
  } else {
    index <- undated_places(parts)
  }
  list(times = times, index = spread_over(index, rows / height, rows * length(columns)))
}

# As rep(x, each, length.out), in a fraction of its time.
spread_over <- function(x, each, size) {
  x <- if (each > 1) rep.int(x, rep.int(each, length(x))) else x
  if (length(x) < size) rep.int(x, size / length(x)) else x
}

takes_file_time <- function(table, parts, file) {
  if (length(parts) > 0) {
    lacks_year <- !is_whole_time(parts) && is.null(parts$step)
    return(lacks_year && (!is.null(table$across) || !file$is_alone))
  }
  is_one_time <- length(table$rows) == 1 || !is.null(table$sites) && !anyDuplicated(table$sites)
  is_one_time && !file$is_alone && file$times[file$place] != ""
}

# 1 where an entry first occurs, 2 where it does so again, and so on.
occurrences <- function(x) {
  codes <- match(x, x)
  replace(codes, order(codes), sequence(tabulate(codes)))
}

undated_places <- function(parts) {
  if (length(parts) != 1) {
    abort(
      "The table's times have no year. Add a column of years, write the year in a title above the ",
      "header, or give `time = FALSE` and `value` to do without dates."
    )
  }
  seasons <- setdiff(parts[[1]], NA)
  ordered <- Find(crosses_new_year, list(seasons, rev(seasons))) %||% sort(seasons)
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
