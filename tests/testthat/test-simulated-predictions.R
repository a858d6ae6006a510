# Adjusted means, their tests and predictions, through the calls that users make.

covers <- function(found, truth, df = Inf) {
  abs(found$fit - truth) < stats::qt(0.975, df) * found$se.fit
}

# 20 equal varieties in four plots each.
null_trial <- function(nugget) {
  trial <- expand.grid(row = 1:10, col = 1:8)
  trial$gen <- sample(gl(20, 4))
  trial$yield <- c(ar1_field(10, 8, 0.7, 0.6)) + stats::rnorm(80, sd = nugget)
  trial
}

variety_checks <- function(fit, nugget) {
  means <- emmeans::emmeans(fit, "gen")
  new <- as.data.frame(predict(means, interval = "prediction"))[1, ]
  plot <- stats::rnorm(1, sd = sqrt(1 + nugget^2))
  c(
    tukey = min(summary(pairs(means))$p.value) < 0.05,
    car = car::linearHypothesis(fit, paste0("gen", 2:20))[2, 4] < 0.05,
    difference = prod(confint(fit, "gen2")) < 0,
    mean = prod(confint(means)[1, 5:6]) < 0,
    new_plot = new$lower.PL < plot && plot < new$upper.PL
  )
}

test_that("a trial's tests and intervals keep their level in emmeans and car, with a nugget", {
  skip_on_cran()
  set.seed(1)
  hits <- replicate(500, quietly(
    variety_checks(reml(yield ~ gen, null_trial(0.7), nugget = TRUE), 0.7)
  ))
  expect_rate(hits[c("tukey", "car"), ], 0.05)
  expect_rate(hits[c("difference", "mean", "new_plot"), ], 0.95)
})

test_that("and so they do after maximum likelihood", {
  skip_on_cran()
  set.seed(2)
  hits <- replicate(500, quietly(
    variety_checks(QARfit(yield ~ gen, null_trial(0), model = "dg"), 0)
  ))
  expect_rate(hits[c("tukey", "car"), ], 0.05)
  expect_rate(hits[c("difference", "mean", "new_plot"), ], 0.95)
})

test_that("a regression's mean and best predictions have their stated errors", {
  skip_on_cran()
  set.seed(3)
  W <- scattered_weights(100, 4)
  spread <- solve(diag(100) - 0.4 * as.matrix(W))
  hits <- replicate(1000, {
    data <- draw_panel(W, 1, effect = 0)
    fit <- SLMfit(y ~ x + w, data, W)
    best <- predict(fit, within(data, y[1] <- NA), type = "best", se.fit = TRUE)
    truth <- drop(spread %*% (1 + 2 * data$x - data$w))
    c(covers(predict(fit, se.fit = TRUE), truth)[1], covers(best, data$y)[1])
  })
  expect_rate(hits, 0.95)
})

test_that("a panel's mean predictions have their stated errors, for each kind of effects", {
  skip_on_cran()
  set.seed(4)
  W <- scattered_weights(50, 4)
  spread <- solve(diag(50) - 0.4 * as.matrix(W))
  for (effects in c("site", "time", "both", "random")) {
    hits <- replicate(1000, {
      levels <- (effects != "time") * stats::rnorm(50)
      data <- draw_panel(W, 4, effect = levels)
      truth <- c(spread %*% matrix(1 + 2 * data$x - data$w + levels, 50))
      fit <- SLMfit(y ~ x + w, transform(data, x = x + 100), W, id = "site", time = "year",
                    effects = effects)
      covers(predict(fit, se.fit = TRUE), truth)[1]
    })
    expect_rate(hits, 0.95)
  }
})
