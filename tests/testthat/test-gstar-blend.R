# Positive, skewed and seasonal, with a level that wanders.
sales_panel <- function(times = 72, sites = 4, seed = 1) {
  panel <- example_panel(times, sites, seed)
  wander <- apply(matrix(stats::rnorm(times * sites, sd = 0.03), times), 2, cumsum)
  panel$z <- exp(0.15 * panel$z + wander + 0.5 * sin(2 * pi * seq_len(times) / 12))
  panel
}

bounds_of <- function(forecast) {
  forecast[c("pred", "se", "lower", "upper")]
}

# The other half of a blend, from the blend and the model's own.
direct_half <- function(fit, ...) {
  ahead <- function(fit) bounds_of(quietly(predict(fit, ...)))
  Map(function(both, own) 2 * both - own, ahead(fit), ahead(replace(fit, "spec", list(
    replace(fit$spec, "blend", list(NULL))
  ))))
}

test_that("a blend is the mean of two forecasts, and leaves the rest of the fit alone", {
  panel <- sales_panel()
  plain <- GSTARfit(panel$z, panel$W, season = "means", period = 12)
  fit <- update(plain, blend = TRUE)
  for (part in list(coef, vcov, residuals, logLik, function(fit) simulate(fit, seed = 1))) {
    expect_identical(part(fit), part(plain))
  }
  direct <- core_gstar_direct(fit$spec, fit$data, NULL, 72, 5, 0.95)
  own <- bounds_of(predict(plain, 5))
  expect_same(bounds_of(predict(fit, 5)), (unlist(own) + unlist(direct)) / 2, 1e-12)
  expect_match(printed(summary(fit)), "half and half.*model's alone")
  expect_no_match(printed(summary(plain)), "blend")

  resampled <- function(fit) withr::with_seed(1, predict(fit, 5, interval = "bootstrap", B = 99))
  expect_same(resampled(fit)$upper, (resampled(plain)$upper + direct$upper[[1]]) / 2, 1e-12)
})

test_that("the direct half forecasts a known process almost as the process itself would", {
  set.seed(1)
  W <- weights_grid(6, 5)
  z <- GSTARsim(400, 0.5, 0.35, W)
  step <- 0.5 * diag(30) + 0.35 * as.matrix(W)
  best <- rbind(c(step %*% z[400, ]), c(step %*% step %*% z[400, ]))
  direct <- direct_half(GSTARfit(z, W, blend = TRUE), 2)
  # A miss of this size adds 4% to the errors' own variance, which is one.
  expect_lt(sqrt(mean((direct$pred - best)^2)), 0.2)
  expect_within(mean(direct$upper[1, ] - direct$lower[1, ]), 2 * stats::qnorm(0.975), 0.3)
})

test_that("the direct half continues exact lines and seasons, however far", {
  truth <- function(times) outer(times, 1:3) + outer(sin(2 * pi * times / 12), c(5, 0, 2)) - 20
  direct <- direct_half(GSTARfit(truth(1:60), p = 0, period = 12, blend = TRUE), 100)
  expect_within(direct$pred, truth(61:160), 1e-4)
})

test_that("the direct half uses regressors, also those whose effect lingers", {
  set.seed(2)
  x <- stats::rnorm(204)
  effect <- c(stats::filter(3 * x, 0.5, "recursive"))
  z <- outer(effect, c(1, 2, 1.5, 1)) + stats::rnorm(816, sd = 0.3)
  fit <- GSTARfit(z[1:200, ], lambda = 0, xreg = x[1:200], blend = TRUE)
  misses <- direct_half(fit, 4, x[201:204])$pred - z[201:204, ]
  # With the immediate effect alone they would be over 2, and with none over 4.
  expect_lt(sqrt(mean(misses^2)), 1)
})

