test_that("a three-step series gives the coefficient worked out by hand", {
  fit <- GSTARfit(c(1, 2, 2, 4), NULL, lambda = 0, center = FALSE)
  expect_equal(unname(coef(fit)), 14 / 9)
  expect_equal(sigma(fit)^2, (24 - 14^2 / 9) / 2)
})

test_that("each site equals lm, and AIC that of the stacked lm", {
  panel <- example_panel()
  for (lags in list(1, 1:3, c(1, 12))) {
    fit <- GSTARfit(panel$z, panel$W, lags = lags)
    regressions <- site_regressions(panel$z, list(panel$W), lags)
    expected <- do.call(rbind, lapply(site_lms(regressions), function(m) coef(summary(m))))
    expect_within(coef(summary(fit)), expected, 1e-9)
    expect_within(confint(fit), do.call(rbind, lapply(site_lms(regressions), confint)), 1e-9)
    x <- as.matrix(Matrix::bdiag(lapply(regressions, function(data) as.matrix(data[-1]))))
    stacked <- lm(unlist(lapply(regressions, `[[`, "y")) ~ x - 1)
    expect_equal(
      c(AIC(fit), BIC(fit), sigma(fit), nobs(fit)),
      c(AIC(stacked), BIC(stacked), sigma(stacked), nobs(stacked))
    )
  }
})

test_that("the paper's fields, the order of coef and the fitted values are as documented", {
  panel <- example_panel()
  fit <- GSTARfit(panel$z, panel$W, 2, lambda = c(1, 0))
  expect_equal(names(coef(fit))[1:4], c("phi1_0[A]", "phi1_1[A]", "phi2_0[A]", "phi1_0[B]"))
  expect_equal(fit$Phi0[[2]][["B"]], coef(fit)[["phi2_0[B]"]])
  expect_equal(fit$Phi1[[1]][["D"]], coef(fit)[["phi1_1[D]"]])
  expect_equal(fit$Phi1[[2]], c(A = 0, B = 0, C = 0, D = 0))
  expect_equal(fitted(fit) + residuals(fit), rbind(NA, NA, panel$z[-(1:2), ]))
})

test_that("higher spatial orders are the neighbours exactly that many steps away", {
  set.seed(1)
  z <- matrix(rnorm(600), 60)
  apart <- abs(outer(1:10, 1:10, "-"))
  rings <- lapply(1:3, function(order) (apart == order) / rowSums(apart == order))
  expected <- lapply(site_lms(site_regressions(z, rings)), coef)
  expect_within(coef(GSTARfit(z, rings[[1]], lambda = 3)), expected, 1e-9)
  expect_within(coef(GSTARfit(z, rings, lambda = 3)), expected, 1e-9)
  expect_refusal(GSTARfit(z, rings, lambda = 4), "list `W` has 3")
})

test_that("the pooled fit is the stacked lm, with regressors still per site", {
  panel <- example_panel()
  stacked <- do.call(rbind, site_regressions(panel$z, list(panel$W)))
  fit <- GSTARfit(panel$z, panel$W, pooled = TRUE)
  expect_within(coef(fit), coef(lm(y ~ . - 1, stacked)), 1e-9)
  expect_equal(AIC(fit), AIC(lm(y ~ . - 1, stacked)))
  x <- rnorm(80)
  stacked$own <- diag(4) %x% (x - mean(x))[-1]
  expect_within(
    coef(GSTARfit(panel$z, panel$W, pooled = TRUE, xreg = x)), coef(lm(y ~ . - 1, stacked)), 1e-9
  )
})

test_that("differencing applies to the series and to both forms of xreg", {
  panel <- example_panel()
  xreg <- list(
    common = rnorm(80),
    own = matrix(rnorm(320), 80, dimnames = list(NULL, LETTERS[4:1]))
  )
  prepare <- function(x) scale(diff(diff(x), 4), scale = FALSE)
  regressions <- site_regressions(prepare(panel$z), list(panel$W))
  for (site in 1:4) {
    regressions[[site]]$common <- prepare(xreg$common)[-1]
    regressions[[site]]$own <- prepare(xreg$own)[-1, LETTERS[site]]
  }
  fit <- GSTARfit(panel$z, panel$W, d = 1, D = 1, period = 4, xreg = xreg)
  expect_within(coef(fit), lapply(site_lms(regressions), coef), 1e-9)
  expect_equal((fitted(fit) + residuals(fit))[-(1:6), ], panel$z[-(1:6), ])
})

test_that("a missing neighbour's weight is shared among the others", {
  panel <- example_panel()
  z <- panel$z
  z[cbind(c(5, 9, 9, 9, 30), c(1, 2, 3, 4, 2))] <- NA
  centred <- scale(z, scale = FALSE)
  lagged <- replace(centred, is.na(z), 0) %*% t(panel$W) / (!is.na(z)) %*% t(panel$W)
  models <- lapply(1:4, function(i) lm(centred[-1, i] ~ centred[-80, i] + lagged[-80, i] - 1))
  fit <- GSTARfit(z, panel$W)
  expect_within(
    coef(summary(fit)), do.call(rbind, lapply(models, function(m) coef(summary(m)))), 1e-9
  )
  expect_equal(nobs(fit), sum(vapply(models, nobs, 0)))
})

