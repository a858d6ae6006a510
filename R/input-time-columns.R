# Which columns of a table say when, and which merely count its rows.

column_words <- lapply(list(
  year = "year years yr tahun thn th jahr jaar annee ano anno",
  half = "semester half halbjahr semestre",
  quarter = "quarter qtr triwulan kuartal quartal kwartaal trimestre",
  month = "month months mon mo bulan bln monat maand mois mes mese",
  week = "week weeks minggu pekan woche kw semaine semana epiweek isoweek",
  dekad = "dekad dasarian",
  day = "day dy doy hari tanggal tgl tag dag jour dia giorno",
  hour = "hour hr jam",
  time = "date time period periode timeperiod tanggal tgl waktu datum fecha yearmonth yearweek",
  step = "t bulanke mingguke harike",
  counter = " no nr nomor urutan num number row obs index id x 1"
), function(words) strsplit(words, " ", fixed = TRUE)[[1]])

# The first role that each heading has, or NA.
column_roles <- function(headings) {
  rep(names(column_words), lengths(column_words))[match(name_key(headings), unlist(column_words))]
}

is_named_as <- function(columns, roles) {
  name_key(names(columns)) %in% unlist(column_words[roles])
}

heads_times <- function(headings) {
  !column_roles(headings) %in% c(NA, "counter")
}

is_site_heading <- function(headings) {
  places <- "site|station|stasiun|region|wilayah|location|lokasi|area|zone|district|city|kota"
  grepl(paste0("^(", places, "|id)(id)?$|^kode|code$"), name_key(headings))
}

is_time_class <- function(x) {
  inherits(x, c("Date", "POSIXt")) || is_zoo_time(x)
}

is_text <- function(x) {
  is.character(x) || is.factor(x)
}

# NA where the entry is no whole number.
whole_numbers <- function(x) {
  if (is_text(x)) {
    x <- suppressWarnings(as.numeric(as.character(x)))
  }
  if (is.numeric(x)) ifelse(is.finite(x) & x == round(x), x, NA) else NA
}

# list(parts, from, unused): what the columns say of the time, which of them said it, and the other
# date columns. The parts may lack a year. `chosen` names the columns to use, and `rows` numbers the
# rows in messages.
find_time_parts <- function(columns, date_order = NULL, chosen = NULL, rows = NULL) {
  positions <- chosen %||% seq_along(columns)
  candidates <- columns[positions]
  insist <- length(chosen) == 1
  spread <- date_parts(candidates)
  if (length(chosen) > max(1, length(spread))) {
    in_order <- parts_in_order(candidates)
    spread <- if (length(in_order) == length(chosen)) in_order else spread
  }
  spread_from <- unname(vapply(spread, `[[`, 0, "column"))
  is_dated <- !is.null(spread$year)
  # A date that never changes is more likely the day of the download.
  found <- times_from_one_column(candidates, date_order, insist, must_vary = TRUE, rows) %||%
    (if (!is_dated) times_from_numbers(candidates, insist, taken = spread_from)) %||%
    (if (!is_dated) times_from_one_column(candidates, date_order, insist, rows = rows)) %||%
    list(parts = lapply(spread, `[[`, "values"), from = spread_from)
  found <- refine_dates(found, spread, candidates)
  # Passing over a column that should hold the times would lose their order and their gaps.
  unread <- if (is.null(chosen)) {
    which(is_named_as(columns, "time") & length(found$from) == 0)
  } else {
    setdiff(chosen, chosen[found$from])
  }
  if (length(unread) > 0) {
    abort(
      "The times cannot be read from the column ", quoted(names(columns)[unread]), ", which has ",
      quoted(columns[[unread[1]]], 2), ". Write dates such as 2008-01-31, or remove the column."
    )
  }
  # A site may be called Mon; beside a date, it is only a part of one if a year is there too.
  unused <- if (is_dated) setdiff(spread_from, found$from)
  list(parts = found$parts, from = positions[found$from], unused = positions[unused])
}

