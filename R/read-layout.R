# Finds the table among a file's cells: its header, its rows of data, and what lies around it.
#
# Each column is of numbers, of times or of words, by what most of its cells are. A row of data
# agrees with those types, and a header has words or periods where the numbers should be.

total_words <- paste0(
  "^((sub|grand )?totale?|sum|summe|gesamt|mean|average|avg|jumlah|jml|rata|rerata|mittel|",
  "moyenne|tahunan|annual|ann)\\b"
)
note_words <- "^(sources?|sumber|notes?|catatan|keterangan|quelle|special value|last updated)\\b"

# The cells of the data, with `header` (a matrix of text whose `main` row heads the columns),
# `columns`, the `titles` above, and what was `left_out`.
find_table <- function(cells, is_value_given) {
  n <- length(cells$rows)
  # The two ends of a file are enough to show its shape.
  seen <- unique(c(seq_len(min(n, 200)), max(1, n - 99):n))
  text <- cell_grid(cells, "text", seen)
  shape <- row_shapes(text, cell_grid(cells, "kind", seen), cell_grid(cells, "point", seen))
  main <- find_header(shape)
  header <- header_rows(shape, main, cells$rows[seen], text[main, 1])
  last <- max(0, seen[last_data_row(shape, max(header), text)])
  if (last <= max(header)) {
    abort(
      "The file has no rows of data below row ", cells$rows[main], ", its header. Give `range`."
    )
  }
  # A header may be printed again on each page.
  again <- which(cells$entries$text[cells$places[, 1]] == text[main, 1])
  again <- again[again > max(header) & again <= last]
  again <- again[colSums(t(cell_grid(cells, "text", again)) != text[main, ]) == 0]
  body <- (max(header) + 1):last
  table <- cut_cells(cells, if (length(again) > 0) setdiff(body, again) else body)
  table$counts <- count_kinds(table)
  table$header <- text[header, , drop = FALSE]
  table$header_rows <- cells$rows[header]
  table$main <- match(main, header)
  table$titles <- text[seq_len(main - 1), ]
  table$left_out <- c(
    describe_rows(text[seq_len(header[1] - 1), , drop = FALSE], "above the header"),
    describe_rows(cell_grid(cells, "text", again), "with the header again"),
    describe_rows(text[seen > last, , drop = FALSE], "below the table")
  )
  table$columns <- lapply(seq_along(table$cols), function(j) table$entries$text[table$places[, j]])
  check_header(drop_scratch(split_keys(align_header(table)), is_value_given))
}

describe_rows <- function(text, where) {
  if (nrow(text) > 0) {
    first_words <- apply(utils::head(text, 4), 1, function(row) c(row[nzchar(row)], "")[1])
    paste0(counted(nrow(text), "row"), " ", where, " (", quoted(strtrim(first_words, 40), 3), ")")
  }
}

# For each row: how many cells it fills in the typed columns, whether it `fits` as data, whether it
# `clashes` with the types, and whether it is a row of `periods`.
row_shapes <- function(text, kind, point) {
  word <- kind == cell_kinds$word
  found <- core_table_times(text[word], "dmy")
  stamp <- replace(word, word, rowSums(!is.na(found$parts)) > 0 & !found$is_doubtful)
  word <- word & !stamp
  year <- kind == cell_kinds$number & point %in% 1800:2200
  number <- is_number_kind(kind) & !year
  value <- number | year | kind == cell_kinds$missing
  periods <- period_rows(kind, point, word, stamp, year, number)

  weight <- rowSums(value | stamp) * !periods
  typical <- weight > 0 & weight >= stats::quantile(weight[weight > 0], 0.75, names = FALSE) / 2
  count <- function(cells) colSums(cells[which(typical), , drop = FALSE])
  of_times <- count(stamp | year) > count(number | word)
  of_words <- !of_times & count(word | stamp) > count(value)
  of_numbers <- !of_times & !of_words
  within <- function(cells, columns) rowSums(cells[, columns, drop = FALSE])
  clashes <- within(word, !of_words) + within(stamp, of_numbers) > 0
  is_labelled <- !any(of_words) | within(kind > 0, of_words) > 0
  fits <- if (any(of_times)) {
    within(stamp | year, of_times) > 0
  } else {
    !clashes & is_labelled & weight > 0
  }
  core <- !of_words & count(kind > 0) >= max(count(kind > 0)) / 2
  list(
    filled = within(kind > 0, !of_words), enough = sum(core) / 2, periods = periods,
    fits = fits & !periods, clashes = clashes, has_numbers = within(number | year, of_numbers) > 0,
    is_cornered = kind[, 1] > 0,
    labels = within(kind > 0, (of_words | of_times) & count(kind > 0) > sum(typical) / 2),
    label_columns = sum((of_words | of_times) & count(kind > 0) > sum(typical) / 2)
  )
}

