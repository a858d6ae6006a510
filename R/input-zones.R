# Clock times, their offsets and their zones. A clock time is held as if it were in UTC.

seconds_in_day <- 86400

check_zone <- function(tz) {
  if (!check_text(tz) %in% c("UTC", OlsonNames())) {
    abort_argument("tz", "a time zone that OlsonNames() lists, such as \"Asia/Jakarta\"", tz)
  }
  tz
}

# Each label's seconds ahead of UTC, or NA. NULL when none has an offset.
label_offsets <- function(text, clock) {
  pattern <- "(?i)^.*:\\d\\d(?:[.]\\d+)? ?(?:(?:Z|UTC|GMT)|(?:UTC|GMT)?([-+])(\\d\\d?):?(\\d\\d)?)$"
  found <- which(grepl(pattern, text, perl = TRUE))
  if (length(found) == 0) {
    return(NULL)
  }
  part <- function(template) as.numeric(sub(pattern, template, text[found], perl = TRUE))
  seconds <- part("\\11") * (3600 * part("0\\2") + 60 * part("0\\3"))
  # In 00:00-01:00, 01:00-02:00 the second time ends a span of the same length.
  spans <- unique((-seconds - clock[found]) %% seconds_in_day)
  if (length(spans) > 1 || all(seconds == seconds[1])) replace(NA * clock, found, seconds)
}

# The times that the parts give, shown in `tz`. A time with an offset is that instant. One with none
# is on the clock of `tz`: the earlier instant if the clocks repeat it, and NA if they skip it.
zoned_times <- function(parts, tz = NULL) {
  times <- times_from_parts(parts)
  if (!inherits(times, "POSIXct") || is.null(parts$offset) && is.null(tz)) {
    return(times)
  }
  clock <- as.numeric(times)
  instants <- clock - (parts$offset %||% NA)
  is_open <- is.na(instants) & !is.na(clock)
  if (is.null(tz)) {
    return(if (keeps_its_clock(clock, parts$offset, is_open)) times else times - (clock - instants))
  }
  distinct <- distinct_values(clock[is_open])
  earliest <- do.call(pmin, c(clock_instants(distinct, tz), na.rm = TRUE))
  .POSIXct(replace(instants, is_open, earliest[match(clock[is_open], distinct)]), tz)
}

# A reading at 09:00 each day is evenly spaced only on its own clock, whose zone is not known.
keeps_its_clock <- function(clock, offset, is_open) {
  offsets <- unique(offset[!is.na(offset)])
  if (any(is_open) && any(offsets != 0)) {
    abort("Some times have an offset and others have none. Give the others' zone in `tz`.")
  }
  is_daily <- length(offsets) > 1 && length(unique(clock %% seconds_in_day)) == 1
  if (is_daily) {
    inform("All the times have one time of day, which was kept as written. `tz` gives instants.")
  }
  is_daily || all(offsets == 0)
}

# The instants that clock times are under the zone's offset of the day before, and of the day after.
clock_instants <- function(clock, tz) {
  lapply(c(-1, 1) * seconds_in_day, function(shift) {
    instants <- clock - zone_offsets(clock + shift, tz)
    replace(instants, which(instants + zone_offsets(instants, tz) != clock), NA)
  })
}

zone_offsets <- function(instants, tz) {
  local <- as.POSIXlt(.POSIXct(instants, tz))
  days <- as.numeric(clock_dates(local))
  seconds_in_day * days + 3600 * local$hour + 60 * local$min + local$sec - instants
}

# The last instant at which the clocks show each of the times.
later_instants <- function(times) {
  tz <- attr(times, "tzone")
  clock <- as.numeric(times) + zone_offsets(as.numeric(times), tz)
  .POSIXct(do.call(pmax, c(clock_instants(clock, tz), na.rm = TRUE)), tz)
}

# Letters such as CST stand for different offsets in different countries.
warn_of_named_zones <- function(columns, parts) {
  has_clock <- !is.null(parts$second) || inherits(parts$time, "POSIXct")
  text <- if (has_clock) unlist(lapply(Filter(is.character, columns), distinct_values))
  named <- grep(":[0-9]{2} ?[A-Z]{3,5}$", text, value = TRUE, perl = TRUE)
  zones <- setdiff(sub(".*[0-9 ]", "", named), "GMT")
  if (length(zones) > 1) {
    warn(
      "The times are marked ", quoted(zones), ", but were taken as written. If they are of one ",
      "place, give its zone in `tz`. Otherwise write offsets, such as +07:00."
    )
  }
}