test_that("a holiday just before the origin is passed over, and last year's is expected again", {
  set.seed(3)
  days <- 1:900
  holidays <- c(outer(c(20, 95, 170, 180, 260, 300), 365 * 0:2, `+`))
  usual <- 100 + 20 * (days %% 7 < 2)
  z <- outer(usual * ifelse(days %in% holidays, 0.4, 1), 1:4) * exp(stats::rnorm(3600, sd = 0.03))
  ahead <- function(origin) {
    fit <- GSTARfit(z[1:origin, ], p = 0, period = 7, blend = TRUE)
    direct_half(fit, 3)$pred[, 1] / usual[origin + 1:3]
  }
  expect_within(ahead(825), 1, 0.05)
  expect_within(ahead(823), c(1, 0.4, 1), 0.15)
})

test_that("no forecast depends on data after its origin", {
  for (seed in 1:6) {
    panel <- sales_panel(60, sample(2:5, 1), seed)
    z <- replace(panel$z, sample(length(panel$z), 6), NA)
    x <- if (seed %% 2 == 0) stats::rnorm(60)
    later <- replace(z, row(z) > 50, 40 * stats::rnorm(10 * ncol(z)))
    fitter <- if (seed <= 3) {
      function(z) auto_gstar(z, weights_correlation(z, absolute = TRUE), 12, x)
    } else {
      function(z) GSTARfit(z, weights_correlation(z), 0, period = 12, xreg = x, blend = TRUE)
    }
    for (refit in c(TRUE, FALSE)) {
      made <- function(z) {
        scored <- attr(quietly(backtest(quietly(fitter(z)), 3, c(46, 50, 55), refit)), "forecasts")
        scored[scored$origin <= 50, ]
      }
      both <- merge(made(z), made(later), by = c("model", "site", "origin", "horizon"))
      expect_gt(nrow(both), 24)
      parts <- c("forecast", "lower", "upper")
      expect_same(both[paste0(parts, ".x")], both[paste0(parts, ".y")], 1e-12)
    }
  }
})

test_that("a backtest's forecasts are those of predict(), refitted or frozen", {
  panel <- sales_panel(400, 3)
  panel$z[c(30, 385, 790)] <- NA
  x <- stats::rnorm(400)
  fit_to <- function(rows) {
    GSTARfit(panel$z[rows, ], panel$W, period = c(7, 12), xreg = x[rows], minimum = 0, blend = TRUE)
  }
  ours <- function(refit) {
    scored <- attr(backtest(fit_to(1:400), 3, c(380, 390), refit), "forecasts")
    scored[scored$model == "gstar" & scored$origin == 390, c("forecast", "lower", "upper")]
  }
  parts <- c("pred", "lower", "upper")
  expect_same(ours(TRUE), quietly(predict(fit_to(1:390), 3, x[391:393]))[parts], 1e-10)
  frozen <- quietly(predict(fit_to(1:380), 3, x[1:393], newdata = panel$z[1:390, ]))
  expect_same(ours(FALSE), frozen[parts], 1e-10)
})

test_that("units, the order of the sites, the threads and the horizon change nothing", {
  for (seed in 1:4) {
    panel <- sales_panel(50, 11, seed)
    z <- replace(panel$z - 30 * (seed > 2), sample(550, 8), NA)
    W <- if (seed %% 2 == 0) as.matrix(weights_uniform(11)) else as.matrix(panel$W)
    dimnames(W) <- dimnames(z) <- NULL
    ahead <- function(z, W, n = 3) bounds_of(quietly(predict(quietly(auto_gstar(z, W, 12)), n)))
    found <- ahead(z, W)
    for (unit in c(1e-9, 1e7)) {
      expect_same(lapply(ahead(unit * z, W), `/`, unit), found, 1e-6)
    }
    if (seed > 2) {
      expect_same(ahead(z - 500, W)$upper + 500, found$upper, 1e-6)
    }
    order <- sample(11)
    expect_same(ahead(z[, order], W[order, order]), lapply(found, function(x) x[, order]), 1e-6)
    expect_same(lapply(ahead(z, W, 40), utils::head, 3), found, 1e-10)
    expect_identical(withr::with_options(list(spacelag.threads = 1), ahead(z, W)), found)
  }
})

