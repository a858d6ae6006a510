# How mixed models are written, refused, compared and used.

two_sites <- function() {
  rbind(
    transform(example_field_trial(8, 6, 12), site = "A"),
    transform(example_field_trial(6, 6, 12, seed = 2), site = "B")
  )
}

test_that("random terms may be nested, crossed, numeric, computed or anywhere in the formula", {
  trial <- transform(example_field_trial(), half = ifelse(col > 4, "east", "west"))
  terms <- function(formula) {
    fit <- quietly(reml(formula, trial))
    c(fit$data$terms, "|", utils::head(variance_components(fit)$term, -1))
  }
  expect_equal(terms(yield ~ (1 | block / half)), c("(Intercept)", "|", "block", "block:half"))
  expect_equal(terms(yield ~ (1 | gen) + x - 1 + (1 | gen)), c("x", "|", "gen"))
  expect_equal(terms(yield ~ (1 | gen) - 1), c("|", "gen"))
  expect_equal(terms(yield ~ 0 + x + (1 | factor(row))), c("x", "|", "factor(row)"))
  expect_equal(terms(yield ~ . - half - block + (1 | gen)), c("(Intercept)", "x", "|", "gen"))
  expect_equal(terms(yield ~ I(x > 1 | x < 0)), c("(Intercept)", "I(x > 1 | x < 0)TRUE", "|"))
  joined <- transform(trial, both = paste(half, block))
  fit <- function(formula) quietly(reml(formula, joined))
  expect_equal(logLik(fit(yield ~ (1 | block:half))), logLik(fit(yield ~ (1 | both))))
})

test_that("what cannot be fitted is refused by name", {
  trial <- transform(example_field_trial(), plot = factor(1:96), copy = -block, one = 1)
  expect_refusal(reml(yield ~ (x | gen), trial), "\\(x \\| gen\\) is a random slope")
  expect_refusal(reml(yield ~ (0 + x || gen), trial), "random slope")
  expect_refusal(reml(yield ~ x * (1 | gen), trial), "added to the others")
  expect_refusal(reml(yield ~ x + 1 | gen, trial), "in brackets")
  expect_refusal(reml(yield ~ (1 | 1), trial), "must name a factor")
  expect_refusal(reml(yield ~ (1 | nowhere), trial), "nowhere")
  for (method in c("md", "rank", "lad", "ls", "yw")) {
    expect_refusal(
      QARfit(yield ~ (1 | gen), trial, method = method), paste0("\\(1 \\| gen\\).*", method)
    )
  }
  expect_refusal(QARfit(yield ~ 1, trial, nugget = TRUE, p = 2), "nugget.*p = c\\(2, 1\\)")
  expect_refusal(QARfit(yield ~ 1, trial, field = "one", border = "zero"), "`field`.*border")
  expect_refusal(reml(yield ~ gen + (1 | gen), trial), "part of the fixed terms")
  expect_refusal(reml(yield ~ (1 | one), trial), "one level")
  expect_refusal(reml(yield ~ (1 | block) + (1 | copy), trial), "copy.*just as \\(1 \\| block\\)")
  expect_refusal(reml(yield ~ (1 | plot), trial, nugget = TRUE), "level for each plot")
  expect_refusal(reml(yield ~ plot, trial), "writing \\(1 \\| plot\\)")
  expect_refusal(reml(yield ~ factor(row):factor(col), trial), "writing \\(1 \\| factor\\(row\\):")
  one_line <- transform(trial, yield = replace(yield, col != 3, NA))
  expect_refusal(reml(yield ~ (1 | block), one_line), "all lie in one line")
  sites <- two_sites()
  expect_refusal(reml(yield ~ 1, sites), "duplicated.*`field`")
  expect_refusal(reml(yield ~ 1, sites, field = "place"), "`field` must be one of the columns")
  expect_refusal(reml(yield ~ 1, sites[c(1:84, 50), ], field = "site"), "site B, row 2, col 1")
  expect_refusal(reml(yield ~ 1, sites[c(1:50, 55), ], field = "site"), "\"B\" has 3 observed")
  expect_refusal(
    reml(yield ~ 1, transform(sites, site = replace(site, 7, NA)), field = "site"), "in row 7"
  )
  plain <- reml(yield ~ gen, trial)
  expect_refusal(heritability(plain, "gen"), "no random terms")
  expect_refusal(heritability(reml(yield ~ (1 | gen), trial), "block"), "\"gen\"")
  expect_refusal(variance_components(QARfit(yield ~ 1, trial, method = "ls")), "exact likelihood")
  expect_refusal(predict(plain, se.fit = TRUE), "se.fit.*type = \"mean\"")
})

