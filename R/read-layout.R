# Finds the table among a file's cells: its header, its rows of data, and what lies around it.
#
# Each column is of numbers, of times or of words, by what most of its cells are. A row of data
# agrees with those types, and a header has words or periods where the numbers should be. A row that
# may be data with a slip in it counts as data, so that the slip is reported.

# The cells of the data, with `header` (a matrix of text whose `main` row heads the columns),
# `columns`, the `titles` above, and what was `left_out`.
find_table <- function(cells, is_value_given) {
  cells <- drop_column_numbers(cells)
  shape <- shape_of_ends(cells)
  seen <- match(shape$rows, cells$rows)
  main <- find_header(shape)
  header <- header_rows(shape, main)
  last <- max(0, seen[last_data_row(shape, max(header))])
  if (last <= max(header)) {
    abort("The file has no data below row ", cells$rows[main], ", its header. Give `range`.")
  }
  body <- (max(header) + 1):last
  if (shape$is_unlabelled[match(last, seen)] && ends_in_sums(cut_cells(cells, body))) {
    body <- body[-length(body)]
  }
  is_like_header <- shape$periods & shape$periods[main] | shape$is_words & shape$is_complete
  again <- repeated_headers(cells, header, main, body, seen[is_like_header])
  header <- header[header == main | !shape$is_note[header]]

  table <- cut_cells(cells, if (length(again) > 0) setdiff(body, again) else body)
  table$counts <- count_kinds(table)
  table$header <- cell_grid(cells, "text", header)
  table$main <- match(main, header)
  table$titles <- cell_grid(cells, "text", seq_len(main - 1))
  describe <- function(rows, where) describe_rows(cell_grid(cells, "text", rows), where)
  table$left_out <- c(
    describe(setdiff(seq_len(body[1] - 1), header), "above the header"),
    cells$left_out,
    describe(again, "with the header again"),
    describe(seen[seen > max(body)], "below the table")
  )
  table$columns <- lapply(seq_along(table$cols), function(j) table$entries$text[table$places[, j]])
  table <- drop_scratch(name_columns(table), is_value_given)
  check_header(names(table$columns), cells$rows[main])
  table
}

# Titles, headers and notes seldom take more rows than this at either end.
rows_at_each_end <- 200

# The two ends of a long file show its shape, if both reach into the data.
shape_of_ends <- function(cells, each = rows_at_each_end) {
  count <- length(cells$rows)
  if (count > 2 * each) {
    shape <- row_shapes(cut_cells(cells, c(1:each, count - each + 1:each)))
    if (any(shape$is_solid[1:each]) && any(shape$is_solid[-(1:each)])) {
      return(shape)
    }
  }
  row_shapes(cells)
}

describe_rows <- function(text, where) {
  if (nrow(text) > 0) {
    first_words <- strtrim(first_cells(utils::head(text, 4)), 40)
    paste0(counted(nrow(text), "row"), " ", where, " (", quoted(first_words, 3), ")")
  }
}

first_cells <- function(text) {
  text[cbind(seq_len(nrow(text)), max.col(text != "", "first"))]
}

# What the entry before each one is.
previous <- function(x, first) {
  c(first, x[-length(x)])
}

# A logical matrix for each type of cell, with the cells' `text` and `values`. A `stamp` is text
# that must be a time, and `seasonal` text may be one.
cell_types <- function(cells) {
  text <- cell_grid(cells, "text")
  kind <- cell_grid(cells, "kind")
  values <- cell_grid(cells, "point")
  word <- kind == cell_kinds$word
  stamp <- replace(word, word, is_period(text[word], doubtful = FALSE))
  seasonal <- replace(stamp, word & !stamp, is_period(text[word & !stamp]))
  year <- kind == cell_kinds$number & values %in% 1800:2200
  list(
    text = text, values = values, filled = kind != cell_kinds$blank, word = word & !stamp,
    stamp = stamp, year = year, number = is_number_kind(kind) & !year,
    seasonal = seasonal, missing = kind == cell_kinds$missing
  )
}

# Printed tables number their columns (1), (2), (3) between the header and the data.
drop_column_numbers <- function(cells) {
  text <- cell_grid(cells, "text", seq_len(min(30, length(cells$rows))))
  row <- match(TRUE, text[, 1] %in% c("1", "(1)"), nomatch = 1)
  numbers <- text[row, text[row, ] != ""]
  counts_up <- length(numbers) > 1 && all(gsub("[()]", "", numbers) == seq_along(numbers))
  if (!counts_up || row %in% c(1, nrow(text))) {
    return(cells)
  }
  around <- cell_types(cut_cells(cells, row + c(-1, 1)))
  labels_follow <- any(around$word[2, 1:2], around$stamp[2, 1:2], around$year[2, 1])
  if (any(around$number[1, ]) || numbers[1] == "1" && !labels_follow) {
    return(cells)
  }
  cells$left_out <- paste("the columns' numbers in row", cells$rows[row])
  cut_cells(cells, -row)
}

