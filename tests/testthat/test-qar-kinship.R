# Related varieties.

related_trial <- function() {
  trial <- example_field_trial(12, 8, 48)
  G <- example_kinship(1:55, markers = 30)
  set.seed(2)
  trial$yield <- trial$yield + 2 * (G %*% rnorm(55, sd = 0.4))[trial$gen]
  list(trial = trial, G = G)
}

related <- function(trial, G, formula = yield ~ x + (1 | gen), ...) {
  quietly(reml(formula, trial, kinship = list(gen = G), ...))
}

test_that("a marker kinship gives the values of a dense REML fit made in plain R", {
  skip_if_not_installed("nlme")
  set.seed(2026)
  M <- matrix(rbinom(100 * 300, 2, 0.5), 100, dimnames = list(sprintf("L%03d", 1:100), NULL))
  for (line in 21:100) {
    parents <- sample(20, 2)
    M[line, ] <- rbinom(300, 1, M[parents[1], ] / 2) + rbinom(300, 1, M[parents[2], ] / 2)
  }
  G <- tcrossprod(M - 1) / 150
  trial <- expand.grid(row = 1:12, col = 1:10)
  trial$gen <- sample(rownames(M)[c(11:100, 71:100)])
  trial$yield <- 10 + drop((M - 1) %*% rnorm(300, sd = sqrt(1 / 150)))[trial$gen] +
    c(ar1_field(12, 10, 0.6, 0.4))
  expect_within(sum(trial$yield), 1167.39422, 1e-5)
  fit <- reml(yield ~ (1 | gen), trial, kinship = list(gen = G))
  variances <- variance_components(fit)$variance
  expect_within(
    list(variances, coef(fit), logLik(fit)),
    c(1.01559, 1.10228, 0.614275, 0.494106, 9.8095297, -185.28884), 1e-5
  )
  lines <- c("L001", "L100")
  expect_within(nlme::ranef(fit)$gen[lines], c(-0.481182, 1.878522), 1e-5)
  table <- variety_table(fit, "gen")
  table <- table[match(lines, table$gen), ]
  expect_equal(table$plots, c(0, 2))
  errors <- sqrt((1 - table$reliability) * diag(G)[lines] * variances[1])
  expect_within(errors, c(0.577678, 0.527263), 1e-5)
})

test_that("a singular kinship gives the dense likelihood, predictions, errors and heritability", {
  case <- related_trial()
  fit <- related(case$trial, case$G, nugget = TRUE)
  v <- variance_components(fit)$variance
  G <- v[1] * case$G
  Z <- diag(55)[case$trial$gen, ]
  shared_at <- function(at) at[1] * case$G %*% t(Z)
  covariance_at <- function(at) {
    Z %*% shared_at(at) + at[2] * diag(96) + at[3] * ar1_correlations(case$trial, at[4], at[5])
  }
  at <- c(v, coef(fit)[1:2])
  x <- model.matrix(fit)
  gls <- dense_gls(case$trial$yield, x, covariance_at(at))
  expect_within(logLik(fit), gls$log_lik, 1e-6)
  effects <- G %*% t(Z) %*% gls$projection %*% case$trial$yield
  errors <- G - G %*% t(Z) %*% gls$projection %*% Z %*% G
  differences <- function(A) outer(diag(A), diag(A), "+") - 2 * A
  found <- predict(fit, data.frame(gen = 1:55, x = 0), "mean", sed = TRUE)
  expect_within(found$fit, gls$beta[1] + effects, 1e-6)
  expect_within(plain_errors(fit, data.frame(gen = 1:55, x = 0))$sed^2, differences(errors), 1e-6)
  adjusted <- errors + dense_prasad_rao(x, covariance_at, shared_at, at)
  expect_within(found$sed^2, differences(adjusted), 1e-6)
  grown <- 1:48
  expected <- 1 - mean(differences(errors)[grown, grown]) / mean(differences(G)[grown, grown])
  expect_within(heritability(fit), expected, 1e-6)
  table <- variety_table(fit)
  table <- table[match(1:55, table$gen), ]
  centring <- diag(55) - rep(colMeans(Z), each = 55)
  expect_within(table$mean, mean(case$trial$yield) + centring %*% effects, 1e-6)
  expect_within(table$se^2, diag(centring %*% adjusted %*% t(centring)) + v[2] / 96, 1e-6)
  expect_within(table$reliability, 1 - diag(errors) / diag(G), 1e-6)
})

test_that("a kinship's order, scale and class change nothing, and the identity is none", {
  case <- related_trial()
  fit <- related(case$trial, case$G)
  set.seed(1)
  rewritten <- data.frame(100 * case$G[sample(55), sample(55)])
  other <- related(case$trial, rewritten)
  expect_within(list(coef(other), logLik(other)), list(coef(fit), logLik(fit)), 1e-5)
  expect_relative(variance_components(other)[-1] * c(100, 1), variance_components(fit)[-1], 1e-4)
  expect_within(logLik(related(case$trial, Matrix::Matrix(case$G))), logLik(fit), 1e-9)
  identity <- related(case$trial, replace(case$G, TRUE, diag(55)))
  plain <- reml(yield ~ x + (1 | gen), case$trial)
  expect_within(coef(summary(identity))[, 1:2], coef(summary(plain))[, 1:2], 1e-5)
  expect_refusal(anova(plain, related(case$trial, case$G, nugget = TRUE)), "not nested")
  expect_equal(anova(fit, related(case$trial, case$G, nugget = TRUE))$Df[2], 1)
})

