# Coordinates as the core takes them: list(coords, longlat, sites). The argument `longlat` is NULL
# when not stated.
as_points <- function(coords, longlat) {
  sites <- located_sites(coords, longlat)
  xy <- sites$coords
  labels <- sites$names %||% seq_len(nrow(xy))
  if (nrow(xy) < 2) {
    abort("`coords` must have at least 2 sites, but has ", nrow(xy), ".")
  }
  unknown <- !is.finite(rowSums(xy))
  if (any(unknown)) {
    abort("`coords` is missing or infinite for ", quoted(labels[unknown]), ".")
  }
  check_magnitude(xy, "coords")
  if (sites$longlat) {
    check_degrees(xy, labels)
  }
  warn_of_shared_points(xy, labels)
  list(coords = xy, longlat = sites$longlat, sites = sites)
}

located_sites <- function(coords, longlat) {
  if (inherits(coords, c("sf", "sfc"))) {
    need_package("sf", "Reading coordinates from an sf object")
    longlat <- longlat %||% isTRUE(sf::st_is_longlat(coords))
    return(with_coords(table_sites(coords, "coords"), points_from_sf(coords, longlat), longlat))
  }
  sites <- carried_sites(coords)
  if (!is.null(sites)) {
    if (is.null(sites$coords)) {
      abort(
        "`coords` has no coordinates, as site_table() shows. Give a table of the sites with their ",
        "longitudes and latitudes."
      )
    }
    return(with_coords(sites, sites$coords, longlat %||% sites$longlat))
  }
  if (!is.data.frame(coords) && !is.matrix(coords)) {
    abort_argument("coords", "a matrix, a data frame, an sf object or a panel", coords)
  }
  xy <- points_from_table(as.data.frame(coords))
  with_coords(table_sites(coords, "coords", except = colnames(xy)), xy, isTRUE(longlat))
}

# The table of sites that a panel or weights carry. NULL for anything else.
carried_sites <- function(x) {
  if (inherits(x, "spacelag_sites")) {
    x
  } else if (inherits(x, "dgCMatrix")) {
    weight_sites(x)
  } else if (inherits(x, "spacelag_panel") || has_site_table(x)) {
    series_sites(x, "coords")
  }
}

# Columns called longitude and latitude keep those names even when they are taken as a plane.
with_coords <- function(sites, xy, longlat) {
  is_named_so <- isTRUE(grepl("^(lat|lintang)", tolower(colnames(xy)[2]))) &&
    all(abs(xy[, 2]) <= 90, na.rm = TRUE)
  dimnames(xy) <- list(NULL, if (longlat || is_named_so) c("lon", "lat") else c("x", "y"))
  sites[c("coords", "longlat")] <- list(xy, longlat)
  sites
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
