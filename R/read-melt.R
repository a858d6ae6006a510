# Gives each number of a table its site and its time.

# A piece is list(values, site, sites, index, times, ...): for each number, its place among the
# `sites` and among the `times`. `file` has the `name` of the file, and whether it `is_alone`.
melt_table <- function(table, choice, file) {
  table$is_label <- label_columns(table, choice$na)
  table <- drop_total_rows(select_rows(table, choice$value))
  for (argument in c("site", "time", "value")) {
    choice[argument] <- list(columns_named(table, choice[[argument]], argument))
  }
  axes <- find_axes(table, choice)
  if (!is_whole_time(axes$down$parts) && is.null(axes$across)) {
    axes <- settle_undated(table, axes, choice, file)
  }
  roles <- assign_columns(table, axes, choice)
  row_sites <- sites_of_rows(table, axes, roles, choice)
  columns <- value_columns(table, axes, roles, row_sites, choice, file)
  column_sites <- sites_of_columns(table, axes, columns, row_sites)
  values <- table_numbers(table, columns, choice)
  context <- if (!is.null(axes$across) || !file$is_alone) {
    name_parts(file$name) %||% list(year = context_year(file$name, table$titles))
  }
  times <- cell_times(axes, table, columns, Filter(length, context))
  headings <- names(table$columns)
  if (anyNA(times$index)) {
    # A grid of days by months has a place for 30 February.
    needed <- !is.na(values) | is.null(axes$across)
    from <- headings[c(axes$down$from, axes$across$columns[1])]
    check_dated(times$index[needed], from, rep(table$rows, length(columns))[needed])
  }

  labels <- row_sites$labels %||% column_sites$labels
  sites <- unique(labels)
  site <- rep(
    match(labels, sites), each = if (is.null(row_sites)) nrow(values) else 1,
    length.out = length(values)
  )
  unused <- headings[-c(row_sites$from, axes$down$from, columns)]
  unused_rows <- setdiff(
    seq_len(nrow(table$header)), c(table$main, axes$across$rows, column_sites$from)
  )
  list(
    values = values,
    site = site,
    sites = sites,
    index = times$index,
    times = times$times,
    is_named = !is.null(choice$site),
    is_long = !is.null(row_sites) && is.null(axes$across),
    time_from = c(headings[axes$down$from], if (!is.null(axes$across)) "the header"),
    left_out = c(
      table$left_out, describe_rows(table$header[unused_rows, , drop = FALSE], "beside the header"),
      if (any(nzchar(unused))) paste("the column", quoted(unused[nzchar(unused)], 20)),
      if (any(table$counts["flagged", columns] > 0)) "the flags after some numbers"
    )
  )
}

# One bad cell among numbers is an error, and one number among notes is not.
label_columns <- function(table, na) {
  words <- table$counts["word", ]
  for (column in which(words > 0 & length(na) > 0)) {
    marks <- tolower(table$columns[[column]]) %in% tolower(na)
    words[column] <- words[column] - sum(marks & !looks_numeric(table$columns[[column]]))
  }
  words > 4 * count_numbers(table)
}

# Positions, or the columns that any row of the header names. A name may head several.
columns_named <- function(table, x, argument) {
  if (is.null(x) || argument == "value" && isTRUE(table$is_selected)) {
    return(NULL)
  }
  headings <- names(table$columns)
  labels <- lapply(seq_len(nrow(table$header)), function(row) {
    if (argument == "value") filled_header(table, row) else table$header[row, ]
  })
  under <- function(name) {
    exact <- which(headings == name)
    found <- lapply(labels, function(row) which(name_key(row) == name_key(name) & nzchar(row)))
    if (length(exact) > 0) {
      exact
    } else if (length(unlist(found)) > 0) {
      unique(unlist(found))
    } else {
      check_selection(name, headings, argument)
    }
  }
  if (is_text(x) && length(x) > 0) {
    unique(unlist(lapply(as.character(x), under)))
  } else if (is.numeric(x) && length(x) > 0 && all(x %in% headings & x > length(headings))) {
    match(x, headings)
  } else {
    check_selection(x, headings, argument)
  }
}

