# What each row of a file looks like: the evidence that guess_rows() weighs.

# The two ends of a long file show its shape, if both reach into the data.
shape_of_ends <- function(cells) {
  count <- length(cells$rows)
  top <- seq_len(sampled_rows)
  if (count > 2 * sampled_rows) {
    shape <- row_shapes(cut_cells(cells, c(top, count - sampled_rows + top)))
    if (any(shape$is_solid[top]) && any(shape$is_solid[-top])) {
      return(shape)
    }
  }
  row_shapes(cells)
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
  year <- kind == cell_kinds$number & values %in% possible_years
  list(
    text = text, values = values, filled = kind != cell_kinds$blank, word = word & !stamp,
    stamp = stamp, year = year, number = is_number_kind(kind) & !year,
    seasonal = seasonal, missing = kind == cell_kinds$missing
  )
}

# A header of years steps by a decade at most, as censuses do.
widest_year_step <- 10

# Several dates or months and no numbers; or years in order, unless they are data under a header.
period_rows <- function(cell) {
  in_order <- function(row) {
    steps <- diff(cell$values[row, cell$year[row, ]])
    if (any(steps != 0)) all(abs(steps) <= widest_year_step) else !cell$year[row, 1]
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

# Titles and notes may be half of a file's rows, so a typical row is measured at this quantile.
typical_quantile <- 0.75

# Logical vectors over the columns: their types, and which of them most rows of data fill.
column_types <- function(cell, periods) {
  value <- cell$number | cell$year | cell$missing
  weight <- rowSums(value | cell$stamp)
  # Later rows of years may be data that look like years.
  weight[utils::head(which(periods), 1)] <- 0
  weight[periods & rowSums(cell$stamp) > 1] <- 0
  typical <- which(weight >= stats::quantile(weight[weight > 0], typical_quantile) / 2)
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
  shape <- c(row_contents(cell, column, periods), row_extents(cell, column))
  fits <- if (any(column$times)) {
    count_in(cell$stamp | cell$year, column$times) > 0
  } else {
    shape$has_values & !shape$clashes & !shape$is_unlabelled
  }
  is_note <- are_notes(cell$text, shape, lacks_time = any(column$times) & !fits)
  c(shape, list(
    rows = cells$rows,
    text = cell$text,
    corner = cell$text[, 1],
    has_times = any(column$times),
    fits = fits & !shape$periods,
    is_solid = fits & shape$is_full & shape$has_numbers & !is_note,
    is_words = shape$has_words & !shape$has_numbers & !fits,
    is_note = is_note & !shape$periods
  ))
}

count_in <- function(cells, columns) {
  rowSums(cells[, columns, drop = FALSE])
}

# What each row has where the numbers and the times should be.
row_contents <- function(cell, column, periods) {
  # Two columns of dates make no header, and nor do values that look like years.
  has_periods <- count_in(cell$stamp | cell$year, !column$times) > 0
  periods <- periods & (has_periods | cumsum(periods) == 1 & rowSums(cell$stamp) == 0)
  has_words <- count_in(cell$word | cell$stamp, column$numbers) > 0
  has_numbers <- count_in(cell$number | cell$year, column$numbers) > 0 & !periods
  is_slip <- replace(cell$word, cell$word, grepl("^\\S*[0-9]\\S*$", cell$text[cell$word]))
  list(
    periods = periods,
    has_words = has_words,
    has_numbers = has_numbers,
    has_values = has_numbers | count_in(cell$missing, column$numbers) > 0,
    has_slip = count_in(is_slip, column$numbers) + count_in(cell$number, column$times) > 0,
    has_stray_label = cell$word[, 1] & !column$words[1],
    clashes = has_words | count_in(cell$word, column$times) > 0
  )
}

# How much of the table's width each row fills.
row_extents <- function(cell, column) {
  filled <- count_in(cell$filled, !column$words)
  labels <- count_in(cell$filled, column$labels)
  list(
    width = count_in(cell$filled, column$numbers),
    has_all_labels = labels == sum(column$labels) & labels > 1,
    is_unlabelled = labels == 0 & any(column$labels),
    is_full = filled >= sum(column$core) / 2,
    is_complete = filled >= sum(column$core) & rowSums(cell$filled) > 1
  )
}

# A site may be called Sumber, but then it has values and does not lack its time.
are_notes <- function(text, shape, lacks_time) {
  first <- first_cells(text)
  is_no_site <- lacks_time | grepl(":", first, fixed = TRUE) & !shape$is_complete
  is_note(first) & !shape$has_values | starts_with_word(first, note_words) & is_no_site
}
