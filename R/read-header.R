# What a table's header says of the time.

# list(parts, columns, rows, is_doubtful): the `parts` of a time that some `rows` of the header give
# to some `columns`. NULL when it gives none.
header_periods <- function(table, choice) {
  can_hold <- !table$is_label & !seq_along(table$is_label) %in% choice$site
  across <- list(parts = list(), is_doubtful = TRUE)
  is_title <- rowSums(table$header[, -1, drop = FALSE] != "") == 0
  for (row in which(!is_title)) {
    found <- periods_in(replace(filled_header(table, row), !can_hold, ""), choice$date_order)
    new <- setdiff(names(found), names(across$parts))
    if (length(new) > 0) {
      across$parts[new] <- found[new]
      across$rows <- c(across$rows, row)
      across$is_doubtful <- across$is_doubtful && attr(found, "doubtful")
    }
  }
  if (length(across$parts) == 0) {
    return(NULL)
  }
  # Periods of another length are totals, as 2020 is beside 2020 Q4.
  detail <- period_detail(across$parts)
  columns <- which(detail == usual_detail(detail))
  if (sum(columns %in% choice$time) > 1) {
    columns <- intersect(columns, choice$time)
  }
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
    check_has_years(labels[found], parts$month[found])
    parts$year[found] <- fill_down(parts$year)[found]
  }
  structure(parts, doubtful = all(attr(parts, "doubtful")[found]))
}

# Numbers such as 200801 are written out as dates if they run evenly. Others that are no year and no
# part of one are codes. R puts an X before a heading that is a number.
spell_numbers <- function(labels) {
  numbers <- suppressWarnings(as.numeric(sub("^X", "", labels)))
  is_number <- is.finite(numbers)
  is_code <- is_number & !numbers %in% c(1:53, 1800:2200)
  times <- if (sum(is_code) > 1) numbers_as_times(numbers[is_number])
  # Excel's count of days was 30000 in 1982, and stations have codes below that.
  are_dates <- is.object(times) && !any(numbers %in% 10000:29999)
  if (are_dates && is_evenly_spaced(times) && !(is.unsorted(times) && is.unsorted(rev(times)))) {
    return(replace(labels, is_number, format(times)))
  }
  replace(labels, is_number, ifelse(is_code, "?", numbers)[is_number])
}

# Headers such as 1, 2, 3 or S1, S2 name sites, unless the rest of the table leaves them no other
# meaning. NULL then, and also when the rows give that part of the time themselves.
settle_counts <- function(across, down, choice) {
  last <- max(across$parts$count, 0)
  part <- counted_across(across, down)
  across <- name_counts(across, down)
  if (length(across$columns) == 1 || !adds_to(across$parts, down$parts)) {
    return(NULL)
  }
  is_only_time <- !is.null(choice$site) && length(down$parts) == 0
  is_asked <- any(across$columns %in% choice$time, is_only_time)
  rows_repeat <- anyDuplicated(list2DF(as.list(down$parts))) > 0
  if (any(!across$is_doubtful, is_asked, rows_repeat && last %in% c(0, 12, 28:31))) {
    return(across)
  }
  if (all(is_whole_time(down$parts), last %in% c(12, 31), is.null(choice$value))) {
    warn(
      "The columns 1 to ", last, " were read as sites. If they are ", part, "s, name them in ",
      "`time` too. If they are sites, naming them in `value` stops this warning."
    )
  }
  NULL
}

name_counts <- function(across, down) {
  names(across$parts)[names(across$parts) == "count"] <- counted_across(across, down)
  across
}

# What a header that runs 1, 2, 3 would count.
counted_across <- function(across, down) {
  last <- max(across$parts$count, 0)
  if (!gives_months(c(across$parts, down$parts))) {
    return(counted_part(last))
  }
  if (last == 3) "dekad" else "day"
}

adds_to <- function(parts, known) {
  if (is.null(known$time)) {
    given <- c(names(known), if (!is.null(known$month)) c("quarter", "half"))
    return(!any(names(parts) %in% given))
  }
  gives_months(known) && any(c("day", "dekad") %in% names(parts))
}

# A column of numbers beside the periods, whose heading is nearly one, must not be passed over.
check_periods <- function(table, across, choice) {
  headings <- names(table$columns)
  lacking <- across$columns[is.na(across$parts$year)]
  if (length(lacking) > 0) {
    abort(
      "There is no year above ", quoted(headings[lacking]), " in column ",
      listing(column_letters(table$cols[lacking])), ". Write each year above its first period."
    )
  }
  beside <- setdiff(c(across$columns - 1, across$columns + 1), c(across$columns, choice$site))
  beside <- intersect(beside, which(!table$is_label & count_numbers(table) > 0))
  keys <- name_key(headings[beside])
  digits <- nchar(gsub("[^0-9]", "", keys))
  is_span <- grepl("^X?[0-9]{4}[^0-9]+[0-9]{4}$", headings[beside])
  is_like_year <- digits > nchar(keys) / 2 & !is_span
  months <- label_parts(substr(keys, 1, 3), "dmy")$month %||% NA
  is_like_month <- !is.null(across$parts$month) & !months %in% c(NA, across$parts$month)
  is_total <- starts_with_word(headings[beside], c(total_words, yearly_words))
  slips <- beside[(is_like_year | is_like_month) & !is_total & !is_period(headings[beside])]
  if (length(slips) > 0 && is.null(choice$value) && sum(across$columns %in% choice$time) < 2) {
    abort(
      "The heading ", quoted(headings[slips]), " of column ",
      listing(column_letters(table$cols[slips])), " is not a time like those beside it. Correct ",
      "it, or name the columns to read in `time`."
    )
  }
}