test_that("SUR equals systemfit", {
  skip_if_not_installed("systemfit")
  panel <- example_panel()
  data <- do.call(cbind, setNames(site_regressions(panel$z, list(panel$W)), LETTERS[1:4]))
  equations <- lapply(LETTERS[1:4], function(s) {
    reformulate(c(paste0(s, ".x.", 1:2), "-1"), paste0(s, ".y"))
  })
  expected <- systemfit::systemfit(equations, "SUR", data = data)
  fit <- GSTARfit(panel$z, panel$W, method = "sur")
  expect_within(coef(fit), coef(expected), 1e-7)
  expect_within(vcov(fit), vcov(expected), 1e-9)
  expect_within(logLik(fit), logLik(expected), 1e-7)
  expect_equal(attr(logLik(fit), "df"), attr(logLik(expected), "df"))
})

test_that("SUR with gaps is dense GLS on the observed rows, pooled or not", {
  panel <- example_panel(40, 3)
  z <- replace(panel$z, c(7, 55, 56, 100), NA)
  for (pooled in c(FALSE, TRUE)) {
    first <- GSTARfit(z, NULL, lambda = 0, pooled = pooled)
    e <- residuals(first)[-1, ]
    present <- !is.na(e)
    gain <- sqrt(colSums(present) / (colSums(present) - if (pooled) 1 / 3 else 1))
    sigma <- crossprod(replace(e, !present, 0)) / crossprod(present) * outer(gain, gain)
    centred <- scale(z, scale = FALSE)
    x <- c(centred[-40, ]) * if (pooled) matrix(1, 117) else diag(3) %x% rep(1, 39)
    x <- x[c(present), , drop = FALSE]
    weight <- solve((sigma %x% diag(39))[c(present), c(present)])
    fit <- GSTARfit(z, NULL, lambda = 0, pooled = pooled, method = "sur")
    expect_within(vcov(fit), solve(t(x) %*% weight %*% x), 1e-10)
    expect_within(coef(fit), vcov(fit) %*% t(x) %*% weight %*% centred[-1, ][present], 1e-10)
  }
})

test_that("islands, constant and empty sites get NA and a warning, and the rest is fitted", {
  panel <- example_panel()
  W <- panel$W
  W["C", ] <- 0
  expect_caution(fit <- GSTARfit(panel$z, W), "no neighbours.*\"C\"")
  expect_equal(names(which(is.na(coef(fit)))), "phi1_1[C]")
  expect_true(all(is.finite(predict(fit, 2)$se)))
  for (method in c("ols", "sur")) {
    z <- panel$z
    z[, "B"] <- 0.1
    expect_caution(fit <- GSTARfit(z, panel$W, method = method), "phi1_0\\[B\\]")
    expect_equal(sum(is.na(coef(fit))), 1)
    expect_equal(predict(fit)$pred[, "B"], 0.1)
    z[, "B"] <- 0.1 * (1:80)
    expect_caution(GSTARfit(z, panel$W, d = 1, method = method), "phi1_0\\[B\\]")
    z[, "B"] <- NA
    expect_caution(fit <- GSTARfit(z, panel$W, method = method), "too few complete times.*\"B\"")
    expect_equal(is.na(predict(fit)$pred[1, ]), c(A = FALSE, B = TRUE, C = FALSE, D = FALSE))
  }
})

test_that("too few times are refused with the number needed", {
  panel <- example_panel(6, 6)
  expect_refusal(GSTARfit(panel$z, panel$W, 2), "at least 7")
  expect_refusal(GSTARfit(panel$z, panel$W, method = "sur"), "at least 8.*more times than sites")
  expect_refusal(GSTARfit(panel$z, panel$W, D = 1), "needs `period`")
})

test_that("the radius is the companion matrix's, and the summary reports an explosive fit", {
  panel <- example_panel()
  fit <- GSTARfit(panel$z, panel$W, 2)
  blocks <- Map(function(own, spatial) diag(own) + spatial * panel$W, fit$Phi0, fit$Phi1)
  companion <- rbind(do.call(cbind, blocks), cbind(diag(4), 0 * diag(4)))
  expect_equal(
    stationarity(fit), list(radius = max(Mod(eigen(companion)$values)), stationary = TRUE)
  )
  expect_match(
    printed(summary(GSTARfit(panel$z + 1.2^(1:80), panel$W, center = FALSE))), "not stationary"
  )

  W <- weights_grid(30, 28)
  large <- GSTARfit(GSTARsim(50, 0.4, 0.3, W), W)
  dense <- diag(large$Phi0[[1]]) + large$Phi1[[1]] * as.matrix(W)
  expect_equal(stationarity(large)$radius, max(Mod(eigen(dense, only.values = TRUE)$values)))
  expect_lt(length(capture.output(summary(large))), 30)
})
