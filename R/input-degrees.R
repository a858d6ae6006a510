# Longitudes and latitudes as people type them.

# Signed decimal degrees. Numbers pass through, and blank text is NA.
as_degrees <- function(x, name) {
  if (is.numeric(x)) {
    return(as.double(x))
  }
  if (!is_text(x)) {
    abort_argument(name, "degrees, as numbers or as text", x)
  }
  text <- as_utf8(x)
  degrees <- read_degrees(text)
  is_unread <- is.na(degrees) & read_numbers(text)$kind > cell_kinds$missing
  if (any(is_unread)) {
    abort(
      "`", name, "` has entries that are not degrees: ", quoted(unique(text[is_unread]), 3),
      ". Write them as -6.2 or as 6\u00b012'S."
    )
  }
  degrees
}

# Indonesian has LU and LS for north and south, and BT and BB for east and west.
hemisphere_signs <- c(
  N = 1, NORTH = 1, LU = 1, E = 1, EAST = 1, BT = 1,
  S = -1, SOUTH = -1, LS = -1, W = -1, WEST = -1, BB = -1
)

# NA for text that is no angle, such as 61 minutes, or a minus sign as well as a hemisphere.
read_degrees <- function(text) {
  parts <- angle_parts(text)
  amounts <- matrix(as.numeric(parts[, 3:5]), ncol = 3)
  size <- drop(replace(amounts, is.na(amounts) & col(amounts) > 1, 0) %*% 60^-(0:2))
  hemisphere <- paste0(parts[, 1], parts[, 6])
  sign <- unname(c(1, hemisphere_signs)[match(hemisphere, c("", names(hemisphere_signs)))])
  is_negative <- parts[, 2] == "-"
  has_early_fraction <- amounts[, 1:2, drop = FALSE] %% 1 > 0 & !is.na(amounts[, 2:3])
  is_faulty <- has_early_fraction | amounts[, 2:3] >= 60
  is_wrong <- rowSums(is_faulty, na.rm = TRUE) > 0 | size > 360 | is_negative & hemisphere != ""
  replace(size * replace(sign, which(is_negative), -1), which(is_wrong), NA)
}

# A row for each text: the word before, the sign, degrees, minutes, seconds, and the word after.
angle_parts <- function(text) {
  marks <- "[\\h\u00b0\u00ba\u02da'\"\u2018\u2019\u201c\u201d\u2032\u2033\u00b4`:]"
  text <- chartr(",\u2212", ".-", text)
  # In 6d12m30s the last letter is no hemisphere.
  text <- sub("([0-9]) ?d ?([0-9.]+) ?m(?: ?([0-9.]+) ?s)?", "\\1 \\2 \\3 ", text, perl = TRUE)
  text <- trimws(gsub(paste0("(?:DEG(?:REES)?|", marks, ")+"), " ", toupper(text), perl = TRUE))
  number <- "([0-9]+(?:[.][0-9]*)?|[.][0-9]+)"
  pattern <- paste0(
    "^([A-Z]*) ?([-+]?) ?", number, "(?: ", number, ")?(?: ", number, ")? ?([A-Z]*)$"
  )
  found <- regmatches(text, regexec(pattern, text, perl = TRUE))
  t(vapply(found, function(parts) parts[2:7], character(6)))
}
