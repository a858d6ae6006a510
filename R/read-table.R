# The table that a plan cuts from a file's cells: its header, its columns and its rows.

# The cells of the data, with `header` (a matrix of text whose `main` row names the columns),
# `columns` of text, their `counts` of each kind of cell, and the `titles` above.
cut_to_table <- function(cells, plan) {
  rows <- cells$rows
  text <- function(rows) cell_grid(cells, "text", rows)
  header <- row_places(cells, plan$header)
  comments <- setdiff(row_places(cells, cells$comments), header)
  around <- setdiff(which(rows < plan$first | rows > plan$last), c(header, comments))
  again <- rows_like(cells, plan$header[1])
  is_early <- rows[around] < plan$first
  asides <- list(
    `marked by #` = comments,
    `above the header` = around[rows[around] < plan$header[1]],
    `between the header and the data` = around[rows[around] > plan$header[1] & is_early],
    `with the header again` = setdiff(again, c(header, around, comments)),
    `below the table` = around[!is_early]
  )
  table <- without_rows(cells, c(header, unlist(asides)))
  if (length(table$rows) == 0) {
    abort_no_data(plan$header[1])
  }
  for (where in names(Filter(length, asides))) {
    table <- leave_out_text(table, text(asides[[where]]), where)
  }
  table$header <- text(header)
  table$main <- match(plan$header[1], rows[header])
  table$titles <- text(setdiff(seq_len(header[table$main] - 1), comments))
  table$span <- range(cells$cols)
  table$cutter <- "`range`"
  table$counts <- count_kinds(table)
  table$columns <- lapply(seq_along(table$cols), function(j) table$entries$text[table$places[, j]])
  drop_empty_columns(name_columns(table))
}

abort_no_data <- function(header) {
  abort("The file has no data below row ", header, ", its header. Give `header` or `range`.")
}

# The places of the rows that have the same cells as the file's `row`.
rows_like <- function(cells, row) {
  names <- c(cell_grid(cells, "text", row_places(cells, row)))
  rows <- rows_led_by(cells, names[1])
  rows[colSums(t(cell_grid(cells, "text", rows)) != names) == 0]
}

# The heading of the times may be merged over the rows of the header, and stand in another of them.
name_columns <- function(table) {
  names <- table$header[table$main, ]
  if (is_shifted(table, names)) {
    names <- table$header[table$main, ] <- previous(names, "")
  }
  is_leading <- cumsum(names != "") == 0
  for (row in rev(seq_len(nrow(table$header))[-table$main])) {
    is_merged <- is_leading & names == "" & heads_times(table$header[row, ])
    names[is_merged] <- table$header[row, is_merged]
  }
  names(table$columns) <- names
  table
}

# write.table() gives the column of row names no heading, which shifts the others to the left.
is_shifted <- function(table, names) {
  width <- length(names)
  if (width == 1 || !identical(which(names == ""), width)) {
    return(FALSE)
  }
  first <- table$columns[[1]]
  are_names <- all(first == seq_along(first)) || !any(looks_numeric(first))
  is_misplaced <- is.na(column_roles(names[1])) || looks_like_dates(table$columns[[2]], FALSE)
  mostly(table$columns[[width]] != "") && are_names && !anyDuplicated(first) && is_misplaced
}

# What stands above the main row of the header may be a title.
has_heading <- function(table) {
  colSums(table$header[table$main:nrow(table$header), , drop = FALSE] != "") > 0
}

count_entries <- function(table) {
  length(table$rows) - table$counts["blank", ]
}

drop_empty_columns <- function(table) {
  is_empty <- !has_heading(table) & count_entries(table) == 0
  above <- table$header[, is_empty]
  what <- paste("the heading", quoted(above[above != ""]), "over no column")
  cut_table(leave_out(table, what, sum(above != "")), cols = !is_empty)
}

# What is known of the rows' times and sites is cut with them.
cut_table <- function(table, rows = TRUE, cols = TRUE) {
  table <- cut_cells(table, rows, cols)
  table$header <- table$header[, cols, drop = FALSE]
  table$counts <- table$counts[, cols, drop = FALSE]
  table$columns <- table$columns[cols]
  if (!all(rows)) {
    table$counts <- count_kinds(table)
    table$columns <- lapply(table$columns, `[`, rows)
    table$down <- lapply(table$down, `[`, rows)
    table$sites <- table$sites[rows]
  }
  table
}

count_numbers <- function(table) {
  colSums(table$counts[is_number_kind(unlist(cell_kinds)), , drop = FALSE])
}

# One bad cell among numbers is an error, and one number among notes is not.
words_per_number <- 4

is_label <- function(table) {
  table$counts["word", ] > words_per_number * count_numbers(table)
}

# A data frame as the same kind of table.
frame_as_table <- function(data, na) {
  columns <- frame_columns(data)
  if (nrow(data) == 0 || length(columns) == 0) {
    abort("`data` is empty.")
  }
  if (is.character(attr(data, "row.names")) && !is.null(periods_in(names(columns), "dmy")$year)) {
    columns <- c(columns, list(`row names` = rownames(data)))
  }
  readings <- lapply(columns, read_column, na)
  grid <- function(field) {
    matrix(unlist(lapply(readings, `[[`, field), use.names = FALSE), nrow(data))
  }
  cells <- unshared_cells(list(kind = grid("kind"), point = grid("point"), comma = grid("comma")))
  cells[c("rows", "cols", "sep")] <- list(seq_len(nrow(data)), seq_along(columns), ",")
  c(cells, list(
    header = t(names(columns)), main = 1, columns = columns, counts = count_kinds(cells),
    total = count_filled(cells) + sum(nzchar(names(columns))), cutter = "`where`"
  ))
}

# The columns that can be read, with what read.csv() does to headings undone: to blank ones, to
# repeated years, and to a year with a footnote such as "2020 1)".
frame_columns <- function(data) {
  is_readable <- vapply(data, function(x) NCOL(x) == 1 && (is.atomic(x) || is_time_class(x)), NA)
  if (!all(is_readable)) {
    inform("Left out the column ", quoted(names(data)[!is_readable]), ", which is no plain vector.")
  }
  columns <- lapply(as.list(data)[is_readable], function(x) if (is_text(x)) as_utf8(x) else x)
  # readxl gives a time of day as a time on Excel's day 0.
  is_timed <- vapply(columns, inherits, NA, "POSIXct")
  if (any(vapply(columns[is_timed], function(x) format(x[1], "%F") %in% excel_day_zero, NA))) {
    columns[is_timed] <- lapply(columns[is_timed], function(x) excel_times(as.numeric(x)))
  }
  headings <- sub("^(X[0-9]{4})[.]+[0-9][.]$", "\\1", as_entries(names(columns)))
  years <- sub("^(X[0-9]{4})[.][0-9]{1,2}$", "\\1", headings)
  names(columns) <- ifelse(years %in% headings, years, headings)
  is_unnamed <- grepl("^X([.][0-9]+)?$", headings)
  columns[!is_unnamed | !vapply(columns, function(x) all(is.na(x)), NA)]
}

# As read_numbers() does, for a column of any class.
read_column <- function(x, na) {
  if (is_text(x)) {
    return(mark_missing(read_numbers(x), x, na))
  }
  numbers <- if (is_numberlike(x)) as.double(x) else rep(NA_real_, length(x))
  kind <- if (is_numberlike(x)) cell_kinds$number else cell_kinds$word
  list(kind = ifelse(is.na(x), cell_kinds$blank, kind), point = numbers, comma = numbers)
}
