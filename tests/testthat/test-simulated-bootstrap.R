test_that("bootstrap standard errors match the real spread, in each family", {
  skip_on_cran()
  set.seed(1)
  W <- random_weights(3)
  case <- example_regression(15)
  x <- cbind(1, case$data$x)
  families <- list(
    function() GSTARfit(GSTARsim(300, 0.4, 0.3, W, equicorrelation(3, 0.6)), W),
    function() QARfit(QARsim(20, 20, c(0.3, 0.2, 0.2), border = "zero"), border = "zero", mu = 0),
    function() QARfit(QARsim(25, 25, c(0.3, 0.2, -0.1))),
    function() SLMfit(y ~ x, list(x = x[, 2], y = SLMsim(case$W, x, c(1, 1), 0.5)), case$W)
  )
  for (draw in families) {
    fits <- replicate(1000, draw(), simplify = FALSE)
    for (type in c(
      "residual", "parametric", "wild", if (!inherits(fits[[1]], "slm_fit")) "block"
    )) {
      errors <- sapply(fits[1:30], function(fit) bootstrap_fit(fit, 100, type)$se)
      expect_spread(errors, sapply(fits, coef))
    }
  }
})

test_that("the block bootstrap's error of a strongly correlated field's mean is near the truth", {
  skip_on_cran()
  set.seed(1)
  for (method in c("ml", "lad")) {
    fits <- replicate(
      500, quietly(QARfit(QARsim(20, 20, c(0.5, 0.3, 0.1)), method = method)), simplify = FALSE
    )
    errors <- sapply(fits[1:60], function(fit) quietly(bootstrap_fit(fit, 50, "block"))$se[[4]])
    expect_spread(rbind(errors), sapply(fits, coef)[4, , drop = FALSE])
  }
})

test_that("a mixed model's standard errors, and each bootstrap's, are near the real spread", {
  skip_on_cran()
  fits <- lapply(1:200, function(seed) {
    trial <- example_field_trial(20, 12, 80, nugget = 0, seed = seed)
    quietly(reml(yield ~ x + (1 | gen) + (1 | block), trial))
  })
  estimates <- sapply(fits, coef)
  expect_spread(sapply(fits, std_errors), estimates)
  for (type in c("residual", "parametric", "wild")) {
    expect_spread(sapply(fits[1:20], function(fit) bootstrap_fit(fit, 25, type)$se), estimates)
  }
})