# Dates that repeat may have their hours in another column, and months their days.
refine_dates <- function(found, spread, columns) {
  dates <- found$parts$time
  others <- setdiff(which(is_named_as(columns, c("time", "hour"))), found$from)
  clock <- Find(function(column) grepl("[0-9]:[0-9]{2}", columns[[column]][1]), others)
  finer <- spread[intersect(c("hour", "day", "dekad"), names(spread))]
  if (!is.null(clock)) {
    seconds <- label_parts(columns[[clock]], "dmy")$second
    finer <- list(second = list(column = clock, values = seconds))
  }
  finer <- Filter(function(part) length(unique(part$values)) > 1, finer)
  if (length(finer) == 0 || !inherits(dates, "Date") || !anyDuplicated(dates)) {
    return(found)
  }
  parts <- split_dates(dates)
  if (!gives_months(found$parts)) {
    finer[c("day", "dekad")] <- NULL
    parts$day <- as.POSIXlt(dates)$mday
  }
  parts <- c(parts, lapply(finer, `[[`, "values"))
  from <- c(found$from, unname(vapply(finer, `[[`, 0, "column")))
  if (length(finer) == 0) found else list(parts = parts, from = from)
}

split_dates <- function(dates) {
  list(year = as.POSIXlt(dates)$year + 1900, month = as.POSIXlt(dates)$mon + 1)
}

gives_months <- function(parts) {
  !is.null(parts$month) || inherits(parts$time, "Date") && all(as.POSIXlt(parts$time)$mday == 1)
}

is_whole_time <- function(parts) {
  any(c("time", "year") %in% names(parts))
}

# The same with `times` for `parts`, and NULL when the columns give no whole time.
find_times <- function(columns, chosen = NULL) {
  found <- find_time_parts(columns, chosen = chosen)
  if (!is_whole_time(found$parts) && length(found$from) > 0) {
    found <- times_from_numbers(columns[chosen %||% TRUE], length(chosen) == 1)
  }
  if (is_whole_time(found$parts)) {
    times <- times_from_parts(found$parts)
    check_dated(times, names(columns)[found$from], seq_along(times))
    list(times = times, from = found$from, unused = found$unused)
  }
}

check_dated <- function(times, headings, rows) {
  if (anyNA(times)) {
    abort(
      "There is no date under ", quoted(headings), " in row ", listing(unique(rows[is.na(times)])),
      "."
    )
  }
}

# A column of dates outranks text that might be dates, and then a heading decides.
times_from_one_column <- function(columns, date_order, insist, must_vary = FALSE, rows = NULL) {
  is_headed <- is_named_as(columns, c("time", "month", "quarter", "week", "half"))
  expected <- insist | is_headed | seq_along(columns) == 1
  is_typed <- vapply(columns, is_time_class, NA)
  dated <- which(is_typed | unlist(Map(looks_like_dates, columns, expected)))
  varies <- vapply(columns[dated], function(x) any(x != x[!is.na(x)][1], na.rm = TRUE), NA)
  dated <- dated[varies | !must_vary]
  dated <- dated[order(!is_typed[dated], !is_headed[dated])]
  if (length(dated) == 0) {
    return(NULL)
  }
  x <- columns[[dated[1]]]
  if (is_text(x)) {
    text <- as.character(x)
    heading <- names(columns)[dated[1]]
    x <- parse_dates(mark_weeks(text, heading), date_order)
    check_text_dates(x, text, heading, rows %||% seq_along(x))
  }
  list(parts = list(time = if (inherits(x, "POSIXlt")) as.POSIXct(x) else x), from = dated[1])
}

# Under a heading such as year_week, 2021-03 is no month.
mark_weeks <- function(text, heading) {
  is_weekly <- identical(column_roles(sub("^year", "", name_key(heading))), "week")
  if (is_weekly) sub("^([0-9]{4})[^0-9]([0-9]{1,2})$", "\\1 W\\2", text) else text
}

check_text_dates <- function(times, text, heading, rows) {
  if (anyNA(times)) {
    abort(
      "The column \"", heading, "\" has entries that are not dates: ", quoted(text[is.na(times)]),
      ", in row ", listing(rows[is.na(times)]), "."
    )
  }
  distinct <- match(utils::head(distinct_values(times), 100), times)
  check_has_years(text[distinct], as.POSIXlt(times[distinct])$mon)
}

# In Jan-08, Jan-09, ..., Feb-01 the numbers are days, and the year is lost.
check_has_years <- function(text, months) {
  is_short <- length(text) > 2 && all(grepl("^(\\D{3,}\\d{1,2}|\\d{1,2}\\D{3,})$", text))
  stays <- diff(months) == 0
  if (is_short && isTRUE(!all(stays) && mean(stays) > 0.5)) {
    abort("Dates such as \"", text[1], "\" look like days with no year. Write the year in full.")
  }
}

# A column is judged by its first few entries, which are looked for in its first rows.
telling_entries <- 20
searched_rows <- 200

