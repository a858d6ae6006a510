# Saves a fit of each class in the installed package's format, with what it must keep giving.
# Run once for each new format, from the top of the checkout: Rscript tools/save-fixtures.R

library(spacelag)
set.seed(1)
path <- sprintf("tests/testthat/fixtures/format-%d.rds", spacelag:::current_format)
stopifnot("this format has its fixture already" = !file.exists(path))

wind <- irish_wind[1:60, 1:5]
wind[7, 3] <- NA
stations <- weights_distance(irish_stations[1:4, ], longlat = TRUE)
plots <- data.frame(expand.grid(row = 1:8, col = 1:7), variety = sample(gl(4, 14)))
plots$yield <- replace(c(QARsim(8, 7, c(0.4, 0.3, -0.12))), 20, NA)
W <- weights_grid(6, 6)
sites <- data.frame(x = rnorm(36))
sites$y <- SLMsim(W, cbind(1, sites$x), c(1, 2), 0.4)
sites[c("d", "z", "size")] <- list(rnorm(36), rnorm(36), runif(36, 1, 3))
panel <- data.frame(site = 1:36, year = rep(1:3, each = 36), x = rnorm(108))
panel$y <- panel$x + sites$y + rnorm(108)
trial <- data.frame(expand.grid(row = 1:12, col = 1:9), variety = sample(gl(54, 2)))
trial$yield <- c(QARsim(12, 9, c(0.6, 0.5, -0.3))) + rnorm(54)[trial$variety] + rnorm(108, sd = 0.7)
trial$site <- ifelse(trial$col == 9, "strip", "main")
related <- diag(56) + 0.5 * outer(1:56 %% 7, 1:56 %% 7, "==")
dimnames(related) <- list(1:56, 1:56)
by_reml <- function(...) QARfit(..., data = trial, model = "dg", method = "reml")

record <- function(fit, ...) {
  list(
    fit = fit, table = coef(summary(fit)), vcov = vcov(fit), residuals = residuals(fit),
    arguments = list(...), prediction = predict(fit, ...)
  )
}
fixtures <- list(
  record(GSTARfit(wind, stations), n.ahead = 2),
  record(GSTARfit(wind, stations, d = 1, xreg = rnorm(60), method = "sur"), newxreg = 1),
  record(QARfit(yield ~ variety, plots, model = "dg", method = "reml")),
  record(QARfit(QARsim(10, 10, c(0.3, 0.2, 0.1)), method = "md", k = 2.5)),
  record(SLMfit(y ~ x, sites, W, durbin = TRUE), newdata = sites),
  record(SLMfit(y ~ x, sites, W, "gs2sls")),
  record(SEMfit(y ~ x, sites, W)),
  record(GSTARfit(wind, stations, season = "means", boxcox = "auto", p = 0, q = 1, q_lambda = 1)),
  record(GSTARfit(wind, stations, d = 1, season = "smooth", period = 7.5, shrink = TRUE)),
  record(auto_gstar(wind, list(distance = stations, equal = weights_uniform(4))), n.ahead = 2),
  record(n.ahead = 3, GSTARfit(
    wind, stations, season = c("means", "smooth"), period = c(4, 14.5), boxcox = "site", shift = 1,
    minimum = 0, blend = TRUE
  )),
  record(SLMfit(y ~ x, sites, W, error = weights_grid(6, 6, queen = TRUE), weights = size)),
  record(SLMfit(y ~ x + d | x + z, sites, W, "gs2sls", heteroskedastic = TRUE)),
  record(SLXfit(y ~ x, sites, W)),
  record(SLMfit(y ~ x, panel, W, id = "site", time = "year", effects = "both")),
  record(SEMfit(y ~ x, panel, W, id = "site", time = "year", effects = "random")),
  record(by_reml(yield ~ (1 | variety), nugget = TRUE)),
  record(by_reml(yield ~ site + (1 | variety), field = "site")),
  record(by_reml(yield ~ variety)),
  record(auto_qar(yield ~ (1 | variety), trial, kinship = list(variety = related))),
  record(QARfit(yield ~ (1 | variety), trial, model = "none", method = "reml")),
  record(QARfit(yield ~ variety, plots), type = "mean", se.fit = TRUE),
  record(QARfit(yield ~ variety, plots, method = "lad")),
  record(QARfit(QARsim(10, 10, c(0.3, 0.2, 0.1)), method = "lad", mu = "iterate"))
)
dir.create(dirname(path), showWarnings = FALSE)
saveRDS(fixtures, path, compress = "xz")
