# Times as people type them. A label gives some parts of a time, such as its year and its quarter,
# and the parts may come from several labels. They travel as a named list of vectors.

# Dates, or date-times in UTC, with NA for what cannot be read. `order` settles 01/02/2008.
parse_dates <- function(text, order = NULL) {
  zoned_times(parse_clocks(text, order)$parts)
}

# list(parts, date_order). The parts are the `time` as it is written, and any `offset`.
parse_clocks <- function(text, order) {
  distinct <- distinct_values(text)
  parts <- label_parts(distinct, order)
  times <- if (is.null(parts$year)) .Date(NA * seq_along(distinct)) else times_from_parts(parts)
  found <- list(time = unswap_mangled(times, distinct, parts), offset = parts$offset)
  found <- lapply(Filter(Negate(is.null), found), `[`, match(text, distinct))
  list(parts = found, date_order = attr(parts, "date_order"))
}

# The parts that any of the labels has. The attribute `doubtful` marks labels such as S1.
label_parts <- function(text, order = NULL) {
  text <- as_utf8(text)
  read <- function(order) {
    found <- core_table_times(text, order)
    parts <- lapply(seq_along(time_parts), function(j) found$parts[, j])
    parts <- complete_parts(known_parts(stats::setNames(parts, time_parts)), text)
    parts$offset <- if (!is.null(parts$second)) label_offsets(text, parts$second)
    order <- if (any(found$is_ordered)) order
    structure(parts, doubtful = found$is_doubtful, ordered = found$is_ordered, date_order = order)
  }
  parts <- read(order %||% "dmy")
  example <- text[attr(parts, "ordered")]
  if (is.null(order) && length(example) > 0) {
    parts <- choose_reading(list(parts, read("mdy"), read("ymd")), example[1])
  }
  parts
}

known_parts <- function(parts) {
  Filter(function(part) !all(is.na(part)), parts)
}

# Whether each label gives any part of a time.
is_period <- function(text, doubtful = TRUE) {
  found <- core_table_times(as_utf8(text), "dmy")
  rowSums(!is.na(found$parts)) > 0 & (doubtful | !found$is_doubtful)
}

complete_parts <- function(parts, text) {
  if (is.null(parts$year)) {
    return(parts)
  }
  parts$year <- full_years(parts$year)
  counted <- which(!is.na(parts$count) & !is.na(parts$year))
  if (length(counted) > 0) {
    part <- counted_after_year(parts$count[counted], parts$year[counted], text[counted])
    if (!is.null(part)) {
      parts[[part]] <- replace(parts[[part]] %||% (NA * parts$year), counted, parts$count[counted])
    }
    parts$count[counted] <- NA
  }
  parts$dated_week <- parts$week
  known_parts(parts)
}

# In 2008-01 the number is a month, unless it runs on like a week, starts again like 2008-IV, or
# ends a year like 2008/09. That last is NULL.
counted_after_year <- function(counts, years, text) {
  is_span <- counts == (years + 1) %% 100
  is_short <- max(counts) %in% c(2, 4) && !any(grepl("(?<![0-9])0[1-4]", text, perl = TRUE))
  if (length(unique(counts[counts > 12 & !is_span])) > 1) {
    "week"
  } else if (length(counts) > 1 && all(is_span)) {
    NULL
  } else if (is_short && any(years != years[1], grepl("IV", text, fixed = TRUE))) {
    counted_part(max(counts))
  } else {
    "month"
  }
}

# Two-digit years end no later than 2068, and a series that crosses that pivot started before it.
full_years <- function(years) {
  short <- which(years < 100)
  years[short] <- years[short] + ifelse(years[short] < 69, 2000, 1900)
  if (all(c(2068, 1969) %in% years[short])) {
    present <- sort(unique(years[short]))
    late <- short[years[short] > present[which.max(diff(present))]]
    years[late] <- years[late] - 100
  }
  years
}

# The reading under which most dates exist wins; failing that, the only one that is evenly spaced.
choose_reading <- function(readings, example) {
  dates <- lapply(readings, times_from_parts)
  valid <- vapply(dates, function(dates) sum(!is.na(dates)), 0)
  best <- which(valid == max(valid) & !duplicated(dates))
  is_regular <- function(reading) {
    distinct <- sort(unique(dates[[reading]]))
    calendar <- if (length(distinct) > 0) find_calendar(distinct)
    !is.null(calendar) && max(calendar$rows) <= 2 * length(distinct)
  }
  chosen <- if (length(best) > 1) Filter(is_regular, best) else best
  if (length(chosen) != 1) {
    abort(
      "Dates such as \"", example, "\" are ambiguous: the day or the month may come first. Give ",
      "`date_order = \"dmy\"` or \"mdy\" to read_panel() or as_panel(), or write them as ",
      "2008-01-31."
    )
  }
  readings[[chosen]]
}

