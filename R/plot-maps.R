# Maps of the sites, for weights, coefficients and residuals.

#' Draw the links of a weight matrix
#'
#' A wrong map gives plausible numbers, so look at the weights before you fit anything. Each link is
#' a line between two sites, thicker where the weight is larger. A link that runs one way only is
#' dashed, and a negative one is orange. A site with no neighbours is a cross.
#'
#' @param W [Spatial weights][spatial_weights].
#' @param coords The sites' places, as for [weights_distance()]. Polygons are drawn in outline.
#'   Sites are [matched by name][spatial_weights] where both have names. Leave it out to use the
#'   coordinates that `W` was built from.
#' @param most The most links to draw. If there are more, the strongest are drawn, with a message.
#' @return `W`, invisibly.
#' @seealso [plot()][gstar_methods] of a space-time fit, which maps its coefficients.
#' @examples
#' plot_weights(weights_knn(irish_stations, k = 2, longlat = TRUE))
#' @export
plot_weights <- function(W, coords, most = 20000) {
  check_given("W")
  weights <- as_weights(W)
  if (missing(coords)) {
    coords <- own_coords(weight_sites(weights), "`W` was not built from coordinates")
  }
  most <- check_count(most, 1, limits$links)
  map <- site_map(coords, weight_sites(weights), nrow(weights), "`W`")
  from <- weights@i + 1L
  to <- rep.int(seq_len(ncol(weights)), diff(weights@p))
  shown <- utils::tail(order(abs(weights@x)), most)
  if (length(from) > most) {
    inform("Showing the strongest ", big(most), " of ", counted(length(from), "link"), ".")
  }
  cell <- function(row, col) row + nrow(weights) * (col - 1)
  is_mutual <- cell(to[shown], from[shown]) %in% cell(from, to)
  strength <- abs(weights@x[shown]) / max(abs(weights@x), 0)
  is_alone <- seq_len(nrow(weights)) %in% islands(weights)
  in_panels(1, {
    graphics::par(mar = c(1, 1, 2, 1))
    start_map(map, counted(length(from), "link"))
    graphics::segments(
      map$xy[from[shown], 1], map$xy[from[shown], 2], map$xy[to[shown], 1], map$xy[to[shown], 2],
      lwd = 0.2 + strength * if (nrow(weights) > 200) 0.8 else 2.3, lty = 2 - is_mutual,
      col = ifelse(weights@x[shown] > 0, colours$accent, colours$contrast)
    )
    graphics::points(
      map$xy, pch = ifelse(is_alone, 4, 19), cex = ifelse(is_alone, 1.2, point_size(map) / 3),
      col = ifelse(is_alone, colours$contrast, colours$data)
    )
    label_sites(map)
  })
  invisible(W)
}

own_coords <- function(sites, lack) {
  if (is.null(sites$coords)) {
    abort("`coords` is needed, since ", lack, ".")
  }
  sites
}

# list(xy, polygons, aspect, names) for `count` sites, in their order. `sites` is anything that
# as_sites() takes.
site_map <- function(coords, sites, count, from) {
  points <- as_points(coords, NULL)
  sites <- in_role(as_sites(sites, count), "map")
  at <- pair_sites(sites, points$sites, from, "`coords`", allows_more = TRUE) %||% seq_len(count)
  xy <- points$coords[at, , drop = FALSE]
  geometry <- if (inherits(coords, c("sf", "sfc"))) sf::st_geometry(coords)[at]
  # At a pole a degree of longitude has no length.
  is_in_degrees <- colnames(xy)[2] == "lat" && abs(mean(range(xy[, 2]))) < 89
  list(
    xy = xy, polygons = if (!is.null(geometry) && are_polygons(geometry)) geometry,
    aspect = if (is_in_degrees) 1 / cospi(mean(range(xy[, 2])) / 180) else 1,
    names = if (!are_placeholders(sites$names)) sites$names
  )
}

# `fill` colours any polygons.
start_map <- function(map, main, fill = NA) {
  if (is.null(map$polygons)) {
    # The margin leaves room for the points and their names.
    plot(
      apply(map$xy, 2, grDevices::extendrange, f = 0.08), type = "n", asp = map$aspect,
      axes = FALSE, xlab = "", ylab = "", main = main
    )
  } else {
    border <- if (nrow(map$xy) <= 1000) colours$guide else NA
    plot(map$polygons, col = fill, border = border, main = main)
  }
}

point_size <- function(map) {
  min(2.4, max(0.2, 18 / sqrt(nrow(map$xy))))
}

label_sites <- function(map, offset = 0.5) {
  if (length(map$names) %in% 1:30) {
    graphics::text(map$xy, map$names, pos = 3, offset = offset, cex = 0.8, xpd = NA)
  }
}

# One panel, with a value for each site and a key to its colours.
draw_site_values <- function(map, values, main) {
  scale <- value_scale(values)
  shades <- scale$colours[findInterval(values, scale$breaks, all.inside = TRUE)]
  graphics::par(mar = c(1, 1, 2, 4.2))
  start_map(map, main, shades)
  if (is.null(map$polygons)) {
    outline <- if (length(values) <= 1000) colours$data else NA
    graphics::points(map$xy, pch = 21, bg = shades, col = outline, cex = point_size(map), lwd = 0.5)
    label_sites(map, 0.7)
  }
  draw_colour_key(scale)
}

# Values of one sign get one hue over their own range, where a scale about zero would show little.
value_scale <- function(values, classes = 9) {
  ends <- finite_range(values)
  if (prod(ends) <= 0 || diff(ends) == 0) {
    return(diverging_scale(values, classes))
  }
  is_positive <- ends[1] > 0
  hue <- if (is_positive) "Reds 3" else "Blues 3"
  list(
    colours = grDevices::hcl.colors(classes, hue, rev = is_positive),
    breaks = seq(ends[1], ends[2], length.out = classes + 1)
  )
}
