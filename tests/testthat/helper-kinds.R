# Every kind of fit, for the tests in test-laws-*.R. A row has a fitter, its arguments, what its
# data need, and any laws from which it is exempt, each with the reason. `within` lists the changes
# of arguments that give its special cases.

kind <- function(fitter, ..., needs = character(), within = list(), exempt = character()) {
  list(fitter = fitter, arguments = list(...), needs = needs, within = within, exempt = exempt)
}

space_time_kinds <- function() {
  gstar <- function(...) kind("GSTARfit", ...)
  pooled <- list(pooled = TRUE)
  no_origin <- c(origin = "The model is not the same about another origin.")
  list(
    gstar = gstar(method = "ols", within = list(pooled, list(lambda = 0))),
    gstar_gaps = gstar(needs = "gaps", within = list(pooled)),
    gstar_orders = gstar(p = 2, lambda = c(1, 0), within = list(list(lambda = 0))),
    gstar_pooled = gstar(pooled = TRUE, within = list(list(lambda = 0))),
    gstar_sur = gstar(method = "sur", within = list(list(method = "ols"))),
    gstar_pooled_sur = gstar(method = "sur", pooled = TRUE, within = list(list(method = "ols"))),
    gstar_shrunk = gstar(shrink = TRUE),
    gstar_differenced = gstar(d = 1, D = 1, period = 4, within = list(pooled)),
    gstar_uncentred = gstar(center = FALSE, within = list(pooled), exempt = no_origin),
    gstar_means = gstar(season = "means", period = 4, within = list(list(season = "none"))),
    gstar_smooth = gstar(season = "smooth", period = 7.5),
    gstar_power = gstar(boxcox = "auto", within = list(list(boxcox = 1)), exempt = c(
      no_origin, nesting = "The power is chosen with a variance for each site, and anova() says so."
    )),
    gstar_two_means = gstar(
      season = "means", period = c(4, 12), within = list(list(period = 4), list(season = "none"))
    ),
    gstar_two_seasons = gstar(season = c("means", "smooth"), period = c(4, 12.5)),
    gstar_site_powers = gstar(boxcox = "site", exempt = c(
      no_origin, units = "Sites on different scales share their spatial lags and a variance."
    )),
    gstar_shifted = gstar(boxcox = 0.5, shift = 3, within = list(pooled), exempt = c(
      no_origin, units = "The shift is in the units of the data."
    )),
    gstar_blend = gstar(blend = TRUE, period = 6, needs = c("gaps", "xreg"), exempt = c(
      origin = "The direct forecaster may take logarithms. Its own tests move negative data."
    )),
    gstar_regressor = gstar(needs = "xreg", within = list(pooled)),
    gstar_pooled_regressor = gstar(pooled = TRUE, needs = "xreg"),
    gstar_ma = gstar(q = 1, within = list(list(q = 0), pooled)),
    gstar_spatial_ma = gstar(q = 1, q_lambda = 1, pooled = TRUE, within = list(list(q_lambda = 0))),
    gstar_chosen = kind("auto_gstar", blend = FALSE),
    gstar_chosen_blend = kind("auto_gstar", exempt = c(
      origin = "The direct forecaster may take logarithms. Its own tests move negative data."
    ))
  )
}

