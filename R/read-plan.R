# A plan says where each part of a table is. What the caller states comes first, guesses fill the
# fields that are still NULL, and the steps that read the cells look only at the plan.
#
#   sheet, encoding, sep, skip, range  How the file becomes cells.
#   header, first, last                The file's rows: those of the headings, the one that names
#                                      the columns first; and the two ends of the data.
#   where                              The entries that a row must have.
#   site, value                        Columns. No `site` means that the headings name the sites.
#   down, across                       The columns that `time` names: those whose cells are times,
#                                      and those whose headings are.
#   date_order, tz, decimal, na        How a cell becomes a time or a number.
#   repeats                            What becomes of two numbers for one site and time.
#   scratch, found                     What a guess hands on: the columns that are no part of the
#                                      table, and the times that it has had to parse already.
#   why                                The reason for each guess, under its argument's name.

# A piece, as apply_plan() gives it. `file` is as file_parts() takes it.
read_file <- function(path, plan, file) {
  cells <- file_cells(check_file(path), plan)
  plan <- fill_blanks(plan, cells$format)
  plan <- fill_blanks(plan, guess_rows(cells, plan))
  read_table(cut_to_table(cells, plan), plan, file)
}

read_table <- function(table, plan, file) {
  plan <- locate_columns(table, plan)
  table <- keep_rows(table, plan)
  plan <- fill_blanks(plan, guess_scratch(table, plan))
  plan <- fill_blanks(plan, guess_times(table, plan, file))
  table <- read_times(table, plan, file)
  plan <- fill_blanks(plan, guess_sites(table, plan, file))
  table <- read_sites(table, plan)
  plan <- fill_blanks(plan, guess_values(table, plan, file))
  apply_plan(table, plan, file)
}

# A guess is a list of fields, with its reasons in `why`.
fill_blanks <- function(plan, guess) {
  blanks <- setdiff(names(guess), names(Filter(Negate(is.null), plan)))
  plan$why <- c(plan$why, guess$why[!names(guess$why) %in% plan$stated])
  plan[blanks] <- guess[blanks]
  plan
}

is_fully_stated <- function(plan) {
  all(c("header", "site", "time", "value") %in% plan$stated)
}

# With several files, an argument may be a list with an entry for each.
file_arguments <- function(arguments, place, files) {
  is_listed <- vapply(arguments, function(x) is.list(x) && is.null(names(x)), NA)
  is_listed <- is_listed & lengths(arguments) == files & files > 1
  is_listed[c("repeats", "tz")] <- FALSE
  replace(arguments, is_listed, lapply(arguments[is_listed], `[[`, place))
}

# The caller's arguments, checked.
stated_plan <- function(arguments) {
  checks <- list(
    value = check_value, where = check_where, na = check_marks, tz = check_zone,
    date_order = function(x) check_choice(x, c("dmy", "mdy", "ymd"), "date_order"),
    decimal = function(x) check_choice(x, c(".", ","), "decimal"),
    header = function(x) unique(check_counts(x, 1, limits$cells, "header"))
  )
  plan <- Filter(Negate(is.null), arguments)
  for (name in intersect(names(checks), names(plan))) {
    plan[[name]] <- checks[[name]](plan[[name]])
  }
  plan[c("stated", "why")] <- list(names(plan), character())
  plan
}

check_value <- function(value) {
  if (!is_text(value) && !is.numeric(value) || length(value) == 0) {
    abort_argument("value", "names or positions", value)
  }
  value
}

check_marks <- function(na) {
  if (!is.atomic(na) || is.object(na) || is.complex(na)) {
    abort_argument("na", "text or numbers", na)
  }
  na
}

check_where <- function(where) {
  is_entries <- function(x) is.atomic(x) && length(x) > 0
  is_valid <- is.vector(where) && all(vapply(where, is_entries, NA))
  if (!is_valid || sum(nzchar(names(where))) < length(where)) {
    abort_argument("where", "a named list, such as list(Measure = \"Guests\")", where)
  }
  lapply(where, as_entries)
}

# Blank and missing entries are alike.
as_entries <- function(x) {
  text <- as_utf8(as_labels(x))
  trimws(replace(text, is.na(text), ""))
}

# The plan with positions for its columns. FALSE states that there are none.
locate_columns <- function(table, plan) {
  plan <- move_labels_to_where(table, plan)
  for (argument in intersect(c("site", "time", "value"), names(plan))) {
    plan[[argument]] <- columns_named(table, plan[[argument]], argument)
  }
  if (all(c("site", "time", "value") %in% names(plan))) {
    plan[c("down", "across")] <- stated_axes(table, plan)
  }
  plan
}

# An entry of `value` that is no heading may mark some rows, as one of several indicators does. One
# that is given twice is looked for in a second column.
move_labels_to_where <- function(table, plan) {
  if (!is_text(plan$value)) {
    return(plan)
  }
  value <- as.character(plan$value)
  for (place in which(!is.na(value) & !name_key(value) %in% name_key(table$header))) {
    has_label <- function(column) value[place] %in% table$columns[[column]]
    holding <- Filter(has_label, which(table$counts["word", ] > 0))
    column <- holding[sum(value[seq_len(place)] == value[place])]
    if (!is.na(column)) {
      heading <- as.character(column_argument(table, column))
      plan$where <- as.list(plan$where)
      plan$where[[heading]] <- c(plan$where[[heading]], value[place])
      plan$value <- Find(length, list(setdiff(plan$value, value[place])))
    }
  }
  plan
}

# Positions, or the columns that any row of the header names. A name may head several.
columns_named <- function(table, x, argument) {
  headings <- names(table$columns)
  if (isFALSE(x)) {
    return(integer())
  }
  is_heading <- is.numeric(x) && isTRUE(all(x > length(headings) & x %in% name_key(headings)))
  if (length(x) == 0 || !is_text(x) && !is_heading) {
    return(unique(check_selection(x, headings, argument)))
  }
  keys <- lapply(seq_len(nrow(table$header)), function(row) {
    labels <- if (argument == "value") filled_header(table, row) else table$header[row, ]
    replace(name_key(labels), labels == "", NA)
  })
  under <- function(name) {
    alike <- unlist(lapply(keys, function(row) which(row == name_key(name))))
    numbered <- if (argument == "where") which(seq_along(headings) == name)
    found <- Find(length, list(which(headings == name), alike, numbered))
    found %||% check_selection(name, headings, argument)
  }
  unique(unlist(lapply(as.character(x), under)))
}

# list(down, across). A column that is in both `time` and `value` has its time in its heading.
# Beside a column of sites, so have several columns of values that are headed by periods.
stated_axes <- function(table, plan) {
  value <- setdiff(plan$value, plan$site)
  is_spread <- length(plan$site) > 0 && length(value) > 1
  periods <- function(columns) header_periods(table, columns, plan)$columns
  across <- if (any(value %in% plan$time)) {
    union(if (all(value %in% plan$time)) value, periods(plan$time))
  } else if (is_spread) {
    if (length(plan$time) == 0) value else periods(value)
  }
  # The corner may head both the sites below it and the periods beside it.
  list(setdiff(plan$time, c(across, if (length(across) > 0) plan$site)), as.integer(across))
}
