skip_if_not_installed("lmtest")
skip_if_not_installed("car")

test_that("`type` reaches every function that takes a covariance", {
  case <- example_regression()
  fit <- SLMfit(y ~ x + w, case$data, case$W, "2sls")
  robust <- sqrt(diag(vcov(fit, "robust")))
  expect_equal(lmtest::coeftest(fit, type = "robust")[, 2], robust)
  expect_equal(lmtest::coeftest(fit, vcov, type = "robust")[, 2], robust)
  expect_equal(lmtest::coeftest(fit, vcov(fit, "robust")[4:1, 4:1])[, 2], robust)
  expect_equal(lmtest::coefci(fit, type = "robust"), confint(fit, type = "robust"))
  expect_equal(generics::tidy(fit, type = "robust")$std.error, unname(robust))
  expect_equal(
    car::linearHypothesis(fit, "x = 0", type = "robust")$Chisq[2],
    (coef(fit)[["x"]] / robust[["x"]])^2
  )
  expect_equal(car::deltaMethod(fit, "2 * x", type = "robust")$SE, 2 * robust[["x"]])
  expect_refusal(lmtest::coeftest(fit, type = "HC3"), "`type`")
  skip_if_not_installed("spatialreg")
  expect_equal(spatialreg::impacts(fit, type = "robust"), spatial_impacts(fit, "robust"))
})

test_that("Wald tests agree with the summary in every family, and with the impacts", {
  for (fit in one_fit_of_each_class()) {
    first <- replace(0 * coef(fit), 1, 1)
    expect_equal(car::linearHypothesis(fit, first)$Chisq[2], coef(summary(fit))[1, 3]^2)
    expect_equal(lmtest::coefci(fit), confint(fit))
    expect_equal(deviance(fit), sum(residuals(fit)^2, na.rm = TRUE))
  }
  case <- example_regression()
  fit <- SLMfit(y ~ x + w, case$data, case$W)
  expect_within(car::deltaMethod(fit, "x / (1 - rho)")$SE, spatial_impacts(fit)$total_se[1], 1e-6)
  smaller <- update(fit, . ~ . - w)
  expect_equal(lmtest::waldtest(fit, smaller)$Chisq[2], coef(summary(fit))["w", 3]^2)
})

test_that("what would test another model in our name is refused", {
  plots <- data.frame(expand.grid(row = 1:10, col = 1:10), example_regression()$data)
  tests <- c(
    lmtest::bptest, lmtest::dwtest, lmtest::bgtest, lmtest::resettest, lmtest::gqtest, car::Anova,
    car::vif
  )
  for (fit in c(one_fit_of_each_class(), list(QARfit(y ~ x + w, plots)))) {
    for (test in tests) {
      expect_refusal(test(fit))
    }
  }
})

test_that("no argument is dropped without a word", {
  withr::local_pdf(NULL)
  for (fit in one_fit_of_each_class()) {
    expect_caution(generics::tidy(fit, exponentiate = TRUE), "exponentiate")
    expect_caution(generics::glance(fit, type = "robust"), "type")
    expect_caution(logLik(fit, REML = TRUE), "REML")
    expect_caution(plot(fit, main = "Title"), "main")
    expect_refusal(extractAIC(fit, scale = 2), "`scale`")
  }
  expect_caution(predict(one_fit_of_each_class()$gstar, B = 99), "`B`")
})

test_that("aliased terms are dropped as lm drops them, and can be left out", {
  case <- example_regression()
  data <- transform(case$data, third = signif(x / 3, 9))
  expect_caution(fit <- SLMfit(y ~ 0 + x + third, data, case$W), "third")
  expect_equal(is.na(coef(fit))[-1], is.na(coef(lm(y ~ 0 + x + third, data))))
  expect_equal(vcov(fit, complete = FALSE), vcov(SLMfit(y ~ 0 + x, data, case$W)))
  expect_equal(car::deltaMethod(fit, "x")$SE, sqrt(vcov(fit)["x", "x"]))
  lattice <- one_fit_of_each_class()$qar
  expect_equal(vcov(lattice, complete = FALSE), vcov(lattice))
})

test_that("drop1() takes a term's Durbin term with it", {
  case <- example_regression()
  fit <- SLMfit(y ~ x + w, case$data, case$W, durbin = ~x)
  expect_null(attr(formula(fit), "factors"))
  table <- drop1(fit)
  expect_equal(table$Df, c(NA, 2, 1))
  expect_equal(table["x", "AIC"], AIC(SLMfit(y ~ w, case$data, case$W)))
})