test_that("each site may have units of its own in the direct half", {
  panel <- sales_panel()
  units <- 10^c(-3, 0, 2, 5)
  direct <- function(z) direct_half(GSTARfit(z, panel$W, p = 0, period = 12, blend = TRUE), 4)
  rescaled <- lapply(direct(panel$z * rep(units, each = 72)), `/`, rep(units, each = 4))
  expect_same(rescaled, direct(panel$z), 1e-8)
})

test_that("the fitted data as `newdata` change nothing, and other data need not be like them", {
  panel <- sales_panel()
  fit <- GSTARfit(panel$z, panel$W, period = 12, blend = TRUE)
  expect_same(bounds_of(predict(fit, 4, newdata = panel$z)), bounds_of(predict(fit, 4)), 1e-12)
  for (history in list(panel$z[1, , drop = FALSE], 0 * panel$z, -panel$z)) {
    expect_true(all(is.finite(unlist(bounds_of(predict(fit, 2, newdata = history))))))
  }
})

test_that("`newdata` without its regressors is forecast by the model alone, which is said", {
  panel <- sales_panel()
  fit <- GSTARfit(panel$z, panel$W, xreg = stats::rnorm(72), blend = TRUE)
  ahead <- function(fit) predict(fit, 2, c(0, 1), newdata = panel$z[1:30, ])
  expect_message(ahead(fit), "blend needs the regressors")
  plain <- GSTARfit(panel$z, panel$W, xreg = fit$data$xreg)
  expect_identical(quietly(ahead(fit))$pred, ahead(plain)$pred)
})

test_that("after empty last rows, a blend is the forecast from the last full one", {
  panel <- sales_panel()
  fit <- GSTARfit(panel$z, panel$W, period = 12, blend = TRUE)
  late <- direct_half(fit, 2, newdata = rbind(panel$z, NA, NA, NA))
  expect_same(late, lapply(direct_half(fit, 5), utils::tail, 2), 1e-8)
})

test_that("bounds go on smoothly where rules thin out, and past the last of them", {
  set.seed(4)
  z <- apply(matrix(stats::rnorm(80 * 30), 80), 2, cumsum)
  direct <- direct_half(GSTARfit(z, p = 0, d = 1, center = FALSE, blend = TRUE), 160)
  widths <- rowMeans(direct$upper - direct$lower)
  expect_within(diff(log(widths))[20:159], 0, 0.1)
  expect_gt(widths[160], 1.5 * widths[40])
})

test_that("short, constant and single sites are served, or the blend says that it is left out", {
  panel <- sales_panel()
  for (times in 7:8) {
    fit <- GSTARfit(panel$z[1:times, ], p = 0, blend = TRUE)
    is_same <- identical(quietly(predict(fit, 3))$pred, predict(update(fit, blend = FALSE), 3)$pred)
    expect_identical(is_same, times == 7)
    expect_identical(grepl("blend is left out", printed(summary(fit))), times == 7)
  }
  expect_message(predict(GSTARfit(panel$z[1:7, ], p = 0, blend = TRUE)), "the model's alone")
  still <- cbind(panel$z[, 1:2], Still = 4)
  fit <- quietly(auto_gstar(still, period = 12))
  expect_match(printed(summary(fit)), "blend is left out.*\"Still\"")
  expect_within(expect_silent(predict(fit, 3))$upper[, "Still"], 4, 1e-12)
  single <- predict(auto_gstar(panel$z[, 1, drop = FALSE], period = 12), 12)
  expect_true(all(single$lower < single$pred & single$pred < single$upper))
  expect_gt(stats::cor(single$pred[, 1], sin(2 * pi * 73:84 / 12)), 0.9)
})

