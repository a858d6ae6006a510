# The arguments of GSTARfit() as a specification.

gstar_spec <- function(
  W, sites, n_sites, calendar, p = 1, lambda = 1, lags = NULL, d = 0, D = 0, period = NULL,
  method = "ols", pooled = FALSE, center = TRUE
) {
  lags <- time_lags(p, lags)
  lambda <- check_counts(lambda, 0, limits$spatial_order)
  if (!length(lambda) %in% c(1, length(lags))) {
    abort(
      "`lambda` must be one number or one for each of the ", length(lags), " time lags, but has ",
      length(lambda), "."
    )
  }
  lambda <- rep_len(lambda, length(lags))[order(lags)]
  spatial <- gstar_weights(W, max(lambda), sites, n_sites)
  c(
    list(lag = rep(sort(lags), lambda + 1L), order = sequence(lambda + 1L) - 1L),
    spatial,
    differencing(d, D, period %||% calendar$period),
    list(
      method = check_choice(method, c("ols", "sur")), pooled = check_flag(pooled),
      center = check_flag(center)
    )
  )
}

time_lags <- function(p, lags) {
  if (is.null(lags)) {
    return(seq_len(check_count(p, 1, limits$time_lag)))
  }
  lags <- check_counts(lags, 1, limits$time_lag)
  if (anyDuplicated(lags)) {
    abort_argument("lags", "distinct", lags)
  }
  lags
}

# `difference` holds the coefficients of (1 - B)^d (1 - B^period)^D.
differencing <- function(d, D, period) {
  d <- check_count(d, 0, limits$differences)
  D <- check_count(D, 0, limits$differences)
  if (D > 0 && is.null(period)) {
    abort("Seasonal differencing needs `period`, such as 12 for monthly data.")
  }
  if (!is.null(period)) {
    period <- check_count(period, 1, if (D > 0) limits$time_lag else .Machine$integer.max)
  }
  difference <- 1
  for (lag in c(rep(1, d), rep(period, D))) {
    difference <- c(difference, numeric(lag)) - c(numeric(lag), difference)
  }
  list(d = d, D = D, period = period, difference = difference)
}

# list(weights, sites, correlation): one matrix per spatial order, in the order of the data.
gstar_weights <- function(W, orders, sites, n_sites) {
  is_list <- is_weight_list(W)
  given <- if (is_list) {
    W
  } else if (!is.null(W) || orders > 0) {
    list(W)
  }
  if (is_list && length(given) < orders) {
    abort(
      "`lambda` asks for ", orders, " spatial orders, but the list `W` has ", length(given), "."
    )
  }
  weights <- list()
  for (order in seq_along(given)) {
    name <- if (is_list) paste0("W[[", order, "]]") else "W"
    weights[[order]] <- match_weights(as_weights(given[[order]], name), sites, n_sites, name)
    sites <- sites %||% weight_names(weights[[order]])
  }
  sites <- sites %||% paste0("site", seq_len(n_sites))
  if (!is_list && orders > 1) {
    weights <- neighbour_orders(weights[[1]], orders)
  }
  list(
    weights = lapply(weights[seq_len(orders)], name_weights, sites),
    sites = sites,
    correlation = if (orders > 0) attr(given[[1]], "correlation")
  )
}

is_weight_list <- function(W) {
  is.list(W) && !is.data.frame(W) && !inherits(W, c("nb", "listw"))
}

match_weights <- function(W, sites, n_sites, name) {
  if (nrow(W) != n_sites) {
    found <- best_match(sites, weight_labels(W))
    surplus <- if (!are_placeholders(found$labels) && !is.null(sites)) {
      c(sites[is.na(found$positions)], found$labels[setdiff(seq_len(nrow(W)), found$positions)])
    }
    abort(
      "`", name, "` has ", counted(nrow(W), "site"), ", but the data have ", big(n_sites), ". ",
      if (length(surplus)) {
        paste0("In only one of them: ", quoted(surplus), ".")
      } else {
        "Sites go in columns and times in rows."
      }
    )
  }
  weights_at(W, pair_sites(sites, weight_labels(W), "the data", paste0("`", name, "`")))
}

# W itself, then the row-standardised neighbours exactly 2, 3, ... steps away.
neighbour_orders <- function(W, orders) {
  pattern <- function(x) {
    x <- Matrix::drop0(x)
    x@x <- rep(1, length(x@x))
    x
  }
  step <- frontier <- pattern(W)
  reached <- step + Matrix::Diagonal(nrow(W))
  weights <- list(W)
  for (order in 2:orders) {
    paths <- as.vector(frontier %*% Matrix::rowSums(step))
    check_links(sum(pmin(paths, nrow(W))), "Lower `lambda`.")
    frontier <- pattern(frontier %*% step)
    frontier <- pattern(frontier - frontier * reached)
    reached <- reached + frontier
    weights[[order]] <- standardize_rows(frontier)
  }
  weights
}

gstar_terms <- function(spec) {
  paste0("phi", spec$lag, "_", spec$order)
}

gstar_memory <- function(spec) {
  max(spec$lag) + length(spec$difference) - 1L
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
  width <- length(spec$lag) + n_regressors
  gstar_memory(spec) + max(width, if (spec$method == "sur") length(spec$sites)) + 1
}

check_gstar_size <- function(spec, n_times, n_regressors) {
  needed <- gstar_times_needed(spec, n_regressors)
  n_sites <- length(spec$sites)
  if (n_times < needed) {
    abort(
      "`z` has ",
      counted(n_times, "time"),
      ", but this model needs at least ",
      big(needed),
      ".",
      if (spec$method == "sur") {
        paste0(" SUR needs more times than sites, and there are ", big(n_sites), ".")
      }
    )
  }
  width <- length(spec$lag) + n_regressors
  joint <- if (spec$method == "sur") {
    n_sites * width
  } else if (spec$pooled) {
    length(spec$lag) + n_sites * n_regressors
  } else {
    width
  }
  check_size(joint, limits$system_parameters, "The number of coefficients estimated jointly")
}

gstar_title <- function(spec) {
  orders <- vapply(split(spec$order, spec$lag), max, 0L, USE.NAMES = FALSE)
  lags <- unique(spec$lag)
  time <- if (identical(lags, seq_along(lags))) length(lags) else paste0("[", listing(lags), "]")
  space <- if (all(orders == orders[1])) orders[1] else listing(orders)
  paste0(
    if (spec$pooled) "STAR(" else "GSTAR(", time, "; ", space, ") by ",
    if (spec$method == "sur") "seemingly unrelated regressions" else "least squares"
  )
}
