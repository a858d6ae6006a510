#' Simulate a space-time autoregression
#'
#' Draws from a stationary generalised space-time autoregression (GSTAR) with mean zero and normal
#' errors, after a burn-in long enough for the start to be forgotten.
#'
#' @param n The number of times.
#' @param Phi0,Phi1 As in a [fit][GSTARfit]: lists with one element for each of the time lags 1, 2,
#'   and so on, each holding one number per site or one for all. A plain vector is one lag.
#'   Names such as `lag1` and `lag12` give other lags.
#' @param W [Spatial weights][spatial_weights].
#' @param Sigma The covariance of the errors across sites: a matrix, or variances for independent
#'   errors. The default is the identity.
#' @param Theta0,Theta1 Moving-average coefficients on a site's own and its neighbours' past errors,
#'   given as `Phi0` and `Phi1` are. One that is left out is zero.
#' @return A matrix of `n` times by sites.
#' @examples
#' W <- weights_uniform(c("A", "B", "C"))
#' set.seed(1)
#' z <- GSTARsim(500, Phi0 = c(0.6, 0.4, 0.2), Phi1 = 0.3, W)
#' GSTARfit(z, W)
#' @export
GSTARsim <- function(n, Phi0, Phi1, W, Sigma = NULL, Theta0 = NULL, Theta1 = NULL) {
  design <- gstar_design(n, Phi0, Phi1, W, Sigma, Theta0, Theta1)
  z <- core_gstar_simulate(design, new_draw())
  colnames(z) <- design$spec$sites
  z
}

gstar_design <- function(n, Phi0, Phi1, W, Sigma = NULL, Theta0 = NULL, Theta1 = NULL) {
  check_given("n", "Phi0", "Phi1", "W")
  n <- check_count(n, 1, limits$cells)
  W <- as_weights(W)
  check_cells(as.double(n) * nrow(W), "the simulated series", "Lower `n`.")
  phi <- lag_pairs(Phi0, Phi1, "Phi")
  theta <- lag_pairs(Theta0 %||% zeros_like(Theta1), Theta1 %||% zeros_like(Theta0), "Theta")
  # With no names on W, the first input that has them sets the order of the sites.
  inputs <- c(phi$values, theta$values)
  names <- lapply(c(inputs, list(Sigma)), function(x) colnames(x) %||% names(x))
  named <- c(Filter(function(x) length(x) == nrow(W), names), list(NULL))[[1]]
  spec <- gstar_spec(
    W, if (length(weight_labels(W)) == 0) named, nrow(W), NULL, p = 0, lags = phi$lags,
    q_lags = theta$lags, q_lambda = as.integer(length(theta$lags) > 0)
  )
  labels <- unique(c(list(spec$sites), weight_labels(W)))
  rows <- Map(site_values, lapply(inputs, islands_as_zero), list(labels), names(inputs))
  coefficients <- matrix(as.double(unlist(rows)), length(rows), nrow(W), byrow = TRUE)
  radius <- gstar_radius_or_bound(spec, coefficients)
  if (radius >= 1) {
    abort(
      "`Phi0` and `Phi1` are not stationary: the radius is ", signif(radius, 4),
      ", and must be below 1."
    )
  }
  burn_in <- max(0, phi$lags, theta$lags) + min(1e5, max(50, ceiling(log(1e-6) / log(radius))))
  noise <- error_loadings(Sigma %||% 1, labels)
  list(spec = spec, coefficients = coefficients, noise = noise, times = n, burn_in = burn_in)
}

zeros_like <- function(x) {
  if (is.null(x)) list() else if (is.list(x)) lapply(x, function(lag) 0) else 0
}

# list(lags, values): the own and the spatial coefficients in turn, by increasing lag.
lag_pairs <- function(own, spatial, letter) {
  names <- paste0(letter, 0:1)
  own <- if (is.list(own)) own else list(own)
  spatial <- if (is.list(spatial)) spatial else list(spatial)
  if (length(own) != length(spatial)) {
    abort(
      "`", names[1], "` and `", names[2], "` must have the same number of time lags, but have ",
      length(own), " and ", length(spatial), "."
    )
  }
  lags <- named_lags(own) %||% named_lags(spatial) %||% seq_along(own)
  spatial_lags <- named_lags(spatial) %||% lags
  if (!setequal(lags, spatial_lags)) {
    abort(
      "`", names[1], "` has the lags ", listing(lags), ", but `", names[2], "` has ",
      listing(spatial_lags), "."
    )
  }
  values <- c(rbind(own[order(lags)], spatial[order(spatial_lags)]))
  list(
    lags = if (length(lags) > 0) sort(lags),
    values = stats::setNames(values, rep(names, length(lags)))
  )
}

