#' Read a table of series at many sites
#'
#' `read_panel()` reads CSV, tab-separated or Excel files, and `as_panel()` takes a data frame.
#' Both give the wide data frame that [GSTARfit()] takes. Printing it says what was taken as time,
#' what as sites, and what was left out. Plot it before you fit anything: a misread table is easy
#' to see. The plot marks missing values along the time axis.
#'
#' @section Layouts:
#' Each number has a site and a time. Either may come from the labels of its row, the headers of
#' its column, or the name of its file, and a time may come in parts. So a table may have:
#'
#' * a column per site, or one column each of sites, times and values;
#' * a row per site, behind any labels and coordinates, under a header of periods. That header may
#'   have two rows, such as years above months;
#' * a column of years and a column per month or quarter;
#' * one file per site, or one per stretch of time. A year that the table lacks is taken from the
#'   file's name or its title.
#'
#' Merged cells are filled along. Titles, notes, legends, flags, row counters, columns of text,
#' scratch cells and totals among the periods are left out and named. Rows are sorted by time, and
#' gaps are filled with `NA` and reported. A site that is spelt in two ways is joined, with a
#' warning.
#'
#' @section Numbers and times:
#' The encoding, separator and decimal mark are detected. Blank, `-`, `:`, `NA`, `n/a`, `.` and the
#' like are missing values. A code such as 9999 or -999 is a number until `na` lists it, but one
#' that stands far from the other values gets a warning.
#'
#' Times may be Excel dates; columns such as `Year`, `Month`, `Week` and `Day`; or labels such as
#' `2008-01-31`, `31/01/2008`, `2008-01`, `2008.01`, `Jan-08`, `Januari 2008`, `2008 Q1`,
#' `2008 Semester 1` and `2008-W05`. Ten-day periods and half-months are known by their days. A
#' period is dated by its first day, and a two-digit year falls in 1969 to 2068. Weeks are ISO
#' weeks, or epidemic weeks if a week 53 shows that. Columns of years and weeks with no week 53
#' give 52 equal weeks a year.
#'
#' Nothing ambiguous is guessed. `01/02/2008` is read in the one order that gives existing, evenly
#' spaced dates, and `1.234` by the decimal mark that the other numbers show. When two readings
#' remain, the error says which argument settles it.
#'
#' Excel files need the package readxl.
#'
#' @param path One file or several. Files with one series each are sites, named after the file (or
#'   by the names of `path`), if their times overlap. Otherwise they are stretches of time.
#' @param data A data frame.
#' @param site The column of sites, or several that name them together. Leave it out when the
#'   columns are the sites.
#' @param time The column of times, or several such as `c("Year", "Month")`. It may also name
#'   columns whose headers are the times.
#' @param value The columns of numbers to use. In a table of several variables, it may be the label
#'   of one: a heading above some columns, or an entry that marks some rows.
#' @param date_order `"dmy"`, `"mdy"` or `"ymd"`.
#' @param decimal `"."` or `","`.
#' @param na Further marks of a missing value, such as `-999` or `"TTU"`.
#' @param sheet The name or number of an Excel sheet; the first by default.
#' @param sep,encoding The separator and the encoding of a text file.
#' @param skip The number of rows to pass over before looking for the header.
#' @param range The cells to read, header included, as a spreadsheet names them: `"B4:N40"`. It
#'   works for text files too.
#' @param x A panel.
#' @param sites Names or positions of the sites to draw; the first twelve by default.
#' @param ... Must be empty, so that the arguments after it are named.
#' @return A data frame of class `spacelag_panel`: the times, if there are any, and a numeric column
#'   per site. Its attribute `layout` is a list of the names taken as `time` and `sites`, and of
#'   what was `left_out`.
#' @examples
#' long <- expand.grid(city = c("Bandung", "Bogor"), month = c("2024-01", "2024-02", "2024-03"))
#' long$rain <- c(210, 340, 180, 305, 240, 390)
#' as_panel(long, site = "city", time = "month", value = "rain")
#'
#' wind <- read_panel(system.file("extdata", "irish-wind-monthly.csv", package = "spacelag"))
#' wind
#' plot(wind, sites = 1:4)
#' @export
read_panel <- function(
  path, ..., site = NULL, time = NULL, value = NULL, date_order = NULL, decimal = NULL, na = NULL,
  sheet = NULL, sep = NULL, encoding = NULL, skip = 0, range = NULL
) {
  check_given("path")
  check_no_dots(...)
  if (!is.character(path) || length(path) == 0 || anyNA(path)) {
    abort_argument("path", "the names of one or more files", path)
  }
  choice <- reading_choice(site, time, value, date_order, decimal, na)
  read_one <- function(path, name) {
    cells <- read_cells(check_file(path), sheet, sep, encoding, skip, range)
    melt_table(find_table(cells, !is.null(value)), choice, list(name = name, is_alone = is_alone))
  }
  is_alone <- length(path) == 1
  names <- file_names(path)
  pieces <- Map(function(path, name) {
    withCallingHandlers(read_one(path, name), spacelag_error = function(failure) {
      if (!is_alone) abort("In \"", basename(path), "\": ", conditionMessage(failure))
    })
  }, path, names)
  build_panel(name_pieces(unname(pieces), names))
}

