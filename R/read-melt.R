# Gives each number of a table its site and its time.

# A piece is list(values, site, sites, index, times, ...): for each number, its place among the
# `sites` and among the `times`. `file` is as context_parts() takes it.
melt_table <- function(table, choice, file) {
  labelling <- labelling_columns(table, choice$value)
  if (any(!is.na(labelling)) || length(choice$site) > 1) {
    table <- fill_merged(table)
  }
  table <- tidy_rows(select_rows(table, choice$value, labelling))
  table$is_label <- label_columns(table, choice$na)
  choice <- chosen_columns(table, choice, labelling)
  axes <- find_axes(table, choice, file)
  roles <- assign_columns(table, axes, choice)
  row_sites <- sites_of_rows(table, axes, roles, choice)
  columns <- value_columns(table, axes, roles, row_sites, choice, file)
  column_sites <- sites_of_columns(table, axes, columns, row_sites)
  values <- table_numbers(table, columns, choice)
  times <- number_times(table, axes, columns, values, file)

  labels <- row_sites$labels %||% column_sites$labels
  sites <- distinct_values(labels)
  totals <- if (is.null(choice$value) || !is.null(row_sites)) total_sites(sites)
  sites <- setdiff(sites, totals)
  each <- if (is.null(row_sites)) nrow(values) else 1
  headings <- names(table$columns)
  unused <- setdiff(headings[-c(row_sites$from, axes$down$from, columns)], "")
  unused_header <- table$header[-c(table$main, axes$across$rows, column_sites$from), , drop = FALSE]
  list(
    values = values,
    rows = table$rows,
    site = rep(match(labels, sites), each = each, length.out = length(values)),
    sites = sites,
    index = times$index,
    times = times$times,
    is_named = !is.null(choice$site),
    is_in_order = is.null(row_sites) && is.null(axes$across),
    time_from = c(headings[axes$down$from], if (!is.null(axes$across)) "the header"),
    left_out = c(
      table$left_out,
      describe_rows(unused_header, "beside the header"),
      if (length(unused) > 0) paste("the column", quoted(unused, 20)),
      if (length(totals) > 0) paste("the total", quoted(totals)),
      if (any(table$counts["flagged", columns] > 0)) "the flags after some numbers"
    )
  )
}

total_sites <- function(sites) {
  is_total <- starts_with_word(sites, total_words, ending = "$")
  if (sum(!is_total) > 1) sites[is_total]
}

# One bad cell among numbers is an error, and one number among notes is not.
label_columns <- function(table, na) {
  words <- table$counts["word", ]
  for (column in which(words > 0 & length(na) > 0)) {
    text <- as.character(table$columns[[column]])
    words[column] <- words[column] - sum(tolower(text) %in% tolower(na) & !looks_numeric(text))
  }
  words > 4 * count_numbers(table)
}

# `choice` with positions for its columns, less the entries of `value` that labelled rows.
chosen_columns <- function(table, choice, labelling) {
  if (any(!is.na(labelling))) {
    choice["value"] <- list(if (anyNA(labelling)) choice$value[is.na(labelling)])
  }
  for (argument in c("site", "time", "value")) {
    if (!is.null(choice[[argument]])) {
      choice[[argument]] <- columns_named(table, choice[[argument]], argument)
    }
  }
  choice
}

# Positions, or the columns that any row of the header names. A name may head several.
columns_named <- function(table, x, argument) {
  headings <- names(table$columns)
  is_heading <- is.numeric(x) && isTRUE(all(x > length(headings) & x %in% name_key(headings)))
  if (length(x) == 0 || !is_text(x) && !is_heading) {
    return(check_selection(x, headings, argument))
  }
  keys <- lapply(seq_len(nrow(table$header)), function(row) {
    labels <- if (argument == "value") filled_header(table, row) else table$header[row, ]
    replace(name_key(labels), labels == "", NA)
  })
  under <- function(name) {
    alike <- unlist(lapply(keys, function(row) which(row == name_key(name))))
    found <- Find(length, list(which(headings == name), alike))
    found %||% check_selection(name, headings, argument)
  }
  unique(unlist(lapply(as.character(x), under)))
}

# list(numbers, labels, counters): the columns that may hold values, those that may name sites, and
# those that count the rows.
assign_columns <- function(table, axes, choice) {
  periods <- axes$across$columns
  counters <- find_counters(table$columns, axes$down$from, TRUE)
  spare <- setdiff(seq_along(table$columns), c(choice$site, axes$down$from, axes$down$unused))
  labels <- setdiff(spare, c(choice$value, periods))
  if (is.null(periods)) {
    numbers <- choice$value %||% spare[!table$is_label[spare]]
  } else {
    numbers <- intersect(choice$value %||% periods, periods)
    # After the first period come totals, and flags with no heading.
    is_headed_label <- table$is_label[labels] & nzchar(names(table$columns)[labels])
    labels <- labels[labels < min(periods, Inf) | is_headed_label]
  }
  labels <- labels[order(!table$is_label[labels], labels %in% counters)]
  list(numbers = numbers, labels = labels, counters = counters)
}

value_columns <- function(table, axes, roles, row_sites, choice, file) {
  columns <- setdiff(roles$numbers, row_sites$from)
  if (is.null(choice$value) && is.null(axes$across)) {
    columns <- Find(length, list(setdiff(columns, roles$counters), columns))
    if (is.null(row_sites)) {
      warn_of_lost_sites(table, setdiff(roles$labels, columns), columns)
    }
    if (length(columns) > 1 && (!is.null(row_sites) || !file$is_alone)) {
      columns <- changing_columns(table, columns, row_sites$labels)
    }
  }
  if (length(columns) == 0) {
    abort(
      "The table has no column of numbers. Its columns are ", quoted(names(table$columns)),
      ". Give `value` or `range`."
    )
  }
  columns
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
  is_place <- starts_with_word(names(changes), c(coordinate_words, "elev", "alt"), ending = "")
  if (any(changes)) columns[changes | is.null(sites) & !is_place] else columns
}

table_numbers <- function(table, columns, choice) {
  rows <- length(table$rows)
  text <- function(at) unlist(lapply(table$columns[columns], as.character), use.names = FALSE)[at]
  locate <- function(at) {
    heading <- names(table$columns)[columns][(at - 1) %/% rows + 1]
    paste0("row ", table$rows[(at - 1) %% rows + 1], " of \"", heading, "\"")
  }
  advice <- ", list them in `na`, or leave them out with `value` or `range`"
  cell_values(cut_cells(table, cols = columns), text, locate, choice$decimal, choice$na, advice)
}

number_times <- function(table, axes, columns, values, file) {
  has_context <- !is.null(axes$across) || !file$is_alone
  context <- function() if (has_context) context_parts(file, table$titles)
  times <- cell_times(axes, length(table$rows), columns, context)
  if (anyNA(times$index)) {
    # A grid of days by months has a place for 30 February.
    needed <- !is.na(values) | is.null(axes$across)
    undated <- col(values)[needed & is.na(times$index)]
    from <- c(axes$down$from, if (!is.null(axes$across)) columns[utils::head(undated, 1)])
    rows <- rep(table$rows, length(columns))
    check_dated(times$index[needed], names(table$columns)[from], rows[needed])
  }
  times
}
