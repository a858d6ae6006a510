# A calendar says how the rows of a panel are spaced, so that gaps can be found and forecasts
# dated. It counts in a `unit` from an `origin`, by a `step`.

plain_calendar <- function(origin = 1, step = 1, period = NULL) {
  list(unit = "number", origin = origin, step = step, period = period)
}

# NULL when the sorted, distinct times follow no regular step.
find_calendar <- function(times) {
  calendar <- calendar_unit(times)
  counts <- count_units(times, calendar$unit)
  steps <- diff(counts)
  step <- if (length(steps) > 0) min(steps) else 1
  multiples <- steps / step
  # When most rows would be made up, the step is a coincidence.
  if (any(abs(multiples - round(multiples)) > 1e-3) || stats::median(c(1, multiples)) > 1.5) {
    return(NULL)
  }
  rows <- cumsum(c(1, round(multiples)))
  if (calendar$unit == "number" && length(rows) > 1) {
    step <- (max(counts) - counts[1]) / (max(rows) - 1)
  }
  per_year <- if (calendar$unit == "month") {
    12 / step
  } else if (is_zoo_time(times)) {
    1 / step
  } else {
    0
  }
  period <- if (per_year >= 2 && abs(per_year - round(per_year)) < 1e-6) round(per_year)
  c(calendar, list(origin = counts[1], step = step, period = period, rows = rows, like = times[1]))
}

is_zoo_time <- function(times) {
  inherits(times, c("yearmon", "yearqtr"))
}

calendar_unit <- function(times) {
  if (!inherits(times, c("Date", "POSIXct"))) {
    return(list(unit = "number"))
  }
  parts <- as.POSIXlt(times)
  if (length(unique(3600 * parts$hour + 60 * parts$min + parts$sec)) > 1) {
    return(list(unit = "second"))
  }
  if (!anyDuplicated(12 * parts$year + parts$mon) && diff(range(parts$mday)) <= 6) {
    at_month_end <- all(as.POSIXlt(as.Date(parts) + 1)$mday == 1)
    return(list(unit = "month", day = if (at_month_end) 31 else which.max(tabulate(parts$mday))))
  }
  skips_weekends <- length(times) >= 10 && setequal(parts$wday, 1:5)
  list(unit = if (skips_weekends) "weekday" else "day")
}

# Day 4 after 1970-01-01 was a Monday.
count_units <- function(times, unit) {
  days <- function() as.numeric(as.Date(as.POSIXlt(times)))
  switch(
    unit,
    month = 12 * (as.POSIXlt(times)$year + 1900) + as.POSIXlt(times)$mon,
    day = days(),
    weekday = 5 * ((days() - 4) %/% 7) + (days() - 4) %% 7,
    as.numeric(times)
  )
}

make_date <- function(year, month = 1, day = 1) {
  as.Date(paste(year, month, day, sep = "-"), format = "%Y-%m-%d")
}

# The times of the given rows, in the class that the data had.
calendar_times <- function(calendar, rows) {
  counts <- calendar$origin + calendar$step * (rows - 1)
  if (calendar$unit %in% c("number", "second")) {
    mostattributes(counts) <- attributes(unname(calendar$like))
    return(counts)
  }
  first_of <- function(months) make_date(months %/% 12, months %% 12 + 1)
  dates <- switch(
    calendar$unit,
    month = pmin(first_of(counts) + calendar$day - 1, first_of(counts + 1) - 1),
    day = .Date(counts),
    weekday = .Date(7 * (counts %/% 5) + counts %% 5 + 4)
  )
  if (inherits(calendar$like, "Date")) {
    return(dates)
  }
  zone <- attr(calendar$like, "tzone")[1] %||% ""
  as.POSIXct(paste(dates, format(calendar$like, "%H:%M:%S")), tz = zone)
}

time_labels <- function(times, calendar) {
  if (is.object(times) || !isTRUE(calendar$period %in% c(4, 12))) {
    return(if (is.object(times)) format(times) else format(times, trim = TRUE))
  }
  counts <- round(times * calendar$period)
  seasons <- if (calendar$period == 12) month.abb else paste0("Q", 1:4)
  paste(seasons[counts %% calendar$period + 1], counts %/% calendar$period)
}

# Sorts the times and spreads them over a regular calendar. `source` gives, for each row of the
# result, the row that it came from, or NA in a gap.
regularise_times <- function(times, name) {
  if (!all(is.finite(times))) {
    abort(name, " has no time in row ", listing(which(!is.finite(times))), ".")
  }
  if (anyDuplicated(times)) {
    abort(
      name, " repeats the time ", listing(format(unique(times[duplicated(times)]))),
      ". Each row must be one time; for a table with a column of sites, see as_panel()."
    )
  }
  sorted <- order(times)
  calendar <- find_calendar(times[sorted])
  if (is.null(calendar) || max(calendar$rows) > 10 * length(times)) {
    abort(
      "The times in ", name, " are not evenly spaced (", listing(format(times[sorted]), 4),
      "). Correct them, or drop the time column to take the rows as consecutive."
    )
  }
  if (is.unsorted(sorted)) {
    inform("The rows of ", name, " were not in time order, and have been sorted.")
  }
  source <- sorted[match(seq_len(max(calendar$rows)), calendar$rows)]
  calendar$rows <- NULL
  times <- times[source]
  if (anyNA(source)) {
    times[is.na(source)] <- calendar_times(calendar, which(is.na(source)))
    warn(
      name, " has a gap at ", listing(format(times[is.na(source)])), ", which is filled with NA."
    )
  }
  list(times = times, source = source, calendar = calendar)
}

# Where each of `times` stands among `available`, whichever of the time classes each has.
match_times <- function(times, available, calendar) {
  key <- function(x) {
    if (!inherits(x, c("Date", "POSIXt"))) {
      return(round(as.numeric(x), 4))
    }
    by_month <- calendar$unit %in% c("month", "number")
    if (by_month) {
      round(count_units(x, "month") / 12, 4)
    } else {
      count_units(x, sub("weekday", "day", calendar$unit))
    }
  }
  match(key(times), key(available))
}
