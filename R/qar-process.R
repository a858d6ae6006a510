#' Simulate a lattice autoregression, or find its autocorrelations
#'
#' A stationary first-order field with normal errors is drawn exactly. Other stationary fields are
#' cut from a larger one, after a margin wide enough for its border to be forgotten.
#'
#' @param nrow,ncol The size of the grid.
#' @param alpha The coefficients. Unnamed, they are `a10`, `a01`, `a11`, `a20`, `a21`, and so on.
#'   Named in that way, they may be any lags, and those left out are zero; `gamma` is both `a10` and
#'   `a01`. A fit gives its own.
#' @param errors `"normal"`, `"logistic"`, `"laplace"` or `"cauchy"`.
#' @param sd The standard deviation of the errors; for Cauchy errors, their scale.
#' @param border Is the field stationary, or does it start from zeros outside the grid?
#' @param lag.max The largest lags in the first and the second index.
#' @return `QARsim()` gives a matrix with mean zero. `QARacf()` gives the correlation of cell
#'   (*i*, *j*) with cell (*i* - *r*, *j* - *s*), with *r* from 0 in the rows and *s* of both signs
#'   in the columns. Above first order it is computed from the spectrum, on 1024 x 1024 frequencies.
#' @examples
#' set.seed(1)
#' image(QARsim(60, 60, c(0.8, 0.7, -0.6)))
#' round(QARacf(c(0.8, 0.7, -0.6), lag.max = 2), 3)
#' @export
QARsim <- function(nrow, ncol, alpha, errors = "normal", sd = 1, border = c("stationary", "zero")) {
  design <- qar_design(nrow, ncol, alpha, errors, sd, border)
  y <- core_qar_simulate(design, new_draw())
  if (!is.finite(sum(y))) {
    abort("`alpha` is not stationary, and the field overflows on a grid of this size.")
  }
  y
}

qar_design <- function(
  nrow, ncol, alpha, errors = "normal", sd = 1, border = "stationary", outlier = NULL
) {
  check_given("nrow", "ncol", "alpha")
  size <- c(check_count(nrow, 1, limits$grid_cells), check_count(ncol, 1, limits$grid_cells))
  alpha <- as_alpha(alpha)
  errors <- check_choice(errors, error_laws)
  border <- check_choice(border, c("stationary", "zero"))
  burn_in <- 0
  if (border == "stationary") {
    radius <- check_stationary_alpha(alpha)
    # A first-order margin starts with the right covariances, and need only forget their shape.
    first_order <- length(alpha) == 3
    forgotten <- ceiling(log(if (first_order) 1e-3 else 1e-6) / log(radius)) +
      max(unlist(lags_from_names(names(alpha))))
    burn_in <- if (first_order && errors == "normal") {
      0
    } else {
      min(2000, forgotten * if (first_order) 1 else 2)
    }
  }
  check_cells(prod(size + burn_in), "the grid", limit = limits$grid_cells)
  list(
    size = size, lags = lags_from_names(names(alpha)), alpha = alpha, law = errors,
    sd = check_positive(sd), border = border, burn_in = burn_in, outlier = as_outlier(outlier, size)
  )
}

# Named, and starting with the three first-order lags.
as_alpha <- function(alpha) {
  if (inherits(alpha, "qar_fit")) {
    alpha <- current_qar(alpha)$alpha
    if (is.matrix(alpha)) {
      abort("This fit has coefficients for each field. Give one column of its `alpha`.")
    }
  }
  alpha <- check_finite(alpha)
  if (identical(names(alpha), "gamma")) {
    alpha <- c(a10 = alpha[[1]], a01 = alpha[[1]])
  }
  if (is.null(names(alpha))) {
    if (length(alpha) < 2 || length(alpha) > 2 * limits$lattice_order + 1) {
      abort_argument("alpha", "c(a10, a01, a11), optionally followed by a20, a21 and so on", alpha)
    }
    names(alpha) <- lag_names(qar_lags(c(limits$lattice_order, 1)))[seq_along(alpha)]
  }
  every <- lag_names(qar_lags(rep(limits$lattice_order, 2)))
  if (!all(names(alpha) %in% every) || anyDuplicated(names(alpha))) {
    abort_argument("names(alpha)", "distinct lags such as a10, a01 and a11", names(alpha))
  }
  used <- every[seq_along(every) <= 3 | every %in% names(alpha)]
  stats::setNames(ifelse(used %in% names(alpha), alpha[used], 0), used)
}

