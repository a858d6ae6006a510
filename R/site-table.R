#' The table of sites
#'
#' A panel and a weight matrix remember what their source said about each site: its name, its other
#' names and codes, and where it is. `site_table()` shows them. They serve to
#' [pair the sites][spatial_weights] of data and weights, to build weights from a panel, and to draw
#' maps.
#'
#' A panel keeps its table when you choose rows or sites with `[`, or rename them. A column that you
#' add has `NA` in the table. Weights keep theirs from the table, map or panel that they were built
#' from. `as.matrix(W)` and `W[i, i]` keep only the names, so let the fit choose the sites that it
#' needs from `W`. [saveRDS()] keeps everything.
#'
#' @param x A panel from [read_panel()] or [as_panel()], or [spatial weights][spatial_weights].
#'   Other data that [GSTARfit()] takes have only their names.
#' @return A data frame with a row for each site. `site` is its name, or its number if it has none.
#'   Any other labels follow. Last come the coordinates, if they are known: `lon` and `lat` in
#'   degrees, or else `x` and `y`. Those of a polygon are its centroid.
#' @examples
#' W <- weights_knn(irish_stations, k = 3, longlat = TRUE)
#' head(site_table(W))
#' @export
site_table <- function(x) {
  check_given("x")
  sites <- if (looks_like_weights(x)) weight_sites(as_weights(x, "x")) else series_sites(x, "x")
  is_other <- nzchar(names(sites$columns)) & !vapply(sites$columns, identical, NA, sites$names)
  place <- if (!is.null(sites$coords)) as.list(as.data.frame(sites$coords))
  others <- sites$columns[is_other]
  reserved <- c("site", names(place))
  names(others) <- make.unique(c(reserved, names(others)))[-seq_along(reserved)]
  list2DF(c(list(site = sites$names %||% as.character(seq_len(sites$count))), others, place))
}

looks_like_weights <- function(x) {
  if (inherits(x, c("Matrix", "listw", "nb"))) {
    return(TRUE)
  }
  if (is.data.frame(x)) ncol(x) == nrow(x) + 1 && lists_own_columns(x) else has_zero_diagonal(x)
}

lists_own_columns <- function(frame) {
  is_text(frame[[1]]) && setequal(frame[[1]], names(frame)[-1])
}

has_zero_diagonal <- function(x) {
  is.matrix(x) && !is.object(x) && nrow(x) == ncol(x) && isTRUE(all(diag(x) == 0))
}

# `columns` holds the sets of labels under their headings, which are blank for row names. The dots
# may add `coords`, a matrix; `longlat`, which says that they are degrees; and the `headings` of
# all the columns that the source had.
new_sites <- function(count, names = NULL, columns = list(), ...) {
  sites <- list(count = count, names = names, columns = columns, ...)
  class(sites) <- "spacelag_sites"
  sites
}

# From a table of sites, a vector of names, or a list of sets of labels with the names first.
# `count` serves when there are no labels.
as_sites <- function(x, count = NULL) {
  if (inherits(x, "spacelag_sites")) {
    return(x)
  }
  sets <- if (is.list(x)) x else list(x)
  sets <- sets[lengths(sets) > 0]
  if (length(sets) == 0) {
    return(new_sites(count))
  }
  new_sites(length(sets[[1]]), as_labels(sets[[1]]), as_label_sets(sets[-1]))
}

as_label_sets <- function(columns) {
  columns <- lapply(columns, function(x) if (is.factor(x)) as.character(x) else x)
  stats::setNames(columns, names(columns) %||% character(length(columns)))
}

# Every set of labels that the sites have, their names first.
label_sets <- function(sites) {
  own <- if (!is.null(sites$names)) `names<-`(list(sites$names), "")
  if (length(sites$columns) == 0) {
    return(own)
  }
  sets <- sites$columns
  are_names <- vapply(sets, identical, NA, own[[1]])
  are_labels <- vapply(sets, is.character, NA) | vapply(sets, is.numeric, NA)
  c(if (!any(are_names)) own, sets[are_names], sets[are_labels & !are_names])
}

sites_at <- function(sites, at) {
  if (is.null(at)) {
    return(sites)
  }
  sites[c("count", "names", "columns")] <-
    list(length(at), sites$names[at], lapply(sites$columns, `[`, at))
  sites$coords <- sites$coords[at, , drop = FALSE]
  sites
}

