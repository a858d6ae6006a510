# Times that are spread over columns: a year, and a month or another part of it.

# The most that each part can be, under a heading that names it.
part_limits <- c(half = 2, quarter = 4, month = 12, week = 53, dekad = 36, day = 366, hour = 24)

# A merged cell holds its value in the first row only.
fill_down <- function(x) {
  c(NA, x[!is.na(x)])[cumsum(!is.na(x)) + 1]
}

# Numbers, names of months, and labels such as Q1 or Triwulan II. Footnote marks are ignored.
part_numbers <- function(x, part) {
  if (!is_text(x)) {
    return(whole_numbers(x))
  }
  distinct <- unique(as.character(x))
  parts <- label_parts(distinct, "dmy")
  if (part == "year" && length(parts) > 1) {
    parts$year[rowSums(!is.na(list2DF(parts))) > 1] <- NA
  }
  found <- list(parts[[part]], parts$count, whole_numbers(distinct), parts$half, parts$quarter)
  numbers <- Reduce(function(a, b) ifelse(is.na(a), b, a), Filter(length, found))
  numbers[match(x, distinct)]
}

# list(column, values), or NULL when the column mostly holds something else.
read_part <- function(columns, column, part, allowed, fill = FALSE) {
  if (is.na(column) || column > length(columns) || NCOL(columns[[column]]) > 1) {
    return(NULL)
  }
  x <- columns[[column]]
  # The first rows rule out most columns.
  if (!any(part_numbers(utils::head(x, 60), part) %in% allowed)) {
    return(NULL)
  }
  values <- part_numbers(x, part)
  if (fill) {
    blank <- is.na(x) | (if (is_text(x)) x == "" else FALSE)
    values[blank] <- fill_down(values)[blank]
  }
  values[!values %in% allowed] <- NA
  if (length(values) > 0 && mean(is.na(values)) < 0.5) list(column = column, values = values)
}

# A named list of the parts found. Headings decide; failing those, what the columns hold.
date_parts <- function(columns) {
  roles <- column_roles(names(columns))
  headed <- function(part, ...) read_part(columns, match(part, roles), part, ...)
  parts <- lapply(stats::setNames(nm = names(part_limits)), function(part) {
    first <- if (part == "hour") 0 else 1
    headed(part, first:part_limits[[part]], fill = part == "month" && "day" %in% roles)
  })
  parts <- Filter(length, parts)
  year <- headed("year", 1000:2999, fill = TRUE) %||% unheaded_year(columns)
  if (all(names(parts) %in% c("day", "hour"))) {
    parts <- c(parts, unheaded_season(columns, year, taken = vapply(parts, `[[`, 0, "column")))
  }
  Filter(length, c(list(year = year), parts))
}

# No site's values creep through the years 1900 to 2100 in steps of one. A long table starts again
# for each site.
unheaded_year <- function(columns) {
  for (column in seq_len(min(3, length(columns)))) {
    year <- read_part(columns, column, "year", 1900:2100, fill = TRUE)
    steps <- diff(as.numeric(year$values))
    steps <- steps[abs(steps) < max(2, diff(range(year$values, 2000[is.null(year)])))]
    if (length(steps) >= 5 && isTRUE(any(steps != 0) & diff(range(steps, 0)) == 1)) {
      return(year)
    }
  }
  NULL
}

# The column beside a repeating year, if it counts through each year. With no year, it must be the
# first, and name its months.
unheaded_season <- function(columns, year, taken) {
  if (is.null(year)) {
    is_named <- is_text(columns[[1]]) && !any(looks_numeric(utils::head(columns[[1]])))
    return(list(month = if (is_named) read_part(columns, 1, "month", 1:12)))
  }
  for (column in setdiff(year$column + c(1, -1), c(0, taken))) {
    season <- read_part(columns, column, "month", 1:53)
    last <- max(season$values, 0, na.rm = TRUE)
    steps <- abs(diff(as.numeric(season$values)))
    counts_on <- isTRUE(mean(steps[which(steps > 0)] %in% c(1, last - 1)) > 0.8)
    if (counts_on && anyDuplicated(year$values)) {
      return(stats::setNames(list(season), counted_part(last)))
    }
  }
  list()
}

# What runs from 1 to `last` within a year.
counted_part <- function(last) {
  c(names(which(part_limits[1:5] == last)), if (last > 12) "week" else "month")[1]
}
