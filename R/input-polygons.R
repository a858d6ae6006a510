# The outlines of polygons, taken as they are drawn. Nothing here asks whether they are valid.

are_polygons <- function(shapes) {
  all(sf::st_is(shapes, c("POLYGON", "MULTIPOLYGON")))
}

# list(from, to, ring, is_hole, owner), with an entry or a row for each edge. Heights are dropped.
polygon_edges <- function(shapes) {
  parts <- lapply(unclass(shapes), function(shape) {
    if (inherits(shape, "POLYGON")) list(unclass(shape)) else unclass(shape)
  })
  polygons <- unlist(parts, recursive = FALSE)
  rings <- unlist(polygons, recursive = FALSE)
  ring <- rep(seq_along(rings), vapply(rings, nrow, 0L))
  axis <- function(column) as.double(unlist(lapply(rings, function(points) points[, column])))
  points <- cbind(axis(1), axis(2))
  check_finite(points, "the polygons' coordinates")
  starts <- which(diff(ring) == 0)
  owners <- rep(rep(seq_along(parts), lengths(parts)), lengths(polygons))
  list(
    from = points[starts, , drop = FALSE], to = points[starts + 1, , drop = FALSE],
    ring = ring[starts], is_hole = (sequence(lengths(polygons)) > 1)[ring[starts]],
    owner = owners[ring[starts]]
  )
}

# A ring's area times its centroid is half the sum, over its edges, of each edge's angle times the
# normal of its great circle. So the 180th meridian and the poles are like any other place.
spherical_centroids <- function(shapes, edges = polygon_edges(shapes)) {
  on_sphere <- function(degrees) {
    radians <- degrees * pi / 180
    cbind(cos(radians[, 2]) * cbind(cos(radians[, 1]), sin(radians[, 1])), sin(radians[, 2]))
  }
  a <- on_sphere(edges$from)
  step <- on_sphere(edges$to) - a
  normal <- a[, c(2, 3, 1)] * step[, c(3, 1, 2)] - a[, c(3, 1, 2)] * step[, c(2, 3, 1)]
  sine <- sqrt(rowSums(normal^2))
  angle <- atan2(sine, 1 + rowSums(a * step))
  moments <- rowsum(normal * ifelse(sine > 0, angle / sine, 0), edges$ring)
  # A ring may be drawn either way round.
  first <- !duplicated(edges$ring)
  sign <- sign(rowSums(moments * rowsum(a, edges$ring))) * ifelse(edges$is_hole[first], -1, 1)
  total <- rowsum(moments * sign, edges$owner[first])
  coords <- matrix(NA_real_, length(shapes), 2)
  coords[unique(edges$owner), ] <- 180 / pi *
    cbind(atan2(total[, 2], total[, 1]), atan2(total[, 3], sqrt(total[, 1]^2 + total[, 2]^2)))
  coords
}

# Each edge makes a triangle with its ring's first corner, which keeps the products small.
planar_centroids <- function(shapes, edges) {
  corner <- edges$from[match(edges$ring, edges$ring), , drop = FALSE]
  a <- edges$from - corner
  b <- edges$to - corner
  area <- a[, 1] * b[, 2] - a[, 2] * b[, 1]
  moments <- rowsum(cbind(area, area * (corner + (a + b) / 3)), edges$ring)
  first <- !duplicated(edges$ring)
  sign <- sign(moments[, 1]) * ifelse(edges$is_hole[first], -1, 1)
  total <- rowsum(moments * sign, edges$owner[first])
  coords <- matrix(NA_real_, length(shapes), 2)
  coords[unique(edges$owner), ] <- total[, 2:3] / total[, 1]
  coords
}