check_stationary_alpha <- function(alpha) {
  radius <- qar_radius(alpha)
  if (radius >= 1 - 1e-12) {
    abort(
      "`alpha` is not stationary: its radius is ", signif(radius, 4),
      ". A first-order model needs ",
      "|a10 + a01| < 1 - a11 and |a10 - a01| < 1 + a11. Only `border = \"zero\"` does without."
    )
  }
  radius
}

as_outlier <- function(outlier, size) {
  if (is.null(outlier)) {
    return(NULL)
  }
  if (length(check_finite(outlier)) != 3 || !are_counts(outlier[1:2], 1, size)) {
    abort_argument("outlier", "a row and a column of the grid, and a value", outlier)
  }
  list(cell = outlier[1] - 1 + size[1] * (outlier[2] - 1), value = as.double(outlier[3]))
}

#' @rdname QARsim
#' @export
QARacf <- function(alpha, lag.max = 5) {
  check_given("alpha")
  alpha <- as_alpha(alpha)
  reach <- rep_len(check_counts(lag.max, 0, 200), 2)
  check_stationary_alpha(alpha)
  rho <- if (length(alpha) == 3) first_order_acf(alpha, reach) else spectral_acf(alpha, reach)
  dimnames(rho) <- list(r = 0:reach[1], s = -reach[2]:reach[2])
  rho
}

# The error variance over the variance of the field.
first_order_delta <- function(alpha) {
  signs <- rbind(c(1, 1, -1), c(1, -1, 1), c(-1, 1, 1), c(-1, -1, -1))
  sqrt(prod(1 + signs %*% c(alpha, 0)[1:3]))
}

# A product of two geometric decays where the lags differ in sign; the recursion gives the rest.
first_order_acf <- function(alpha, reach) {
  lag_one <- function(a, b, c) 2 * (a + b * c) / (1 + a^2 - b^2 - c^2 + first_order_delta(alpha))
  rho <- outer(
    lag_one(alpha[1], alpha[2], alpha[3])^(0:reach[1]),
    lag_one(alpha[2], alpha[1], alpha[3])^abs(-reach[2]:reach[2])
  )
  for (r in 1 + seq_len(reach[1])) {
    for (s in reach[2] + 1 + seq_len(reach[2])) {
      rho[r, s] <- sum(alpha * c(rho[r - 1, s], rho[r, s - 1], rho[r - 1, s - 1]))
    }
  }
  rho
}

spectral_acf <- function(alpha, reach, frequencies = 1024) {
  lags <- lags_from_names(names(alpha))
  polynomial <- matrix(0, frequencies, frequencies)
  polynomial[cbind(c(0, lags$down), c(0, lags$across)) + 1] <- c(1, -alpha)
  covariance <- Re(stats::fft(1 / Mod(stats::fft(polynomial))^2, inverse = TRUE))
  covariance[0:reach[1] + 1, (-reach[2]:reach[2]) %% frequencies + 1, drop = FALSE] / covariance[1]
}

# One cell of monte_carlo().
qar_study <- function(design, ..., tests = NULL, window = NULL) {
  spec <- qar_spec(...)
  if (is_nonspatial(spec)) {
    abort_pair("`model = \"none\"`", "monte_carlo()", "A study needs a model with lags.")
  }
  check_grid_size(spec, design$size)
  check_enough_cells(prod(design$size), length(qar_parameter_names(spec)) + is.null(spec$mu))
  tests <- unique(vapply(
    tests, check_choice, "", c("dg", "smirnov", "cvm"), "tests", USE.NAMES = FALSE
  ))
  terms <- qar_parameter_names(spec)
  truth <- ifelse(terms %in% names(design$alpha), design$alpha[terms], 0)
  if (spec$model == "nn_equal") {
    truth <- if (design$alpha[1] == design$alpha[2]) design$alpha[[1]] else NA_real_
  }
  cells <- prod(design$size - if (spec$border == "condition") spec$p else 0)
  window <- if (!is.null(window)) check_positive(window)
  list(
    run = core_qar_study,
    args = list(design = design, spec = spec, tests = tests, window = window),
    truth = c(stats::setNames(truth, terms), if (is.null(spec$mu)) c(`(Intercept)` = 0)),
    wald_df = qar_wald_df(spec, cells, length(terms) + is.null(spec$mu)),
    extra_width = length(tests),
    p_values = function(extra) {
      stats::setNames(lapply(seq_along(tests), function(test) extra[, test]), tests)
    }
  )
}
