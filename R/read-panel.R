#' Read a table of series at many sites
#'
#' `read_panel()` reads comma-separated (CSV), tab-separated or Excel files, and `as_panel()` takes
#' a data frame. Both give the wide data frame that [GSTARfit()] takes. Printing it says what was
#' taken as time, what as sites, what was left out, and what was guessed and why. It ends with the
#' call that reads the same file with nothing guessed: copy that into your script, and change what
#' is wrong. Plot the panel before you fit anything, as a misread table is easy to see. The plot
#' marks missing values along the time axis.
#'
#' What you state is never overruled, and the rest is guessed. Every cell that is not blank becomes
#' a value or a label, or is named as left out. With `header`, `site`, `time` and `value` given,
#' every row that has a site, a time and a number is read, even a site called Total. Only comments,
#' repeats of the header, a row that numbers the columns, and years among months are left out.
#'
#' @section When a file is misread:
#' | Symptom | Argument |
#' |---|---|
#' | The sites are named after a title, units or codes | `header = 3` |
#' | Rows of codes or coordinates stand below the sites' names | `header = 1:3` |
#' | Notes or a second table are read, or a last row is not | `header = 3, range = "A4:N40"` |
#' | The table is on its side | `site = "Province"` or `time = "Year"` |
#' | A site is missing, or is taken for a month | `value = c("AGO", "MAR")` |
#' | Several variables or subtotals are mixed | `where = list(Measure = "Guests")`, and `site` |
#' | A site has two values at one time | `repeats = "last"` |
#' | An hour is repeated or missing when the clocks change | `tz = "Europe/Berlin"` |
#' | Days and months are swapped | `date_order = "dmy"` |
#' | The times cannot be read, and are not needed | `time = FALSE` |
#' | Numbers are a thousand times too large or small | `decimal = ","` |
#' | A code stands for a missing value | `na = -999` |
#' | Everything is in one column, or letters are garbled | `sep = ";"`, `encoding = "latin1"` |
#' | A cover sheet is read | `sheet = 2` |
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
#' name such as Total or Mean counts as a total when there are at least two other sites, unless
#' `value` or `where` names it, or the whole layout is stated. Any other site that is about the sum
#' of the others is pointed out and kept. A site that is spelt in two ways is joined, with a
#' warning.
#'
#' Rows are sorted by time, and gaps are filled with `NA` and reported. Times with no values at
#' either end are left out and named, so that a forecast starts after the last value. A table with
#' no values at all is an error.
#'
#' A site's codes, other names and coordinates stay with the panel, also when you choose some of its
#' rows or sites. See [site_table()].
#'
#' @section Lines that start with #:
#' Such a line of a text file is a row of data when it has numbers or dates beside a name. A name is
#' a number such as `#1001`, or any label in quotation marks. `#A1`, `# 12` and `# of beds` are
#' names too, unless they occur once in a table whose other labels recur.
#'
#' Any other line, such as `# checked, 2021, 4`, is a comment, and is left out and named. So is a
#' row that `#` strikes out, where it stands before a time or before a label that other rows have.
#' A label that `where` lists is never a comment. A line with `#` is the header if `header` says so,
#' or if no other line could be.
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
#' @section Time zones:
#' A time with an offset, such as `2021-06-01T07:00+07:00` or `2021-06-01T00:00Z`, is that instant.
#' A time with none is on the clock of `tz`, or of Coordinated Universal Time (UTC) if there is no
#' `tz`. The panel shows its times in that zone. When the clocks go back, the order of the rows
#' tells the two hours apart. Letters such as `WIB` or `CET` are not offsets.
#'
#' Times that are all at midnight are dates, whatever their offsets. Without `tz`, times that share
#' one time of day but differ in their offsets are kept as written, with a message. A `POSIXct`
#' column of a data frame holds instants already, so `tz` only changes how they are shown.
#'
#' @param path One file or several. Files with one series each are sites, named after the file, if
#'   their times overlap or `path` has names for them. Otherwise they are stretches of time. Where
#'   the files differ, any other argument but `repeats` and `tz` may be a list, with an entry for
#'   each.
#' @param data A data frame.
#' @param site The column of sites, or several that name them together. Rows with no site, such as
#'   subtotals, are left out and named. `FALSE` says that the headings are the sites. Columns are
#'   given by name, or by position among those that are not empty.
#' @param time The column of times, or several from the year down, such as `c("Year", "Month")`. It
#'   may also name columns whose headers are the times. `FALSE` says that no column holds times, and
#'   that the values are consecutive.
#' @param value The columns of numbers to use. In a table of several variables, it may be the label
#'   of one: a heading above some columns, or an entry that marks some rows. Labels and columns
#'   combine, as in `c("deaths", "weekly_count")`.
#' @param date_order `"dmy"`, `"mdy"` or `"ymd"`.
#' @param decimal `"."` or `","`.
#' @param na Further marks of a missing value, such as `-999` or `"TTU"`.
#' @param sheet The name or number of an Excel sheet; the first by default.
#' @param sep,encoding The separator and the encoding of a text file.
#' @param skip The number of rows to pass over before looking for the header.
#' @param range The cells to read, as a spreadsheet names them: `"B4:N40"`. It works for text files
#'   too. It includes the header, unless `header` is given: then it may start at the first row of
#'   data, and every row to its end is read.
#' @param header The file's row or rows that hold the headings, counted from its top. The first one
#'   listed names the columns. Rows between them and the first data are left out and named.
#' @param where The rows to keep, as a named list of columns and their entries, such as
#'   `list(Measure = "Guests", Year = 2020:2024)`.
#' @param repeats What to do with different values for one site and time: stop, or take the
#'   `"first"`, the `"last"`, their `"mean"` or their `"sum"`. Equal values are always kept once,
#'   with a message, and so count once in a mean or a sum. A missing value gives way to a number.
#' @param tz The zone of clock times that have no offset, such as `"Asia/Jakarta"`. [OlsonNames()]
#'   lists the zones.
#' @param x A panel.
#' @param sites Names or positions of the sites to draw; the first twelve by default.
#' @param ... Must be empty, so that the arguments after it are named.
#' @return A data frame of class `spacelag_panel`: the times, if there are any, and a numeric column
#'   per site. Its attribute `layout` is a list of the names taken as `time` and `sites`, what was
#'   `left_out`, how many `cells` were values, labels and left out, the reason for each argument
#'   that was `guessed`, and the `call` that states them all.
#' @examples
#' long <- expand.grid(city = c("Bandung", "Bogor"), month = c("2024-01", "2024-02", "2024-03"))
#' long$rain <- c(210, 340, 180, 305, 240, 390)
#' as_panel(long, site = "city", time = "month", value = "rain")
#' as_panel(long, where = list(month = c("2024-02", "2024-03")))
#'
#' wind <- read_panel(system.file("extdata", "irish-wind-monthly.csv", package = "spacelag"))
#' wind
#' plot(wind, sites = 1:4)
#' @export
read_panel <- function(
  path, ..., site = NULL, time = NULL, value = NULL, date_order = NULL, decimal = NULL, na = NULL,
  sheet = NULL, sep = NULL, encoding = NULL, skip = 0, range = NULL, header = NULL, where = NULL,
  repeats = c("error", "first", "last", "mean", "sum"), tz = NULL
) {
  check_given("path")
  check_no_dots(...)
  if (!is.character(path) || length(path) == 0 || anyNA(path)) {
    abort_argument("path", "the names of one or more files", path)
  }
  arguments <- list(
    site = site, time = time, value = value, date_order = date_order, decimal = decimal, na = na,
    sheet = sheet, sep = sep, encoding = encoding, skip = if (!identical(skip, 0)) skip,
    range = range, header = header, where = where, repeats = check_choice(repeats), tz = tz
  )
  has_names <- !is.null(names(path)) && isTRUE(all(names(path) != "" & names(path) != path))
  names <- as_utf8(if (has_names) names(path) else file_names(path))
  times <- vapply(names, time_in_name, "", USE.NAMES = FALSE)
  is_alone <- length(path) == 1
  read_one <- function(place) {
    plan <- stated_plan(file_arguments(arguments, place, length(path)))
    read_file(path[[place]], plan, list(times = times, place = place, is_alone = is_alone))
  }
  read_among_others <- function(place) {
    withCallingHandlers(read_one(place), spacelag_error = function(error) {
      abort("In \"", basename(path[place]), "\": ", conditionMessage(error))
    })
  }
  pieces <- lapply(seq_along(path), if (is_alone) read_one else read_among_others)
  names(pieces) <- if (anyDuplicated(basename(path))) path else basename(path)
  pieces <- name_pieces(pieces, names, has_names)
  source <- stats::setNames(as.character(path), if (has_names) names(path))
  build_panel(pieces, arguments$repeats, stated_call("read_panel", source, pieces))
}

