# The site of each number, from the labels of its row or the headings of its column.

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

# How many different pairs of a time and a label the rows have. `times` are group codes.
# Counting is faster than hashing where most pairs occur.
count_pairs <- function(labels, times) {
  pairs <- times + as.double(max(times)) * (group_codes(list(labels), length(times)) - 1L)
  is_dense <- max(pairs) <= min(4 * length(pairs), .Machine$integer.max)
  if (is_dense) sum(tabulate(pairs) > 0L) else length(unique(pairs))
}

separates <- function(labels, times) {
  !anyNA(labels) && count_pairs(labels, times) == length(times)
}

# The table with the `sites` of its rows, if the plan has a column of them.
read_sites <- function(table, plan) {
  if (length(plan$site) == 0) {
    return(table)
  }
  if (any(plan$site %in% plan$down)) {
    abort("`site` and `time` name the same column. Leave it out of one of them.")
  }
  table$sites <- row_sites(table, plan$site)
  if (all(is.na(table$sites))) {
    abort("The column ", quoted(names(table$columns)[plan$site]), " is empty. Give another `site`.")
  }
  table <- leave_out_rows(table, is.na(table$sites), "what has no site")
  is_chosen <- name_key(names(table$columns)[plan$site]) %in% name_key(names(plan$where))
  totals <- if (!any(is_chosen) && !is_fully_stated(plan)) total_sites(distinct_values(table$sites))
  is_total <- if (length(totals) > 0) table$sites %in% totals else FALSE
  sift_rows(table, plan, plan$site, is_total, paste("the total", quoted(totals)))
}

total_sites <- function(sites) {
  is_total <- starts_with_word(sites, total_words, ending = "$")
  if (sum(!is_total) > 1) sites[is_total]
}

# Blanks are merged cells if the labels above them would give most of the rows in trouble a site and
# a time of their own. Otherwise they mark subtotals, and stay NA.
row_sites <- function(table, columns) {
  if (sum(table$counts["blank", columns]) == 0) {
    return(paste_labels(table$columns[columns], fill = FALSE))
  }
  times <- group_codes(table$down, length(table$rows))
  if (separates(paste_labels(table$columns[utils::tail(columns, 1)], fill = FALSE), times)) {
    table <- fill_merged(table, NULL)
  }
  readings <- lapply(c(FALSE, TRUE), paste_labels, columns = table$columns[columns])
  in_trouble <- lapply(readings, function(labels) {
    pairs <- group_codes(list(times, labels), length(times))
    is.na(labels) | tabulate(pairs)[pairs] > 1
  })
  readings[[1 + mostly(!in_trouble[[2]][in_trouble[[1]]])]]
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

# list(labels, from): the row of the header that tells apart the `columns` of each time.
column_sites <- function(table, columns) {
  count <- length(columns)
  across <- table$across
  times <- group_codes(lapply(across$parts, `[`, match(columns, across$columns)), count)
  if (!anyDuplicated(times)) {
    return(list(labels = rep(if (is.null(across)) names(table$columns)[columns] else "", count)))
  }
  rows <- setdiff(union(table$main, rev(seq_len(nrow(table$header)))), across$rows)
  labels <- lapply(rows, function(row) filled_header(table, row)[columns])
  separating <- vapply(labels, separates, NA, times)
  varying <- labels[count_distinct(labels) > 1]
  # Sites that the rows give, or another row of the header, leave these labels to be variables.
  has_other_sites <- !is.null(table$sites) || !any(separating) && length(varying) > 1
  if (length(varying) > 0 && has_other_sites) {
    abort(
      "A panel has one number for each site and time, but this table has ",
      quoted(unique(varying[[1]])), " for each site. Choose one with `value`."
    )
  }
  if (length(varying) == 0 && !is.null(across)) {
    abort_repeated_periods(table, columns[times == times[anyDuplicated(times)]])
  }
  chosen <- c(which(separating), 1)[1]
  list(labels = labels[[chosen]], from = rows[chosen])
}

abort_repeated_periods <- function(table, columns) {
  abort(
    "The columns ", listing(column_letters(table$cols[columns])), " have the same time, \"",
    names(table$columns)[columns[1]], "\". Correct the header, or choose by position in `value`."
  )
}
