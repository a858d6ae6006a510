provinces <- c("Aceh", "Jawa Barat", "Jawa Timur", "Bali", "Papua", "Papua Barat")

# The coefficients when the data call the sites `ours`, and W, in another `order`, `theirs`.
fit_named <- function(ours, theirs, order = rev(seq_along(theirs))) {
  set.seed(1)
  z <- dated_series(ours, 20)
  W <- weights_distance(places(theirs)[order, ], longlat = TRUE)
  unname(coef(GSTARfit(z, W)))
}

test_that("names that differ by a prefix, a suffix or a leading code are matched", {
  expected <- fit_named(provinces, provinces)
  codes <- c(11, 32, 35, 51, 91, 92)
  initials <- c("AC", "JB", "JI", "BA", "PA", "PB")
  forms <- list(
    paste("PROV", toupper(provinces)), paste(provinces, "Province"), paste0("rain_", provinces),
    paste0("Rain, ", provinces, " (mm)"), paste0(provinces, "\u7701"), paste(codes, provinces),
    paste0("[", codes, "] ", provinces), paste0("ID", codes, ": Prov. ", provinces),
    make.names(paste(codes, provinces)), paste(initials, "-", provinces),
    paste0("ID-", initials, " ", provinces)
  )
  for (form in forms) {
    expect_note(expect_equal(fit_named(form, provinces), expected), "prefix.*Aceh")
    expect_note(expect_equal(fit_named(provinces, form), expected), "prefix.*Aceh")
  }
  expect_note(expect_equal(fit_named(forms[[1]], forms[[6]]), expected), "prefix")
  # The names' own first word is common too, and is no part of the prefix.
  java <- paste("Jawa", c("Barat", "Tengah", "Timur"))
  expect_note(expect_equal(fit_named(paste("PROV", java), java), fit_named(java, java)), "prefix")
  wards <- c("1st Ward", "2nd Ward", "9 de Julio")
  expect_note(expect_equal(fit_named(paste(11:13, wards), wards), fit_named(wards, wards)))
  padded <- sprintf("%05d", 1001:1004)
  expect_note(expect_equal(fit_named(padded, paste(1001:1004)), fit_named(padded, padded)))
})

test_that("prefixes are set aside in every kind of pairing", {
  set.seed(1)
  map <- numbered_map()[c("name", "ward", "x", "y")]
  W <- weights_knn(map, 4)
  data <- map_values(map)
  panel <- map_values(map, 3)
  z <- dated_series(map$name, 20)
  answers <- function(rename) {
    other <- function(table) {
      transform(shuffle_rows(table[names(table) != "ward"]), name = rename(name))
    }
    fit <- SLMfit(v ~ u, data, W, "2sls", id = "name")
    stacked <- SLMfit(v ~ u, panel, W, "2sls", id = "name", time = "year")
    rows <- other(data)
    renamed <- setNames(z, c("date", rename(map$name)))[c(1, 25:2)]
    list(
      coef(SLMfit(v ~ u, other(data), W, "2sls", id = "name")),
      coef(SLMfit(v ~ u, `rownames<-`(rows, rows$name), W, "2sls")),
      coef(SLMfit(v ~ u, other(panel), W, "2sls", id = "name", time = "year")),
      coef(SLMfit(v ~ u, data, W, "gs2sls", error = weights_knn(other(map), 2))),
      sort(unname(predict(fit, other(data)))), sort(unname(predict(stacked, other(panel)))),
      vcov(fit, "hac", coords = other(map)), site_map(other(map), weight_sites(W), 24, "`W`")$xy,
      predict(GSTARfit(z, W), 2, newdata = renamed)$pred
    )
  }
  prefixed <- expect_no_warning(suppressMessages(answers(function(x) paste("Desa", x))))
  expect_equal(prefixed, suppressMessages(answers(identity)), tolerance = 1e-6)
  data$ward <- paste("Ward", data$ward)
  expect_note(SLMfit(v ~ u, data, W, id = "ward"), "\"Ward [0-9]+\" with")
  reversed <- transform(data[24:1, -2], name = paste("Desa", name))
  expect_caution(SLMfit(v ~ u, reversed, W), "column \"name\"")
})

test_that("a town is not the district of the same name", {
  names <- c("Bogor", "Bekasi", "Bandung")
  towns <- paste("Kota", names)
  districts <- paste("Kabupaten", names)
  expect_refusal(fit_named(towns, districts), "\"Kota Bogor\" with \"Kabupaten Bogor\"")
  expect_caution(fit_named(towns, districts, 1:3), "by position")
  expect_refusal(fit_named(names, c(towns, districts)), "6 sites")
  expect_refusal(fit_named(towns, c(names, "Kota Depok")), "do not match")
  expect_refusal(fit_named(names[1:2], paste(c(3201, 3271, 3216), names[c(1, 1, 2)])), "3 sites")
  expect_refusal(fit_named(paste(3201:3203, names), paste(3271:3273, names)), "different positions")
  expect_note(fit_named(towns, c(towns, districts)), "Left out 3 sites.*Kabupaten")
  # A number is not a prefix of another.
  expect_caution(fit_named(paste(3211:3213), paste(11:13)), "by position")
})

