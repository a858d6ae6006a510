# The one place that decides which time is which.

# A time this close to a row of the calendar, in rows, is that row. Decimal years are rounded.
row_tolerance <- 0.01

# Where `times` stand on a calendar, in rows from its first, whichever of the time classes they
# have.
calendar_places <- function(times, calendar) {
  is_date <- inherits(times, c("Date", "POSIXt"))
  counts <- if (calendar$unit == "number") {
    if (is_date) count_units(times, list(unit = "month")) / 12 else as.numeric(times)
  } else if (!is_date) {
    as.numeric(times) * if (calendar$unit == "month") 12 else NA
  } else {
    is_weekend <- calendar$unit == "weekday" & as.POSIXlt(times)$wday %in% c(0, 6)
    if (calendar$unit == "second") times <- as.POSIXct(times)
    replace(count_units(times, calendar), is_weekend, NA)
  }
  (counts - calendar$origin) / calendar$step + 1
}

# The rows of the calendar that `times` are, with NA for a time that is none.
calendar_rows <- function(times, calendar) {
  places <- calendar_places(times, calendar)
  replace(round(places), which(abs(places - round(places)) > row_tolerance), NA)
}

# Which of `times` each of the calendar's `rows` is. Those that are `needed` must be there.
pair_times <- function(rows, times, calendar, name, needed = TRUE) {
  label <- function(rows) listing(time_labels(calendar_times(calendar, rows), calendar), 3)
  periods <- floor(calendar_places(times, calendar) + row_tolerance)
  crowded <- intersect(periods[duplicated(periods)], rows)
  if (length(crowded) > 0) {
    abort(
      "`", name, "` has several rows in one period of the data, at ", label(crowded),
      ". Aggregate it first, such as by its mean or its sum, so that it has each time once."
    )
  }
  found <- match(rows, calendar_rows(times, calendar))
  if (anyNA(found[needed])) {
    abort(
      "`", name, "` must have each time once, from ", label(rows[1]), " on. It lacks ",
      label(rows[is.na(found) & needed]), "."
    )
  }
  found
}