# NULL unless the names are lag1, lag12 and so on.
named_lags <- function(x) {
  if (length(names(x)) > 0 && all(grepl("^lag[0-9]+$", names(x)))) {
    as.numeric(substring(names(x), 4))
  }
}

is_diagonal <- function(x) {
  is.matrix(x) && is.numeric(x) && nrow(x) == ncol(x) && isTRUE(all(x[row(x) != col(x)] == 0))
}

# A fit has NA for the spatial coefficient of a site with no neighbours.
islands_as_zero <- function(x) {
  if (is.numeric(x) && !all(is.na(x))) replace(x, is.na(x), 0) else x
}

# `labels` is a list of the ways in which the sites may be named.
site_order <- function(names, labels, name) {
  positions <- pair_sites(names, labels, paste0("`", name, "`"), "`W`")
  if (is.null(positions)) seq_along(labels[[1]]) else order(positions)
}

site_values <- function(x, labels, name) {
  sites <- labels[[1]]
  x <- check_finite(if (is_diagonal(x)) diag(x) else x, name)
  if (!length(x) %in% c(1, length(sites))) {
    abort(
      "`", name, "` must have 1 value or ", length(sites), ", one per site, but has ", length(x),
      "."
    )
  }
  rep_len(if (length(x) > 1) x[site_order(names(x), labels, name)] else x, length(sites))
}

# Standard deviations for independent errors, and otherwise a square root of the covariance.
error_loadings <- function(Sigma, labels) {
  sites <- labels[[1]]
  if (is.null(dim(Sigma))) {
    variances <- site_values(Sigma, labels, "Sigma")
    if (any(variances < 0)) {
      abort_argument("Sigma", "a covariance matrix or variances", Sigma)
    }
    return(sqrt(variances))
  }
  Sigma <- check_finite(as.matrix(Sigma), "Sigma")
  if (any(dim(Sigma) != length(sites)) || !isSymmetric(unname(Sigma))) {
    abort_argument(
      "Sigma", paste("a symmetric", length(sites), "x", length(sites), "matrix"), Sigma
    )
  }
  order <- site_order(colnames(Sigma) %||% rownames(Sigma), labels, "Sigma")
  explain_failure(chol(Sigma[order, order]), "`Sigma` must be positive definite")
}

# One cell of monte_carlo().
gstar_study <- function(design, ..., W = design$spec$weights[[1]], tests = NULL) {
  spec <- gstar_spec(W, design$spec$sites, length(design$spec$sites), NULL, ...)
  check_gstar_size(spec, design$times, 0)
  tested <- !is.null(tests) && check_choice(tests, "homogeneity") == "homogeneity"
  check_studiable(spec, tested)
  terms <- match(gstar_terms(spec), gstar_terms(design$spec))
  truth <- design$coefficients[terms, , drop = FALSE]
  truth[is.na(truth)] <- 0
  truth <- if (spec$pooled) {
    apply(truth, 1, function(x) if (all(x == x[1])) x[1] else NA)
  } else {
    c(truth)
  }
  df <- design$times -
    gstar_memory(spec) -
    length(gstar_terms(spec)) / if (spec$pooled) length(spec$sites) else 1
  list(
    run = core_gstar_study,
    args = list(design = design, spec = spec, homogeneity = tested),
    truth = stats::setNames(
      if (spec$d + spec$D > 0) NA * truth else truth, gstar_coefficient_names(spec)
    ),
    wald_df = df,
    extra_width = 2 * tested,
    p_values = function(extra) {
      if (tested) list(homogeneity = homogeneity_p_value(extra[, 1], extra[, 2], df))
    }
  )
}

check_studiable <- function(spec, tested) {
  if (length(gstar_terms(spec)) == 0) {
    abort("A model with `p = 0` and no moving average has no coefficients to study.")
  }
  if (tested && (spec$pooled || spec$shrink || spec$method == "sur")) {
    abort("The homogeneity test supports only least squares that is neither pooled nor shrunk.")
  }
}
