test_that("missing rows and subsets leave W too, which is standardised again if it was", {
  case <- example_regression()
  data <- transform(case$data, x = replace(x, c(2, 11), NA))
  binary <- as.matrix(weights_grid(10, 10, standardize = FALSE))
  kept <- binary[-c(2, 11), -c(2, 11)]
  expect_note(
    expect_caution(
      fit <- SLMfit(y ~ x, data, case$W, na.action = na.exclude), "no neighbours.*\"1\""
    ),
    "2, 11"
  )
  expect_equal(
    coef(fit), coef(quietly(SLMfit(y ~ x, data[-c(2, 11), ], kept / pmax(1, rowSums(kept)))))
  )
  expect_equal(unname(which(is.na(residuals(fit)))), c(2, 11))
  expect_equal(
    coef(quietly(SEMfit(y ~ x, case$data, binary, subset = -c(2, 11)))),
    coef(quietly(SEMfit(y ~ x, data[-c(2, 11), ], kept)))
  )
  expect_refusal(SLMfit(y ~ x, data, case$W, na.action = na.fail), "missing values")
  expect_equal(
    quietly(dependence_tests(lm(y ~ x, data), binary)),
    quietly(dependence_tests(lm(y ~ x, data[-c(2, 11), ]), kept))
  )
})

test_that("id matches rows to W by name, and a wrong size is explained", {
  case <- example_regression()
  data <- transform(case$data, code = 1e5 * (1:100))
  W <- case$W
  dimnames(W) <- rep(list(paste0(1:100, "00000")), 2)
  shuffled <- data[sample(100), ]
  fit <- SLMfit(y ~ ., shuffled, W, id = "code")
  expect_equal(coef(fit), coef(SLMfit(y ~ x + w + g, data, W)))
  expect_equal(predict(fit, data)[rownames(shuffled)], predict(fit))
  expect_refusal(
    SLMfit(y ~ x, transform(data, code = replace(code, 1, 7)), W, id = "code"), "\"7\".*\"100000\""
  )
  expect_refusal(
    SLMfit(y ~ x, rbind(data, data, data), W), "300 rows.*100 sites.*3 periods.*GSTARfit"
  )
})

test_that("the formula takes what lm takes", {
  case <- example_regression()
  data <- transform(case$data, flag = x > 0, word = letters[g], count = as.integer(10 * w))
  formula <- y ~ poly(w, 2) + word * flag + count + offset(2 * x)
  fit <- SLMfit(formula, data, case$W)
  peer <- lm(update(formula, y - coef(fit)[["rho"]] * as.vector(case$W %*% y) ~ .), data)
  expect_equal(coef(fit)[-1], coef(peer))
  expect_equal(predict(fit, data), predict(fit))
  expect_caution(aliased <- SEMfit(y ~ x + I(2 * x) + w, data, case$W), "I\\(2 \\* x\\)")
  expect_equal(coef(aliased)[-4], coef(SEMfit(y ~ x + w, data, case$W)))
  expect_named(coef(SLMfit(y ~ 0, data, case$W)), "rho")
  expect_named(coef(SLMfit(y ~ x + g, data, case$W, durbin = ~g))[6:7], c("lag.g2", "lag.g3"))
  expect_refusal(SLMfit(y ~ x, data, case$W, durbin = ~w), "not in the formula")
  expect_refusal(SLMfit(y ~ log(count), data, case$W), "infinite at row")
})

test_that("sf data and tibbles work as data frames do", {
  skip_if_not_installed("sf")
  skip_if_not_installed("tibble")
  case <- example_regression()
  mapped <- sf::st_as_sf(cbind(case$data, expand.grid(i = 1:10, j = 1:10)), coords = c("i", "j"))
  fit <- SLMfit(y ~ ., mapped, case$W)
  expect_equal(coef(fit), coef(SLMfit(y ~ ., tibble::as_tibble(case$data), case$W)))
  expect_equal(panels_drawn(plot(fit)), 3)
})

test_that("the subset of an lm is applied to W", {
  case <- example_regression()
  data <- case$data
  tests <- function(model, W = case$W) quietly(dependence_tests(model, W))
  expect_equal(tests(lm(y ~ x, data, subset = c(2:100, 1))), tests(lm(y ~ x, data)))
  expect_equal(
    tests(lm(y ~ x, data, subset = 1:50)), tests(lm(y ~ x, data[1:50, ]), weights_grid(10, 5))
  )
})
