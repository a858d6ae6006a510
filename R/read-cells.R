# A text or Excel file as a rectangle of cells.

check_file <- function(path) {
  path <- path.expand(check_text(path))
  if (!file.exists(path) || dir.exists(path)) {
    abort("There is no file \"", path, "\". The working directory is \"", getwd(), "\".")
  }
  if (file.size(path) == 0) {
    abort("The file \"", path, "\" is empty.")
  }
  check_size(file.size(path), limits$file_bytes, "The file's size in bytes")
  path
}

# list(entries, places, rows, cols, ...). `entries` has each distinct trimmed `text` and what
# read_numbers() makes of it, and the matrix `places` says which entry each cell is. The first entry
# is blank. Empty rows and columns are gone, and `rows` and `cols` number the rest as the file does.
# `format` has the fields of the plan that are now known.
file_cells <- function(path, plan) {
  ends <- range_ends(plan$range)
  skip <- rows_to_skip(plan, ends$rows)
  is_excel <- !is.null(excel_reader(path))
  cells <- if (is_excel) excel_cells(path, plan) else text_cells(path, plan, skip)
  cells$entries <- mark_missing(cells$entries, cells$entries$text, plan$na)
  cells[c("rows", "cols")] <- lapply(dim(cells$places), seq_len)
  cells[c("total", "skip", "bottom")] <- list(count_filled(cells), skip, ends$rows[2])
  if (skip > 0) {
    what <- paste("the first", counted(skip, "row"))
    cells$left_out <- stats::setNames(count_filled(cells, cells$rows <= skip), what)
  }
  cells <- drop_blanks(if (skip > 0) cut_cells(cells, cells$rows > skip) else cells)
  check_has_rows(cells, plan, path)
  cells$comments <- if (!is_excel) comment_rows(cells, unlist(plan$where))
  is_inside <- cells$cols >= ends$cols[1] & cells$cols <= ends$cols[2]
  if (!all(is_inside)) {
    cells <- leave_out(cells, "the columns outside `range`", count_filled(cells, cols = !is_inside))
    cells <- drop_blanks(cut_cells(cells, cols = is_inside))
    check_has_rows(cells, plan, path)
  }
  # Beside a stated header, a range says where the data are.
  if (!is.null(plan$header)) {
    cells$format$first <- if (ends$rows[1] > max(plan$header)) ends$rows[1]
    cells$format$last <- if (is.finite(ends$rows[2])) ends$rows[2]
  }
  cells
}

# The same for a table of weights, with no comments.
read_cells <- function(path, sheet = NULL, sep = NULL, encoding = NULL) {
  cells <- file_cells(path, list(sheet = sheet, sep = sep, encoding = encoding))
  cells <- drop_blanks(without_rows(cells, row_places(cells, cells$comments)))
  check_has_rows(cells, NULL, path)
  cells
}

# A range that starts below the header leaves the header and its titles in sight.
rows_to_skip <- function(plan, rows) {
  skip <- check_count(plan$skip %||% 0, 0, limits$cells, "skip")
  if (rows[1] > max(plan$header, 0) && !is.null(plan$header)) {
    return(skip)
  }
  max(skip, min(rows[1], plan$header) - 1)
}

check_has_rows <- function(cells, plan, path) {
  if (length(cells$rows) < 2 || length(cells$cols) == 0) {
    given <- c("sheet"[is.null(cells$sep)], intersect(c("skip", "range"), plan$stated))
    abort(
      "The file \"", path, "\" has no table: it needs a header and at least one row.",
      if (length(given) > 0) paste0(" Check ", toString(paste0("`", given, "`")), ".")
    )
  }
  if (length(row_places(cells, plan$header[1])) < length(plan$header[1])) {
    abort(
      "`header` is ", plan$header[1], ", but that row is empty or skipped. Count the rows from ",
      "the top of the file, blank ones too: the nearest with cells is ",
      cells$rows[which.min(abs(cells$rows - plan$header[1]))], "."
    )
  }
}

cut_cells <- function(cells, rows = TRUE, cols = TRUE) {
  if (!is.logical(rows) || !is.logical(cols) || !all(rows, cols)) {
    cells$places <- cells$places[rows, cols, drop = FALSE]
    cells[c("rows", "cols")] <- list(cells$rows[rows], cells$cols[cols])
  }
  cells
}

without_rows <- function(cells, places) {
  if (length(places) > 0) cut_cells(cells, seq_along(cells$rows)[-places]) else cells
}

# The places among the cells of those of the file's `rows` that they have.
row_places <- function(cells, rows) {
  if (length(rows) > 0) which(cells$rows[seq_len(min(max(rows), length(cells$rows)))] %in% rows)
}

rows_led_by <- function(cells, text) {
  which((cells$entries$text == text)[cells$places[, 1]])
}

# Without the empty columns, and the empty rows other than those to `keep`.
drop_blanks <- function(cells, keep = FALSE) {
  if (min(cells$places, 2L) > 1L) {
    return(cells)
  }
  filled <- cells$places > 1L
  cut_cells(cells, keep | rowSums(filled) > 0, colSums(filled) > 0)
}

