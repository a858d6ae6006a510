# Times every export at a usual size and at ten times it, and prints the ratio.
# Usage, from the top of the checkout: Rscript bench/growth.R [problem ...]

suppressMessages(library(spacelag))
source("bench/harness.R")
options(cli.progress_show_after = Inf)
grDevices::pdf(NULL)

with_gaps <- function(values) {
  replace(values, sample(length(values), length(values) %/% 50), NA)
}

scattered <- function(sites) {
  matrix(stats::runif(2 * sites), sites, dimnames = list(paste0("s", seq_len(sites))))
}

series_problem <- function(W, times, gaps = identity) {
  z <- gaps(GSTARsim(times, 0.4, 0.3, W) + 20)
  list(z = z, W = W, fit = GSTARfit(z, W))
}

area_problem <- function(coords, W, gaps = identity) {
  draw <- function(period) {
    x <- stats::rnorm(nrow(W))
    data.frame(site = rownames(W), period, x, y = unname(SLMsim(W, cbind(1, x), 1:2, 0.5)))
  }
  panel <- do.call(rbind, lapply(1:4, draw))
  panel$y <- panel$y + stats::rnorm(nrow(W))
  data <- draw(1)
  data$y <- gaps(data$y)
  fixed <- SLMfit(y ~ x, panel, W, id = "site", time = "period")
  list(
    coords = coords, W = W, data = data, panel = panel, fit = SLMfit(y ~ x, data, W), fixed = fixed,
    random = update(fixed, effects = "random"), two_stage = SLMfit(y ~ x, data, W, "2sls")
  )
}

field_problem <- function(scale, gaps = identity) {
  y <- gaps(QARsim(40, 40 * scale, c(0.4, 0.3, -0.12)) + 10)
  trial <- data.frame(row = c(row(y)), col = c(col(y)), yield = c(y))
  trial$gen <- sample(gl(40, 40 * scale))
  trial$yield <- trial$yield + stats::rnorm(40)[trial$gen]
  mixed <- QARfit(yield ~ 1 + (1 | gen), trial, model = "dg", method = "reml")
  list(y = y, trial = trial, fit = QARfit(y), mixed = mixed)
}

file_problem <- function(scale) {
  sites <- 100 * scale
  months <- format(seq(as.Date("2000-01-01"), by = "month", length.out = 240), "%Y-%m")
  values <- round(stats::rnorm(240 * sites, 50), 2)
  long <- data.frame(month = months, site = rep(paste0("s", 1:sites), each = 240), value = values)
  coords <- scattered(20 * sites)
  links <- Matrix::summary(weights_knn(coords, 6))
  tables <- list(
    long = long, wide = data.frame(month = months, matrix(values, 240)),
    links = data.frame(from = links$i, to = links$j, weight = links$x)
  )
  paths <- lapply(tables, function(table) tempfile(fileext = ".csv"))
  Map(utils::write.csv, tables, paths, row.names = FALSE)
  side <- round(sqrt(10 * sites))
  outline <- sf::st_sfc(sf::st_multipoint(cbind(0:1, 0:1)))
  list(
    long = long, paths = paths, coords = coords, W = weights_knn(coords, 6), sites = nrow(coords),
    polygons = sf::st_make_grid(outline, n = side), few = scattered(round(30 * sqrt(sites)))
  )
}

