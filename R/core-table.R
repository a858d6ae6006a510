# The readers' routines of the core. See bridge/table.rs.

cell_kinds <- list(blank = 0L, missing = 1L, number = 2L, flagged = 3L, decorated = 4L, word = 5L)
time_parts <- c("year", "half", "quarter", "month", "week", "dekad", "day", "second", "count")

core_table_is_text <- function(bytes) {
  core("table_is_text", bytes = bytes)
}

core_table_split <- function(bytes, sep, skip, most) {
  separator <- if (!is.null(sep)) utf8ToInt(sep)
  core("table_split", bytes = bytes, separator = separator, skip = skip, most = most)
}

core_table_numbers <- function(text) {
  core("table_numbers", text = text)
}

core_table_times <- function(text, order) {
  core("table_times", text = text, order = order)
}

core_table_placeholders <- function(labels) {
  core("table_placeholders", labels = labels)
}
