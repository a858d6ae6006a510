# What else a table says of its sites: codes, other names and coordinates.

# Patterns for headings in lower case, with spaces between their words.
coordinate_headings <- c(
  lon = "longitud|bujur|\\b(lon|long|lng)(dd|deg)?\\b",
  lat = "latitud|lintang|\\blat(dd|deg)?\\b",
  x = "easting|^(utm |coord |point )?x( coord\\w*| utm| k?m)?$",
  y = "northing|^(utm |coord |point )?y( coord\\w*| utm| k?m)?$"
)

heads_coordinate <- function(headings, axes = names(coordinate_headings)) {
  words <- trimws(gsub("[^a-z]+", " ", tolower(headings)))
  grepl(paste(coordinate_headings[axes], collapse = "|"), words, perl = TRUE)
}

# Each site's one entry, or NULL unless `x` is constant within the sites. `site` has their numbers.
site_entries <- function(x, site) {
  known <- which(!is.na(x) & (if (is.character(x)) x != "" else TRUE))
  entries <- x[known][match(seq_len(max(site)), site[known])]
  if (length(known) > 0 && all(x[known] == entries[site[known]])) entries
}

# list(entries, from) for the `vectors` that label the sites. One that is the same for several sites
# describes the whole table, unless it is a coordinate.
site_labels_among <- function(vectors, site) {
  entries <- lapply(vectors, site_entries, site)
  sizes <- vapply(entries, function(x) length(unique(x[!is.na(x)])), 0)
  from <- which(sizes > 1 | sizes == 1 & (max(site) == 1 | heads_coordinate(names(vectors))))
  list(entries = entries[from], from = unname(from))
}

# Labels stand ahead of the values, or have a heading and are words, codes or coordinates.
row_labels <- function(table, plan, site) {
  headings <- names(table$columns)
  is_headed <- is_label(table) & nzchar(headings) | is_site_heading(headings)
  is_coordinate <- heads_coordinate(headings)
  columns <- which(seq_along(headings) < min(value_columns(plan)) | is_headed | is_coordinate)
  is_kept <- is_site_heading(headings) | is_coordinate & sum(is_coordinate) > 1
  counters <- which(is_named_as(table$columns, "counter") & !is_kept)
  counters <- counters[vapply(table$columns[counters], counts_rows, NA)]
  is_name <- length(plan$site) == 1 && max(site) > 1
  periods <- which(is_period(headings, doubtful = FALSE) & !is_label(table))
  taken <- c(plan$down, value_columns(plan), periods, plan$scratch, counters, plan$site[is_name])
  columns <- setdiff(columns, taken)
  found <- site_labels_among(table$columns[columns], site)
  list(entries = found$entries, columns = columns[found$from])
}

# The other rows of the header, each known by its first cell.
column_labels <- function(table, columns, site, taken) {
  rows <- setdiff(seq_len(nrow(table$header)), taken)
  vectors <- lapply(rows, function(row) filled_header(table, row)[columns])
  names(vectors) <- if (min(columns) > 1) table$header[rows, 1] else character(length(rows))
  names(vectors)[heads_times(names(vectors))] <- ""
  found <- site_labels_among(vectors, site)
  list(entries = found$entries, rows = rows[found$from])
}

# list(table, differing): a row for each of the `sites`, and the labels on which pieces disagree.
# `kept` has the number among the `sites` of each site of each piece.
build_site_table <- function(pieces, sites, kept) {
  labels <- lapply(pieces, function(piece) {
    headings <- names(piece$labels) %||% character()
    stats::setNames(piece$labels, make.unique(replace(headings, headings == "", "label")))
  })
  gather <- function(name) {
    each <- Map(function(x, piece) x[[name]] %||% rep(NA, length(piece$sites)), labels, pieces)
    site_entries(do.call(c, unname(each)), kept)
  }
  columns <- lapply(stats::setNames(nm = unique(unlist(lapply(labels, names)))), gather)
  differing <- names(columns)[lengths(columns) == 0]
  columns <- Filter(function(x) length(x) > 0 && !identical(as_entries(x), sites), columns)
  columns <- with_coordinates(columns, pieces[[1]]$arguments)
  list(table = list2DF(c(list(site = sites), columns)), differing = differing)
}

# The first pair of coordinates that can be read goes last, under the names that the weights know.
with_coordinates <- function(columns, plan) {
  read_axis <- function(axis) {
    found <- which(heads_coordinate(names(columns), axis))
    numbers <- lapply(columns[found], read_coordinate, axis, plan)
    first <- match(TRUE, lengths(numbers) > 0)
    if (!is.na(first)) list(column = found[first], numbers = numbers[[first]])
  }
  pairs <- lapply(list(c("lon", "lat"), c("x", "y")), sapply, read_axis, simplify = FALSE)
  pair <- Find(function(pair) all(lengths(pair) > 0), pairs)
  has_axis <- function(axis) any(heads_coordinate(names(columns), axis))
  if (is.null(pair) && has_axis("lon") && has_axis("lat")) {
    warn(
      "The columns ", quoted(names(columns)[heads_coordinate(names(columns))]), " have entries ",
      "that are not degrees, so the sites have no coordinates. Correct them, or list them in `na`."
    )
  }
  others <- columns[setdiff(seq_along(columns), vapply(pair, `[[`, 0, "column"))]
  reserved <- c("site", names(coordinate_headings))
  names(others) <- make.unique(c(reserved, names(others)))[-seq_along(reserved)]
  c(others, lapply(pair, `[[`, "numbers"))
}

# NULL if any entry is not such a coordinate.
read_coordinate <- function(x, axis, plan) {
  cells <- read_column(x, NULL)
  marks <- if (plan$decimal == ",") c("comma", "point") else c("point", "comma")
  readings <- c(if (axis %in% c("lon", "lat") && is_text(x)) list(read_degrees(x)), cells[marks])
  limit <- c(lon = 360, lat = 90, x = Inf, y = Inf)[[axis]]
  is_present <- cells$kind > cell_kinds$missing & !tolower(x) %in% tolower(plan$na)
  numbers <- Find(function(numbers) isTRUE(all(abs(numbers[is_present]) <= limit)), readings)
  if (any(is_present) && !is.null(numbers)) replace(numbers, !is_present, NA)
}
