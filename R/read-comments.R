# Which lines that start with # are comments, and which are rows of the table.

# The file's rows that are comments. A marked line is one unless it has a row's shape and a row's
# label, or a label that the caller has `chosen`. A lone # heads a column.
comment_rows <- function(cells, chosen) {
  marked <- marked_rows(cells)
  if (length(marked) == 0) {
    return(NULL)
  }
  first <- cells$entries$text[cells$places[, 1]]
  labels <- first[marked]
  beside <- cut_cells(cells, marked, -1)
  has_date <- rowSums(cell_types(beside)$stamp) > 0
  has_value <- rowSums(beside$places > 1L & cell_grid(beside, "kind") != cell_kinds$word) > 0
  has_data <- has_value | has_date | grepl("^#[0-9]", labels)
  is_named <- could_name_rows(labels, first[-marked], has_date) | labels %in% cells$quoted
  is_row <- is_shaped_as_row(cells, marked, has_data) & is_named | labels %in% chosen
  is_lone <- labels == "#"
  is_row[is_lone] <- rowSums(beside$places > 1L)[is_lone] > 0 & cells$sep != " "
  point_out_marks(setdiff(labels[is_row], c(chosen, cells$quoted)))
  cells$rows[marked[!is_row]]
}

# #East may be a site's name, or a site that was struck out.
point_out_marks <- function(labels) {
  words <- grep("^#[A-Za-z][^0-9]*$", labels, value = TRUE)
  if (length(words) > 0) {
    inform("The rows of ", quoted(words), " were read as data. A space after # makes a comment.")
  }
}

# Excel's errors, such as #N/A and #REF!, mark nothing.
marked_rows <- function(cells) {
  is_marked <- startsWith(cells$entries$text, "#") & cells$entries$kind == cell_kinds$word
  is_marked[is_marked] <- !grepl("^#[A-Z/0]+[!?]$", cells$entries$text[is_marked])
  if (any(is_marked) && identical(cells$cols[1], 1L)) which(is_marked[cells$places[, 1]])
}

# The labels of a text file that start with # inside quotation marks, which no comment has.
quoted_marks <- function(bytes) {
  if (length(grepRaw("\"#", bytes, fixed = TRUE)) > 0) {
    text <- rawToChar(bytes)
    found <- gregexpr("[\r\n]\"\\K#[^\"]*", text, perl = TRUE, useBytes = TRUE)
    trimws(`Encoding<-`(regmatches(text, found)[[1]], "UTF-8"))
  }
}

# Data, and two of three signs: it is full, no space follows the #, and a line with no # is above.
is_shaped_as_row <- function(cells, marked, has_data) {
  filled <- rowSums(cells$places > 1L)
  usual <- stats::median(c(filled[-marked], filled[marked[has_data]]))
  is_full <- filled[marked] == max(filled[-marked], usual, 1, na.rm = TRUE)
  is_joined <- grepl("^#[^# ]", cells$entries$text[cells$places[marked, 1]])
  has_data & is_full + is_joined + (marked > seq_along(marked)) > 1
}

# A number such as #1001 is a name. So are "#A1", "# 12" and "# of beds", if they recur where the
# `others` do. But # strikes out a row that starts with its time, or with a label of the others.
could_name_rows <- function(labels, others, has_date) {
  distinct <- distinct_values(others)
  sample <- utils::head(distinct[-1], sampled_rows)
  is_time <- is_period(sample, doubtful = FALSE) & whole_numbers(sample) %in% c(NA, likely_years)
  is_number <- grepl("^#([0-9]+$|[0-9]{1,3}[^0-9])", labels)
  is_struck <- mostly(is_time) & !(has_date & is_number) | sub("^#+ *", "", labels) %in% distinct
  recurs <- labels %in% labels[duplicated(labels)] | !mostly(others %in% others[duplicated(others)])
  is_name <- grepl("^#([^# ]| [0-9]+$| of )", labels) & recurs
  !is_struck & (is_number | is_name | length(others) < 2)
}
