example_trial <- function() {
  set.seed(1)
  y <- replace(QARsim(9, 8, c(0.4, 0.3, 0.1)) + 20, 30, NA)
  list(y = y, plots = data.frame(row = c(row(y)), col = c(col(y)), yield = c(y)))
}

test_that("any order of rows and any regular numbering give the matrix's fit", {
  trial <- example_trial()
  expected <- QARfit(trial$y)
  plots <- trial$plots[sample(setdiff(1:72, 30)), ]
  numberings <- list(
    identity, function(i) i - 1, function(i) i + 100L, function(i) 2 * i, function(i) 0.1 * i,
    function(i) paste0("R", i + 5), factor, function(i) letters[i]
  )
  for (number in numberings) {
    fit <- QARfit(yield ~ 1, transform(plots, row = number(row), col = number(col)))
    expect_equal(coef(fit), coef(expected))
    expect_equal(unname(residuals(fit)), residuals(expected)[cbind(plots$row, plots$col)])
  }
  expect_within(
    predict(QARfit(yield ~ 1, plots), trial$plots[30, 1:2]), predict(expected)[30], 1e-10
  )
})

test_that("duplicated, unnumbered and far-flung plots are named", {
  plots <- example_trial()$plots
  expect_refusal(QARfit(yield ~ 1, plots[c(1:72, 12), ]), "duplicated.*row 3, col 2")
  expect_refusal(QARfit(yield ~ 1, transform(plots, row = replace(row, 4, NA))), "row 4")
  expect_refusal(
    QARfit(yield ~ 1, transform(plots, row = replace(row, 4, 1e9))), "not a regular numbering"
  )
  expect_refusal(QARfit(yield ~ 1, plots, index = c("range", "col")), "`index`")
})

test_that("offsets, aliased terms and missing covariates behave as in lm", {
  plots <- transform(example_trial()$plots, x = rnorm(72))
  plain <- QARfit(yield ~ x, plots)
  shifted <- QARfit(yield ~ x + offset(2 * x), plots)
  expect_within(coef(shifted), coef(plain) - c(0, 0, 0, 0, 2), 1e-6)
  expect_within(predict(shifted), predict(plain), 1e-6)
  expect_caution(aliased <- QARfit(yield ~ x + I(2 * x), plots), "I\\(2 \\* x\\)")
  expect_within(coef(aliased)[1:5], coef(plain), 1e-6)
  expect_caution(QARfit(yield ~ x, transform(plots, x = replace(x, 7, NA))), "empty plots: 7")
})

test_that("an alley is reported, and one of half a plot does not stall the search at zero", {
  set.seed(1)
  trial <- transform(expand.grid(row = 1:10, col = 1:14), yield = c(ar1_field(10, 14, 0.4, 0.7)))
  expect_silent(plain <- reml(yield ~ 1, trial))
  expect_note(reml(yield ~ 1, transform(trial, col = col + (col > 7))), "15 lines.*no plot at 8\\.")
  spaced <- transform(trial, col = 2 * col + (col > 7))
  for (nugget in c(FALSE, TRUE)) {
    quietly(expect_note(fit <- reml(yield ~ 1, spaced, nugget = nugget), "28 lines in steps of 1"))
    expect_within(coef(fit)[["a01"]]^2, coef(plain)[["a01"]], 0.05)
  }
})

test_that("where the layout cannot tell a correlation's sign, the positive one is given", {
  set.seed(1)
  y <- ar1_field(12, 21, 0.5, 0.85)
  y[, 2 * 1:10] <- NA
  expect_gt(coef(reml(y))[["a01"]], 0.7)
  expect_gt(coef(quietly(reml(y, nugget = TRUE)))[["a01"]], 0.7)
})

test_that("a filler plot with no variety is named, and taken as empty", {
  trial <- example_field_trial()
  emptied <- transform(trial, yield = replace(yield, c(3, 9), NA))
  for (formula in c(yield ~ gen, yield ~ (1 | gen))) {
    for (blank in c(NA, "", " ")) {
      fillers <- transform(trial, gen = replace(sprintf("%02d", gen), c(3, 9), blank))
      expect_note(fit <- reml(formula, fillers), "2 plots with no gen as empty: row 3, 9")
      expect_within(coef(fit), coef(reml(formula, emptied)), 1e-6)
      expect_equal(nrow(model.frame(fit)), nobs(fit))
    }
  }
})
