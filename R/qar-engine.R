# The core has two engines for a lattice fit, which give the same answers where both apply. The
# "dense" one works on the cross-products of the shifted field, and serves every estimator. The
# "sparse" one solves the mixed model equations, and serves the exact likelihood alone.

# The dense engine's work grows with the square of the terms, and the sparse one's with the entries
# that are not zero. So the second is the quicker past this many terms, with at most this share.
most_dense_terms <- 40
most_sparse_entries <- 1 / 5

choose_engine <- function(spec, field) {
  has_sparse_terms <- spec$border == "stationary" && length(field$terms) > most_dense_terms &&
    share_of_entries(field$x) < most_sparse_entries
  if (is_mixed(spec, field) || has_sparse_terms) "sparse" else "dense"
}

# Every plot has about as many entries as any other, so a few of them tell.
share_of_entries <- function(x) {
  mean(x[unique(round(seq(1, nrow(x), length.out = most_dense_terms))), ] != 0)
}

is_sparse <- function(spec) {
  spec$engine == "sparse"
}

# The field with a row of `x` for each cell, which is zero at the empty ones.
prepare_for_engine <- function(field, spec) {
  if (is.null(field$x)) {
    return(field)
  }
  cells <- field$cells[is_observed(field)]
  if (is_sparse(spec)) {
    return(replace(field, "x", list(as_sparse(field$x, cells, length(field$y)))))
  }
  check_cells(length(field$y) * ncol(field$x), "the model matrix")
  spread <- matrix(0, length(field$y), ncol(field$x))
  spread[cells, ] <- field$x
  replace(field, "x", list(spread))
}
