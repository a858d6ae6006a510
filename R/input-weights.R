#' Spatial weights
#'
#' What every function with an argument `W` accepts. Row *i* holds the weights that site *i* gives
#' to the others.
#'
#' `W` may be a matrix, a data frame (a first column of text names the rows), any `Matrix`, or
#' spdep's `listw`. These are used as given: asymmetric, unstandardised and signed weights and empty
#' rows are all allowed. An `nb` object, spdep's list of neighbours, has no weights of its own, and
#' is row-standardised. The diagonal must be zero, and every weight finite.
#'
#' @section Which site is which:
#' When both the data and `W` name their sites, they are matched by name. The same rules pair a fit
#' with new data, with a second set of weights and with coordinates.
#'
#' * **Spelling.** Case, spaces, accents and punctuation are ignored where that is unambiguous.
#'   Names that agree only in part are an error, which shows the nearest spellings.
#' * **Several labels.** Panels and weights remember all the names and codes of their source, as
#'   [site_table()] shows, and any of them may serve. `id = "ward"` is matched to the map's column
#'   called `ward`, if it has one. Otherwise names and codes come before numberings such as 1, 2, 3.
#'   If two sets of labels fit and disagree, the first is used, with a warning.
#' * **Prefixes, suffixes and codes.** `"PROV ACEH"` and `"11. Aceh"` match `"Aceh"`, with a
#'   message, if all the names on one side have that prefix or suffix, or a leading code, and the
#'   match is one to one. `"Kota Bogor"` does not match `"Kabupaten Bogor"`.
#' * **A larger map.** A named `W` may have more sites than the data. It is cut to those of the
#'   data, and standardised again if it was standardised. A message names the sites that were cut.
#' * **No names in common.** The sites are matched by position, with a warning. But if names that
#'   are nearly alike stand in different positions, that is an error.
#'
#' In a regression, the data's names are the column `id`, or else the row names. Row numbers are not
#' names, so such rows are matched by position. There is a warning if the numbers are out of order,
#' if only some row names are names of `W`, or if some column holds the sites of `W` in another
#' order.
#'
#' @section Weights with no names:
#' These are taken to be in the order of the data. In a panel regression that is the sorted order of
#' `id`. There is then a warning, unless `id` numbers the sites from 0 or 1 and the periods do not
#' all list them in some other order. Unnamed weights for `error` are in the order of `W`. Unnamed
#' weights or coordinates that you give to a fit later are in the order of its data, with a warning
#' if its `W` had another.
#'
#' @seealso [weights_distance()] and its relatives build weights, [read_weights()] reads them, and
#'   [plot_weights()] draws them.
#' @examples
#' W <- rbind(c(0, 0.7, 0.3), c(1, 0, 0), c(0.5, 0.5, 0))
#' dimnames(W) <- rep(list(c("dublin", "malin head", "mullingar")), 2)
#' GSTARfit(irish_wind[c("Mullingar", "Dublin", "Malin Head")], W)
#'
#' # The weights of all twelve stations serve three of them, under longer names
#' three <- irish_wind[c("Mullingar", "Dublin", "Birr")]
#' names(three) <- paste("Wind at", names(three))
#' GSTARfit(three, weights_distance(irish_stations, longlat = TRUE))
#' @name spatial_weights
NULL

# Any accepted form as a square dgCMatrix with no stored zeros, named on both sides or on neither.
as_weights <- function(W, name = "W") {
  W <- if (isS4(W) && inherits(W, "Matrix")) {
    weights_from_sparse(W, name)
  } else if (inherits(W, "listw")) {
    weights_from_neighbours(W$neighbours, W$weights, name)
  } else if (inherits(W, "nb")) {
    standardize_rows(weights_from_neighbours(W, NULL, name))
  } else if (is.data.frame(W)) {
    weights_from_matrix(frame_to_matrix(W, name), name)
  } else if (is.matrix(W) && is_numberlike(W)) {
    weights_from_matrix(W, name)
  } else {
    abort_argument(name, "a numeric matrix, a data frame, a Matrix, a listw or an nb", W)
  }
  check_weight_values(unify_weight_names(W, name), name)
}

check_square <- function(W, name) {
  size <- dim(W)
  if (size[1] != size[2] || size[1] == 0) {
    abort("`", name, "` must be square and not empty, but is ", size[1], " x ", size[2], ".")
  }
}

empty_sparse <- methods::new("dgCMatrix")

# Matrix's own coercion would symmetrise a nearly symmetric matrix.
weights_from_matrix <- function(W, name) {
  check_square(W, name)
  found <- core_compress(as_doubles(W))
  compressed(found$rows, found$starts, found$values, unname(dimnames(W)))
}

# A square dgCMatrix from its slots, which must be valid.
compressed <- function(rows, starts, values, names) {
  sparse <- empty_sparse
  sparse@Dim <- rep(length(starts) - 1L, 2)
  sparse@Dimnames <- names %||% list(NULL, NULL)
  sparse@i <- as.integer(rows)
  sparse@p <- as.integer(starts)
  sparse@x <- as.double(values)
  sparse
}

weights_from_sparse <- function(W, name) {
  check_square(W, name)
  if (!inherits(W, "dgCMatrix")) {
    W <- methods::as(methods::as(methods::as(W, "dMatrix"), "generalMatrix"), "CsparseMatrix")
  }
  if (any(W@x == 0, na.rm = TRUE)) `attr<-`(Matrix::drop0(W), "sites", attr(W, "sites")) else W
}

