#' Read spatial weights from a file
#'
#' Reads the GAL (through spdep) and GWT files of GeoDa, or a square table in a CSV or Excel file.
#' The table may name its sites in its first row, its first column, or both, and a blank cell is a
#' zero.
#'
#' @param path The file. A name that ends in `.gal` or `.gwt` gives its format.
#' @param values What the third column of a GWT file means. It is often a distance, so there is no
#'   default: `"weight"` uses it as it is, `"distance"` takes its inverse, and `"ignore"` gives
#'   every link the same weight.
#' @param ids The sites' IDs, in the order wanted. A GWT file needs them if it has sites with no
#'   links and is not numbered from 1. IDs in the file that are not among them are an error.
#' @inheritParams weights_distance
#' @param decimal,sheet,sep,encoding For a table, as in [read_panel()].
#' @inherit weights_distance return
#' @examplesIf requireNamespace("data.table", quietly = TRUE)
#' path <- tempfile(fileext = ".csv")
#' writeLines(c(";A;B;C", "A;0;1;3", "B;1;0;0", "C;0,5;0,5;0"), path)
#' read_weights(path)
#' @export
read_weights <- function(
  path, values = NULL, ids = NULL, standardize = TRUE, decimal = NULL, sheet = NULL, sep = NULL,
  encoding = NULL
) {
  check_given("path")
  path <- check_file(path)
  if (!is.null(ids)) {
    ids <- check_site_names(
      if (is.atomic(ids)) as_labels(ids) else abort_argument("ids", "a vector", ids), "ids"
    )
  }
  format <- tolower(tools::file_ext(path))
  if (!is.null(values) && format != "gwt") {
    abort("`values` is only used for GWT files.")
  }
  W <- switch(
    format,
    gal = read_gal(neighbour_lines(path, encoding)),
    gwt = read_gwt(neighbour_lines(path, encoding), values, ids),
    read_weight_table(read_cells(path, sheet, sep, encoding), decimal)
  )
  W <- as_weights(W, "path")
  finish_weights(if (is.null(ids)) W else weights_for_rows(W, length(ids), ids, "ids"), standardize)
}

# The file's lines with single spaces, and the number of sites that its header states.
neighbour_lines <- function(path, encoding) {
  lines <- trimws(gsub("\\h+", " ", read_lines(path, encoding), perl = TRUE))
  lines <- lines[nzchar(lines)]
  header <- strsplit(c(lines, "")[1], " ", fixed = TRUE)[[1]]
  sites <- whole_numbers(header[if (length(header) > 1 && header[1] == "0") 2 else 1])
  if (!are_counts(sites, 1, limits$grid_cells / 10) || length(header) == 3 && header[1] != "0") {
    abort("The file's first line must give the number of sites, but is \"", lines[1], "\".")
  }
  list(sites = sites, body = lines[-1])
}

# spdep reads the cleaned text, so every encoding and line ending reaches it in one form.
through_spdep <- function(lines, reader, ...) {
  path <- tempfile()
  on.exit(unlink(path))
  writeLines(enc2native(lines), path)
  explain_failure(suppressWarnings(reader(path, ...)), "The file is not valid")
}

read_gal <- function(file) {
  need_package("spdep", "Reading a GAL file")
  if (length(file$body) < file$sites) {
    abort(
      "The file should have ", counted(file$sites, "site"), ", but ends after ",
      counted(length(file$body) + 1, "line"), "."
    )
  }
  # Each site has two lines, and the second is empty when it has no neighbours.
  lines <- character(2 * file$sites)
  at <- 1
  for (site in seq_len(file$sites)) {
    size <- if (grepl("^\\S+ 0$", file$body[at])) 1 else 2
    lines[2 * site - 2 + seq_len(size)] <- file$body[at - 1 + seq_len(size)]
    at <- at + size
  }
  if (at - 1 != length(file$body)) {
    abort(
      "The file's lines do not make up the ", counted(file$sites, "site"),
      " that its header states."
    )
  }
  ids <- sub(" .*", "", lines[c(TRUE, FALSE)])
  check_known_ids(
    unlist(strsplit(lines[c(FALSE, TRUE)], " ", fixed = TRUE)), ids, "among its sites"
  )
  neighbours <- through_spdep(
    c(paste(0, as_labels(file$sites), "file id"), lines),
    spdep::read.gal,
    override.id = TRUE
  )
  weights_from_neighbours(neighbours, NULL, "path")
}

