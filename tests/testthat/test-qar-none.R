# Independent errors, and a nugget for each field.

none <- function(y, data = NULL, method = "reml", ...) {
  quietly(QARfit(y, data, model = "none", method = method, ...))
}

two_fields <- function() {
  rbind(
    cbind(example_field_trial(12, 8, nugget = 0.4, seed = 1), site = "a"),
    cbind(example_field_trial(10, 9, nugget = 2, seed = 2), site = "b")
  )
}

test_that("with no spatial part a fit is lmer's, with or without places", {
  skip_if_not_installed("lme4")
  trial <- example_field_trial()
  trial$yield[c(3, 40)] <- NA
  formula <- yield ~ x + (1 | gen) + (1 | block)
  for (method in c("reml", "ml")) {
    peer <- lme4::lmer(formula, trial, method == "reml", lme4::lmerControl("bobyqa"))
    for (data in list(trial, trial[-(1:2)])) {
      fit <- none(formula, data, method)
      expect_within(c(logLik(fit), AIC(fit)), c(logLik(peer), AIC(peer)), 1e-7)
      expect_equal(lme4::fixef(fit), lme4::fixef(peer), tolerance = 1e-5)
      expect_within(lme4::VarCorr(fit)[2:3], as.data.frame(lme4::VarCorr(peer))[4:5], 1e-4)
      expect_within(lme4::ranef(fit), lme4::ranef(peer), 1e-4)
      expect_within(list(sigma(fit), na.omit(fitted(fit))), list(sigma(peer), fitted(peer)), 1e-4)
      expect_within(predict(fit, trial[3:5]), predict(peer, trial), 1e-4)
    }
  }
  peer <- lme4::lmer(formula, trial)
  expect_within(vcov(none(formula, trial), type = "unadjusted"), as.matrix(vcov(peer)), 1e-4)
})

test_that("with no random terms either it is lm's, in its tests and its studentised residuals", {
  trial <- example_field_trial()
  fit <- none(yield ~ x + gen, trial[-(1:2)])
  peer <- lm(yield ~ x + gen, trial)
  expect_within(coef(summary(fit)), coef(summary(peer)), 1e-5)
  expect_within(anova(fit)[-1, 3:4], anova(peer)[1:2, 4:5], 1e-5)
  expect_within(rstandard(fit), rstandard(peer), 1e-8)
  expect_within(rstandard(none(yield ~ x + gen, trial, "ml")), rstandard(peer), 1e-8)
  expect_within(predict(fit, trial, "mean", TRUE), predict(peer, trial, se.fit = TRUE)[1:2], 1e-6)
  y <- matrix(trial$yield, 12)
  expect_within(coef(none(y)), mean(y), 1e-10)
  expect_within(logLik(none(y, mu = 9)), sum(dnorm(y, 9, sqrt(mean((y - 9)^2)), TRUE)), 1e-8)
})

test_that("each field has its own variance, as in gls", {
  skip_if_not_installed("nlme")
  both <- two_fields()
  fit <- none(yield ~ site + x, both, field = "site")
  peer <- nlme::gls(yield ~ site + x, both, weights = nlme::varIdent(form = ~ 1 | site))
  expect_within(list(logLik(fit), coef(fit)), list(logLik(peer), coef(peer)), 1e-5)
  expect_equal(variance_components(fit)$term, c("residual[a]", "residual[b]"))
})

test_that("anova() tests a spatial part against none, and refuses what is not nested", {
  both <- two_fields()
  formula <- yield ~ site + x + (1 | gen)
  spatial <- quietly(reml(formula, both, field = "site", nugget = "field"))
  baselines <- list(
    none(formula, both), none(formula, both, field = "site"),
    none(formula, both[rev(seq_len(nrow(both))), -(1:2)], field = "site")
  )
  for (baseline in baselines) {
    table <- anova(baseline, spatial)
    expect_equal(table$Chisq[2], 2 * c(logLik(spatial) - logLik(baseline)))
    expect_equal(table$Df[2], 9 - nrow(variance_components(baseline)))
  }
  expect_refusal(anova(none(yield ~ site + x + (1 | block), both), spatial), "not nested")
  expect_refusal(anova(none(formula, both, field = "block"), spatial), "not nested")
})

test_that("what needs lags or places says so", {
  trial <- example_field_trial()
  expect_refusal(none(yield ~ x, trial, nugget = TRUE), "`nugget`.*\"none\"")
  expect_refusal(none(yield ~ x, trial, "ls"), "\"none\".*\"ls\"")
  expect_refusal(none(yield ~ x, trial, p = 2), "no lags")
  expect_refusal(none(yield ~ x, trial, index = c("a", "b")), "`index`")
  expect_refusal(none(yield ~ (1 | row:col), trial), "a level for each plot")
  expect_refusal(dg_test(none(yield ~ x, trial)), "no spatial part")
  estimators <- list(none = list(model = "none"))
  expect_refusal(monte_carlo("qar", NULL, estimators, nrow = 5, ncol = 5, alpha = c(0, 0)), "none")
  expect_equal(panels_drawn(plot(none(yield ~ x, trial))), 4)
  expect_refusal(plot(none(yield ~ x, trial), "trend"), "no trend")
  listed <- none(yield ~ x, trial[-(1:2)])
  expect_equal(panels_drawn(plot(listed)), 2)
  expect_refusal(plot(listed, "variogram"), "places")
  expect_refusal(reml(yield ~ x, trial, nugget = "field"), "needs `field`")
})

test_that("fields that share nothing, not even a nugget, have the fits that they have alone", {
  both <- two_fields()
  formula <- yield ~ 0 + site + site:x + site:gen
  joint <- quietly(reml(formula, both, field = "site", nugget = "field"))
  apart <- quietly(lapply(split(both, both$site), reml, y = yield ~ x + gen, nugget = TRUE))
  expect_within(logLik(joint), sum(vapply(apart, logLik, 0)), 1e-6)
  components <- variance_components(joint)
  expect_equal(components$term, c("nugget[a]", "nugget[b]", "field[a]", "field[b]"))
  expected <- t(vapply(apart, function(fit) variance_components(fit)$variance, c(0, 0)))
  expect_same(components$variance, expected, 1e-3)
  expect_within(rstandard(joint), lapply(apart, rstandard), 1e-3)
  shared <- quietly(reml(formula, both, field = "site", nugget = TRUE))
  expect_equal(anova(shared, joint)$Df[2], 1)
})

test_that("one field's nugget may be zero while another's is not", {
  both <- two_fields()
  set.seed(1)
  both$yield[both$site == "a"] <- outer(sin(1:12 / 2), cos(1:8 / 2)) + rnorm(96, sd = 0.001)
  fit <- quietly(reml(yield ~ site, both, field = "site", nugget = "field"))
  apart <- quietly(lapply(split(both, both$site), reml, y = yield ~ 1, nugget = TRUE))
  expect_equal(variance_components(fit)$variance[1:2] > 0, c(FALSE, TRUE))
  expect_within(logLik(fit), sum(vapply(apart, logLik, 0)), 1e-6)
})
