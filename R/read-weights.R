#' Read spatial weights from a file
#'
#' Reads the files of GeoDa and PySAL (`.gal`, `.gwt` and `.kwt`), Matrix Market (`.mtx`), and
#' tables in a comma-separated (CSV) or Excel file. A GAL (Geographic Algorithms Library) file lists
#' each site's neighbours. GWT (GeoDa weights) and KWT (kernel weights) files list links, each with
#' a value. A table is either square or a list of links. A square one may name its sites in its
#' first row, its first column, or both, and a blank cell is a zero. A list of links has the columns
#' from, to and, if wanted, a weight; under those headings they may stand in any order, among
#' others. Titles, notes and totals are left out.
#'
#' @section The order of the sites:
#' `ids` sets the order. Without it, a GAL file and a square table keep their own. In the files that
#' list links, sites numbered from 0 or 1 come in the order of their numbers, and any others in the
#' order in which they first give a link. The sites' identifiers (IDs) become the names of the
#' result, so that data can be [matched by name][spatial_weights].
#'
#' @param path The file. The ending of its name gives its format.
#' @param values What the numbers in the file mean: `"weight"` uses them as they are, `"distance"`
#'   takes their inverses, and `"ignore"` gives every link the same weight. In a GWT file they are
#'   often distances, so there is no default. Nor is there for a table whose title or heading speaks
#'   of distances. Elsewhere they are weights. In a square table, a distance of 0 means no link.
#' @param ids The sites' IDs, in the order wanted. A list of links needs them if it has sites with
#'   no links and is not numbered. IDs in the file that are not among them are an error.
#' @inheritParams weights_distance
#' @param decimal,sheet,sep,encoding For a table, as in [read_panel()].
#' @inherit weights_distance return
#' @examples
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
    labels <- if (is.atomic(ids)) as_labels(ids) else abort_argument("ids", "a vector", ids)
    ids <- check_site_names(labels, "ids")
  }
  format <- tolower(tools::file_ext(path))
  W <- switch(
    format,
    gal = read_gal(neighbour_lines(path, encoding), values),
    gwt = read_gwt(neighbour_lines(path, encoding), values, ids),
    kwt = read_gwt(neighbour_lines(path, encoding), values %||% "weight", ids),
    mtx = read_matrix_market(path, values, ids),
    read_weight_table(read_cells(path, sheet, sep, encoding), decimal, values, ids)
  )
  W <- as_weights(W, "path")
  if (!is.null(ids)) {
    if (is.null(weight_names(W))) {
      abort("`ids` is matched to the names in the file, but it has none. Set dimnames() later.")
    }
    at <- pair_sites(id_sites(ids, "ids"), weight_sites(W), "`ids`", "the file")
    W <- name_weights(weights_at(W, at), ids)
  }
  finish_weights(W, standardize)
}

refuse_values <- function(values) {
  if (!is.null(values)) {
    abort("A GAL file has no numbers for `values` to describe. Leave it out.")
  }
}

# The words on each line after the first, and the number of sites that the first states.
neighbour_lines <- function(path, encoding) {
  text <- `Encoding<-`(rawToChar(read_text(path, encoding)), "UTF-8")
  lines <- strsplit(chartr("\r", "\n", text), "\n", fixed = TRUE)[[1]]
  lines <- trimws(lines, whitespace = "[\\h\ufeff\u001a]")
  words <- strsplit(lines[nzchar(lines)], "\\h+", perl = TRUE)
  header <- c(words, "")[[1]]
  is_flagged <- length(header) > 3 || length(header) > 1 && header[1] == "0"
  sites <- whole_numbers(header[1 + is_flagged])
  if (!are_counts(sites, 1, limits$grid_cells / 10) || length(header) == 3 && !is_flagged) {
    abort(
      "The file's first line must give the number of sites, but is \"",
      paste(header, collapse = " "), "\"."
    )
  }
  list(sites = sites, body = words[-1])
}

# Each site has a line with its ID and its number of neighbours, then one that lists any.
read_gal <- function(file, values) {
  refuse_values(values)
  ids <- character()
  neighbours <- list()
  at <- 1
  while (at <= length(file$body)) {
    line <- file$body[[at]]
    count <- whole_numbers(line[2])
    listed <- if (isTRUE(count > 0)) unlist(file$body[at + 1]) else character()
    if (length(line) != 2 || !isTRUE(count == length(listed))) {
      abort(
        "The line \"", paste(line, collapse = " "),
        "\" should give a site and the number of neighbours on the next line."
      )
    }
    ids[length(ids) + 1] <- line[1]
    neighbours[[length(ids)]] <- unique(listed)
    at <- at + 1 + (count > 0)
  }
  if (length(ids) != file$sites) {
    abort(
      "The file's header states ", counted(file$sites, "site"), ", but it has ", big(length(ids)),
      "."
    )
  }
  check_known_ids(unlist(neighbours), ids, "among its sites")
  from <- rep(seq_along(ids), lengths(neighbours))
  sparse_weights(from, match(unlist(neighbours), ids), 1, length(ids), ids)
}

