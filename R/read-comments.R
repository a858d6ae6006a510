# Which lines that start with # are comments, and which are rows of the table.

# The file's rows that are comments. A marked line is one unless it has numbers or dates beside its
# label, and two of three signs of a row: it is full, no space follows the #, and a line with no #
# is above it. A lone # heads a column.
comment_rows <- function(cells) {
  marked <- marked_rows(cells)
  if (length(marked) == 0) {
    return(NULL)
  }
  labels <- cells$entries$text[cells$places[marked, 1]]
  beside <- cut_cells(cells, marked, -1)
  has_number <- rowSums(is_number_kind(cell_grid(beside, "kind"))) > 0 | grepl("^#[0-9]", labels)
  has_date <- rowSums(cell_types(beside)$stamp) > 0
  has_data <- has_number | has_date | rowSums(cell_grid(beside, "kind") == cell_kinds$missing) > 0
  filled <- rowSums(cells$places > 1L)
  usual <- stats::median(c(filled[-marked], filled[marked[has_data]]))
  width <- max(filled[-marked], usual, 1, na.rm = TRUE)
  signs <- (filled[marked] == width) + grepl("^#[^# ]", labels) + (marked > seq_along(marked))
  is_row <- has_data & signs > 1 & !is_struck_out(cells, marked, has_date)
  is_row[labels == "#"] <- filled[marked[labels == "#"]] > 1 & cells$sep != " "
  cells$rows[marked[!is_row]]
}

# Excel's errors, such as #N/A and #REF!, mark nothing.
marked_rows <- function(cells) {
  is_marked <- startsWith(cells$entries$text, "#") & cells$entries$kind == cell_kinds$word
  is_marked[is_marked] <- !grepl("^#[A-Z/0]+[!?]$", cells$entries$text[is_marked])
  if (any(is_marked) && identical(cells$cols[1], 1L)) which(is_marked[cells$places[, 1]])
}

# Where the other rows start with their time, or with the same label, # strikes a row out.
is_struck_out <- function(cells, marked, has_date) {
  first <- cells$entries$text[cells$places[, 1]]
  others <- distinct_values(first[-marked])
  sample <- utils::head(others[-1], sampled_rows)
  is_time <- is_period(sample, doubtful = FALSE) & whole_numbers(sample) %in% c(NA, likely_years)
  mostly(is_time) & !has_date | sub("^#+ *", "", first[marked]) %in% others
}
