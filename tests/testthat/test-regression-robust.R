housing <- HOVAL ~ INC + CRIME

test_that("the heteroskedastic moment estimators give the checked values on Columbus", {
  case <- columbus()
  both <- SLMfit(housing, case$data, case$rook, "gs2sls", heteroskedastic = TRUE)
  expect_within(coef(both), c(-0.0007491, 0.4543863, 47.961146, 0.7048183, -0.5549815), 1e-6)
  expect_relative(std_errors(both), c(0.4077066, 0.2984466, 18.492757, 0.3581075, 0.1633723), 1e-6)
  expect_identical(vcov(both, type = "robust"), vcov(both))
  error <- SEMfit(housing, case$data, case$rook, "gmm", heteroskedastic = TRUE)
  expect_relative(coef(error), c(0.4122908, 48.012000, 0.7118589, -0.5596764), 1e-6)
  lag <- SLMfit(housing, case$data, case$rook, "2sls")
  expect_equal(vcov(update(lag, heteroskedastic = TRUE)), vcov(lag, type = "robust"))
})

test_that("groups of equal size, whose two conditions are one, can be fitted", {
  set.seed(1)
  W <- Matrix::bdiag(rep(list(unname(weights_uniform(5))), 80))
  data <- draw_panel(W, 1, 0, 0.4)
  fit <- SEMfit(y ~ x + w, data, W, "gmm", heteroskedastic = TRUE)
  expect_within(coef(fit)[1], 0.4, 3 * std_errors(fit)[1])
  expect_lt(std_errors(fit)[1], 0.1)
})

test_that("HAC gives the checked values, however the coordinates come", {
  case <- columbus()
  fit <- SLMfit(housing, case$data, case$rook, "2sls")
  expected <- c(0.3546055, 19.0851357, 0.5176954, 0.1824486)
  expect_relative(std_errors(fit, type = "hac", k = 15), expected, 1e-6)
  coords <- sf::st_coordinates(sf::st_centroid(sf::st_geometry(case$data)))
  expect_relative(coef(summary(fit, coords = coords, type = "hac", k = 15))[, 2], expected, 1e-6)
  expect_true(isSymmetric(vcov(fit, type = "hac", k = 15)))
  expect_within(vcov(fit, type = "hac", k = 1), vcov(fit, type = "robust"), 1e-3)
  part <- update(fit, subset = -(1:2))
  expect_equal(vcov(part, type = "hac", coords = coords), vcov(part, type = "hac"))
  expect_refusal(vcov(fit, type = "hac", coords = coords[-1, ]), "`coords` has 48 sites")
  expect_refusal(vcov(update(fit, method = "ml"), type = "hac"), "2sls")
  expect_refusal(vcov(fit, k = 3), "hac")
})

test_that("named coordinates are matched to the fit's sites by name", {
  set.seed(2)
  coords <- data.frame(site = sprintf("s%02d", 1:40), x = stats::runif(40), y = stats::runif(40))
  W <- weights_knn(coords, 3)
  fit <- SLXfit(y ~ x, draw_panel(W, 1)[sample(40), ], W, id = "site")
  hac <- function(coords) vcov(fit, type = "hac", coords = coords, k = 6)
  expect_equal(hac(coords[sample(40), ]), hac(coords))
  expect_refusal(hac(transform(coords, site = replace(site, 1, "elsewhere"))), "do not match")
})

test_that("the robust errors of an error model's terms are the checked ones", {
  case <- columbus()
  fit <- SEMfit(CRIME ~ INC + HOVAL, case$data, case$queen)
  expect_relative(std_errors(fit, type = "robust")[-1], c(4.6935925, 0.4445011, 0.1651660), 1e-6)
})

test_that("an endogenous regressor gives the checked values, and keeps its instruments", {
  case <- columbus()
  fit <- SLMfit(HOVAL ~ INC + CRIME | INC + DISCBD, case$data, case$rook, "2sls")
  expect_relative(coef(fit), c(-0.3823502, 100.793591, -0.5021550, -1.1488171), 1e-6)
  expect_match(printed(summary(fit)), "Endogenous: CRIME; instrumented by DISCBD")
  expect_equal(coef(update(fit, HOVAL ~ INC + CRIME | INC + DISCBD)), coef(fit))
  wider <- update(fit, . ~ . + OPEN | . + OPEN)
  expect_equal(deparse1(formula(wider)), "HOVAL ~ INC + CRIME + OPEN | INC + DISCBD + OPEN")
  dotted <- SLMfit(HOVAL ~ INC + CRIME | . - CRIME + DISCBD, case$data, case$rook, "2sls")
  expect_equal(coef(dotted), coef(fit))
  expect_length(predict(fit, case$data[c("INC", "CRIME")]), 49)
  expect_refusal(update(fit, . ~ . | DISCBD), "2 endogenous regressors \\(INC, CRIME\\)")
  expect_refusal(update(fit, . ~ . | INC + I(2 * INC)), "add nothing")
  expect_s3_class(logLik(update(fit, housing, method = "ml")), "logLik")
  case$data$DISCBD[3] <- NA
  expect_note(update(fit), "Dropped 1 row")
})

