# A calendar says how the rows of a panel are spaced, so that gaps can be found and forecasts
# dated. It counts in a `unit` from an `origin`, by a `step`.

plain_calendar <- function(origin = 1, step = 1, period = NULL) {
  list(unit = "number", origin = origin, step = step, period = period)
}

# NULL when the sorted, distinct times follow no regular step.
find_calendar <- function(times) {
  calendar <- calendar_unit(times)
  counts <- count_units(times, calendar)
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
  per_year <- units_per_year(times, calendar) / step
  period <- if (per_year >= 2 && abs(per_year - round(per_year)) < 1e-6) round(per_year)
  c(calendar, list(origin = counts[1], step = step, period = period, rows = rows, like = times[1]))
}

is_evenly_spaced <- function(times) {
  length(times) > 0 && !anyNA(times) && !is.null(find_calendar(sort(unique(times))))
}

# Zero when a year is no whole number of them.
units_per_year <- function(times, calendar) {
  switch(
    calendar$unit,
    month = 12,
    part = 12 * length(calendar$days),
    number = as.numeric(is_zoo_time(times) || all(times > 1800 & times < 2200)),
    0
  )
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
    at_month_end <- all(days_of_month(parts) == 31)
    return(list(unit = "month", day = if (at_month_end) 31 else which.max(tabulate(parts$mday))))
  }
  days <- sort(unique(days_of_month(parts)))
  if (divides_months(days, clock_dates(parts))) {
    return(list(unit = "part", days = days))
  }
  skips_weekends <- length(times) >= 10 && setequal(parts$wday, 1:5)
  list(unit = if (skips_weekends) "weekday" else "day")
}

# Halves, thirds or sixths of a month fall on the same days of each, and so are uneven in days.
divides_months <- function(days, dates) {
  is_uneven <- length(unique(diff(as.numeric(dates)))) > 1
  length(days) %in% c(2, 3, 6) && all(abs(diff(days) * length(days) - 30) <= 7) && is_uneven
}

# The last day of any month counts as 31.
days_of_month <- function(parts) {
  is_last <- is.na(make_date(parts$year + 1900, parts$mon + 1, parts$mday + 1))
  ifelse(is_last, 31, parts$mday)
}

# As as.Date() does for a POSIXlt, in a time that does not grow with the years from 1970.
clock_dates <- function(parts) {
  make_date(parts$year + 1900, parts$mon + 1, parts$mday)
}

# Day 4 after 1970-01-01 was a Monday.
count_units <- function(times, calendar) {
  months <- function() 12 * (as.POSIXlt(times)$year + 1900) + as.POSIXlt(times)$mon
  days <- function() as.numeric(clock_dates(as.POSIXlt(times)))
  switch(
    calendar$unit,
    month = months(),
    part = length(calendar$days) * months() + part_of_month(times, calendar$days),
    day = days(),
    weekday = 5 * ((days() - 4) %/% 7) + (days() - 4) %% 7,
    as.numeric(times)
  )
}

# From 0. `days` are either the first or the last days of the parts.
part_of_month <- function(times, days) {
  day <- days_of_month(as.POSIXlt(times))
  if (days[1] == 1) findInterval(day, days) - 1 else findInterval(day - 1, days)
}

# The times of the given rows, in the class that the data had.
calendar_times <- function(calendar, rows) {
  counts <- calendar$origin + calendar$step * (rows - 1)
  if (calendar$unit %in% c("number", "second")) {
    mostattributes(counts) <- attributes(unname(calendar$like))
    return(counts)
  }
  first_of <- function(months) make_date(months %/% 12, months %% 12 + 1)
  on_day <- function(months, day) pmin(first_of(months) + day - 1, first_of(months + 1) - 1)
  parts <- length(calendar$days)
  dates <- switch(
    calendar$unit,
    month = on_day(counts, calendar$day),
    part = on_day(counts %/% parts, calendar$days[counts %% parts + 1]),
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
regularise_times <- function(
  times, name, advice = "drop the time column to take the rows as consecutive"
) {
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
      "). Correct them, or ", advice, "."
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