# Several dates or months and no numbers; or years in order, unless they are data under a header.
period_rows <- function(kind, point, word, stamp, year, number) {
  in_order <- function(row) {
    steps <- diff(point[row, year[row, ]])
    any(steps != 0) && all(abs(steps) <= 10) || all(steps == 0) && !year[row, 1]
  }
  is_headed <- c(FALSE, utils::head(rowSums(word) == ncol(word), -1)) & kind[, 1] > 0
  of_years <- which(rowSums(year) > 1 & rowSums(number) == 0 & !is_headed)
  of_years <- utils::head(Filter(in_order, of_years), 1)
  (rowSums(stamp) > 1 & rowSums(number | year) <= year[, 1]) | seq_along(is_headed) %in% of_years
}

# Of the rows above the data that do not fit, the fullest; then one with no numbers, one with a
# first cell, and the lowest.
find_header <- function(shape) {
  is_full <- shape$filled >= shape$enough
  first_data <- c(which(shape$fits & is_full), which(shape$fits), 2)[1]
  rows <- which((shape$clashes | shape$periods) & is_full & seq_along(is_full) < first_data)
  rank <- order(
    -shape$filled[rows], shape$has_numbers[rows] & !shape$periods[rows], !shape$is_cornered[rows],
    -rows
  )
  c(rows[rank], if (any(shape$fits)) first_data else 1)[1]
}

# The main row, up to three that touch it from above, and those below it that are no data either.
header_rows <- function(shape, main, numbers, corner) {
  above <- main - seq_len(min(3, main - 1))
  above <- above[numbers[main] - numbers[above] == main - above]
  below <- main + seq_len(max(0, min(2, length(numbers) - main - 1)))
  is_heading <- shape$periods | shape$clashes & !shape$fits & !shape$has_numbers
  # Where the corner heads the periods, the labels' own heading has a row to itself.
  if (shape$periods[main] && identical(column_roles(corner), "time")) {
    is_heading[main + 1] <- is_heading[main + 1] || shape$filled[main + 1] == 0
  }
  c(rev(above), main, below[cumsum(!is_heading[below]) == 0])
}

# Notes and totals may follow the data. A row that has only its labels is data with missing values.
last_data_row <- function(shape, header, text) {
  rows <- seq_len(nrow(text))
  first <- tolower(text[cbind(rows, max.col(text != "", "first"))])
  is_note <- grepl(note_words, first, perl = TRUE) & !shape$has_numbers & !shape$fits
  is_total <- grepl(total_words, first, perl = TRUE) &
    (shape$clashes | !shape$fits | shape$labels < 2)
  is_sum <- shape$labels == 0 & shape$label_columns > 0
  is_labels <- shape$label_columns > 1 & shape$labels == shape$label_columns & !shape$clashes
  is_legend <- shape$clashes &
    !shape$fits &
    rowSums(text != "") <= 2 &
    shape$filled < 2 * shape$enough
  is_data <- (shape$fits | shape$has_numbers | is_labels) & !is_total & !is_sum & !is_legend
  notes_from <- min(which(is_note & rows > max(header, nrow(text) - 50)), Inf)
  max(0, which(is_data & rows < notes_from))
}

