test_that("fits whose W differ in any link are not compared", {
  case <- example_regression()
  nearest <- function() weights_knn(matrix(runif(200), 100), 4)
  expect_refusal(
    anova(SLMfit(y ~ x, case$data, nearest()), SLMfit(y ~ x + w, case$data, nearest())), "weights"
  )
  z <- example_panel(sites = 6)$z
  ring <- function(step) diag(6)[(0:5 + step) %% 6 + 1, ]
  expect_refusal(anova(GSTARfit(z, ring(1), pooled = TRUE), GSTARfit(z, ring(2))), "weights")
  order <- sample(100)
  sorted <- SLMfit(y ~ x + w, `rownames<-`(case$data[order, ], NULL), case$W[order, order])
  fit <- SLMfit(y ~ x, case$data, case$W)
  expect_equal(anova(fit, sorted)$Chisq, anova(fit, update(fit, . ~ . + w))$Chisq)
})

test_that("a smaller fit must be a special case of the larger, in every family", {
  case <- example_regression()
  lag <- function(formula, ...) SLMfit(formula, case$data, case$W, ...)
  error <- function(formula, ...) SEMfit(formula, case$data, case$W, ...)
  plots <- data.frame(expand.grid(row = 1:10, col = 1:10), case$data)
  panel <- example_panel()
  series <- function(...) GSTARfit(panel$z, panel$W, ...)
  x <- matrix(rnorm(240), 80, dimnames = list(NULL, c("a", "b", "c")))
  unrelated <- list(
    list(error(y ~ x + w), lag(y ~ x + w, durbin = ~x)), list(lag(y ~ x), lag(y ~ w + g)),
    list(lag(y ~ x), error(y ~ x, durbin = TRUE)), list(lag(y ~ x), lm(y ~ x + w + g, case$data)),
    list(lag(y ~ x + w), lm(y ~ g - 1, case$data)), list(lag(y ~ offset(w)), lag(y ~ x)),
    list(QARfit(y ~ 1, plots, model = "nn_equal"), QARfit(y ~ 1, plots, model = "dg")),
    list(QARfit(y ~ x, plots), QARfit(y ~ w + g, plots)),
    list(series(xreg = x[, 1]), series(xreg = x[, 2:3])),
    list(series(pooled = TRUE), series(lambda = 0))
  )
  for (pair in unrelated) {
    expect_refusal(anova(pair[[1]], pair[[2]]), "not nested")
  }
  nested <- list(
    list(error(y ~ x + w), lag(y ~ x + w, durbin = TRUE)), list(lag(y ~ I(x + w)), lag(y ~ x + w)),
    list(lag(y ~ offset(w)), lag(y ~ w)), list(QARfit(y ~ x, plots), lm(y ~ x, plots)),
    list(QARfit(y ~ x, plots, model = "nn_equal"), QARfit(y ~ x + w, plots, model = "nn")),
    list(QARfit(matrix(plots$y, 10), mu = 2), QARfit(matrix(plots$y, 10))),
    list(series(xreg = x[, 2]), series(xreg = x[, 2:3], method = "sur"))
  )
  for (pair in nested) {
    expect_equal(
      anova(pair[[1]], pair[[2]])$Chisq[2], 2 * abs(c(logLik(pair[[1]]) - logLik(pair[[2]])))
    )
  }
})

test_that("a power that was chosen by another likelihood has no likelihood-ratio test", {
  panel <- example_panel()
  chosen <- GSTARfit(panel$z, panel$W, boxcox = "auto")
  expect_refusal(anova(update(chosen, boxcox = 3), chosen), "same power")
})