check_known_ids <- function(used, ids, where) {
  unknown <- setdiff(used, ids)
  if (length(unknown) > 0) {
    abort("The file has IDs that are not ", where, ": ", quoted(unknown), ".")
  }
}

# spdep's reader wants the IDs beforehand unless they are 1, 2, 3, ...
read_gwt <- function(file, values, ids) {
  if (is.null(values)) {
    abort(
      "The third column of a GWT file may be a weight or a distance. ",
      "Say which with `values = \"weight\"`, \"distance\" or \"ignore\"."
    )
  }
  values <- check_choice(values, c("weight", "distance", "ignore"))
  fields <- strsplit(file$body, " ", fixed = TRUE)
  if (length(fields) == 0 || any(lengths(fields) != 3)) {
    abort(
      "Each line of a GWT file has two IDs and a number, unlike ",
      quoted(c(file$body[lengths(fields) != 3], "")[1]), "."
    )
  }
  links <- matrix(unlist(fields), ncol = 3, byrow = TRUE)
  ids <- gwt_ids(links, file$sites, ids)
  numbers <- parse_numbers(links[, 3], function(rows) paste("link", rows), sep = ",")
  unusable <- is.na(numbers) |
    (values == "distance" & numbers <= 0) |
    duplicated(paste(links[, 1], links[, 2]))
  if (any(unusable)) {
    abort(
      "These links are repeated, or have no usable ", values, ": ", quoted(file$body[unusable]), "."
    )
  }
  weights <- switch(values, weight = numbers, distance = 1 / numbers, ignore = 1)
  sparse_weights(match(links[, 1], ids), match(links[, 2], ids), weights, length(ids), ids)
}

gwt_ids <- function(links, sites, ids) {
  used <- unique(c(links[, 1:2]))
  numbered <- as.character(seq_len(sites))
  if (!is.null(ids)) {
    check_known_ids(used, ids, "in `ids`")
  }
  ids <- ids %||% if (all(used %in% numbered)) numbered else used
  if (length(ids) > sites) {
    check_known_ids(
      used, if (sum(used %in% numbered) > sites / 2) numbered else links[, 1], "among its sites"
    )
  }
  if (length(ids) != sites) {
    abort(
      "The file's header states ", counted(sites, "site"), ", but there are ",
      counted(length(ids), "ID"), ". List them all in `ids`."
    )
  }
  ids
}

read_weight_table <- function(cells, decimal) {
  sep <- attr(cells, "sep")
  titles <- seq_len(nrow(cells)) < match(TRUE, rowSums(cells != "") > 1, nomatch = 1)
  cells <- cells[!titles, , drop = FALSE]
  has_header <- has_site_header(cells)
  has_labels <- ncol(cells) == nrow(cells) - has_header + 1
  body <- cells[seq_len(nrow(cells)) > has_header, seq_len(ncol(cells)) > has_labels, drop = FALSE]
  columns <- if (has_header) utils::tail(cells[1, nzchar(cells[1, ])], ncol(body))
  check_square(body, "path")
  locate <- function(at) paste("row", rownames(body)[arrayInd(at, dim(body))[, 1]])
  numbers <- parse_numbers(replace(body, body %in% c("", "-"), "0"), locate, decimal, sep = sep)
  if (has_header && length(columns) != ncol(body)) {
    abort(
      "The header names ", counted(length(columns), "site"), ", but the table has ", ncol(body), "."
    )
  }
  matrix(
    numbers,
    nrow(body),
    dimnames = list(if (has_labels) unname(cells[rownames(body), 1]), unname(columns))
  )
}

# Sites may have numbers for names, so the shape of the table and its corner decide as well.
has_site_header <- function(cells) {
  across <- cells[1, -1]
  if (any(!looks_numeric(across) & !is_missing_mark(across)) || nrow(cells) != ncol(cells)) {
    return(nrow(cells) >= ncol(cells) || !all(looks_numeric(across) | is_missing_mark(across)))
  }
  down <- cells[-1, 1]
  lists_sites <- function(names) {
    setequal(names, down) && !anyDuplicated(names) && !anyNA(whole_numbers(names))
  }
  !grepl("^0([.,]0*)?$", cells[1, 1]) &&
    (lists_sites(across) || lists_sites(cells[1, -ncol(cells)]))
}
