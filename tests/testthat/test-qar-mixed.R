# Mixed models against dense formulas and other packages. These tests need no data.

gapped_trial <- function() {
  trial <- example_field_trial()
  trial$yield[c(1, 17, 18, 50, 96)] <- NA
  trial
}

# For the variances of gen, block, the nugget and the field, and then the two correlations.
covariance_of <- function(plots) {
  function(at) {
    at[1] * same_level(plots$gen) + at[2] * same_level(plots$block) + at[3] * diag(nrow(plots)) +
      at[4] * ar1_correlations(plots, at[5], at[6])
  }
}

parameters_of <- function(fit) {
  c(variance_components(fit)$variance, coef(fit)[1:2])
}

test_that("REML and ML are at the top of the dense likelihood, with its estimates and errors", {
  trial <- gapped_trial()
  plots <- na.omit(trial)
  x <- model.matrix(~x, plots)
  for (method in c("reml", "ml")) {
    fit <- quietly(QARfit(
      yield ~ x + (1 | gen) + (1 | block), trial, model = "dg", method = method, nugget = TRUE
    ))
    expect_equal(variance_components(fit)$term, c("gen", "block", "nugget", "field"))
    at <- parameters_of(fit)
    dense <- function(at) dense_gls(plots$yield, x, covariance_of(plots)(at), method == "reml")
    top <- dense(at)
    plain <- vcov(fit, type = "unadjusted")[3:4, 3:4]
    expect_within(list(logLik(fit), coef(fit)[3:4], plain), top[1:3], 1e-8)
    expect_equal(attr(logLik(fit), "df"), 8)
    # The likelihood is level, except that it falls away from a variance of zero.
    score <- unlist(derivatives(function(at) dense(at)$log_lik, at))
    expect_within(ifelse(at == 0, pmax(score, 0), score), 0, 1e-3)
    slopes <- derivatives(covariance_of(plots), at)[at != 0]
    information <- dense_average_information(plots$yield, top$projection, slopes)
    errors <- c(variance_components(fit)$std.error, sqrt(diag(vcov(fit)))[1:2])
    expect_relative(errors[at != 0], sqrt(diag(solve(information))), 1e-5)
  }
})

test_that("BLUPs, heritability, means and empty plots equal the dense formulas", {
  skip_if_not_installed("nlme")
  trial <- gapped_trial()
  seen <- !is.na(trial$yield)
  fit <- reml(yield ~ x + (1 | gen) + (1 | block), trial, nugget = TRUE)
  at <- parameters_of(fit)
  x <- model.matrix(~x, trial)
  z <- model.matrix(~ 0 + gen, trial)[seen, ]
  all <- covariance_of(trial)(at)
  top <- dense_gls(trial$yield[seen], x[seen, ], all[seen, seen])
  pulls <- top$projection %*% trial$yield[seen]
  effects <- at[1] * drop(crossprod(z, pulls))
  expect_equal(nlme::ranef(fit)$gen, setNames(effects, 1:24))
  expect_within(predict(fit)[!seen], x[!seen, ] %*% top$beta + all[!seen, seen] %*% pulls, 1e-8)
  trend <- at[4] * ar1_correlations(trial, at[5], at[6])[, seen] %*% pulls
  expect_within(field_trend(fit), trend, 1e-8)

  errors <- at[1] * diag(24) - at[1]^2 * crossprod(z, top$projection %*% z)
  differences <- outer(diag(errors), diag(errors), "+") - 2 * errors
  expect_equal(heritability(fit, "gen"), 1 - mean(differences[upper.tri(errors)]) / (2 * at[[1]]))

  means <- predict(fit, data.frame(gen = 1:24, x = 0), type = "mean", sed = TRUE)
  shared <- -at[1] * (top$vcov %*% t(x[seen, ]) %*% solve(all[seen, seen], z))[1, ]
  se <- sqrt(top$vcov[1, 1] + 2 * shared + diag(errors))
  plain <- plain_errors(fit, data.frame(gen = 1:24, x = 0))
  expect_within(list(means$fit, plain), list(top$beta[1] + effects, se, sqrt(differences)), 1e-7)
  shared_at <- function(at) at[1] * rbind(t(z), new = 0)
  added <- dense_prasad_rao(x[seen, ], covariance_of(trial[seen, ]), shared_at, at)
  expect_within(means$se.fit, sqrt(se^2 + diag(added)[-25]), 1e-7)
  expect_within(means$sed, sqrt(differences + difference_variances(added[-25, -25])), 1e-7)
  expect_equal(predict(fit, data.frame(gen = 1:24, x = 0), "mean", se.fit = TRUE), means[1:2])
  # More means than there are effects take another path.
  again <- rep(1:24, 3)
  many <- data.frame(gen = again, x = 0)
  expect_within(predict(fit, many, "mean", se.fit = TRUE)$se.fit, means$se.fit[again], 1e-9)
  expect_within(predict(fit, many, "mean", sed = TRUE)$sed^2, means$sed[again, again]^2, 1e-9)
  expect_note(new <- predict(fit, data.frame(gen = "new", x = 0), "mean", TRUE), "gen \"new\"")
  expect_within(new, c(top$beta[1], sqrt(top$vcov[1, 1] + at[1] + added[25, 25])), 1e-8)
})

