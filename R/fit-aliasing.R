# What the data determine when some columns of a model matrix are aliased with others.

# A column for each aliased coefficient, which the model matrix `x` turns into zero.
null_directions <- function(x, is_aliased) {
  directions <- matrix(0, ncol(x), sum(is_aliased))
  directions[cbind(which(is_aliased), seq_len(ncol(directions)))] <- 1
  if (any(is_aliased) && !all(is_aliased)) {
    x <- as_sparse(x)
    kept <- Matrix::qr(x[, !is_aliased, drop = FALSE])
    shares <- Matrix::qr.coef(kept, as_dense(x[, is_aliased, drop = FALSE]))
    directions[!is_aliased, ] <- -Matrix::as.matrix(shares)
  }
  directions
}

# The combination in a row of L is determined if the aliased coefficients could be anything without
# changing it. `sizes` has the root mean square of each aliased column, and with it the tolerance is
# the one by which they were found to be aliased.
is_estimable <- function(L, directions, sizes) {
  tolerance <- 1e-7 * (abs(L) %*% abs(directions) + rep(sizes, each = nrow(L)))
  rowSums(abs(L %*% directions) > tolerance) == 0
}
