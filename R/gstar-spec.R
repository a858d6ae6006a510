# The arguments of GSTARfit() as a specification.

gstar_spec <- function(
  W, sites, n_sites, calendar, p = 1, lambda = 1, lags = NULL, d = 0, D = 0, period = NULL,
  method = "ols", pooled = FALSE, center = TRUE, season = "none", boxcox = NULL, shrink = FALSE,
  q = 0, q_lags = NULL, q_lambda = 0, shift = 0, minimum = -Inf, blend = FALSE, n_times = Inf
) {
  terms <- lag_terms(p, lags, lambda, c("p", "lags", "lambda"))
  errors <- lag_terms(q, q_lags, q_lambda, c("q", "q_lags", "q_lambda"))
  cycles <- seasonal_spec(period, season, D, calendar, n_times)
  orders <- max(0, terms$order, errors$order)
  map <- gstar_weights(W, max(orders, check_flag(blend) && !is.null(W)), sites, n_sites)
  for_blend <- if (orders == 0) map$weights
  map$weights <- map$weights[seq_len(orders)]
  table <- gstar_sites(map)
  spec <- c(
    terms, map, differencing(d, D, cycles$period),
    list(
      method = check_choice(method, c("ols", "sur")), pooled = check_flag(pooled),
      center = check_flag(center)
    ),
    extended_spec(errors, cycles$season, check_boxcox(boxcox, table), check_flag(shrink)),
    list(
      shift = check_shift(shift, boxcox, table),
      power_is_by_site = identical(boxcox, "site"), has_pooled_prior = TRUE,
      minimum = check_minimum(minimum), blend = if (blend) blend_spec(period, calendar, for_blend)
    )
  )
  if (spec$method == "sur" && (spec$shrink || length(errors$lag) > 0)) {
    abort(
      "`method = \"sur\"` does not support ",
      if (spec$shrink) "`shrink`" else "moving averages (`q` and `q_lags`)", ". Use \"ols\"."
    )
  }
  spec
}

# What the paper's model does without. `choice` is what auto_gstar() chose among.
extended_spec <- function(
  errors = lag_terms(0, NULL, 0), season = "none", boxcox = NULL, shrink = FALSE
) {
  list(
    q_lag = errors$lag, q_order = errors$order, season = season, boxcox = boxcox,
    power_is_chosen = is.character(boxcox), shrink = shrink, choice = NULL
  )
}

# The paper's model keeps the intervals that it was released with.
forecast_uncertainty <- function(spec) {
  plain <- extended_spec()
  spec$season <- unique(spec$season)
  if (length(spec$lag) > 0 && identical(spec[names(plain)], plain)) "errors" else "estimates"
}

# list(lag, order), with an entry for each term. `names` are those of the three arguments.
lag_terms <- function(count, lags, lambda, names = NULL) {
  lags <- if (is.null(lags)) {
    seq_len(check_count(count, 0, limits$time_lag, names[1]))
  } else {
    check_counts(lags, 1, limits$time_lag, names[2])
  }
  if (anyDuplicated(lags)) {
    abort_argument(names[2], "distinct", lags)
  }
  lambda <- check_counts(lambda, 0, limits$spatial_order, names[3])
  if (!length(lambda) %in% c(1, length(lags))) {
    abort(
      "`", names[3], "` must be one number or one for each of the ", length(lags),
      " time lags, but has ", length(lambda), "."
    )
  }
  if (identical(names[1], "q") && length(lags) == 0 && lambda > 0) {
    abort("`q_lambda` needs a moving average to apply to. Give `q` or `q_lags`.")
  }
  sorted <- if (is.unsorted(lags)) order(lags) else seq_along(lags)
  lambda <- rep_len(lambda, length(lags))[sorted]
  list(lag = rep(lags[sorted], lambda + 1L), order = sequence(lambda + 1L) - 1L)
}

# `difference` holds the coefficients of (1 - B)^d (1 - B^period)^D, for the shorter period.
differencing <- function(d, D, period) {
  d <- check_count(d, 0, limits$differences)
  D <- check_count(D, 0, limits$differences)
  difference <- 1
  for (lag in c(rep(1, d), rep(period[1], D))) {
    difference <- c(difference, numeric(lag)) - c(numeric(lag), difference)
  }
  list(d = d, D = D, period = period, difference = difference)
}

gstar_terms <- function(spec) {
  c(sprintf("phi%d_%d", spec$lag, spec$order), sprintf("theta%d_%d", spec$q_lag, spec$q_order))
}

gstar_memory <- function(spec) {
  max(0L, spec$lag) + length(spec$difference) - 1L
}

# Site by site. A pooled model has its lags once, ahead of each site's regressors.
gstar_coefficient_names <- function(spec, regressors = NULL) {
  shared <- if (spec$pooled) gstar_terms(spec)
  own <- c(if (!spec$pooled) gstar_terms(spec), regressors)
  c(shared, paste0(own, "[", rep(spec$sites, each = length(own)), "]", recycle0 = TRUE))
}

# Below this, SUR's estimated covariance is noisy enough to make its standard errors too small.
sur_times_per_site <- 10

# The fewest times that leave each site one degree of freedom, or SUR a covariance to invert.
gstar_times_needed <- function(spec, n_regressors) {
  width <- length(gstar_terms(spec)) + n_regressors
  seasons <- max(0, ceiling(seasonal_periods(spec)))
  rows <- max(
    width + sum(seasonal_periods(spec, "means") - 1),
    if (spec$method == "sur") length(spec$sites), spec$q_lag
  )
  max(gstar_memory(spec) + rows + 1, length(spec$difference) - 1 + 2 * seasons)
}

check_gstar_size <- function(spec, n_times, n_regressors) {
  needed <- gstar_times_needed(spec, n_regressors)
  n_sites <- length(spec$sites)
  if (n_times < needed) {
    abort(
      "`z` has ", counted(n_times, "time"), ", but this model needs at least ", big(needed), ".",
      if (spec$method == "sur") {
        paste0(" SUR needs more times than sites, and there are ", big(n_sites), ".")
      },
      if (any(spec$season != "none")) " A `season` needs two full cycles."
    )
  }
  width <- length(gstar_terms(spec)) + n_regressors
  joint <- if (spec$method == "sur") {
    n_sites * width
  } else if (spec$pooled) {
    length(gstar_terms(spec)) + n_sites * n_regressors
  } else {
    width
  }
  check_size(joint, limits$system_parameters, "The number of coefficients estimated jointly")
}

gstar_title <- function(spec) {
  has_errors <- length(spec$q_lag) > 0
  estimator <- if (spec$method == "sur") "seemingly unrelated regressions" else "least squares"
  paste0(
    if (spec$pooled) "STAR" else "GSTAR",
    if (has_errors) (if (spec$d + spec$D > 0) "IMA" else "MA"),
    describe_orders(spec$lag, spec$order),
    if (has_errors) describe_orders(spec$q_lag, spec$q_order),
    " by ", if (has_errors) "conditional ", estimator,
    if (spec$shrink && !spec$pooled) ", shrunk towards the pooled fit"
  )
}

# Are the lags 1, 2, 3 and so on, with none left out?
is_run <- function(lags) {
  all(lags == seq_along(lags))
}

describe_orders <- function(lag, order) {
  orders <- vapply(split(order, lag), max, 0L, USE.NAMES = FALSE)
  lags <- unique(lag)
  time <- if (is_run(lags)) length(lags) else paste0("[", listing(lags), "]")
  space <- if (all(orders == orders[1])) max(0, orders) else listing(orders)
  paste0("(", time, "; ", space, ")")
}