frame_to_matrix <- function(frame, name) {
  columns <- as.list(frame)
  rows <- if (.row_names_info(frame) > 0) rownames(frame)
  if (length(columns) == nrow(frame) + 1 && !is.logical(columns[[1]])) {
    labels <- as_labels(columns[[1]])
    if (!is.numeric(columns[[1]]) || !anyNA(match_names(labels, names(columns)[-1]))) {
      rows <- labels
      columns <- columns[-1]
    }
  }
  check_numeric_columns(columns, name)
  values <- as.double(unlist(columns, use.names = FALSE))
  matrix(values, nrow(frame), length(columns), dimnames = list(rows, names(columns)))
}

check_numeric_columns <- function(columns, name, remedy = "") {
  usable <- vapply(columns, function(x) is_numberlike(x) && NCOL(x) == 1, NA)
  if (!all(usable)) {
    abort(
      "`", name, "` has columns that are not numbers: ", quoted(names(columns)[!usable]), ". ",
      remedy
    )
  }
}

# as.character() would turn the code 100000 into "1e+05".
as_labels <- function(x) {
  if (is.double(x) && !is.object(x)) replace(sprintf("%.15g", x), is.na(x), NA) else as.character(x)
}

# spdep marks a site with no neighbours by a single 0.
weights_from_neighbours <- function(neighbours, values, name) {
  sites <- length(neighbours)
  to <- unlist(neighbours, use.names = FALSE)
  from <- rep.int(seq_len(sites), lengths(unclass(neighbours), use.names = FALSE))
  values <- if (is.null(values)) 1 else unlist(values, use.names = FALSE) %||% numeric()
  is_valid <- are_counts(to, 0, sites) && is.numeric(values)
  if (is_valid && min(to) == 0) {
    from <- from[to > 0]
    to <- to[to > 0]
  }
  if (!is_valid || !length(values) %in% c(1, length(to))) {
    abort("`", name, "` is not a valid list of neighbours.")
  }
  names <- attr(neighbours, "region.id")
  names <- if (length(names) == sites) as_labels(names)
  weights_from_sparse(sparse_weights(from, to, values, sites, names), name)
}

# From each site's number of neighbours, and then all of those, in increasing order for each site.
weights_by_rows <- function(counts, neighbours, values) {
  values <- rep_len(values, length(neighbours))
  Matrix::t(compressed(neighbours - 1L, c(0, cumsum(counts)), values, NULL))
}

sparse_weights <- function(from, to, values, sites, names = NULL) {
  values <- rep_len(as.double(values), length(from))
  W <- Matrix::sparseMatrix(from, to, x = values, dims = c(sites, sites), check = FALSE)
  name_weights(W, names)
}

# `@<-` would check the slot's class, which takes a noticeable part of a small fit's time.
name_weights <- function(W, names) {
  attr(W, "Dimnames") <- list(names, names)
  W
}

weight_names <- function(W) {
  W@Dimnames[[1]]
}

# The columns may be in another order than the rows.
unify_weight_names <- function(W, name) {
  rows <- W@Dimnames[[1]]
  columns <- W@Dimnames[[2]]
  if (!identical(rows, columns)) {
    label <- function(side) paste0("the ", side, " of `", name, "`")
    order <- pair_sites(rows, columns, label("rows"), label("columns"))
    if (!is.null(order)) {
      W <- W[, order, drop = FALSE]
    }
    use_columns <- is.null(rows) || (are_placeholders(rows) && !are_placeholders(columns))
    W <- name_weights(W, if (use_columns) columns else rows)
  }
  check_site_names(weight_names(W), name)
  W
}

check_weight_values <- function(W, name) {
  cells <- function(rows, columns) {
    labels <- weight_names(W) %||% seq_len(nrow(W))
    listing(paste0("[", labels[rows], ", ", labels[columns], "]"))
  }
  largest <- core_largest_magnitude(W@x)
  if (anyNA(W@x) || largest == Inf) {
    entries <- which(!is.finite(W@x))
    at <- cells(W@i[entries] + 1L, findInterval(entries - 1, W@p))
    abort("`", name, "` is NA or infinite at ", at, ". Use 0 for no link.")
  }
  own <- which(Matrix::diag(W, names = FALSE) != 0)
  if (length(own) > 0) {
    abort(
      "`", name, "` has a non-zero diagonal at ", cells(own, own),
      ". A site cannot be its own neighbour: set these to 0."
    )
  }
  check_magnitude(W@x, name, largest = largest)
  W
}

absolute_row_sums <- function(W) {
  if (min(W@x, 0) < 0) {
    W@x <- abs(W@x)
  }
  unname(Matrix::rowSums(W))
}

standardize_rows <- function(W) {
  W@x <- W@x / absolute_row_sums(W)[W@i + 1L]
  W
}

is_row_standardized <- function(W, tolerance = 1e-8) {
  sums <- absolute_row_sums(W)
  all(abs(sums[sums > 0] - 1) < tolerance)
}

islands <- function(W) {
  # Rows count from zero, which tabulate() passes over. This spares a copy of them all.
  later <- tabulate(W@i, W@Dim[1])[-W@Dim[1]]
  which(c(length(W@i) - sum(later), later) == 0)
}

describe_weights <- function(W) {
  if (length(W@x) == 0) {
    return("no links")
  }
  signed <- any(W@x < 0)
  scaling <- if (is_row_standardized(W)) {
    if (signed) "signed, row-standardised in absolute value" else "row-standardised"
  } else {
    sums <- signif(range(Matrix::rowSums(W)), 3)
    kind <- if (all(W@x == 1)) {
      "binary"
    } else if (signed) {
      "signed"
    } else {
      "unstandardised"
    }
    paste0(kind, ", row sums from ", sums[1], " to ", sums[2])
  }
  alone <- (weight_names(W) %||% seq_len(nrow(W)))[islands(W)]
  paste0(
    scaling, "; ", counted(length(W@x), "link"),
    if (length(alone)) paste("; no neighbours for", listing(alone, 4))
  )
}
