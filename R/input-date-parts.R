# Times that are spread over columns: a year, and a month or another part of it.

# The most that each part can be, under a heading that names it.
part_limits <- c(half = 2, quarter = 4, month = 12, week = 53, dekad = 36, day = 366, hour = 24)

# Four digits are a year under a heading that says so. With none, they may be one if they fall in
# the second span, and are taken for one only in the third.
written_years <- 1000:2999
possible_years <- 1800:2200
likely_years <- 1900:2100

# A guess looks at this many of the first rows, or of the first distinct labels, and at this many
# columns for those that lead the rows.
sampled_rows <- 200
sampled_labels <- 20
leading_columns <- 3

# A count may skip or start again at one step in five.
steady_share <- 0.8

mostly <- function(x) {
  isTRUE(mean(x) > 0.5)
}

# A merged cell holds its value in the first row only.
fill_down <- function(x) {
  c(NA, x[!is.na(x)])[cumsum(!is.na(x)) + 1]
}

# Numbers, names of months, and labels such as Q1 or Triwulan II. Footnote marks are ignored.
part_numbers <- function(x, part) {
  if (!is_text(x)) {
    return(whole_numbers(x))
  }
  distinct <- distinct_values(as.character(x))
  parts <- label_parts(distinct, "dmy")
  if (part == "year" && length(parts) > 1) {
    parts$year[rowSums(!is.na(list2DF(parts))) > 1] <- NA
  }
  found <- list(parts[[part]], parts$count, whole_numbers(distinct))
  numbers <- Reduce(function(a, b) ifelse(is.na(a), b, a), Filter(length, found))
  numbers[match(x, distinct)]
}

# Five years of months, which is enough to show what a column holds.
telling_rows <- 60

# list(column, values), or NULL when the column mostly holds something else.
read_part <- function(columns, column, part, allowed, fill = FALSE) {
  if (is.na(column) || column > length(columns) || NCOL(columns[[column]]) > 1) {
    return(NULL)
  }
  x <- columns[[column]]
  # The first rows rule out most columns.
  if (!any(part_numbers(utils::head(x, telling_rows), part) %in% allowed)) {
    return(NULL)
  }
  values <- part_numbers(x, part)
  if (fill) {
    blank <- is.na(x) | (if (is_text(x)) x == "" else FALSE)
    values[blank] <- fill_down(values)[blank]
  }
  values[!values %in% allowed] <- NA
  if (mostly(!is.na(values))) list(column = column, values = values)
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
  year <- headed("year", written_years, fill = TRUE) %||% unheaded_year(columns)
  if (all(names(parts) %in% c("day", "hour"))) {
    parts <- c(parts, unheaded_season(columns, year, taken = vapply(parts, `[[`, 0, "column")))
  }
  Filter(length, c(list(year = year), parts))
}

# Columns that the caller gives in the order year, season, day, whatever their headings.
parts_in_order <- function(columns) {
  later <- if (length(columns) == 2) {
    read_season(columns, 2, 1:53)
  } else {
    list(month = read_part(columns, 2, "month", 1:12), day = read_part(columns, 3, "day", 1:31))
  }
  Filter(length, c(list(year = read_part(columns, 1, "year", written_years, fill = TRUE)), later))
}

# No site's values creep through the years 1900 to 2100 in steps of one. A long table starts again
# for each site.
unheaded_year <- function(columns) {
  for (column in seq_len(min(leading_columns, length(columns)))) {
    year <- read_part(columns, column, "year", likely_years, fill = TRUE)
    if (is.null(year)) {
      next
    }
    steps <- diff(as.numeric(year$values))
    steps <- steps[abs(steps) < max(2, diff(range(year$values)))]
    # With no heading at all, the first column is no site.
    fewest <- if (column == 1 && name_key(names(columns)[1]) %in% c("", "x")) 2 else 5
    if (length(steps) >= fewest && isTRUE(diff(range(steps, 0)) == 1)) {
      return(year)
    }
  }
  NULL
}

# The column that counts through each year: one beside the year, or any that names its seasons. With
# no year, it must be the first, and name them.
unheaded_season <- function(columns, year, taken) {
  if (is.null(year)) {
    return(if (may_name_seasons(columns[[1]])) read_season(columns, 1, 1:12))
  }
  for (column in setdiff(season_candidates(columns, year$column), taken)) {
    season <- read_season(columns, column, 1:53)
    is_named <- length(season) > 0 && is.na(whole_numbers(columns[[column]][1]))
    if (length(season) > 0 && counts_through(season[[1]]$values, year$values, is_named)) {
      return(season)
    }
  }
  list()
}

may_name_seasons <- function(x) {
  is_text(x) && !any(looks_numeric(utils::head(x))) && !looks_like_dates(x, expected = FALSE)
}

season_candidates <- function(columns, year_column) {
  first <- vapply(columns, function(x) if (is_text(x)) as.character(x[1]) else "", "")
  is_headed <- is_named_as(columns, "time") & is_period(first)
  named <- which(is_period(first, doubtful = FALSE) | is_headed)
  # S1 and T1 are more often sites.
  sites <- which(is_site_heading(names(columns)) | grepl("^[A-Z][0-9]+$", first))
  union(setdiff(year_column + c(1, -1), c(0, sites)), unname(named))
}

# Seasons count on within a year and, unlike codes or values, start again with the next.
counts_through <- function(seasons, years, is_named) {
  steps <- abs(diff(seasons))
  last <- max(seasons, na.rm = TRUE)
  in_turn <- mean(steps[which(steps > 0)] %in% c(1, last - 1))
  at_new_years <- steps[which(diff(years) != 0)]
  starts_again <- length(at_new_years) == 0 || mean(at_new_years >= last / 2, na.rm = TRUE) >= 0.5
  counts_on <- if (is_named) in_turn > 0.5 else in_turn > steady_share && starts_again
  isTRUE(counts_on) && anyDuplicated(years) > 0
}

# A list of one part, which its labels name or else its highest number does; or an empty one.
read_season <- function(columns, column, allowed) {
  if (column > length(columns)) {
    return(list())
  }
  x <- columns[[column]]
  named <- if (is_text(x)) names(label_parts(unique(utils::head(x, telling_rows)), "dmy"))
  part <- Find(function(part) part %in% named, c("month", "quarter", "half"))
  season <- read_part(columns, column, part %||% "month", allowed)
  if (is.null(season)) {
    return(list())
  }
  stats::setNames(list(season), part %||% counted_part(max(season$values, na.rm = TRUE)))
}

# What runs from 1 to `last` within a year.
counted_part <- function(last) {
  c(names(which(part_limits[1:5] == last)), if (last > 12) "week" else "month")[1]
}
