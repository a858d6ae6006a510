test_that("`id` is matched to the map's column of that name", {
  map <- spdata_map("columbus")
  W <- weights_contiguity(map)
  expected <- coef(SLMfit(CRIME ~ INC, map, W))
  for (id in c("POLYID", "NEIG", "COLUMBUS_I")) {
    fit <- expect_silent(SLMfit(CRIME ~ INC, map[order(map$INC), ], W, id = id))
    expect_equal(coef(fit), expected, tolerance = 1e-6)
  }
  map$polyid <- map$POLYID
  expect_equal(coef(expect_silent(SLMfit(CRIME ~ INC, map, W, id = "polyid"))), expected)
})

test_that("a map with several numberings gives one fit under each of them", {
  for (seed in 1:3) {
    set.seed(seed)
    map <- numbered_map()
    section <- map_values(map)
    panel <- map_values(map, 3)
    answers <- function(map, id, arrange) {
      near <- function(k) weights_knn(arrange(map), k)
      if (is.null(id)) near <- function(k) without_names(weights_knn(map, k))
      rows <- arrange(section)
      fit <- SLMfit(v ~ u, rows, near(4), "2sls", id = id)
      new <- arrange(section)
      panel$place <- rep(seq_len(nrow(map)), 3)
      stacked <- SEMfit(v ~ u, arrange(panel), near(4), id = id %||% "place", time = "year")
      list(
        coef(fit), vcov(fit, "hac", coords = arrange(map)), predict(fit, new)[order(new$code)],
        predict(fit, new, near(3))[order(new$code)], coef(stacked),
        dependence_tests(stacked, near(2))$statistic,
        coef(SLMfit(v ~ u, rows, near(4), "gs2sls", id = id, error = near(6))),
        dependence_tests(lm(v ~ u, rows), near(4), id = id)$statistic
      )
    }
    expected <- answers(map, NULL, identity)
    for (id in c("record", "ward", "code", "name")) {
      expect_within(expect_silent(answers(map, id, shuffle_rows)), unlist(expected), 1e-6)
    }
  }
})

test_that("an unused column of the data or of the map changes nothing", {
  set.seed(1)
  map <- numbered_map()[c("ward", "name", "x", "y")]
  section <- map_values(map)
  panel <- map_values(map, 3)
  z <- dated_series(sample(map$name), 20)
  answers <- function(widen) {
    W <- weights_knn(widen(map), 4)
    fit <- SLMfit(v ~ u, widen(section), W, "2sls")
    list(
      coef(fit), vcov(fit, "hac", coords = widen(map)[24:1, ]), coef(GSTARfit(z, W)),
      coef(SLMfit(v ~ u, widen(section)[24:1, ], W, "2sls", id = "ward")),
      coef(SLMfit(v ~ u, widen(panel), W, "2sls", id = "ward", time = "year")),
      coef(SLMfit(v ~ u, section, W, "gs2sls", error = weights_knn(widen(map)[24:1, ], 2)))
    )
  }
  expected <- answers(identity)
  unused <- list(
    rank = function(n) sample(n), count = function(n) sample(1000, n), size = stats::runif,
    note = function(n) paste("note", sample(n)), flag = function(n) rep(c("a", NA), length.out = n)
  )
  for (heading in names(unused)) {
    widen <- function(table) {
      table[[heading]] <- unused[[heading]](nrow(table))
      table[sample(ncol(table))]
    }
    expect_equal(quietly(answers(widen)), expected, label = heading)
  }
})

test_that("numberings that fit and disagree are not chosen between in silence", {
  set.seed(1)
  map <- numbered_map()[c("record", "ward", "x", "y")]
  W <- weights_knn(map, 4)
  data <- transform(map_values(map), key = ward)
  expect_caution(SLMfit(v ~ u, data, W, id = "key"), "disagree.*\"record\".*\"ward\".*\"key\"")
  expect_caution(suppressMessages(SLMfit(v ~ u, data[data$key < 20, ], W, id = "key")), "disagree")
  z <- dated_series(as.character(1:24), 20)
  expect_caution(GSTARfit(z, W), "disagree")
  # Names that the user gives settle it.
  dimnames(W) <- rep(list(map$ward), 2)
  by_ward <- without_names(W)[order(map$ward), order(map$ward)]
  expect_equal(coef(expect_silent(GSTARfit(z, W))), coef(GSTARfit(z, by_ward)))
  agreeing <- weights_knn(transform(map, record = ward), 4)
  expect_note(SLMfit(v ~ u, data, agreeing, id = "key"), "\"key\".*\"record\"")

  words <- data.frame(old = letters[1:4], new = letters[4:1], x = 1:4, y = c(2, 7, 1, 3))
  expect_caution(GSTARfit(dated_series(letters[1:4]), weights_distance(words)), "\"old\".*\"new\"")
})

