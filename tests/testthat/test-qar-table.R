# The table of varieties.

by_name <- function(table, names = sort(table[[1]])) {
  table[match(names, table[[1]]), ]
}

two_sites <- function() {
  both <- rbind(
    cbind(example_field_trial(12, 8), site = "a"),
    cbind(example_field_trial(8, 6, seed = 2), site = "b")
  )
  both$yield <- both$yield + 5 * (both$site == "b")
  both
}

test_that("Stroup's trial has the weights of a dense fit made in plain R", {
  fit <- quietly(reml(yield ~ gen, field_trial("stroup.nin"), nugget = TRUE))
  table <- by_name(variety_table(fit, "gen"), c("Arapahoe", "Buckskin", "NE86503"))
  expect_within(table$weight, c(0.2396832, 0.2298017, 0.2462351), 1e-6)
})

test_that("complete blocks with no spatial part give the textbook's table", {
  trial <- expand.grid(gen = letters[1:8], block = gl(3, 1), stringsAsFactors = FALSE)
  set.seed(1)
  trial$yield <- rnorm(24) + as.integer(trial$block)
  error <- sigma(lm(yield ~ block + gen, trial))
  for (formula in c(yield ~ block + gen, yield ~ 0 + gen + block)) {
    table <- variety_table(QARfit(formula, trial, model = "none", method = "reml"), "gen")
    means <- sort(tapply(trial$yield, trial$gen, mean), decreasing = TRUE)
    expected <- data.frame(
      gen = names(means), plots = 3, mean = c(unname(means)), se = error / sqrt(3), rank = 1:8,
      weight = 3 / error^2
    )
    expect_equal(data.frame(table), expected, tolerance = 1e-6)
    sed <- error * sqrt(2 / 3)
    expect_within(attributes(table)[c("sed", "lsd")], sed * c(1, qt(0.975, 14)), 1e-6)
  }
  expect_match(printed(table), "of a difference: [0-9.]+ Least significant difference \\(5%\\): ")
})

test_that("differences and their errors are those of predict(), about the level of the data", {
  trial <- example_field_trial()[-(1:5), ]
  for (formula in c(yield ~ x + gen, yield ~ 0 + (1 | gen), yield ~ x + (1 | gen) + (1 | block))) {
    fit <- quietly(reml(formula, trial, nugget = TRUE))
    table <- variety_table(fit, "gen")
    own <- predict(fit, data.frame(gen = table$gen, x = 0), "mean", sed = TRUE)
    expect_within(diff(table$mean), diff(own$fit), 1e-9)
    expect_within(attr(table, "sed"), sqrt(mean(own$sed[upper.tri(own$sed)]^2)), 1e-8)
    expect_within(weighted.mean(table$mean, table$plots), mean(trial$yield), 1e-9)
  }
  expect_equal(attr(table, "heritability"), heritability(fit, "gen"))
  expect_named(table, c("gen", "plots", "mean", "se", "rank", "reliability"))
})

test_that("means keep their level, and small errors, when the correlations are near one", {
  trial <- example_field_trial(12, 10, 40)
  trial$yield <- with(trial, 30 + ((row - 6.5)^2 + (col - 5.5)^2) / 10 + 0.3 * x)
  fit <- quietly(reml(yield ~ gen, trial, nugget = TRUE))
  table <- variety_table(fit, "gen")
  expect_gt(min(predict(fit, table, "mean", se.fit = TRUE)$se.fit), 2)
  expect_within(mean(table$mean), mean(trial$yield), 1e-9)
  expect_between(table$se, 0.15, 0.3)
})

test_that("a fixed interaction is averaged over the plots, and sites are not part of a variety", {
  both <- two_sites()
  fit <- reml(yield ~ site * gen, both, field = "site")
  cells <- expand.grid(gen = levels(both$gen), site = c("a", "b"))
  means <- predict(fit, cells, "mean")
  expected <- matrix(means, 24) %*% c(2, 1) / 3
  table <- by_name(variety_table(fit, "gen"), 1:24)
  expect_within(diff(table$mean), diff(expected), 1e-9)
  table <- by_name(variety_table(fit, "gen:site"), paste(cells$site, cells$gen, sep = ":"))
  expect_within(diff(table$mean), diff(means), 1e-9)
  both$line <- paste0(both$site, both$gen)
  both$col <- both$col + 8 * (both$site == "b")
  for (field in list("site", NULL)) {
    table <- variety_table(quietly(reml(yield ~ site + (1 | line), both, field = field)), "line")
    expect_within(diff(tapply(table$mean, substr(table$line, 1, 1), mean)), 0, 1e-6)
  }
  expect_refusal(variety_table(quietly(reml(yield ~ site + line, both)), "line"), "confounded")
})

