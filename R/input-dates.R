# Dates as people type them. No step depends on the locale.

# How each month begins in English, Indonesian, Malay and the larger European languages.
month_patterns <- c(
  "jan|ene|gen", "feb|f.v|peb", "mar|m.r|maa|mrt|mrz|mac", "apr|avr|abr", "ma[yig]|mei",
  "jun|juin|giu", "jul|juil|lug", "aug|ag[uost]|ao.t|ogo", "sep|set", "o[ck]t|ott|out", "no[vp]",
  "d.c|de[sz]|di[sc]"
)

month_number <- function(words) {
  words <- tolower(words)
  number <- rep(NA_integer_, length(words))
  for (month in 1:12) {
    number[grepl(
      paste0("^(", month_patterns[month], ")\\p{L}{0,6}\\.?$"),
      words,
      perl = TRUE
    )] <- month
  }
  number
}

# Dates, or date-times in UTC, with NA for what cannot be read. `order` settles 01/02/2008.
parse_dates <- function(text, order = NULL) {
  distinct <- unique(text)
  clock_pattern <- "[ T](\\d{1,2}):(\\d{2})(?::(\\d{2})(?:\\.0+)?)? ?([AaPp][Mm])?$"
  clean <- trimws(iconv(enc2utf8(distinct), "UTF-8", "UTF-8", sub = "byte"))
  # The clock is taken as written, whatever its zone, and a weekday adds nothing.
  clean <- sub("(:\\d{2}(\\.0+)?)(Z| UTC| ?[-+]\\d{2}:?\\d{2})$", "\\1", clean, perl = TRUE)
  clean <- sub("^\\p{L}+, *(?=.*\\d.*\\D\\d{4})", "", clean, perl = TRUE)
  for (quarter in 1:4) {
    clean <- sub(paste0(" ", utils::as.roman(quarter), "\\b"), paste0(" ", quarter), clean)
  }
  clock <- regmatches(clean, regexec(clock_pattern, clean, perl = TRUE))
  seconds <- vapply(clock, clock_seconds, 0)
  clean <- sub(clock_pattern, "", clean, perl = TRUE)
  tokens <- regmatches(clean, gregexpr("[0-9]+|\\p{L}+", clean, perl = TRUE))
  tokens <- lapply(tokens, function(x) x[!tolower(x) %in% c("st", "nd", "rd", "th", "de")])
  token <- function(position) vapply(tokens, `[`, "", position)
  dates <- dates_from_tokens(token(1), token(2), token(3), order)
  # A decimal number is not a month and a year.
  dates[lengths(tokens) > 3 | grepl("^[-+]|^[0-9]+,[0-9]+$", clean)] <- NA
  if (any(seconds > 0)) {
    dates <- .POSIXct(86400 * as.numeric(dates) + seconds, tz = "UTC")
  }
  dates[match(text, distinct)]
}

clock_seconds <- function(fields) {
  if (length(fields) == 0) {
    return(0)
  }
  clock <- as.numeric(fields[2:4])
  if (nzchar(fields[5])) {
    clock[1] <- clock[1] %% 12 + 12 * (tolower(fields[5]) == "pm")
  }
  sum(clock * c(3600, 60, 1), na.rm = TRUE)
}

# Each token becomes a letter: y a year, n a short number, w a month's name, q or m a marker.
token_shape <- function(token) {
  shape <- ifelse(is.na(token), "", "?")
  shape[grepl("^[12][0-9]{3}$", token)] <- "y"
  shape[grepl("^[0-9]{1,2}$", token)] <- "n"
  shape[!is.na(month_number(token))] <- "w"
  shape[tolower(token) %in% c("q", "t", "k", "tw", "qtr", "quarter", "triwulan", "kuartal")] <- "q"
  shape[tolower(token) %in% "m"] <- "m"
  shape
}

# For each shape, which token is the year, the month (or quarter) and the day.
date_layouts <- list(
  ynn = 1:3, ywn = 1:3, nwy = 3:1, nwn = 3:1, wny = c(3, 1, 2), wnn = c(3, 1, 2), yn = 1:2,
  yw = 1:2, nw = 1:2, ny = 2:1, wy = 2:1, wn = 2:1, ymn = c(1, 3), yqn = c(1, 3), qny = 3:2,
  qnn = 3:2, nqy = c(3, 1)
)

dates_from_tokens <- function(first, second, third, order) {
  tokens <- cbind(first, second, third)
  shape <- paste0(token_shape(first), token_shape(second), token_shape(third))
  numbers <- suppressWarnings(ifelse(
    is.na(month_number(tokens)), as.numeric(tokens), month_number(tokens)
  ))
  dim(numbers) <- dim(tokens)
  read <- function(layouts) {
    parts <- matrix(c(NA, NA, 1), length(shape), 3, byrow = TRUE)
    for (form in intersect(shape, names(layouts))) {
      parts[shape == form, seq_along(layouts[[form]])] <- numbers[shape == form, layouts[[form]]]
    }
    month <- ifelse(grepl("q", shape), 3 * parts[, 2] - 2, parts[, 2])
    make_date(full_years(parts[, 1]), month, parts[, 3])
  }
  check_short_years(numbers, shape)
  orders <- list(dmy = 3:1, mdy = c(3, 1, 2), ymd = 1:3)
  in_order <- function(name) {
    read(c(
      date_layouts,
      list(nnn = orders[[name]], nny = orders[[if (name == "ymd") "dmy" else name]])
    ))
  }
  if (!is.null(order) || !any(shape %in% c("nny", "nnn"))) {
    return(in_order(order %||% "dmy"))
  }
  example <- paste(tokens[match(TRUE, shape %in% c("nny", "nnn")), ], collapse = "/")
  choose_reading(lapply(names(orders), in_order), example)
}

# Two-digit years end no later than 2068, and a series that crosses that pivot started before it.
full_years <- function(years) {
  short <- which(years < 100)
  years[short] <- years[short] + ifelse(years[short] < 69, 2000, 1900)
  if (all(c(2068, 1969) %in% years[short])) {
    present <- sort(unique(years[short]))
    late <- short[years[short] > present[which.max(diff(present))]]
    years[late] <- years[late] - 100
  }
  years
}

# In Jan-08, Jan-09, ..., Feb-01 the numbers are days, and the year is lost.
check_short_years <- function(numbers, shape) {
  if (length(shape) > 2 && (all(shape == "wn") || all(shape == "nw"))) {
    month <- numbers[, if (shape[1] == "wn") 1 else 2]
    if (length(unique(month)) > 1 && mean(diff(month) == 0) > 0.5) {
      abort("The dates look like days of a month with no year. Write the year in full.")
    }
  }
}

# The reading under which most dates exist wins; failing that, the only one that is evenly spaced.
choose_reading <- function(readings, example) {
  readings <- unique(readings)
  valid <- vapply(readings, function(dates) sum(!is.na(dates)), 0)
  readings <- readings[valid == max(valid)]
  if (length(readings) > 1) {
    is_regular <- function(dates) {
      dates <- sort(unique(dates))
      calendar <- if (length(dates) > 0) find_calendar(dates)
      !is.null(calendar) && max(calendar$rows) <= 2 * length(dates)
    }
    readings <- Filter(is_regular, readings)
  }
  if (length(readings) != 1) {
    abort(
      "Dates such as \"", example, "\" are ambiguous: the day or the month may come first. Give ",
      "`date_order = \"dmy\"` or \"mdy\" to read_panel() or as_panel(), or write them as ",
      "2008-01-31."
    )
  }
  readings[[1]]
}
