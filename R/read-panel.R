#' Read a table of series at many sites
#'
#' `read_panel()` reads a CSV, tab-separated or Excel file, and `as_panel()` takes a data frame.
#' Both give the wide data frame that [GSTARfit()] takes. Printing it says what was taken as time,
#' what as sites, and what was left out.
#'
#' The table may be wide (a column per site), long (site, time and value), or have a row per site
#' under a header of dates. Titles above the header, notes below the table, empty rows and columns,
#' row counters and columns of text are left out. Rows are sorted by time, and gaps are filled with
#' `NA` and reported.
#'
#' The encoding, separator and decimal mark are detected. Blank, `-`, `NA`, `n/a`, `.` and the like
#' are missing values. Times may be Excel dates, `Year` with `Month`, `Quarter` or `Week` columns,
#' or text such as `2008-01-31`, `31/01/2008`, `2008-01`, `Jan-08`, `Januari 2008` and `2008 Q1`. A
#' month or quarter is dated by its first day, and a two-digit year falls in 1969 to 2068.
#'
#' Nothing ambiguous is guessed. `01/02/2008` is read in the one order that gives existing, evenly
#' spaced dates, and `1.234` by the decimal mark that the other numbers show; failing that, the
#' error says which argument settles it.
#'
#' Text files need the package data.table, and Excel files readxl.
#'
#' @param path The file.
#' @param data A data frame.
#' @param site,time,value Names of columns, for when they are not found by themselves. `time` may be
#'   several, such as `c("Year", "Month")`. In a wide table, leave out `site`; `value` then picks
#'   the sites.
#' @param date_order `"dmy"`, `"mdy"` or `"ymd"`.
#' @param decimal `"."` or `","`.
#' @param na Further marks of a missing value, such as `"-999"`.
#' @param sheet The name or number of an Excel sheet; the first by default.
#' @param sep,encoding The separator and the encoding of a text file.
#' @param skip The number of rows to pass over before looking for the header.
#' @param ... Must be empty, so that the arguments after it are named.
#' @return A data frame of class `spacelag_panel`: the times, if there are any, and a numeric column
#'   per site. Its attribute `layout` is a list of the names taken as `time` and `sites`, and of
#'   what was `left_out`.
#' @examples
#' long <- expand.grid(city = c("Bandung", "Bogor"), month = c("2024-01", "2024-02", "2024-03"))
#' long$rain <- c(210, 340, 180, 305, 240, 390)
#' as_panel(long, site = "city", time = "month", value = "rain")
#' @examplesIf requireNamespace("data.table", quietly = TRUE)
#' read_panel(system.file("extdata", "irish-wind-monthly.csv", package = "spacelag"))
#' @export
read_panel <- function(
  path, ..., site = NULL, time = NULL, value = NULL, date_order = NULL, decimal = NULL, na = NULL,
  sheet = NULL, sep = NULL, encoding = NULL, skip = 0
) {
  check_given("path")
  check_no_dots(...)
  table <- find_table(read_cells(check_file(path), sheet, sep, encoding, skip))
  build_panel(table, site, time, value, list(date_order = date_order, decimal = decimal, na = na))
}

#' @rdname read_panel
#' @export
as_panel <- function(
  data, site = NULL, time = NULL, value = NULL, ..., date_order = NULL, decimal = NULL, na = NULL
) {
  check_given("data")
  check_no_dots(...)
  data <- plain_frame(data)
  if (min(dim(data)) == 0) {
    abort("`data` is empty.")
  }
  table <- list(columns = as.list(data), rows = paste("row", seq_len(nrow(data))), sep = ",")
  build_panel(table, site, time, value, list(date_order = date_order, decimal = decimal, na = na))
}

column_positions <- function(x, columns, name) {
  if (!is.null(x)) check_selection(x, names(columns), name)
}

# `table` is list(columns, rows, left_out, sep), where `rows` says where each row came from.
build_panel <- function(table, site, time, value, options) {
  columns <- table$columns
  if (!is.null(options$na) && !is.atomic(options$na)) {
    abort_argument("na", "text or numbers", options$na)
  }
  order <- if (!is.null(options$date_order)) {
    check_choice(options$date_order, c("dmy", "mdy", "ymd"), "date_order")
  }
  site <- column_positions(site, columns, "site")
  value <- column_positions(value, columns, "value")
  found <- find_times(columns, order, column_positions(time, columns, "time"))
  spare <- setdiff(
    seq_along(columns), c(site, found$from, found$unused, find_counters(columns, found$from, TRUE))
  )
  is_label <- vapply(columns, holds_labels, NA, options$na)
  site <- site %||% find_site_column(columns, setdiff(spare, value), is_label, found$times)
  value <- value %||% setdiff(spare[!is_label[spare]], site)
  if (length(value) == 0) {
    abort("The table has no column of numbers. Its columns are ", quoted(names(columns)), ".")
  }
  if (is.null(found)) {
    check_not_stacked(columns[spare[is_label[spare]]])
  }
  values <- panel_values(table, value, options)
  wide <- if (is.null(site)) {
    list(times = found$times, values = values)
  } else {
    widen(values, columns, site, found$times)
  }
  unused <- names(columns)[-c(site, found$from, value)]
  left_out <- c(table$left_out, if (length(unused)) paste("the column", quoted(unused, 20)))
  new_panel(
    wide,
    list(time = names(columns)[found$from], sites = colnames(wide$values), left_out = left_out)
  )
}

