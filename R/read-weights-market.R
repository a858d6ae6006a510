# Weights from a Matrix Market file, which lists either some entries or all of them.

# The format has no names, so `ids` gives them.
read_matrix_market <- function(path, values, ids) {
  opening <- suppressWarnings(readLines(path, 10000))
  is_dense <- grepl("^%%MatrixMarket\\s+matrix\\s+array", opening[1], TRUE, useBytes = TRUE)
  sizes <- market_sizes(opening, path)
  read <- function() {
    withCallingHandlers(
      if (is_dense) read_market_array(path, opening[1], sizes) else Matrix::readMM(path),
      warning = function(w) stop(conditionMessage(w))
    )
  }
  numbers <- explain_failure(read(), "The file is not a valid Matrix Market file")
  W <- weights_from_square(numbers, values %||% "weight")
  if (!is.null(ids) && length(ids) != nrow(W)) {
    abort("The file has ", counted(nrow(W), "site"), ", but `ids` has ", big(length(ids)), ".")
  }
  name_weights(W, ids)
}

# readMM() reserves room for as many entries as the header states.
market_sizes <- function(lines, path) {
  line <- grep("^\\s*[^%[:space:]]", lines, value = TRUE, useBytes = TRUE)[1]
  sizes <- regmatches(line, gregexpr("[-+.e0-9]+", line, useBytes = TRUE))[[1]]
  sizes <- whole_numbers(sizes)[1:3]
  check_size(max(sizes[1:2], 0, na.rm = TRUE), limits$grid_cells / 10, "The number of sites")
  if (isTRUE(sizes[3] < 0 | sizes[3] > file.size(path))) {
    abort("The Matrix Market file states ", big(sizes[3]), " entries, which it cannot hold.")
  }
  sizes
}

# The entries run down the columns. A symmetric matrix has only its lower triangle, and a skew one
# lacks the diagonal too.
read_market_array <- function(path, banner, sizes) {
  words <- strsplit(tolower(banner), "\\s+")[[1]]
  mirror <- c(general = 0, symmetric = 1, `skew-symmetric` = -1)[words[5]]
  if (is.na(mirror) || !words[4] %in% c("real", "double", "integer")) {
    stop("its first line must end as in \"array real general\".")
  }
  side <- sizes[1]
  if (!are_counts(sizes[1:2], 1, Inf) || sizes[2] != side) {
    stop("its sizes must be those of a square matrix.")
  }
  entries <- scan(path, comment.char = "%", quiet = TRUE)[-(1:2)]
  needed <- if (mirror == 0) side^2 else side * (side + mirror) / 2
  if (length(entries) != needed) {
    stop("it has ", counted(length(entries), "value"), ", and its size needs ", big(needed), ".")
  }
  W <- matrix(0, side, side)
  W[mirror == 0 | lower.tri(W, diag = mirror == 1)] <- entries
  if (mirror == 0) W else W + mirror * t(W)
}
