# What a table's header says of the time.

# list(parts, columns, rows, is_doubtful): the `parts` of a time that some `rows` of the header give
# to some of the `columns`. NULL when it gives none.
header_periods <- function(table, columns, plan) {
  is_open <- seq_along(table$columns) %in% columns
  across <- list(parts = list(), is_doubtful = TRUE)
  is_title <- rowSums(table$header[, -1, drop = FALSE] != "") == 0
  for (row in which(!is_title)) {
    found <- periods_in(replace(filled_header(table, row), !is_open, ""), plan$date_order)
    new <- setdiff(names(found), names(across$parts))
    if (length(new) > 0) {
      across$parts[new] <- found[new]
      across$rows <- c(across$rows, row)
      across$date_order <- across$date_order %||% attr(found, "date_order")
      across$is_doubtful <- across$is_doubtful && attr(found, "doubtful")
    }
  }
  if (length(across$parts) == 0) {
    return(NULL)
  }
  # Periods of another length are totals, as 2020 is beside 2020 Q4.
  detail <- period_detail(across$parts)
  columns <- which(detail == usual_detail(detail))
  across$parts <- known_parts(lapply(across$parts, `[`, columns))
  # A single year may be centred above its months.
  years <- setdiff(across$parts$year, NA)
  if (length(years) == 1) {
    across$parts$year[] <- years
  }
  if (length(columns) > 0) c(across, list(columns = columns))
}

# Merged cells are filled along. A row with only its first cell is a title.
filled_header <- function(table, row) {
  labels <- table$header[row, ]
  is_blank <- labels == ""
  is_merged <- any(table$header[-seq_len(row), is_blank] != "")
  if (is_merged && !all(is_blank[-1])) c("", labels[!is_blank])[cumsum(!is_blank) + 1] else labels
}

# NULL unless the labels, from the first period on, are mostly periods or totals.
periods_in <- function(labels, date_order) {
  labels <- spell_numbers(labels)
  if (!any(is_period(labels))) {
    return(NULL)
  }
  is_sure <- is_period(labels, doubtful = FALSE)
  is_doubtful <- is_period(labels) & !is_sure
  if (sum(is_doubtful) < sum(is_sure) || length(unique(labels[is_doubtful])) == 1) {
    labels[is_doubtful] <- "?"
  }
  found <- is_period(labels)
  is_total <- starts_with_word(labels, c(total_words, yearly_words))
  is_other <- cumsum(found) > 0 & !found & !is_total & labels != ""
  if (sum(found) <= sum(is_other)) {
    return(NULL)
  }
  parts <- label_parts(labels, date_order)
  if (!is.null(parts$year)) {
    check_has_years(labels[found], parts$month[found], date_order)
    parts$year[found] <- fill_down(parts$year)[found]
  }
  structure(parts, doubtful = all(attr(parts, "doubtful")[found]))
}

# Excel's count of days was 30000 in 1982, and stations have codes below that.
station_codes <- 10000:29999

# Numbers such as 200801 are written out as dates if they run evenly. Others that are no year and no
# part of one are codes. R puts an X before a heading that is a number.
spell_numbers <- function(labels) {
  numbers <- suppressWarnings(as.numeric(sub("^X", "", labels)))
  is_number <- is.finite(numbers)
  is_code <- is_number & !numbers %in% c(seq_len(part_limits[["week"]]), possible_years)
  times <- if (sum(is_code) > 1) numbers_as_times(numbers[is_number])
  are_dates <- is.object(times) && !any(numbers %in% station_codes)
  if (are_dates && is_evenly_spaced(times) && !(is.unsorted(times) && is.unsorted(rev(times)))) {
    return(replace(labels, is_number, format(times)))
  }
  replace(labels, is_number, ifelse(is_code, "?", numbers)[is_number])
}

# The same list for the plan's columns `across`, every one of which gets a time.
heading_times <- function(table, plan) {
  columns <- sort(plan$across)
  across <- if (!identical(plan$time, integer())) header_periods(table, columns, plan)
  if (identical(across$columns, columns)) {
    return(across)
  }
  if (isFALSE(across$is_doubtful) && mostly(columns %in% across$columns)) {
    return(continue_periods(table, across, columns))
  }
  years <- unlist(lapply(names(table$columns)[columns], only_year))
  is_dated <- length(unique(years)) == length(columns) && !identical(plan$time, integer())
  parts <- if (is_dated) list(year = years) else list(step = seq_along(columns))
  list(parts = parts, columns = columns)
}

# A misspelt heading takes its place among periods that count on by one.
continue_periods <- function(table, across, columns) {
  known <- match(across$columns, columns)
  unread <- quoted(names(table$columns)[columns[-known]])
  continued <- lapply(across$parts, function(part) {
    step <- unique(diff(part) / diff(known))
    if (isTRUE(step %in% -1:1)) part[1] + step * (seq_along(columns) - known[1])
  })
  if (any(lengths(continued) == 0) || any(is_period(names(table$columns)[columns[-known]]))) {
    abort("The heading ", unread, " is not a time like the others. Leave it out of `time`.")
  }
  inform("The heading ", unread, " is not a time, and was dated by its place among the others.")
  replace(across, c("parts", "columns"), list(continued, columns))
}

# What a header that runs 1, 2, 3 would count, beside the parts that the rows give.
counted_across <- function(across, down) {
  last <- max(across$parts$count, 0, na.rm = TRUE)
  if (!gives_months(c(across$parts, down))) {
    return(counted_part(last))
  }
  if (last == 3) "dekad" else "day"
}

name_counts <- function(across, down) {
  names(across$parts)[names(across$parts) == "count"] <- counted_across(across, down)
  across
}
