crime <- CRIME ~ INC + HOVAL

test_that("a lag and errors by ML give the checked values on Columbus", {
  case <- columbus()
  fit <- SLMfit(crime, case$data, case$queen, error = TRUE)
  expect_named(coef(fit), c("rho", "lambda", "(Intercept)", "INC", "HOVAL"))
  expect_relative(coef(fit), c(0.3693743, 0.1464170, 47.915358, -1.0427493, -0.2798409), 1e-6)
  expect_relative(std_errors(fit), c(0.1962526, 0.3010206, 9.985548, 0.3286280, 0.0906994), 1e-6)
  expect_within(logLik(fit), -182.555024, 1e-6)
  expect_equal(coef(update(fit, error = case$queen)), coef(fit))
  two <- update(fit, error = case$rook)
  expect_within(c(coef(two)[1:2], logLik(two)), c(0.3300234, 0.2397351, -182.271525), 1e-6)
  expect_match(printed(summary(two)), "Weights of the errors: row-standardised; 200 links")
})

test_that("every form maximises the dense likelihood, with two maps and with case weights", {
  set.seed(1)
  W <- scattered_weights(30)
  M <- scattered_weights(30, 5)
  data <- transform(draw_panel(W, 1, lambda = 0.3), size = stats::rexp(30) + 0.1)
  for (weighted in c(FALSE, TRUE)) {
    data$n <- if (weighted) data$size
    lag <- SLMfit(y ~ x + w, data, W, weights = data$n)
    expect_dense_maximum(lag, data, W)
    expect_dense_maximum(SEMfit(y ~ x + w, data, W, weights = data$n), data, W)
    expect_dense_maximum(update(lag, error = TRUE, durbin = ~x), data, W)
    expect_dense_maximum(update(lag, error = M), data, W, M)
    expect_dense_maximum(update(lag, W = W > 0, error = M), data, W > 0, M)
  }
})

test_that("a second map follows the first by name, through reordered and dropped rows", {
  set.seed(2)
  W <- scattered_weights(30, 5)
  M <- scattered_weights(30, 5)
  data <- draw_panel(W, 1)
  data$x[4] <- NA
  fit <- quietly(SLMfit(y ~ x, data, W, error = M))
  mixed <- sample(30)
  for (second in list(M[mixed, mixed], unname(as.matrix(M)))) {
    other <- quietly(SLMfit(y ~ x, data[sample(30), ], W, id = "site", error = second))
    expect_within(coef(other), coef(fit), 1e-6)
  }
  expect_refusal(SLMfit(y ~ x, data, W, error = M[-1, -1]), "`error` has 29 sites")
})

# From eigenvalues and lm.fit, on a grid over the whole range.
best_on_a_grid <- function(data, W) {
  W <- as.matrix(W)
  roots <- eigen(W, only.values = TRUE)$values
  ends <- 1 / range(Re(roots[abs(Im(roots)) < 1e-9]))
  values <- seq(ends[1], ends[2], length.out = 82)[2:81]
  log_det <- vapply(values, function(value) sum(log(Mod(1 - value * roots))), 0)
  heights <- vapply(seq_along(values), function(k) {
    filtered <- (diag(nrow(W)) - values[k] * W) %*% cbind(1, data$x, data$y, W %*% data$y)
    left <- stats::lm.fit(filtered[, 1:2], filtered[, 3:4])$residuals
    squares <- colMeans((left[, 1] - outer(left[, 2], values))^2)
    max(log_det + log_det[k] - nrow(W) / 2 * (log(2 * pi * squares) + 1))
  }, 0)
  max(heights)
}

test_that("the search finds the higher of two maxima, and reports the other", {
  set.seed(3)
  rivals <- 0
  for (run in 1:40) {
    W <- if (run %% 2 == 0) weights_grid(8, 8, queen = TRUE) else scattered_weights(60, 4)
    spatial <- sample(c(stats::runif(1, 0.5, 0.9), stats::runif(1, -0.95, 0)))
    data <- draw_panel(W, 1, spatial[1], spatial[2], errors = stats::rnorm(nrow(W), sd = 12))
    fit <- quietly(SLMfit(y ~ x, data, W, error = TRUE))
    expect_gte(as.numeric(logLik(fit)), best_on_a_grid(data, W) - 1e-8)
    rivals <- rivals + grepl("second maximum", printed(summary(fit)))
  }
  expect_gt(rivals, 10)
})

test_that("with nothing to tell rho from lambda, the fit says so", {
  W <- weights_grid(10, 10)
  set.seed(1)
  # With an intercept alone they can swap places, so a maximum has a twin unless they are equal.
  fits <- replicate(10, simplify = FALSE, {
    quietly(SLMfit(y ~ 1, draw_panel(W, 1, 0.4, 0.4), W, error = TRUE))
  })
  are_equal <- vapply(fits, function(fit) abs(diff(coef(fit)[1:2])) < 1e-3, NA)
  expect_match(vapply(fits[!are_equal], printed, ""), "second maximum.*lower by 0.00")
  expect_match(printed(summary(fits[are_equal][[1]])), "cannot tell rho from lambda")
  expect_true(all(is.na(std_errors(fits[are_equal][[1]])[1:2])))
})

