# From 32 sites, weights with many links are stored and multiplied as a dense matrix.

test_that("dense weights give each site's lm, with signs and with a site that has no neighbours", {
  set.seed(1)
  W <- unname(weights_distance(matrix(stats::runif(80), 40)))
  W[3, ] <- 0
  W[5, 1:20] <- -W[5, 1:20]
  z <- GSTARsim(60, 0.4, 0.3, W) + 1e4
  fit <- quietly(GSTARfit(z, as.matrix(W), p = 2))
  expected <- unlist(lapply(site_lms(site_regressions(z, list(W), 1:2)), coef))
  expect_equal(unname(coef(fit)), unname(expected), tolerance = 1e-9)
})

# Copies of the panel that are not linked to one another make the same weights sparse.
test_that("dense and sparse storage agree, with gaps, differences and moving averages", {
  set.seed(2)
  W <- unname(weights_distance(matrix(stats::runif(70), 35)))
  W[3, ] <- 0
  W[5, 1:20] <- -W[5, 1:20]
  z <- unname(apply(GSTARsim(30, 0.3, 0.3, W), 2, cumsum))
  z[cbind(c(4, 9, 29, 30, 30), c(1, 2, 7, 7, 8))] <- NA
  z[12, -6] <- NA
  copies <- Matrix::bdiag(rep(list(W), 6))
  for (options in list(list(d = 1), list(p = 2), list(d = 1, q = 1, center = FALSE))) {
    dense <- quietly(do.call(GSTARfit, c(list(z, W), options)))
    sparse <- quietly(do.call(GSTARfit, c(list(z[, rep(1:35, 6)], copies), options)))
    expect_equal(head(coef(sparse), length(coef(dense))), coef(dense), tolerance = 1e-6)
    ahead <- quietly(lapply(list(dense, sparse), predict, 4))
    expect_within(ahead[[2]]$pred[, 1:35], ahead[[1]]$pred, 1e-5)
    expect_relative(ahead[[2]]$se[, 1:35], ahead[[1]]$se, 1e-5)
  }
  expect_within(stacf(z[, rep(1:35, 6)], copies, 3, 1), stacf(z, W, 3, 1), 1e-12)
})

test_that("forecast errors follow the dense recursion after sites have long been silent", {
  set.seed(3)
  W <- unname(as.matrix(weights_distance(matrix(stats::runif(80), 40))))
  z <- GSTARsim(300, 0.6, 0.3, W, equicorrelation(40, 0.4))
  fit <- GSTARfit(z, W)
  z[280:300, 1:3] <- NA
  z[300, 4:20] <- NA
  step <- diag(fit$Phi0[[1]]) + fit$Phi1[[1]] * W
  sigma <- crossprod(residuals(fit)[-1, ]) / 297
  covariance <- 0 * sigma
  for (row in 280:301) {
    is_unknown <- row > 300 | is.na(z[min(row, 300), ])
    covariance <- (step %*% covariance %*% t(step) + sigma) * outer(is_unknown, is_unknown)
  }
  expect_relative(predict(fit, newdata = z)$se, sqrt(diag(covariance)), 1e-10)
})

test_that("`n` is another name for `n.ahead`", {
  fit <- do.call(GSTARfit, example_panel())
  expect_identical(predict(fit, n = 5), predict(fit, n.ahead = 5))
  expect_refusal(predict(fit, 2, n = 5), "`n.ahead`")
})
