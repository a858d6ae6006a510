#' Build spatial weights
#'
#' `weights_uniform()` links every site to every other. `weights_distance()` weights by inverse
#' distance, and `weights_knn()` links each site to its `k` nearest. `weights_contiguity()` links
#' polygons that touch, and `weights_grid()` the neighbouring cells of a grid.
#'
#' Sites at the same coordinates are named in a warning. `weights_distance()` takes them to be as
#' far apart as the closest distinct pair. In `weights_knn()` a tie goes to the site that comes
#' first. A site with no neighbours has a row of zeros.
#'
#' `weights_contiguity()` looks at outlines alone, so polygons need not be valid. It finds every
#' neighbour that `spdep::poly2nb()` does. That function compares corners only, so it misses borders
#' that overlap, and those where one polygon's corner lies on another's side, as in a brick wall.
#'
#' @param sites The number of sites, or their names or codes.
#' @param coords A matrix or data frame with one row per site and columns x and y, an sf object
#'   (polygons stand at their centroids, on the sphere for longitudes and latitudes), or a panel
#'   whose [site_table()] has coordinates. Columns named like `lon` and `lat` are found in any
#'   order, and may be typed in degrees, minutes and seconds, such as `6 12 30 S` with or without
#'   the signs. Row names, or else the first column of distinct text, name the sites. The result
#'   also remembers the other names and codes, so the data may use any of them.
#' @param power The weight is the distance to the power `-power`. With 0 it is 1 within `cutoff`.
#' @param cutoff Sites further apart than this are not linked. In kilometres when `longlat`.
#' @param longlat Are the coordinates degrees of longitude and latitude? Distances are then
#'   great-circle kilometres. When it is left out, an sf object's coordinate system decides, and
#'   a panel's `lon` and `lat` are degrees, as is text with minutes or a hemisphere. Other
#'   coordinates are taken to lie on a plane, whatever their columns are named.
#' @param k The number of neighbours.
#' @param polygons An sf object of polygons.
#' @param queen Does one shared point count? If not, polygons must meet at two or more.
#' @param snap Outlines this close, in the map's units, count as meeting. The default, a
#'   ten-millionth of a typical outline's length, allows for rounding. Raise it for a map with
#'   slivers.
#' @param nrow,ncol The size of the grid. Cells are numbered down the columns.
#' @param standardize Should each row be scaled to an absolute sum of one?
#' @return A sparse `dgCMatrix`, with the sites' names if they have any. [site_table()] shows
#'   what else it knows of them.
#' @seealso [spatial_weights], [plot_weights()], [weights_correlation()], [read_weights()]
#' @examples
#' weights_uniform(c("A", "B", "C"))
#' round(weights_distance(irish_stations, cutoff = 150, longlat = TRUE), 2)
#' weights_knn(irish_stations, k = 2, longlat = TRUE)
#' weights_grid(2, 3, standardize = FALSE)
#' @examplesIf requireNamespace("sf", quietly = TRUE)
#' counties <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
#' weights_contiguity(counties)[1:5, 1:5]
#' @export
weights_distance <- function(coords, power = 1, cutoff = Inf, longlat = FALSE, standardize = TRUE) {
  check_given("coords")
  if (!is_number(power) || power < 0 || power > 50) {
    abort_argument("power", "a number from 0 to 50", power)
  }
  cutoff <- check_positive(cutoff, infinite = TRUE)
  points <- as_points(coords, if (!missing(longlat)) check_flag(longlat))
  if (cutoff == Inf) {
    check_links(nrow(points$coords)^2, "Give a `cutoff`, or use weights_knn().")
  }
  found <- core_neighbours_within(points, cutoff, limits$links)
  apart <- found$distance > 0
  closest <- if (any(apart)) min(found$distance[apart]) else 1
  # Standardising cancels the unit, and this one cannot overflow.
  unit <- if (check_flag(standardize)) closest else 1
  link_neighbours(found, (pmax(found$distance, closest) / unit)^-power, points, standardize)
}

#' @rdname weights_distance
#' @export
weights_knn <- function(coords, k, longlat = FALSE, standardize = TRUE) {
  check_given("coords", "k")
  points <- as_points(coords, if (!missing(longlat)) check_flag(longlat))
  k <- check_count(k, 1, nrow(points$coords) - 1)
  check_links(as.double(k) * nrow(points$coords), "Lower `k`.")
  link_neighbours(core_nearest_neighbours(points, k), 1, points, standardize)
}

