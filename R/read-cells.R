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

# list(entries, places, rows, cols, sep). `entries` has each distinct trimmed `text` and what
# read_numbers() makes of it, and the matrix `places` says which entry each cell is. The first entry
# is blank. Empty rows and columns are gone, and `rows` and `cols` number the rest as the file does.
read_cells <- function(path, sheet = NULL, sep = NULL, encoding = NULL, skip = 0, range = NULL) {
  signature <- readBin(path, "raw", 4)
  is_xlsx <- identical(signature, as.raw(c(0x50, 0x4b, 3, 4)))
  is_excel <- is_xlsx || identical(signature, as.raw(c(0xd0, 0xcf, 0x11, 0xe0)))
  if (!is_excel && !is.null(sheet)) {
    abort("`sheet` was given, but \"", path, "\" is not an Excel file.")
  }
  skip <- check_count(skip, 0, limits$cells)
  ends <- range_ends(range)
  cells <- if (is_excel) {
    excel_cells(read_sheet(path, sheet, is_xlsx))
  } else {
    text_cells(read_text(path, encoding), sep, max(skip, ends$rows[1] - 1))
  }
  cells$rows <- seq_len(nrow(cells$places))
  cells$cols <- seq_len(ncol(cells$places))
  within <- function(places, ends) places >= ends[1] & places <= ends[2]
  is_wanted <- within(cells$rows, ends$rows) & cells$rows > skip
  cells <- cut_cells(cells, is_wanted, within(cells$cols, ends$cols))
  filled <- cells$places > 1L
  cells <- cut_cells(cells, rowSums(filled) > 0, colSums(filled) > 0)
  if (length(cells$rows) < 2) {
    abort("The file \"", path, "\" has no table: it needs a header and at least one row.")
  }
  cells
}

cut_cells <- function(cells, rows = TRUE, cols = TRUE) {
  if (!is.logical(rows) || !is.logical(cols) || !all(rows, cols)) {
    cells$places <- cells$places[rows, cols, drop = FALSE]
    cells[c("rows", "cols")] <- list(cells$rows[rows], cells$cols[cols])
  }
  cells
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
  places <- ifelse(grids$kind == cell_kinds$blank, 1L, seq_along(grids$kind) + 1L)
  list(entries = Map(c, blank[names(grids)], grids), places = places)
}

# A spreadsheet's names for its columns: A to Z, AA, AB and so on.
column_letters <- function(cols) {
  before <- pmax(cols - 1, 0) %/% 26
  last <- c("", LETTERS)[1 + cols - 26 * before]
  paste0(if (any(before > 0)) column_letters(before), last)
}

range_ends <- function(range) {
  pattern <- "^([A-Z]{1,3})([1-9][0-9]{0,7})?:([A-Z]{1,3})([1-9][0-9]{0,7})?$"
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
  bytes <- readBin(path, "raw", file.size(path))
  from <- if (is.null(encoding)) detect_encoding(bytes) else check_text(encoding)
  text <- decode_text(bytes, from)
  if (is.null(text) && is.null(encoding) && from == "UTF-8") {
    text <- decode_legacy(bytes)
  }
  if (is.null(text)) {
    abort(
      "\"", path, "\" is not a text file in ", from,
      ", nor an Excel file. If it is text, give its `encoding`."
    )
  }
  text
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

text_cells <- function(bytes, sep, skip) {
  if (!is.null(sep) && !grepl("^[\t !#-~]$", check_text(sep), perl = TRUE, useBytes = TRUE)) {
    abort_argument("sep", "one character, such as \";\"", sep)
  }
  found <- core_table_split(unpack_labels(bytes), sep, skip, limits$cells / 5)
  dim(found$places) <- found$shape
  entries <- c(list(text = found$texts), read_numbers(found$texts))
  list(entries = entries, places = found$places, sep = intToUtf8(found$separator))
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

# A data frame of lists, from the sheet's first cell on.
read_sheet <- function(path, sheet, is_xlsx) {
  need_package("readxl", "Reading an Excel file")
  if (is_xlsx) {
    parts <- explain_failure(utils::unzip(path, list = TRUE), "The Excel file cannot be opened")
    check_size(sum(parts$Length), 4 * limits$file_bytes, "The file's unpacked size in bytes")
  }
  read <- if (is_xlsx) readxl::read_xlsx else readxl::read_xls
  table <- explain_failure(
    read(
      path, sheet, range = readxl::cell_limits(c(1, 1), c(NA, NA)), col_names = FALSE,
      col_types = "list", .name_repair = "minimal", progress = FALSE
    ),
    "The Excel file cannot be read"
  )
  sheets <- if (is.null(sheet)) tryCatch(readxl::excel_sheets(path), error = function(e) NULL)
  if (length(sheets) > 1) {
    inform("Read the first of the sheets ", quoted(sheets), ". Choose another with `sheet`.")
  }
  table
}

# Dates are written as 2008-01-31. Numbers keep every digit, and no decimal mark can confuse them.
excel_cells <- function(table) {
  values <- unlist(unname(as.list(table)), recursive = FALSE)
  classes <- vapply(values, function(value) class(value)[1], "")
  is_number <- classes == "numeric"
  is_date <- classes == "POSIXct"
  is_other <- !is_number & !is_date
  numbers <- as.numeric(unlist(values[is_number]))
  dates <- .POSIXct(round(as.numeric(unlist(values[is_date]))), "UTC")
  text <- matrix("", nrow(table), ncol(table))
  text[is_number] <- as_labels(numbers)
  text[is_date] <- sub(" 00:00:00", "", format(dates, "%F %T"))
  text[is_other] <- vapply(values[is_other], function(x) if (is.na(x)) "" else as.character(x), "")
  text[] <- trimws(text, whitespace = "[\\h\\v\u200b\ufeff]")
  cells <- c(list(text = text), read_numbers(text))
  cells$point[is_number] <- cells$comma[is_number] <- numbers
  unshared_cells(cells)
}