#' @rdname read_panel
#' @export
as_panel <- function(
  data, site = NULL, time = NULL, value = NULL, ..., date_order = NULL, decimal = NULL, na = NULL,
  where = NULL, repeats = c("error", "first", "last", "mean", "sum"), tz = NULL
) {
  check_given("data")
  check_no_dots(...)
  source <- if (is.language(substitute(data))) substitute(data) else quote(data)
  plan <- stated_plan(list(
    site = site, time = time, value = value, date_order = date_order, decimal = decimal, na = na,
    where = where, repeats = check_choice(repeats), tz = tz
  ))
  no_file <- list(times = "", place = 1, is_alone = TRUE)
  piece <- read_table(frame_as_table(plain_frame(data), plan$na), plan, no_file)
  pieces <- name_pieces(list(piece), "value")
  panel <- build_panel(pieces, plan$repeats, stated_call("as_panel", source, pieces))
  known <- attr(data, "sites", exact = TRUE)
  if (is.data.frame(known) && all(attr(panel, "sites")$site %in% known$site)) {
    attr(panel, "sites") <- rows_of_sites(known, attr(panel, "sites")$site)
  }
  panel
}

# Files with the same name are known by their folders.
file_names <- function(paths) {
  names <- tools::file_path_sans_ext(basename(paths))
  if (anyDuplicated(names)) basename(dirname(paths)) else names
}