test_that("probed traces give the standard errors of exact ones, to half a percent", {
  set.seed(4)
  W <- unname(scattered_weights(700))
  M <- unname(scattered_weights(700))
  data <- draw_panel(W, 1, 0.5, 0.3)
  # Three separate copies have three times the information of one, and are large enough to probe.
  thrice <- function(map) if (isTRUE(map)) map else Matrix::bdiag(map, map, map)
  for (error in list(TRUE, M)) {
    small <- SLMfit(y ~ x, data, W, error = error)
    large <- SLMfit(y ~ x, rbind(data, data, data), thrice(W), error = thrice(error))
    expect_relative(std_errors(large) * sqrt(3), std_errors(small), 0.005)
  }
})

test_that("SLXfit is lm with lagged covariates", {
  case <- columbus()
  fit <- SLXfit(crime, case$data, case$queen)
  expect_relative(coef(fit), c(74.553427, -1.0973898, -0.2943898, -1.3987457, 0.2148410), 1e-6)
  x <- model.matrix(fit)[, -1]
  peer <- lm(CRIME ~ x, case$data, weights = AREA)
  fit <- update(fit, weights = AREA)
  expect_within(coef(summary(fit)), coef(summary(peer)), 1e-9)
  for (method in c(AIC, sigma, deviance, df.residual, residuals, fitted, confint)) {
    expect_within(method(fit), method(peer), 1e-8)
  }
  expect_within(predict(fit, se.fit = TRUE), predict(peer, se.fit = TRUE)[1:2], 1e-9)
  expect_within(spatial_impacts(fit)[c("direct_p", "indirect_p")], coef(summary(peer))[-1, 4], 1e-9)
  expect_within(anova(fit)$logLik, c(logLik(update(peer, crime)), logLik(peer)), 1e-9)
})

test_that("anova compares all the usual nested models, and no others", {
  case <- columbus()
  lag <- SLMfit(crime, case$data, case$queen)
  error <- SEMfit(crime, case$data, case$queen)
  fits <- list(
    plain = SLXfit(crime, case$data, case$queen, durbin = FALSE), lag = lag, error = error,
    slx = SLXfit(crime, case$data, case$queen), both = update(lag, error = TRUE),
    durbin = update(lag, durbin = TRUE), durbin_error = update(error, durbin = TRUE),
    general = update(lag, durbin = TRUE, error = TRUE)
  )
  within <- list(
    plain = names(fits), lag = c("both", "durbin", "general"),
    error = c("both", "durbin", "durbin_error", "general"),
    slx = c("durbin", "durbin_error", "general"), both = "general", durbin = "general",
    durbin_error = "general"
  )
  for (pair in asplit(utils::combn(names(fits), 2), 2)) {
    if (pair[2] %in% within[[pair[1]]]) {
      gain <- logLik(fits[[pair[2]]]) - logLik(fits[[pair[1]]])
      expect_within(anova(fits[[pair[1]]], fits[[pair[2]]])$Chisq[2], 2 * gain, 1e-10)
    } else {
      expect_refusal(anova(fits[[pair[1]]], fits[[pair[2]]]), "not nested")
    }
  }
  expect_equal(anova(fits$both)$Df[2], 2)
  two_maps <- update(lag, error = case$rook)
  expect_equal(anova(update(error, W = case$rook), two_maps)$Df[2], 1)
  expect_refusal(anova(error, two_maps), "differ in their weights")
  expect_refusal(anova(update(lag, weights = AREA), fits$both), "differ in their case weights")
  expect_refusal(anova(lag, lm(crime, case$data, weights = AREA)), "differ in their case weights")
})

test_that("case weights give the checked values, and their scale does not matter", {
  found <- spdata("nydata")
  formula <- Z ~ PEXPOSURE + PCTAGE65P + PCTOWNHOME
  fit <- SEMfit(formula, found$nydata, found$listw_NY, weights = POP8)
  expect_within(coef(fit)[1], 0.00956358, 1e-8)
  expect_within(logLik(fit), -251.601696, 1e-6)
  expect_within(std_errors(fit)[1], 0.01309, 5e-6)
  scaled <- update(fit, weights = POP8 / 1e6)
  expect_within(coef(summary(scaled)), coef(summary(fit)), 1e-6)
  expect_equal(logLik(scaled), logLik(fit))
})

test_that("unusable case weights are named", {
  case <- example_regression()
  fit <- function(...) SLMfit(y ~ x, case$data, case$W, ...)
  expect_refusal(fit(weights = replace(w, 7, 0)), "row 7")
  expect_refusal(fit(weights = case$W), "spatial weights go in `W`")
  expect_note(fit(weights = replace(w, 7, NA)), "Dropped 1 row")
})

test_that("arguments that do not combine are named in pairs", {
  case <- example_regression()
  fit <- function(...) SLMfit(y ~ x, case$data, case$W, ...)
  expect_refusal(fit("2sls", error = TRUE), "`error` cannot be combined with `method = \"2sls\"`")
  expect_refusal(fit(heteroskedastic = TRUE), "`heteroskedastic = TRUE`.*`method = \"ml\"`")
  expect_refusal(fit(effects = "both"), "`effects` is for panels")
  expect_refusal(SLMfit(y ~ x | w, case$data, case$W), "Instruments.*2sls")
  expect_refusal(SEMfit(y ~ x | w, case$data, case$W, "gmm"), "Instruments.*2sls")
})
