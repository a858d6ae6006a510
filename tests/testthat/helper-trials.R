# Field trials, and the textbook formulas for them with dense matrices.

reml <- function(y, data = NULL, ...) {
  QARfit(y, data, model = "dg", method = "reml", ...)
}

# An AR1 x AR1 field of unit variance.
ar1_field <- function(rows, cols, down, across) {
  root <- function(side, rho) chol(stats::toeplitz(rho^(seq_len(side) - 1)))
  t(root(rows, down)) %*% matrix(stats::rnorm(rows * cols), rows) %*% root(cols, across)
}

example_field_trial <- function(rows = 12, cols = 8, varieties = 24, nugget = 0.5, seed = 1) {
  set.seed(seed)
  trial <- expand.grid(row = seq_len(rows), col = seq_len(cols))
  trial$gen <- sample(factor(rep_len(seq_len(varieties), nrow(trial))))
  trial$block <- (trial$row + 1) %/% 2
  trial$x <- stats::rnorm(nrow(trial))
  trial$yield <- 10 + trial$x + stats::rnorm(varieties)[trial$gen] +
    stats::rnorm(rows)[trial$block] + c(ar1_field(rows, cols, 0.7, 0.6)) +
    nugget * stats::rnorm(nrow(trial))
  trial
}

# From centred markers of families of five, so it is singular. It uses no random numbers.
example_kinship <- function(names, markers = 200) {
  wave <- function(codes) sin(outer(codes, seq_len(markers), function(a, b) (a + 0.3)^2 * b^1.5))
  places <- seq_along(names)
  genes <- scale(wave(places) + wave(1000 + places %/% 5), scale = FALSE)
  structure(tcrossprod(genes) / markers, dimnames = list(names, names))
}

same_level <- function(labels) {
  1 * outer(labels, labels, "==")
}

ar1_correlations <- function(plots, down, across) {
  apart <- function(index) abs(outer(index, index, "-"))
  down^apart(plots$row) * across^apart(plots$col)
}

dense_gls <- function(y, x, covariance, restricted = TRUE) {
  inverse <- solve(covariance)
  information <- crossprod(x, inverse %*% x)
  vcov <- solve(information)
  projection <- inverse - inverse %*% x %*% vcov %*% t(x) %*% inverse
  log_det <- c(determinant(covariance)$modulus + restricted * determinant(information)$modulus)
  count <- length(y) - restricted * ncol(x)
  list(
    log_lik = -(count * log(2 * pi) + log_det + sum(y * projection %*% y)) / 2,
    beta = drop(vcov %*% crossprod(x, inverse %*% y)), vcov = vcov, projection = projection
  )
}

# The derivative of `f` by each element of `at`.
derivatives <- function(f, at) {
  lapply(seq_along(at), function(which) {
    step <- 1e-5 * (seq_along(at) == which)
    (f(at + step) - f(at - step)) / 2e-5
  })
}

# A matrix of `f` for each pair of the items.
by_pair <- function(items, f) {
  sapply(items, function(second) vapply(items, f, 0, second))
}

# `projection` is from dense_gls(), and `slopes` are the derivatives of the covariance.
dense_average_information <- function(y, projection, slopes) {
  moved <- sapply(slopes, `%*%`, projection %*% y)
  crossprod(moved, projection %*% moved) / 2
}

# c(df, F) for the columns `tested` after those before them, as Kenward and Roger write it. The
# attribute `vcov` is their covariance.
dense_kenward_roger <- function(y, x, covariance_at, at, tested, is_average = FALSE) {
  gls <- dense_gls(y, x, covariance_at(at))
  slopes <- derivatives(covariance_at, at)
  w <- solve(by_pair(lapply(slopes, `%*%`, gls$projection), function(a, b) sum(a * t(b)) / 2))
  if (is_average) {
    w <- solve(dense_average_information(y, gls$projection, slopes))
  }
  inverse <- solve(covariance_at(at))
  moved <- lapply(slopes, function(slope) slope %*% inverse %*% x)
  p <- lapply(moved, function(one) -t(x) %*% inverse %*% one)
  adjusted <- gls$vcov
  for (i in seq_along(at)) {
    for (j in seq_along(at)) {
      q <- t(moved[[i]]) %*% inverse %*% moved[[j]] - p[[i]] %*% gls$vcov %*% p[[j]]
      adjusted <- adjusted + 2 * w[i, j] * gls$vcov %*% q %*% gls$vcov
    }
  }
  rows <- chol(solve(gls$vcov))[tested, , drop = FALSE]
  d <- lapply(p, function(one) crossprod(rows) %*% gls$vcov %*% one %*% gls$vcov)
  a1 <- sum(w * by_pair(d, function(a, b) sum(diag(a)) * sum(diag(b))))
  a2 <- sum(w * by_pair(d, function(a, b) sum(a * t(b))))
  l <- length(tested)
  b <- (a1 + 6 * a2) / (2 * l)
  g <- ((l + 1) * a1 - (l + 4) * a2) / ((l + 2) * a2)
  cs <- c(g, l - g, l + 2 - g) / (3 * l + 2 * (1 - g))
  rho <- (1 + cs[1] * b) * (1 - a2 / l)^2 / (l * (1 - cs[2] * b)^2 * (1 - cs[3] * b))
  df <- 4 + (l + 2) / (l * rho - 1)
  z <- rows %*% gls$beta
  wald <- sum(z * solve(rows %*% adjusted %*% t(rows), z))
  structure(c(df, df * (1 - a2 / l) / (df - 2) * wald / l), vcov = adjusted)
}

