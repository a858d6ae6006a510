test_that("fixed effects give the checked values on Produc", {
  case <- produc()
  fit <- function(fitter, ...) do.call(fitter, c(case, list(...)))
  summarised <- function(fit) c(coef(fit)[1], std_errors(fit)[1], logLik(fit) / 100)
  lag <- fit(SLMfit)
  expect_within(coef(lag), c(0.2746887, -0.04658189, 0.18743252, 0.62509017, -0.00448159), 1e-7)
  expect_within(summarised(lag), c(0.2746887, 0.0242402, 14.9175076), 1e-7)
  expect_within(summarised(fit(SLMfit, lee_yu = FALSE)), c(0.2746887, 0.0235164, 16.0972003), 1e-7)
  expect_within(summarised(fit(SEMfit)), c(0.5574013, 0.0340928, 15.1462196), 1e-7)
  expect_within(summarised(fit(SEMfit, lee_yu = FALSE)), c(0.5574013, 0.0330749, 16.3402068), 1e-7)
  for (lee_yu in c(FALSE, TRUE)) {
    both <- fit(SLMfit, error = TRUE, lee_yu = lee_yu)
    expect_within(coef(both)[1:2], c(0.0885760, 0.4553116), 1e-7)
    expect_within(coef(fit(SLMfit, durbin = TRUE, lee_yu = lee_yu))[1], 0.4933043, 1e-7)
    two_way <- lapply(c(SLMfit, SEMfit), function(fitter) {
      coef(fit(fitter, effects = "both", lee_yu = lee_yu))[1]
    })
    expect_within(two_way, if (lee_yu) c(0.2099945, 0.4374304) else c(0.1969145, 0.3946848), 1e-7)
  }
  expect_within(logLik(fit(SLMfit, durbin = TRUE, lee_yu = FALSE)), 1655.01903, 1e-5)
})

test_that("random effects give the checked values on Produc, and are rejected", {
  case <- produc()
  lag <- do.call(SLMfit, c(case, effects = "random"))
  error <- do.call(SEMfit, c(case, effects = "random"))
  expect_within(c(coef(lag)[1], coef(error)[1]), c(0.161615, 0.5264648), 1e-6)
  expect_relative(c(lag$variance_ratio, error$variance_ratio), c(21.3175, 6.624775), 3e-6)
  expect_within(c(logLik(lag), logLik(error)), c(1426.57671, 1491.91156), 1e-5)
  fixed <- do.call(SLMfit, case)
  expect_lt(hausman_test(fixed, lag)$p.value, 1e-6)
  expect_equal(hausman_test(lag, fixed)$statistic, hausman_test(fixed, lag)$statistic)
  expect_refusal(hausman_test(fixed, error), "form or method")
  expect_refusal(hausman_test(fixed, fixed), "\"random\"")
})

panel_fit <- function(data, W, ..., fitter = SLMfit, formula = y ~ x + w) {
  do.call(fitter, list(formula, data, W, id = "site", time = "year", ...))
}

test_that("every kind of effect maximises the dense likelihood, in every form", {
  set.seed(1)
  W <- scattered_weights(14)
  M <- scattered_weights(14, 4)
  data <- draw_panel(W, 4, lambda = 0.3, effect = stats::rnorm(14, sd = 2))
  size <- rep(stats::runif(14, 0.5, 3), 4)
  for (effects in c("site", "time", "both", "random")) {
    for (lee_yu in c(TRUE, if (effects != "random") FALSE)) {
      fit <- function(...) panel_fit(data, W, effects = effects, lee_yu = lee_yu, ...)
      expect_dense_maximum(fit(durbin = ~x), data, W)
      expect_dense_maximum(fit(fitter = SEMfit), data, W)
      expect_dense_maximum(fit(error = TRUE), data, W)
      expect_dense_maximum(fit(error = M, weights = if (effects != "random") size), data, W, M)
    }
  }
})

