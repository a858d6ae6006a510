# Where a table's times come from: its rows' labels, its columns' headers, or its file's name.

# list(down, across). Each has the `parts` that it gives. `down` came `from` some columns, and
# `across` heads some `columns` in some `rows` of the header; it is NULL when it gives nothing.
find_axes <- function(table, choice) {
  across <- header_periods(table, choice)
  time <- setdiff(choice$time, across$columns)
  candidates <- setdiff(seq_along(table$columns), c(choice$site, choice$value))
  read_down <- function(among) {
    found <- if (length(among) > 0) {
      chosen <- if (length(time) > 0) match(time, among)
      find_time_parts(table$columns[among], choice$date_order, chosen, table$rows)
    }
    list(parts = found$parts, from = among[found$from], unused = among[found$unused])
  }
  if (is.null(across) || length(time) > 0 && is.null(choice$site) && !is.null(choice$value)) {
    return(list(down = read_down(union(candidates, time))))
  }
  # Beside a header of whole times, the corner may say Time, and codes may look like dates.
  labels <- union(setdiff(candidates, across$columns), time)
  down <- if (is_whole_time(across$parts) && length(time) == 0) {
    tryCatch(read_down(labels), spacelag_error = function(condition) read_down(NULL))
  } else {
    read_down(labels)
  }
  across <- settle_counts(across, down, choice)
  if (is_whole_time(across$parts) && is_whole_time(down$parts)) {
    runs_down <- length(time) > 0 || times_run_down(table, down, across, choice)
    return(if (runs_down) list(down = down) else list(across = across))
  }
  list(down = down, across = across)
}

# What the header says of the time, and of which columns. Merged cells are filled along.
header_periods <- function(table, choice) {
  can_hold <- !table$is_label & !seq_along(table$is_label) %in% choice$site
  parts <- list()
  rows <- doubtful <- NULL
  for (row in seq_len(nrow(table$header))) {
    labels <- filled_header(table, row)
    found <- periods_in(replace(labels, !can_hold, ""), choice$date_order)
    new <- setdiff(names(found), names(parts))
    if (length(new) > 0) {
      parts[new] <- found[new]
      rows <- c(rows, row)
      doubtful <- c(doubtful, attr(found, "doubtful"))
    }
  }
  if (length(parts) == 0) {
    return(NULL)
  }
  # A column that lacks the finest part is a total, as 2020 is beside 2020 Q4.
  finest <- intersect(
    c("count", "dekad", "week", "month", "quarter", "half", "year"), names(parts)
  )[1]
  columns <- if (!is.na(finest)) which(!is.na(parts[[finest]]) & !is.na(parts$year %||% 0))
  if (length(columns) > 0) {
    list(
      parts = lapply(parts, `[`, columns), columns = columns, rows = rows, doubtful = all(doubtful)
    )
  }
}

filled_header <- function(table, row) {
  labels <- table$header[row, ]
  is_merged <- row < nrow(table$header) && any(table$header[row + 1, ] != "" & labels == "")
  if (is_merged) c("", labels[labels != ""])[cumsum(labels != "") + 1] else labels
}

# NULL unless the labels, from the first period on, are mostly periods or totals.
periods_in <- function(labels, date_order) {
  numbers <- suppressWarnings(as.numeric(labels))
  is_number <- !is.na(numbers)
  coded <- if (sum(is_number) > 1) numbers_as_times(numbers[is_number])
  if (is.object(coded) && any(numbers > 2200 | numbers %% 1 > 0, na.rm = TRUE)) {
    is_even <- !is.null(find_calendar(sort(unique(coded)))) && !any(numbers %in% 10000:29999)
    labels[is_number] <- if (is_even && !is.unsorted(coded)) format(coded) else ""
  }
  labels[is_number & looks_numeric(labels) & !numbers %in% c(1:53, 1800:2200)] <- "?"
  is_period <- rowSums(!is.na(core_table_times(as_utf8(labels), "dmy")$parts)) > 0
  is_other <- cumsum(is_period) > 0 & !is_period & labels != "" &
    !grepl(total_words, tolower(labels), perl = TRUE)
  if (sum(is_period) <= sum(is_other)) {
    return(NULL)
  }
  parts <- label_parts(labels, date_order)
  if (!is.null(parts$year) && length(parts) > 1) {
    parts$year[is_period] <- fill_down(parts$year)[is_period]
  }
  structure(parts, doubtful = all(attr(parts, "doubtful")[is_period]))
}

