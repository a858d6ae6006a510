# Times that are spread over columns: a year, and a month or another part of it.

seasons_per_year <- c(month = 12, quarter = 4, half = 2, week = 53)

# A merged cell holds its year in the first row only.
fill_down <- function(x) {
  c(NA, x[!is.na(x)])[cumsum(!is.na(x)) + 1]
}

# Numbers, names of months, and labels such as Q1 or Triwulan II. Footnote marks are ignored.
part_numbers <- function(x) {
  if (!is_text(x)) {
    return(whole_numbers(x))
  }
  text <- sub("[ *)]+$", "", tolower(x))
  label <- sub("^(q|t|k|tw|s|w|triwulan|semester)[ .]*(?=[0-9iv]+$)", "", text, perl = TRUE)
  named <- ifelse(
    is.na(month_number(text)), match(label, c("i", "ii", "iii", "iv")), month_number(text)
  )
  ifelse(is.na(whole_numbers(label)), named, whole_numbers(label))
}

# list(column, values), or NULL when the column mostly holds something else.
read_part <- function(columns, column, allowed, fill = FALSE) {
  if (is.na(column) || column > length(columns)) {
    return(NULL)
  }
  x <- columns[[column]]
  values <- part_numbers(x)
  blank <- is.na(x) | as.character(x) == ""
  if (fill) {
    values[blank] <- fill_down(values)[blank]
  }
  values[!values %in% allowed] <- NA
  if (length(values) > 0 && mean(is.na(values)) < 0.5) list(column = column, values = values)
}

# A named list of the parts found. Headings decide; failing those, what the columns hold.
date_parts <- function(columns) {
  headed <- function(role, ...) read_part(columns, match(TRUE, is_named_as(columns, role)), ...)
  parts <- lapply(stats::setNames(nm = names(seasons_per_year)), function(role) {
    headed(role, seq_len(seasons_per_year[[role]]))
  })
  parts <- Filter(length, parts)
  year <- headed("year", 1000:2999, fill = TRUE) %||% unheaded_year(columns)
  if (length(parts) == 0 && !is.null(year)) {
    parts <- unheaded_season(columns, year)
  }
  Filter(length, c(list(year = year), parts, list(day = headed("day", 1:31))))
}

# No site's values creep through the years 1900 to 2100 in steps of one.
unheaded_year <- function(columns) {
  for (column in seq_len(min(3, length(columns)))) {
    year <- read_part(columns, column, 1900:2100, fill = TRUE)
    steps <- diff(as.numeric(year$values))
    if (
      length(steps) >= 5 && isTRUE(any(steps != 0) & (all(steps %in% 0:1) | all(steps %in% -1:0)))
    ) {
      return(year)
    }
  }
  NULL
}

# The column beside a repeating year, if it counts through each year.
unheaded_season <- function(columns, year) {
  for (column in setdiff(year$column + c(1, -1), 0)) {
    season <- read_part(columns, column, 1:53)
    steps <- abs(diff(as.numeric(season$values)))
    if (
      anyDuplicated(year$values) &&
        isTRUE(mean(steps[steps > 0] %in% c(1, max(season$values, 0) - 1)) > 0.8)
    ) {
      last <- max(season$values)
      role <- if (last > 12) "week" else c(names(which(seasons_per_year == last)), "month")[1]
      return(stats::setNames(list(season), role))
    }
  }
  list()
}

times_from_parts <- function(columns, parts) {
  if (is.null(parts$year)) {
    return(NULL)
  }
  season <- intersect(names(seasons_per_year), names(parts))[1]
  parts <- parts[intersect(c("year", season, if (identical(season, "month")) "day"), names(parts))]
  years <- parts$year$values
  times <- if (is.na(season)) {
    make_date(years)
  } else if (season == "week") {
    week_times(years, parts$week$values)
  } else {
    months <- 12 / seasons_per_year[[season]] * (parts[[season]]$values - 1) + 1
    make_date(years, months, parts$day$values %||% 1)
  }
  from <- unname(vapply(parts, `[[`, 0, "column"))
  if (anyNA(times)) {
    abort(
      "The columns ", quoted(names(columns)[from]), " give no date in row ",
      listing(which(is.na(times))), " of the data."
    )
  }
  list(times = times, from = from)
}

# With a week 53 these are ISO weeks, dated by their Mondays. Otherwise years have 52 equal weeks.
week_times <- function(years, weeks) {
  if (!any(weeks == 53, na.rm = TRUE)) {
    return(years + (weeks - 1) / 52)
  }
  fourth <- make_date(years, 1, 4)
  fourth - (as.POSIXlt(fourth)$wday + 6) %% 7 + 7 * (weeks - 1)
}