test_that("time dummies are exact for weights that are not standardised", {
  set.seed(2)
  W <- weights_grid(4, 4, standardize = FALSE)
  data <- draw_panel(W, 4, 0.1, 0.1)
  for (effects in c("time", "both")) {
    fit <- function(...) panel_fit(data, W, effects = effects, ...)
    expect_dense_maximum(fit(lee_yu = FALSE), data, W)
    expect_dense_maximum(fit(lee_yu = FALSE, fitter = SEMfit), data, W)
    expect_dense_maximum(fit(lee_yu = FALSE, error = TRUE, weights = rep(1:16, 4)), data, W)
    expect_refusal(fit(), "row-standardised.*lee_yu = FALSE")
  }
})

test_that("no result depends on the order of the rows, or on the kind of label", {
  set.seed(3)
  W <- scattered_weights(20)
  data <- draw_panel(W, 5)
  mixed <- transform(data, site = factor(site, sample(unique(site))))[sample(100), ]
  mixed$year <- as.Date(paste0(mixed$year, "-01-01"))
  for (effects in c("both", "random")) {
    fits <- lapply(list(data, mixed), panel_fit, W, effects = effects, durbin = TRUE)
    tables <- lapply(fits, function(fit) coef(summary(fit, type = "robust")))
    expect_within(tables[[2]], tables[[1]], 1e-5)
    for (method in c(residuals, fitted, predict)) {
      expect_named(method(fits[[2]]), rownames(mixed))
      expect_within(method(fits[[2]])[rownames(data)], method(fits[[1]]), 1e-6)
    }
    expect_within(fits[[2]]$effects$site[rownames(W)], fits[[1]]$effects$site, 1e-6)
  }
})

test_that("with no spatial part, the fits are those of lm with dummies and of nlme", {
  skip_if_not_installed("nlme")
  skip_if_not_installed("sandwich")
  set.seed(4)
  W <- scattered_weights(20)
  data <- draw_panel(W, 5, 0)
  fit <- panel_fit(data, W, fitter = SLXfit, durbin = FALSE, effects = "both", lee_yu = FALSE)
  peer <- lm(y ~ x + w + site + factor(year), data)
  expect_within(coef(summary(fit)), coef(summary(peer))[2:3, ], 1e-10)
  expect_within(c(AIC(fit), df.residual(fit), predict(fit)), c(AIC(peer), 74, fitted(peer)), 1e-9)
  clustered <- sandwich::vcovCL(peer, data$site, type = "HC0", cadjust = FALSE)
  expect_within(vcov(fit, type = "cluster"), clustered[2:3, 2:3], 1e-12)
  random <- panel_fit(data, W, fitter = SLXfit, durbin = FALSE, effects = "random")
  peer <- nlme::lme(y ~ x + w, data, ~ 1 | site, method = "ML")
  expect_within(
    list(coef(random), vcov(random), logLik(random), random$effects$site, residuals(random)),
    list(nlme::fixef(peer), vcov(peer), logLik(peer), nlme::ranef(peer), residuals(peer)), 1e-5
  )
})

test_that("2SLS with site effects is the dense formula with dummies", {
  set.seed(5)
  W <- scattered_weights(15)
  data <- draw_panel(W, 4)
  big <- diag(4) %x% as.matrix(W)
  x <- cbind(data$x, data$w)
  dummies <- model.matrix(~ 0 + site, data)
  z <- cbind(big %*% data$y, x, dummies)
  projected <- qr.fitted(qr(cbind(x, big %*% x, big %*% big %*% x, dummies)), z)
  beta <- qr.coef(qr(projected), data$y)
  fit <- panel_fit(data, W, method = "2sls")
  expect_within(c(coef(fit), fit$effects$site), beta, 1e-9)
  variance <- sum((data$y - z %*% beta)^2) / (60 - 18)
  expect_within(vcov(fit), variance * solve(crossprod(projected))[1:3, 1:3], 1e-10)
})

test_that("random effects with no variance are reported as that", {
  set.seed(6)
  W <- weights_grid(5, 5)
  errors <- matrix(stats::rnorm(100), 25)
  data <- draw_panel(W, 4, effect = 0, errors = errors - rowMeans(errors))
  expect_caution(fit <- panel_fit(data, W, effects = "random"), "estimated as zero")
  expect_identical(fit$variance_ratio, 0)
  pooled <- SLMfit(y ~ x + w, data, Matrix::bdiag(W, W, W, W))
  expect_within(coef(summary(fit)), coef(summary(pooled)), 1e-4)
})