test_that("every new kind of fit has every method of its family", {
  trial <- transform(example_field_trial(), yield = replace(yield, 7, NA))
  fits <- quietly(list(
    QARfit(yield ~ x + (1 | gen), trial),
    QARfit(matrix(trial$yield, 12), model = "dg", method = "reml", nugget = TRUE),
    QARfit(yield ~ site + (1 | gen), two_sites(), model = "dg", method = "reml", field = "site"),
    QARfit(yield ~ x, trial[1:12, ], model = "dg", method = "reml")
  ))
  for (fit in fits) {
    fit <- unserialize(serialize(fit, NULL))
    table <- coef(summary(fit))
    expect_equal(table[, 2], sqrt(diag(vcov(fit))))
    expect_within(generics::tidy(fit, conf.int = TRUE)[-1], cbind(table, confint(fit)), 0)
    expect_equal(generics::glance(fit)$AIC, AIC(fit))
    expect_equal(generics::augment(fit)$.resid, as.vector(residuals(fit)))
    expect_equal(coef(quietly(update(fit))), coef(fit))
    seen <- !is.na(residuals(fit))
    expect_equal(predict(fit)[seen], fitted(fit)[seen])
    expect_true(all(is.finite(c(predict(fit), anova(fit)$`Pr(>F)`))))
    expect_true(all(predict(fit, type = "mean", se.fit = TRUE)$se.fit > 0))
    expect_equal(unname(is.na(simulate(fit, 2, seed = 1)[[2]])), unname(!seen))
    expect_true(stationarity(fit)$stationary)
    for (type in c("residual", "parametric", "wild")) {
      expect_true(all(quietly(bootstrap_fit(fit, 4, type))$se > 0))
    }
    for (which in c("overview", "variogram", "trend")) {
      expect_gte(panels_drawn(quietly(plot(fit, which = which))), 1)
    }
    expect_refusal(bootstrap_fit(fit, type = "block"), "residual")
    expect_refusal(error_symmetry_test(fit), "random terms")
  }
  expect_equal(panels_drawn(plot(fits[[3]], "trend")), 2)
  expect_equal(panels_drawn(plot(fits[[3]], "variogram", field = "B")), 3)
})

test_that("update() adds and drops random terms, and anova() compares the fits", {
  trial <- example_field_trial()
  fit <- QARfit(yield ~ x + (1 | gen) + (1 | block), trial, model = "dg", method = "reml")
  expect_equal(formula(fit), yield ~ x + (1 | gen) + (1 | block))
  smaller <- update(fit, . ~ . - (1 | block))
  table <- anova(smaller, fit, update(fit, nugget = TRUE))
  expect_equal(table$Df[-1], c(1, 1))
  expect_equal(table$Chisq[2], 2 * c(logLik(fit) - logLik(reml(yield ~ x + (1 | gen), trial))))
  expect_match(printed(table), "Halve the p-value")
  expect_equal(anova(reml(yield ~ x, trial), fit)$Df[2], 2)
  expect_refusal(anova(fit, update(smaller, . ~ . - x)), "REML")
  expect_refusal(anova(fit, update(smaller, data = transform(trial, x = 2 * x))), "REML")
  expect_refusal(anova(fit, quietly(reml(yield ~ x + (1 | col), trial))), "not nested")
  expect_refusal(anova(fit, reml(yield ~ x, trial, nugget = TRUE)), "not nested")
  by_ml <- update(fit, method = "ml")
  expect_equal(drop1(by_ml)$AIC[2], AIC(update(by_ml, . ~ . - x)))
})