# All that two tables say of the same sites in the same order. The first prevails.
join_sites <- function(first, second) {
  first <- unclass(first)
  second <- unclass(second)
  others <- if (length(second$columns) > 0 || !identical(first$names, second$names)) {
    label_sets(second)
  }
  is_known <- names(others) %in% names(first$columns) & names(others) != ""
  is_placed <- !is.null(first$coords) && (is.null(second$coords) || !anyNA(first$coords))
  placed <- if (is_placed) first else second
  new_sites(
    first$count, first$names %||% second$names, c(first$columns, others[!is_known]),
    coords = placed$coords, longlat = placed$longlat
  )
}

has_details <- function(sites) {
  length(sites$columns) > 0 || !is.null(sites$coords)
}

# The sites that are the rows of a matrix, a data frame or a map.
table_sites <- function(table, name, except = NULL) {
  rows <- own_row_names(table)
  columns <- if (is.data.frame(table)) as.list(table)[!names(table) %in% except]
  labels <- as_label_sets(Filter(could_label, columns))
  words <- Find(function(x) is.character(x) && is_distinct(x), labels)
  names <- if (are_placeholders(rows)) words %||% rows else rows
  new_sites(
    NROW(table), check_site_names(names, name), c(labels, if (!is.null(rows)) unheaded(rows)),
    headings = names(columns)
  )
}

unheaded <- function(labels) {
  as_label_sets(list(labels))
}

# NULL for the row numbers that a data frame has of itself.
own_row_names <- function(table) {
  if (is.matrix(table) || is.data.frame(table) && .row_names_info(table) > 0) rownames(table)
}

is_distinct <- function(x) {
  !anyNA(x) && !anyDuplicated(x) && (!is_text(x) || all(x != ""))
}

# Text that is mostly distinct, or distinct whole numbers that most sites have.
could_label <- function(x) {
  if (!is.null(dim(x))) {
    return(FALSE)
  }
  if (is_text(x)) {
    return(length(unique(x)) > length(x) / 2)
  }
  is.numeric(x) && !is.object(x) && mean(is.na(x)) < 0.5 && are_codes(x[!is.na(x)])
}

# The first few settle most columns.
are_codes <- function(x) {
  are_counts(utils::head(x), 0, Inf) && is_distinct(x) && are_counts(x, 0, Inf)
}

# The sites of any data that as_series() takes, without its notes on the other columns.
series_sites <- function(z, name) {
  values <- suppressMessages(series_table(z, name))$values
  panel_sites(z, check_site_names(colnames(values), name), ncol(values))
}

has_site_table <- function(z) {
  is.data.frame(z) && is.data.frame(attr(z, "sites")) && "site" %in% names(attr(z, "sites"))
}

# Columns may have been moved, dropped or renamed since the table was made, so it is read by name.
panel_sites <- function(z, names, count) {
  rows <- if (has_site_table(z)) match_names(names, as.character(attr(z, "sites")[["site"]]))
  if (all(is.na(rows))) {
    return(new_sites(count, names))
  }
  columns <- lapply(attr(z, "sites"), `[`, rows)
  axes <- Find(function(axes) all(axes %in% names(columns)), list(c("lon", "lat"), c("x", "y")))
  new_sites(
    count, names, as_label_sets(columns[!names(columns) %in% c("site", axes)]),
    coords = if (!is.null(axes)) do.call(cbind, lapply(columns[axes], as.double)),
    longlat = identical(axes[1], "lon")
  )
}

# The sites of a dgCMatrix. Older releases kept the other labels in an attribute of their own.
weight_sites <- function(W) {
  names <- weight_names(W)
  sites <- attr(W, "sites")
  if (!inherits(sites, "spacelag_sites") || sites$count != W@Dim[1]) {
    older <- attr(W, "labels")
    return(new_sites(W@Dim[1], names, if (length(older) > 0) as_label_sets(older) else list()))
  }
  if (identical(sites$names, names)) sites else rename_sites(sites, names)
}

# Names that a user has set replace the old ones. If they are the old ones in another order, there
# is no telling whether the other labels should move with them.
rename_sites <- function(sites, names) {
  if (setequal(sites$names, names)) {
    return(new_sites(sites$count, names))
  }
  sites$columns <- Filter(function(x) !identical(x, sites$names), sites$columns)
  sites[c("names", "is_renamed")] <- list(names, !is.null(names))
  sites
}

label_weights <- function(W, sites) {
  W <- name_weights(W, sites$names)
  attr(W, "labels") <- NULL
  attr(W, "sites") <- if (has_details(sites)) sites
  W
}

weight_labels <- function(W) {
  label_sets(weight_sites(W))
}