test_that("a panel's faults are named, with a remedy", {
  set.seed(7)
  W <- scattered_weights(12)
  data <- draw_panel(W, 4)
  expect_refusal(
    panel_fit(data[-c(2, 15), ], W), "unbalanced.*\"s002\" in 2001, \"s003\" in 2002.*`subset`"
  )
  expect_refusal(panel_fit(transform(data, x = replace(x, 48, NA)), W), "\"s012\" in 2004")
  expect_refusal(panel_fit(data[c(1:48, 14), ], W), "more than one row for \"s002\" in 2002")
  expect_refusal(panel_fit(data[1:12, ], W), "at least 2 periods")
  expect_refusal(panel_fit(transform(data, year = replace(year, 3, NA)), W), "\"year\" in row 3")
  expect_refusal(SLMfit(y ~ x, data, W), "stack 4 periods.*`time`")
  expect_refusal(SLMfit(y ~ x, data[-1, ], W, id = "site"), "`time`")
  expect_refusal(SLMfit(y ~ x, data, W, time = "year"), "needs `id`")
  expect_refusal(panel_fit(data, W, method = "gs2sls"), "`time` cannot be combined")
  expect_refusal(panel_fit(data, W, weights = 1:48), "same in every period")
  expect_caution(panel_fit(data, unname(as.matrix(W))), "sorted order")
})

test_that("whole sites and periods may be left out", {
  set.seed(8)
  W <- scattered_weights(15, 5)
  data <- draw_panel(W, 4)
  part <- as.matrix(W)[-3, -3]
  expected <- panel_fit(data[data$site != "s003" & data$year > 2001, ], part / rowSums(part))
  data$x[data$year == 2001] <- NA
  expect_note(fit <- panel_fit(data, W, subset = data$site != "s003"), "Dropped 14 rows")
  expect_within(coef(summary(fit)), coef(summary(expected)), 1e-8)
})

test_that("a term that the effects absorb is NA, and a large level costs no digits", {
  set.seed(9)
  W <- scattered_weights(15)
  data <- transform(draw_panel(W, 4), area = stats::runif(15))
  plain <- panel_fit(data, W, effects = "both")
  expect_caution(
    fit <- panel_fit(data, W, effects = "both", formula = y ~ x + w + area + I(year / 7 - area)),
    "absorb their terms: area, I\\(year/7 - area\\)"
  )
  expect_within(coef(summary(fit))[1:3, ], coef(summary(plain)), 1e-9)
  expect_equal(c(logLik(fit), predict(fit)), c(logLik(plain), predict(plain)))
  shifted <- panel_fit(transform(data, y = y + 1e8, x = x + 1e7), W, effects = "both")
  expect_within(coef(shifted), coef(plain), 1e-6)
})

test_that("anova tests effects fitted as dummies, and refuses likelihoods of other data", {
  set.seed(10)
  W <- scattered_weights(15)
  data <- draw_panel(W, 4)
  fit <- function(...) panel_fit(data, W, ...)
  site <- fit(lee_yu = FALSE)
  expect_equal(anova(site, fit(lee_yu = FALSE, effects = "both"))$Df[2], 3)
  expect_equal(anova(site, lm(y ~ x + w + site, data))$Chisq[2], anova(site)$Chisq[2])
  expect_refusal(anova(site, fit(lee_yu = FALSE, effects = "time")), "not nested")
  expect_refusal(anova(site, fit(effects = "random")), "not nested")
  expect_refusal(anova(fit(), fit(effects = "both")), "fixed effects.*lee_yu = FALSE")
  expect_refusal(anova(fit(), lm(y ~ x + w + site, data)), "fixed effects")
  expect_equal(anova(fit(fitter = SEMfit), fit(durbin = TRUE))$Df[2], 2)
})

