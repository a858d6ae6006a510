# Numbers as people type them.

missing_marks <- c(
  "", "-", "--", "\u2013", "\u2014", ".", "..", "...", "\u2026", ":", "?", "na", "n/a", "n.a.",
  "n.a", "#n/a", "nan", "null", "none"
)

is_missing_mark <- function(text, na = NULL) {
  is.na(text) | tolower(text) %in% c(missing_marks, tolower(na))
}

# Accountants write -5 as (5) or 5-. Spaces and apostrophes only ever group thousands.
tidy_digits <- function(text) {
  text <- sub("^\u2212(.*)|^\\(([0-9.,]+)\\)$|^([0-9.,]+)-$", "-\\1\\2\\3", text, perl = TRUE)
  gsub("(?<=[0-9])[\\h'\u2019](?=[0-9]{3}(?![0-9]))", "", text, perl = TRUE)
}

# NA where the text is no number under this decimal mark. Excel's own numbers read under both.
read_with_mark <- function(text, decimal) {
  group <- if (decimal == ".") "," else "."
  pattern <- paste0(
    "^[-+]?(?=[", decimal, "]?[0-9])([0-9]*|[1-9][0-9]{0,2}([", group, "][0-9]{3})+)([", decimal,
    "][0-9]*)?([eE][-+]?[0-9]+)?$"
  )
  exact <- grepl("^-?[0-9]\\.[0-9]{17}e[-+][0-9]+$", text, perl = TRUE)
  valid <- !exact & grepl(pattern, text, perl = TRUE)
  numbers <- rep(NA_real_, length(text))
  numbers[exact] <- as.numeric(text[exact])
  numbers[valid] <- as.numeric(chartr(",", ".", gsub(group, "", text[valid], fixed = TRUE)))
  numbers
}

looks_numeric <- function(text) {
  text <- tidy_digits(text)
  !is.na(read_with_mark(text, ".")) | !is.na(read_with_mark(text, ","))
}

# One decimal mark serves all the cells. `locate` turns their positions into words.
parse_numbers <- function(text, locate, decimal = NULL, na = NULL, sep = NULL) {
  absent <- is_missing_mark(text, na)
  digits <- replace(tidy_digits(text), absent, "")
  marks <- if (is.null(decimal)) c(".", ",") else check_choice(decimal, c(".", ","))
  readings <- lapply(marks, read_with_mark, text = digits)
  failures <- lapply(readings, function(numbers) which(is.na(numbers) & !absent))
  best <- which.min(lengths(failures))
  bad <- utils::head(failures[[best]], 100)
  if (length(bad) > 0) {
    abort(
      "These cells are not numbers with the decimal mark \"", marks[best], "\": ",
      listing(paste0("\"", text[bad], "\" in ", locate(bad)), 3),
      ". Correct them, or list them in `na`."
    )
  }
  if (length(marks) == 2 && length(failures[[2]]) + length(failures[[1]]) == 0) {
    # A file that separates by commas has decimal points, unless its numbers hold commas too or
    # run 987, 1.012, 1.130.
    has_points <- identical(sep, ",") && !any(grepl(",|^[1-9][0-9]{2}$", digits))
    differing <- which(readings[[1]] != readings[[2]] & !has_points)
    if (length(differing) > 0) {
      abort(
        "The number \"", text[differing[1]], "\" in ", locate(differing[1]),
        " is ambiguous: its mark may be a ",
        "decimal or a thousands separator. Give `decimal = \".\"` or `decimal = \",\"`."
      )
    }
  }
  readings[[best]]
}