lattice_kinds <- function() {
  qar <- function(..., y = yield ~ x + gen) kind("QARfit", y = y, ...)
  trial <- function(...) qar(model = "dg", method = "reml", ...)
  dg <- list(model = "dg")
  plain <- list(y = yield ~ x + gen)
  none <- list(model = "none", nugget = FALSE)
  list(
    qar = qar(model = "full", method = "ml", within = list(dg, list(model = "nn"))),
    qar_level = qar(y = yield ~ 1, within = list(dg), exempt = c(
      `one answer by anova()` = "Only anova() adjusts the level of a plain field, to keep it quick."
    )),
    qar_reml = qar(method = "reml", within = list(dg, list(model = "nn"))),
    qar_nn = qar(model = "nn", needs = "gaps", within = list(list(model = "nn_equal"))),
    qar_nn_equal = qar(model = "nn_equal", within = list(list(y = yield ~ x))),
    qar_zero = qar(border = "zero", within = list(dg)),
    qar_second_order = qar(p = 2, method = "ml", within = list(list(y = yield ~ x))),
    qar_ls = qar(method = "ls", needs = "gaps"),
    qar_yw = qar(method = "yw"),
    qar_md = qar(method = "md"),
    qar_bounded = qar(method = "md", k = 2.5, G = "logistic"),
    qar_rank = qar(method = "rank"),
    qar_lad = qar(method = "lad"),
    qar_iterated = qar(method = "lad", mu = "iterate"),
    trial = trial(needs = "gaps"),
    trial_of_many = trial(needs = "varieties"),
    trial_nugget = trial(nugget = TRUE, within = list(list(nugget = FALSE))),
    trial_random = trial(y = yield ~ x + gen + (1 | block), needs = "gaps", within = list(plain)),
    trial_random_only = trial(
      y = yield ~ (1 | gen) + (1 | row), nugget = TRUE,
      within = list(list(y = yield ~ (1 | gen)), list(nugget = FALSE))
    ),
    trial_ml = qar(
      y = yield ~ x + (1 | gen), nugget = TRUE, within = list(dg, list(y = yield ~ x))
    ),
    trial_fields = trial(y = yield ~ site + x + gen, field = "site", needs = "fields"),
    trial_line = trial(needs = "line"),
    trial_nuggets = trial(
      y = yield ~ site + x + gen, field = "site", nugget = "field", needs = "fields",
      within = list(list(nugget = TRUE), list(nugget = FALSE), none)
    ),
    trial_related = trial(
      y = yield ~ x + (1 | gen), nugget = TRUE, kinship = list(gen = example_kinship(1:50)),
      needs = "varieties", within = list(list(y = yield ~ x, kinship = NULL), none)
    ),
    trial_none = qar(
      y = yield ~ x + gen + (1 | block), model = "none", method = "reml", needs = "gaps",
      within = list(plain)
    ),
    trial_none_ml = qar(
      y = yield ~ site + x + (1 | gen), model = "none", field = "site", needs = "fields",
      within = list(list(field = NULL))
    ),
    trial_chosen = kind("auto_qar", formula = yield ~ x + gen, needs = "gaps")
  )
}

regression_kinds <- function() {
  lag <- function(..., formula = y ~ x + w) kind("SLMfit", formula = formula, ...)
  error <- function(...) kind("SEMfit", formula = y ~ x + w, ...)
  slx <- function(...) kind("SLXfit", formula = y ~ x + w, ...)
  fewer <- list(formula = y ~ x)
  plain <- list(fitter = "SLXfit", durbin = FALSE)
  no_errors <- list(error = FALSE)
  panels <- lapply(stats::setNames(nm = c("site", "time", "both", "random")), function(effects) {
    of <- function(maker, ...) maker(..., time = "year", effects = effects, needs = "periods")
    list(
      lag = of(lag, within = list(plain)), error = of(error, within = list(plain)),
      both = of(lag, error = TRUE, within = list(no_errors)), slx = of(slx, within = list(plain))
    )
  })
  c(unlist(panels, recursive = FALSE), list(
    lag = lag(method = "ml", within = list(fewer, plain)),
    lag_durbin = lag(durbin = TRUE, within = list(list(fitter = "SEMfit", durbin = FALSE))),
    lag_weighted = lag(weights = quote(size), needs = "gaps", within = list(plain)),
    lag_errors = lag(error = TRUE, within = list(no_errors)),
    lag_two_maps = lag(needs = "second map", within = list(no_errors)),
    lag_2sls = lag(method = "2sls"),
    lag_instrumented = lag(formula = y ~ x + w | w + z, method = "2sls"),
    lag_gs2sls = lag(method = "gs2sls"),
    lag_unequal = lag(method = "gs2sls", heteroskedastic = TRUE),
    error = error(method = "ml", within = list(fewer, plain)),
    error_gmm = error(method = "gmm"),
    error_unequal = error(method = "gmm", heteroskedastic = TRUE),
    slx = slx(within = list(plain)),
    panel_dummies = lag(
      time = "year", effects = "both", lee_yu = FALSE, needs = "periods",
      within = list(list(effects = "site"), list(effects = "time"))
    ),
    panel_weighted = error(
      time = "year", effects = "both", weights = quote(size), needs = "periods"
    ),
    panel_2sls = lag(method = "2sls", time = "year", heteroskedastic = TRUE, needs = "periods")
  ))
}

all_kinds <- function() {
  c(space_time_kinds(), lattice_kinds(), regression_kinds())
}

