skip_if_not_installed("sf")

links <- function(map, queen, ...) sum(weights_contiguity(map, queen, standardize = FALSE, ...))
square <- function(x, y, side = 1) {
  list(cbind(x + side * c(0, 1, 1, 0, 0), y + side * c(0, 0, 1, 1, 0)))
}

test_that("corners that differ by rounding still meet, in any units and with heights", {
  for (unit in c(1e-4, 0.1, 1e4)) {
    places <- expand.grid(x = unit * (50.5 + 0:9), y = unit * (450.5 + 0:9))
    cells <- Map(function(x, y) sf::st_polygon(square(x, y, unit)), places$x, places$y)
    map <- sf::st_sfc(cells)
    expect_equal(c(links(map, TRUE), links(map, FALSE)), c(684, 360))
  }
  expect_equal(links(sf::st_zm(map, drop = FALSE, what = "Z"), FALSE), 360)
  apart <- sf::st_sfc(
    sf::st_polygon(square(0, 0)), sf::st_polygon(square(1.01, 0)), sf::st_polygon()
  )
  expect_equal(c(links(apart, FALSE), links(apart, FALSE, snap = 0.02)), c(0, 2))
})

test_that("contiguity is that of poly2nb on spData's maps, invalid polygons and all", {
  skip_if_not_installed("spdep")
  for (name in c(
    "wheat", "columbus", "eire", "sids", "boston_tracts", "auckland", "NY8_utm18", "world"
  )) {
    map <- spdata_map(name)
    for (queen in c(TRUE, FALSE)) {
      peer <- quietly(spdep::poly2nb(sf::st_set_crs(map, NA), queen = queen, snap = 1.5e-8))
      peer <- spdep::nb2mat(peer, style = "B", zero.policy = TRUE)
      extra <- as.matrix(weights_contiguity(map, queen, FALSE)) - peer
      expect_equal(min(extra), 0, label = name)
      # poly2nb() compares corners, and three pairs in Auckland overlap beyond their one corner.
      expect_equal(sum(extra), if (name == "auckland" && !queen) 6 else 0, label = name)
      pairs <- which(extra > 0, arr.ind = TRUE)
      for (pair in asplit(pairs, 1)[seq_len(nrow(pairs))]) {
        expect_true(sf::st_overlaps(map[pair[1], ], map[pair[2], ], sparse = FALSE)[1])
      }
    }
  }
})

test_that("centroids lie on the sphere, across the 180th meridian too", {
  shapes <- list(
    c(list(square(179, 0)), list(square(-180, 0))), list(square(176.5, 0)), list(square(10, 0))
  )
  map <- sf::st_sf(
    name = c("split", "near", "far"),
    geometry = sf::st_sfc(lapply(shapes, sf::st_multipolygon), crs = 4326)
  )
  expect_within(1 / weights_distance(map, standardize = FALSE)["split", "near"], 333.6, 0.1)
  counties <- sf::st_geometry(sf::st_read(
    system.file("shape/nc.shp", package = "sf"), quiet = TRUE
  ))
  skip_if_not(sf::sf_use_s2())
  expect_within(spherical_centroids(counties), sf::st_coordinates(sf::st_centroid(counties)), 1e-7)
  jumping <- list(cbind(c(179, -179, -179, 179, 179), c(0.2, 0.2, 0.8, 0.8, 0.2)))
  expect_equal(
    links(sf::st_sfc(sf::st_polygon(jumping), sf::st_polygon(square(10, 0)), crs = 4326), TRUE), 0
  )
})

test_that("points are not polygons", {
  points <- sf::st_as_sf(data.frame(x = 1:3, y = 3:1), coords = c("x", "y"))
  expect_refusal(weights_contiguity(points), "point.*weights_knn")
})
