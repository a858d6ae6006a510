#' Autoregression across space
#'
#' Every model here regresses a value on its spatial lags, which are weighted averages of the same
#' thing at neighbouring places.
#'
#' * [auto_gstar()] and [GSTARfit()] fit a generalised space-time autoregression (GSTAR) to time
#'   series at many sites. Start with `vignette("spacelag")`.
#' * [auto_qar()] and [QARfit()] fit a quadrant autoregression (QAR) to a grid, such as a field
#'   trial or an image. Start with `vignette("field-trials")`.
#' * [SLMfit()], [SEMfit()] and [SLXfit()] fit regressions across the areas of a map. Start with
#'   `vignette("regression")`.
#'
#' They share their [methods][spacelag_fit], their [weights][spatial_weights],
#' [bootstrap_fit()] and [monte_carlo()].
#'
#' @section Threads and randomness:
#' `options(spacelag.threads = n)` sets the number of threads, 2 by default. No result depends on
#' it. Random results follow [set.seed()], and fitting never uses R's random stream.
#'
#' @section Conditions:
#' Errors have class `spacelag_error`, warnings `spacelag_warning` and notes `spacelag_message`.
#'
#' @section Limits:
#' A request past a limit is refused before any memory is taken for it. SUR stands for seemingly
#' unrelated regressions.
#'
#' | What | Limit |
#' |---|---|
#' | Time lag, seasonal period | 1,000 |
#' | Spatial order, lattice order | 20 |
#' | Orders of differencing | 5 each |
#' | Forecast horizon | 10,000 |
#' | `B`, `runs`, `nsim` | 10 million |
#' | Values in one result | 250 million |
#' | Cells of a grid, links in a weight matrix | 100 million |
#' | Side of a dense square result, such as `vcov` | 10,000 |
#' | Coefficients estimated jointly (SUR, pooled, regression terms) | 5,000 |
#' | File size | 250 MB |
#' | Threads | 256 |
#' | Largest absolute value of a variable | 1e-60 to 1e60 |
#'
#' @useDynLib spacelag, .registration = TRUE
#' @importClassesFrom Matrix dgCMatrix
#' @importFrom generics accuracy augment forecast glance tidy
#' @importFrom stats anova coef confint df.residual fitted logLik nobs predict residuals
#' @importFrom stats extractAIC formula getCall model.frame model.matrix sigma simulate terms
#' @importFrom stats add1 deviance drop1 update vcov
#' @keywords internal
"_PACKAGE"

#' Daily wind speeds in Ireland
#'
#' Mean wind speeds at 12 weather stations on each day from 1961 to 1978.
#'
#' @format `irish_wind` is a data frame of 6,574 rows: `date`, and one column of speeds in knots
#'   for each station. `irish_stations` has one row for each station, named as those columns, with
#'   its `longitude` and `latitude` in degrees.
#' @source Recorded by the Irish Meteorological Service and analysed by Haslett, J. and Raftery,
#'   A. E. (1989), Space-time modelling with long-memory dependence: assessing Ireland's wind power
#'   resource, *Applied Statistics* 38, 1-50. Taken from the R package gstat (Edzer Pebesma and
#'   Benedikt Graeler; GPL >= 2).
#' @examples
#' head(irish_wind)
#' plot(irish_stations, asp = 1.7)
#' text(irish_stations, rownames(irish_stations), pos = 3, xpd = TRUE)
"irish_wind"

#' @rdname irish_wind
#' @format NULL
"irish_stations"