test_that("each of several fields has its own variance and correlations, in any order of rows", {
  sizes <- list(north = c(9, 6), south = c(1, 30), west = c(24, 1))
  trial <- do.call(rbind, lapply(1:3, function(at) {
    one <- example_field_trial(sizes[[at]][1], sizes[[at]][2], 12, nugget = 0, seed = at)
    transform(one, site = names(sizes)[at], row = row + 100 * at, yield = at * yield)
  }))
  trial <- trial[sample(108, 104), ]
  fit <- quietly(reml(yield ~ site + site:x + (1 | site:gen), trial, field = "site"))
  rho <- coef(fit)[1:4]
  expect_named(rho, c("a10[north]", "a01[north]", "a01[south]", "a10[west]"))
  components <- variance_components(fit)
  expect_equal(components$term, c("site:gen", paste0("field[", names(sizes), "]")))
  covariance <- function(at) {
    on <- function(site) tcrossprod(trial$site == site)
    at[1] * same_level(paste(trial$site, trial$gen)) +
      at[2] * on("north") * ar1_correlations(trial, at[5], at[6]) +
      at[3] * on("south") * ar1_correlations(trial, 0, at[7]) +
      at[4] * on("west") * ar1_correlations(trial, at[8], 0)
  }
  x <- model.matrix(~ site + site:x, trial)
  at <- c(components$variance, rho)
  dense <- function(at) dense_gls(trial$yield, x, covariance(at))
  expect_within(list(logLik(fit), coef(fit)[-(1:4)]), dense(at)[1:2], 1e-8)
  expect_within(derivatives(function(at) dense(at)$log_lik, at), 0, 1e-3)
  expected <- dense_kenward_roger(trial$yield, x, covariance, at, 4:6)
  expect_relative(anova(fit)["site:x", 2:3], expected, 1e-5)
  expect_equal(predict(fit, trial[5:1, ]), fitted(fit)[5:1])
})

test_that("a field that is one plot wide is the AR1 of nlme and of arima", {
  skip_if_not_installed("nlme")
  trial <- example_field_trial(60, 1, 10, nugget = 0)
  fit <- reml(yield ~ gen, trial)
  peer <- nlme::gls(yield ~ gen, trial, nlme::corAR1(form = ~row))
  expect_named(coef(fit)[1:2], c("a10", "(Intercept)"))
  expect_within(list(logLik(fit), coef(fit)[-1]), list(logLik(peer), coef(peer)), 1e-5)
  expect_equal(unname(coef(reml(yield ~ gen, trial, index = c("col", "row")))), unname(coef(fit)))
  series <- arima(trial$yield, c(1, 0, 0), method = "ML", optim.control = list(reltol = 1e-12))
  expect_within(coef(QARfit(t(trial$yield), model = "dg")), coef(series), 1e-4)
  expect_refusal(QARfit(yield ~ gen, trial), "one plot wide, use `model = \"dg\"`")
})

test_that("every first-order form gives the same fit by sparse and by dense equations", {
  trial <- gapped_trial()
  for (model in c("full", "dg", "nn", "nn_equal")) {
    for (method in c("ml", "reml")) {
      fit <- quietly(QARfit(yield ~ gen + x + I(2 * x), trial, model = model, method = method))
      sparse <- by_other_engine(fit)
      results <- function(fit) {
        list(logLik(fit), sigma(fit), na.omit(coef(fit)), vcov(fit, FALSE), predict(fit))
      }
      expect_within(results(sparse), results(fit), 2e-5)
      expect_equal(is.na(coef(sparse)), is.na(coef(fit)))
    }
  }
})

test_that("anova() gives the dense Kenward-Roger tests, for every form", {
  trial <- gapped_trial()
  seen <- !is.na(trial$yield)
  plots <- trial[seen, ]
  x <- model.matrix(~ x + gen, plots)
  expect_tests <- function(fit, covariance, at) {
    expected <- sapply(list(1, 2, 3:25), function(tested) {
      dense_kenward_roger(plots$yield, x, covariance, at, tested)
    })
    expect_relative(anova(fit)[2:3], t(expected), 1e-5)
    expect_match(printed(anova(fit)), "Kenward-Roger")
    adjusted <- attr(dense_kenward_roger(plots$yield, x, covariance, at, 1), "vcov")
    expect_within(vcov(fit)[colnames(x), colnames(x)], adjusted, 1e-6)
  }
  fit <- reml(yield ~ x + gen + (1 | block), trial, nugget = TRUE)
  expect_tests(fit, function(at) covariance_of(plots)(c(0, at)), parameters_of(fit))
  fit <- QARfit(yield ~ x + gen, trial, method = "reml")
  covariance <- function(at) at[1] * dense_lattice_covariance(at[-1], 12, 8)[seen, seen]
  expect_tests(fit, covariance, c(sigma(fit)^2, fit$alpha))
})

