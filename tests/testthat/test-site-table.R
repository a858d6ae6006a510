# A panel with names, codes and coordinates, drawn under distance weights. Its sites lie in
# pairs, so that those are far from uniform.
located_panel <- function(count = 6, times = 60) {
  set.seed(1)
  where <- places(paste0(LETTERS[seq_len(count)], "town"))
  where[c(FALSE, TRUE), -1] <- where[c(TRUE, FALSE), -1] + 0.05
  z <- GSTARsim(times, 0.1, 0.8, weights_distance(where, longlat = TRUE))
  panel <- as_panel(data.frame(date = every("2019-01-01", "month", times), z))
  attr(panel, "sites") <- data.frame(
    site = where$name, code = paste0("Z", 100 + seq_len(count)), where[c("lon", "lat")]
  )
  panel
}

test_that("a panel and its weights carry one table, through saveRDS too", {
  panel <- located_panel()
  table <- attr(panel, "sites")
  path <- withr::local_tempfile()
  carriers <- list(
    panel, weights_distance(panel), weights_knn(panel, 2), weights_correlation(panel)
  )
  saveRDS(carriers, path)
  for (carrier in readRDS(path)) {
    expect_equal(site_table(carrier), table)
  }
  expect_equal(as.matrix(carriers[[2]]), as.matrix(weights_distance(table, longlat = TRUE)))
  planar <- weights_distance(panel, longlat = FALSE)
  expect_equal(as.matrix(planar), as.matrix(weights_distance(table)))
  expect_equal(site_table(weights_grid(1, 2)), data.frame(site = c("1", "2")))
  expect_equal(site_table(as.matrix(carriers[[2]])), table["site"])
  expect_equal(site_table(irish_wind)$site, names(irish_wind)[-1])
})

test_that("the table follows columns that were dropped, moved, renamed or added", {
  panel <- located_panel()
  table <- attr(panel, "sites")
  expect_equal(site_table(setNames(panel, c("date", month.name[1:6])))$lon, table$lon)
  # A plain data frame keeps the table as it was, whatever happens to its columns.
  class(panel) <- "data.frame"
  panel$Btown <- NULL
  names(panel)[2:4] <- c("CTOWN", "Atown", "Elsewhere")
  expect_equal(site_table(panel)$lon, table$lon[c(3, 1, NA, 5, 6)])
  expect_refusal(weights_distance(panel), "missing.*\"Elsewhere\"")
  expect_note(fit <- auto_gstar(panel), "not tried.*\"Elsewhere\"")
  expect_equal(unique(na.omit(fit$candidates$W)), "uniform", ignore_attr = TRUE)
  panel <- structure(located_panel(), sites = NULL)
  expect_named(site_table(panel), "site")
  expect_refusal(weights_knn(panel, 1), "no coordinates")
})

test_that("weights have the labels and the centroids of their map", {
  for (name in c("columbus", "world")) {
    map <- spdata_map(name)
    expect_equal(site_table(weights_contiguity(map)), site_table(weights_knn(map, 1)))
  }
  table <- site_table(weights_contiguity(map))
  expect_equal(table[c("site", "iso_a2")], data.frame(site = map$name_long, iso_a2 = map$iso_a2))
  expect_equal(utils::tail(names(table), 2), c("lon", "lat"))
})

test_that("new names replace the old, and weights of an older release keep their labels", {
  set.seed(1)
  map <- numbered_map()
  W <- weights_knn(map, 4)
  data <- shuffle_rows(map_values(map))
  expected <- coef(SLMfit(v ~ u, data, W, id = "ward"))
  older <- structure(W, sites = NULL, labels = as.list(map[c("record", "ward", "code")]))
  expect_equal(coef(expect_silent(SLMfit(v ~ u, data, older, id = "ward"))), expected)
  expect_equal(site_table(older), data.frame(site = map$name, map[1:3]))
  dimnames(W) <- rep(list(paste0("n", 1:24)), 2)
  expect_named(site_table(W), c("site", "record", "ward", "code", "x", "y"))
  dimnames(W) <- rep(list(rev(map$name)), 2)
  expect_equal(site_table(W), data.frame(site = rev(map$name)))
})

test_that("a panel's codes pair it with a map that spells the names otherwise", {
  panel <- located_panel()
  table <- attr(panel, "sites")
  expected <- coef(GSTARfit(panel, weights_distance(panel)))
  near <- function(map) weights_distance(map[6:1, ], longlat = TRUE)
  map <- data.frame(name = replace(table$site, 2, "Other"), kode = table$code, table[3:4])
  expect_note(expect_equal(coef(GSTARfit(panel, near(map))), expected), "\"code\".*\"kode\"")
  map$kode <- map$kode[c(1:4, 6, 5)]
  expect_caution(GSTARfit(panel, near(map)), "names suggest another")
  map$name <- table$site
  expect_equal(coef(GSTARfit(panel, near(map))), expected)
  expect_caution(GSTARfit(panel, near(transform(map, lon = lon + 1))), "disagree")
  unnamed <- weights_distance(without_names(table[6:1, 3:4]))
  expect_caution(GSTARfit(panel, unnamed), "coordinates.*in another order")
})

