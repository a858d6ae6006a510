# The laws of nesting, of reduction and of edges. The table of fits is in helper-kinds.R.

has_special_cases <- function(kind) {
  length(kind$within) > 0
}

under_law("nesting", kinds = Filter(has_special_cases, all_kinds()), seeds = 1:3, function(
  kind, inputs, fit
) {
  for (changes in kind$within) {
    expect_gte(log_lik_of(fit), log_lik_of(fit_kind(kind, inputs, changes)) - 1e-6)
  }
})

is_stationary_trial <- function(kind) {
  arguments <- kind$arguments
  c(arguments$method, "ml")[1] %in% c("ml", "reml") && is.null(c(arguments$border, arguments$p)) &&
    !isTRUE(arguments$model %in% c("nn", "nn_equal"))
}

# The yields are drawn again, from a field and those random parts that the kind has.
under_law("nesting", kinds = Filter(is_stationary_trial, lattice_kinds()), seeds = 1:2, function(
  kind, inputs, fit
) {
  plots <- stats::na.omit(inputs$data)
  rho <- c(0.9, 0.6) * (fit$spec$model != "none")
  covariance <- ar1_correlations(plots, rho[1], rho[2]) * same_level(plots$site %||% plots$x^0) +
    fit$spec$nugget * 2 * diag(nrow(plots))
  for (term in names(fit$spec$random)) {
    labels <- as.character(plots[[term]])
    related <- kind$arguments$kinship[[term]][labels, labels]
    covariance <- covariance + 0.3 * (related %||% same_level(labels))
  }
  plots$yield <- drop(stats::rnorm(nrow(plots)) %*% chol(covariance))
  fit <- fit_kind(kind, list(data = plots))
  truth <- dense_gls(plots$yield, model.matrix(fit), covariance, fit$spec$method == "reml")
  expect_gte(log_lik_of(fit), truth$log_lik)
})

is_by_likelihood <- function(kind) {
  c(kind$arguments$method, "ml")[1] == "ml" && kind$fitter != "SLXfit"
}

under_law("nesting", kinds = Filter(is_by_likelihood, regression_kinds()), function(
  kind, inputs, fit
) {
  profile <- core_regression_profile(fit$spec, fit$data, seq(-0.9, 0.95, by = 0.05))
  expect_lte(max(profile, na.rm = TRUE), log_lik_of(fit) + 1e-6)
})

under_law("reduction", kinds = regression_kinds(), function(kind, inputs, fit) {
  inputs$data$x <- inputs$data$x + 20
  plain <- fit_kind(kind, inputs, list(fitter = "SLXfit", formula = y ~ x + w, durbin = FALSE))
  effects <- plain$spec$effects
  if (effects == "random") {
    skip_if_not_installed("nlme")
    peer <- nlme::lme(y ~ x + w, inputs$data, ~ 1 | site, method = "ML")
    # Henderson's equations, in units of the error variance.
    both <- cbind(model.matrix(~ x + w, inputs$data), model.matrix(~ 0 + site, inputs$data))
    inverse <- solve(crossprod(both) + diag(rep(c(0, 1 / plain$variance_ratio), c(3, 40))))
    errors <- peer$sigma * sqrt(rowSums(both %*% inverse * both))
    expect_same(list(logLik(plain), sigma(plain)), list(logLik(peer), peer$sigma), 1e-5)
    expect_same(predict(plain, se.fit = TRUE), list(fitted(peer), errors), 1e-4)
    return()
  }
  dummies <- list(site = "site", time = "factor(year)", both = c("site", "factor(year)"))[[effects]]
  case_weights <- if (!is.null(kind$arguments$weights)) inputs$data$size
  peer <- lm(reformulate(c("x", "w", dummies), "y"), inputs$data, weights = case_weights)
  expect_same(coef(summary(plain))[c("x", "w"), ], coef(summary(peer))[c("x", "w"), ], 1e-8)
  expect_same(predict(plain, se.fit = TRUE), predict(peer, se.fit = TRUE)[1:2], 1e-8)
  new <- transform(stats::na.omit(inputs$data)[c(9, 2, 30), ], x = x + 3)
  expect_same(predict(plain, new, se.fit = TRUE), predict(peer, new, se.fit = TRUE)[1:2], 1e-8)
  expect_same(
    car::linearHypothesis(plain, c("x = 1", "w"))[2, ],
    car::linearHypothesis(peer, c("x = 1", "w"))[2, -c(2, 4)], 1e-8
  )
})

