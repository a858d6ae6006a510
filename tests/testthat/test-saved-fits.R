# tools/save-fixtures.R adds a file for each new format. An existing one is never rewritten.

saved_fits <- function() {
  paths <- list.files(testthat::test_path("fixtures"), "^format-.*rds$", full.names = TRUE)
  unlist(lapply(paths, readRDS), recursive = FALSE)
}

test_that("fits saved in every released format still print, summarise, predict and resample", {
  formats <- vapply(saved_fits(), function(saved) saved$fit$format_version, 0)
  expect_setequal(formats, seq_len(current_format))
  for (saved in saved_fits()) {
    fit <- saved$fit
    expect_match(printed(fit), "Call:")
    expect_match(printed(summary(fit)), "Error standard deviation")
    expect_equal(coef(summary(fit)), saved$table)
    expect_equal(vcov(fit), saved$vcov)
    expect_equal(residuals(fit), saved$residuals)
    expect_equal(do.call(predict, c(list(fit), saved$arguments)), saved$prediction)
    expect_equal(ncol(quietly(bootstrap_fit(fit, 5))$t), length(coef(fit)))
  }
})

# What every fit of a family has to answer with a result. The rest may be refused.
always_answered <- function(fit) {
  c(
    "print", "summary", "coef", "vcov", "confint", "fitted", "residuals", "simulate", "plot",
    "augment", "tidy", "glance", "nobs", "sigma", "deviance", "df.residual", "coeftest", "coefci",
    "linearHypothesis", "deltaMethod", "bootstrap_fit",
    switch(
      class(fit)[1],
      gstar_fit = c("logLik", "stationarity", "residual_tests"),
      qar_fit = c("predict", "anova", "stationarity"),
      c("predict", "terms", "formula", "model.frame", "model.matrix", "impacts", "spatial_impacts")
    )
  )
}

test_that("every way in upgrades a saved fit, and refuses a format from the future", {
  for (package in c("lmtest", "spatialreg", "car", "nlme", "emmeans")) {
    skip_if_not_installed(package)
  }
  withr::local_pdf(NULL)
  for (saved in Filter(function(saved) saved$fit$format_version < current_format, saved_fits())) {
    upgraded <- current_fit(saved$fit)
    future <- replace(upgraded, "format_version", 99)
    # The data that the call names are gone, so only update()'s call can be had.
    ways <- replace(ways_in(upgraded), "update", c(function(fit) update(fit, evaluate = FALSE)))
    expect_length(setdiff(always_answered(upgraded), names(ways)), 0)
    for (name in names(ways)) {
      outcome <- outcome_of(ways[[name]], saved$fit)
      expect_false(outcome$is_foreign, label = name)
      expect_equal(outcome, outcome_of(ways[[name]], upgraded), label = name)
      expect_false(outcome$is_refused && name %in% always_answered(upgraded), label = name)
      expect_match(outcome_of(ways[[name]], future)$value, "newer spacelag|must be a fit from")
    }
  }
})

test_that("a regression saved without its parent class is updated where the call is made", {
  case <- example_regression()
  fit <- SEMfit(y ~ x + w, case$data, case$W, durbin = ~w)
  old <- structure(replace(fit, "format_version", 3), class = c("sem_fit", "spacelag_fit"))
  chosen <- 1:90
  expect_equal(
    coef(update(old, . ~ . - w, subset = chosen)),
    coef(SEMfit(y ~ x, case$data, case$W, subset = 1:90))
  )
  through_dots <- function(...) predict(old, ...)
  expect_equal(through_dots(case$data, se.fit = TRUE), predict(fit, se.fit = TRUE))
  expect_equal(drop1(old), drop1(fit))
  skip_if_not_installed("lmtest")
  expect_refusal(lmtest::bptest(old), "least squares")
})

test_that("a trial saved with plain errors keeps them, says so, and has the adjusted anova()", {
  saved <- Find(function(saved) "variety2" %in% rownames(saved$table), saved_fits())
  expect_match(printed(summary(saved$fit)), "earlier version saved this fit")
  again <- QARfit(yield ~ variety, current_fit(saved$fit)$data$plots, model = "dg", method = "reml")
  expect_same(anova(saved$fit), anova(again), 1e-4)
  expect_same(vcov(again, type = "unadjusted"), saved$vcov, 1e-4)
  skip_if_not_installed("emmeans")
  expect_caution(emmeans::emmeans(saved$fit, "variety"), "update\\(fit\\)")
})

test_that("an upgraded fit has the fields of a new one, and keeps the documented ones", {
  new <- one_fit_of_each_class()
  documented <- c("call", "coefficients", "Phi0", "Phi1", "alpha", "converged", "skipped", "scale")
  for (saved in saved_fits()) {
    upgraded <- current_fit(saved$fit)
    like <- new[[sub("_fit", "", class(upgraded)[1])]]
    expect_identical(class(upgraded), class(like))
    # Only an automatic fit has candidates, only some sites have a table, and only some terms a
    # kinship.
    expect_setequal(setdiff(names(upgraded), "candidates"), names(like))
    expect_setequal(setdiff(names(upgraded$spec), c("site_table", "related")), names(like$spec))
    expect_setequal(names(upgraded$estimate), names(like$estimate))
    expect_equal(upgraded$format_version, current_format)
    kept <- intersect(documented, names(saved$fit))
    expect_identical(upgraded[kept], saved$fit[kept])
  }
})

test_that("every method of every class looks at the format", {
  for (fit in one_fit_of_each_class()) {
    fit$format_version <- 99
    for (generic in intersect(generics_for(class(fit)), ls(parent.env(asNamespace("spacelag"))))) {
      expect_refusal(get(generic, asNamespace("spacelag"))(fit), "newer spacelag")
    }
  }
})
