test_that("the barley fits are those of Genton and Koul's Table 4", {
  y <- barley_field()
  values <- function(...) {
    fit <- QARfit(y, ...)
    c(coef(fit), sigma(fit)^2)
  }
  expect_within(values(), c(0.2400, 0.7957, -0.1076, 2.6626, 0.0316), 1e-4)
  expect_within(values(model = "dg"), c(0.2409, 0.8117, 2.6266, 0.0322), 1e-4)
  expect_within(values(model = "dg", method = "reml"), c(0.2458, 0.8187, 2.6263, 0.0324), 1e-4)
  expect_within(c(logLik(QARfit(y)), logLik(QARfit(y, model = "dg"))), c(55.4635, 53.8824), 1e-4)
  # Their minimum distance fit is a local minimum beside the lowest one.
  expect_within(values(method = "md", mu = 2.739), c(0.2468, 0.7832, -0.0898, 0.0314), 0.002)
  expect_within(values(method = "md", mu = 2.739), c(0.2480, 0.7832, -0.0910, 0.0314), 1e-4)
  expect_within(values(method = "md", model = "dg", mu = 2.658), c(0.4533, 0.8195, 0.0336), 1e-4)
  expect_within(
    values(method = "md", mu = "iterate"), c(0.2484, 0.7830, -0.0887, 2.7625, 0.0314), 1e-4
  )
  expect_within(values(method = "md", mu = 2.763), c(0.250, 0.783, -0.091, 0.0314), 1e-3)
  expect_match(
    printed(summary(QARfit(y, model = "dg", method = "reml"))), "Variance of the field: 0.1044"
  )
})

test_that("the wheat variety trial gives ASReml's estimates", {
  fit <- QARfit(yield ~ gen, field_trial("stroup.nin"), model = "dg", method = "reml")
  expect_within(coef(fit)[1:2], c(0.4375, 0.6555), 1e-4)
  expect_within(sigma(fit)^2 / prod(1 - coef(fit)[1:2]^2), 48.71, 0.01)
  expect_equal(c(nobs(fit), anova(fit)["gen", "Df"]), c(224, 55))
})

test_that("exact ML and REML equal the dense formulas, with covariates and empty plots", {
  set.seed(1)
  trial <- expand.grid(row = 1:7, col = 1:6)
  trial$g <- sample(gl(3, 14))
  trial$y <- c(QARsim(7, 6, c(0.4, 0.3, 0.1))) + as.integer(trial$g)
  empty <- c(1, 4, 17, 18, 24, 29, 42)
  trial$y[empty] <- NA
  x <- model.matrix(~g, trial)
  dense <- function(alpha, reml) {
    covariance <- dense_lattice_covariance(c(alpha, 0), 7, 6)
    inverse <- solve(covariance[-empty, -empty])
    information <- t(x[-empty, ]) %*% inverse %*% x[-empty, ]
    beta <- solve(information, t(x[-empty, ]) %*% inverse %*% trial$y[-empty])
    u <- (trial$y - x %*% beta)[-empty]
    df <- 35 - 3 * reml
    variance <- sum(u * inverse %*% u) / df
    log_lik <- -(df *
      (log(2 * pi * variance) + 1) -
      log(det(inverse)) +
      reml * log(det(information))) /
      2
    kriged <- (x %*% beta)[empty] + covariance[empty, -empty] %*% inverse %*% u
    list(log_lik = log_lik, beta = beta, vcov = variance * solve(information), kriged = kriged)
  }
  for (model in c("full", "dg", "nn", "nn_equal")) {
    for (method in c("ml", "reml")) {
      fit <- QARfit(y ~ g, trial, model = model, method = method)
      expected <- dense(fit$alpha, method == "reml")
      at <- colnames(x)
      plain <- vcov(fit, type = "unadjusted")[at, at]
      expect_within(list(logLik(fit), coef(fit)[at], plain, predict(fit)[empty]), expected, 1e-7)
    }
  }
  fit <- QARfit(y ~ g, trial)
  for (step in c(-0.002, 0.002)) {
    nudged <- vapply(1:3, function(k) dense(fit$alpha + step * (1:3 == k), FALSE)$log_lik, 0)
    expect_lt(max(nudged), as.numeric(logLik(fit)))
  }
  information <- optimHess(fit$alpha, function(alpha) -dense(alpha, FALSE)$log_lik)
  expect_within(vcov(fit)[1:3, 1:3], solve(information), 1e-5)
})

test_that("REML and its standard errors equal nlme at the same correlations", {
  skip_if_not_installed("nlme")
  set.seed(1)
  trial <- expand.grid(row = 1:8, col = 1:6)
  trial[c("g", "x")] <- list(sample(gl(4, 12)), rnorm(48))
  trial$y <- c(QARsim(8, 6, c(0.5, 0.3, -0.15))) + trial$x
  fit <- QARfit(y ~ g + x, trial, model = "dg", method = "reml")
  correlation <- coef(fit)[[2]]^as.matrix(dist(1:6)) %x% coef(fit)[[1]]^as.matrix(dist(1:8))
  structure <- nlme::corSymm(correlation[lower.tri(correlation)], fixed = TRUE)
  peer <- nlme::gls(y ~ g + x, trial, correlation = structure)
  expect_within(logLik(fit), logLik(peer), 1e-6)
  table <- coef(summary(fit, type = "unadjusted"))
  expect_within(table[-(1:2), 1:3], coef(summary(peer))[, 1:3], 1e-6)
  expect_refusal(anova(fit, update(fit, . ~ . - x)), "REML")
})

