#' Choose between fixed and random effects
#'
#' Random effects give the more precise estimates, but are right only if the sites' effects are
#' unrelated to the covariates. Fixed effects are right either way. Hausman's (1978) test asks
#' whether the two sets of estimates differ by more than chance. A small p-value favours fixed
#' effects.
#'
#' The test compares `rho` and the terms that vary both over time and between sites. A trend or a
#' dummy for a period is the same at every site, so it says nothing of the effects, and nor does
#' `lambda`. Both covariances take the error variance of the random-effects fit, which keeps their
#' difference positive in most samples. Any direction in which it is not positive is left out, with
#' its degree of freedom. The test assumes errors of equal variance with no correlation over time.
#'
#' @param fixed,random Fits of one model to one panel, with `effects = "site"` and
#'   `effects = "random"`.
#' @return An object of class `htest`.
#' @references Hausman, J. A. (1978). Specification tests in econometrics. *Econometrica* 46,
#'   1251-1271.
#' @examples
#' set.seed(1)
#' W <- weights_grid(8, 8)
#' level <- rnorm(64)
#' panel <- data.frame(site = 1:64, year = rep(1:5, each = 64), x = rnorm(320) + level)
#' panel$y <- unlist(tapply(panel$x, panel$year, function(x) SLMsim(W, cbind(x, level), 1:2, 0.4)))
#' fixed <- SLMfit(y ~ x, panel, W, id = "site", time = "year")
#' hausman_test(fixed, update(fixed, effects = "random"))
#' @export
hausman_test <- function(fixed, random) {
  check_given("fixed", "random")
  name <- paste(short_label(substitute(fixed), 30), "and", short_label(substitute(random), 30))
  fits <- list(current_regression(fixed), current_regression(random))
  fits <- hausman_pair(fits)
  terms <- hausman_terms(fits[[1]], fits[[2]])
  if (length(terms) == 0) {
    abort("No term varies both over time and between sites, so there is nothing to test.")
  }
  contrast <- hausman_contrast(fits[[1]], fits[[2]], terms)
  new_htest(
    "Hausman test of random against fixed site effects", name, c(chisq = contrast$statistic),
    stats::pchisq(contrast$statistic, contrast$df, lower.tail = FALSE),
    parameter = c(df = contrast$df), alternative = "the effects are related to the covariates"
  )
}

# The fit with fixed effects comes first, whichever way round they were given.
hausman_pair <- function(fits) {
  effects <- vapply(fits, function(fit) fit$spec$effects, "")
  if (!setequal(effects, c("site", "random"))) {
    abort(
      "hausman_test() needs a fit with `effects = \"site\"` and one with \"random\", but these ",
      "have ", quoted(effects), ". For time effects, put `factor(<time>)` in both formulas."
    )
  }
  fits <- fits[order(effects != "site")]
  described <- lapply(fits, function(fit) {
    list(
      data = take_rows(fit$data$y, fit$data$panel$order),
      offsets = take_rows(fit$data$offset, fit$data$panel$order),
      `form or method` = fit$spec[c("form", "method")], `case weights` = fit$weights,
      terms = sort(setdiff(names(fit$coefficients), c("(Intercept)", "lag.(Intercept)"))),
      weights = lapply(c(fit$data["W"], fit$data$M), links_by_response, fit$data)
    )
  })
  for (aspect in names(described[[1]])) {
    check_same_aspect(described, aspect, "the test cannot compare them")
  }
  fits
}

# Those whose site means add something to the terms that only random effects estimate.
hausman_terms <- function(fixed, random) {
  x <- random$data$x
  is_shared <- colnames(x) %in% names(which(!is.na(regression_beta(fixed))))
  means <- group_means(x, random$data$panel$site, NULL)
  # The mean of a centred trend is rounding error.
  means[, colMeans(means^2) < 1e-20 * colMeans(x^2)] <- 0
  others <- means[, !is_shared, drop = FALSE]
  is_informative <- is_independent(means[, is_shared, drop = FALSE], others)
  c(intersect("rho", spatial_names(fixed$spec)), colnames(x)[is_shared][is_informative])
}

hausman_contrast <- function(fixed, random, terms) {
  # Dummies bias the variance, and the covariance with it, by the same factor.
  wide <- vcov(fixed)[terms, terms, drop = FALSE] * (sigma(random) / sigma(fixed))^2
  if (anyNA(wide) || anyNA(vcov(random)[terms, terms])) {
    abort("One of these fits has an estimate with no standard error, so they cannot be compared.")
  }
  # On these axes the wider covariance is the identity, so units play no part.
  root <- t(chol(wide))
  narrow <- forwardsolve(root, t(forwardsolve(root, vcov(random)[terms, terms, drop = FALSE])))
  gain <- eigen(diag(length(terms)) - narrow, symmetric = TRUE)
  gap <- crossprod(gain$vectors, forwardsolve(root, (coef(fixed)[terms] - coef(random)[terms])))
  kept <- gain$values > 1e-8
  if (!any(kept)) {
    abort("Random effects gain no precision here, so there is nothing to test. Use fixed effects.")
  }
  list(statistic = sum(gap[kept]^2 / gain$values[kept]), df = sum(kept))
}
