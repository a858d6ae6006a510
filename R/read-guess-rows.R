# Guesses the rows of a plan: the header, and the two ends of the data.
#
# Each column is of numbers, of times or of words, by what most of its cells are. A row of data
# agrees with those types, and a header has words or periods where the numbers should be. A row that
# may be data with a slip in it counts as data, so that the slip is reported.

# How far a header reaches above and below its main row, and how far down it may be numbered.
header_reach <- c(above = 3, below = 10, numbers = 30)

guess_rows <- function(cells, plan) {
  if (!is.null(plan$first) && !is.null(plan$last)) {
    return(NULL)
  }
  seen <- cells_in_view(cells, plan)
  numbering <- numbering_row(seen)
  seen <- without_rows(seen, row_places(seen, setdiff(numbering, plan$header)))
  shape <- shape_of_ends(seen)
  top <- if (is.null(plan$header)) guess_header(cells, shape) else below_header(shape, plan$header)
  if (is.null(plan$header) && top$header[1] %in% cells$comments) {
    plan$header <- top$header
    return(c(top[c("header", "why")], guess_rows(cells, plan)[c("first", "last")]))
  }
  is_numbered <- isTRUE(numbering < shape$rows[match(TRUE, shape$is_solid)])
  above <- max(top$end, numbering[is_numbered])
  first <- plan$first %||% seen$rows[findInterval(above, seen$rows) + 1]
  last <- plan$last %||% last_data_row(seen, shape, first)
  if (is_fully_stated(plan)) {
    stated <- rows_with_data(seen, seen$rows[seen$rows < first | seen$rows > last])
    first <- min(first, stated)
    last <- max(last, stated)
  }
  if (!isTRUE(first <= last)) {
    abort_no_data(top$header[1])
  }
  check_one_table(seen, shape, top$header, c(first, last), plan)
  is_trimmed <- last < max(seen$rows) || any(shape$rows > max(top$header) & shape$rows < first)
  why <- c(top$why, range = "the rows around it do not fit the columns"[is_trimmed])
  list(header = top$header, first = first, last = last, why = why)
}

# Those of the file's `rows` that have a number, a site and a time where the caller says they are.
# The year that a note cites is no such number.
rows_with_data <- function(seen, rows) {
  plan <- seen$plan
  table <- cut_cells(seen$table, seen$table$rows %in% rows)
  cell <- cell_types(table)
  has_any <- function(cells, columns) length(columns) == 0 | count_in(cells, columns) > 0
  is_value <- cell$number | cell$year & !is_note(first_cells(cell$text))
  is_time <- cell$number | cell$year | cell$seasonal
  has_time <- has_any(is_time, plan$down) & count_in(cell$filled & !is_time, plan$down) == 0
  table$rows[has_any(is_value, value_columns(plan)) & has_any(cell$filled, plan$site) & has_time]
}

# What the caller has excluded is out of sight. Where columns are stated, the cells carry the whole
# `table` below the header, and the `plan` with their positions in it.
cells_in_view <- function(cells, plan) {
  rows <- cells$rows
  header <- row_places(cells, plan$header)
  outside <- which(rows < (plan$first %||% max(plan$header, 0)) | rows > cells$bottom)
  seen <- without_rows(cells, setdiff(c(outside, row_places(cells, cells$comments)), header))
  if (all(c("header", "time", "value") %in% plan$stated) && length(seen$rows) > length(header)) {
    whole <- cut_to_table(seen, replace(plan, c("first", "last"), list(max(plan$header) + 1, Inf)))
    named <- locate_columns(whole, plan)
    leading <- if (is.null(named$site)) seq_len(min(named$value %||% Inf, length(whole$cols)))
    wanted <- c(named$site, named$time, named$value %||% seq_along(whole$cols), leading)
    seen <- cut_cells(seen, cols = seen$cols %in% whole$cols[wanted])
    seen[c("table", "plan")] <- list(whole, named)
  }
  if (length(seen$places) < length(cells$places)) {
    seen <- drop_blanks(seen, keep = seen$rows %in% plan$header)
  }
  if (length(seen$rows) < 2 || length(seen$cols) == 0) {
    abort_no_data(c(plan$header, seen$rows, 1)[1])
  }
  seen
}

