# Both sides of each size at which a trial's inference changes its path.

block_covariance <- function(plots) {
  function(at) at[1] * same_level(plots$block) + at[2] * ar1_correlations(plots, at[3], at[4])
}

# c(df, F) of the varieties, by the package and by the dense formulas with either information.
variety_tests <- function(trial, is_average) {
  plots <- stats::na.omit(trial)
  fit <- quietly(reml(yield ~ x + gen + (1 | block), trial))
  x <- stats::model.matrix(~ x + gen, plots)
  at <- c(variance_components(fit)$variance, coef(fit)[1:2])
  dense <- dense_kenward_roger(plots$yield, x, block_covariance(plots), at, 3:ncol(x), is_average)
  list(own = unlist(anova(fit)["gen", 2:3]), dense = c(dense), errors = sqrt(diag(vcov(fit))))
}

with_corner <- function(trial, row, col) {
  corner <- trial[1, ]
  corner[c("row", "col", "yield")] <- list(row, col, NA)
  rbind(trial, corner)
}

test_that("the expected information gives way to the average one after 500 plots", {
  trial <- example_field_trial(24, 21, 20, nugget = 0)
  for (plots in 500:501) {
    found <- variety_tests(trial[seq_len(plots), ], is_average = plots > 500)
    expect_relative(found$own, found$dense, 1e-5)
  }
})

test_that("and after 2,000 cells, which leaves the errors within a tenth of a percent", {
  trial <- example_field_trial(20, 15, 100, nugget = 0)
  below <- variety_tests(with_corner(trial, 50, 40), is_average = FALSE)
  above <- variety_tests(with_corner(trial, 49, 41), is_average = TRUE)
  expect_relative(list(below$own, above$own), list(below$dense, above$dense), 1e-5)
  expect_relative(above$errors[-(1:3)], below$errors[-(1:3)], 1e-3)
})

test_that("the sparse engine takes over after 40 terms, and has the dense one's errors", {
  trial <- example_field_trial(30, 20, 40, nugget = 0)
  for (formula in c(yield ~ gen, yield ~ gen + x)) {
    fit <- reml(formula, trial)
    expect_equal(fit$spec$engine, if (length(coef(fit)) > 42) "sparse" else "dense")
    expect_within(coef(summary(by_other_engine(fit)))[, 1:2], coef(summary(fit))[, 1:2], 2e-5)
  }
})

test_that("the adjustment ends after 1,000 terms, where it is under 1% of an error", {
  trial <- example_field_trial(50, 40, 1000, nugget = 0)
  below <- reml(yield ~ gen, trial)
  trial$lone <- seq_len(2000) == 1
  above <- reml(yield ~ gen + lone, trial)
  expect_match(printed(summary(below)), "Kenward")
  expect_identical(vcov(above), vcov(above, type = "unadjusted"))
  errors <- function(fit, ...) coef(summary(fit, ...))[, 2]
  expect_relative(errors(below), errors(below, type = "unadjusted"), 0.01)
})

test_that("that of predictions ends after 500 random effects, where it is under 1% too", {
  trial <- example_field_trial(40, 25, 500)
  above <- transform(trial, gen = replace(as.integer(gen), 1, 501))
  wanted <- data.frame(gen = 1:20, x = 0)
  ratios <- lapply(list(trial, above), function(book) {
    fit <- quietly(reml(yield ~ x + (1 | gen), book, nugget = TRUE))
    found <- predict(fit, wanted, "mean", sed = TRUE)$sed / plain_errors(fit, wanted)$sed
    found[upper.tri(found)]
  })
  expect_between(ratios[[1]], 1 + 1e-5, 1.01)
  expect_within(ratios[[2]], 1, 1e-12)
})

test_that("and after 20,000 cells, where it is far less", {
  trial <- example_field_trial(200, 100, 4, nugget = 0)
  below <- reml(yield ~ gen + x, trial)
  above <- reml(yield ~ gen + x, with_corner(trial, 201, 1))
  expect_match(printed(anova(below)), "Kenward")
  expect_match(printed(anova(above)), "Wald")
  expect_relative(coef(summary(above))[, 1:2], coef(summary(below))[, 1:2], 1e-3)
})