check_known_ids <- function(used, ids, where) {
  unknown <- setdiff(used, ids)
  if (length(unknown) > 0) {
    abort("The file has IDs that are not ", where, ": ", quoted(unknown), ".")
  }
}

read_gwt <- function(file, values, ids) {
  fields <- file$body
  if (length(fields) == 0 || any(lengths(fields) != 3)) {
    wrong <- paste(c(fields[lengths(fields) != 3], "")[[1]], collapse = " ")
    abort("Each line of a GWT file has two IDs and a number, unlike \"", wrong, "\".")
  }
  links <- matrix(unlist(fields), ncol = 3, byrow = TRUE)
  # Programs write these files, and never group thousands.
  numbers <- suppressWarnings(as.numeric(chartr(",", ".", links[, 3])))
  weights_from_links(links[, 1], links[, 2], numbers, values, link_ids(links, file$sites, ids))
}

check_values <- function(values) {
  if (is.null(values)) {
    abort(
      "Each number in this file may be a weight or a distance. ",
      "Say which with `values = \"weight\"`, \"distance\" or \"ignore\"."
    )
  }
  check_choice(values, c("weight", "distance", "ignore"))
}

# "District" does not, and the inverse of a distance is a weight.
speaks_of_distances <- function(text) {
  says <- function(pattern) grepl(pattern, text, ignore.case = TRUE, perl = TRUE)
  any(
    says("dist(?!ri)|jarak|entfernung|afstand|kilomet|(?<![a-z])(km|miles)(?![a-z])") &
      !says("invers|weight|bobot|1 ?/ ?d")
  )
}

warn_of_one_way <- function() {
  warn("No link in the file runs both ways. If each pair is listed once, add the transpose of W.")
}

# The weights that the numbers of a square matrix stand for.
weights_from_square <- function(numbers, values) {
  values <- check_values(values)
  W <- as_weights(numbers, "path")
  if (values == "distance") {
    check_distances(W)
  }
  W@x <- switch(values, weight = W@x, distance = 1 / W@x, ignore = rep(1, length(W@x)))
  W
}

check_distances <- function(W) {
  if (any(W@x < 0)) {
    abort("The file has negative numbers, which cannot be distances: ", listing(W@x[W@x < 0]), ".")
  }
  lacking <- nrow(W) * (nrow(W) - 1) - length(W@x)
  if (length(W@x) > 1 && !any((W * Matrix::t(W))@x > 0)) {
    warn_of_one_way()
  } else if (lacking > 0) {
    inform("The file has 0 or nothing for ", counted(lacking, "distance"), ", taken as no link.")
  }
}

weights_from_links <- function(from, to, numbers, values, ids) {
  values <- check_values(values)
  kept <- from != to
  if (!all(kept)) {
    inform("Left out the ", counted(sum(!kept), "link"), " from a site to itself.")
  }
  unusable <- is.na(numbers) | (values == "distance" & numbers <= 0) | duplicated(paste(from, to))
  if (any(unusable & kept)) {
    abort(
      "These links are repeated, or have no usable ", values, ": ",
      quoted(paste(from, to)[unusable & kept]), "."
    )
  }
  if (sum(kept) > 1 && !any(paste(to, from)[kept] %in% paste(from, to))) {
    warn_of_one_way()
  }
  weights <- switch(values, weight = numbers[kept], distance = 1 / numbers[kept], ignore = 1)
  sparse_weights(match(from[kept], ids), match(to[kept], ids), weights, length(ids), ids)
}

# `sites` is the number that the file states, if it does.
link_ids <- function(links, sites, ids) {
  used <- unique(c(links[, 1:2]))
  if (!is.null(ids)) {
    check_known_ids(used, ids, "in `ids`")
  }
  numbered <- as.character(seq_len(sites %||% length(used)) - ("0" %in% used))
  ids <- ids %||% if (all(used %in% numbered)) numbered else used
  if (length(ids) > sites %||% Inf) {
    is_numbered <- sum(used %in% numbered) > sites / 2
    check_known_ids(used, if (is_numbered) numbered else links[, 1], "among its sites")
  }
  if (length(ids) != sites %||% length(ids)) {
    abort(
      "The file's header states ", counted(sites, "site"), ", but there are ",
      counted(length(ids), "ID"), ". List them all in `ids`."
    )
  }
  ids
}