test_that("a singular kinship may have no variance, and the fit is then that without it", {
  case <- related_trial()
  noise <- residuals(lm(yield ~ gen, case$trial))
  trial <- transform(case$trial, yield = noise + x / 10)
  fit <- related(trial, case$G)
  expect_true(fit$converged)
  expect_equal(variance_components(fit)$variance[1], 0)
  expect_within(logLik(fit), logLik(reml(yield ~ x, trial)), 1e-6)
  expect_match(printed(variety_table(fit)), "cannot rank")
})

test_that("simulated trials have the kinship's covariance", {
  skip_on_cran()
  case <- related_trial()
  fit <- related(case$trial, case$G)
  v <- variance_components(fit)$variance
  labels <- as.character(case$trial$gen)
  covariance <- v[1] * case$G[labels, labels] +
    v[2] * ar1_correlations(case$trial, coef(fit)[1], coef(fit)[2])
  draws <- as.matrix(simulate(fit, 2000, seed = 1)) - drop(model.matrix(fit) %*% coef(fit)[-(1:2)])
  expect_mean(colMeans(draws * solve(covariance, draws)), 1)
})

test_that("a check needs no kinship, and a rounded matrix is mended with a note", {
  case <- related_trial()
  trial <- transform(case$trial, check = ifelse(gen %in% 1:2, as.character(gen), "new"))
  whole <- related(trial, case$G, yield ~ check + (1 | gen))
  without <- related(trial, case$G[-(1:2), -(1:2)], yield ~ check + (1 | gen))
  expect_within(logLik(without), logLik(whole), 1e-6)
  expect_within(heritability(without), heritability(whole), 1e-4)
  expect_within(variety_table(without, "gen")[2:5], variety_table(whole, "gen")[2:5], 1e-4)
  rounded <- list(gen = round(case$G, 4))
  expect_note(fit <- reml(yield ~ check + (1 | gen), trial, kinship = rounded), "rounding")
  expect_within(logLik(fit), logLik(whole), 0.01)
})

test_that("a kinship that cannot be used is refused with the cause", {
  case <- related_trial()
  G <- case$G
  refuses <- function(G, cause) expect_refusal(related(case$trial, G), cause)
  refuses(G[-3, -3], "lacks these levels of gen: \"3\"")
  refuses(unname(G), "need names")
  refuses(G[, -1], "square")
  refuses(G[c(1:54, 1), c(1:54, 1)], "more than once")
  refuses(`colnames<-`(G, 2:56), "different names")
  refuses(replace(G, 2, NA), "kinship\\$gen")
  refuses(replace(G, 2, 5), "symmetric")
  refuses(replace(G, c(2, 56), 5), "no covariance matrix")
  refuses(G^0, "all the grown levels the same")
  expect_refusal(reml(yield ~ (1 | gen), case$trial, kinship = G), "list\\(gen = G\\)")
  expect_refusal(reml(yield ~ gen, case$trial, kinship = list(gen = G)), "\\(1 \\| gen\\)")
})

test_that("names may be round numbers or stand in a first column, and stay distinct", {
  case <- related_trial()
  expected <- variety_table(related(case$trial, case$G))
  same_table <- function(trial, G, names) {
    table <- variety_table(related(trial, G))
    expect_equal(table$gen, names[as.integer(as.character(expected$gen))])
    expect_within(table[-1], expected[-1], 1e-6)
  }
  named <- function(names) structure(case$G, dimnames = list(names, names))
  trial <- transform(case$trial, gen = as.integer(gen))
  same_table(transform(trial, gen = 1e5 * gen), named(1e5 * 1:55), 1e5 * 1:55)
  same_table(trial, named(c(1:54, "007")), c(1:54, "007"))
  same_table(trial, data.frame(line = 55:1, case$G[55:1, ], row.names = NULL), 1:55)
})

test_that("the error of an ungrown variety includes the merit that its relatives do not share", {
  case <- related_trial()
  trial <- transform(case$trial, own = gen, yield = yield + 2 * sin(as.integer(gen)^2))
  fit <- related(trial, case$G, yield ~ x + (1 | gen) + (1 | own), nugget = TRUE)
  v <- variance_components(fit)$variance
  expect_gt(min(v[1:2]), 0.1)
  table <- variety_table(fit, "gen")
  wanted <- data.frame(gen = 1:55, own = 1:55, x = 0)
  sed <- quietly(predict(fit, wanted, "mean", sed = TRUE))$sed
  # The variance about a weighted average follows from those of the differences.
  shares <- tabulate(trial$gen, 55) / 96
  about_average <- drop(sed^2 %*% shares) - sum(shares * sed^2 %*% shares) / 2
  expect_within(table$se[match(1:55, table$gen)]^2, about_average + v[3] / 96, 1e-8)
})
