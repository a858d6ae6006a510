augment <- generics::augment

test_that("`data` keeps its columns and its rows, in any order, and must be what was fitted", {
  case <- example_regression()
  areas <- transform(case$data, x = replace(x, 3, NA))
  plots <- transform(example_field_trial(), yield = replace(yield, 3, NA))
  fits <- quietly(list(SEMfit(log(y + 20) ~ x, areas, case$W), reml(yield ~ x, plots)))
  for (at in 1:2) {
    data <- list(areas, plots)[[at]]
    data <- data[sample(nrow(data)), ]
    found <- augment(fits[[at]], data = data)
    expect_equal(found[names(data)], data)
    expect_equal(found$.resid, unname(residuals(fits[[at]])[rownames(data)]))
    expect_true(is.na(found["3", ".fitted"]))
    expect_refusal(augment(fits[[at]], data = `rownames<-`(data, NULL)), "`newdata`")
  }
})

test_that("`newdata` gets predictions, and residuals if it has the response, as with lm", {
  skip_if_not_installed("broom")
  case <- example_regression()
  fit <- SLXfit(y ~ x + g, case$data, case$W, durbin = FALSE)
  peer <- lm(y ~ x + g, case$data)
  for (new in list(case$data[5:1, ], data.frame(x = 1:2, g = "2"))) {
    expected <- broom::augment(peer, newdata = new, se_fit = TRUE)
    added <- grep("^[.](fitted|se|resid)", names(expected), value = TRUE)
    expect_same(augment(fit, newdata = new, se.fit = TRUE)[added], expected[added], 1e-10)
  }
  plots <- example_field_trial()
  trial <- reml(yield ~ x + (1 | gen), plots)
  own <- subset(augment(trial), select = -c(.std.resid, .trend))
  expect_equal(augment(trial, newdata = plots[9:7, ]), own[9:7, ], ignore_attr = TRUE)
})

test_that("a map stays a map", {
  case <- columbus()
  expect_s3_class(augment(SLMfit(CRIME ~ INC, case$data, case$queen), data = case$data), "sf")
})

test_that("new series are predicted a step at a time, with the coefficients as they are", {
  panel <- example_panel()
  x <- rnorm(80)
  for (options in list(list(p = 2), list(d = 1, q = 1), list(boxcox = 0.5, xreg = x[1:60]))) {
    fit <- quietly(do.call(GSTARfit, c(list(panel$z[1:60, ], panel$W), options)))
    regressor <- function(rows) if (!is.null(options$xreg)) x[rows]
    found <- augment(fit, newdata = panel$z[, 4:1], newxreg = regressor(1:80))
    expect_equal(found[found$time <= 60, ], augment(fit, panel$z[1:60, ]), ignore_attr = TRUE)
    ahead <- predict(fit, newdata = panel$z[1:74, ], newxreg = regressor(1:75))
    expect_within(found$.fitted[found$time == 75], ahead$pred, 1e-10)
  }
  expect_refusal(augment(fit, data = panel$z), "`newdata`")
  expect_refusal(augment(fit, newdata = panel$z), "`newxreg`")
})

test_that("a response is never taken from the workspace", {
  case <- example_regression()
  y <- rev(case$data$y)
  fit <- SEMfit(I(y - w) ~ x + w, case$data, case$W)
  expect_named(augment(fit, newdata = case$data[c("x", "w")]), c("x", "w", ".fitted"))
})