test_that("checks and families are part of a variety's mean, and the table says so", {
  trial <- example_field_trial(12, 8, 96)
  number <- as.integer(trial$gen)
  trial$check <- ifelse(number <= 24, LETTERS[number %% 3 + 1], "new")
  trial$gen <- ifelse(number <= 24, trial$check, number)
  trial$family <- ifelse(number <= 24, "none", number %% 6)
  trial$yield <- trial$yield + 4 * (trial$check == "A") + 2 * (trial$family == "1")
  for (formula in c(yield ~ check + (1 | gen), yield ~ check + (1 | family) + (1 | gen))) {
    fit <- quietly(reml(formula, trial, nugget = TRUE))
    table <- variety_table(fit, "gen")
    own <- predict(fit, trial[match(table$gen, trial$gen), ], "mean", sed = TRUE)
    expect_within(diff(table$mean), diff(own$fit), 1e-9)
    expect_within(attr(table, "sed"), sqrt(mean(own$sed[upper.tri(own$sed)]^2)), 1e-8)
    expect_setequal(table$gen[is.na(table$reliability)], LETTERS[1:3])
    expect_match(printed(table), "includes the effect of check")
  }
})

test_that("a lost variety keeps its row, and a name keeps its type", {
  trial <- example_field_trial()
  trial$entry <- 1e5 * as.integer(trial$gen)
  trial$yield[trial$gen == 1] <- NA
  fixed <- variety_table(reml(yield ~ factor(entry), trial), "entry")
  expect_equal(unlist(fixed[24, ], use.names = FALSE), c(1e5, 0, NA, NA, NA, NA))
  expect_true(is.finite(attr(fixed, "lsd")))
  fit <- reml(yield ~ (1 | gen), trial)
  random <- by_name(variety_table(fit), 1)
  expect_s3_class(random$gen, "factor")
  expect_within(random[c("plots", "reliability")], 0, 1e-12)
  expect_gt(random$se^2, variance_components(fit)$variance[1])
  trial$`my rank` <- trial$rank <- trial$gen
  expect_named(variety_table(reml(yield ~ `my rank`, trial))[1], "my rank")
  expect_named(variety_table(reml(yield ~ rank, trial))[c(1, 5)], c("rank.1", "rank"))
})

test_that("a table is drawn and stacked, and a term that is no factor is refused", {
  trial <- example_field_trial()
  fit <- reml(yield ~ x + gen + (1 | block), trial)
  table <- variety_table(fit, "gen")
  expect_equal(panels_drawn(plot(table, most = 5)), 1)
  expect_refusal(plot(table[1:3]), "all its columns")
  expect_null(attr(rbind(table, table), "sed"))
  expect_refusal(variety_table(fit, "x"), "factor\\(x\\)")
  expect_refusal(variety_table(fit), "\"gen\", \"block\"")
  expect_refusal(variety_table(QARfit(matrix(trial$yield, 12)), "gen"), "no formula")
})

test_that("a trial that an earlier release saved gives the table of a new fit", {
  saved <- lapply(list.files(test_path("fixtures"), "^format-", full.names = TRUE), readRDS)
  fits <- lapply(unlist(saved, recursive = FALSE), `[[`, "fit")
  is_trial <- function(fit) "variety2" %in% names(fit$coefficients) && grepl("REML", fit$title)
  fits <- Filter(is_trial, fits)
  expect_gt(length(fits), 0)
  for (fit in fits) {
    again <- reml(yield ~ variety, current_fit(fit)$data$plots)
    expect_equal(variety_table(fit, "variety"), variety_table(again, "variety"), tolerance = 1e-4)
    expect_equal(rstandard(fit), rstandard(again), tolerance = 1e-4)
  }
})