# write.table() gives the column of row names no heading, which shifts the others to the left.
align_header <- function(table) {
  names <- table$header[table$main, ]
  width <- length(names)
  first <- table$columns[[1]]
  if (!identical(which(names == ""), width) || mean(table$columns[[width]] != "") <= 0.5) {
    return(table)
  }
  is_row_names <- !anyDuplicated(first) &&
    (all(first == seq_along(first)) || !any(looks_numeric(first)))
  dates_follow <- width > 1 && looks_like_dates(table$columns[[2]], expected = FALSE)
  if (is_row_names && (is.na(column_roles(names[1])) || dates_follow)) {
    table$header[table$main, ] <- c("", names[-width])
  }
  table
}

# Eurostat packs several labels into the first column, as in "freq,unit,geo\TIME_PERIOD".
split_keys <- function(table) {
  names(table$columns) <- table$header[table$main, ]
  if (grepl("^[^\\\\]+,[^\\\\]+\\\\", names(table$columns)[1])) {
    keys <- strsplit(table$columns[[1]], ",", fixed = TRUE)
    shared <- Reduce(intersect, if (length(keys) > 1) keys else list(keys[[1]][-length(keys[[1]])]))
    table$columns[[1]] <- vapply(
      keys, function(key) paste(setdiff(key, shared), collapse = ","), ""
    )
  }
  table
}

# Cells beside the table: with no heading, or sparse and beyond an empty column.
drop_scratch <- function(table, is_value_given) {
  filled <- 1 - table$counts["blank", ] / length(table$rows)
  is_unnamed <- colSums(table$header[table$main:nrow(table$header), , drop = FALSE] != "") == 0
  is_apart <- cumsum(
    c(0, diff(table$cols) > 1) | (is_unnamed & filled == 0 & seq_along(filled) > 1)
  ) >
    0
  has_numbers <- count_numbers(table) > 0
  is_stray <- is_unnamed &
    has_numbers &
    seq_along(filled) > 1 &
    table$header[1, ] == table$header[table$main, ]
  is_harmless <- is_apart | is_value_given | filled < 0.5 & !identical(table$sep, ",")
  split <- which(is_stray & !is_harmless)
  if (length(split) > 0) {
    abort(
      "Column ", listing(column_letters(table$cols[split])), " has numbers but no name, in row ",
      listing(table$rows[table$places[, split[1]] > 1], 3),
      " of the file. Name it, or leave it out ",
      "with `range`; or, if decimal commas have split the numbers, save the file with semicolons."
    )
  }
  scratch <- is_stray |
    is_apart &
      has_numbers &
      filled < 0.25 &
      table$places[length(table$rows), ] == 1 &
      !is_value_given &
      !looks_like_dates(names(table$columns), TRUE) &
      sum(looks_numeric(names(table$columns))) < 2
  if (any(scratch)) {
    table$left_out <- c(
      table$left_out, paste("scratch cells in column", listing(column_letters(table$cols[scratch])))
    )
  }
  cut_table(table, cols = !scratch & !(is_unnamed & filled == 0))
}

count_numbers <- function(table) {
  colSums(table$counts[is_number_kind(unlist(cell_kinds)), , drop = FALSE])
}

cut_table <- function(table, rows = TRUE, cols = TRUE) {
  table <- cut_cells(table, rows, cols)
  table$header <- table$header[, cols, drop = FALSE]
  table$counts <- if (all(rows)) table$counts[, cols, drop = FALSE] else count_kinds(table)
  table$columns <- if (isTRUE(all(rows))) {
    table$columns[cols]
  } else {
    lapply(table$columns[cols], `[`, rows)
  }
  table
}

# Whole numbers may be codes for sites, but a date in the corner and fractions are data.
check_header <- function(table) {
  names <- names(table$columns)
  is_number <- looks_numeric(names)
  is_fraction <- is_number &
    grepl("[.,]", names) &
    !grepl("^[12][0-9]{3}[.][0-9]{1,2}$|^[0-9]{2}[.][0-9]{2}$", names)
  is_dated <- looks_like_dates(names[1], FALSE) && any(is_number)
  if (is_dated || any(is_fraction) || all(is_number) && !all(grepl("^[0-9]{2,}$", names))) {
    abort(
      "Row ", table$header_rows[table$main], " of the file holds data (", listing(names, 3),
      "), not names. Add a header above it, or give `range`."
    )
  }
  table
}
