#' Tests for lattice fits
#'
#' The three tests of Genton and Koul (2008). They use the residuals of the cells that are observed
#' along with their lags, and do not change with the units or the origin of the data. They are not
#' for mixed models, whose errors can only be predicted.
#'
#' `dg_test()` tests that the field is doubly geometric, without assuming normal errors. It centres
#' the field at the fit's mean and fits both models by least absolute deviations (LAD). `D` is the
#' difference between their sums, `f0` estimates the errors' density at zero from the restricted
#' fit, and `4 * f0 * D` is referred to chi-squared on one degree of freedom. `f0` is the slope of
#' the residuals' distribution function within `window` of zero. The default window is
#' `1.25 * mad(residuals) * n^(-1/5)`, and leaves out the two residuals that the fit sets to zero.
#'
#' `error_symmetry_test()` tests that the errors are symmetric. With a known `mu` the p-value comes
#' from the paper's limit, Brownian motion. That limit would almost never reject when the mean is
#' estimated, so the residuals are then centred and compared with 999 copies that have random
#' signs and are centred in the same way. Those signs are fixed, and so is the p-value. After
#' LAD, the residuals that the fit forced to zero are left out.
#'
#' `error_gof_test()` tests that the errors follow `dist`, up to scale. Its statistic is the
#' Kolmogorov distance times the root of the number of residuals. The p-value comes from refitting
#' `B` fields drawn from the fitted model with such errors.
#'
#' @param fit A fit from [QARfit()]; of first order for `dg_test()`.
#' @param window A half-width, in the units of the data.
#' @param type The Smirnov (largest gap) or the Cramér-von Mises (mean squared gap) statistic.
#' @param dist `"normal"`, `"logistic"`, `"laplace"` or `"cauchy"`.
#' @inheritParams bootstrap_fit
#' @return An `htest`.
#' @examples
#' set.seed(1)
#' fit <- QARfit(QARsim(20, 20, c(0.5, 0.3, 0.1), errors = "laplace"))
#' dg_test(fit)
#' error_symmetry_test(fit)
#' error_gof_test(fit, "normal", B = 199)
#' @export
dg_test <- function(fit, window = NULL) {
  check_given("fit")
  label <- short_label(substitute(fit))
  fit <- plain_qar(fit)
  if (any(fit$spec$p != 1)) {
    abort("dg_test() supports only fits with `p = c(1, 1)`.")
  }
  if (fit$estimate$gross_errors > 0) {
    warn(
      "The fit found gross errors, and this test does not resist them. ",
      "Set those cells to NA first."
    )
  }
  found <- core_qar_dg(fit, if (!is.null(window)) check_positive(window))
  new_htest(
    "LAD test of a doubly geometric process", label, c(`X-squared` = found$statistic), found$p,
    parameter = c(df = 1), estimate = c(D = found$D, f0 = found$f0)
  )
}

#' @rdname dg_test
#' @export
error_symmetry_test <- function(fit, type = c("smirnov", "cvm")) {
  check_given("fit")
  label <- short_label(substitute(fit))
  fit <- plain_qar(fit)
  type <- check_choice(type)
  found <- core_qar_symmetry(fit, type)
  new_htest(
    paste(if (type == "cvm") "Cramer-von Mises" else "Smirnov", "test of symmetric errors"),
    paste("residuals of", label), stats::setNames(found$statistic, if (type == "cvm") "C" else "S"),
    found$p
  )
}

#' @rdname dg_test
#' @export
error_gof_test <- function(fit, dist = "normal", B = 999, backend = c("threads", "future")) {
  check_given("fit")
  label <- short_label(substitute(fit))
  fit <- plain_qar(fit)
  dist <- check_choice(dist, error_laws)
  job <- list(run = core_qar_distances, args = list(fit = portable(fit), law = dist), width = 1)
  draws <- run_replicates(job, check_count(B, 1, limits$replicates), backend)
  warn_of_failures(draws)
  statistic <- core_qar_distance(fit, dist)
  distances <- draws$values[!is.na(draws$values)]
  new_htest(
    paste("Parametric bootstrap test of", dist, "errors"),
    paste("residuals of", label),
    c(Z = statistic),
    if (length(distances)) {
      (1 + sum(distances >= statistic)) / (1 + length(distances))
    } else {
      NA_real_
    },
    parameter = c(B = length(distances))
  )
}

# The tests need the errors themselves, which a mixed model can only predict.
plain_qar <- function(fit) {
  fit <- current_qar(fit)
  if (is_mixed(fit$spec, fit$data)) {
    abort(
      "This test is for one two-dimensional field with fixed terms, and not for ", mixed_kinds,
      ". Look at plot(fit) and plot(fit, which = \"variogram\")."
    )
  }
  fit
}