test_that("a variance at zero is reported, and leaves the fit that it would be without the term", {
  trial <- example_field_trial(nugget = 0, seed = 3)
  # Each level has one plot far above the field and one far below, which no variance can explain.
  plain <- reml(yield ~ x + gen + (1 | block), trial)
  trial$pair <- pmin(rank(residuals(plain)), 97 - rank(residuals(plain)))
  expect_note(fit <- reml(yield ~ x + gen + (1 | block) + (1 | pair), trial), "zero for pair")
  expect_true(fit$converged)
  expect_identical(unlist(variance_components(fit)[2, -1]), c(variance = 0, std.error = NA))
  expect_equal(heritability(fit, "pair"), 0)
  results <- function(fit) {
    list(logLik(fit), coef(fit), vcov(fit, type = "unadjusted"), anova(fit)[2:3] / 100)
  }
  expect_within(list(results(fit), vcov(fit)), list(results(plain), vcov(plain)), 1e-4)
  expect_match(printed(summary(fit)), "pair 0,.*zero for pair")

  smooth <- apply(ar1_field(14, 10, 0.7, 0.7), 2, stats::filter, c(1, 1))[-14, ]
  expect_note(fit <- reml(smooth, nugget = TRUE), "zero for nugget")
  expect_within(results(fit), results(reml(smooth)), 5e-3)
  expect_equal(c(logLik(fit)), c(logLik(reml(smooth))))
})

test_that("REML finds the highest of several maxima", {
  fit <- reml(yield ~ gen, sparsely_replicated_trial(193))
  expect_within(coef(fit)[1:2], c(0.9158, 0.7848), 2e-4)
  for (seed in 1:3) {
    trial <- sparsely_replicated_trial(seed)
    expect_gte(c(logLik(reml(yield ~ gen, trial))), best_of_starts(yield ~ gen, trial) - 1e-6)
  }
})

test_that("a mixed fit does not depend on units, origins, orientation, row order or threads", {
  for (seed in 1:3) {
    trial <- example_field_trial(seed = seed)
    results <- function(trial, unit = 1, ...) {
      fit <- quietly(reml(yield ~ x + I(x > -Inf) + (1 | gen), trial, nugget = TRUE, ...))
      c(sort(coef(fit)[1:2]), variance_components(fit)$variance / unit^2, heritability(fit))
    }
    expected <- results(trial)
    shifted <- transform(trial, yield = 1e8 + 1e3 * yield, x = 1e8 + x)
    shrunk <- transform(trial, yield = -1e-9 * yield, x = 1e-3 * x)
    expect_within(results(shifted, 1e3), expected, 1e-4)
    expect_within(results(shrunk, 1e-9), expected, 1e-4)
    expect_within(results(trial, index = c("col", "row")), expected, 1e-4)
    expect_within(results(transform(trial[sample(96), ], gen = paste0("G", gen))), expected, 1e-6)
  }
  trial <- example_field_trial(30, 20, 300)
  before <- .Random.seed
  fits <- lapply(1:2, function(threads) {
    withr::local_options(spacelag.threads = threads)
    fit <- reml(yield ~ gen + (1 | block), trial, nugget = TRUE)
    list(fit$coefficients, fit$estimate, anova(fit))
  })
  expect_identical(fits[[1]], fits[[2]])
  expect_identical(.Random.seed, before)
})

test_that("a covariate with a large offset keeps its slope, its error and its means", {
  trial <- example_field_trial()
  results <- function(origin) {
    fit <- reml(yield ~ x + gen + (1 | block), transform(trial, x = x + origin))
    means <- predict(fit, data.frame(gen = "2", x = origin), type = "mean", se.fit = TRUE)
    list(coef(summary(fit))["x", 1:2], means, logLik(fit), anova(fit)[-1, 2:3] / 100)
  }
  expect_within(results(1e8), results(0), 1e-5)
})

test_that("the level of a plain field gets the test of Kenward and Roger from anova()", {
  plots <- example_field_trial(8, 6, nugget = 0)
  fit <- reml(yield ~ 1, plots)
  covariance <- function(at) at[1] * ar1_correlations(plots, at[2], at[3])
  expected <- dense_kenward_roger(plots$yield, matrix(1, 48), covariance, parameters_of(fit), 1)
  expect_relative(anova(fit)[2:3], expected, 1e-5)
})

test_that("a fit by ML warns when the REML fit behind its errors ran to the edge", {
  set.seed(4)
  plots <- data.frame(expand.grid(row = 1:5, col = 1:5), gen = factor(sample(rep(1:5, 5))))
  plots$y <- c(QARsim(5, 5, c(0.85, 0.8, -0.68)))
  expect_caution(QARfit(y ~ gen, plots), "REML that did not converge")
})
