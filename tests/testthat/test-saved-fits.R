# tools/save-fixtures.R adds a file for each new format. An existing one is never rewritten.

test_that("fits saved in every released format still print, summarise, predict and resample", {
  paths <- list.files(test_path("fixtures"), "^format-.*rds$", full.names = TRUE)
  expect_true(paste0("format-", current_format, ".rds") %in% basename(paths))
  for (saved in unlist(lapply(paths, readRDS), recursive = FALSE)) {
    fit <- saved$fit
    expect_match(printed(fit), "Call:")
    expect_match(printed(summary(fit)), "Error standard deviation")
    expect_equal(coef(summary(fit)), saved$table)
    expect_equal(vcov(fit), saved$vcov)
    expect_equal(residuals(fit), saved$residuals)
    expect_equal(do.call(predict, c(list(fit), saved$arguments)), saved$prediction)
    expect_equal(ncol(bootstrap_fit(fit, 5)$t), length(coef(fit)))
  }
})

# Each public method of the fit's class, and each export that takes a fit, with the least it needs.
ways_in <- function(fit) {
  public <- setdiff(generics_for(class(fit)), ls(asNamespace("spacelag")))
  methods <- lapply(stats::setNames(nm = public), function(generic) {
    homes <- lapply(c("spacelag", "lmtest", "spatialreg", "car", "nlme", "emmeans"), asNamespace)
    get(generic, Find(function(home) exists(generic, home), homes))
  })
  exports <- mget(getNamespaceExports("spacelag"), asNamespace("spacelag"))
  takes_fit <- Filter(function(export) identical(names(formals(export))[1], "fit"), exports)
  takes_fit$bootstrap_fit <- function(fit) bootstrap_fit(fit, 3)
  takes_fit$error_gof_test <- function(fit) error_gof_test(fit, B = 3)
  c(
    methods, takes_fit,
    if (inherits(fit, "gstar_fit")) c(stacf = stacf, stpacf = stpacf),
    if (inherits(fit, "qar_fit")) c(QARacf = QARacf),
    compared_with = function(other) anova(current_fit(fit), other)
  )
}

outcome_of <- function(way_in, fit) {
  set.seed(1)
  shown <- utils::capture.output(value <- tryCatch(quietly(way_in(fit)), error = conditionMessage))
  list(shown = shown, value = if (!inherits(value, "spacelag_fit")) value)
}

test_that("every way in upgrades a format 1 fit, and refuses a format from the future", {
  for (package in c("lmtest", "spatialreg", "car", "nlme", "emmeans")) {
    skip_if_not_installed(package)
  }
  withr::local_pdf(NULL)
  for (saved in readRDS(test_path("fixtures", "format-1.rds"))) {
    upgraded <- current_fit(saved$fit)
    future <- replace(upgraded, "format_version", 99)
    ways <- ways_in(upgraded)
    for (name in names(ways)) {
      outcome <- outcome_of(ways[[name]], upgraded)
      expect_equal(outcome_of(ways[[name]], saved$fit), outcome, label = name)
      refusal <- outcome_of(ways[[name]], future)$value
      expect_match(refusal, "newer spacelag|must be a fit from", label = name)
    }
  }
})

test_that("an upgraded fit has the fields of a new one, and keeps the documented ones", {
  new <- one_fit_of_each_class()
  documented <- c("call", "coefficients", "Phi0", "Phi1", "alpha", "converged", "skipped", "scale")
  for (saved in readRDS(test_path("fixtures", "format-1.rds"))) {
    upgraded <- current_fit(saved$fit)
    like <- new[[sub("_fit", "", class(upgraded)[1])]]
    expect_setequal(names(upgraded), names(like))
    expect_setequal(names(upgraded$spec), names(like$spec))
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
