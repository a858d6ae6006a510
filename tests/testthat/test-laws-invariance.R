# The laws of order and of units. The table of fits is in helper-kinds.R.

test_that("the table has every method, model and kind of effects of every fitter", {
  for (fitter in c("GSTARfit", "QARfit", "SLMfit", "SEMfit", "SLXfit")) {
    rows <- Filter(function(kind) kind$fitter == fitter, all_kinds())
    for (option in intersect(c("method", "model", "effects"), names(formals(fitter)))) {
      used <- unlist(lapply(rows, function(kind) kind$arguments[[option]]))
      expect_setequal(used, eval(formals(fitter)[[option]]))
    }
  }
})

backwards_names <- function(names) {
  paste0("place ", chartr("0-9A-D", "9876543210ZYXW", names))
}

reorder_map <- function(W) {
  order <- sample(nrow(W))
  W <- as.matrix(W)[order, order]
  `dimnames<-`(W, lapply(dimnames(W), backwards_names))
}

under_law("order", kinds = space_time_kinds(), function(kind, inputs, fit) {
  order <- sample(4)
  inputs$z <- `colnames<-`(inputs$z, backwards_names(colnames(inputs$z)))[, order]
  inputs$W <- reorder_map(inputs$W)
  moved <- fit_kind(kind, inputs)
  table <- coef(summary(moved))
  for (site in LETTERS[1:4]) {
    rownames(table) <- sub(backwards_names(site), site, rownames(table), fixed = TRUE)
  }
  expect_same(table[names(coef(fit)), ], coef(summary(fit)), 1e-6)
  expect_same(logLik(moved), logLik(fit), 1e-8)
  expected <- lapply(predictions_of(fit, kind), function(values) values[, order])
  expect_same(predictions_of(moved, kind), expected, 1e-6)
})

under_law("order", kinds = c(lattice_kinds(), regression_kinds()), function(kind, inputs, fit) {
  data <- inputs$data[sample(nrow(inputs$data)), ]
  inputs$data <- cbind(unused = sample(nrow(data)), data)
  if (family_of(kind) == "lattice") {
    inputs$data$block <- backwards_names(data$block)
    inputs$data$row <- 10 * data$row + 5
  } else {
    inputs$data$site <- backwards_names(data$site)
    maps <- intersect(c("W", "error"), names(inputs))
    inputs[maps] <- lapply(inputs[maps], reorder_map)
  }
  moved <- fit_kind(kind, inputs)
  expect_same(coef(summary(moved)), coef(summary(fit)), 1e-5)
  expect_same(list(sigma(moved), log_lik_of(moved)), list(sigma(fit), log_lik_of(fit)), 1e-6)
  expected <- c(predictions_of(fit, kind), list(residuals(fit)))
  found <- lapply(c(predictions_of(moved, kind), list(residuals(moved))), `[`, names(fitted(fit)))
  expect_same(found, expected, 1e-5)
})

under_law("units", kinds = space_time_kinds(), function(kind, inputs, fit) {
  origin <- if ("origin" %in% names(kind$exempt)) 0 else 5000
  inputs$z <- origin + 1000 * inputs$z
  inputs$xreg <- if (!is.null(inputs$xreg)) 100 + inputs$xreg / 50
  moved <- fit_kind(kind, inputs)
  units <- ifelse(startsWith(names(coef(fit)), "x"), 1000 * 50, 1)
  table <- coef(summary(moved))
  expect_same(list(table[, 1:2] / units, table[, 3:4]), coef(summary(fit)), 1e-5)
  expect_same(logLik(moved) + nobs(fit) * log(1000), logLik(fit), 1e-7)
  found <- predictions_of(moved, kind, future = 100 + c(0.5, -1) / 50)
  expect_same(list((found$fit - origin) / 1000, found$se / 1000), predictions_of(fit, kind), 1e-5)
})

# The intercept takes up the new origins, and so is judged by the predictions.
expect_units <- function(moved, fit, kind, origin) {
  is_slope <- names(coef(fit)) != "(Intercept)"
  is_lag <- grepl("^(rho|lambda|gamma|a[0-9])", names(coef(fit)))
  units <- ifelse(is_lag, 1, ifelse(names(coef(fit)) %in% c("x", "lag.x"), 1000 * 50, 1000))
  table <- coef(summary(moved))
  found <- cbind(table[, 1:2] / units, table[, 3:4])
  expect_same(found[is_slope, ], coef(summary(fit))[is_slope, ], 1e-3)
  expect_same(c(sigma(moved), residuals(moved)) / 1000, c(sigma(fit), residuals(fit)), 1e-3)
  found <- predictions_of(moved, kind)
  expect_same(list((found$fit - origin) / 1000, found$se / 1000), predictions_of(fit, kind), 1e-3)
}

under_law("units", kinds = lattice_kinds(), function(kind, inputs, fit) {
  inputs$data <- transform(inputs$data, yield = 5e4 + 1000 * yield, x = 100 + x / 50)
  moved <- fit_kind(kind, inputs)
  expect_units(moved, fit, kind, 5e4)
  if ("x" %in% names(coef(fit))) {
    expect_same(quietly(anova(moved))[-1, ], quietly(anova(fit))[-1, ], 1e-3)
  }
})

under_law("units", kinds = regression_kinds(), function(kind, inputs, fit) {
  inputs$data <- transform(inputs$data, y = 5e4 + 1000 * y, x = 100 + x / 50, size = 7 * size)
  moved <- fit_kind(kind, inputs)
  if (!is.null(kind$arguments$weights)) {
    expect_same(sigma(moved) / sqrt(7), 1000 * sigma(fit), 1e-6)
    moved <- fit_kind(kind, within(inputs, data$size <- data$size / 7))
  }
  expect_units(moved, fit, kind, 5e4)
  impacts <- spatial_impacts(moved)[-1]
  impacts[1:6] <- impacts[1:6] / c(1000 * 50, 1000)
  expect_same(impacts, spatial_impacts(fit)[-1], 1e-4)
  expect_same(dependence_tests(moved)[-1], dependence_tests(fit)[-1], 1e-4)
  robust <- function(fit) coef(summary(fit, type = "robust"))[c("x", "w"), 3]
  expect_same(robust(moved), robust(fit), 1e-4)
})