family_of <- function(kind) {
  switch(
    kind$fitter, GSTARfit = , auto_gstar = "space_time", QARfit = , auto_qar = "lattice",
    "regression"
  )
}

# The fit of a lattice kind without its varieties.
without_varieties <- function(kind, inputs) {
  formula <- update(trial_formula(kind), . ~ . - gen)
  fit_kind(kind, inputs, list(y = formula, formula = formula))
}

trial_formula <- function(kind) {
  kind$arguments$y %||% kind$arguments$formula
}

# The fitter's arguments that hold the data.
draw_inputs <- function(kind, seed) {
  set.seed(seed)
  draw <- list(space_time = draw_series, lattice = draw_plots, regression = draw_areas)
  draw[[family_of(kind)]](kind$needs)
}

draw_series <- function(needs) {
  inputs <- example_panel(60, 4, sample(1000, 1))
  if ("gaps" %in% needs) {
    inputs$z[sample(240, 5)] <- NA
  }
  c(inputs, if ("xreg" %in% needs) list(xreg = cbind(x = stats::rnorm(60))))
}

draw_plots <- function(needs) {
  one <- function(rows, cols, varieties = 4) {
    example_field_trial(rows, cols, varieties, seed = sample(1000, 1))
  }
  data <- switch(
    c(setdiff(needs, "gaps"), "")[1],
    varieties = one(14, 10, 45),
    line = one(60, 1),
    fields = rbind(cbind(one(9, 7), site = "north"), cbind(one(7, 8), site = "south")),
    one(12, 10)
  )
  if ("gaps" %in% needs) {
    data$yield[sample(nrow(data), 5)] <- NA
  }
  list(data = data)
}

draw_areas <- function(needs) {
  W <- scattered_weights(40, 4)
  data <- draw_panel(W, if ("periods" %in% needs) 4 else 1, 0.3, 0.3)
  data$z <- data$x + stats::rnorm(nrow(data))
  data$size <- rep_len(stats::runif(40, 1, 3), nrow(data))
  if ("gaps" %in% needs) {
    data$w[7] <- NA
  }
  second <- if ("second map" %in% needs) list(error = scattered_weights(40, 3))
  c(list(data = data, W = W, id = "site"), second)
}

# The call names its data, as a user's would, and its formula can find them.
fit_kind <- function(kind, inputs, changes = list()) {
  home <- list2env(inputs, parent = globalenv())
  arguments <- c(lapply(stats::setNames(nm = names(inputs)), as.name), kind$arguments)
  arguments[names(changes)] <- changes
  fitter <- arguments$fitter %||% kind$fitter
  arguments <- arguments[names(arguments) %in% names(formals(fitter))]
  fit <- quietly(eval(as.call(c(as.name(fitter), lapply(arguments, strip_formula))), home))
  structure(fit, home = home)
}

strip_formula <- function(x) {
  if (inherits(x, "formula")) as.call(as.list(x)) else x
}

# Runs `check(kind, inputs, fit)` as a test of its own for each kind that the law binds.
under_law <- function(law, check, kinds = all_kinds(), seeds = 1) {
  for (name in names(Filter(function(kind) !law %in% names(kind$exempt), kinds))) {
    testthat::test_that(paste0("the law of ", law, " holds of ", name), {
      for (seed in seeds) {
        inputs <- draw_inputs(kinds[[name]], seed)
        check(kinds[[name]], inputs, fit_kind(kinds[[name]], inputs))
      }
    })
  }
}

# list(fit, se): forecasts, means of the plots or means of the sites, in the order of the data.
predictions_of <- function(fit, kind, future = c(0.5, -1)) {
  found <- quietly(switch(
    family_of(kind),
    space_time = predict(fit, 2, newxreg = if ("xreg" %in% kind$needs) future),
    lattice = predict(fit, type = "mean", se.fit = TRUE),
    regression = predict(fit, se.fit = TRUE)
  ))
  list(fit = found$pred %||% found$fit, se = found[["se"]] %||% found$se.fit)
}

log_lik_of <- function(fit) {
  generics::glance(fit)$logLik
}

# Agreement in which NA equals NA, and large values are compared relatively.
expect_same <- function(actual, expected, tolerance) {
  actual <- as.vector(unlist(actual))
  expected <- as.vector(unlist(expected))
  testthat::expect_identical(is.na(actual), is.na(expected))
  gaps <- (actual - expected) / pmax(1, abs(expected))
  expect_within(gaps[!is.na(gaps)], 0, tolerance)
}
