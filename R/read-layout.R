# Finds the table among a file's cells: list(columns, rows, left_out, sep).
find_table <- function(cells) {
  sep <- attr(cells, "sep")
  header <- find_header(cells)
  last <- last_data_row(cells, header)
  describe <- function(rows, where) {
    if (length(rows) > 0) {
      first_words <- apply(cells[rows, , drop = FALSE], 1, function(row) row[nzchar(row)][1])
      paste0(
        counted(length(rows), "row"), " ", where, " (",
        quoted(cli::ansi_strtrim(first_words, 40), 3), ")"
      )
    }
  }
  units <- if (header < last && is_units_row(cells[header + 1, ])) header + 1
  left_out <- c(
    describe(seq_len(header - 1), "above the header"),
    describe(units, "of units"),
    describe(seq_len(nrow(cells))[-seq_len(last)], "below the table")
  )
  cells <- cells[setdiff(header:last, units), , drop = FALSE]
  cells <- cells[, colSums(cells != "") > 0, drop = FALSE]
  if (nrow(cells) < 2) {
    abort("The file has a header but no rows of data.")
  }
  cells <- align_header(cells)
  numbered <- ncol(cells) > 2 &&
    identical(unname(cells[-1, 1]), as.character(seq_len(nrow(cells) - 1)))
  by_site <- cells[, seq_len(ncol(cells)) > numbered, drop = FALSE]
  if (has_dates_across(by_site)) {
    return(c(transposed_table(by_site), list(left_out = left_out, sep = sep)))
  }
  check_header(cells)
  columns <- lapply(seq_len(ncol(cells)), function(column) unname(cells[-1, column]))
  list(
    columns = stats::setNames(columns, cells[1, ]), rows = paste("row", rownames(cells)[-1]),
    left_out = left_out, sep = sep
  )
}

# The first row that fills the table's columns. Only the first may be blank, or the last when
# write.table() has shifted the names.
find_header <- function(cells) {
  filled <- cells != ""
  core <- which(colMeans(filled) >= 0.5 * max(colMeans(filled)))
  counts <- rowSums(filled[, core, drop = FALSE])
  wide_enough <- counts >= max(min(2, length(core)), length(core) - 1) |
    (length(core) == 2 & filled[, core[length(core)]])
  is_text_row <- function(row) !any(looks_numeric(cells[row, ]))
  header <- match(TRUE, wide_enough, nomatch = 1)
  # A short row of words that is followed by a fuller one is still part of the title.
  while (
    header < nrow(cells) &&
      counts[header] < counts[header + 1] &&
      is_text_row(header + 1) &&
      !has_date(cells[header + 1, ])
  ) {
    header <- header + 1
  }
  header
}

is_units_row <- function(text) {
  !nzchar(text[1]) && !any(looks_numeric(text)) && !has_date(text)
}

has_date <- function(text) {
  any(vapply(utils::head(text, 3), looks_like_dates, NA, expected = FALSE))
}

footer_words <- c(
  "total", "sum", "mean", "average", "jumlah", "rata", "summe", "gesamt", "mittel", "moyenne",
  "source", "sumber", "note", "catatan", "keterangan", "quelle"
)

# Notes and totals may follow the data. A row that only has a date is data with missing values.
last_data_row <- function(cells, header) {
  totals <- paste0("^(", paste(footer_words, collapse = "|"), ")\\b")
  is_footer <- function(row) {
    text <- cells[row, nzchar(cells[row, ])]
    !has_date(text) &&
      (grepl(totals, tolower(text[1]), perl = TRUE) ||
        (length(text) < max(2, ncol(cells) / 2) &&
          !any(looks_numeric(text) | is_missing_mark(text) | !is.na(month_number(text)))))
  }
  last <- nrow(cells)
  while (last > header && is_footer(last)) {
    last <- last - 1
  }
  last
}

# write.table() gives the column of row names no heading, which shifts the others to the left.
align_header <- function(cells) {
  width <- ncol(cells)
  first <- unname(cells[-1, 1])
  lacks_last_name <- identical(unname(which(cells[1, ] == "")), width) &&
    mean(cells[-1, width] != "") > 0.5
  is_row_names <- !anyDuplicated(first) &
    (all(first == seq_along(first)) | !any(looks_numeric(first)))
  is_own_heading <- is_named_as(stats::setNames(nm = cells[1, 1]), names(column_words)) &
    !has_date(cells[2, -1])
  if (lacks_last_name && is_row_names && !is_own_heading) {
    cells[1, ] <- c("", cells[1, -width])
  }
  cells
}

has_dates_across <- function(cells) {
  across <- cells[1, -1]
  length(across) >= 3 &&
    !has_date(cells[2, ]) &&
    holds_labels(cells[-1, 1], NULL) &&
    (looks_like_dates(across, expected = FALSE) ||
      all(whole_numbers(across) %in% 1800:2200) ||
      sum(!is.na(month_number(across))) >= max(6, length(across) - 1))
}

transposed_table <- function(cells) {
  rows <- lapply(seq_len(nrow(cells)), function(row) unname(cells[row, -1]))
  list(
    columns = stats::setNames(rows, c("time", cells[-1, 1])),
    rows = paste("column", seq_len(ncol(cells))[-1])
  )
}

# Whole numbers may be codes for sites, but dates and fractions are data.
check_header <- function(cells) {
  header <- cells[1, ]
  is_number <- looks_numeric(header)
  if (
    has_date(header[1]) ||
      all(is_number) && !all(grepl("^[0-9]{2,}$", header)) ||
      any(is_number & grepl("[.,]", header))
  ) {
    abort(
      "Row ", rownames(cells)[1], " of the file holds data (", listing(header, 3),
      "), not names. Add a header above it."
    )
  }
  unnamed <- which(header == "")
  numbers <- Filter(function(column) column > 1 && any(looks_numeric(cells[-1, column])), unnamed)
  if (length(numbers) > 0) {
    rows <- rownames(cells)[cells[, numbers[1]] != ""]
    abort(
      "Column ", listing(numbers), " has numbers but no name, in row ", listing(rows, 3),
      " of the file. Name it; ",
      "or, if decimal commas have split the numbers, save the file with semicolons."
    )
  }
}
