test_that("every fit prints, plots and has the criteria of its likelihood", {
  for (fit in one_fit_of_each_class()) {
    table <- coef(summary(fit))
    expect_within(generics::tidy(fit, conf.int = TRUE)[-1], cbind(table, confint(fit)), 0)
    criteria <- -2 * c(logLik(fit)) + attr(logLik(fit), "df") * c(2, log(nobs(fit)))
    expect_within(generics::glance(fit)[c("AIC", "BIC")], criteria, 1e-10)
    expect_match(printed(summary(fit)), sprintf("AIC: %.2f", criteria[1]))
    expect_match(printed(fit), "Call:")
    expect_gte(panels_drawn(plot(fit)), 2)
    expect_refusal(predict(fit, n.ahaed = 3), "n.ahaed")
  }
})

test_that("the deviance is that of lm, with case weights too", {
  case <- example_regression()
  fit <- SLXfit(y ~ x, case$data, case$W, durbin = FALSE, weights = w)
  expect_equal(deviance(fit), deviance(lm(y ~ x, case$data, weights = w)))
  panel <- example_panel()
  by_site <- vapply(site_lms(site_regressions(panel$z, list(panel$W))), deviance, 0)
  expect_equal(deviance(GSTARfit(panel$z, panel$W)), sum(by_site))
})

test_that("simulate follows its seed and leaves the stream alone", {
  for (fit in one_fit_of_each_class()) {
    before <- .Random.seed
    draws <- simulate(fit, 2, seed = 1)
    expect_identical(.Random.seed, before)
    expect_identical(simulate(fit, 2, seed = 1), draws)
    expect_false(identical(draws[[1]], draws[[2]]))
    expect_equal(length(draws[[1]]), length(residuals(fit)))
  }
})

test_that("anova and lrtest agree on nested fits, and refuse different samples", {
  skip_if_not_installed("lmtest")
  panel <- example_panel()
  gstar <- GSTARfit(panel$z, panel$W)
  y <- QARsim(12, 10, c(0.4, 0.3, 0.1))
  lattice <- QARfit(y)
  for (pair in list(
    list(update(gstar, pooled = TRUE), gstar), list(QARfit(y, model = "dg"), lattice)
  )) {
    expect_equal(
      anova(pair[[1]], pair[[2]])$`Pr(>Chisq)`, lmtest::lrtest(pair[[1]], pair[[2]])$`Pr(>Chisq)`
    )
  }
  expect_refusal(anova(gstar, update(gstar, p = 2)), "select_order")
})

test_that("no export masks one of the packages used alongside", {
  others <- Filter(
    function(name) nzchar(system.file(package = name)),
    c("spatialreg", "spdep", "forecast", "broom", "stats")
  )
  exports <- unlist(lapply(others, function(name) {
    parseNamespaceFile(name, dirname(system.file(package = name)))$exports
  }))
  expect_length(intersect(getNamespaceExports("spacelag"), exports), 0)
})

test_that("every class of fit has all that a family must supply", {
  fits <- one_fit_of_each_class()
  registered <- getNamespaceInfo("spacelag", "S3methods")
  classes <- unlist(registered[registered[, 1] == "fit_details", 2])
  expect_setequal(vapply(fits, function(fit) rev(class(fit))[2], ""), classes)
  required <- c(
    "fit_details", "likelihood_basis", "contains", "single_anova", "bootstrap_job", "vcov",
    "fitted", "residuals", "predict", "simulate", "plot", "augment"
  )
  for (fit in fits) {
    expect_equal(setdiff(required, generics_for(rev(class(fit))[2])), character())
    expect_identical(utils::tail(names(fit), 3), c("spec", "data", "estimate"))
  }
  for (model in eval(formals(monte_carlo)$model)) {
    expect_true("study_parts" %in% generics_for(paste0(model, "_fit")))
  }
})

test_that("every method of every fitter runs, under a title of its own", {
  panel <- example_panel()
  areas <- example_regression()
  regression <- list(y ~ x, areas$data, areas$W)
  inputs <- list(
    GSTARfit = panel, QARfit = list(QARsim(9, 9, c(0.4, 0.3, 0.1))), SLMfit = regression,
    SEMfit = regression
  )
  for (fitter in names(inputs)) {
    titles <- vapply(eval(formals(fitter)$method), function(method) {
      do.call(fitter, c(inputs[[fitter]], method = method))$title
    }, "")
    expect_match(titles, " by \\w")
    expect_equal(anyDuplicated(titles), 0)
  }
})
