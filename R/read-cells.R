# A text or Excel file as a character matrix of trimmed cells, with "" for an empty one.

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

# Empty rows and columns are gone; the row names are the file's own row numbers.
read_cells <- function(path, sheet = NULL, sep = NULL, encoding = NULL, skip = 0) {
  signature <- readBin(path, "raw", 4)
  is_excel <- list(signature) %in%
    list(as.raw(c(0x50, 0x4b, 3, 4)), as.raw(c(0xd0, 0xcf, 0x11, 0xe0)))
  if (!is_excel && !is.null(sheet)) {
    abort("`sheet` was given, but \"", path, "\" is not an Excel file.")
  }
  skip <- check_count(skip, 0, limits$cells)
  cells <- if (is_excel) {
    excel_cells(path, sheet, signature[1] == 0x50)
  } else {
    text_cells(read_lines(path, encoding), sep, skip)
  }
  sep <- attr(cells, "sep")
  cells[] <- gsub("^[\\h\\v\u200b\ufeff]+|[\\h\\v\u200b\ufeff]+$", "", cells, perl = TRUE)
  rownames(cells) <- seq_len(nrow(cells))
  cells[seq_len(min(skip, nrow(cells))), ] <- ""
  cells <- cells[rowSums(cells != "") > 0, colSums(cells != "") > 0, drop = FALSE]
  if (min(dim(cells)) == 0 || nrow(cells) < 2) {
    abort("The file \"", path, "\" has no table: it needs a header and at least one row.")
  }
  structure(cells, sep = sep)
}

read_lines <- function(path, encoding = NULL) {
  bytes <- readBin(path, "raw", file.size(path))
  from <- if (is.null(encoding)) detect_encoding(bytes) else check_text(encoding)
  text <- decode_text(bytes, from)
  if (is.null(text) && is.null(encoding) && from == "UTF-8") {
    text <- decode_text(bytes, "WINDOWS-1252")
    inform(
      "The file is not UTF-8, and was read as Windows-1252. If names look wrong, give `encoding`."
    )
  }
  if (is.null(text)) {
    abort(
      "\"", path, "\" is not a text file in ", from,
      ", nor an Excel file. If it is text, give its `encoding`."
    )
  }
  strsplit(gsub("\r\n?", "\n", gsub("^\ufeff|\u001a", "", text)), "\n", fixed = TRUE)[[1]]
}

# NULL when the bytes are not text in that encoding.
decode_text <- function(bytes, from) {
  text <- tryCatch(iconv(list(bytes), from, "UTF-8"), error = function(e) NA)
  if (!is.na(text) && validUTF8(text) && !grepl("[\001-\010\016-\031]", text, useBytes = TRUE)) {
    text
  }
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

text_cells <- function(lines, sep, skip) {
  need_package("data.table", "Reading a text file")
  declared <- grepl("^\"?sep=.\"?$", lines[1])
  if (declared) {
    sep <- sep %||% sub("^\"?sep=(.).*", "\\1", lines[1])
  }
  lines[seq_along(lines) <= max(skip, declared) | grepl("^#[^NVDR,;\t]", lines)] <- ""
  unquoted <- gsub("\"[^\"]*\"", "q", lines)
  if (sum(nchar(gsub("[^\"]", "", lines))) %% 2 == 1 && any(grepl("(^|[,;\t|])\"", unquoted))) {
    abort("A quotation mark in row ", grep("\"", unquoted)[1], " of the file is never closed.")
  }
  sep <- if (is.null(sep)) detect_separator(unquoted) else check_text(sep)
  width <- max(1, count_of(sep, lines) + 1)
  check_cells(as.double(width) * length(lines), "the file", limit = limits$cells / 2)
  # A first line of the full width stops fread() from guessing where the table starts.
  table <- explain_failure(
    data.table::fread(
      text = c(paste(rep("x", width + 1), collapse = sep), lines, ""),
      sep = sep,
      header = FALSE,
      fill = TRUE,
      colClasses = "character",
      na.strings = NULL,
      encoding = "UTF-8",
      data.table = FALSE,
      showProgress = FALSE,
      nThread = 1
    ),
    "The file cannot be split into cells"
  )
  cells <- unname(as.matrix(table))[-1, , drop = FALSE]
  cells[is.na(cells)] <- ""
  cells[] <- gsub("\"\"", "\"", cells, fixed = TRUE)
  structure(cells, sep = sep)
}

count_of <- function(mark, lines) {
  nchar(lines) - nchar(gsub(mark, "", lines, fixed = TRUE))
}

# A comma may be a decimal mark, so any other separator that most lines have wins.
detect_separator <- function(lines) {
  lines <- utils::head(trimws(lines[nzchar(trimws(lines))], whitespace = " "), 1000)
  marks <- c("\t", ";", "|", ",", " ")
  shares <- vapply(marks, function(mark) mean(c(0, grepl(mark, lines, fixed = TRUE))), 0)
  marks[c(which(shares >= 0.5 & shares >= 0.6 * max(shares)), 4)[1]]
}

# Numbers are written in a form that no decimal mark can confuse, and dates as 2008-01-31.
excel_cells <- function(path, sheet, is_xlsx) {
  need_package("readxl", "Reading an Excel file")
  read <- if (is_xlsx) readxl::read_xlsx else readxl::read_xls
  if (is_xlsx) {
    unpacked <- explain_failure(
      sum(utils::unzip(path, list = TRUE)$Length), "The Excel file cannot be opened"
    )
    check_size(unpacked, 4 * limits$file_bytes, "The file's unpacked size in bytes")
  }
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
  matrix(
    vapply(unlist(unname(as.list(table)), recursive = FALSE), excel_text, ""), nrow(table),
    ncol(table)
  )
}

excel_text <- function(cell) {
  if (is.na(cell)) {
    ""
  } else if (inherits(cell, "POSIXct")) {
    format(round(cell), "%Y-%m-%d %H:%M:%S", tz = "UTC")
  } else if (is.numeric(cell)) {
    sprintf(if (cell == round(cell)) "%.0f" else "%.17e", cell)
  } else {
    as.character(cell)
  }
}