# The matrix of one field of the entries, such as "text".
cell_grid <- function(cells, field, rows = TRUE) {
  places <- cut_cells(cells, rows)$places
  array(cells$entries[[field]][places], dim(places))
}

# How many cells of each kind each column has.
count_kinds <- function(cells) {
  kinds <- cells$entries$kind + 1L
  counts <- lapply(seq_along(cells$cols), function(column) {
    tabulate(kinds[cells$places[, column]], length(cell_kinds))
  })
  matrix(unlist(counts), length(cell_kinds), dimnames = list(names(cell_kinds), NULL))
}

# Cells in which no entry is shared, from a matrix for each field.
unshared_cells <- function(grids) {
  blank <- list(text = "", kind = cell_kinds$blank, point = NA, comma = NA)
  places <- (grids$kind != cell_kinds$blank) * seq_along(grids$kind) + 1L
  list(entries = Map(c, blank[names(grids)], grids), places = places)
}

# A spreadsheet's names for its columns: A to Z, AA, AB and so on.
column_letters <- function(cols) {
  before <- pmax(cols - 1, 0) %/% 26
  last <- c("", LETTERS)[1 + cols - 26 * before]
  paste0(if (any(before > 0)) column_letters(before), last)
}

cell_range <- function(rows, cols) {
  paste0(column_letters(cols), as_labels(rows), collapse = ":")
}

range_ends <- function(range) {
  pattern <- "^([A-Z]{1,4})([1-9][0-9]{0,7})?:([A-Z]{1,4})([1-9][0-9]{0,7})?$"
  text <- gsub("[$ ]", "", toupper(check_text(range %||% "A:ZZZ", "range")))
  corners <- regmatches(text, regexec(pattern, text))[[1]]
  if (length(corners) == 0) {
    abort_argument("range", "two corners, such as \"B4:N40\"", range)
  }
  number <- function(letters) {
    Reduce(function(sum, letter) 26 * sum + letter, utf8ToInt(letters) - 64)
  }
  rows <- ifelse(nzchar(corners[c(3, 5)]), as.numeric(corners[c(3, 5)]), c(1, Inf))
  cols <- if (is.null(range)) c(1, Inf) else c(number(corners[2]), number(corners[4]))
  list(rows = sort(rows), cols = sort(cols))
}

# The file's bytes, in UTF-8.
read_text <- function(path, encoding = NULL) {
  decode_file(path, encoding)$bytes
}

# The same `bytes`, and the `encoding` that they were read in.
decode_file <- function(path, encoding) {
  bytes <- readBin(path, "raw", file.size(path))
  from <- if (is.null(encoding)) detect_encoding(bytes) else check_text(encoding)
  text <- decode_text(bytes, from)
  if (is.null(text) && is.null(encoding) && from == "UTF-8") {
    text <- decode_legacy(bytes)
    from <- if (is.null(text)) from else "WINDOWS-1252"
  }
  if (is.null(text)) {
    abort(
      "\"", path, "\" is not a text file in ", from,
      ", nor an Excel file. If it is text, give its `encoding`."
    )
  }
  list(bytes = text, encoding = from)
}

decode_legacy <- function(bytes) {
  text <- decode_text(bytes, "WINDOWS-1252")
  if (is.null(text)) {
    return(NULL)
  }
  lines <- strsplit(rawToChar(bytes), "\n", fixed = TRUE, useBytes = TRUE)[[1]]
  is_valid <- validUTF8(lines)
  if (any(grepl("[^\001-\177]", lines[is_valid], useBytes = TRUE))) {
    abort(
      "The file is UTF-8 except in row ", listing(which(!is_valid)), ". Correct that, or give its ",
      "`encoding`."
    )
  }
  inform(
    "The file is not UTF-8, and was read as Windows-1252. If names look wrong, give `encoding`."
  )
  text
}

# NULL when the bytes are not text in that encoding.
decode_text <- function(bytes, from) {
  if (from != "UTF-8") {
    text <- tryCatch(iconv(list(bytes), from, "UTF-8"), error = function(failure) NA)
    bytes <- if (!is.na(text)) charToRaw(text)
  }
  if (!is.null(bytes) && core_table_is_text(bytes)) bytes
}

# By the byte-order mark, or by where the zero bytes of digits and separators fall.
detect_encoding <- function(bytes) {
  start <- as.integer(utils::head(bytes, 1000))
  marks <- list(
    `UTF-32LE` = c(255, 254, 0, 0), `UTF-32BE` = c(0, 0, 254, 255), `UTF-16LE` = c(255, 254),
    `UTF-16BE` = c(254, 255)
  )
  for (name in names(marks)) {
    if (isTRUE(all(start[seq_along(marks[[name]])] == marks[[name]]))) {
      return(name)
    }
  }
  zeros <- which(start == 0)
  if (length(zeros) < length(start) / 4) {
    "UTF-8"
  } else if (mean(zeros %% 2) < 0.5) {
    "UTF-16LE"
  } else {
    "UTF-16BE"
  }
}

