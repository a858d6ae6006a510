awkward_values <- list(
  NULL, NA, NA_real_, Inf, -1, 0, 1.5, 1e15, "text", character(), numeric(), c(1, 2), list(),
  list(1, "a"), matrix(0, 0, 0), matrix(NA_real_, 4, 4), matrix(Inf, 4, 4), matrix("a", 4, 4),
  array(1, c(2, 2, 2)), data.frame(), factor("a"), Sys.Date(), 1i, mean, y ~ nowhere,
  structure(list(), class = "gstar_fit")
)

# Each argument in turn takes each awkward value. The call may work, or fail as a spacelag_error.
unclassed_failures <- function(name, good) {
  target <- get(name, asNamespace("spacelag"))
  fixed <- c("...", if (grepl(".", name, fixed = TRUE)) c("object", "x"))
  try_value <- function(value, argument) {
    good[argument] <- list(value)
    outcome <- tryCatch(quietly(do.call(target, good)), error = identity)
    if (is_unexplained(outcome)) {
      paste0(name, "(", argument, " = ", short_label(value), "): ", conditionMessage(outcome))
    }
  }
  lapply(setdiff(names(formals(target)), fixed), function(argument) {
    lapply(awkward_values, try_value, argument)
  })
}

is_unexplained <- function(outcome) {
  inherits(outcome, "error") &&
    (!inherits(outcome, "spacelag_error") || grepl("Internal error", conditionMessage(outcome)))
}

test_that("every export meets awkward arguments with a classed error", {
  skip_on_cran()
  skip_if_not_installed("sf")
  withr::local_pdf(NULL)
  panel <- example_panel(30)
  case <- example_regression(5)
  fits <- one_fit_of_each_class()
  boot <- bootstrap_fit(fits$qar, 5)
  points <- cbind(1:4, c(2, 5, 1, 7))
  plots <- data.frame(expand.grid(row = 1:5, col = 1:5), case$data)
  mixed <- quietly(QARfit(y ~ x + (1 | g), plots, model = "dg"))
  regression <- list(formula = y ~ x, data = case$data, W = case$W)
  stacked <- draw_panel(case$W, 3)
  fixed <- SLMfit(y ~ x, stacked, case$W, id = "site", time = "year")
  calls <- list(
    GSTARfit = panel,
    auto_gstar = panel,
    unit_root_tests = panel["z"],
    residual_tests = list(fit = fits$gstar),
    select_order = panel,
    stacf = panel,
    stpacf = panel,
    weights_correlation = panel["z"],
    GSTARsim = list(n = 5, Phi0 = 0.1, Phi1 = 0.1, W = panel$W),
    QARfit = list(y = y ~ x, data = plots),
    QARsim = list(nrow = 4, ncol = 4, alpha = c(0.1, 0.1)),
    QARacf = list(alpha = c(0.1, 0.1)),
    SLMfit = regression,
    SEMfit = regression,
    SLXfit = c(regression[-2], list(data = stacked), id = "site", time = "year"),
    hausman_test = list(fixed = fixed, random = update(fixed, effects = "random")),
    SLMsim = list(W = panel$W, X = points, beta = 1:2, rho = 0.1),
    dependence_tests = list(model = lm(y ~ x, case$data), W = case$W),
    spatial_impacts = list(fit = fits$slm),
    backtest = list(fit = fits$gstar),
    homogeneity_test = list(fit = fits$gstar),
    stationarity = list(fit = fits$gstar),
    portmanteau_test = list(fit = fits$gstar),
    error_correlation_test = list(fit = fits$gstar),
    variance_components = list(fit = mixed),
    heritability = list(fit = mixed, term = "g"),
    auto_qar = list(formula = y ~ x + (1 | g), data = plots),
    variety_table = list(fit = mixed, term = "g"),
    dg_test = list(fit = fits$qar),
    error_symmetry_test = list(fit = fits$qar),
    error_gof_test = list(fit = fits$qar, B = 3),
    bootstrap_fit = list(fit = fits$qar, B = 3, type = "block"),
    monte_carlo = list(model = "qar", nrow = 5, ncol = 5, alpha = c(0.1, 0.1), runs = 3),
    plot_weights = list(W = unname(panel$W), coords = points),
    site_table = list(x = panel$W),
    weights_uniform = list(sites = 3),
    weights_grid = list(nrow = 2, ncol = 2),
    weights_distance = list(coords = points),
    weights_knn = list(coords = points, k = 1),
    weights_contiguity = list(
      polygons = sf::st_make_grid(sf::st_sfc(sf::st_multipoint(points)), n = 2)
    ),
    read_weights = list(path = text_file(c("0,1", "1,0"))),
    read_panel = list(path = text_file(c("Date,A", "2008-01,1", "2008-02,2"))),
    as_panel = list(data = data.frame(site = "A", date = c("2008-01", "2008-02"), value = 1:2))
  )
  expect_setequal(names(calls), getNamespaceExports("spacelag"))
  for (name in setdiff(names(calls), "monte_carlo")) {
    expect_refusal(do.call(name, list()), "is needed")
  }
  methods <- list(
    predict.gstar_fit = fits$gstar, predict.qar_fit = QARfit(y ~ x, plots),
    predict.spacelag_regression = fits$slm, simulate.gstar_fit = fits$gstar,
    augment.gstar_fit = fits$gstar, augment.spacelag_regression = fits$sem,
    augment.qar_fit = mixed, vcov.qar_fit = mixed, tidy.spacelag_fit = fits$slx,
    vcov.gstar_fit = fits$gstar,
    confint.spacelag_fit = fits$sem, confint.spacelag_bootstrap = boot,
    plot.spacelag_bootstrap = boot, plot.gstar_fit = fits$gstar,
    plot.gstar_forecast = predict(fits$gstar), plot.spacelag_regression = fits$slm,
    plot.qar_fit = mixed, plot.variety_table = variety_table(mixed, "g"),
    plot.spacelag_panel = as_panel(as.data.frame(panel$z)),
    summary.gstar_backtest = backtest(fits$gstar), plot.gstar_backtest = backtest(fits$gstar)
  )
  calls <- c(
    calls,
    lapply(methods, list),
    list(QARfit = list(y = matrix(plots$y, 5), method = "md"))
  )
  expect_null(unlist(Map(unclassed_failures, names(calls), calls)))
})

test_that("requests past a limit are refused with the limit", {
  fits <- one_fit_of_each_class()
  expect_refusal(predict(fits$gstar, 1e5), "10,000")
  expect_refusal(bootstrap_fit(fits$gstar, 1e8), "10,000,000")
  expect_refusal(QARsim(1e5, 1e5, c(0.1, 0.1)), "limit is 100,000,000")
  expect_refusal(weights_grid(1e5, 1e5), "limit")
  expect_refusal(weights_distance(cbind(1:20000, 0)), "`cutoff`")
  expect_refusal(GSTARsim(1e8, 0.1, 0.1, weights_uniform(10)), "limit")
  W <- weights_grid(80, 80)
  wide <- GSTARfit(GSTARsim(10, 0.1, 0.1, W), W)
  expect_refusal(vcov(wide), "12,800.*10,000")
  expect_equal(dim(confint(wide)), c(12800, 2))
  withr::local_options(spacelag.threads = 0)
  expect_refusal(GSTARsim(5, 0.1, 0.1, W), "spacelag.threads")
})