# Printed tables number their columns (1), (2), (3) between the header and the data.
numbering_row <- function(cells) {
  text <- cell_grid(cells, "text", seq_len(min(header_reach[["numbers"]], length(cells$rows))))
  row <- match(TRUE, text[, 1] %in% c("1", "(1)"), nomatch = 1)
  numbers <- text[row, text[row, ] != ""]
  counts_up <- length(numbers) > 1 && all(gsub("[()]", "", numbers) == seq_along(numbers))
  if (!counts_up || row %in% c(1, nrow(text))) {
    return(NULL)
  }
  around <- cell_types(cut_cells(cells, row + c(-1, 1)))
  labels_follow <- any(around$word[2, 1:2], around$stamp[2, 1:2], around$year[2, 1])
  if (!any(around$number[1, ]) && (numbers[1] != "1" || labels_follow)) cells$rows[row]
}

# list(header, end, why), where `end` is the last row that is no data. The main row is the widest of
# those above the data that do not fit. The other ranks break ties, in order.
guess_header <- function(cells, shape) {
  first_data <- c(which(shape$is_solid), which(shape$fits), 2)[1]
  rows <- which(!shape$fits & shape$is_full & seq_along(shape$fits) < first_data)
  empty_rows_above <- shape$rows - seq_along(shape$rows)
  ranks <- list(
    -shape$width, shape$has_numbers & !heads_times(shape$corner), shape$is_note, -empty_rows_above,
    !heads_times(shape$corner), !shape$periods, shape$corner == "", -shape$rows
  )
  best <- do.call(order, lapply(ranks, `[`, rows))
  main <- c(rows[best], if (any(shape$fits)) first_data else 1)[1]
  marked <- if (shape$fits[main] || shape$width[main] < shape$width[first_data] / 2) {
    marked_header(cells, shape$rows[first_data], ncol(shape$text))
  }
  if (length(marked) > 0) {
    return(list(header = marked, why = c(header = "only this line with # is as wide as the data")))
  }
  check_not_data(shape$text[main, ], shape$rows[main])
  rows <- header_rows(shape, main)
  list(
    header = shape$rows[union(main, rows[!shape$is_note[rows]])],
    end = shape$rows[max(rows)],
    why = c(header = "it is the widest row above the data")
  )
}

# Whole numbers may be codes for sites, but a date in the corner and fractions are data.
check_not_data <- function(names, row) {
  names <- names[nzchar(names) | seq_along(names) == 1]
  is_number <- looks_numeric(names)
  is_month_or_code <- grepl("^[12][0-9]{3}[.][0-9]{1,2}$|^[0-9]{2}[.][0-9]{2}$", names)
  has_fraction <- any(is_number & grepl("[.,]", names) & !is_month_or_code)
  is_dated <- looks_like_dates(names[1], FALSE) && any(is_number)
  has_no_names <- all(is_number) && !all(grepl("^[0-9]{2,}$", names))
  if (is_dated || has_fraction || has_no_names) {
    abort(
      "Row ", row, " of the file holds data (", listing(names, 3), "), not names. Give the row of ",
      "the headings in `header`, or add one to the file."
    )
  }
}

# The last comment above the data that has a cell for each column.
marked_header <- function(cells, first_data, width) {
  rows <- intersect(cells$comments[cells$comments < first_data], cells$rows)
  filled <- rowSums(cells$places[row_places(cells, rows), , drop = FALSE] > 1L)
  utils::tail(rows[filled == width & width > 1 & !identical(cells$sep, " ")], 1)
}

# The main row, those that touch it from above, and those below it that are no data either.
header_rows <- function(shape, main) {
  above <- main - seq_len(min(header_reach[["above"]], main - 1))
  above <- above[shape$rows[main] - shape$rows[above] == main - above]
  below <- main + seq_len(max(0, min(header_reach[["below"]], length(shape$rows) - main - 1)))
  c(rev(above), main, below[cumsum(!is_heading(shape, main)[below]) == 0])
}

is_heading <- function(shape, main) {
  is_units <- shape$is_unlabelled & !shape$has_numbers & !shape$fits
  is_words <- shape$periods | shape$is_words
  is_units | shape$is_note | if (shape$periods[main]) below_periods(shape, main) else is_words
}

