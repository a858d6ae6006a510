# The analysis in one call.

test_that("a patchy field gets a spatial part with a nugget, and the call gives the same fit", {
  trial <- example_field_trial()
  names(trial)[1:2] <- c("range", "plot")
  G <- example_kinship(1:24)
  fit <- auto_qar("yield ~ x + (1 | gen)", trial, c("range", "plot"), kinship = list(gen = G))
  again <- eval(fit$call)
  expect_match(again$title, "Doubly geometric.*REML.*related.*nugget")
  expect_equal(fit[names(again)], unclass(again))
  none <- update(fit, model = "none")
  expect_equal(fit$candidates$logLik, c(logLik(fit), logLik(none)))
  expect_equal(fit$candidates$chosen, c(TRUE, FALSE))
  gain <- sprintf("gains %.2f in log-likelihood with 3 more", anova(none, fit)$Chisq[2] / 2)
  expect_match(printed(summary(fit)), gain)
})

test_that("a small trial, and one with no pattern, fall back to no spatial part and say so", {
  small <- example_field_trial(5, 4, 10)
  expect_note(fit <- auto_qar(yield ~ gen, small), "no spatial part.*too small.* 10 residual")
  expect_within(coef(summary(fit)), coef(summary(lm(yield ~ gen, small))), 1e-5)
  expect_equal(coef(eval(fit$call)), coef(fit))
  expect_match(printed(summary(fit)), "It has no spatial part. The trial is too small")
  expect_equal(nrow(variety_table(quietly(auto_qar(yield ~ gen, example_field_trial(3, 2, 3))))), 3)
  set.seed(1)
  models <- replicate(20, {
    noise <- transform(expand.grid(row = 1:8, col = 1:6), yield = rnorm(48))
    said <- toString(capture_messages(fit <- auto_qar(yield ~ 1, noise)))
    expect_equal(grepl("no pattern", said), fit$call$model == "none")
    fit$call$model
  })
  expect_gt(mean(models == "none"), 0.5)
})

test_that("a spatial part is considered from 12 residual degrees of freedom", {
  is_considered <- function(varieties) {
    fit <- quietly(auto_qar(yield ~ gen, example_field_trial(6, 4, varieties)))
    !is.na(fit$candidates$logLik[1])
  }
  expect_equal(c(is_considered(12), is_considered(13)), c(TRUE, FALSE))
})

test_that("fields have their own nuggets from 30 plots each, whatever their outlines", {
  ragged <- subset(example_field_trial(14, 10), row + col > 6 & !(row %in% 7:8 & col %in% 4:6))
  both <- rbind(cbind(ragged, site = "a"), cbind(example_field_trial(30, 1, seed = 2), site = "b"))
  nuggets <- function(book) {
    fit <- quietly(auto_qar(yield ~ site + x + (1 | gen), book, field = "site"))
    expect_equal(logLik(quietly(eval(fit$call))), logLik(fit))
    grep("nugget", variance_components(fit)$term, value = TRUE)
  }
  expect_equal(nuggets(both), c("nugget[a]", "nugget[b]"))
  expect_equal(nuggets(both[-nrow(both), ]), "nugget")
})

test_that("an unreplicated trial has a nugget only if a kinship tells it from the varieties", {
  trial <- example_field_trial(12, 8, 96)
  fit <- quietly(auto_qar(yield ~ x + (1 | gen), trial))
  expect_equal(variance_components(fit)$term, c("gen", "field"))
  expect_match(printed(summary(fit)), "gain over no spatial part is unknown")
  kinship <- list(gen = example_kinship(1:96))
  fit <- quietly(auto_qar(yield ~ x + (1 | gen), trial, kinship = kinship))
  expect_equal(variance_components(fit)$term, c("gen", "nugget", "field"))
  expect_refusal(auto_qar(yield ~ gen, trial), "Make it random")
})

test_that("a fault in the field book is an error, and no reason to fall back", {
  trial <- example_field_trial()
  expect_refusal(auto_qar(yield ~ gen, rbind(trial, trial)), "name their column in `field`")
  expect_refusal(auto_qar(yield ~ gen, trial[-1]), "`index`")
  expect_refusal(auto_qar(yield ~ gen + (1 | gen), trial), "already part of the fixed terms")
})