test_that("near matches that contradict the positions are refused, and others are not", {
  spellings <- list(
    c("Atjeh", "Djawa Barat", "Djawa Timur", "Balli", "Papoea", "Papoea Barat"),
    c("NAD", "Jabar", "Jatim", "BLI", "PPA", "Pabar"),
    paste("PROV", c("NAD", toupper(provinces[-1]))),
    c("One", "Barat, Jawa", "Timur, Jawa", "Four", "Five", "Barat, Papua")
  )
  for (ours in spellings) {
    expect_refusal(fit_named(ours, provinces), "different positions.*with \"Jawa Barat\"")
    expect_refusal(fit_named(ours, provinces, c(1, 3, 2, 4:6)), "with \"Jawa Timur\"")
    expect_caution(fit_named(ours, provinces, 1:6), "matched by position")
  }
  expect_caution(fit_named(month.name[1:6], provinces), "matched by position")
  expect_refusal(
    fit_named(replace(provinces, 2, "Jawa Barrat"), provinces),
    "Nearest: \"Jawa Barrat\" with \"Jawa Barat\""
  )
  data <- data.frame(y = c(1, 5, 2, 7, 3, 4), row.names = spellings[[1]])
  expect_refusal(SLMfit(y ~ 1, data, weights_uniform(rev(provinces))), "different positions")
})

test_that("names in any script and of any length are compared without fault", {
  odd <- c("\u6771\u4eac", "100% (a)", "[b]\\", strrep("long", 500), "---", "\xff1")
  expect_caution(expect_null(pair_sites(odd, provinces, "ours", "theirs")), "by position")
  expect_equal(pair_sites(odd, rev(odd), "ours", "theirs"), 6:1)
  expect_note(expect_equal(pair_sites(paste0("PROV ", odd[1:4]), odd[4:1], "ours", "theirs"), 4:1))
})

test_that("a country's weights serve some of its sites", {
  set.seed(1)
  all <- places(provinces)
  z <- dated_series(provinces[c(4, 1, 2)])
  for (standardize in c(TRUE, FALSE)) {
    near <- function(table) weights_distance(table, longlat = TRUE, standardize = standardize)
    expect_note(
      fit <- GSTARfit(z, near(all)),
      paste0("3 sites.*\"Jawa Timur\", \"Papua\", \"Papua Barat\"\\.", if (!standardize) "\n")
    )
    expect_equal(coef(fit), coef(GSTARfit(z, near(all[c(1, 2, 4), ]))))
  }
  wider <- cbind(z, Papua = 1)
  expect_note(expect_equal(predict(fit, 2, newdata = wider)$pred, predict(fit, 2)$pred), "Papua")
  expect_refusal(GSTARfit(z, without_names(near(all))), "6 sites, but the data have 3")
  made_up <- function(count) as.data.frame(1 - diag(count))
  expect_refusal(GSTARfit(as.data.frame(unname(as.matrix(z[-1]))), made_up(5)), "5 sites")
})

test_that("and so they do in regressions, their tests and their predictions", {
  set.seed(1)
  map <- numbered_map()
  W <- weights_distance(map)
  M <- weights_distance(map, power = 3)
  data <- map_values(map)
  part <- function(table) table[table$ward > 3, ]
  answers <- function(W, M, panel = withr::with_seed(1, map_values(map, 3))) {
    fit <- SLMfit(v ~ u, part(data), W, "2sls", id = "ward")
    list(
      coef(fit), predict(fit, part(data), M), dependence_tests(fit, M)$statistic,
      coef(SLMfit(v ~ u, part(panel), W, id = "ward", time = "year")),
      coef(SLMfit(v ~ u, part(data), W, "gs2sls", id = "ward", error = M)),
      coef(SLMfit(v ~ u, `rownames<-`(part(data), part(data)$name), W, "2sls")),
      dependence_tests(lm(v ~ u, part(data)), W, id = "ward")$statistic
    )
  }
  own <- list(weights_distance(part(map)), weights_distance(part(map), power = 3))
  expected <- expect_silent(answers(own[[1]], own[[2]]))
  for (maps in list(list(W, M), list(W, own[[2]]), list(own[[1]], M))) {
    expect_equal(suppressMessages(answers(maps[[1]], maps[[2]])), expected, tolerance = 1e-6)
  }
  expect_note(SLMfit(v ~ u, part(data), W, id = "ward"), map$name[map$ward == 1])
  expect_refusal(predict(SLMfit(v ~ u, data, W, id = "ward"), data[0, ], W), "`newdata` has 0")
  expect_refusal(SLMfit(v ~ u, part(data), W), "21 rows.*24 sites.*`id`")
})

test_that("an unused matrix of a list is named", {
  panel <- example_panel()
  W <- list(first = panel$W, second = weights_uniform(LETTERS[1:4]))
  expect_note(GSTARfit(panel$z, W), "Not used: W\\$second")
  expect_note(GSTARfit(panel$z, unname(W)), "Not used: W\\[\\[2\\]\\]")
  expect_silent(GSTARfit(panel$z, W, lambda = 2))
})

test_that("a counter that both tables have does not outweigh their names", {
  set.seed(1)
  map <- cbind(places(provinces), no = 1:6)
  W <- weights_distance(map, longlat = TRUE)
  older <- c("Atjeh", "Djawa Barat", "Djawa Timur", "Balli", "Papoea", "Papoea Barat")
  counted <- function(site) structure(dated_series(site), sites = data.frame(site, no = 1:6))
  expect_refusal(GSTARfit(counted(rev(older)), W), "different positions")
  expect_caution(GSTARfit(counted(month.name[1:6]), W), "their names differ")
  data <- data.frame(y = c(1, 5, 2, 7, 3, 4), no = 1:6, row.names = rev(older))
  expect_refusal(SLMfit(y ~ 1, data, W), "different positions")
  coded <- data.frame(y = data$y, code = 101:106, name = rev(provinces))
  map$code <- 101:106
  expect_caution(SLMfit(y ~ 1, coded, weights_distance(map)), "id = \"name\"")
})