# A spreadsheet in another country makes 01/02/2008 a date the wrong way round, and leaves
# 13/02/2008 as text. The order of the rows gives that away.
unswap_mangled <- function(times, text, parts) {
  converted <- !attr(parts, "ordered")
  if (all(converted) || anyNA(times) || !is.unsorted(times) || any(parts$day[converted] > 12)) {
    return(times)
  }
  swapped <- parts
  swapped$day[converted] <- parts$month[converted]
  swapped$month[converted] <- parts$day[converted]
  swapped <- times_from_parts(swapped)
  if (!identical(is.unsorted(swapped), FALSE)) {
    return(times)
  }
  warn(
    "A spreadsheet has swapped the day and the month of dates such as \"",
    text[swapped != times][1], "\". They were swapped back, which puts the rows in order."
  )
  swapped
}

# The finest parts decide, and a period is dated by its first day. NA where it does not exist.
times_from_parts <- function(parts) {
  if (!is.null(parts$time)) {
    return(parts$time)
  }
  counts_in_year <- is.null(parts$month) || any(parts$week > 5, na.rm = TRUE)
  if (!is.null(parts$week) && is.null(parts$day) && counts_in_year) {
    return(week_times(parts$year, parts$week, is_dated = !is.null(parts$dated_week)))
  }
  dates <- dates_from_parts(parts)
  seconds <- parts$second %||% (3600 * parts$hour)
  if (!any(seconds > 0, na.rm = TRUE)) {
    return(dates)
  }
  .POSIXct(86400 * as.numeric(dates) + replace(seconds, is.na(seconds), 0), tz = "UTC")
}

dates_from_parts <- function(parts) {
  year <- parts$year
  thirds <- if (!is.null(parts$dekad)) parts$dekad - 1
  months <- list(parts$month, thirds %/% 3 + 1, 3 * parts$quarter - 2, 6 * parts$half - 5)
  month <- Find(length, months)
  if (is.null(month)) {
    dates <- make_date(year) + (parts$day %||% 1) - 1
    return(replace(dates, which(dates >= make_date(year + 1)), NA))
  }
  day <- parts$day %||% if (length(thirds) > 0) 10 * (thirds %% 3) + 1 else 1
  make_date(year, month, if (is.null(parts$dekad)) replace(day, is.na(day), 1) else day)
}

# NA for a day that does not exist. Counting from March puts the leap day at the end of the year.
make_date <- function(year, month = 1, day = 1) {
  first_of <- function(month) {
    years <- year - (month < 3)
    days <- 365 * years + years %/% 4 - years %/% 100 + years %/% 400
    days + (153 * (month + 12 * (month < 3) - 3) + 2) %/% 5 - 719468
  }
  days <- first_of(month) + day - 1
  .Date(replace(days, which(month < 1 | month > 12 | day < 1 | days >= first_of(month + 1)), NA))
}

# ISO weeks start on the Monday, and epidemic weeks on the Sunday, of the week that holds 4 January.
# A week 53 shows which these are. Columns of years and weeks with none give 52 equal weeks a year.
week_times <- function(years, weeks, is_dated) {
  long_years <- unique(years[which(weeks == 53)])
  if (length(long_years) == 0 && !is_dated) {
    return(years + (weeks - 1) / 52)
  }
  for (first_day in 1:0) {
    week_one <- function(year) {
      fourth <- make_date(year, 1, 4)
      fourth - (as.numeric(fourth) + 4 - first_day) %% 7
    }
    if (isTRUE(all(week_one(long_years + 1) - week_one(long_years) == 7 * 53))) {
      return(week_one(years) + 7 * (weeks - 1))
    }
  }
  # By any other rule they are simply counted on.
  first <- min(years, na.rm = TRUE)
  weeks_before <- 52 * (years - first) + findInterval(years - 1, sort(long_years))
  week_one(first) + 7 * (weeks_before + weeks - 1)
}
