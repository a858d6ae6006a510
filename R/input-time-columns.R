# Which columns of a table say when, and which merely count its rows.

column_words <- list(
  year = c("year", "years", "yr", "tahun", "thn", "th", "jahr", "jaar", "annee", "ano", "anno"),
  month = c("month", "months", "mon", "bulan", "bln", "monat", "maand", "mois", "mes", "mese"),
  quarter = c("quarter", "qtr", "triwulan", "kuartal", "quartal", "kwartaal", "trimestre"),
  half = c("semester", "half", "halbjahr", "semestre"),
  week = c("week", "weeks", "minggu", "pekan", "woche", "kw", "semaine", "semana"),
  day = c("day", "hari", "tanggal", "tgl", "tag", "dag", "jour", "dia", "giorno"),
  time = c(
    "date", "time", "period", "periode", "tanggal", "tgl", "waktu", "datum", "fecha", "yearmonth"
  ),
  step = c("t", "bulanke", "mingguke", "harike"),
  counter = c("", "no", "nr", "nomor", "num", "number", "row", "obs", "index", "id", "x", "1")
)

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
  x <- if (is_text(x) || is.numeric(x)) suppressWarnings(as.numeric(as.character(x))) else NA
  ifelse(is.finite(x) & x == round(x), x, NA)
}

# list(times, from, unused): the times, the columns that gave them, and the other date columns.
# NULL when the table has none. `chosen` names the columns to use.
find_times <- function(columns, date_order = NULL, chosen = NULL) {
  positions <- chosen %||% seq_along(columns)
  candidates <- columns[positions]
  parts <- date_parts(candidates)
  found <- times_from_one_column(candidates, date_order, insist = length(chosen) == 1) %||%
    times_from_parts(candidates, parts) %||%
    times_from_numbers(candidates, insist = length(chosen) == 1)
  # Passing over a column that should hold the times would lose their order and their gaps.
  unread <- if (is.null(chosen)) {
    which(is_named_as(columns, "time") & is.null(found))
  } else {
    setdiff(chosen, chosen[found$from])
  }
  if (length(unread) > 0) {
    abort(
      "The times cannot be read from the column ", quoted(names(columns)[unread]), ", which has ",
      quoted(columns[[unread[1]]], 2), ". Write dates such as 2008-01-31, or remove the column."
    )
  }
  if (is.null(found)) {
    return(NULL)
  }
  # A site may be called Mon; beside a date, it is only a part of one if a year is there too.
  unused <- if (!is.null(parts$year)) setdiff(vapply(parts, `[[`, 0, "column"), found$from)
  list(times = found$times, from = positions[found$from], unused = positions[unused])
}

times_from_one_column <- function(columns, date_order, insist) {
  for (column in seq_along(columns)) {
    x <- columns[[column]]
    if (is_time_class(x)) {
      return(list(times = if (inherits(x, "POSIXlt")) as.POSIXct(x) else x, from = column))
    }
    expected <- any(insist, column == 1, is_named_as(columns[column], c("time", "month")))
    if (is_text(x) && looks_like_dates(as.character(x), expected)) {
      times <- parse_dates(as.character(x), date_order)
      if (anyNA(times)) {
        abort(
          "The column \"", names(columns)[column], "\" has entries that are not dates: ",
          quoted(x[is.na(times)]), ", in row ", listing(which(is.na(times))), " of the data."
        )
      }
      return(list(times = times, from = column))
    }
  }
  NULL
}

# 2008.01 is a month where a time is expected, and a number elsewhere.
looks_like_dates <- function(text, expected) {
  text <- utils::head(unique(text[!is.na(text) & nzchar(text)]), 20)
  if (length(text) == 0) {
    return(FALSE)
  }
  decimals <- grepl("^[-+]?[0-9]*[.,]?[0-9]*$", text, useBytes = TRUE)
  if (
    all(decimals) &&
      !(expected && all(grepl("^[12][0-9]{3}\\.[01][0-9]$|^[01]?[0-9]\\.[12][0-9]{3}$", text)))
  ) {
    return(FALSE)
  }
  readable <- function(order) !is.na(parse_dates(text, order))
  mean(readable("dmy") | readable("mdy")) > 0.5
}

# Under a heading such as Date or t: evenly spaced numbers, which may spell dates.
times_from_numbers <- function(columns, insist) {
  named <- insist | is_named_as(columns, setdiff(names(column_words), "counter"))
  for (column in which(named)) {
    x <- columns[[column]]
    x <- if (is_text(x)) suppressWarnings(as.numeric(as.character(x))) else x
    times <- if (is.numeric(x) && all(is.finite(x))) numbers_as_times(x)
    if (length(times) > 0 && !is.null(find_calendar(sort(unique(times))))) {
      return(list(times = times, from = column))
    }
  }
  NULL
}

# 20080131, 200801, 2008, Excel's count of days, or else a plain count.
numbers_as_times <- function(x) {
  between <- function(low, high) all(x >= low & x <= high & x == round(x))
  times <- if (between(10000101, 29991231)) {
    make_date(x %/% 10000, x %/% 100 %% 100, x %% 100)
  } else if (between(100001, 299912)) {
    make_date(x %/% 100, x %% 100)
  } else if (between(10000, 80000)) {
    as.Date(x, origin = "1899-12-30")
  } else if (between(1800, 2200)) {
    make_date(x)
  }
  if (is.null(times) || anyNA(times)) x else times
}

# Columns that run 1, 2, 3, ... under a heading such as No, ahead of the times, or, in a table
# `from_sheet`, anywhere.
find_counters <- function(columns, time_columns, from_sheet = FALSE) {
  rows <- seq_along(columns[[1]])
  is_row_number <- function(x) length(rows) >= 5 && isTRUE(all(whole_numbers(x) == rows))
  suspects <- which(
    is_named_as(columns, c("counter", "step")) |
      seq_along(columns) < c(time_columns, 0)[1] |
      (if (from_sheet) vapply(columns, is_row_number, NA) else FALSE)
  )
  counts <- function(column) {
    steps <- diff(whole_numbers(columns[[column]]))
    length(steps) > 1 &&
      !anyNA(steps) &&
      (mean(abs(steps) == 1) > 0.8 || all(diff(sort(cumsum(c(0, steps)))) == 1))
  }
  Filter(counts, setdiff(suspects, time_columns))
}
