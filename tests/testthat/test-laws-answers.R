# The laws of one answer and of our errors. The table of fits is in helper-kinds.R.

skip_on_cran()
for (package in c("lmtest", "car", "emmeans", "spatialreg", "nlme")) {
  skip_if_not_installed(package)
}

expect_one_table <- function(fit, ...) {
  table <- coef(summary(fit, ...))
  interval <- confint(fit, level = 0.9, ...)
  covariance <- vcov(fit, ...)
  expect_same(table[, 1:2], list(coef(fit), sqrt(diag(covariance))), 1e-8)
  tidied <- list(
    generics::tidy(fit, TRUE, 0.9, ...), generics::tidy(fit, TRUE, 0.9, vcov = covariance)
  )
  expect_same(lapply(tidied, `[`, -1), rep(c(table, interval), 2), 1e-8)
  tested <- lmtest::coeftest(fit, ...)
  expect_same(
    list(tested[, ], confint(tested, level = 0.9), lmtest::coefci(fit, level = 0.9, ...)),
    list(table, interval, interval), 1e-8
  )
  for (at in unique(range(which(!is.na(table[, 2]))))) {
    weights <- replace(0 * coef(fit), at, 2)
    by_car <- car::linearHypothesis(fit, weights, ...)
    expect_same(by_car[2, 3:4], c(table[at, 3]^2, table[at, 4]), 1e-7)
    delta <- car::deltaMethod(fit, paste0("`", names(weights)[at], "`"), level = 0.9, rhs = 0, ...)
    expect_same(delta[-5], c(table[at, 1:2], interval[at, ], table[at, 3:4]), 1e-7)
    # An interval just reaches zero at the level of its own p-value.
    if (table[at, 4] > 1e-6) {
      expect_within(min(abs(confint(fit, at, 1 - table[at, 4], ...))) / table[at, 2], 0, 1e-6)
    }
  }
}

under_law("one answer", function(kind, inputs, fit) {
  expect_identical(vcov(fit, type = "classical"), vcov(fit))
  expect_identical(vcov(fit, type = "theorem"), vcov(fit))
  expect_one_table(fit)
  expect_one_table(fit, type = if (family_of(kind) == "lattice") "unadjusted" else "robust")
  augmented <- generics::augment(fit)
  expect_same(augmented[c(".fitted", ".resid")], list(fitted(fit), residuals(fit)), 0)
})

under_law("one answer by anova()", kinds = lattice_kinds(), function(kind, inputs, fit) {
  fit <- without_varieties(kind, inputs)
  last <- coef(summary(fit))[length(coef(fit)), ]
  expect_same(utils::tail(quietly(anova(fit)), 1)[3:4], c(last[3]^2, last[4]), 1e-7)
})

has_varieties <- function(kind) "gen" %in% labels(terms(trial_formula(kind)))
with_varieties <- Filter(has_varieties, lattice_kinds())

under_law("one answer", kinds = with_varieties, function(kind, inputs, fit) {
  by_anova <- quietly(anova(fit))["gen", ]
  varieties <- grep("^gen", names(coef(fit)), value = TRUE)
  fewer <- without_varieties(kind, inputs)
  for (test in list(car::linearHypothesis(fit, varieties), lmtest::waldtest(fewer, fit))) {
    expect_same(list(test[2, 3] / if ("F" %in% names(test)) 1 else test$Df[2], test[2, 4]),
                by_anova[3:4], 1e-6)
  }
  means <- emmeans::emmeans(fit, "gen", at = list(x = 0, site = "north"))
  differences <- summary(emmeans::contrast(means, "trt.vs.ctrl"), adjust = "none", infer = TRUE)
  expected <- list(coef(summary(fit))[varieties, ], confint(fit, varieties))
  expect_same(differences[c(2, 3, 7, 8, 5, 6)], expected, 1e-7)
  wanted <- data.frame(gen = levels(inputs$data$gen), x = 0, site = "north")
  own <- quietly(predict(fit, wanted, "mean", sed = TRUE))
  expect_same(list(summary(means)[2:3], differences$SE), list(own[1:2], own$sed[-1, 1]), 1e-7)
})

under_law("one answer", kinds = regression_kinds(), function(kind, inputs, fit) {
  dropped <- intersect(c("w", "lag.w"), names(coef(fit)))
  formula <- if (length(kind$arguments$formula[[3]][[2]]) > 1) y ~ x | z else y ~ x
  inputs$data$y[is.na(inputs$data$w)] <- NA
  fewer <- fit_kind(kind, inputs, list(formula = formula))
  expect_same(
    lmtest::waldtest(fewer, fit, type = "robust")[2, ],
    car::linearHypothesis(fit, dropped, type = "robust")[2, ], 1e-8
  )
  total <- paste(intersect(c("x", "lag.x"), names(coef(fit))), collapse = " + ")
  total <- paste0("(", total, ")", if ("rho" %in% names(coef(fit))) " / (1 - rho)")
  impacts <- generics::tidy(spatial_impacts(fit), conf.int = TRUE)[3, ]
  expect_same(
    impacts[c("estimate", "std.error", "conf.low", "conf.high")], car::deltaMethod(fit, total), 1e-6
  )
})

under_law("our errors", function(kind, inputs, fit) {
  withr::local_pdf(NULL)
  ways <- ways_in(fit)
  for (name in names(ways)) {
    expect_false(outcome_of(ways[[name]], fit, attr(fit, "home"))$is_foreign, label = name)
  }
})
