# Numbers as people type them.

# list(kind, point, comma), each shaped like `text`: its place in `cell_kinds`, and its value under
# each decimal mark.
read_numbers <- function(text) {
  if (anyNA(text)) {
    text[is.na(text)] <- ""
  }
  lapply(core_table_numbers(text), `dim<-`, dim(text))
}

is_number_kind <- function(kind) {
  kind > cell_kinds$missing & kind < cell_kinds$word
}

looks_numeric <- function(text) {
  read_numbers(as_utf8(text))$kind == cell_kinds$number
}

# The `readings` of some `text`, with the caller's marks as missing values. Codes that are numbers
# wait for the decimal mark.
mark_missing <- function(readings, text, na) {
  if (length(na) > 0) {
    others <- which(readings$kind > cell_kinds$number)
    is_marked <- others[tolower(text[others]) %in% tolower(as_utf8(na))]
    readings$kind[is_marked] <- cell_kinds$missing
  }
  readings
}

cell_values <- function(cells, text, locate, decimal) {
  read_values(cells, text, locate, decimal)$values
}

# list(values, mark): the matrix of the cells' values, and the one decimal mark that serves them, as
# a guess. `text` gives the text of the cells at some positions, and `locate` puts those into words.
read_values <- function(cells, text, locate, decimal, na = NULL, advice = "") {
  used <- which(tabulate(cells$places, length(cells$entries$kind)) > 0)
  first <- function(entries) match(used[entries], cells$places)
  entries <- c(lapply(cells$entries, `[`, used), sep = cells$sep)
  entry_text <- function(at) entries$text[at] %||% text(first(at))
  locate_entry <- function(at) locate(first(at))
  found <- settle_numbers(entries, entry_text, locate_entry, decimal, na, advice)
  values <- replace(rep(NA_real_, length(cells$entries$kind)), used, found$numbers)[cells$places]
  dim(values) <- dim(cells$places)
  why <- c(decimal = "every number can be read with it")
  list(values = values, mark = list(decimal = found$decimal, why = why))
}

settle_numbers <- function(cells, text, locate, decimal, na, advice) {
  readings <- list(`.` = cells$point, `,` = cells$comma)
  if (!is.null(decimal)) {
    readings <- readings[check_choice(decimal, c(".", ","))]
  }
  present <- cells$kind > cell_kinds$missing
  if (length(na) > 0) {
    present[present] <- !tolower(text(which(present))) %in% tolower(na)
  }
  failures <- lapply(readings, function(numbers) which(is.na(numbers) & present))
  best <- which.min(lengths(failures))
  bad <- utils::head(failures[[best]], 100)
  if (length(bad) > 0) {
    abort(
      "These cells are not numbers with the decimal mark \"", names(best), "\": ",
      listing(paste0("\"", text(bad), "\" in ", locate(bad)), 3), ". Correct them", advice, "."
    )
  }
  if (identical(unname(lengths(failures)), c(0L, 0L))) {
    check_one_reading(which(present & cells$point != cells$comma), cells, text, locate)
  }
  numbers <- readings[[best]]
  codes <- if (is.numeric(na)) na else read_numbers(chartr(",", ".", as_utf8(na)))$point
  is_missing <- if (length(na) > 0) !present | numbers %in% codes[!is.na(codes)] else !present
  list(numbers = replace(numbers, is_missing, NA), decimal = names(best))
}

# A file that separates by commas has decimal points, unless its numbers hold commas too or run
# 987, 1.012, 1.130.
check_one_reading <- function(differing, cells, text, locate) {
  if (length(differing) == 0) {
    return()
  }
  may_group <- function() any(grepl(",|^[1-9][0-9]{2}$", text(seq_along(cells$kind))))
  if (!identical(cells$sep, ",") || may_group()) {
    abort(
      "The number \"", text(differing[1]), "\" in ", locate(differing[1]), " is ambiguous: its ",
      "mark may be a decimal or a thousands separator. Give `decimal = \".\"` or `decimal = \",\"`."
    )
  }
}

missing_codes <- c(
  outer(c(-1, 1), c(99.9, 99.99, 999, 999.9, 8888, 9999, 9999.9, 99999, 999999)), -99
)

# Offices write such codes for a value that was not measured. `values` has a column per site.
warn_of_missing_codes <- function(values) {
  far_codes <- function(site) {
    x <- values[, site]
    if (!any(c(min(x, Inf, na.rm = TRUE), max(x, -Inf, na.rm = TRUE)) %in% missing_codes)) {
      return(NULL)
    }
    others <- setdiff(x, c(NA, missing_codes))
    others <- if (length(others) > 0) others else setdiff(values, c(NA, missing_codes))
    if (length(others) == 0) {
      return(NULL)
    }
    codes <- intersect(x, missing_codes)
    reach <- max(2 * diff(range(others)), abs(others) / 2)
    # A negative code is also far from values that are never negative.
    lowest <- if (all(others >= 0)) 0 else min(others) - reach
    codes[codes > max(others) + reach | codes < lowest]
  }
  codes <- sort(unique(unlist(lapply(seq_len(ncol(values)), far_codes))))
  if (length(codes) > 0) {
    warn(
      "The values ", toString(codes), " stand far from the others. If they are codes for a ",
      "missing value, give `na = c(", toString(codes), ")`."
    )
  }
}
