# Between plain and sparse matrices. Each leaves alone what is of its own kind already.

as_sparse <- function(x, rows = seq_len(nrow(x)), height = nrow(x)) {
  if (!is.matrix(x)) {
    return(x)
  }
  used <- which(x != 0)
  places <- arrayInd(used, dim(x))
  Matrix::sparseMatrix(rows[places[, 1]], places[, 2], x = x[used], dims = c(height, ncol(x)))
}

as_dense <- function(x) {
  if (is.null(x) || is.matrix(x)) {
    return(x)
  }
  check_cells(prod(dim(x)), "the model matrix")
  Matrix::as.matrix(x)
}
