# Published trials. The expected values come from a REML with dense matrices, not from ASReml, whose
# values in agridat's help differ in about the fourth digit. Only the wheat needs no download.

# The log-likelihood is without its constant, as ASReml prints it.
expect_trial <- function(fit, variances, correlations, log_lik) {
  found <- variance_components(fit)
  testthat::expect_equal(found$term, names(variances))
  testthat::expect_equal(found$variance == 0, unname(variances == 0))
  expect_relative(found$variance[variances > 0], variances[variances > 0], 1e-4)
  expect_within(coef(fit)[1:2], correlations, 1e-4)
  expect_within(logLik(fit) + (df.residual(fit) + 2) / 2 * log(2 * pi), log_lik, 1e-3)
  testthat::expect_true(fit$converged)
}

test_that("Gilmour's Slate Hall trial, with random rows and columns", {
  fit <- reml(yield ~ gen + row + (1 | row) + (1 | col), field_trial("gilmour.slatehall"))
  expect_trial(fit, c(row = 20293, col = 2518.9, field = 23945), c(0.12455, 0.43914), -716.166)
  expect_within(coef(fit)[["row"]], 31.7225, 1e-4)
})

test_that("Burgueno's unreplicated trial, with random varieties", {
  skip_if_not_installed("nlme")
  fit <- reml(yield ~ 1 + (1 | gen), field_trial("burgueno.unreplicated"))
  expect_trial(fit, c(gen = 0.91224, field = 0.49927), c(0.12555, -0.24309), -211.724)
  expect_within(c(nlme::ranef(fit)$gen[["G001"]], heritability(fit)), c(-0.72830, 0.6682), 1e-4)
})

test_that("Cullis's early generation trial, with a nugget, and at the higher of its two maxima", {
  trial <- field_trial("cullis.earlygen")
  fit <- reml(yield ~ weed + col + (1 | gen), trial, nugget = TRUE)
  expect_trial(fit, c(gen = 73769, nugget = 30443, field = 54715), c(0.8375, 0.37537), -4221.76)
  expect_within(heritability(fit, "gen"), 0.5905, 1e-4)
  expect_within(coef(reml(yield ~ gen, trial))[1:2], c(0.8447, 0.5069), 1e-4)
})

test_that("Durban's split-plot trial, whose blocks have no variance", {
  formula <- yield ~ gen * fung + (1 | block) + (1 | block:fung)
  trial <- field_trial("durban.splitplot")
  expect_note(fit <- reml(formula, trial, index = c("row", "bed"), nugget = TRUE), "zero for block")
  variances <- c(block = 0, `block:fung` = 0.012063, nugget = 0.024630, field = 0.12617)
  expect_trial(fit, variances, c(0.88362, 0.92018), 343.715)
})

test_that("Kempton's Slate Hall trial, with its adjusted means and its Kenward-Roger test", {
  trial <- field_trial("kempton.slatehall")
  fit <- reml(yield ~ 0 + gen, trial, nugget = TRUE)
  expect_trial(fit, c(nugget = 4862.2, field = 45804), c(0.6827, 0.8438), -696.823)
  expect_within(coef(summary(fit, type = "unadjusted"))["genG01", 1:2], c(1245.58, 97.88), 0.005)
  test <- anova(reml(yield ~ gen, trial))["gen", ]
  expect_equal(round(unlist(test[1:3], use.names = FALSE), 0:2), c(24, 73.9, 12.81))
})

test_that("Piepho's barley, whose faint and smooth field is far from a lower maximum", {
  trial <- field_trial("piepho.barley.uniformity")
  fit <- reml(yield ~ (1 | row) + (1 | col), trial, nugget = TRUE)
  variances <- c(row = 1.19657, col = 0.753434, nugget = 13.6112, field = 22.7374)
  expect_trial(fit, variances, c(0.97062, 0.96722), -3021.347 + (nobs(fit) - 1) / 2 * log(2 * pi))
})

# Stroup's Nebraska trial, which agridat calls stroup.nin. Its plots are 4.3 by 1.2 metres.
nebraska_wheat <- function() {
  testthat::skip_if_not_installed("nlme")
  wheat <- nlme::Wheat2
  data.frame(
    row = round(wheat$latitude / 4.3), col = round(wheat$longitude / 1.2),
    gen = factor(as.character(wheat$variety)), yield = wheat$yield
  )
}

test_that("the Nebraska wheat equals a dense REML, with and without a nugget", {
  trial <- nebraska_wheat()
  x <- model.matrix(~gen, trial)
  # At the two correlations, and the logarithms of the field's variance and the nugget's.
  dense <- function(at) {
    covariance <- exp(at[3]) * ar1_correlations(trial, at[1], at[2])
    dense_gls(trial$yield, x, covariance + diag(sum(exp(at[-(1:3)])), nrow(trial)))
  }
  for (nugget in c(FALSE, TRUE)) {
    start <- c(0.5, 0.5, 3, if (nugget) 2)
    limits <- c(0.99, 0.99, 9, if (nugget) 9)
    top <- nlminb(start, function(at) -dense(at)$log_lik, lower = -limits, upper = limits)
    fit <- reml(yield ~ gen, trial, nugget = nugget)
    expect_within(logLik(fit), -top$objective, 1e-6)
    expect_within(coef(fit), c(top$par[1:2], dense(top$par)$beta), 1e-4)
    expect_relative(rev(variance_components(fit)$variance), exp(top$par[-(1:2)]), 1e-3)
  }
})

test_that("the Nebraska wheat equals nlme::gls, with and without a nugget", {
  trial <- nebraska_wheat()
  for (nugget in c(FALSE, TRUE)) {
    fit <- reml(yield ~ gen, trial, nugget = nugget)
    # AR1 x AR1 is exponential in the city-block distance, once the sides are scaled. So gls is
    # given the ratio of the two ranges, and estimates the rest.
    trial$down <- -log(coef(fit)[[1]]) * trial$row
    trial$across <- -log(coef(fit)[[2]]) * trial$col
    errors <- nlme::corExp(c(0.5, if (nugget) 0.3), ~ down + across, nugget, "manhattan")
    peer <- nlme::gls(yield ~ gen, trial, errors)
    expect_within(logLik(fit), logLik(peer), 1e-6)
    expect_within(coef(peer$modelStruct$corStruct, unconstrained = FALSE)[["range"]], 1, 1e-3)
    expect_within(coef(fit)[-(1:2)], coef(peer), 1e-3)
    expect_relative(sum(variance_components(fit)$variance), sigma(peer)^2, 1e-3)
  }
})
