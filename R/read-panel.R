#' Read a table of series at many sites
#'
#' `read_panel()` reads comma-separated (CSV), tab-separated or Excel files, and `as_panel()` takes
#' a data frame. Both give the wide data frame that [GSTARfit()] takes. Printing it says what was
#' taken as time, what as sites, and what was left out. Plot it before you fit anything: a misread
#' table is easy to see. The plot marks missing values along the time axis.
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
#' scratch cells, totals, and years that stand among months are left out and named. A site with a
#' name such as Total or Mean counts as a total when there are at least two other sites. Rows are
#' sorted by time, and gaps are filled with `NA` and reported. A site that is spelt in two ways is
#' joined, with a warning. Of several tables in one file, `range` chooses one.
#'
#' @section Numbers and times:
#' The encoding, separator and decimal mark are detected. Blank, `-`, `:`, `NA`, `n/a`, `.` and the
#' like are missing values. A code such as 9999 or -999 is a number until `na` lists it, but one
#' that stands far from the other values gets a warning.
#'
#' Times may be Excel dates; columns such as `Year`, `Month`, `Week` and `Day`; or labels such as
#' `2008-01-31`, `31/01/2008`, `2008-01`, `2008.01`, `Jan-08`, `Januari 2008`, `2008 Q1`,
#' `2008 Semester 1` and `2008-W05`. Ten-day periods and half-months are known by their days. A
#' period is dated by its first day, and a two-digit year falls in 1969 to 2068. Weeks are those of
#' the International Organization for Standardization (ISO), which start on Monday. They are taken
#' as epidemic weeks, which start on Sunday, if a week 53 fits only that calendar. Columns of years
#' and weeks with no week 53 give 52 equal weeks a year.
#'
#' Nothing ambiguous is guessed. `01/02/2008` is read in the one order that gives existing, evenly
#' spaced dates, and `1.234` by the decimal mark that the other numbers show. When two readings
#' remain, the error says which argument settles it.
#'
#' Excel files need the package readxl.
#'
#' @param path One file or several. Files with one series each are sites, named after the file, if
#'   their times overlap or `path` has names for them. Otherwise they are stretches of time.
#' @param data A data frame.
#' @param site The column of sites, or several that name them together. Leave it out when the
#'   columns are the sites.
#' @param time The column of times, or several from the year down, such as `c("Year", "Month")`. It
#'   may also name columns whose headers are the times.
#' @param value The columns of numbers to use. In a table of several variables, it may be the label
#'   of one: a heading above some columns, or an entry that marks some rows. Labels and columns
#'   combine, as in `c("deaths", "weekly_count")`.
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
  has_names <- !is.null(names(path)) && isTRUE(all(names(path) != "" & names(path) != path))
  names <- as_utf8(if (has_names) names(path) else file_names(path))
  is_alone <- length(path) == 1
  times <- vapply(names, time_in_name, "", USE.NAMES = FALSE)
  read_one <- function(place) {
    cells <- read_cells(check_file(path[[place]]), sheet, sep, encoding, skip, range)
    file <- list(times = times, date_order = choice$date_order, place = place, is_alone = is_alone)
    melt_table(find_table(cells, !is.null(value)), choice, file)
  }
  read_among_others <- function(place) {
    withCallingHandlers(read_one(place), spacelag_error = function(error) {
      abort("In \"", basename(path[place]), "\": ", conditionMessage(error))
    })
  }
  pieces <- lapply(seq_along(path), if (is_alone) read_one else read_among_others)
  build_panel(name_pieces(pieces, names, has_names))
}

#' @rdname read_panel
#' @export
as_panel <- function(
  data, site = NULL, time = NULL, value = NULL, ..., date_order = NULL, decimal = NULL, na = NULL
) {
  check_given("data")
  check_no_dots(...)
  choice <- reading_choice(site, time, value, date_order, decimal, na)
  no_file <- list(times = "", place = 1, is_alone = TRUE)
  piece <- melt_table(frame_as_table(plain_frame(data)), choice, no_file)
  build_panel(name_pieces(list(piece), "value"))
}

reading_choice <- function(site, time, value, date_order, decimal, na) {
  if (!is.null(na) && any(!is.atomic(na), is.object(na), is.complex(na))) {
    abort_argument("na", "text or numbers", na)
  }
  if (!is.null(value) && !is_text(value) && !is.numeric(value)) {
    abort_argument("value", "names or positions", value)
  }
  order <- if (!is.null(date_order)) check_choice(date_order, c("dmy", "mdy", "ymd"))
  list(site = site, time = time, value = value, date_order = order, decimal = decimal, na = na)
}

# What find_table() makes of a file.
frame_as_table <- function(data) {
  columns <- frame_columns(data)
  if (nrow(data) == 0 || length(columns) == 0) {
    abort("`data` is empty.")
  }
  if (is.character(attr(data, "row.names")) && !is.null(periods_in(names(columns), "dmy")$year)) {
    columns <- c(columns, list(`row names` = rownames(data)))
  }
  readings <- lapply(columns, read_column)
  grid <- function(field) {
    matrix(unlist(lapply(readings, `[[`, field), use.names = FALSE), nrow(data))
  }
  cells <- unshared_cells(list(kind = grid("kind"), point = grid("point"), comma = grid("comma")))
  cells[c("rows", "cols", "sep")] <- list(seq_len(nrow(data)), seq_along(columns), ",")
  header <- t(names(columns))
  c(cells, list(header = header, main = 1, columns = columns, counts = count_kinds(cells)))
}

# The columns that can be read, with what read.csv() does to blank and repeated headings undone.
frame_columns <- function(data) {
  columns <- Filter(function(x) NCOL(x) == 1 && (is.atomic(x) || is_time_class(x)), as.list(data))
  columns <- lapply(columns, function(x) if (is_text(x)) as_utf8(x) else x)
  headings <- as_utf8(names(columns))
  years <- sub("^(X[0-9]{4})[.][0-9]{1,2}$", "\\1", headings)
  names(columns) <- ifelse(years %in% headings, years, headings)
  is_unnamed <- grepl("^X([.][0-9]+)?$", headings)
  columns[!is_unnamed | !vapply(columns, function(x) all(is.na(x)), NA)]
}

# As read_numbers() does, for a column of any class.
read_column <- function(x) {
  if (is_text(x)) {
    return(read_numbers(x))
  }
  numbers <- if (is_numberlike(x)) as.double(x) else rep(NA_real_, length(x))
  kind <- if (is_numberlike(x)) cell_kinds$number else cell_kinds$word
  list(kind = ifelse(is.na(x), cell_kinds$blank, kind), point = numbers, comma = numbers)
}

# Files with the same name are known by their folders.
file_names <- function(paths) {
  names <- tools::file_path_sans_ext(basename(paths))
  if (anyDuplicated(names)) basename(dirname(paths)) else names
}