test_that("simulated trials have the fitted mean and covariance", {
  trial <- example_field_trial(8, 6, 12)[-9, ]
  fit <- reml(yield ~ x + (1 | gen), trial, nugget = TRUE)
  at <- variance_components(fit)$variance
  covariance <- at[1] * same_level(trial$gen) + at[2] * diag(47) +
    at[3] * ar1_correlations(trial, coef(fit)[[1]], coef(fit)[[2]])
  draws <- as.matrix(simulate(fit, 10000, seed = 1)) - predict(fit, trial["x"], type = "mean")
  white <- backsolve(chol(covariance), draws, transpose = TRUE)
  pairs <- which(upper.tri(diag(47), diag = TRUE), arr.ind = TRUE)
  expect_mean(white, 0)
  expect_mean(white[pairs[, 1], ] * white[pairs[, 2], ], diag(47)[pairs])
})

test_that("a mean that cannot be estimated is NA, in predict() and in emmeans", {
  skip_if_not_installed("emmeans")
  trial <- transform(example_field_trial(varieties = 4), dose = sample(gl(2, 48)))
  wanted <- expand.grid(gen = gl(4, 1), dose = gl(2, 1))
  for (lost in c(1, 8)) {
    is_lost <- interaction(trial$gen, trial$dose) == interaction(wanted)[lost]
    trial$y <- replace(trial$yield, is_lost, NA)
    for (formula in c(y ~ gen * dose, y ~ gen * dose + (1 | block))) {
      expect_caution(fit <- reml(formula, trial), "aliased")
      expect_caution(means <- predict(fit, wanted, "mean", se.fit = TRUE), paste0("NA: ", lost))
      expect_equal(unname(is.na(means$fit)), 1:8 == lost)
      expect_equal(is.na(means$se.fit), is.na(means$fit))
      peer <- summary(emmeans::emmeans(fit, ~ gen * dose))
      expect_equal(list(peer$emmean, peer$SE), unname(lapply(means, unname)))
    }
  }
})

test_that("emmeans gives the means and differences of predict(), with Kenward and Roger's df", {
  skip_if_not_installed("emmeans")
  trial <- example_field_trial(varieties = 3)
  trial <- transform(trial, dose = gl(2, 1, 6)[block], gen = letters[gen])
  fit <- reml(log(yield) ~ gen + x + (1 | block), trial)
  means <- emmeans::emmeans(fit, "gen")
  own <- predict(fit, data.frame(gen = letters[1:3], x = mean(trial$x)), "mean", sed = TRUE)
  expect_within(summary(means)[c("emmean", "SE")], own[1:2], 1e-10)
  expect_within(summary(pairs(means))$SE, own$sed[lower.tri(own$sed)], 1e-10)
  expect_within(summary(means, type = "response")$response, exp(own$fit), 1e-10)

  fit <- reml(yield ~ dose + x + (1 | block), trial)
  at <- c(variance_components(fit)$variance, coef(fit)[1:2])
  covariance <- function(at) {
    at[1] * same_level(trial$block) + at[2] * ar1_correlations(trial, at[3], at[4])
  }
  expected <- dense_kenward_roger(trial$yield, model.matrix(~ x + dose, trial), covariance, at, 3)
  difference <- summary(pairs(emmeans::emmeans(fit, "dose")))
  expect_relative(c(difference$df, difference$t.ratio^2), expected, 1e-5)
  expect_equal(difference$p.value, coef(summary(fit))["dose2", 4])
})

test_that("the sample variogram is half the mean squared difference at each lag", {
  set.seed(1)
  y <- replace(matrix(rnorm(30), 6), 8, NA)
  apart <- function(index) abs(outer(c(index), c(index), "-"))
  halves <- outer(c(y), c(y), "-")^2 / 2
  expected <- tapply(halves, list(apart(row(y)), apart(col(y))), mean, na.rm = TRUE)
  expect_within(sample_variogram(y, c(3, 2)), expected[1:4, 1:3], 1e-12)
})

by_reml <- function(formula, data, ...) {
  QARfit(formula, data, model = "dg", method = "reml", ...)
}

plain_trial <- function(seed) {
  set.seed(seed)
  data <- data.frame(expand.grid(row = 1:12, col = 1:10), gen = sample(gl(30, 4)), rep = gl(2, 60))
  cbind(data, x = stats::rnorm(120), yield = stats::rnorm(30)[data$gen] + stats::rnorm(120))
}