test_that("least squares equals lm and nls, and skips cells with a missing neighbour", {
  set.seed(1)
  y <- replace(QARsim(15, 12, c(0.4, 0.3, 0.1)) + 7, 50, NA)
  lags <- lattice_lags(y)
  peer <- lm(y ~ ., lags)
  expect_note(fit <- QARfit(y, method = "ls"), "Skipped 3 cells")
  expect_within(coef(summary(fit))[1:3, ], coef(summary(peer))[-1, ], 1e-8)
  expect_within(
    c(coef(fit)[4], AIC(fit)), c(coef(peer)[1] / (1 - sum(coef(peer)[-1])), AIC(peer)), 1e-8
  )
  fit <- quietly(QARfit(y, method = "ls", model = "dg"))
  curved <- nls(
    y ~ m + a * (a10 - m) + b * (a01 - m) - a * b * (a11 - m), lags, list(a = 0.3, b = 0.3, m = 7),
    nls.control(tol = 1e-7)
  )
  expect_within(coef(summary(fit))[, 1:2], coef(summary(curved))[, 1:2], 1e-6)
})

test_that("the zero-border estimator is equation 2.13 of Awang and Rahayu, at any order", {
  set.seed(1)
  y <- QARsim(12, 9, c(0.3, 0.2, 0.1, 0.1, -0.1), border = "zero")
  back <- function(n, lag) 1 * (outer(1:n, 1:n, "-") == lag)
  z <- mapply(
    function(r, s) c(back(12, r) %*% y %*% t(back(9, s))), c(1, 0, 1, 2, 2, 3, 3),
    c(0, 1, 1, 0, 1, 0, 1)
  )
  fit <- QARfit(y, p = 3, border = "zero", mu = 0)
  expect_named(coef(fit), c("a10", "a01", "a11", "a20", "a21", "a30", "a31"))
  expect_within(
    c(coef(fit), logLik(fit)), c(coef(lm(c(y) ~ z - 1)), logLik(lm(c(y) ~ z - 1))), 1e-10
  )
  profile <- function(mu) logLik(QARfit(y, border = "zero", mu = mu))
  expect_within(
    coef(QARfit(y, border = "zero"))[4],
    optimize(profile, c(-2, 2), maximum = TRUE, tol = 1e-9)$maximum, 1e-6
  )
})

test_that("Yule-Walker solves the equations of the mean products", {
  set.seed(1)
  y <- QARsim(15, 12, c(0.4, 0.3, 0.1))
  u <- y - mean(y)
  g <- c(
    mean(u^2), mean(u[-1, ] * u[-15, ]), mean(u[, -1] * u[, -12]), mean(u[-1, -1] * u[-15, -12]),
    mean(u[-1, -12] * u[-15, -1])
  )
  expect_within(
    coef(QARfit(y, method = "yw")),
    c(solve(matrix(g[c(1, 5, 3, 5, 1, 2, 3, 2, 1)], 3), g[2:4]), mean(y)), 1e-10
  )
})

test_that("unsupported mixes say what is supported", {
  y <- QARsim(20, 20, c(0.3, 0.2))
  expect_refusal(
    QARfit(y, method = "md", border = "stationary"), "supports `border` \"condition\", \"zero\""
  )
  expect_refusal(QARfit(y, p = 2, method = "reml"), "supports only")
  expect_refusal(QARfit(y, p = 2, model = "dg"), "first order")
  expect_refusal(QARfit(y, k = 2), "md.*and.*rank")
  expect_refusal(QARfit(y, method = "rank", G = "normal"), "only by")
  expect_refusal(logLik(QARfit(y, method = "md")), "no likelihood")
  expect_refusal(QARfit(matrix(1, 5, 5)), "constant")
  expect_refusal(QARfit(y[1, , drop = FALSE]), "at least 2 x 2")
})

test_that("a fit that runs to the edge of the stationary region says so", {
  expect_caution(
    fit <- QARfit(outer(1:10, 1:10, function(i, j) sin(i) + j^2), model = "dg"), "did not converge"
  )
  expect_match(printed(summary(fit)), "did not converge")
})

test_that("terms are tested by REML, and comparisons that mean nothing are refused", {
  skip_if_not_installed("lmtest")
  set.seed(1)
  trial <- data.frame(expand.grid(row = 1:12, col = 1:10), g = sample(gl(30, 4)))
  trial$y <- c(QARsim(12, 10, c(0.4, 0.6, -0.24)))
  fit <- QARfit(y ~ g, trial, model = "dg")
  reml <- update(fit, method = "reml")
  expect_equal(anova(fit)$Den.Df, anova(reml)$Den.Df)
  expect_equal(vcov(fit)[-(1:2), -(1:2)], vcov(reml)[-(1:2), -(1:2)])
  expect_caution(anova(update(fit, method = "ls")), "reject too often")
  expect_refusal(lmtest::lrtest(reml, update(reml, . ~ 1)), "REML")
  plain <- lm(y ~ g, trial)
  expect_equal(anova(fit, plain)$Chisq[2], 2 * c(logLik(fit) - logLik(plain)))
  expect_equal(drop1(fit)$AIC, c(AIC(fit), AIC(update(fit, . ~ 1))))
  expect_true(all(is.finite(vcov(update(fit, method = "yw")))))
})