test_that("a panel fit has every method of its family", {
  set.seed(11)
  W <- scattered_weights(20)
  data <- draw_panel(W, 5)[sample(100), ]
  for (effects in c("both", "random")) {
    fit <- panel_fit(data, W, effects = effects, durbin = TRUE)
    expect_match(printed(summary(fit)), "Panel: 20 sites in 5 periods")
    expect_equal(generics::augment(fit)$site, data$site)
    expect_equal(panels_drawn(plot(fit)), 2)
    expect_equal(dim(simulate(fit, 2)), c(100, 2))
    expect_between(generics::glance(fit)$pseudo.r.squared, 0.5, 1)
    expect_relative(bootstrap_fit(fit, 400)$se, std_errors(fit), 0.2)
    values <- coef(fit)
    own <- values[["x"]] * diag(20) + values[["lag.x"]] * as.matrix(W)
    effect <- solve(diag(20) - values[["rho"]] * as.matrix(W), own)
    expect_within(spatial_impacts(fit)[1, c(2, 4)], c(sum(diag(effect)), sum(effect)) / 20, 1e-8)
  }
})

test_that("LM tests of a panel agree from every kind of model, and with the dense formula", {
  skip_if_not_installed("plm")
  set.seed(12)
  W <- scattered_weights(15)
  data <- draw_panel(W, 4)
  # Site effects rotated away leave a cross-section of three separate maps.
  rotated <- as.data.frame(t(stats::contr.poly(4) %x% diag(15)) %*% as.matrix(data[3:5]))
  expected <- dependence_tests(lm(y ~ 0 + x + w, rotated), Matrix::bdiag(W, W, W))$statistic[1:5]
  mixed <- data[sample(60), ]
  found <- list(
    dependence_tests(lm(y ~ x + w + site, mixed), W, "site", "year"),
    dependence_tests(plm::plm(y ~ x + w, mixed, index = c("site", "year")), W),
    dependence_tests(panel_fit(mixed, W, fitter = SLXfit, durbin = FALSE))
  )
  for (table in found) {
    expect_relative(table$statistic[1:5], expected, 1e-9)
  }
  expect_relative(
    dependence_tests(lm(y ~ x + w, mixed), W, "site", "year")$statistic,
    dependence_tests(lm(y ~ x + w, data), Matrix::bdiag(W, W, W, W))$statistic[1:5], 1e-9
  )
})

test_that("Hausman's test has a degree of freedom for each term that varies between sites", {
  set.seed(13)
  W <- scattered_weights(60)
  for (run in 1:5) {
    data <- draw_panel(W, 6, 0, 0.4)
    fit <- function(...) panel_fit(data, W, fitter = SEMfit, formula = y ~ x + factor(year), ...)
    expect_equal(hausman_test(fit(), fit(effects = "random"))$parameter, c(df = 1))
  }
  moved <- panel_fit(data, W, formula = y ~ x + w + offset(w))
  expect_refusal(hausman_test(moved, panel_fit(data, W, effects = "random")), "offsets")
})

test_that("what would mislead in a panel is refused or warned of", {
  set.seed(14)
  W <- scattered_weights(15)
  data <- transform(draw_panel(W, 4), area = stats::runif(15))
  fit <- function(formula, ...) panel_fit(data, W, formula = formula, ...)
  expect_refusal(fit(y ~ lag(x)), "lag\\(x\\), the shift knows nothing")
  expect_refusal(fit(y ~ x + (1 | site)), "`effects`")
  expect_refusal(fit(y ~ x + w | x + area, method = "2sls"), "add nothing.*effects: area")
  expect_warning(AIC(fit(y ~ x), fit(y ~ x, effects = "random")), "same number of observations")
  expect_equal(nrow(spatial_impacts(fit(y ~ 1))), 0)
  expect_identical(generics::augment(fit(y ~ x))$year, data$year)
  data$year <- as.POSIXct("2020-01-01", "UTC") + 43200 * (data$year - 2001)
  hours <- fit(y ~ x, effects = "time")
  expect_equal(predict(hours, data[1:15, ]), predict(hours)[1:15])
})
