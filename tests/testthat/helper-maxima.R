# Trials whose likelihood may have several maxima, and the highest of them by plain R.
# bench/maxima.R uses these too.

# Fields to add to a nugget of unit variance.
field_kinds <- list(
  faint = function(rows, cols) {
    rho <- stats::runif(2, 0.9, 0.99)
    stats::runif(1, 0.25, 0.6) * ar1_field(rows, cols, rho[1], rho[2])
  },
  rough = function(rows, cols) {
    rho <- stats::runif(2, 0, 0.6)
    stats::runif(1, 1, 3) * ar1_field(rows, cols, rho[1], rho[2])
  },
  negative = function(rows, cols) {
    rho <- stats::runif(2, c(-0.95, -0.95), c(-0.3, 0.95))
    stats::runif(1, 0.3, 1) * ar1_field(rows, cols, rho[1], rho[2])
  },
  two_scales = function(rows, cols) {
    field_kinds$faint(rows, cols) + 0.5 * field_kinds$rough(rows, cols)
  }
)

nugget_field <- function(rows, cols, kind, seed) {
  set.seed(seed)
  field_kinds[[kind]](rows, cols) + stats::rnorm(rows * cols)
}

ar1_eigen <- function(side, rho) {
  eigen(stats::toeplitz(rho^(seq_len(side) - 1)), symmetric = TRUE)
}

# The REML log-likelihood of a whole grid with one mean, at each share of the variance in the field.
# The eigenvectors of the two AR1 matrices make the covariance diagonal.
grid_log_lik <- function(y, down, across, shares) {
  z <- c(crossprod(down$vectors, y %*% across$vectors))
  x <- c(outer(colSums(down$vectors), colSums(across$vectors)))
  variances <- 1 + outer(c(outer(down$values, across$values)) - 1, shares)
  sums <- crossprod(1 / variances, cbind(x * x, x * z, z * z))
  df <- length(y) - 1
  scale <- (sums[, 3] - sums[, 2]^2 / sums[, 1]) / df
  -(colSums(log(variances)) + log(sums[, 1]) + df * (log(2 * pi * scale) + 1)) / 2
}

# The cells of a matrix that are no lower than their neighbours along the axes.
matrix_peaks <- function(heights) {
  padded <- rbind(-Inf, cbind(-Inf, heights, -Inf), -Inf)
  beside <- function(i, j) padded[i + seq_len(nrow(heights)), j + seq_len(ncol(heights))]
  which(heights >= pmax(beside(0, 1), beside(2, 1), beside(1, 0), beside(1, 2)), arr.ind = TRUE)
}

# Takes the likelihood on a grid of both correlations and the share, and searches from every pair of
# correlations that is a peak. The correlations stop at 0.9999, as the package's do.
highest_on_grid <- function(y, levels = 22) {
  edge <- atanh(0.9999)
  free <- sinh(seq(-asinh(edge), asinh(edge), length.out = levels))
  logits <- seq(-8, 6)
  sides <- lapply(dim(y), function(side) lapply(tanh(free), ar1_eigen, side = side))
  heights <- sapply(sides[[2]], simplify = "array", function(across) {
    vapply(sides[[1]], grid_log_lik, 0 * logits, y = y, across = across, stats::plogis(logits))
  })
  loss <- function(at) {
    rho <- tanh(at[1:2])
    -grid_log_lik(y, ar1_eigen(nrow(y), rho[1]), ar1_eigen(ncol(y), rho[2]), stats::plogis(at[3]))
  }
  lowest <- apply(matrix_peaks(apply(heights, 2:3, max)), 1, function(peak) {
    start <- c(free[peak], logits[which.max(heights[, peak[1], peak[2]])])
    limits <- c(edge, edge, 20)
    stats::nlminb(start, loss, lower = -limits, upper = limits)$objective
  })
  -min(lowest)
}