# `value` may name a variable that labels some rows, such as one of several indicators.
select_rows <- function(table, value) {
  if (!is_text(value) || length(value) == 0 || any(name_key(value) %in% name_key(table$header))) {
    return(table)
  }
  for (labels in table$columns[table$is_label]) {
    if (all(value %in% labels)) {
      return(c(cut_table(table, labels %in% value), is_selected = TRUE))
    }
  }
  table
}

# Totals that stand among the periods.
drop_total_rows <- function(table) {
  is_total <- logical(length(table$rows))
  for (x in Filter(
    is_text,
    table$columns[
      is_named_as(table$columns, c("time", "year", names(part_limits))) |
        seq_along(table$columns) == 1
    ]
  )) {
    distinct <- unique(as.character(x))
    totals <- distinct[grepl(total_words, distinct, perl = TRUE, ignore.case = TRUE)]
    others <- core_table_times(as_utf8(utils::head(setdiff(distinct, totals), 20)), "dmy")
    is_total <- is_total | (isTRUE(mean(rowSums(!is.na(others$parts)) > 0) > 0.5) & x %in% totals)
  }
  if (!any(is_total) || all(is_total)) {
    return(table)
  }
  table$left_out <- c(table$left_out, paste("the totals in row", listing(table$rows[is_total])))
  cut_table(table, !is_total)
}

# list(numbers, labels): the columns that may hold values, and those that may name sites.
assign_columns <- function(table, axes, choice) {
  down <- axes$down
  counters <- find_counters(table$columns, down$from, TRUE)
  spare <- setdiff(seq_along(table$columns), c(choice$site, down$from, down$unused))
  numbers <- axes$across$columns %||% spare[!table$is_label[spare]]
  if (is.null(axes$across) && !all(numbers %in% counters)) {
    numbers <- setdiff(numbers, counters)
  }
  if (!is.null(choice$value)) {
    numbers <- if (is.null(axes$across)) choice$value else intersect(choice$value, numbers)
  }
  labels <- setdiff(spare, c(choice$value, axes$across$columns))
  if (!is.null(axes$across)) {
    labels <- labels[
      labels < min(axes$across$columns) |
        table$is_label[labels] & nzchar(names(table$columns)[labels])
    ]
  }
  list(numbers = numbers, labels = labels[order(!table$is_label[labels], labels %in% counters)])
}

# Beside sites that the rows or the files give, a column that never changes within a site, such as
# its latitude, is not the series.
value_columns <- function(table, axes, roles, row_sites, choice, file) {
  columns <- setdiff(roles$numbers, row_sites$from)
  if (
    is.null(choice$value) &&
      is.null(axes$across) &&
      length(columns) > 1 &&
      (!is.null(row_sites) || !file$is_alone)
  ) {
    first <- if (is.null(row_sites)) {
      rep(1, length(table$rows))
    } else {
      match(row_sites$labels, row_sites$labels)
    }
    changes <- vapply(table$columns[columns], function(x) !identical(x, x[first]), NA)
    is_place <- !is.null(row_sites) |
      grepl("^(lat|lon|lng|lintang|bujur|elev|alt)", tolower(names(changes)))
    columns <- if (any(changes)) columns[changes | !is_place] else columns
  }
  if (length(columns) == 0) {
    abort(
      "The table has no column of numbers. Its columns are ", quoted(names(table$columns)),
      ". Give `value` or `range`."
    )
  }
  columns
}

table_numbers <- function(table, columns, choice) {
  cells <- cut_cells(table, cols = columns)
  rows <- length(table$rows)
  text <- function(at) unlist(lapply(table$columns[columns], as.character), use.names = FALSE)[at]
  locate <- function(at) {
    paste0(
      "row ", table$rows[(at - 1) %% rows + 1], " of \"",
      names(table$columns)[columns][(at - 1) %/% rows + 1], "\""
    )
  }
  cell_values(cells, text, locate, choice$decimal, choice$na)
}