#' @rdname read_panel
#' @export
as_panel <- function(
  data, site = NULL, time = NULL, value = NULL, ..., date_order = NULL, decimal = NULL, na = NULL
) {
  check_given("data")
  check_no_dots(...)
  choice <- reading_choice(site, time, value, date_order, decimal, na)
  piece <- melt_table(frame_as_table(plain_frame(data)), choice, list(name = "", is_alone = TRUE))
  build_panel(name_pieces(list(piece), "value"))
}

reading_choice <- function(site, time, value, date_order, decimal, na) {
  if (!is.null(na) && !(is.atomic(na) && !is.object(na) && !is.complex(na))) {
    abort_argument("na", "text or numbers", na)
  }
  order <- if (!is.null(date_order)) check_choice(date_order, c("dmy", "mdy", "ymd"))
  list(site = site, time = time, value = value, date_order = order, decimal = decimal, na = na)
}

# What find_table() makes of a file.
frame_as_table <- function(data) {
  if (min(dim(data)) == 0) {
    abort("`data` is empty.")
  }
  columns <- Filter(function(x) NCOL(x) == 1 && (is.atomic(x) || is_time_class(x)), as.list(data))
  headings <- as_utf8(names(columns))
  if (is.character(attr(data, "row.names")) && !is.null(periods_in(headings, "dmy")$year)) {
    columns <- c(columns, list(rownames(data)))
    headings <- c(headings, "row names")
  }
  read <- function(x) {
    if (is_text(x)) {
      return(read_numbers(as_utf8(x)))
    }
    numbers <- if (is_numberlike(x)) as.double(x) else rep(NA_real_, nrow(data))
    kind <- if (is_numberlike(x)) cell_kinds$number else cell_kinds$word
    list(kind = ifelse(is.na(x), cell_kinds$blank, kind), point = numbers, comma = numbers)
  }
  readings <- lapply(columns, read)
  grid <- function(name) {
    matrix(as.numeric(unlist(lapply(readings, `[[`, name), FALSE, FALSE)), nrow(data))
  }
  cells <- unshared_cells(lapply(c(kind = "kind", point = "point", comma = "comma"), grid))
  cells[c("rows", "cols", "sep")] <- list(seq_len(nrow(data)), seq_along(columns), ",")
  columns <- stats::setNames(columns, headings)
  c(cells, list(header = t(headings), main = 1, columns = columns, counts = count_kinds(cells)))
}

# Files with the same name are known by their folders.
file_names <- function(paths) {
  names <- tools::file_path_sans_ext(basename(paths))
  names <- if (anyDuplicated(names)) basename(dirname(paths)) else names
  as_utf8(if (length(names(paths)) > 0 && all(nzchar(names(paths)))) names(paths) else names)
}