# Several dates or months and no numbers; or years in order, unless they are data under a header.
period_rows <- function(cell) {
  in_order <- function(row) {
    steps <- diff(cell$values[row, cell$year[row, ]])
    if (any(steps != 0)) all(abs(steps) <= 10) else !cell$year[row, 1]
  }
  corner <- cell$text[, 1]
  years <- rowSums(cell$year)
  numbers <- rowSums(cell$number)
  has_own_label <- corner != "" & corner != previous(corner, "") & !heads_times(corner)
  is_under_names <- previous(rowSums(!cell$word & !cell$stamp) == 0, FALSE)
  is_under_periods <- previous(rowSums(cell$seasonal) > 1, FALSE)
  leads_with_year <- cell$year[, 1] & previous(rowSums(cell$word) > 1, FALSE)
  is_headed <- has_own_label & (is_under_names | is_under_periods | leads_with_year)
  is_lone <- rowSums(cell$filled) == 1 & corner == ""
  is_lone_year <- years == 1 & is_lone & previous(numbers + years == 0, FALSE)
  of_years <- which((years > 1 | is_lone_year) & numbers == 0 & !is_headed)
  of_stamps <- rowSums(cell$stamp) > 1 & numbers + years <= cell$year[, 1]
  of_stamps | seq_along(corner) %in% Filter(in_order, of_years)
}

# Logical vectors over the columns: their types, and which of them most rows of data fill.
column_types <- function(cell, periods) {
  value <- cell$number | cell$year | cell$missing
  weight <- rowSums(value | cell$stamp)
  # Later rows of years may be data that look like years.
  weight[utils::head(which(periods), 1)] <- 0
  weight[periods & rowSums(cell$stamp) > 1] <- 0
  typical <- which(weight >= stats::quantile(weight[weight > 0], 0.75, names = FALSE) / 2)
  count <- function(cells) colSums(cells[typical, , drop = FALSE])
  times <- count(cell$stamp | cell$year) > count(cell$number | cell$word)
  words <- !times & count(cell$word | cell$stamp) > count(value)
  filled <- count(cell$filled)
  list(
    times = times, words = words, numbers = !times & !words,
    core = !words & filled >= max(filled) / 2,
    labels = (words | times) & filled > length(typical) / 2
  )
}

# How each row stands to the types of the columns.
row_shapes <- function(cells) {
  cell <- cell_types(cells)
  periods <- period_rows(cell)
  column <- column_types(cell, periods)
  count <- function(cells, columns) rowSums(cells[, columns, drop = FALSE])
  # Two columns of dates make no header, and nor do values that look like years.
  has_periods <- count(cell$stamp | cell$year, !column$times) > 0
  periods <- periods & (has_periods | cumsum(periods) == 1 & rowSums(cell$stamp) == 0)

  filled <- count(cell$filled, !column$words)
  labels <- count(cell$filled, column$labels)
  has_words <- count(cell$word | cell$stamp, column$numbers) > 0
  has_numbers <- count(cell$number | cell$year, column$numbers) > 0 & !periods
  has_values <- has_numbers | count(cell$missing, column$numbers) > 0
  clashes <- has_words | count(cell$word, column$times) > 0
  is_unlabelled <- labels == 0 & any(column$labels)
  fits <- if (any(column$times)) {
    count(cell$stamp | cell$year, column$times) > 0
  } else {
    has_values & !clashes & !is_unlabelled
  }
  is_full <- filled >= sum(column$core) / 2
  is_complete <- filled >= sum(column$core) & rowSums(cell$filled) > 1
  # A site may be called Sumber, but then it has values and does not lack its time.
  first <- first_cells(cell$text)
  is_no_site <- any(column$times) & !fits | grepl(":", first, fixed = TRUE) & !is_complete
  is_note <- is_note(first) & !has_values | starts_with_word(first, note_words) & is_no_site
  is_slip <- replace(cell$word, cell$word, grepl("^\\S*[0-9]\\S*$", cell$text[cell$word]))
  list(
    rows = cells$rows,
    text = cell$text,
    corner = cell$text[, 1],
    width = count(cell$filled, column$numbers),
    periods = periods,
    fits = fits & !periods,
    clashes = clashes,
    has_numbers = has_numbers,
    has_slip = count(is_slip, column$numbers) + count(cell$number, column$times) > 0,
    has_all_labels = labels == sum(column$labels) & labels > 1,
    is_unlabelled = is_unlabelled,
    is_full = is_full,
    is_complete = is_complete,
    is_solid = fits & is_full & has_numbers & !is_note,
    is_words = has_words & !has_numbers & !fits,
    is_note = is_note & !periods
  )
}

