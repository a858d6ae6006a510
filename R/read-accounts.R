# Every cell that is not blank is a value, a label, or named as left out. A table starts with its
# `total` of such cells, and `left_out` has a count under each description of what has gone.

leave_out <- function(table, what, count) {
  if (count > 0) {
    table$left_out <- c(table$left_out, stats::setNames(count, what))
  }
  table
}

count_filled <- function(cells, rows = TRUE, cols = TRUE) {
  places <- cut_cells(cells, rows, cols)$places
  length(places) - tabulate(places, 1L)
}

# The only way in which rows leave a table's data. Its last rows stay, to be refused by name.
leave_out_rows <- function(table, is_out, what) {
  if (!any(is_out) || all(is_out)) {
    return(table)
  }
  what <- paste(what, "in row", listing(table$rows[is_out]))
  cut_table(leave_out(table, what, count_filled(table, is_out)), !is_out)
}

# Rows around the data, which are known by their first words. `text` has their cells.
leave_out_text <- function(table, text, where) {
  shown <- strtrim(first_cells(utils::head(text, 4)), 40)
  more <- if (nrow(text) > 3) paste(" and", big(nrow(text) - 3), "more")
  what <- paste0(counted(nrow(text), "row"), " ", where, " (", quoted(utils::head(shown, 3)), more)
  leave_out(table, paste0(what, ")"), sum(text != ""))
}

first_cells <- function(text) {
  text[cbind(seq_len(nrow(text)), max.col(text != "", "first"))]
}

# c(values, labels, left_out), once the columns and the rows of the header that nothing `used` are
# named too. `used` has the columns of `values` and of `labels`, and the rows of the `header`.
close_accounts <- function(table, used) {
  filled <- count_entries(table)
  header <- table$header[used$header, , drop = FALSE] != ""
  table <- leave_out_text(table, table$header[-used$header, , drop = FALSE], "beside the header")
  in_column <- filled + colSums(header)
  unused <- setdiff(seq_along(filled), c(used$values, used$labels))
  headings <- names(table$columns)[unused]
  is_named <- nzchar(headings)
  named <- paste("the column", quoted(unique(headings[is_named]), 20))
  table <- leave_out(table, named, sum(in_column[unused[is_named]]))
  unnamed <- paste("the cells in column", listing(column_letters(table$cols[unused[!is_named]])))
  table <- leave_out(table, unnamed, sum(in_column[unused[!is_named]]))
  table$cells <- c(
    values = sum(filled[used$values]),
    labels = sum(header[, used$values], in_column[setdiff(used$labels, used$values)]),
    left_out = sum(table$left_out)
  )
  check_balance(sum(table$cells), table$total, "cells")
  table
}

check_balance <- function(found, expected, what) {
  if (found != expected) {
    abort(
      "Internal error: the table has ", big(expected), " ", what, ", but the reader accounts for ",
      big(found), ". Please report this, with the file."
    )
  }
}
