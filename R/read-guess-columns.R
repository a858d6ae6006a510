# Guesses the other columns of a plan: scratch cells, the sites and the values.

# A column that is filled less than this holds someone's workings, not a series.
sparse_share <- 0.25
# With more different times than this share of its rows, a table has a row for each time.
wide_share <- 2 / 3

# Cells beside the table, which no later guess uses: with no heading, or sparse and beyond an empty
# column.
guess_scratch <- function(table, plan) {
  filled <- 1 - table$counts["blank", ] / length(table$rows)
  has_numbers <- count_numbers(table) > 0
  is_stray <- colSums(table$header != "") == 0 & has_numbers & seq_along(filled) > 1
  is_stray[c(plan$site, plan$time, plan$value)] <- FALSE
  if (!is.null(plan$value)) {
    return(list(scratch = which(is_stray)))
  }
  is_apart <- cumsum(c(0, diff(table$cols) > 1)) > 0
  is_harmless <- is_apart | filled < 0.5 & !identical(table$sep, ",")
  check_not_split(table, which(is_stray & !is_harmless))
  # A series that starts late reaches the last row, and a period with few numbers is still one.
  is_sparse <- filled < sparse_share & table$places[length(table$rows), ] == 1
  is_scratch <- is_stray | is_apart & has_numbers & is_sparse & !is_period(names(table$columns))
  check_none_beside(table, is_apart, has_numbers & !is_scratch)
  list(scratch = which(is_scratch))
}

# Beyond an empty column, other labels with numbers after them are another table.
check_none_beside <- function(table, is_apart, has_numbers) {
  is_label <- has_heading(table) & (!has_numbers | heads_times(names(table$columns)))
  is_label <- is_label & count_entries(table) > 0
  leads_numbers <- is_label & c((has_numbers & !is_label)[-1] & diff(table$cols) == 1, FALSE)
  others <- which(leads_numbers & is_apart)
  others <- others[!table$columns[others] %in% table$columns[is_label & !is_apart]]
  if (length(others) > 0 && any(leads_numbers & !is_apart)) {
    abort(
      "Another table starts in column ", column_letters(table$cols[others[1]]), ". Read one at a ",
      "time, as with `range = \"", cell_range(c("", ""), range(table$cols[!is_apart])), "\"`, or ",
      "name the columns to read in `value`."
    )
  }
}

check_not_split <- function(table, unnamed) {
  if (length(unnamed) > 0) {
    rows <- table$rows[table$places[, unnamed[1]] > 1]
    abort(
      "Column ", listing(column_letters(table$cols[unnamed])), " has numbers but no name, in row ",
      listing(rows, 3), ". Name it, or leave it out with `value`; or, if decimal commas have ",
      "split the numbers, save the file with semicolons."
    )
  }
}

# list(numbers, labels, counters): the columns that may hold values, those that may name sites, and
# those that count the rows.
open_columns <- function(table, plan) {
  is_label <- is_label(table)
  counters <- find_counters(table$columns, plan$down, TRUE)
  taken <- c(plan$site, plan$down, plan$found$unused, plan$scratch)
  spare <- setdiff(seq_along(table$columns), taken)
  labels <- setdiff(spare, c(plan$value, plan$across))
  if (length(plan$across) > 0) {
    # After the first period come totals, and flags with no heading.
    is_headed_label <- is_label[labels] & nzchar(names(table$columns)[labels])
    labels <- labels[labels < min(plan$across) | is_headed_label]
  }
  list(
    numbers = Find(length, list(plan$across, plan$value, spare[!is_label[spare]])),
    labels = labels[order(!is_label[labels], labels %in% counters)],
    counters = counters
  )
}

# A table is long when its times repeat, and its sites are the labels that tell those rows apart.
guess_sites <- function(table, plan, file) {
  if (!is.null(plan$site)) {
    return(NULL)
  }
  rows <- length(table$rows)
  is_counted <- length(c(plan$down, plan$across)) == 0 && !is_one_time(table, plan, file)
  times <- if (is_counted) seq_len(rows) else group_codes(table$down, rows)
  open <- open_columns(table, plan)
  site <- if (max(times) < rows) {
    separating_columns(table, site_candidates(table, open, times), times)
  } else if (length(plan$across) > 0) {
    # Under a header of periods, the rows may all be of one site.
    first <- utils::head(open$labels[is_label(table)[open$labels] | rows == 1], 1)
    first[count_distinct(table$columns[first]) == 1 & table$counts["blank", first] == 0]
  }
  if (length(site) == 0) {
    return(list(site = integer(), why = c(site = "no column tells apart the rows of a time")))
  }
  check_guessed_sites(table, site)
  list(site = unname(site), why = c(site = "it tells apart the rows of each time"))
}

# Columns with about as many entries as a time has rows.
site_candidates <- function(table, open, times) {
  rows <- length(times)
  columns <- open$labels
  sizes <- count_distinct(table$columns[columns])
  is_label <- is_label(table)[columns]
  most <- if (max(times) == 1) rows else min(rows / 2, 2 * max(tabulate(times)))
  fits <- sizes > 1 & (sizes <= most | is_label & sizes <= rows / 2 + 1)
  # Where few times repeat, one was more likely mistyped, and values or notes are no sites.
  if (max(times) > wide_share * rows) {
    is_ahead <- is_label & columns < max(open$numbers, 0)
    fits <- fits & (is_ahead | is_site_heading(names(table$columns)[columns]))
  }
  columns[fits & !(any(fits & is_label) & columns %in% open$counters)]
}

