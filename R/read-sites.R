# Where a table's sites come from: the labels that tell apart the numbers of one time.

coordinate_words <- c("lat", "lon", "lng", "lintang", "bujur", "x$", "y$")

# Each entry's place among the distinct rows of some vectors.
group_codes <- function(vectors, size) {
  codes <- function(x) match(x, distinct_values(x))
  combine <- function(so_far, x) codes(so_far * (size + 1) + codes(x))
  if (length(vectors) == 0) {
    return(rep(1L, size))
  }
  Reduce(combine, vectors[-1], codes(unclass(vectors[[1]])))
}

count_distinct <- function(columns) {
  vapply(columns, function(x) length(distinct_values(x)), 0)
}

# list(labels, from), or NULL when the rows are not sites. A table is long when its times repeat.
sites_of_rows <- function(table, axes, roles, choice) {
  if (!is.null(choice$site)) {
    return(join_labels(table, choice$site, fill = length(choice$site) == 1))
  }
  rows <- length(table$rows)
  times <- group_codes(axes$down$parts, rows)
  if (max(times) < rows) {
    return(separating_labels(table, site_candidates(table, roles, times), times))
  }
  # Under a header of periods, the rows may all be of one site.
  first <- utils::head(roles$labels[table$is_label[roles$labels] | rows == 1], 1)
  is_single <- !is.null(axes$across) && isTRUE(count_distinct(table$columns[first]) == 1)
  if (is_single) join_labels(table, first)
}

# Columns with about as many entries as a time has rows.
site_candidates <- function(table, roles, times) {
  rows <- length(times)
  columns <- roles$labels
  sizes <- count_distinct(table$columns[columns])
  is_label <- table$is_label[columns]
  most <- if (max(times) == 1) rows else min(rows / 2, 2 * max(tabulate(times)))
  fits <- sizes > 1 & (sizes <= most | is_label & sizes <= rows / 2 + 1)
  # Where few times repeat, one was more likely mistyped, and values or notes are no sites.
  if (max(times) > 2 * rows / 3) {
    is_ahead <- is_label & columns < max(roles$numbers, 0)
    fits <- fits & (is_ahead | is_site_heading(names(table$columns)[columns]))
  }
  if (any(fits & is_label)) {
    fits <- fits & !columns %in% roles$counters
  }
  columns[fits]
}

# One column that tells apart the rows of each time; else a place's names at several levels, its
# code, or its coordinates; else the same with merged cells.
separating_labels <- function(table, candidates, times) {
  separates <- function(labels) {
    pairs <- times + as.double(max(times)) * match(labels, distinct_values(labels))
    !anyNA(labels) && !anyDuplicated(pairs)
  }
  words <- candidates[table$is_label[candidates]]
  numbers <- setdiff(candidates, words)
  is_coordinate <- starts_with_word(names(table$columns)[numbers], coordinate_words, ending = "")
  levels <- lapply(seq_along(words)[-1], function(last) words[1:last])
  options <- c(words, levels, numbers[!is_coordinate], list(numbers[is_coordinate]))
  for (fill in c(FALSE, TRUE)) {
    for (columns in Filter(length, options)) {
      labels <- paste_labels(table$columns[columns], fill)
      if (separates(labels)) {
        named <- table$columns[intersect(columns, words)]
        check_not_crossed(lapply(named, function(x) paste_labels(list(x), fill)))
        return(list(labels = labels, from = columns))
      }
    }
  }
  if (length(candidates) > 0) join_labels(table, candidates[1], fill = TRUE)
}

# NA where all the columns are blank.
paste_labels <- function(columns, fill) {
  read <- function(x) {
    distinct <- distinct_values(x)
    labels <- trimws(as_labels(distinct))
    labels[which(labels == "")] <- NA
    labels <- if (identical(labels, distinct)) x else labels[match(x, distinct)]
    if (fill) fill_down(labels) else labels
  }
  join <- function(a, b) ifelse(is.na(a), b, ifelse(is.na(b), a, paste0(a, ", ", b)))
  Reduce(join, lapply(columns, read))
}

join_labels <- function(table, columns, fill = FALSE) {
  labels <- paste_labels(table$columns[columns], fill)
  if (anyNA(labels)) {
    abort(
      "There is no site under ", quoted(names(table$columns)[columns]), " in row ",
      listing(table$rows[is.na(labels)]), "."
    )
  }
  list(labels = labels, from = columns)
}

# Labels that cross, as countries do with indicators, make several variables and not more sites.
check_not_crossed <- function(labels) {
  if (length(labels) < 2 || anyNA(labels, recursive = TRUE)) {
    return()
  }
  sizes <- count_distinct(labels)
  pairs <- max(group_codes(labels, length(labels[[1]])))
  if (pairs > 0.5 * min(sizes) * max(sizes)) {
    describe <- function(x, name) paste0("\"", name, "\" (", quoted(unique(x), 3), ")")
    abort(
      "The rows differ in ", paste(Map(describe, labels, names(labels)), collapse = " and in "),
      ". Choose one variable by its label in `value`, or name all these columns in `site`."
    )
  }
}

# list(labels, from): the row of the header that tells apart the columns of each time.
sites_of_columns <- function(table, axes, columns, row_sites) {
  count <- length(columns)
  times <- group_codes(lapply(axes$across$parts, `[`, match(columns, axes$across$columns)), count)
  if (!anyDuplicated(times)) {
    name <- if (is.null(axes$across)) names(table$columns)[columns] else ""
    return(list(labels = rep(name, count)))
  }
  rows <- setdiff(union(table$main, rev(seq_len(nrow(table$header)))), axes$across$rows)
  labels <- lapply(rows, function(row) filled_header(table, row)[columns])
  separates <- vapply(labels, function(x) max(group_codes(list(times, x), count)) == count, NA)
  varying <- labels[count_distinct(labels) > 1]
  # Sites that the rows give, or another row of the header, leave these labels to be variables.
  has_other_sites <- !is.null(row_sites) || !any(separates) && length(varying) > 1
  if (length(varying) > 0 && has_other_sites) {
    abort(
      "A panel has one number for each site and time, but this table has ",
      quoted(unique(varying[[1]])), " for each site. Choose one with `value`."
    )
  }
  if (length(varying) == 0 && !is.null(axes$across)) {
    abort_repeated_periods(table, columns[times == times[anyDuplicated(times)]])
  }
  chosen <- c(which(separates), 1)[1]
  list(labels = labels[[chosen]], from = rows[chosen])
}

abort_repeated_periods <- function(table, columns) {
  abort(
    "The columns ", listing(column_letters(table$cols[columns])), " have the same time, \"",
    names(table$columns)[columns[1]], "\". Correct the header, or leave some out with `range`."
  )
}
