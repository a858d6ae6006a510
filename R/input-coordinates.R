# Coordinates as the core takes them: list(coords, longlat, labels). `longlat` is NULL when not
# stated.
as_points <- function(coords, longlat) {
  table <- coords
  if (inherits(coords, c("sf", "sfc"))) {
    need_package("sf", "Reading coordinates from an sf object")
    longlat <- longlat %||% isTRUE(sf::st_is_longlat(coords))
    coords <- points_from_sf(coords, longlat)
  } else if (is.data.frame(coords) || is.matrix(coords)) {
    coords <- points_from_table(as.data.frame(coords))
  } else {
    abort_argument("coords", "a matrix, a data frame or an sf object", coords)
  }
  all_labels <- site_labels(table, "coords", except = colnames(coords))
  labels <- all_labels$names %||% seq_len(nrow(coords))
  if (nrow(coords) < 2) {
    abort("`coords` must have at least 2 sites, but has ", nrow(coords), ".")
  }
  unknown <- !is.finite(rowSums(coords))
  if (any(unknown)) {
    abort("`coords` is missing or infinite for ", quoted(labels[unknown]), ".")
  }
  check_magnitude(coords, "coords")
  if (isTRUE(longlat)) {
    check_degrees(coords, labels)
  }
  warn_of_shared_points(coords, labels)
  list(coords = coords, longlat = isTRUE(longlat), labels = all_labels)
}

# Every set of labels that the points have, their names first.
point_labels <- function(points) {
  Filter(length, c(list(points$labels$names), points$labels$others))
}

points_from_sf <- function(shapes, longlat) {
  if (NROW(shapes) == 0) {
    return(matrix(0, 0, 2))
  }
  geometry <- sf::st_set_crs(sf::st_geometry(shapes), NA)
  if (longlat && are_polygons(geometry)) {
    return(spherical_centroids(geometry))
  }
  if (!inherits(geometry, "sfc_POINT")) {
    geometry <- sf::st_centroid(sf::st_zm(geometry))
  }
  unname(sf::st_coordinates(geometry)[, 1:2, drop = FALSE])
}

points_from_table <- function(table) {
  is_numeric <- vapply(table, function(x) is.numeric(x) && NCOL(x) == 1, NA)
  numbers <- as.list(table)[is_numeric]
  east <- grep("^(x|lon|long|lng|longitude|easting|bujur)$", tolower(names(numbers)))
  north <- grep("^(y|lat|latitude|northing|lintang)$", tolower(names(numbers)))
  if (length(east) == 1 && length(north) == 1) {
    numbers <- numbers[c(east, north)]
  }
  if (length(numbers) != 2) {
    abort("`coords` must have two numeric columns, x and y, but has ", length(numbers), ".")
  }
  matrix(as.double(c(numbers[[1]], numbers[[2]])), ncol = 2, dimnames = list(NULL, names(numbers)))
}

check_degrees <- function(coords, labels) {
  outside <- abs(coords[, 1]) > 360 | abs(coords[, 2]) > 90
  if (any(outside)) {
    abort(
      "`coords` is not a longitude and a latitude for ", quoted(labels[outside]),
      ". Put the longitude first, or use `longlat = FALSE` for projected coordinates."
    )
  }
}

warn_of_shared_points <- function(coords, labels) {
  sorted <- order(coords[, 1], coords[, 2])
  repeats <- which(diff(coords[sorted, 1]) == 0 & diff(coords[sorted, 2]) == 0)
  if (length(repeats) > 0) {
    pairs <- paste0("\"", labels[sorted[repeats]], "\" and \"", labels[sorted[repeats + 1]], "\"")
    warn("Some sites have the same coordinates: ", listing(pairs), ".")
  }
}