# Of the rows above the data that do not fit, the widest. The other ranks break ties, in order.
find_header <- function(shape) {
  first_data <- c(which(shape$is_solid), which(shape$fits), 2)[1]
  rows <- which(!shape$fits & shape$is_full & seq_along(shape$fits) < first_data)
  empty_rows_above <- shape$rows - seq_along(shape$rows)
  ranks <- list(
    -shape$width, shape$has_numbers & !heads_times(shape$corner), shape$is_note, -empty_rows_above,
    !heads_times(shape$corner), !shape$periods, shape$corner == "", -shape$rows
  )
  best <- do.call(order, lapply(ranks, `[`, rows))
  c(rows[best], if (any(shape$fits)) first_data else 1)[1]
}

# The main row, up to three that touch it from above, and those below it that are no data either.
header_rows <- function(shape, main) {
  above <- main - seq_len(min(3, main - 1))
  above <- above[shape$rows[main] - shape$rows[above] == main - above]
  below <- main + seq_len(max(0, min(10, length(shape$rows) - main - 1)))
  is_heading <- if (shape$periods[main]) {
    headings_below_periods(shape, main)
  } else {
    shape$periods | shape$is_words
  }
  is_units <- shape$is_unlabelled & !shape$has_numbers & !shape$fits
  is_heading <- is_heading | is_units | shape$is_note
  c(rev(above), main, below[cumsum(!is_heading[below]) == 0])
}

# A row with a label of its own is a site, unless the periods repeat and need telling apart.
headings_below_periods <- function(shape, main) {
  corner <- shape$corner[main]
  is_next <- seq_along(shape$rows) == main + 1
  has_own_label <- !shape$corner %in% c("", corner) & !heads_times(shape$corner)
  periods <- shape$text[main, is_period(shape$text[main, ])]
  is_needed <- is_next & anyDuplicated(periods) > 0
  is_site <- has_own_label & corner != "" & !is_needed
  counts_seasons <- is_needed & (shape$is_unlabelled | heads_times(shape$corner))
  # Where the corner heads the periods, the labels' own heading has a row to itself.
  heads_labels <- is_next & shape$width == 0 & identical(column_roles(corner), "time")
  (shape$periods | shape$is_words) & !is_site | counts_seasons | heads_labels
}

# Notes, legends and scratch cells may follow the data.
last_data_row <- function(shape, header) {
  rows <- seq_along(shape$rows)
  last_solid <- max(header, which(shape$is_solid))
  notes_from <- min(which(shape$is_note & rows > last_solid), Inf)
  touches <- previous(shape$fits | shape$has_numbers, FALSE) & c(0, diff(shape$rows)) == 1
  is_short <- rowSums(shape$text != "") <= 2 & !shape$is_complete
  is_legend <- shape$clashes & !shape$fits & is_short
  is_apart <- !touches & (is_legend | shape$is_unlabelled)
  is_spoilt <- touches & (shape$is_complete | shape$has_slip)
  is_empty <- shape$has_all_labels & !shape$clashes
  is_data <- (shape$fits | shape$has_numbers | is_spoilt | is_empty) & !is_apart
  max(0, which(is_data & rows < notes_from))
}

# Whether the last row holds the sums or the means of the others.
ends_in_sums <- function(cells) {
  sums_up <- function(mark) {
    numbers <- cell_grid(cells, mark)
    last <- numbers[nrow(numbers), ]
    others <- numbers[-nrow(numbers), , drop = FALSE]
    is_last <- function(x) abs(x - last) < 0.0051 | round(x, 1) == last
    agrees <- is_last(colSums(others, na.rm = TRUE)) | is_last(colMeans(others, na.rm = TRUE))
    isTRUE(mean(agrees, na.rm = TRUE) == 1)
  }
  length(cells$rows) > 2 && (sums_up("point") || sums_up("comma"))
}

# The rows of the body that print the header again, as on each page. Any other header, or one with a
# title of its own, starts another table.
repeated_headers <- function(cells, header, main, body, like_headers) {
  names <- c(cell_grid(cells, "text", main))
  is_corner <- cells$entries$text == names[1]
  rows <- sort(union(which(is_corner[cells$places[, 1]]), like_headers))
  rows <- rows[rows >= body[1] & rows <= max(body)]
  text <- cell_grid(cells, "text", rows)
  is_same <- colSums(t(text) != names) == 0
  has_corner <- text[, 1] == names[1] & names[1] != ""
  has_title <- rowSums(cells$places[rows - 1, , drop = FALSE] > 1) == 1
  is_apart <- has_title | cells$rows[rows] - cells$rows[rows - 1] > 1
  signs <- has_corner + is_apart + rows %in% like_headers
  starts <- rows[ifelse(is_same, has_title, signs > 1) & rows > body[1] + 1]
  if (length(starts) > 0) {
    above <- cells$places[seq_len(starts[1] - 1), , drop = FALSE]
    last <- max(main, which(rowSums(above > 1) > 1))
    corners <- paste0(column_letters(range(cells$cols)), cells$rows[c(header[1], last)])
    abort(
      "Another table starts in row ", cells$rows[starts[1]], ". Read one at a time, as with ",
      "`range = \"", corners[1], ":", corners[2], "\"`."
    )
  }
  rows[is_same]
}

