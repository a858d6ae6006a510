# Carries out a finished plan: each number of the table gets its site and its time.

value_columns <- function(plan) {
  columns <- setdiff(plan$value, c(plan$site, plan$down))
  if (length(plan$across) > 0) intersect(columns, plan$across) else columns
}

# A piece is list(values, site, sites, index, times, ...): for each number, its place among the
# `sites` and among the `times`.
apply_plan <- function(table, plan, file) {
  columns <- value_columns(plan)
  if (length(columns) == 0) {
    abort("No column is left for the values. Name one in `value` that is not in `site` or `time`.")
  }
  sites <- cell_sites(table, plan, columns)
  numbers <- table_numbers(table, plan, columns)
  plan <- fill_blanks(plan, numbers$mark)
  if (!is.null(table$date_order)) {
    why <- c(date_order = "no other order gives existing, evenly spaced dates")
    plan <- fill_blanks(plan, list(date_order = table$date_order, why = why))
  }
  times <- cell_times(table, plan, columns, file)
  check_cells_dated(table, plan, numbers$values, times$index)
  if (table$is_clock && !is.null(plan$tz)) {
    times <- separate_repeated_hours(times, sites$site)
  }
  table <- close_accounts(table, list(
    values = columns, labels = c(plan$site, plan$down, sites$columns),
    header = unique(c(table$main, table$across$rows, sites$rows))
  ))
  is_flagged <- any(table$counts["flagged", columns] > 0)
  c(sites[c("site", "sites", "labels")], times, list(
    values = numbers$values,
    rows = table$rows,
    is_named = length(plan$site) > 0 && "site" %in% plan$stated,
    is_in_order = is.null(table$sites) && is.null(table$across),
    needs_zone = table$is_clock && is.null(plan$tz) && inherits(times$times, "POSIXct"),
    time_from = c(names(table$columns)[plan$down], if (!is.null(table$across)) "the header"),
    left_out = c(names(table$left_out), if (is_flagged) "the flags after some numbers"),
    cells = table$cells,
    cutter = table$cutter,
    arguments = plan_arguments(table, plan),
    why = plan$why
  ))
}

# Each number's `site` among the `sites`, their other `labels`, and the `columns` and the `rows` of
# the header that gave them.
cell_sites <- function(table, plan, columns) {
  headed <- column_sites(table, columns)
  names <- table$sites %||% headed$labels
  sites <- distinct_values(names)
  site <- match(names, sites)
  rows <- length(table$rows)
  is_down <- !is.null(table$sites)
  found <- if (is_down || length(sites) == 1) {
    row_labels(table, plan, if (is_down) site else rep(1L, rows))
  } else {
    column_labels(table, columns, site, c(headed$from, table$across$rows))
  }
  list(
    site = spread_over(site, if (is_down) 1 else rows, rows * length(columns)),
    sites = sites, labels = found$entries, columns = found$columns,
    rows = c(headed$from, found$rows)
  )
}

table_numbers <- function(table, plan, columns) {
  rows <- length(table$rows)
  text <- function(at) unlist(lapply(table$columns[columns], as.character), use.names = FALSE)[at]
  locate <- function(at) {
    heading <- names(table$columns)[columns][(at - 1) %/% rows + 1]
    paste0("row ", table$rows[(at - 1) %% rows + 1], " of \"", heading, "\"")
  }
  advice <- paste(", list them in `na`, or leave them out with `value` or", table$cutter)
  read_values(cut_cells(table, cols = columns), text, locate, plan$decimal, plan$na, advice)
}

# A grid of days by months has a place for 30 February, and a table of hours one for the hour that
# the clocks skip. Those must be empty.
check_cells_dated <- function(table, plan, values, index) {
  if (!anyNA(index)) {
    return()
  }
  has_spare_places <- !is.null(table$across) || !is.null(plan$tz)
  undated <- which(is.na(index) & (!is.na(values) | !has_spare_places))
  if (length(undated) > 0) {
    first <- value_columns(plan)[col(values)[undated[1]]]
    headings <- names(table$columns)[c(plan$down, intersect(first, plan$across))]
    abort(
      "There is no date under ", quoted(headings), " in row ",
      listing(unique(table$rows[row(values)[undated]])), ". Correct it, or leave it out with ",
      table$cutter, ".", if (!is.null(plan$tz)) " The clocks of `tz` may skip that time."
    )
  }
}
