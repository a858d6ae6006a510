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

test_that("coeftest() is the summary in every family, with vcov() given or not", {
  for (fit in one_fit_of_each_class()) {
    expect_within(lmtest::coeftest(fit)[, ], coef(summary(fit)), 0)
    expect_within(lmtest::coeftest(fit, vcov. = vcov)[, ], coef(summary(fit)), 1e-10)
  }
})

test_that("Wald tests are those of lm, and an F test answers to the columns of a chi-squared one", {
  case <- example_regression()
  fit <- SLXfit(y ~ x + w + g, case$data, case$W, durbin = FALSE)
  peer <- lm(y ~ x + w + g, case$data)
  for (changes in list(list(), list("g"), list(2:3), list(. ~ . - w, . ~ . - g))) {
    for (test in c("F", "Chisq")) {
      expected <- do.call(lmtest::waldtest, c(list(do.call(lm, list(formula(peer), case$data))),
                                              changes, test = test))
      expect_same(do.call(lmtest::waldtest, c(list(fit), changes, test = test)), expected, 1e-8)
    }
  }
  by_car <- car::linearHypothesis(fit, c("x = 2 * w", "g2 = 1"))
  expected <- car::linearHypothesis(peer, c("x = 2 * w", "g2 = 1"))
  expect_same(by_car, expected[names(by_car)], 1e-8)
  expect_equal(by_car$Chisq, 2 * expected$F)
  expect_equal(by_car[["Pr(>Chisq)"]], expected$`Pr(>F)`)
  expect_equal(list(by_car[2, "Chisq"], by_car[2, ]$Chisq), rep(list(2 * expected$F[2]), 2))
  expect_equal(by_car[, "Pr(>Chisq)"], by_car[, 4])
  expect_match(printed(by_car), "Res.Df Df F Pr")
  ratio <- "(Intercept) / x"
  expect_same(car::deltaMethod(fit, ratio)[1:2], car::deltaMethod(peer, ratio)[1:2], 1e-8)
  skip_if_not_installed("broom")
  expect_equal(broom::tidy(by_car)$p.value, broom::tidy(expected)$p.value)
  expect_equal(broom::tidy(lmtest::coeftest(fit), TRUE), broom::tidy(lmtest::coeftest(peer), TRUE))
})

test_that("lmtest refits where it was called, on the same rows, and only what is nested", {
  case <- example_regression()
  local_data <- transform(case$data, w = replace(w, 5, NA))
  fit <- quietly(SLMfit(y ~ x + w, local_data, case$W))
  smaller <- SLMfit(y ~ x, case$data, case$W, subset = -5)
  expect_equal(lmtest::lrtest(fit, "w")$Chisq, anova(fit, smaller)$Chisq)
  expect_equal(lmtest::waldtest(fit, "w")$Chisq[2], coef(summary(fit))["w", 3]^2)
  expect_refusal(lmtest::waldtest(fit, SLMfit(y ~ x, case$data, case$W)), "different observations")
  expect_refusal(lmtest::waldtest(smaller, SEMfit(y ~ x, case$data, case$W, subset = -5)), "anova")
  whole <- function(formula, W = case$W) SLMfit(formula, case$data, W)
  expect_refusal(lmtest::waldtest(whole(y ~ x + g + offset(w)), whole(y ~ x)), "anova")
  expect_refusal(lmtest::waldtest(whole(y ~ x + w), whole(y ~ x, weights_grid(4, 25))), "weights")
  by_f <- lmtest::waldtest(whole(y ~ x + w), whole(y ~ x), test = "F")
  expect_equal(by_f[2, 4], pf(by_f$F[2], 1, 96, lower.tail = FALSE))
  y <- QARsim(12, 10, c(0.4, 0.3, 0.1))
  full <- QARfit(y)
  expect_refusal(lmtest::waldtest(full, QARfit(y, model = "dg")), "anova")
  expect_equal(lmtest::waldtest(full, QARfit(y, model = "nn"))[2, 4], coef(summary(full))[3, 4])
})

test_that("a covariance may be given in any order, as a function, and without aliased terms", {
  case <- example_regression()
  fit <- quietly(SLMfit(y ~ x + I(2 * x) + w, case$data, case$W))
  robust <- vcov(fit, "robust")
  by_function <- function(fit) vcov(fit, "robust")
  for (given in list(robust, robust[5:1, 5:1], unname(robust[-4, -4]), by_function, "robust")) {
    expect_equal(generics::tidy(fit, vcov = given)$std.error, unname(sqrt(diag(robust))))
    expect_equal(confint(fit, vcov = given), confint(fit, type = "robust"))
    by_car <- car::linearHypothesis(fit, "w", vcov = given)
    expect_equal(by_car$Chisq[2], coef(fit)[[5]]^2 / robust[5, 5])
  }
  for (given in list(robust[1:3, 1:3], -robust, TRUE, diag(robust))) {
    expect_refusal(generics::tidy(fit, vcov = given), "`vcov` must be the covariance")
  }
  expect_refusal(generics::tidy(fit, type = "robust", vcov = robust), "cannot be combined")
  expect_refusal(car::linearHypothesis(fit, c("w", "2 * w")), "not independent")
  expect_refusal(car::linearHypothesis(fit, numeric(4)), "no coefficient")
  expect_refusal(car::deltaMethod(fit, "`I(2 * x)`"), "aliased")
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
