test_that("a map follows the sites by name, and takes them from a larger table", {
  W <- weights_knn(irish_stations[1:5, ], 2, longlat = TRUE)
  map <- site_map(irish_stations[12:1, ], weight_labels(W), 5, "`W`")
  expect_within(map$xy, as.matrix(irish_stations[1:5, ]), 0)
  expect_within(map$aspect, 1 / cospi(53 / 180), 0.05)
  expect_equal(panels_drawn(plot_weights(W, irish_stations)), 1)
  expect_refusal(plot_weights(W, cbind(1:4, 1:4)), "`coords` has 4 sites, but `W` has 5")
  expect_note(panels_drawn(plot_weights(W, irish_stations, most = 3)), "strongest 3 of 10 links")
})

test_that("polygons, islands and signed weights can be drawn", {
  counties <- spdata_map("sids")
  W <- weights_contiguity(counties)
  W[1, ] <- 0
  W[2, ] <- -W[2, ]
  expect_equal(panels_drawn(plot_weights(W, counties)), 1)
  expect_equal(panels_drawn(plot_weights(0 * W, counties)), 1)
  set.seed(1)
  fit <- quietly(GSTARfit(GSTARsim(30, 0.3, 0.3, W), W))
  expect_equal(panels_drawn(plot(fit, coords = counties)), 2)
})

test_that("each coefficient of a space-time fit gets a map", {
  fit <- GSTARfit(irish_wind[1:200, ], weights_distance(irish_stations, longlat = TRUE), p = 3)
  expect_note(expect_equal(panels_drawn(plot(fit, coords = irish_stations)), 4), "4 of 6 terms")
  expect_equal(panels_drawn(plot(fit, coords = irish_stations, terms = "phi2_1")), 1)
  expect_refusal(plot(update(fit, pooled = TRUE), coords = irish_stations), "of their own")
  expect_refusal(plot(fit, terms = 1), "needs `coords`")
})

test_that("autoplot draws the forecasts and the data that plot does", {
  skip_if_not_installed("ggplot2")
  file <- system.file("extdata", "irish-wind-monthly.csv", package = "spacelag")
  wind <- quietly(read_panel(file))
  sites <- c("Valentia", "Dublin")
  drawn <- ggplot2::layer_data(ggplot2::autoplot(wind, sites = sites))
  expect_within(drawn$y, wind[sites], 0)
  ahead <- predict(GSTARfit(wind, lambda = 0), 3)
  picture <- ggplot2::autoplot(ahead, sites = sites)
  expect_within(ggplot2::layer_data(picture, 3)$y[-c(1, 5)], ahead$pred[, sites], 0)
  expect_within(ggplot2::layer_data(picture, 2)$ymax[-c(1, 5)], ahead$upper[, sites], 0)
})

test_that("a chosen model with no coefficients by site maps the size of the errors", {
  set.seed(1)
  z <- matrix(rnorm(36), 3, dimnames = list(NULL, rownames(irish_stations)))
  fit <- quietly(auto_gstar(z))
  expect_note(expect_equal(panels_drawn(plot(fit, coords = irish_stations)), 1), "their errors")
})