# Text that gives a year and more. 2008.01 is a month where a time is expected, and a number
# elsewhere.
looks_like_dates <- function(x, expected) {
  if (!is_text(x)) {
    return(FALSE)
  }
  text <- setdiff(as.character(x[seq_len(min(length(x), searched_rows))]), c("", NA))
  text <- text[seq_len(min(length(text), telling_entries))]
  if (all(looks_numeric(text))) {
    months <- "^[12][0-9]{3}\\.[01][0-9]$|^[01]?[0-9]\\.[12][0-9]{3}$"
    return(expected && length(text) > 0 && all(grepl(months, text)))
  }
  found <- core_table_times(as_utf8(text), "dmy")$parts
  is_span <- grepl("^[0-9]{4} ?[-/] ?[0-9]{4}$", text)
  mean(!is.na(found[, 1]) & (rowSums(!is.na(found)) > 1 | is_span)) > 0.5
}

# Under a heading such as Date or t: evenly spaced numbers, which may spell dates.
times_from_numbers <- function(columns, insist, taken = NULL) {
  is_named <- insist | heads_times(names(columns))
  # With no such heading, only a year or more of 2008.01, 2008.02 in the first column will do.
  unnamed <- function(x) if (length(columns[[1]]) > 11) decimal_months(x)
  for (column in setdiff(c(which(is_named), utils::head(seq_along(columns), 1)), taken)) {
    times <- even_times(columns[[column]], if (is_named[column]) numbers_as_times else unnamed)
    if (!is.null(times)) {
      return(list(parts = list(time = times), from = column))
    }
  }
  NULL
}

# NULL unless the column has only numbers, and `convert` makes evenly spaced times of them.
even_times <- function(x, convert) {
  x <- if (is_text(x)) suppressWarnings(as.numeric(as.character(x))) else x
  if (!is.numeric(x) || !all(is.finite(x))) {
    return(NULL)
  }
  distinct <- distinct_values(x)
  times <- convert(distinct)
  if (is_evenly_spaced(times)) times[match(x, distinct)]
}

# 20080131, 200801 (a month or a week), 2008, Excel's count of days, or else a plain count.
numbers_as_times <- function(x) {
  between <- function(low, high) all(x >= low & x <= high & x == round(x))
  times <- if (between(10000101, 29991231)) {
    make_date(x %/% 10000, x %/% 100 %% 100, x %% 100)
  } else if (between(100001, 299953) && all(x %% 100 %in% 1:53)) {
    parse_dates(paste(x %/% 100, x %% 100))
  } else if (between(10000, 80000)) {
    as.Date(x, origin = "1899-12-30")
  } else if (between(1800, 2200)) {
    make_date(x)
  } else {
    decimal_months(x)
  }
  if (is.null(times) || anyNA(times)) x else times
}

# 2008.01 to 2008.12, of which a spreadsheet makes 2008.1 of October; or 2008.1 to 2008.4.
decimal_months <- function(x) {
  hundredths <- round(100 * x %% 1, 6)
  if (all(x > 1800 & x < 2200 & hundredths %in% 1:12) && any(hundredths != 10)) {
    make_date(floor(x), hundredths)
  } else if (all(x > 1800 & x < 2200 & hundredths %in% (10 * 1:4))) {
    make_date(floor(x), (hundredths / 10 - 1) * (if (max(hundredths) > 20) 3 else 6) + 1)
  }
}

# Columns that run 1, 2, 3, ... under a heading such as No, ahead of the times, or, in a table
# `from_sheet`, anywhere.
find_counters <- function(columns, time_columns, from_sheet = FALSE) {
  rows <- seq_along(columns[[1]])
  is_named <- is_named_as(columns, c("counter", "step"))
  is_ahead <- seq_along(columns) < c(time_columns, 0)[1]
  is_row_number <- function(column) {
    x <- columns[[column]]
    first <- seq_len(if (is_named[column] && is_ahead[column]) 2 else 5)
    identical(as.character(x[first]), as.character(first)) && isTRUE(all(whole_numbers(x) == rows))
  }
  is_counter <- function(column) {
    is_suspect <- is_named[column] || is_ahead[column]
    is_suspect && counts_rows(columns[[column]]) || from_sheet && is_row_number(column)
  }
  Filter(is_counter, setdiff(seq_along(columns), time_columns))
}

# Mostly in steps of one, or all the numbers of a stretch in any order.
counts_rows <- function(x) {
  if (length(x) < 3 || is.na(whole_numbers(x[1]))[1]) {
    return(FALSE)
  }
  x <- whole_numbers(x)
  !anyNA(x) && (mean(abs(diff(x)) == 1) > 0.8 || all(diff(sort(x)) == 1))
}