# What estimating the `free` parameters adds to the error covariance of the intercept plus each
# random effect, as Prasad and Rao write it. `shared_at` gives the effects' covariance with y.
dense_prasad_rao <- function(x, covariance_at, shared_at, at, free = at != 0) {
  gls_at <- function(at) dense_gls(x[, 1], x, covariance_at(at))
  weights_at <- function(at) {
    of_intercept <- solve(covariance_at(at), x %*% gls_at(at)$vcov[, 1])
    sweep(shared_at(at) %*% gls_at(at)$projection, 2, of_intercept, "+")
  }
  slopes <- lapply(derivatives(covariance_at, at)[free], `%*%`, gls_at(at)$projection)
  w <- solve(by_pair(slopes, function(a, b) sum(a * t(b)) / 2))
  moves <- do.call(cbind, derivatives(weights_at, at)[free])
  2 * moves %*% (w %x% covariance_at(at)) %*% t(moves)
}

# predict()'s `se.fit` and `sed`, with the variances and correlations taken as known.
plain_errors <- function(fit, plots) {
  means <- plot_means(fit, plots, is_new = TRUE)
  z <- lapply(means$groups, function(group) indicators(group, length(group), nlevels(group)))
  found <- prediction_covariance(fit, means$x, z, joint = TRUE, adjusted = FALSE)
  list(se.fit = sqrt(diag(found)), sed = sqrt(pmax(difference_variances(found), 0)))
}

difference_variances <- function(covariance) {
  outer(diag(covariance), diag(covariance), "+") - 2 * covariance
}

# The highest REML log-likelihood that searches from a grid of starts find, for AR1 x AR1 errors.
best_of_starts <- function(formula, trial, starts = c(-0.8, 0.1, 0.8)) {
  decomposition <- qr(stats::model.matrix(formula, trial))
  contrasts <- qr.Q(decomposition, complete = TRUE)[, -seq_len(decomposition$rank)]
  y <- crossprod(contrasts, trial$yield)
  sides <- lapply(trial[c("row", "col")], function(index) seq_len(max(index)) - 1)
  deviance <- function(rho) {
    correlations <- stats::toeplitz(rho[2]^sides$col) %x% stats::toeplitz(rho[1]^sides$row)
    root <- chol(crossprod(contrasts, correlations %*% contrasts))
    squares <- sum(backsolve(root, y, transpose = TRUE)^2)
    length(y) * (log(2 * pi * squares / length(y)) + 1) + 2 * sum(log(diag(root)))
  }
  lowest <- apply(expand.grid(starts, starts), 1, function(start) {
    stats::nlminb(start, deviance, lower = -0.999, upper = 0.999)$objective
  })
  -min(lowest) / 2 - sum(log(abs(diag(qr.R(decomposition)))))
}

# 96 varieties on 128 plots, which leaves the likelihood room for several maxima.
sparsely_replicated_trial <- function(seed) {
  set.seed(seed)
  trial <- expand.grid(row = 1:16, col = 1:8)
  trial$gen <- factor(sample(c(1:96, 1:32)))
  trial$yield <- 10 + stats::rnorm(96)[trial$gen] + c(ar1_field(16, 8, 0.8, 0.5))
  trial
}

by_other_engine <- function(fit) {
  convert <- if (is_sparse(fit$spec)) as_dense else as_sparse
  spec <- replace(fit$spec, "engine", setdiff(c("sparse", "dense"), fit$spec$engine))
  with_adjusted_errors(estimate_qar(spec, replace(fit$data, "x", list(convert(fit$data$x))), NULL))
}