# A column is text when no entry even starts like a number; one bad cell among numbers is an error.
holds_labels <- function(x, na) {
  if (!is_text(x)) {
    return(!is_numberlike(x) || NCOL(x) > 1)
  }
  text <- unique(as.character(x))
  text <- text[!is_missing_mark(text, na)]
  length(text) > 0 &&
    !any(looks_numeric(gsub(
      "^(Rp|IDR|EUR|USD|\\p{Sc}|[(<>])[. ]*|[ %)*]+$|\\h*\\p{Sc}$",
      "",
      text,
      perl = TRUE
    )))
}

check_not_stacked <- function(labels) {
  repeats <- function(x) {
    !anyNA(x) && length(unique(x)) %in% seq_len(length(x) %/% 3)[-1] && all(x != "")
  }
  stacked <- names(Filter(repeats, labels))
  if (length(stacked) > 0) {
    abort(
      "The column ", quoted(stacked),
      " repeats its entries, but no times were found. Name their column in `time`."
    )
  }
}

# A table is long when its times repeat and one column tells the repeats apart.
find_site_column <- function(columns, candidates, is_label, times) {
  if (!anyDuplicated(times)) {
    return(NULL)
  }
  time_codes <- match(times, times)
  fits <- function(column) {
    codes <- match(columns[[column]], unique(columns[[column]]))
    max(codes) <= length(codes) / 2 &&
      max(codes) > 1 &&
      (is_label[column] || max(codes) <= 2 * max(tabulate(time_codes)))
  }
  candidates <- Filter(fits, candidates[order(!is_label[candidates])])
  separating <- Filter(
    function(column) !anyDuplicated(paste(time_codes, columns[[column]])), candidates
  )
  if (length(candidates) > 0) c(separating, candidates)[1]
}

panel_values <- function(table, value, options) {
  columns <- table$columns[value]
  typed <- vapply(columns, is_text, NA)
  check_numeric_columns(columns[!typed], "value")
  values <- matrix(
    NA_real_, length(table$rows), length(columns), dimnames = list(NULL, names(columns))
  )
  values[, !typed] <- as.double(unlist(columns[!typed], use.names = FALSE))
  values[values %in% suppressWarnings(as.numeric(options$na))] <- NA
  locate <- function(cells) {
    cell <- arrayInd(cells, c(nrow(values), sum(typed)))
    paste0(table$rows[cell[, 1]], " of \"", names(columns)[typed][cell[, 2]], "\"")
  }
  text <- trimws(unlist(lapply(columns[typed], as.character), use.names = FALSE))
  values[, typed] <- parse_numbers(text, locate, options$decimal, options$na, table$sep)
  values
}

widen <- function(values, columns, site, times) {
  if (length(site) != 1 || ncol(values) != 1 || is.null(times)) {
    abort(
      "A long table needs one column each of sites, times and values. Here the sites are ",
      quoted(names(columns)[site]), " and the numbers ", quoted(colnames(values)),
      ". Choose with `site`, `time` and `value`."
    )
  }
  labels <- trimws(as_labels(columns[[site]]))
  if (anyNA(labels) || !all(nzchar(labels))) {
    abort(
      "The column \"", names(columns)[site], "\" has no site in row ",
      listing(which(is.na(labels) | !nzchar(labels))), " of the data."
    )
  }
  sites <- unique(labels)
  distinct <- sort(unique(times), na.last = TRUE)
  check_cells(as.double(length(distinct)) * length(sites), "the panel")
  cells <- match(times, distinct) + length(distinct) * (match(labels, sites) - 1)
  repeated <- duplicated(cells)
  if (any(repeated)) {
    abort(
      "These sites have a time repeated: ",
      listing(paste0("\"", labels[repeated], "\" at ", format(times[repeated]))), "."
    )
  }
  wide <- matrix(NA_real_, length(distinct), length(sites), dimnames = list(NULL, sites))
  wide[cells] <- values
  if (length(cells) < length(wide)) {
    inform(
      "The table lacks ", counted(length(wide) - length(cells), "pair"),
      " of site and time, now NA."
    )
  }
  list(times = distinct, values = wide)
}

new_panel <- function(wide, layout) {
  check_site_names(layout$sites, "the table")
  panel <- as.data.frame(wide$values, optional = TRUE)
  if (!is.null(wide$times)) {
    regular <- regularise_times(wide$times, "the table")
    # GSTARfit() knows plain numbers to be times by their heading alone.
    heading <- if (length(layout$time) == 1 && nzchar(layout$time) && is_time_class(wide$times)) {
      layout$time
    } else {
      "time"
    }
    panel <- list2DF(c(
      stats::setNames(list(regular$times), heading), lapply(panel, `[`, regular$source)
    ))
  }
  if (length(layout$left_out) > 0) {
    inform("Left out ", paste(layout$left_out, collapse = "; "), ".")
  }
  structure(panel, layout = layout, class = c("spacelag_panel", "data.frame"))
}

# A part of a panel is a plain data frame, since the layout no longer describes it.
#' @export
`[.spacelag_panel` <- function(x, ...) {
  x <- structure(x, layout = NULL, class = "data.frame")
  NextMethod()
}

#' @export
print.spacelag_panel <- function(x, ...) {
  layout <- attr(x, "layout")
  span <- paste(format(x[[1]][c(1, nrow(x))]), collapse = " to ")
  say(
    paste("A panel of", counted(length(layout$sites), "site"), "at", counted(nrow(x), "time")),
    paste(
      "Time:",
      if (length(layout$time)) {
        paste0(span, ", from ", quoted(layout$time))
      } else {
        "none found, so rows are taken as consecutive"
      }
    ),
    paste("Sites:", listing(layout$sites, 12)),
    paste(
      "Left out:",
      if (length(layout$left_out)) paste(layout$left_out, collapse = "; ") else "nothing"
    ),
    ""
  )
  print_first_rows(x[seq_len(min(ncol(x), 7))], print, "row", "as.data.frame()", most = 6)
  invisible(x)
}