test_that("the heritability of an augmented design is that of its new varieties", {
  data <- plain_trial(3)
  data$gen <- sample(c(paste0("G", 1:80), rep(paste0("C", 1:8), 5)))
  data$check <- ifelse(grepl("C", data$gen), data$gen, "new")
  data$yield <- 2 * stats::rnorm(88)[factor(data$gen)] + stats::rnorm(120)
  fit <- by_reml(yield ~ check + (1 | gen), data)
  sed <- plain_errors(fit, data.frame(check = "new", gen = paste0("G", 1:80)))$sed
  expected <- 1 - mean(sed[upper.tri(sed)]^2) / (2 * variance_components(fit)$variance[1])
  expect_within(heritability(fit), expected, 1e-8)
})

test_that("degrees of freedom do not collapse under a smooth gradient, and the fit says so", {
  skip_if_not_installed("emmeans")
  data <- transform(plain_trial(3), yield = yield + 0.3 * row)
  fit <- quietly(by_reml(yield ~ gen, data, nugget = TRUE))
  expect_match(printed(fit), "can hardly be told from its level")
  expect_equal(min(summary(emmeans::emmeans(fit, "gen"))$df), 1)
  expect_gt(anova(fit)["gen", "Den.Df"], 50)
})

test_that("a random term can be taken away however it is written, and terms added or stepped", {
  data <- plain_trial(1)
  fit <- QARfit(yield ~ x + (1 | gen) + (1 | rep / row), data, model = "dg")
  expect_named(update(fit, . ~ . - (1 | rep / row))$spec$random, "gen")
  expect_named(update(fit, . ~ . - (1 | row:rep))$spec$random, c("gen", "rep"))
  fit <- QARfit(yield ~ x + (1 | gen), data, model = "dg")
  expect_equal(add1(fit, ~ . + col)["col", "AIC"], AIC(update(fit, . ~ . + col)))
  best <- min(AIC(fit), AIC(update(fit, . ~ . - x)))
  expect_equal(AIC(step(fit, trace = 0)), best)
})

test_that("predictions say what they leave out, and do not read variables again", {
  data <- plain_trial(1)
  outside <- data$gen
  fit <- by_reml(yield ~ (1 | outside), data)
  outside <- rev(outside)
  expect_equal(predict(fit), fitted(fit))
  expect_note(predict(fit, data[1:3, 1:2]), "taken as zero: outside")
  expect_note(predict(fit, data.frame(Outside = 1), "mean"), "taken as zero")
  data$yield[data$gen == 3] <- NA
  fit <- by_reml(yield ~ gen, data)
  expect_caution(means <- predict(fit, data.frame(gen = gl(4, 1)), "mean", TRUE), "plot of \"3\"")
  expect_equal(unname(is.na(means$se.fit)), 1:4 == 3)
  expect_refusal(by_reml(yield ~ rep, data[1:60, ]), "only one level.*\"rep\"")
  data$yield[7] <- "*"
  expect_refusal(by_reml(yield ~ gen, data), "\"[*]\" in row 7")
})

test_that("a new plot has the variance of every source, in emmeans and in the summary", {
  skip_if_not_installed("emmeans")
  trial <- example_field_trial(varieties = 3)
  spread <- function(fit, ...) {
    means <- emmeans::emmeans(fit, "gen", ...)
    found <- as.data.frame(predict(means, interval = "prediction"))
    sqrt(found$SE^2 - summary(means)$SE^2)
  }
  mixed <- reml(yield ~ gen + x + (1 | block), trial, nugget = TRUE)
  for (fit in list(reml(yield ~ gen + x, trial), mixed)) {
    expect_within(spread(fit), sqrt(sum(variance_components(fit)$variance)), 1e-8)
    expect_within(spread(fit, sigma = 3), 3, 1e-8)
  }
  with_nugget <- sqrt(sigma(fit)^2 + variance_components(fit)$variance[2])
  expect_match(printed(summary(fit)), paste("Error standard deviation:", signif(with_nugget, 4)))
  fit <- QARfit(yield ~ gen + x, trial, method = "ls")
  expect_within(spread(fit), sigma(fit) * sqrt(dense_lattice_covariance(fit$alpha, 1, 1)), 1e-6)
})