test_that("with no neighbours, a space-time fit is each site's own autoregression", {
  for (seed in 1:3) {
    z <- example_panel(200, 3, seed)$z
    for (options in list(list(p = 2), list(p = 1, d = 1), list(p = 1, q = 1))) {
      fit <- do.call(GSTARfit, c(list(z, lambda = 0), options))
      order <- c(options$p, options$d %||% 0, options$q %||% 0)
      forecast <- predict(fit, 3)
      for (site in 1:3) {
        x <- if (order[2] == 1) diff(z[, site]) else z[, site]
        own <- fit$estimate$by_site[, site]
        peer <- arima(x - mean(x), order * c(1, 0, 1), include.mean = FALSE, method = "CSS",
                      init = own, optim.control = list(reltol = 1e-14))
        expect_same(own, coef(peer), 1e-4)
        # With a moving average, the errors of forecasts also allow for the estimates.
        if (order[3] == 1) next
        ahead <- predict(peer, 3)
        expected <- ahead$pred + mean(x)
        # arima() divides by the times, and not by their degrees of freedom.
        errors <- ahead$se * sqrt(fit$estimate$used[site] / fit$estimate$site_df[site])
        if (order[2] == 1) {
          expected <- z[200, site] + cumsum(expected)
          errors <- errors[1] * sqrt(cumsum(cumsum(coef(peer)^(0:2))^2))
        }
        expect_same(list(forecast$pred[, site], forecast$se[, site]), list(expected, errors), 1e-4)
      }
    }
  }
})

test_that("a trial whose field has no variance is the mixed model of nlme, with its exact tests", {
  skip_if_not_installed("nlme")
  set.seed(1)
  plots <- expand.grid(row = 1:10, col = 1:6)
  plots$gen <- factor(c(t(replicate(10, sample(6)))))
  plots$yield <- rnorm(10)[plots$row] + rnorm(60)
  peer <- nlme::lme(yield ~ gen, plots, ~ 1 | row)
  fit <- quietly(reml(yield ~ gen + (1 | row), plots, nugget = TRUE))
  expect_gte(c(logLik(fit)), c(logLik(peer)) - 1e-6)
  # No option turns the field off, so the fit is given nlme's estimates.
  fit$estimate$adjustment$parameters <- list(
    variances = c(nlme::getVarCov(peer), 0, peer$sigma^2), theta = c(0, 0)
  )
  fit$coefficients[-(1:2)] <- nlme::fixef(peer)
  expect_same(anova(fit)["gen", ], anova(peer)["gen", ], 1e-4)
  means <- predict(fit, data.frame(gen = gl(6, 1)), "mean", sed = TRUE)
  expect_same(means$sed[-1, 1], sqrt(diag(vcov(peer)))[-1], 1e-4)
})

# Data that push each family to its limits: trends, checkerboards, and differences of noise.
extreme_inputs <- function(kind, inputs, sign) {
  data <- inputs$data
  if (family_of(kind) == "space_time") {
    noise <- matrix(stats::rnorm(61 * 4), 61)
    inputs$z[] <- 100 + noise[-1, ] + sign * noise[-61, ] + 0 * inputs$z
  } else if (family_of(kind) == "lattice") {
    pattern <- sign^data$row * stats::rnorm(max(data$col))[data$col]
    inputs$data$yield <- data$x + 10 * pattern + data$yield / 1e4
  } else {
    filter <- diag(40) - (if (sign > 0) 0.9999 else -1.5) * as.matrix(inputs$W)
    inputs$data$y <- data$x + c(solve(filter, matrix(stats::rnorm(nrow(data)), 40)))
  }
  inputs
}

# Which coefficients lie on a bound of their estimator's search?
on_bound <- function(fit, kind) {
  values <- coef(fit)
  if (family_of(kind) == "regression") {
    roots <- eigen(as.matrix(fit$data$W), only.values = TRUE)$values
    ends <- 1 / range(Re(roots[abs(Im(roots)) < 1e-9]))
    is_at_end <- pmin(abs(values - ends[1]), abs(values - ends[2])) < 1e-5
    return(is_at_end & names(values) %in% c("rho", "lambda"))
  }
  is_bounded <- family_of(kind) == "space_time" || fit$spec$border == "stationary"
  is_bounded & grepl("^(gamma|a10|a01|theta1_0)", names(values)) & abs(abs(values) - 1) < 2e-4
}

under_law("edges", function(kind, inputs, fit) {
  for (sign in c(1, -1)) {
    fit <- fit_kind(kind, extreme_inputs(kind, inputs, sign))
    errors <- coef(summary(fit))[, 2]
    expect_true(all(is.na(errors[on_bound(fit, kind)])))
    if (anyNA(errors)) {
      expect_match(printed(fit), "limit|(its|the) range|not converge|zero for|cannot tell")
      expect_equal(is.na(diag(vcov(fit))), is.na(errors))
    }
  }
})

test_that("a moving average at its limit says so, and leaves the other errors and tests alone", {
  skip_if_not_installed("car")
  set.seed(1)
  z <- cbind(A = diff(rnorm(61)), B = cumsum(rnorm(60)))
  z[1, "A"] <- 0
  expect_note(fit <- GSTARfit(z, p = 0, d = 1, q = 1, center = FALSE), "limit.*theta1_0\\[A\\]")
  expect_equal(is.na(confint(fit)[, 1]), c(`theta1_0[A]` = TRUE, `theta1_0[B]` = FALSE))
  expect_equal(car::linearHypothesis(fit, c(0, 1))[2, 4], coef(summary(fit))[2, 4])
  expect_refusal(car::linearHypothesis(fit, c(1, -1)), "no standard error")
  expect_silent(predict(fit, 2))
})
