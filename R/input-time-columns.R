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
  counter = " no nr nomor num number row obs index id x 1"
), function(words) strsplit(words, " ", fixed = TRUE)[[1]])

# The first role that each heading has, or NA.
column_roles <- function(headings) {
  rep(names(column_words), lengths(column_words))[match(name_key(headings), unlist(column_words))]
}

is_named_as <- function(columns, roles) {
  name_key(names(columns)) %in% unlist(column_words[roles])
}

is_time_class <- function(x) {
  inherits(x, c("Date", "POSIXt")) || is_zoo_time(x)
}

is_text <- function(x) {
  is.character(x) || is.factor(x)
}

# NA where the entry is no whole number.
whole_numbers <- function(x) {
  x <- if (is_text(x)) {
    suppressWarnings(as.numeric(as.character(x)))
  } else if (is.numeric(x)) {
    x
  } else {
    NA
  }
  ifelse(is.finite(x) & x == round(x), x, NA)
}

# list(parts, from, unused): what the columns say of the time, which of them said it, and the other
# date columns. The parts may lack a year. `chosen` names the columns to use, and `rows` numbers the
# rows in messages.
find_time_parts <- function(columns, date_order = NULL, chosen = NULL, rows = NULL) {
  positions <- chosen %||% seq_along(columns)
  candidates <- columns[positions]
  insist <- length(chosen) == 1
  spread <- date_parts(candidates)
  spread_from <- unname(vapply(spread, `[[`, 0, "column"))
  is_dated <- !is.null(spread$year)
  # A date that never changes is more likely the day of the download.
  found <- times_from_one_column(candidates, date_order, insist, must_vary = TRUE, rows) %||%
    (if (!is_dated) times_from_numbers(candidates, insist, taken = spread_from)) %||%
    (if (!is_dated) times_from_one_column(candidates, date_order, insist, rows = rows)) %||%
    list(parts = lapply(spread, `[[`, "values"), from = spread_from)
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
    x <- parse_dates(text, date_order)
    check_text_dates(x, text, names(columns)[dated[1]], rows %||% seq_along(x))
  }
  list(parts = list(time = if (inherits(x, "POSIXlt")) as.POSIXct(x) else x), from = dated[1])
}

check_text_dates <- function(times, text, heading, rows) {
  if (anyNA(times)) {
    abort(
      "The column \"", heading, "\" has entries that are not dates: ", quoted(text[is.na(times)]),
      ", in row ", listing(rows[is.na(times)]), "."
    )
  }
  # In Jan-08, Jan-09, ..., Feb-01 the numbers are days, and the year is lost.
  distinct <- utils::head(which(!duplicated(times)), 100)
  if (length(distinct) > 2 && all(grepl("^(\\D{3,}\\d{1,2}|\\d{1,2}\\D{3,})$", text[distinct]))) {
    months <- as.POSIXlt(times[distinct])$mon
    if (length(unique(months)) > 1 && mean(diff(months) == 0) > 0.5) {
      abort("The dates look like days of a month with no year. Write the year in full.")
    }
  }
}

# Text that gives a year and more. 2008.01 is a month where a time is expected, and a number
# elsewhere.
looks_like_dates <- function(x, expected) {
  text <- if (is_text(x)) as.character(utils::head(x, 1000))
  text <- utils::head(unique(text[!is.na(text) & nzchar(text)]), 20)
  months <- "^[12][0-9]{3}\\.[01][0-9]$|^[01]?[0-9]\\.[12][0-9]{3}$"
  if (all(looks_numeric(text)) && !(expected && length(text) > 0 && all(grepl(months, text)))) {
    return(FALSE)
  }
  found <- core_table_times(as_utf8(text), "dmy")$parts
  is_span <- grepl("^[0-9]{4} ?[-/] ?[0-9]{4}$", text)
  mean(!is.na(found[, 1]) & (rowSums(!is.na(found)) > 1 | is_span)) > 0.5
}

# Under a heading such as Date or t: evenly spaced numbers, which may spell dates.
times_from_numbers <- function(columns, insist, taken = NULL) {
  named <- insist | is_named_as(columns, setdiff(names(column_words), "counter"))
  for (column in setdiff(union(which(named), 1), taken)) {
    x <- columns[[column]]
    x <- if (is_text(x)) suppressWarnings(as.numeric(as.character(x))) else x
    if (is.numeric(x) && all(is.finite(x))) {
      distinct <- unique(x)
      times <- if (named[column]) {
        numbers_as_times(distinct)
      } else if (length(x) > 11) {
        decimal_months(distinct)
      }
      if (length(times) > 0 && !anyNA(times) && !is.null(find_calendar(sort(unique(times))))) {
        return(list(parts = list(time = times[match(x, distinct)]), from = column))
      }
    }
  }
  NULL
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
  starts_counting <- function(x) identical(as.character(x[1:5]), as.character(1:5))
  is_row_number <- function(x) starts_counting(x) && isTRUE(all(whole_numbers(x) == rows))
  suspects <- which(
    is_named_as(columns, c("counter", "step")) |
      seq_along(columns) < c(time_columns, 0)[1] |
      (if (from_sheet) vapply(columns, is_row_number, NA) else FALSE)
  )
  counts <- function(column) {
    x <- columns[[column]]
    steps <- if (!is.na(whole_numbers(x[1]))[1]) diff(whole_numbers(x))
    length(steps) > 1 &&
      !anyNA(steps) &&
      (mean(abs(steps) == 1) > 0.8 || all(diff(sort(cumsum(c(0, steps)))) == 1))
  }
  Filter(counts, setdiff(suspects, time_columns))
}
