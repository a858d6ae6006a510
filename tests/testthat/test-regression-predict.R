test_that("best predictions give the checked values on Columbus", {
  case <- columbus()
  held_out <- c(5, 15, 25, 35, 45)
  case$data$CRIME[held_out] <- NA
  fit <- quietly(SLMfit(CRIME ~ INC + HOVAL, case$data, case$queen))
  best <- predict(fit, case$data, case$queen, type = "best", se.fit = TRUE)
  expect_within(best$fit[held_out], c(41.867605, 50.832632, 55.472638, 39.272303, 35.142615), 1e-6)
  expect_within(best$se.fit[5], 9.763744, 1e-6)
  expect_identical(unname(best$fit[-held_out]), case$data$CRIME[-held_out])
  expect_within(best$se.fit[-held_out], 0, 0)
  expect_identical(predict(fit, case$data, case$queen, type = "best"), best$fit)
  expect_refusal(predict(fit, type = "best"), "needs `newdata`")
  expect_refusal(predict(fit, case$data[c("INC", "HOVAL")], case$queen, "best"), "response, CRIME")
  expect_refusal(predict(fit, case$data, case$queen > 0, "best"), "outside the range")
})

# From the covariance, where the package works with the precision.
expect_conditional <- function(fit, data, unknown, ..., rows = sample(nrow(data))) {
  model <- dense_model(fit, data, ...)
  at <- model$moments(model$p)
  gain <- at$covariance[unknown, -unknown] %*% solve(at$covariance[-unknown, -unknown])
  left <- at$covariance[unknown, unknown] - gain %*% at$covariance[-unknown, unknown]
  data$y[unknown] <- NA
  best <- predict(fit, data[rows, ], type = "best", se.fit = TRUE)
  names <- as.character(unknown)
  expect_within(best$fit[names], at$mean[unknown] + gain %*% (data$y - at$mean)[-unknown], 1e-9)
  expect_within(best$se.fit[names], sqrt(diag(left)), 1e-9)
}

test_that("best predictions are the conditional normal means, for every form", {
  set.seed(1)
  W <- scattered_weights(40)
  M <- scattered_weights(40)
  data <- transform(draw_panel(W, 1, lambda = 0.4), size = stats::runif(40, 1, 4))
  lag <- SLMfit(y ~ x + w, data, W, durbin = TRUE, id = "site")
  expect_conditional(lag, data, 1:15, W)
  expect_conditional(SEMfit(y ~ x, data, W, id = "site", weights = size), data, 1:15, W)
  expect_conditional(update(lag, error = M, weights = size), data, 10:39, W, M)
  expect_conditional(SLXfit(y ~ x, data, W, id = "site"), data, 1:2, W)
})

test_that("a panel is predicted with its effects, in fitted periods and in new ones", {
  set.seed(2)
  W <- scattered_weights(12)
  data <- draw_panel(W, 4)
  fit <- SLMfit(y ~ x + w, data, W, id = "site", time = "year", effects = "both", lee_yu = FALSE)
  expect_conditional(fit, data, c(3, 4, 30), W)
  later <- transform(data[12:1, ], year = 2030)
  expect_refusal(predict(fit, later), "no time effect for \"2030\"")
  fit <- update(fit, effects = "site")
  expect_equal(predict(fit, later), predict(fit)[12:1])
  expect_refusal(predict(fit, later[-1, ]), "\"s012\" in 2030")
  expect_refusal(predict(fit, later[c("x", "w")]), "\"site\", \"year\"")
  error <- SEMfit(y ~ x + w, data, W, id = "site", time = "year")
  expect_equal(predict(error, data[c(5, 20), ]), predict(error)[c(5, 20)])
})

test_that("the standard error of a mean is that of the delta method", {
  case <- example_regression(6)
  fit <- SLMfit(y ~ x, case$data, case$W, error = TRUE)
  mean_at <- function(p) solve(diag(36) - p[1] * as.matrix(case$W), p[3] + p[4] * case$data$x)
  slopes <- do.call(cbind, central_slopes(mean_at, coef(fit)))
  expected <- sqrt(diag(slopes %*% vcov(fit) %*% t(slopes)))
  expect_relative(predict(fit, se.fit = TRUE)$se.fit, expected, 1e-7)
})

test_that("case weights and maps that cannot follow the rows are not paired in silence", {
  set.seed(3)
  W <- scattered_weights(30)
  data <- transform(draw_panel(W, 1), size = stats::runif(30, 1, 9))
  data$y[1:2] <- NA
  fit <- quietly(SLMfit(y ~ x, data, W, id = "site", weights = data$size))
  by_column <- quietly(update(fit, weights = size))
  expect_equal(predict(fit, data, W, "best"), predict(by_column, data[30:1, ], W, "best")[30:1])
  expect_refusal(predict(fit, data[30:1, ], W, "best"), "`weights = <column>`")
  expect_caution(predict(fit, data, unname(as.matrix(W))), "by position")
})

test_that("a panel's errors with spatial errors are those of least squares on whitened dummies", {
  set.seed(1)
  W <- scattered_weights(15)
  data <- transform(draw_panel(W, 4, 0, 0.5), size = runif(15, 1, 4), x = x + 30)
  whiten <- function(lambda) sqrt(data$size) * diag(4) %x% (diag(15) - lambda * as.matrix(W))
  dummies <- list(site = ~ x + site, time = ~ x + factor(year), both = ~ x + site + factor(year))
  for (effects in names(dummies)) {
    fit <- SEMfit(y ~ x, data, W, id = "site", time = "year", effects = effects, weights = size)
    x <- model.matrix(dummies[[effects]], data)
    covariance <- sigma(fit)^2 * solve(crossprod(whiten(coef(fit)[[1]]) %*% x))
    expect_within(predict(fit, se.fit = TRUE)$se.fit, sqrt(rowSums(x %*% covariance * x)), 1e-8)
  }
})

test_that("new rows that break the aliasing of the fitted ones get a warning", {
  set.seed(1)
  W <- weights_grid(6, 6)
  data <- transform(draw_panel(W, 3), twice = 2 * x, fixed = sin(site))
  fit <- quietly(SLMfit(y ~ x + twice + fixed, data, W, id = "site", time = "year"))
  expect_silent(predict(fit, transform(data, x = x + 1, twice = twice + 2)))
  expect_caution(predict(fit, within(data, twice[4] <- 0)), "mean of row 4[.]")
  expect_caution(predict(fit, within(data, fixed[9] <- 0)), "mean of row 9[.]")
})
