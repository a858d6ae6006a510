# Field books that could mislead, or be refused without need.

several_sites <- function(count) {
  one <- function(at) cbind(example_field_trial(8, 6, 12, seed = at), site = letters[at])
  do.call(rbind, lapply(seq_len(count), one))
}

test_that("single plots give no heritability, unless there are checks or relatives", {
  trial <- example_field_trial(12, 8, 96, nugget = 1)
  expect_note(fit <- reml(yield ~ (1 | gen), trial), "one plot")
  expect_caution(expect_identical(heritability(fit), NA_real_), "unknown")
  expect_caution(table <- variety_table(fit), "unknown")
  expect_true(all(is.na(table$reliability)) && !anyNA(table$mean))
  kinship <- list(gen = example_kinship(1:96))
  fit <- quietly(reml(yield ~ (1 | gen), trial, nugget = TRUE, kinship = kinship))
  expect_between(expect_silent(heritability(fit)), 0, 1)
  trial$gen[1:4] <- 1
  expect_caution(heritability(quietly(reml(yield ~ (1 | gen), trial))), "nugget = TRUE")
  trial$gen[1:12] <- 1
  expect_note(heritability(quietly(reml(yield ~ (1 | gen), trial))), "nugget = TRUE")
  expect_silent(heritability(quietly(reml(yield ~ (1 | gen), trial, nugget = TRUE))))
})

test_that("labels that are fitted as a slope are remarked on, and measurements are not", {
  trial <- example_field_trial()
  trial <- transform(
    trial, number = 7 * as.integer(gen)^2, rep = (row + 3) %/% 4, dose = 50 * (col %% 4),
    plants = round(40 + 8 * x)
  )
  expect_note(reml(yield ~ number, trial), "factor\\(number\\)")
  expect_note(reml(yield ~ rep + gen, trial), "factor\\(rep\\)")
  expect_silent(reml(yield ~ dose + plants + row + col + factor(number), trial))
})

test_that("fields that are forced to one mean are remarked on", {
  book <- several_sites(3)
  book$rep <- paste(book$site, book$row > 4)
  remarks <- function(formula) {
    any(grepl("add site", capture_messages(reml(formula, book, field = "site"))))
  }
  expect_true(remarks(yield ~ gen) && remarks(yield ~ (1 | gen) + (1 | site:gen)))
  for (formula in c(yield ~ site, yield ~ rep, yield ~ (1 | site), yield ~ (1 | rep))) {
    expect_false(remarks(formula))
  }
})

test_that("an empty line needs no place, and a line with a yield does", {
  trial <- transform(example_field_trial(), row = paste0("R", row))
  expected <- reml(yield ~ (1 | gen), trial[-c(4, 20), ])
  trial[4, c("row", "col", "yield")] <- list("", NA, NA)
  trial[20, c("col", "yield")] <- NA
  expect_note(fit <- reml(yield ~ (1 | gen), trial), "no place in the field: row 4, 20")
  expect_equal(coef(fit), coef(expected))
  expect_equal(predict(fit)[-c(4, 20)], predict(expected))
  expect_equal(which(is.na(generics::augment(fit)$.trend)), c(4, 20))
  trial$col[30] <- NA
  expect_refusal(quietly(reml(yield ~ (1 | gen), trial)), "in row 30")
})

test_that("a trait may be unscored at some sites, or at all but one", {
  book <- several_sites(3)
  book$yield[book$site == "a"] <- NA
  fit_to <- function(book) reml(yield ~ site + x + (1 | gen), book, field = "site")
  expect_note(fit <- fit_to(book), "site \"a\", where no plot")
  expect_equal(variety_table(fit, "gen"), variety_table(fit_to(na.omit(book)), "gen"))
  book$yield[book$site == "b"] <- NA
  fit <- quietly(fit_to(book))
  alone <- reml(yield ~ x + (1 | gen), na.omit(book))
  expect_equal(variety_table(fit, "gen"), variety_table(alone, "gen"), tolerance = 1e-6)
  fit <- quietly(reml(yield ~ factor(site) + x + (1 | gen), book, field = "site"))
  expect_within(logLik(fit), logLik(alone), 1e-8)
  expect_equal(colnames(model.matrix(fit)), names(coef(fit))[-(1:2)])
})