test_that("a flaw in the stated column does not hand the choice to another", {
  set.seed(1)
  map <- numbered_map()
  fit <- function(wards) {
    SLMfit(v ~ u, map_values(map), weights_knn(transform(map, ward = wards), 4), id = "ward")
  }
  expect_refusal(fit(replace(map$ward, 1, 99)), "Only in `W`: \"99\"")
  expect_refusal(fit(replace(map$ward, 1, NA)), "do not match")
  expect_caution(fit(replace(map$ward, 1, map$ward[2])), "its own column \"ward\"")
  expect_caution(fit(map$ward + 100), "its own column \"ward\"")
})

test_that("with no `id`, the column that the map shares speaks for or against position", {
  set.seed(1)
  map <- transform(numbered_map()[c("ward", "x", "y")], record = 1:24)
  W <- weights_knn(map, 4)
  data <- map_values(map)
  expect_silent(SLMfit(v ~ u, data, W))
  expect_caution(SLMfit(v ~ u, transform(shuffle_rows(data), record = 1:24), W), "id = \"ward\"")
})

test_that("an unnamed map takes a panel's sites by their numbers, wherever it is given", {
  set.seed(1)
  points <- matrix(runif(24), 12)
  W <- weights_knn(points, 3)
  data <- draw_panel(W, 3)
  answers <- function(data) {
    fit <- SLMfit(y ~ x, data, W, "2sls", id = "site", time = "year")
    list(
      coef(fit), sort(unname(predict(fit, W = weights_knn(points, 2)))),
      vcov(fit, "hac", coords = points)
    )
  }
  # As text, 10 sorts before 2.
  as_text <- transform(data, site = as.character(site))
  expect_equal(expect_silent(answers(shuffle_rows(as_text))), answers(data))
  relabelled <- transform(data, site = sample(12)[site])
  expect_caution(SLMfit(y ~ x, relabelled, W, id = "site", time = "year"), "each period lists")
  expect_caution(dependence_tests(lm(y ~ x, relabelled), W, "site", "year"), "each period lists")
})

test_that("an unnamed map is in doubt once the data and W were in different orders", {
  set.seed(1)
  map <- numbered_map()
  data <- map_values(map)
  points <- cbind(map$x, map$y)
  fit <- function(data) SLMfit(v ~ u, data, weights_knn(map, 4), "2sls", id = "name")
  expect_silent(vcov(fit(data), "hac", coords = points))
  moved <- fit(shuffle_rows(data))
  expect_caution(vcov(moved, "hac", coords = 1000 * points), "order of the data")
  expect_caution(dependence_tests(moved, weights_grid(4, 6)), "order of the data")
  expect_caution(vcov(moved, "hac", coords = points), "coordinates.*in another order")
  expect_silent(vcov(moved, "hac", coords = points[match(rownames(moved$data$W), map$name), ]))
})

test_that("a neighbour list's row numbers are not matched to the map's numberings", {
  skip_if_not_installed("spdep")
  map <- spdata_map("columbus")
  neighbours <- spdep::poly2nb(map)
  hac <- function(...) {
    fit <- SLMfit(CRIME ~ INC, map, neighbours, "2sls", ...)
    expect_equal(expect_silent(vcov(fit, "hac", coords = map)), vcov(fit, "hac"))
  }
  hac()
  hac(subset = -1)
  drawn <- quietly(site_map(map, weight_sites(as_weights(neighbours)), 49, "`W`"))
  expect_equal(drawn$polygons, sf::st_geometry(map))
})