# The cells less titles, notes and totals, and less any columns that a list of links does not need.
# The text of the titles is kept in `titles`.
trim_weight_table <- function(cells) {
  text <- cell_grid(cells, "text")
  is_lone <- rowSums(text != "") == 1
  is_title <- cumsum(!is_lone) == 0 & !all(is_lone)
  is_total <- function(labels) starts_with_word(labels, total_words, ending = "$")
  is_aside <- is_title | is_total(text[, 1]) | is_lone & is_note(text[, 1])
  header <- text[match(FALSE, is_aside, nomatch = 1), ]
  roles <- lapply(link_words, function(words) which(name_key(header) %in% words))
  is_headed <- all(lengths(roles) == c(1, 1, 1))
  cells <- cut_cells(cells, !is_aside, if (is_headed) unlist(roles) else !is_total(header))
  if (min(dim(cells$places)) < 2) {
    abort("The file has no table of weights.")
  }
  cells$titles <- text[is_title, ]
  cells
}

link_words <- list(
  from = c("from", "dari", "origin", "source", "focal"),
  to = c("to", "ke", "destination", "target", "neighbor", "neighbour"),
  value = c("weight", "weights", "bobot", "distance", "jarak")
)

read_weight_table <- function(cells, decimal, values, ids) {
  cells <- trim_weight_table(cells)
  text <- cell_grid(cells, "text")
  if (is_link_list(text)) {
    return(read_link_table(cells, decimal, values, ids))
  }
  has_header <- has_site_header(text)
  has_labels <- ncol(text) == nrow(text) - has_header + 1
  body <- cut_cells(cells, seq_len(nrow(text)) > has_header, seq_len(ncol(text)) > has_labels)
  columns <- if (has_header) utils::tail(text[1, nzchar(text[1, ])], length(body$cols))
  check_square(body$places, "path")
  if (has_header && length(columns) != length(body$cols)) {
    abort(
      "The header names ", counted(length(columns), "site"), ", but the table has ",
      length(body$cols), "."
    )
  }
  numbers <- replace(cell_numbers(body, decimal), cell_grid(body, "text") %in% c("", "-"), 0)
  dimnames(numbers) <- list(if (has_labels) text[seq_len(nrow(text)) > has_header, 1], columns)
  corner <- if (has_header && has_labels && !text[1, 1] %in% columns) text[1, 1]
  is_distance <- speaks_of_distances(c(cells$titles, corner))
  weights_from_square(numbers, values %||% if (!is_distance) "weight")
}

cell_numbers <- function(cells, decimal) {
  locate <- function(at) {
    place <- arrayInd(at, dim(cells$places))
    paste0("row ", cells$rows[place[, 1]], " of column ", column_letters(cells$cols[place[, 2]]))
  }
  cell_values(cells, NULL, locate, decimal)
}

# Two or three columns that cannot be a square table: too long for one, or with names in the second.
is_link_list <- function(text) {
  if (!ncol(text) %in% 2:3) {
    return(FALSE)
  }
  second <- read_numbers(text[-1, 2])$kind
  ends_diagonal <- grepl("^[-0.,]*$", text[nrow(text), ncol(text)])
  is_long <- nrow(text) > ncol(text) + ends_diagonal
  is_headed <- name_key(text[1, 1]) %in% link_words$from && !text[1, 2] %in% text[-1, 1]
  is_long || is_headed || all(second == cell_kinds$word)
}

read_link_table <- function(cells, decimal, values, ids) {
  text <- cell_grid(cells, "text")
  has_header <- if (ncol(text) == 3) !looks_numeric(text[1, 3]) else !any(text[1, ] %in% text[-1, ])
  heading <- if (has_header) text[1, ncol(text)]
  is_distance <- ncol(text) == 3 && speaks_of_distances(heading %||% cells$titles)
  body <- cut_cells(cells, seq_len(nrow(text)) > has_header)
  numbers <- if (ncol(text) == 3) {
    c(cell_numbers(cut_cells(body, cols = 3), decimal))
  } else {
    rep(1, length(body$rows))
  }
  links <- cell_grid(body, "text")
  is_open <- links[, 1] == "" | links[, 2] == ""
  if (any(is_open)) {
    abort("A link needs two sites, unlike the one in row ", listing(body$rows[is_open]), ".")
  }
  values <- values %||% if (!is_distance) "weight"
  weights_from_links(links[, 1], links[, 2], numbers, values, link_ids(links, NULL, ids))
}

# Sites may have numbers for names, so the shape of the table and its corner decide as well.
has_site_header <- function(cells) {
  across <- cells[1, -1]
  is_missing <- function(text) read_numbers(text)$kind <= cell_kinds$missing
  has_names <- any(!looks_numeric(across) & !is_missing(across))
  if (has_names || nrow(cells) != ncol(cells)) {
    return(has_names || nrow(cells) > ncol(cells))
  }
  down <- cells[-1, 1]
  lists_sites <- function(names) {
    setequal(names, down) && !anyDuplicated(names) && !anyNA(whole_numbers(names))
  }
  starts_diagonal <- grepl("^0([.,]0*)?$", cells[1, 1])
  !starts_diagonal && (lists_sites(across) || lists_sites(cells[1, -ncol(cells)]))
}