test_that("instruments combine with Durbin terms and case weights as in the dense formula", {
  set.seed(3)
  W <- as.matrix(scattered_weights(50))
  data <- transform(draw_panel(W, 1), z = w + stats::rnorm(50) / 5, size = stats::runif(50, 1, 5))
  fit <- SLMfit(y ~ x + w | x + z, data, W, "2sls", durbin = TRUE, weights = size)
  exogenous <- cbind(1, data$x, data$z, W %*% data$x)
  instruments <- sqrt(data$size) * cbind(exogenous, W %*% exogenous, W %*% W %*% exogenous)
  regressors <- sqrt(data$size) * cbind(W %*% data$y, model.matrix(fit))
  expected <- qr.coef(qr(qr.fitted(qr(instruments), regressors)), sqrt(data$size) * data$y)
  expect_within(coef(fit), expected, 1e-8)
})

test_that("the tests after a fit give the checked values, and those of spatialreg", {
  skip_if_not_installed("spatialreg")
  case <- columbus()
  crime <- CRIME ~ INC + HOVAL
  lag <- SLMfit(crime, case$data, case$queen)
  found <- dependence_tests(lag)
  expect_equal(found$test, c("LMerr", "BP"))
  expect_within(found$statistic, c(0.2470314, 11.519993), 1e-6)
  expect_equal(dependence_tests(lag, case$queen), found)
  expect_within(generics::glance(lag)$pseudo.r.squared, 0.5806466, 1e-7)
  peer <- spatialreg::errorsarlm(crime, case$data, spdep::nb2listw(spdep::poly2nb(case$data)))
  found <- dependence_tests(SEMfit(crime, case$data, case$queen))
  expect_relative(found$statistic[2], spatialreg::bptest.Sarlm(peer)$statistic, 1e-6)
  found <- dependence_tests(SLXfit(crime, case$data, case$queen, durbin = FALSE))
  expect_equal(found[1:6, ], dependence_tests(lm(crime, case$data), case$queen), ignore_attr = TRUE)
})

test_that("the LM test of what a fit lacks is the dense score test", {
  set.seed(4)
  W <- scattered_weights(16)
  M <- scattered_weights(16)
  score_test <- function(fit, data, ...) {
    model <- dense_model(fit, data, ...)
    free <- replace(model$free, 1:2, TRUE)
    scores <- unlist(central_slopes(function(p) dense_log_lik(model$moments, p, model$y), model$p))
    sum(scores[free] * solve(dense_information(model$moments, model$p)[free, free], scores[free]))
  }
  data <- draw_panel(W, 4, 0.3, 0.3, stats::rnorm(16, sd = 2))
  for (effects in c("site", "both", "random")) {
    lag <- SLMfit(y ~ x + w, data, W, id = "site", time = "year", effects = effects)
    error <- SEMfit(y ~ x + w, data, W, id = "site", time = "year", effects = effects)
    expect_relative(dependence_tests(lag)$statistic[1], score_test(lag, data, W), 1e-5)
    expect_relative(dependence_tests(lag, M)$statistic[1], score_test(lag, data, W, M), 1e-5)
    expect_relative(dependence_tests(error, M)$statistic[1], score_test(error, data, M, W), 1e-5)
  }
})

test_that("dense and sparse storage of the weights give the same fits", {
  set.seed(5)
  W <- unname(weights_distance(matrix(stats::runif(80), 40), power = 2))
  data <- draw_panel(W, 1, 0.3, 0.3)
  # Six unlinked copies are sparse, and have six times the information.
  copies <- list(data[rep(1:40, 6), ], Matrix::bdiag(rep(list(W), 6)))
  for (options in list(list(error = TRUE), list(method = "gs2sls", heteroskedastic = TRUE))) {
    dense <- quietly(do.call(SLMfit, c(list(y ~ x + w, data, W), options)))
    sparse <- quietly(do.call(SLMfit, c(y ~ x + w, copies, options)))
    expect_within(coef(sparse), coef(dense), 1e-5)
    expect_relative(std_errors(sparse) * sqrt(6), std_errors(dense), 1e-4)
  }
})