# One column that tells apart the rows of each time; else a place's names at several levels, its
# code, or its coordinates; else the same with merged cells. Where none does, some rows are repeats,
# and the first that leaves the fewest is taken.
separating_columns <- function(table, candidates, times) {
  headings <- names(table$columns)
  words <- candidates[is_label(table)[candidates]]
  numbers <- setdiff(candidates, words)
  is_coordinate <- heads_coordinate(headings[numbers])
  levels <- lapply(seq_along(words)[-1], function(last) words[1:last])
  options <- Filter(length, c(words, levels, numbers[!is_coordinate], list(numbers[is_coordinate])))
  labels <- function(columns, fill) paste_labels(table$columns[columns], fill)
  for (fill in c(FALSE, TRUE)) {
    found <- Find(function(columns) separates(labels(columns, fill), times), options)
    if (!is.null(found)) {
      check_not_crossed(lapply(table$columns[intersect(found, words)], function(x) {
        paste_labels(list(x), fill)
      }))
      return(found)
    }
  }
  pairs <- vapply(options, function(columns) count_pairs(labels(columns, TRUE), times), 0)
  first <- vapply(options, `[`, 0, 1)
  is_likely <- first %in% c(1, words) | is_site_heading(headings[first])
  is_likely <- pairs > max(times) & (is_likely | pairs > wide_share * length(times))
  unlist(options[is_likely][which.max(pairs[is_likely])])
}

# Labels that cross, as countries do with indicators, make several variables and not more sites.
check_not_crossed <- function(labels) {
  if (length(labels) < 2 || anyNA(labels, recursive = TRUE)) {
    return()
  }
  sizes <- count_distinct(labels)
  pairs <- max(group_codes(labels, length(labels[[1]])))
  if (pairs > min(sizes) * max(sizes) / 2) {
    describe <- function(x, name) paste0("\"", name, "\" (", quoted(unique(x), 3), ")")
    abort(
      "The rows differ in ", paste(Map(describe, labels, names(labels)), collapse = " and in "),
      ". Choose one variable with `where` or by its label in `value`, or name all these columns ",
      "in `site`."
    )
  }
}

# Only the caller can say that a row with no site is a subtotal.
check_guessed_sites <- function(table, site) {
  headings <- quoted(names(table$columns)[site])
  is_blank <- if (any(table$counts["blank", site] > 0)) is.na(row_sites(table, site))
  if (any(is_blank)) {
    abort(
      "There is no site under ", headings, " in row ", listing(table$rows[is_blank]),
      ". Name the column in `site` to leave such rows out, or choose rows with `where`."
    )
  }
  if (length(site) > 1) {
    inform(
      "The sites' names were made from the columns ", headings, ". If one of them holds variables ",
      "or levels, choose its rows with `where`, and name the column of sites in `site`."
    )
  }
}

guess_values <- function(table, plan, file) {
  if (!is.null(plan$value)) {
    return(NULL)
  }
  open <- open_columns(table, plan)
  columns <- open$numbers
  if (length(plan$across) == 0) {
    columns <- Find(length, list(setdiff(columns, open$counters), columns))
    if (is.null(table$sites)) {
      warn_of_lost_sites(table, setdiff(open$labels, columns), columns)
    }
    if (length(columns) > 1 && (!is.null(table$sites) || !file$is_alone)) {
      columns <- changing_columns(table, columns, table$sites)
    }
  }
  if (length(columns) == 0) {
    abort(
      "The table has no column of numbers. Its columns are ", quoted(names(table$columns)),
      ". Give `value`", if (table$cutter == "`range`") ", `sep`, `sheet`, `header` or `range`", "."
    )
  }
  sites <- column_sites(table, columns)$labels
  is_total <- sites %in% total_sites(unique(sites))
  list(value = columns[!is_total], why = c(value = "these columns of numbers are left"))
}

# Columns that were taken for counters or for text, but have numbers and stand among the sites.
warn_of_lost_sites <- function(table, unused, columns) {
  headings <- names(table$columns)
  is_among <- unused >= min(columns, Inf) - 1 & unused > 1
  has_no_role <- is.na(column_roles(headings[unused])) & nzchar(headings[unused])
  lost <- unused[is_among & has_no_role & count_numbers(table)[unused] > 0]
  if (length(lost) > 0) {
    warn(
      "The column ", quoted(headings[lost]), " was left out, as it counts the rows or is mostly ",
      "text. If it is a site, name all the sites in `value`."
    )
  }
}

# Beside sites that the rows or the files give, a column that never changes within a site, such as
# its latitude, is not the series.
changing_columns <- function(table, columns, sites) {
  first <- if (is.null(sites)) rep(1, length(table$rows)) else match(sites, sites)
  changes <- vapply(table$columns[columns], function(x) !identical(x, x[first]), NA)
  is_place <- heads_coordinate(names(changes)) | grepl("^(elev|alt)", tolower(names(changes)))
  if (any(changes)) columns[changes | is.null(sites) & !is_place] else columns
}
