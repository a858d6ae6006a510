# Which columns of a table say when, and which merely count its rows.

column_words <- list(
  year = c(
    "year", "yr", "tahun", "thn", "jahr", "jaar", "annee", "ano", "anno"
  ),
  month = c("month", "mon", "bulan", "bln", "monat", "maand", "mois", "mes", "mese"),
  quarter = c("quarter", "qtr", "triwulan", "kuartal", "quartal", "kwartaal", "trimestre"),
  day = c("day", "hari", "tanggal", "tgl", "tag", "dag", "jour", "dia", "giorno"),
  time = c(
    "date", "time", "period", "periode", "tanggal", "tgl", "waktu", "datum", "fecha", "week"
  ),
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
  if (is.null(found)) {
    if (!is.null(chosen)) {
      abort("The times cannot be read from ", quoted(names(candidates)), ".")
    }
    return(NULL)
  }
  unused <- setdiff(unlist(lapply(parts, `[[`, "column")), found$from)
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
      !(expected && all(grepl("^[12][0-9]{3}\\.[01][0-9]$|^[01][0-9]\\.[12][0-9]{3}$", text)))
  ) {
    return(FALSE)
  }
  readable <- function(order) !is.na(parse_dates(text, order))
  mean(readable("dmy") | readable("mdy")) > 0.5
}

# The columns named and filled like a year, a month, a quarter or a day.
date_parts <- function(columns) {
  readers <- list(
    year = function(x) fill_down(whole_numbers(x)),
    month = function(x) {
      ifelse(is.na(whole_numbers(x)), month_number(as.character(x)), whole_numbers(x))
    },
    quarter = function(x) {
      label <- sub("^(q|t|k|tw|triwulan)[ .]*", "", tolower(x))
      (match(label, c(1:4, "i", "ii", "iii", "iv")) - 1) %% 4 + 1
    },
    day = whole_numbers
  )
  ranges <- list(year = 1000:2999, month = 1:12, quarter = 1:4, day = 1:31)
  parts <- lapply(names(readers), function(role) {
    column <- match(TRUE, is_named_as(columns, role))
    values <- if (!is.na(column)) readers[[role]](columns[[column]])
    values[!values %in% ranges[[role]]] <- NA
    if (length(values) > 0 && mean(is.na(values)) < 0.5) list(column = column, values = values)
  })
  Filter(length, stats::setNames(parts, names(readers)))
}

# A merged cell holds its year in the first row only.
fill_down <- function(x) {
  c(NA, x[!is.na(x)])[cumsum(!is.na(x)) + 1]
}

times_from_parts <- function(columns, parts) {
  if (is.null(parts$year)) {
    return(NULL)
  }
  parts[if (is.null(parts$month)) "day" else "quarter"] <- NULL
  month <- parts$month$values %||% (3 * (parts$quarter$values %||% 1) - 2)
  times <- make_date(parts$year$values, month, parts$day$values %||% 1)
  from <- unname(vapply(parts, `[[`, 0L, "column"))
  if (anyNA(times)) {
    abort(
      "The columns ", quoted(names(columns)[from]), " give no date in row ",
      listing(which(is.na(times))), " of the data."
    )
  }
  list(times = times, from = from)
}

# Under a heading such as Date: 20080131, 200801, 2008, Excel's day count, or a plain count.
times_from_numbers <- function(columns, insist) {
  named <- is_named_as(columns, c("time", "month", "day", "year"))
  column <- if (insist) 1L else match(TRUE, named)
  x <- if (!is.na(column)) columns[[column]]
  if (is_text(x)) {
    x <- suppressWarnings(as.numeric(as.character(x)))
  }
  if (!is.numeric(x) || anyNA(x)) {
    return(NULL)
  }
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
  list(times = if (is.null(times) || anyNA(times)) x else times, from = column)
}

# Columns that run 1, 2, 3, ... under a heading such as No, or ahead of the times.
find_counters <- function(columns, time_columns) {
  suspects <- which(
    is_named_as(columns, "counter") |
      seq_along(columns) < min(time_columns, Inf) * any(time_columns)
  )
  counts <- function(column) {
    steps <- diff(whole_numbers(columns[[column]]))
    length(steps) > 1 &&
      !anyNA(steps) &&
      (mean(abs(steps) == 1) > 0.8 || all(diff(sort(cumsum(c(0, steps)))) == 1))
  }
  Filter(counts, setdiff(suspects, time_columns))
}