series_calls <- alist(
  GSTARfit(z, W), GSTARfit(z, W, p = 3, d = 1), GSTARfit(z, W, pooled = TRUE),
  GSTARfit(z, W, q = 1, shrink = TRUE), GSTARfit(z, W, q = 1, q_lambda = 1, shrink = TRUE),
  GSTARfit(z, W, season = "smooth", period = 12, boxcox = "auto"), auto_gstar(z, W, 12),
  summary(fit), predict(fit, 12), predict(fit, 12, interval = "bootstrap", B = 20),
  backtest(fit, 3, nrow(z) - 3:12), bootstrap_fit(fit, 20), simulate(fit), stationarity(fit),
  predict(GSTARfit(z, W, period = 12, blend = TRUE), 12), generics::accuracy(fit),
  GSTARsim(nrow(z), 0.4, 0.3, W), select_order(z, W), stacf(z, W, 12, 1), stpacf(z, W, 12, 1),
  unit_root_tests(z), residual_tests(fit), portmanteau_test(fit), error_correlation_test(fit),
  monte_carlo("gstar", n = nrow(z), Phi0 = 0.4, Phi1 = 0.3, W = W, runs = 10)
)
# Their results have an entry for each pair of sites, so only the times grow.
pairwise_calls <- alist(
  GSTARfit(z, W, method = "sur"), vcov(fit), homogeneity_test(fit), weights_correlation(z)
)
area_calls <- alist(
  SLMfit(y ~ x, data, W), SEMfit(y ~ x, data, W), SLXfit(y ~ x, data, W),
  SLMfit(y ~ x, data, W, error = TRUE), SLMfit(y ~ x, data, W, "2sls"),
  SLMfit(y ~ x, data, W, "gs2sls", heteroskedastic = TRUE), SEMfit(y ~ x, data, W, "gmm"),
  SEMfit(y ~ x, panel, W, id = "site", time = "period", effects = "random"),
  vcov(fit, "robust"), vcov(two_stage, "hac", coords = coords, k = 20), spatial_impacts(fit),
  predict(fit, replace(data, cbind(1:20, 4), NA), W, "best", TRUE), bootstrap_fit(fit, 50),
  dependence_tests(lm(y ~ x, data), W), dependence_tests(fit), hausman_test(fixed, random),
  SLMsim(W, data$x, 1, 0.5)
)
field_calls <- alist(
  QARfit(y), QARfit(y, method = "lad"), QARfit(y, method = "md"), QARfit(y, method = "rank"),
  QARfit(yield ~ gen, trial, model = "dg", method = "reml"), update(mixed, nugget = TRUE),
  variance_components(mixed), heritability(mixed, "gen"), bootstrap_fit(fit, 20), dg_test(fit),
  auto_qar(yield ~ gen, trial), variety_table(mixed, "gen"), rstandard(mixed),
  error_symmetry_test(fit), error_gof_test(fit, B = 19), QARacf(fit),
  QARsim(nrow(y), ncol(y), c(0.4, 0.3, 0.1))
)
file_calls <- alist(
  read_panel(paths$wide), read_panel(paths$long), as_panel(long), read_weights(paths$links),
  weights_knn(coords, 6), weights_distance(coords, cutoff = 2 / sqrt(sites)), weights_distance(few),
  weights_uniform(nrow(few)), weights_grid(100, sites), weights_contiguity(polygons),
  plot_weights(W, coords)
)

# Each makes its data at a scale of 1 or 10. Dense weights have ten times the links at the second.
problems <- list(
  sparse_series = list(series_calls, function(scale) {
    series_problem(weights_knn(scattered(100 * scale), 4), 200)
  }),
  dense_series = list(series_calls, function(scale) {
    series_problem(weights_distance(scattered(round(100 * sqrt(scale)))), 200)
  }),
  series_with_gaps = list(series_calls, function(scale) {
    series_problem(weights_knn(scattered(100 * scale), 4), 200, with_gaps)
  }),
  long_series = list(c(series_calls, pairwise_calls), function(scale) {
    series_problem(weights_distance(scattered(40)), 500 * scale, with_gaps)
  }),
  sparse_areas = list(area_calls, function(scale) {
    coords <- scattered(3000 * scale)
    area_problem(coords, weights_knn(coords, 5), with_gaps)
  }),
  dense_areas = list(area_calls, function(scale) {
    coords <- scattered(round(300 * sqrt(scale)))
    area_problem(coords, weights_distance(coords))
  }),
  fields = list(field_calls, field_problem),
  fields_with_gaps = list(field_calls, function(scale) field_problem(scale, with_gaps)),
  files_and_maps = list(file_calls, file_problem)
)

time_problem <- function(name) {
  set.seed(1)
  inputs <- lapply(c(1, 10), problems[[name]][[2]])
  for (call in problems[[name]][[1]]) {
    times <- vapply(inputs, function(input) eval(bquote(seconds(.(call), runs = 3)), input), 0)
    cat(sprintf(
      "| %s | `%s` | %.3g s | %.3g s | %.1f |\n", name, deparse1(call), times[1], times[2],
      times[2] / times[1]
    ))
  }
}

chosen <- commandArgs(trailingOnly = TRUE)
cat("| Problem | Call | Usual | Ten times | Growth |\n|---|---|---|---|---|\n")
for (name in if (length(chosen) > 0) chosen else names(problems)) {
  suppressWarnings(suppressMessages(time_problem(name)))
}