# A heading that is merged over the rows of the header stands in the first of them.
name_columns <- function(table) {
  names <- table$header[table$main, ]
  if (is_shifted(table, names)) {
    names <- table$header[table$main, ] <- previous(names, "")
  }
  is_leading <- cumsum(names != "") == 0
  for (row in rev(seq_len(table$main - 1))) {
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
  mean(table$columns[[width]] != "") > 0.5 && are_names && !anyDuplicated(first) && is_misplaced
}

# Cells beside the table: with no heading, or sparse and beyond an empty column.
drop_scratch <- function(table, is_value_given) {
  filled <- 1 - table$counts["blank", ] / length(table$rows)
  is_later <- seq_along(filled) > 1
  is_unnamed <- colSums(table$header[table$main:nrow(table$header), , drop = FALSE] != "") == 0
  is_empty <- is_unnamed & filled == 0
  is_apart <- cumsum(c(0, diff(table$cols) > 1) | is_empty & is_later) > 0
  has_numbers <- count_numbers(table) > 0
  is_stray <- colSums(table$header != "") == 0 & has_numbers & is_later
  is_harmless <- is_apart | is_value_given | filled < 0.5 & !identical(table$sep, ",")
  check_not_split(table, which(is_stray & !is_harmless))

  # A series that starts late reaches the last row, and a period with few numbers is still one.
  is_sparse <- filled < 0.25 & table$places[length(table$rows), ] == 1
  may_be_wanted <- is_value_given | is_period(names(table$columns))
  is_scratch <- is_stray | is_apart & has_numbers & is_sparse & !may_be_wanted
  if (any(is_scratch)) {
    letters <- listing(column_letters(table$cols[is_scratch]))
    table$left_out <- c(table$left_out, paste("scratch cells in column", letters))
  }
  if (!is_value_given) {
    check_none_beside(table, is_apart, has_numbers & !is_scratch, !is_unnamed)
  }
  cut_table(table, cols = !is_scratch & !is_empty)
}

# Beyond an empty column, other labels with numbers after them are another table.
check_none_beside <- function(table, is_apart, has_numbers, is_named) {
  is_label <- is_named & (!has_numbers | heads_times(names(table$columns)))
  is_label <- is_label & table$counts["blank", ] < length(table$rows)
  leads_numbers <- is_label & c((has_numbers & !is_label)[-1], FALSE)
  others <- which(leads_numbers & is_apart)
  others <- others[!table$columns[others] %in% table$columns[is_label & !is_apart]]
  if (length(others) > 0 && any(leads_numbers & !is_apart)) {
    letters <- column_letters(c(range(table$cols[!is_apart]), table$cols[others[1]]))
    abort(
      "Another table starts in column ", letters[3], ". Read one at a time, as with `range = \"",
      letters[1], ":", letters[2], "\"`, or name the columns to read in `value`."
    )
  }
}

check_not_split <- function(table, unnamed) {
  if (length(unnamed) > 0) {
    rows <- table$rows[table$places[, unnamed[1]] > 1]
    abort(
      "Column ", listing(column_letters(table$cols[unnamed])), " has numbers but no name, in row ",
      listing(rows, 3), " of the file. Name it, or leave it out with `range`; or, if decimal ",
      "commas have split the numbers, save the file with semicolons."
    )
  }
}

# Whole numbers may be codes for sites, but a date in the corner and fractions are data.
check_header <- function(names, row) {
  is_number <- looks_numeric(names)
  is_month_or_code <- grepl("^[12][0-9]{3}[.][0-9]{1,2}$|^[0-9]{2}[.][0-9]{2}$", names)
  has_fraction <- any(is_number & grepl("[.,]", names) & !is_month_or_code)
  is_dated <- looks_like_dates(names[1], FALSE) && any(is_number)
  has_no_names <- all(is_number) && !all(grepl("^[0-9]{2,}$", names))
  if (is_dated || has_fraction || has_no_names) {
    abort(
      "Row ", row, " of the file holds data (", listing(names, 3), "), not names. Add a header ",
      "above it, or give a `range` that starts with one."
    )
  }
}
