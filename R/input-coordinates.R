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
  axes <- coordinate_columns(as.data.frame(coords))
  are_typed <- any(vapply(axes, are_typed_degrees, NA))
  xy <- do.call(cbind, Map(axis_values, axes, paste0("coords$", names(axes))))
  with_coords(table_sites(coords, "coords", except = names(axes)), xy, longlat %||% are_typed)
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

# The two columns of a table that say where, the eastward one first. Text counts under their names.
coordinate_columns <- function(table) {
  columns <- Filter(function(x) NCOL(x) == 1, as.list(table))
  numbers <- Filter(is.numeric, columns)
  found <- named_axes(numbers) %||% named_axes(c(numbers, Filter(is_text, columns))) %||% numbers
  if (length(found) != 2) {
    abort(
      "`coords` must have two numeric columns, x and y, but has ", length(found),
      ". Call the right ones \"lon\" and \"lat\", or \"x\" and \"y\"."
    )
  }
  found
}

named_axes <- function(columns) {
  east <- grep("^(x|lon|long|lng|longitude|easting|bujur)$", tolower(names(columns)))
  north <- grep("^(y|lat|latitude|northing|lintang)$", tolower(names(columns)))
  if (length(east) == 1 && length(north) == 1) columns[c(east, north)]
}

# Text that is more than plain numbers, such as minutes or a hemisphere, can only be degrees.
are_typed_degrees <- function(x) {
  is_text(x) && !all(grepl("^\\s*([-+]?[0-9]*[.,]?[0-9]*)\\s*$", x[!is.na(x)], useBytes = TRUE))
}

axis_values <- function(x, name) {
  if (are_typed_degrees(x)) {
    return(as_degrees(x, name))
  }
  if (is_text(x)) suppressWarnings(as.double(chartr(",", ".", x))) else as.double(x)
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