# Headers such as 1, 2, 3 or S1, S2 name sites, unless the rest of the table leaves them no other
# meaning. NULL then, and also when the rows give that part of the time themselves.
settle_counts <- function(across, down, choice) {
  time <- down$parts$time
  known <- setdiff(c(names(across$parts), names(down$parts)), "count")
  is_monthly <- "month" %in% known || inherits(time, "Date") && all(as.POSIXlt(time)$mday == 1)
  count <- across$parts$count
  if (!is.null(count)) {
    part <- if (!is_monthly) {
      counted_part(max(count))
    } else if (max(count) == 3) {
      "dekad"
    } else {
      "day"
    }
    names(across$parts)[names(across$parts) == "count"] <- part
  }
  if (is_whole_time(across$parts)) {
    return(across)
  }
  is_new <- !any(names(across$parts) %in% names(down$parts)) &&
    (is.null(down$parts$time) || is_monthly && any(c("day", "dekad") %in% names(across$parts)))
  is_asked <- any(across$columns %in% choice$time) ||
    (!is.null(choice$site) && length(across$columns) > 1)
  rows_repeat <- length(down$parts) > 0 && anyDuplicated(list2DF(down$parts)) > 0
  if (
    is_new &&
      length(across$columns) > 1 &&
      (!across$doubtful || is_asked || rows_repeat && max(count, 0) %in% c(0, 12, 28:31))
  ) {
    return(across)
  }
  if (
    is_new && is_whole_time(down$parts) && max(count, 0) %in% c(12, 31) && is.null(choice$value)
  ) {
    warn(
      "The columns 1 to ", max(count), " were read as sites. If they are ", part, "s, name them ",
      "in `time` too. If they are sites, naming them in `value` stops this warning."
    )
  }
  NULL
}

# Both the rows and the header give whole times, so one of them holds codes or notes.
times_run_down <- function(table, down, across, choice) {
  times <- times_from_parts(down$parts)
  is_series <- !anyNA(times) &&
    length(unique(times)) > 1 &&
    !is.null(find_calendar(sort(unique(times))))
  if (!is_series || !is.null(choice$site) || any(across$columns %in% choice$time)) {
    return(FALSE)
  }
  labels <- setdiff(which(table$is_label), down$from)
  names_sites <- vapply(table$columns[labels], function(x) !anyDuplicated(x), NA)
  is_headed <- is.object(down$parts$time) ||
    !is.na(column_roles(names(table$columns)[down$from[1]]))
  if (is_headed && !any(names_sites)) {
    return(TRUE)
  }
  abort_two_readings(
    names(table$columns), c(labels[names_sites], down$from)[1], down$from, across$columns
  )
}

abort_two_readings <- function(headings, site, time, columns) {
  abort(
    "This table can be read in two ways. If the columns ",
    quoted(headings[columns], 3),
    " are times, with a site in each row, give `site = \"",
    headings[site],
    "\"`. If they are ",
    "sites, with a time in each row, ",
    if (length(time) > 0) {
      paste0("give `time = \"", headings[time[1]], "\"`.")
    } else {
      "name them in `value`."
    }
  )
}

# The one year that the file's name has, or else the one in its titles.
context_year <- function(name, titles) {
  years <- lapply(list(name, titles), function(text) {
    found <- regmatches(text, gregexpr("(?<![0-9])(19|20)[0-9]{2}(?![0-9])", text, perl = TRUE))
    unique(as.numeric(unlist(found)))
  })
  c(Filter(function(found) length(found) == 1, years), list(NULL))[[1]]
}

# What a file's name, such as "rain_2020-03" or "Maret 2020", says of the time.
name_parts <- function(name) {
  words <- strsplit(name, "[^[:alnum:]]+|(?<=[[:alpha:]]{3})(?=[0-9])", perl = TRUE)[[1]]
  endings <- vapply(
    seq_along(words), function(first) paste(words[first:length(words)], collapse = " "), ""
  )
  endings <- sub("^([12][0-9]{3})([01][0-9])([0-3][0-9])?$", "\\1 \\2 \\3", endings)
  dated <- endings[!is.na(core_table_times(endings, "dmy")$parts[, 1]) & grepl("[0-9]{4}", endings)]
  if (length(dated) > 0) c(label_parts(dated[1]))
}