#' @rdname weights_distance
#' @export
weights_uniform <- function(sites, standardize = TRUE) {
  check_given("sites")
  names <- NULL
  if (is_text(sites) || (is.numeric(sites) && is.null(dim(sites)) && length(sites) > 1)) {
    names <- check_site_names(as_labels(sites), "sites")
    sites <- length(names)
  }
  count <- check_count(sites, 1, sqrt(limits$links))
  check_links(count^2)
  finish_weights(name_weights(weights_from_matrix(1 - diag(count), "W"), names), standardize)
}

#' @rdname weights_distance
#' @export
weights_contiguity <- function(polygons, queen = TRUE, standardize = TRUE, snap = NULL) {
  check_given("polygons")
  need_package("sf", "weights_contiguity()")
  shapes <- if (inherits(polygons, c("sf", "sfc"))) sf::st_geometry(polygons)
  if (length(shapes) == 0) {
    abort_argument("polygons", "an sf object of polygons", polygons)
  }
  if (!are_polygons(shapes)) {
    kinds <- setdiff(tolower(sf::st_geometry_type(shapes)), c("polygon", "multipolygon"))
    abort(
      "`polygons` holds shapes of the kind ", quoted(kinds), ", which have no borders to share. ",
      "For points, use weights_knn() or weights_distance()."
    )
  }
  edges <- polygon_edges(shapes)
  longlat <- isTRUE(sf::st_is_longlat(shapes))
  centroids <- (if (longlat) spherical_centroids else planar_centroids)(shapes, edges)
  sites <- with_coords(table_sites(polygons, "polygons"), centroids, longlat)
  # An edge that jumps the 180th meridian would seem to run right across the map.
  jumps <- longlat & abs(edges$to[, 1] - edges$from[, 1]) > 180
  edges$to[jumps, ] <- edges$from[jumps, ]
  snap <- if (is.null(snap)) default_snap(edges) else check_positive(snap)
  found <- core_contacts(cbind(edges$from, edges$to), edges$owner, snap)
  kept <- check_flag(queen) | found$is_extended
  pairs <- cbind(found$first, found$second)[kept, , drop = FALSE]
  W <- sparse_weights(c(pairs), c(pairs[, 2:1]), 1, length(shapes))
  finish_weights(label_weights(W, sites), standardize)
}

# A share of a typical polygon's outline, so that the map's units do not matter.
default_snap <- function(edges) {
  perimeters <- rowsum(sqrt(rowSums((edges$to - edges$from)^2)), edges$owner)
  max(1e-7 * stats::median(perimeters), 16 * .Machine$double.eps * abs(edges$from))
}

#' @rdname weights_distance
#' @export
weights_grid <- function(nrow, ncol, queen = FALSE, standardize = TRUE) {
  check_given("nrow", "ncol")
  nrow <- check_count(nrow, 1, limits$grid_cells)
  ncol <- check_count(ncol, 1, limits$grid_cells)
  check_links((if (check_flag(queen)) 8 else 4) * nrow * ncol)
  # A cell's neighbours, in the order of their numbers. The frame of NA stands for no neighbour.
  steps <- expand.grid(down = 0:2, across = 0:2)[if (queen) -5 else c(2, 4, 6, 8), ]
  framed <- matrix(NA_integer_, nrow + 2, ncol + 2)
  framed[1 + seq_len(nrow), 1 + seq_len(ncol)] <- seq_len(nrow * ncol)
  shifted <- function(down, across) as.vector(framed[down + seq_len(nrow), across + seq_len(ncol)])
  neighbours <- do.call(rbind, Map(shifted, steps$down, steps$across))
  is_link <- !is.na(neighbours)
  finish_weights(weights_by_rows(colSums(is_link), neighbours[is_link], 1), standardize)
}

check_links <- function(links, remedy = "") {
  check_cells(links, "the weight matrix", remedy, limit = limits$links, copies = 10)
}

link_neighbours <- function(found, values, points, standardize) {
  W <- weights_by_rows(found$count, found$neighbour, values)
  finish_weights(label_weights(W, points$sites), standardize)
}

finish_weights <- function(W, standardize) {
  W <- weights_from_sparse(W, "W")
  if (check_flag(standardize)) standardize_rows(W) else W
}