# A row with a label of its own is a site, unless the periods repeat and need telling apart.
below_periods <- function(shape, main) {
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

# The same list for a header that is stated. The data start at the first row that has a time, where
# the rows have times, and else at the first that is not a heading of some kind.
below_header <- function(shape, header) {
  main <- match(header[1], shape$rows)
  is_aside <- if (shape$has_times && !shape$periods[main]) {
    !shape$fits
  } else {
    is_heading(shape, main) | shape$is_words | shape$is_unlabelled | shape$has_stray_label
  }
  is_below <- shape$rows > max(header)
  first <- c(which(is_below & !is_aside), which(is_below))[1]
  list(header = header, end = shape$rows[first - 1])
}

# Notes, legends, scratch cells and a row of sums may follow the data.
last_data_row <- function(cells, shape, first) {
  rows <- shape$rows
  last_solid <- max(first - 1, rows[shape$is_solid])
  notes_from <- min(rows[shape$is_note & rows > last_solid], Inf)
  touches <- previous(shape$fits | shape$has_numbers, FALSE) & c(0, diff(rows)) == 1
  is_short <- rowSums(shape$text != "") <= 2 & !shape$is_complete
  is_legend <- shape$clashes & !shape$fits & is_short
  is_apart <- !touches & (is_legend | shape$is_unlabelled)
  is_spoilt <- touches & (shape$is_complete | shape$has_slip)
  is_empty <- shape$has_all_labels & !shape$clashes
  is_data <- (shape$fits | shape$has_numbers | is_spoilt | is_empty) & !is_apart
  last <- max(0L, rows[which(is_data & rows < notes_from)])
  may_be_sums <- any(shape$is_unlabelled[rows == last])
  body <- if (may_be_sums) which(cells$rows >= first & cells$rows <= last)
  if (length(body) > 2 && ends_in_sums(cut_cells(cells, body))) cells$rows[max(body) - 1] else last
}

# Half of the second decimal place, to which sums and means are commonly rounded.
rounding_error <- 0.0051

# Whether the last row holds the sums or the means of the others.
ends_in_sums <- function(cells) {
  sums_up <- function(mark) {
    numbers <- cell_grid(cells, mark)
    last <- numbers[nrow(numbers), ]
    others <- numbers[-nrow(numbers), , drop = FALSE]
    is_last <- function(x) abs(x - last) < rounding_error | round(x, 1) == last
    agrees <- is_last(colSums(others, na.rm = TRUE)) | is_last(colMeans(others, na.rm = TRUE))
    isTRUE(mean(agrees, na.rm = TRUE) == 1)
  }
  sums_up("point") || sums_up("comma")
}

# The header may be printed again, as on each page. Any other header, or one with a title of its
# own, starts another table. Under a stated plan a header must start as the first does, and `where`
# may exclude it.
check_one_table <- function(cells, shape, header, ends, plan) {
  if (is_fully_stated(plan) && !is.null(plan$where)) {
    return()
  }
  main <- match(header[1], shape$rows)
  names <- shape$text[main, ]
  is_like <- shape$periods & shape$periods[main] | shape$is_words & shape$is_complete
  like_headers <- row_places(cells, shape$rows[is_like])
  rows <- sort(union(rows_led_by(cells, names[1]), like_headers))
  rows <- rows[rows > findInterval(ends[1] - 1, cells$rows) + 2 & cells$rows[rows] <= ends[2]]
  text <- cell_grid(cells, "text", rows)
  has_title <- rowSums(cells$places[rows - 1, , drop = FALSE] > 1) == 1
  is_apart <- has_title | cells$rows[rows] - cells$rows[rows - 1] > 1
  starts_alike <- text[, 1] == names[1]
  signs <- (starts_alike & names[1] != "") + is_apart + rows %in% like_headers
  signs[!starts_alike & is_fully_stated(plan)] <- 0
  start <- rows[ifelse(colSums(t(text) != names) == 0, has_title, signs > 1)][1]
  if (!is.na(start)) {
    last <- max(main, which(rowSums(cells$places[seq_len(start - 1), , drop = FALSE] > 1) > 1))
    abort(
      "Another table starts in row ", cells$rows[start], ". Read one at a time, as with ",
      "`range = \"", cell_range(c(min(header), cells$rows[last]), range(cells$cols)), "\"`."
    )
  }
}