# list(times, index): the distinct times, and which of them each cell of the block has. With no
# whole time, `times` is NULL and the rows or the columns count as consecutive.
cell_times <- function(axes, table, columns, context) {
  rows <- length(table$rows)
  down <- axes$down$parts
  across <- lapply(axes$across$parts, `[`, match(columns, axes$across$columns))
  if (length(across) > 0 && !is.null(down$time)) {
    down <- list(year = as.POSIXlt(down$time)$year + 1900, month = as.POSIXlt(down$time)$mon + 1)
  }
  shape <- c(if (length(down) > 0) rows else 1, if (length(across) > 0) length(columns) else 1)
  parts <- c(
    if (shape[2] > 1) lapply(down, rep, shape[2]) else down, lapply(across, rep, each = shape[1])
  )
  if (!is_whole_time(parts)) {
    parts <- c(parts, context[setdiff(names(context), names(parts))])
  }
  if (!is_whole_time(parts)) {
    runs_across <- !is.null(axes$across) && length(down) == 0
    return(list(
      index = if (runs_across) {
        rep(seq_along(columns), each = rows)
      } else {
        rep(seq_len(rows), length(columns))
      }
    ))
  }
  times <- times_from_parts(lapply(parts, function(part) {
    if (length(part) == 1) rep(part, prod(shape)) else part
  }))
  distinct <- unique(times)
  distinct <- distinct[!is.na(distinct)]
  index <- match(unclass(times), unclass(distinct))
  each <- rows / shape[1]
  list(times = distinct, index = rep(index, each = each, length.out = rows * length(columns)))
}

# Nothing gives a whole time. Rows are then consecutive times, unless `site` says that they are
# sites, or the file's name gives their time.
settle_undated <- function(table, axes, choice, file) {
  is_part <- length(axes$down$from) > 0
  if (
    !file$is_alone &&
      !is.null(name_parts(file$name) %||% context_year(file$name, if (is_part) table$titles))
  ) {
    return(axes)
  }
  among <- setdiff(seq_along(table$columns), c(choice$site, choice$value))
  counted <- if (length(among) > 0) {
    times_from_numbers(table$columns[choice$time %||% among], length(choice$time) == 1)
  }
  if (!is.null(counted)) {
    return(list(down = list(parts = counted$parts, from = (choice$time %||% among)[counted$from])))
  }
  headings <- names(table$columns)
  numbers <- setdiff(which(!table$is_label), c(choice$site, axes$down$from))
  if (!is.null(choice$site) && !anyDuplicated(list2DF(table$columns[choice$site]))) {
    return(list(across = list(parts = list(), columns = numbers)))
  }
  labels <- setdiff(which(table$is_label), axes$down$from)
  repeats <- function(x) {
    !anyNA(x) && length(unique(x)) %in% seq_len(length(x) %/% 3)[-1] && all(x != "")
  }
  stacked <- c(choice$site, Filter(function(column) repeats(table$columns[[column]]), labels))
  if (length(stacked) > 0) {
    abort(
      "The column ", quoted(headings[unique(stacked)]), " repeats its entries, but no times were ",
      "found. Name their column in `time`."
    )
  }
  names_rows <- length(labels) > 0 &&
    length(numbers) > 1 &&
    labels[1] < numbers[1] &&
    !is_part &&
    !anyDuplicated(table$columns[[labels[1]]]) &&
    !all(grepl("[0-9]", table$columns[[labels[1]]]))
  if (names_rows && is.null(choice$value) && all(grepl("[0-9]", headings[numbers]))) {
    abort_two_readings(headings, labels[1], NULL, numbers)
  }
  if (names_rows && is.null(choice$value)) {
    warn(
      "No times were found, so each row is taken as a time and each column as a site. If the rows ",
      "are sites, give `site = \"", headings[labels[1]], "\"`."
    )
  }
  list(down = list(unused = axes$down$from))
}
