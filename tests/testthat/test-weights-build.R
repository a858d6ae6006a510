standardised <- function(W) W / rowSums(W)

test_that("distance and nearest-neighbour weights equal a brute-force search", {
  set.seed(1)
  points <- matrix(runif(400), ncol = 2)
  apart <- as.matrix(dist(points)) + diag(Inf, 200)
  expect_within(as.matrix(weights_distance(points, 2)), standardised(apart^-2), 1e-12)
  expect_within(
    as.matrix(weights_distance(points, cutoff = 0.1, standardize = FALSE)), (apart <= 0.1) / apart,
    1e-9
  )
  expect_within(as.matrix(weights_knn(points, 5)), (t(apply(apart, 1, rank)) <= 5) / 5, 0)
  expect_within(as.matrix(weights_uniform(4)), (1 - diag(4)) / 3, 0)
})

test_that("longitudes and latitudes use great-circle kilometres", {
  places <- data.frame(name = c("a", "b", "c"), lat = c(80, 80, 55), lon = c(10, -170, 10))
  W <- weights_distance(places, longlat = TRUE, standardize = FALSE)
  expect_within(1 / W["a", c("b", "c")], c(20, 25) * pi / 180 * 6371.0088, 1e-6)
  expect_equal(weights_knn(places, 1, longlat = TRUE)["a", "b"], 1)
  expect_refusal(weights_knn(cbind(places$lat, places$lon), 1, longlat = TRUE), "longitude first")
  skip_if_not_installed("sf")
  mapped <- sf::st_as_sf(places, coords = c("lon", "lat"), crs = 4326)
  expect_equal(rownames(weights_knn(cbind(mapped, region = "north"), 1)), places$name)
  expect_within(as.matrix(weights_distance(mapped, standardize = FALSE)), as.matrix(W), 1e-12)
})

test_that("sites at one place are named, and get finite weights and settled ties", {
  points <- rbind(a = c(0, 0), b = c(1, 0), c = c(0, 0), d = c(3, 0))
  expect_caution(W <- weights_distance(points, standardize = FALSE), "\"a\" and \"c\"")
  expect_equal(W["a", ], c(a = 0, b = 1, c = 1, d = 1 / 3))
  expect_caution(W <- weights_knn(points, 1), "same coordinates")
  expect_equal(unname(apply(W, 1, which.max)), c(3, 1, 1, 2))
})

test_that("grids count cells down the columns, and contiguity agrees with spdep", {
  apart <- function(method) as.matrix(dist(expand.grid(1:4, 1:3), method))
  expect_within(as.matrix(weights_grid(4, 3)), standardised(apart("manhattan") == 1), 0)
  expect_within(as.matrix(weights_grid(4, 3, TRUE, FALSE)), apart("maximum") == 1, 0)
  skip_if_not_installed("spdep")
  counties <- sf::st_read(system.file("shape/nc.shp", package = "sf"), quiet = TRUE)
  for (queen in c(TRUE, FALSE)) {
    expect_within(
      as.matrix(weights_contiguity(counties, queen)),
      spdep::nb2mat(spdep::poly2nb(counties, queen = queen)), 1e-15
    )
  }
})
