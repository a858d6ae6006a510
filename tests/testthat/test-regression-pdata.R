skip_if_not_installed("plm")

test_that("a pdata.frame needs no index columns", {
  set.seed(1)
  W <- weights_grid(4, 4)
  data <- draw_panel(W, 3)
  indexed <- plm::pdata.frame(data, c("site", "year"), drop.index = TRUE)
  answers <- function(data) {
    fit <- SLMfit(y ~ ., data, W, id = "site", time = "year")
    tests <- dependence_tests(lm(y ~ x, data), W, "site", "year")
    list(coef(fit), sort(unname(predict(fit, data))), tests$statistic)
  }
  expect_equal(answers(indexed), answers(data), tolerance = 1e-6)
})

test_that("a shift that ignores the index is refused, wherever it stands", {
  set.seed(1)
  W <- weights_grid(4, 4)
  data <- plm::pdata.frame(draw_panel(W, 4), c("site", "year"))
  fit <- function(formula, ...) {
    coef(suppressMessages(SLMfit(formula, data, W, id = "site", time = "year", ...)))
  }
  expect_within(fit(y ~ lag(x)), fit(y ~ plm::lag(x)), 0)
  lag <- function(x) c(NA, x[-length(x)])
  expect_refusal(fit(y ~ w + I(2 * lag(x))), "In lag\\(x\\), the shift knows nothing")
  expect_refusal(fit(y ~ x | lag(x), method = "2sls"), "shift knows nothing")
  shifted <- as.formula("y ~ dplyr::lead(x[, 1])")
  expect_refusal(check_shifts(shifted), "shift knows nothing")
  expect_refusal(check_shifts(y ~ data.table::shift(x)), "shift knows nothing")
})
