# What dependence_tests() finds after one of our own fits.

# `W` is another map for the dependence that the fit lacks, or NULL.
tests_after_fit <- function(fit, W) {
  data <- fit$data
  other <- if (!is.null(W)) weights_for_fit(data, W)
  if (!is.null(other) && !have_same_links(other, data$W)) {
    if (fit$spec$form == "both") {
      abort("This fit has both kinds of dependence, so there is none to test on another `W`.")
    }
    data$M <- switch(fit$spec$form, lag = other, error = data$W)
    data$W <- if (fit$spec$form == "lag") data$W else other
  }
  spatial <- switch(
    fit$spec$form,
    plain = tests_after_least_squares(fit, data),
    lag = chi_squared_table(c(LMerr = remaining_dependence(fit, data, 2))),
    error = chi_squared_table(c(LMlag = remaining_dependence(fit, data, 1)))
  )
  structure(rbind(spatial, breusch_pagan(fit)), moran = attr(spatial, "moran"))
}

tests_after_least_squares <- function(fit, data) {
  if (!is.null(data$panel)) {
    return(panel_tests(fit$spec, data))
  }
  e <- to_core(fit$estimate$residuals, data)
  x <- to_core(data$x, data)[, !is.na(fit$coefficients), drop = FALSE]
  cross_section_tests(e, to_core(data$y, data) - e, qr(x, tol = 0), map_fields(data)$lag)
}

# The score test of rho (1) or lambda (2). The other's score is taken out, since it is zero only at
# the maximum of Lee and Yu's likelihood.
remaining_dependence <- function(fit, data, tested) {
  if (uses_instruments(fit$spec)) {
    return(anselin_kelejian(fit, data))
  }
  require_in_range(fit, c("rho", "lambda"), "It cannot be tested.")
  at <- spatial_coefficients(fit)
  spec <- replace(fit$spec, "method", "likelihood")
  spec$lee_yu <- fit$spec$lee_yu || !has_effects(spec, "time") || has_even_row_sums(data$W)
  found <- core_regression_scores(spec, data, at$rho %||% 0, at$lambda %||% 0)
  information <- found$information
  slope <- information[1, 2] / information[-tested, -tested]
  left <- information[tested, tested] - slope * information[1, 2]
  if (left > 1e-7 * information[tested, tested]) {
    (found$scores[tested] - slope * found$scores[-tested])^2 / left
  } else {
    NA_real_
  }
}

# e'Me varies with the errors, and with the coefficients through the regressors Z = (Wy, X).
anselin_kelejian <- function(fit, data) {
  maps <- map_fields(data)
  M <- maps$error %||% maps$lag
  e <- matrix(to_core(fit$estimate$residuals, data), nrow(M))
  z <- sweep_effects(cbind(spatial_lag(data$y, data), data$x), fit$spec, data)
  z <- to_core(z[, !is.na(fit$coefficients), drop = FALSE], data)
  slopes <- crossprod(z, as.vector((M + Matrix::t(M)) %*% e))
  periods <- period_count(data) - has_effects(fit$spec, "site")
  variance <- sum(e^2) / (length(e) - count_fixed_effects(fit$spec, data))
  centre <- -has_effects(fit$spec, "time") * periods * variance * sum(M@x) / nrow(M)
  of_coefficients <- sum(slopes * vcov(fit, complete = FALSE) %*% slopes)
  (sum(e * (M %*% e)) - centre)^2 / (variance^2 * periods * symmetric_trace(M) + of_coefficients)
}

# Koenker's form, n times the R-squared of the squared errors on the regressors. A panel's squares
# are alike within a site, so there the scores are summed by site and give their own variance.
breusch_pagan <- function(fit) {
  data <- fit$data
  z <- data$exogenous %||% data$x
  lambda <- spatial_coefficients(fit)$lambda
  if (!is.null(lambda)) {
    z <- z - lambda * spatial_lag(z, data, data$M %||% data$W)
  }
  basis <- qr(cbind(1, z))
  q <- qr.Q(basis)[, seq_len(basis$rank)[-1], drop = FALSE]
  squares <- (data$weights %||% 1) * fit$estimate$residuals^2
  squares <- squares - mean(squares)
  statistic <- if (is.null(data$panel)) {
    sum(crossprod(q, squares)^2) / mean(squares^2)
  } else if (ncol(q) > 0 && ncol(q) < nrow(data$W)) {
    sum(qr.fitted(qr(rowsum(q * squares, data$panel$site)), rep(1, nrow(data$W)))^2)
  }
  chi_squared_table(c(BP = if (ncol(q) > 0) statistic %||% NA_real_ else NA_real_), ncol(q))
}
