# A finished plan as the call that states all of it.

# `source` is the path or the data's name. Arguments that differ between the files become lists.
stated_call <- function(reader, source, pieces) {
  arguments <- lapply(unname(pieces), `[[`, "arguments")
  for_all <- function(name) {
    each <- lapply(arguments, `[[`, name)
    if (length(unique(each)) == 1) each[[1]] else as.call(c(quote(list), each))
  }
  shared <- lapply(stats::setNames(nm = names(arguments[[1]])), for_all)
  as.call(c(as.name(reader), list(source), Filter(Negate(is.null), shared)))
}

# Totals that were guessed are stated by the last row, if they end the table and take no column with
# them, and else by the entries that remain. A data frame has no header to state, and needs neither.
state_sifted <- function(table, plan) {
  columns <- setdiff(table$sifted$columns, plan$down)
  if (length(columns) == 0 || is.null(plan$header)) {
    return(plan)
  }
  is_kept <- has_heading(table) | count_entries(table) > 0
  if (min(table$sifted$rows) > max(table$rows) && all(is_kept)) {
    return(replace(plan, "last", max(table$rows)))
  }
  headings <- vapply(columns, function(x) as.character(column_argument(table, x)), "")
  plan$where[headings] <- lapply(table$columns[columns], distinct_values)
  plan
}

plan_arguments <- function(table, plan) {
  plan <- state_sifted(table, plan)
  time <- if (!identical(plan$time, integer())) c(plan$down, plan$across)
  list(
    header = plan$header,
    range = if (!is.null(plan$header)) cell_range(c(plan$first, plan$last), table$span),
    site = column_argument(table, plan$site),
    time = column_argument(table, time),
    value = column_argument(table, value_columns(plan)),
    where = plan$where,
    repeats = if (plan$repeats != "error") plan$repeats,
    date_order = plan$date_order, tz = plan$tz, decimal = plan$decimal, na = plan$na,
    sheet = plan$sheet, skip = if (isTRUE(table$skip > 0)) table$skip,
    sep = plan$sep, encoding = plan$encoding
  )
}

# More names than this make a call hard to read.
most_names_in_call <- 6

# Headings, where they are few and name these very columns; else positions, as in c(1, 4:15).
column_argument <- function(table, columns) {
  if (length(columns) == 0) {
    return(FALSE)
  }
  headings <- names(table$columns)[columns]
  can_type <- all(nzchar(headings), l10n_info()[["UTF-8"]] | Encoding(headings) == "unknown")
  is_short <- can_type && length(columns) <= most_names_in_call
  if (is_short && sum(names(table$columns) %in% headings) == length(columns)) {
    return(headings)
  }
  runs <- unname(split(as.integer(columns), cumsum(c(1, diff(columns) != 1))))
  if (length(runs) == 1) runs[[1]] else as.call(c(quote(c), runs))
}

# On one line, so that it can be copied whole.
call_text <- function(call) {
  paste(trimws(deparse(call, width.cutoff = 500, control = "niceNames")), collapse = " ")
}