text_cells <- function(path, plan, skip) {
  if (!is.null(plan$sheet)) {
    abort("`sheet` was given, but \"", path, "\" is not an Excel file.")
  }
  sep <- plan$sep
  if (!is.null(sep) && !grepl("^[\t !#-~]$", check_text(sep), perl = TRUE, useBytes = TRUE)) {
    abort_argument("sep", "one character, such as \";\"", sep)
  }
  text <- decode_file(path, plan$encoding)
  bytes <- unpack_labels(text$bytes)
  split <- function(sep, skip) core_table_split(bytes, sep, skip, limits$cells / 5)
  # What stands above a stated header has no say in the separator.
  if (is.null(sep) && !is.null(plan$header) && min(plan$header) > skip + 1) {
    sep <- intToUtf8(split(NULL, min(plan$header) - 1)$separator)
  }
  found <- split(sep, skip)
  dim(found$places) <- found$shape
  sep <- intToUtf8(found$separator)
  # Between spaces, the # that opens a header is no heading.
  for (row in plan$header[sep == " " & plan$header <= nrow(found$places)]) {
    is_mark <- found$texts[found$places[row, 1]] == "#"
    found$places[row, ] <- c(found$places[row, ], 1L)[seq_len(ncol(found$places)) + is_mark]
  }
  why <- c(encoding = "the bytes fit it", sep = "it sets apart the most numbers")
  list(
    entries = c(list(text = found$texts), read_numbers(found$texts)), places = found$places,
    sep = sep, quoted = quoted_marks(bytes),
    format = list(encoding = text$encoding, sep = sep, why = why)
  )
}

# Eurostat packs several labels into the first column, headed as "freq,unit,geo\TIME_PERIOD".
unpack_labels <- function(bytes) {
  start <- rawToChar(utils::head(bytes, 500))
  if (!grepl("^[^\t\n ,]+(,\\w+)+\\\\\\w+\t", start, perl = TRUE, useBytes = TRUE)) {
    return(bytes)
  }
  text <- sub("\\\\\\w+", "", rawToChar(bytes), useBytes = TRUE)
  charToRaw(gsub(",", "\t", text, fixed = TRUE, useBytes = TRUE))
}

# By the file's first bytes: "read_xlsx", "read_xls" or NULL.
excel_reader <- function(path) {
  signatures <- c(read_xlsx = "504b0304", read_xls = "d0cf11e0")
  Find(nzchar, names(which(signatures == paste(readBin(path, "raw", 4), collapse = ""))))
}

# A data frame of lists, from the sheet's first cell on.
read_sheet <- function(path, sheet) {
  need_package("readxl", "Reading an Excel file")
  reader <- excel_reader(path)
  if (reader == "read_xlsx") {
    parts <- explain_failure(utils::unzip(path, list = TRUE), "The Excel file cannot be opened")
    check_size(sum(parts$Length), 4 * limits$file_bytes, "The file's unpacked size in bytes")
  }
  table <- explain_failure(
    getExportedValue("readxl", reader)(
      path, sheet, range = readxl::cell_limits(c(1, 1), c(NA, NA)), col_names = FALSE,
      col_types = "list", .name_repair = "minimal", progress = FALSE
    ),
    "The Excel file, or that `sheet` of it, cannot be read"
  )
  sheets <- if (is.null(sheet)) tryCatch(readxl::excel_sheets(path), error = function(e) NULL)
  if (length(sheets) > 1) {
    inform("Read the first of the sheets ", quoted(sheets), ". Choose another with `sheet`.")
  }
  table
}

# Numbers keep every digit, and no decimal mark can confuse them.
excel_cells <- function(path, plan) {
  table <- read_sheet(path, plan$sheet)
  values <- unlist(unname(as.list(table)), recursive = FALSE)
  classes <- vapply(values, function(value) class(value)[1], "")
  is_number <- classes == "numeric"
  is_date <- classes == "POSIXct"
  is_other <- !is_number & !is_date
  numbers <- as.numeric(unlist(values[is_number]))
  text <- matrix("", nrow(table), ncol(table))
  text[is_number] <- as_labels(numbers)
  text[is_date] <- excel_times(as.numeric(unlist(values[is_date])))
  text[is_other] <- vapply(values[is_other], function(x) if (is.na(x)) "" else as.character(x), "")
  text[] <- trimws(text, whitespace = "[\\h\\v\u200b\ufeff]")
  cells <- c(list(text = text), read_numbers(text))
  cells$point[is_number] <- cells$comma[is_number] <- numbers
  c(unshared_cells(cells), list(format = list(sheet = 1, why = c(sheet = "it is the first"))))
}

excel_day_zero <- "1899-12-31"

# Dates are written as 2008-01-31. Excel keeps a time of day as a time on its day 0, and so 24:00
# falls on the next.
excel_times <- function(seconds) {
  text <- format(.POSIXct(round(seconds), "UTC"), "%F %T")
  is_clock <- substr(text, 1, 10) %in% excel_day_zero
  text[any(is_clock) & text %in% "1900-01-01 00:00:00"] <- "24:00:00"
  ifelse(is_clock, substring(text, 12), sub(" 00:00:00", "", text))
}