test_that("auto_gstar tries a panel's geography, and its call gives the same fit", {
  panel <- located_panel(10, 120)
  fit <- expect_silent(auto_gstar(panel))
  expect_setequal(na.omit(fit$candidates$W), c("distance", "uniform"))
  expect_equal(fit$call$W, quote(weights_distance(panel)))
  expect_equal(predict(eval(fit$call), 3)$pred, predict(fit, 3)$pred)
  expect_equal(panels_drawn(plot(fit, coords = TRUE, terms = 1)), 1)

  wide <- as.data.frame(matrix(rnorm(20 * 1001), 20))
  attr(wide, "sites") <- data.frame(site = names(wide), x = runif(1001), y = runif(1001))
  fit <- expect_silent(auto_gstar(wide))
  expect_equal(fit$call$W, quote(weights_knn(wide, 8)))
  expect_equal(coef(eval(fit$call)), coef(fit))
})

test_that("maps draw from a panel, from weights and from a fit", {
  panel <- located_panel()
  W <- weights_knn(panel, 2)
  fit <- GSTARfit(panel, weights_uniform(6))
  expect_equal(panels_drawn(plot_weights(W)), 1)
  expect_equal(panels_drawn(plot_weights(as.matrix(W)[3:1, 3:1], panel)), 1)
  expect_equal(panels_drawn(plot(fit, coords = panel)), 2)
  expect_equal(panels_drawn(plot(fit, coords = TRUE)), 2)
  by_code <- attr(panel, "sites")[6:1, -1]
  expect_within(site_map(by_code, gstar_sites(fit$spec), 6, "the fit")$xy, by_code[6:1, -1], 0)
  fit$spec$site_table <- NULL
  expect_equal(panels_drawn(plot(fit, coords = panel)), 2)
  expect_refusal(plot(fit, coords = TRUE), "`coords` is needed")
  expect_refusal(plot_weights(weights_grid(2, 2)), "`coords` is needed")
})

test_that("degrees, minutes and seconds are coordinates", {
  typed <- data.frame(
    lat = c("6\u00b012'S", "6\u00b058'30\"S", "7 15 N"), name = c("A", "B", "C"),
    lon = c("106\u00b049'E", "110.5", "112\u00b045'W")
  )
  plain <- data.frame(
    site = typed$name, lon = c(106 + 49 / 60, 110.5, -112.75), lat = c(-6.2, -6.975, 7.25)
  )
  expected <- as.matrix(weights_distance(plain, longlat = TRUE))
  expect_equal(as.matrix(weights_distance(typed, longlat = TRUE)), expected)
  expect_equal(as.matrix(weights_distance(typed)), expected)
  expect_equal(site_table(weights_knn(typed, 1)), plain)
  expect_refusal(weights_knn(transform(typed, lat = "6\u00b075'S"), 1), "coords\\$lat.*not degrees")
})

test_that("HAC can be told of degrees, and takes the coordinates of a panel or of W", {
  skip_if_not_installed("sf")
  set.seed(1)
  where <- data.frame(site = paste0("s", 1:30), lon = runif(30, 0, 40), lat = runif(30, 65, 80))
  W <- weights_knn(where, 4, longlat = TRUE)
  fit <- SLMfit(v ~ u, map_values(where), W, "2sls", id = "site")
  expected <- vcov(fit, "hac", coords = sf::st_as_sf(where, coords = 2:3, crs = 4326))
  panel <- structure(dated_series(rev(where$site), 5), sites = where)
  expect_equal(vcov(fit, "hac", coords = where, longlat = TRUE), expected)
  expect_equal(vcov(fit, "hac", coords = panel), expected)
  expect_equal(vcov(fit, "hac"), expected)
  expect_gt(max(abs(vcov(fit, "hac", coords = where) / expected - 1)), 0.01)
  expect_refusal(vcov(fit, longlat = TRUE), "only used by")
})

test_that("a file's coordinates give the weights, for any choice of its rows and sites", {
  set.seed(1)
  where <- places(c("Alpha", "Beta", "Gamma", "Delta"))
  z <- dated_series(where$name, 30)
  path <- withr::local_tempfile(fileext = ".csv")
  utils::write.csv(cbind(where, `colnames<-`(t(z[-1]), format(z$date))), path, row.names = FALSE)
  panel <- quietly(read_panel(path))
  near <- function(sites) as.matrix(weights_distance(where[sites, ], longlat = TRUE))
  expect_equal(site_table(panel), setNames(where, c("site", "lon", "lat")))
  expect_equal(as.matrix(weights_distance(panel)), near(1:4))
  expect_equal(as.matrix(weights_distance(panel[1:20, c(1, 5, 2, 3)][-1, ])), near(c(4, 1, 2)))
  fit <- quietly(auto_gstar(read_panel(path)))
  expect_true("distance" %in% fit$candidates$W)
  expect_equal(coef(quietly(eval(fit$call))), coef(fit))
})

test_that("a file's names and codes each pair it with a map", {
  set.seed(1)
  names <- c("Northam", "Southam", "Westham")
  codes <- paste0("Z010000", 1:3)
  rows <- do.call(paste, c(dated_series(names, 20), sep = ","))
  panel <- quietly(read_panel(text_file(c(csv_line("", names), csv_line("", codes), rows))))
  expect_setequal(unlist(site_table(panel)), c(names, codes))
  where <- places(names)
  fit <- function(labels) {
    W <- weights_distance(transform(where, name = labels)[3:1, ], longlat = TRUE)
    coef(expect_no_warning(suppressMessages(GSTARfit(panel, W))))
  }
  expect_equal(fit(codes), fit(names))
  in_order <- without_names(weights_distance(where, longlat = TRUE))
  expect_equal(fit(names), coef(GSTARfit(panel, in_order)))
})
