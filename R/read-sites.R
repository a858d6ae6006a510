# Where a table's sites come from: the labels that tell apart the numbers of one time.

# Each entry's place among the distinct rows of some vectors.
group_codes <- function(vectors, size) {
  combine <- function(codes, x) {
    pairs <- codes * (size + 1) + match(x, unique(x))
    match(pairs, unique(pairs))
  }
  first <- if (length(vectors) > 0) unclass(vectors[[1]]) else integer(size)
  Reduce(combine, vectors[-1], match(first, unique(first)))
}

# list(labels, from), or NULL when the rows are not sites. A table is long when its times repeat.
sites_of_rows <- function(table, axes, roles, choice) {
  rows <- length(table$rows)
  is_undated <- length(axes$down$parts) == 0 && is.null(axes$across) && is.null(axes$down$from)
  times <- if (is_undated && !is.null(axes$down)) {
    seq_len(rows)
  } else {
    group_codes(axes$down$parts, rows)
  }
  if (!is.null(choice$site)) {
    return(join_labels(table, choice$site, fill = length(choice$site) == 1))
  }
  if (max(times) == rows) {
    named <- roles$labels[table$is_label[roles$labels]]
    is_single <- !is.null(axes$across) &&
      length(named) > 0 &&
      length(unique(table$columns[[named[1]]])) == 1
    return(if (is_single) join_labels(table, named[1]))
  }
  most <- if (max(times) == 1) rows else min(rows / 2, 2 * max(tabulate(times)))
  sizes <- vapply(table$columns[roles$labels], function(x) length(unique(x)), 0)
  candidates <- roles$labels[
    sizes > 1 & (sizes <= most | table$is_label[roles$labels] & sizes <= rows / 2 + 1)
  ]
  separating_labels(table, candidates, times)
}

# One column that tells apart the rows of each time; else a place's coordinates, or its names at
# several levels; else one column with merged cells.
separating_labels <- function(table, candidates, times) {
  separates <- function(sites) {
    !anyDuplicated(times + as.double(max(times)) * match(sites$labels, unique(sites$labels)))
  }
  is_coordinate <- grepl(
    "^(lat|lon|lng|lintang|bujur|x$|y$)", tolower(names(table$columns)[candidates])
  ) &
    !table$is_label[candidates]
  words <- candidates[table$is_label[candidates]]
  options <- c(
    as.list(words), lapply(seq_along(words)[-1], function(last) words[1:last]),
    as.list(setdiff(candidates[!is_coordinate], words)), list(candidates[is_coordinate])
  )
  for (fill in c(FALSE, TRUE)) {
    for (columns in Filter(length, options)) {
      sites <- join_labels(table, columns, fill, must_name_all = FALSE)
      if (all(nzchar(sites$labels)) && separates(sites)) {
        check_not_crossed(table$columns[intersect(columns, words)])
        return(sites)
      }
    }
  }
  if (length(candidates) > 0) join_labels(table, candidates[1], fill = TRUE)
}

join_labels <- function(table, columns, fill = FALSE, must_name_all = TRUE) {
  read <- function(x) {
    distinct <- unique(x)
    labels <- trimws(as_labels(distinct))
    labels <- replace(labels, which(labels == ""), NA)
    labels <- if (identical(labels, distinct)) x else labels[match(x, distinct)]
    if (fill) fill_down(labels) else labels
  }
  join <- function(a, b) ifelse(is.na(a), b, ifelse(is.na(b), a, paste0(a, ", ", b)))
  labels <- Reduce(join, lapply(table$columns[columns], read))
  if (must_name_all && anyNA(labels)) {
    abort(
      "There is no site under ", quoted(names(table$columns)[columns]), " in row ",
      listing(table$rows[is.na(labels)]), "."
    )
  }
  list(labels = if (anyNA(labels)) replace(labels, is.na(labels), "") else labels, from = columns)
}

# Labels that cross, as countries do with indicators, make several variables and not more sites.
check_not_crossed <- function(labels) {
  if (length(labels) < 2) {
    return()
  }
  sizes <- vapply(labels, function(x) length(unique(x)), 0)
  pairs <- length(unique(group_codes(labels, length(labels[[1]]))))
  if (
    pairs >= 0.75 * min(sizes) * max(sizes) &&
      all(unlist(labels) != "", na.rm = TRUE)
  ) {
    variable <- which.min(sizes)
    abort(
      "The rows differ both in ", quoted(names(labels)[-variable]), " and in \"", names(variable),
      "\" (", quoted(unique(labels[[variable]]), 3),
      "). Choose one variable by its label in `value`, or name both columns in `site`."
    )
  }
}

# list(labels, from): the row of the header that tells apart the columns of each time.
sites_of_columns <- function(table, axes, columns, row_sites) {
  times <- if (is.null(axes$across) || length(axes$across$parts) > 0) {
    group_codes(
      lapply(axes$across$parts, `[`, match(columns, axes$across$columns)), length(columns)
    )
  }
  rows <- setdiff(union(table$main, rev(seq_len(nrow(table$header)))), axes$across$rows)
  labels <- lapply(rows, function(row) filled_header(table, row)[columns])
  separates <- vapply(
    labels, function(x) !anyDuplicated(group_codes(list(times, x), length(x))), NA
  )
  if (!anyDuplicated(times)) {
    return(list(labels = rep_len(if (is.null(axes$across)) labels[[1]] else "", length(columns))))
  }
  varying <- Filter(function(x) length(unique(x)) > 1, labels)
  if (length(varying) > 0 && (!is.null(row_sites) || !any(separates) && length(varying) > 1)) {
    abort(
      "A panel has one number for each site and time, but this table has ",
      quoted(unique(varying[[1]])),
      if (!is.null(row_sites)) {
        paste0(" for each site in ", quoted(names(table$columns)[row_sites$from]))
      },
      ". Choose one with `value`."
    )
  }
  chosen <- c(which(separates), 1)[1]
  list(
    labels = if (length(rows) > 0) labels[[chosen]] else character(length(columns)),
    from = rows[chosen]
  )
}
