# Matching the names of sites, which reach us after spreadsheets and make.names() have had their
# way.

accented_letters <- intToUtf8(c(224:229, 231:239, 241:246, 249:253))
plain_letters <- "aaaaaaceeeeiiiinooooouuuuy"

# Text with no declared encoding is taken as UTF-8 where it can be, whatever the locale.
as_utf8 <- function(text) {
  text <- as.character(text)
  if (length(text) > 0 && !l10n_info()[["UTF-8"]]) {
    Encoding(text)[Encoding(text) == "unknown" & validUTF8(text)] <- "UTF-8"
  }
  text <- enc2utf8(text)
  if (all(validUTF8(text))) text else iconv(text, "UTF-8", "UTF-8", sub = "byte")
}

# unique() sizes its table for every value to differ, which on a long column of labels costs more
# than the search. It fails if `nmax` is too small.
most_expected_labels <- 2^17

distinct_values <- function(x) {
  if (length(x) <= most_expected_labels) {
    return(unique(x))
  }
  tryCatch(unique(x, nmax = most_expected_labels), error = function(full) unique(x))
}

# Case, spaces, punctuation, accents and the X that make.names() puts before a digit do not count.
name_key <- function(names) {
  names <- chartr(accented_letters, plain_letters, tolower(as_utf8(names)))
  key <- gsub("[\\p{P}\\p{S}\\p{Z}\\p{Mn}\\s]", "", names, perl = TRUE)
  sub("^x(?=[0-9])", "", key, perl = TRUE)
}

# Exact matches first. What is left over matches by key, where that is unambiguous on both sides.
match_names <- function(names, available) {
  positions <- match(names, available)
  open <- which(is.na(positions))
  if (length(open) > 0) {
    unique_keys <- function(x) {
      keys <- name_key(x)
      replace(keys, keys %in% c("", keys[duplicated(keys)]), NA)
    }
    free <- setdiff(seq_along(available), positions)
    found <- match(unique_keys(names[open]), unique_keys(available[free]), incomparables = NA)
    positions[open] <- free[found]
  }
  positions
}

# Names that R or a neighbour list made up, which say nothing about the sites.
are_placeholders <- function(names) {
  is.null(names) || !is.null(placeholder_numbers(names))
}

# Of more labels than this, the first is tried alone, as it settles most cases.
few_labels <- 1000

# NULL unless every label is a placeholder.
placeholder_numbers <- function(labels) {
  numbers <- function(labels) core_table_placeholders(as.character(labels))
  if (length(labels) > 0 && (length(labels) <= few_labels || !is.null(numbers(labels[1])))) {
    numbers(labels)
  }
}

# The numbers in labels that count the sites from 0 or 1, in any order. NULL for other labels.
row_numbers <- function(labels) {
  numbers <- if (is.numeric(labels)) labels else placeholder_numbers(labels)
  if (count_without_gaps(numbers)) numbers
}

is_counter <- function(labels) {
  !anyNA(labels) && !is.null(row_numbers(labels))
}

count_without_gaps <- function(numbers) {
  are_counts(numbers, 0, length(numbers)) && max(numbers) - min(numbers) < length(numbers) &&
    (!is.unsorted(numbers, strictly = TRUE) || !anyDuplicated(numbers))
}

check_site_names <- function(names, name) {
  blank <- is.na(names) | !nzchar(names)
  if (any(blank)) {
    abort("`", name, "` has no name for site ", listing(which(blank)), ". Name all sites or none.")
  }
  if (anyDuplicated(names)) {
    abort("`", name, "` has the site ", quoted(unique(names[duplicated(names)])), " twice or more.")
  }
  names
}