test_that("awkward panels give ordered, finite bounds", {
  for (seed in 1:40) {
    set.seed(seed)
    shape <- c(sample(8:40, 1), sample(1:5, 1))
    draw <- list(stats::rnorm, stats::rcauchy, function(n) stats::rpois(n, 0.2), seq_len)
    z <- matrix(sample(draw, 1)[[1]](prod(shape)) + 0, shape[1])
    z[stats::runif(length(z)) < sample(c(0, 0.3), 1)] <- NA
    fit <- quietly(GSTARfit(z, p = 0, period = sample(c(1, 2, 4, 7.5), 1), blend = TRUE))
    ahead <- quietly(predict(fit, 25))
    is_ordered <- ahead$lower <= ahead$pred & ahead$pred <= ahead$upper & is.finite(ahead$upper)
    expect_true(all(is_ordered[, fit$estimate$used > 1]), label = seed)
  }
})

test_that("the call of auto_gstar() gives the same blend, whichever periods its model uses", {
  set.seed(5)
  dated <- function(z, by) {
    data.frame(time = seq(as.Date("2020-01-01"), by = by, length.out = nrow(z)), z)
  }
  weekly <- dated(outer(rep_len(c(5, 5, 5, 5, 5, 1, 0), 740), 1:2) + stats::rnorm(1480), "day")
  monthly <- dated(sales_panel(48, 3)$z, "month")
  fits <- list(
    auto_gstar(weekly), auto_gstar(monthly, period = 1), auto_gstar(monthly, blend = FALSE)
  )
  expect_identical(fits[[1]]$spec$blend$periods, c(7, 365.25))
  expect_length(fits[[2]]$spec$blend$periods, 0)
  expect_null(fits[[3]]$spec$blend)
  for (fit in fits) {
    expect_same(bounds_of(predict(eval(fit$call), 8)), bounds_of(predict(fit, 8)), 1e-12)
  }
})

test_that("copies of a panel get the same forecasts in every batch of sites and of rules", {
  set.seed(6)
  z <- matrix(stats::rnorm(90 * 3), 90)[, rep(1:3, 1700)]
  fit <- GSTARfit(z, p = 0, blend = TRUE)
  far <- predict(fit, 40)
  expect_within(far$upper, far$upper[, rep(1:3, 1700)], 1e-10)
  expect_same(far$upper[1:2, ], predict(fit, 2)$upper, 1e-12)
})

steady_sites <- function() {
  set.seed(1)
  replicate(4, c(stats::arima.sim(list(ar = 0.5), 100))) + 20
}

test_that("steady growth is continued at its rate, also from counts that start at zero", {
  grown <- steady_sites() / 20 * exp(0.1 * 1:100)
  for (z in list(grown, pmax(round(grown) - 1, 0))) {
    direct <- direct_half(GSTARfit(z, p = 0, blend = TRUE), 24)
    expect_within(log(direct$pred[24, ]), 0.1 * 124, 0.3)
  }
})

test_that("a wide bound on logarithms does not come back as an absurd one", {
  z <- exp(2 * (steady_sites()[1:12, ] - 20))
  direct <- direct_half(GSTARfit(z, p = 0, blend = TRUE), 24)
  expect_lt(max(direct$upper), 100 * max(z))
})

test_that("a regressor keeps its effect when it is seasonal, a line, patchy or far out of range", {
  z <- steady_sites()
  months <- 1:100
  cases <- list(
    warmth = list(x = 20 + 10 * sin(pi * months / 6) + stats::rnorm(100, sd = 0.5), future = 35),
    holiday = list(x = 6 * (months %% 12 == 5), future = 0),
    line = list(x = months, future = 90),
    patchy = list(x = replace(stats::rnorm(100), months %% 2 == 1, NA), future = 2),
    far = list(x = exp(stats::rnorm(100)), future = 40)
  )
  for (name in names(cases)) {
    x <- cases[[name]]$x
    future <- rep(cases[[name]]$future, 2)
    y <- z + 5 * replace(x, is.na(x), 0)
    direct <- direct_half(GSTARfit(y, p = 0, period = 12, xreg = x, blend = TRUE), 2, future)
    expect_lt(max(abs(direct$pred / (20 + 5 * future) - 1)), 0.1, label = name)
  }
})
