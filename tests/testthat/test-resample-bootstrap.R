test_that("every estimator and option can be bootstrapped about its own estimate", {
  panel <- example_panel(150)
  case <- example_regression(15)
  z <- replace(panel$z, c(1, 40, 300), NA)
  y <- replace(QARsim(20, 20, c(0.3, 0.2, 0.2)) + 4, 77, NA)
  fits <- quietly(c(
    list(
      GSTARfit(z, panel$W, d = 1, xreg = rnorm(150), method = "sur"),
      GSTARfit(z, panel$W, 2, pooled = TRUE)
    ),
    lapply(c("reml", "ls", "yw", "md", "rank", "lad"), function(method) QARfit(y, method = method)),
    lapply(c("2sls", "gs2sls"), function(method) SLMfit(y ~ x, case$data, case$W, method)),
    lapply(c("ml", "gmm"), function(method) SEMfit(y ~ x, case$data, case$W, method))
  ))
  for (fit in fits) {
    boot <- bootstrap_fit(fit, 100)
    expect_equal(c(dim(boot$t), boot$failed), c(100, length(coef(fit)), 0))
    expect_within((colMeans(boot$t) - coef(fit)) / boot$se, 0, 1)
    expect_between(boot$se / sqrt(diag(vcov(fit))), 0.6, 1.6)
  }
})

test_that("the methods summarise the replicates", {
  boot <- bootstrap_fit(one_fit_of_each_class()$qar, 999)
  ends <- sort(boot$t[, "a10"])[c(25, 975)]
  expect_within(confint(boot, "a10"), ends, 1e-12)
  expect_within(confint(boot, 1, type = "basic"), 2 * boot$t0[1] - rev(ends), 1e-12)
  expect_within(
    confint(boot, 1, 0.9, "normal"), boot$t0[1] + qnorm(c(0.05, 0.95)) * sd(boot$t[, 1]), 1e-12
  )
  expect_equal(vcov(boot), cov(boot$t))
  expect_equal(generics::tidy(boot)$std.error, unname(boot$se))
  expect_match(printed(summary(boot)), "999 replicates, of which 0 failed")
  expect_equal(panels_drawn(plot(boot)), 4)
})

test_that("failed replicates are counted and reported", {
  set.seed(1)
  fit <- QARfit(QARsim(4, 4, c(0.3, 0.3)), method = "ls")
  expect_caution(boot <- bootstrap_fit(fit, 200, "block"), "of 200 replicates failed")
  expect_equal(sum(is.na(boot$t[, 1])), boot$failed)
  expect_false(anyNA(boot$se))
})

test_that("a scheme that does not suit the model is refused with the reason", {
  expect_refusal(bootstrap_fit(one_fit_of_each_class()$slm, type = "block"), "no order")
  plots <- data.frame(expand.grid(row = 1:8, col = 1:8), x = rnorm(64), y = rnorm(64))
  expect_refusal(bootstrap_fit(QARfit(y ~ x, plots), type = "block"), "covariates")
})

test_that("two future workers give the draws of the threads", {
  skip_on_cran()
  skip_if_not_installed("future")
  previous <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(previous))
  draws <- function(fit, backend) {
    withr::with_seed(3, list(bootstrap_fit(fit, 41, backend = backend), runif(1)))
  }
  for (fit in one_fit_of_each_class()) {
    expect_identical(draws(fit, "future"), draws(fit, "threads"))
  }
  study <- function(backend) {
    withr::with_seed(
      3, monte_carlo("qar", nrow = 8, ncol = 8, alpha = c(0.2, 0.2), runs = 30, backend = backend)
    )
  }
  expect_identical(study("future"), study("threads"))
})

test_that("blocks move the Yule-Walker mean too", {
  set.seed(1)
  fit <- QARfit(QARsim(30, 30, c(0.3, 0.2, 0.1)), method = "yw")
  expect_relative(bootstrap_fit(fit, 500, "block")$se, sqrt(diag(vcov(fit))), 0.3)
})
