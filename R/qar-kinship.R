# Random terms whose levels are related. Such a term has a `kinship`: its `matrix`, with the grown
# levels first and their mean variance scaled to one, and the `scale` that it was divided by.

# A singular matrix has no inverse, so this is added to the diagonal of each. A larger one would
# show in the estimates, and a smaller one would cost the equations as many digits as it saves.
kinship_ridge <- 1e-8
# Rounding a singular matrix leaves it some negative eigenvalues. Mending those may move an entry by
# this share of the mean variance.
most_kinship_repair <- 0.01

with_kinships <- function(field, kinship) {
  check_kinship_list(kinship, names(field$random))
  for (name in names(kinship)) {
    G <- as_kinship_matrix(with_names_from_column(kinship[[name]]), paste0("kinship$", name))
    grown <- field$random[[name]]$levels
    dimnames(G) <- rep(list(spelt_as_grown(rownames(G), grown)), 2)
    if (!all(grown %in% rownames(G))) {
      G <- with_unrelated_checks(G, field, name)
    }
    field$random[[name]]$kinship <- scaled_kinship(G, grown, paste0("kinship$", name))
  }
  field
}

check_kinship_list <- function(kinship, terms) {
  if (is.null(kinship)) {
    return(invisible())
  }
  is_named <- length(setdiff(names(kinship), c("", NA))) == length(kinship)
  if (!is.list(kinship) || is.object(kinship) || !is_named) {
    abort_argument(
      "kinship", "a list of matrices named after random terms, such as list(gen = G)", kinship
    )
  }
  unknown <- setdiff(names(kinship), terms)
  if (length(unknown) > 0) {
    abort(
      "`kinship` names ", quoted(unknown), ", which is no random term of the formula. Write it as ",
      "(1 | ", unknown[1], "), or leave it out of `kinship`."
    )
  }
}

# As a name, R writes the number 100000 as "1e+05", and 200001 in full.
spelt_as_grown <- function(labels, grown) {
  at <- setdiff(grep("^[1-9](\\.[0-9]+)?e\\+[0-9]{2}$", labels), which(labels %in% grown))
  in_full <- sprintf("%.0f", as.numeric(labels[at]))
  if (any(in_full %in% labels)) labels else replace(labels, at, in_full)
}

# read.csv() leaves the names in a first column, unless it is told otherwise.
with_names_from_column <- function(G) {
  if (is.data.frame(G) && ncol(G) == nrow(G) + 1 && nrow(G) > 1) {
    names <- as.character(as_plot_factor(G[[1]]))
    G <- structure(as.matrix(G[-1]), dimnames = list(names, names(G)[-1]))
  }
  G
}

# Its columns are put in the order of its rows.
as_kinship_matrix <- function(G, name) {
  if (is.data.frame(G) || inherits(G, "Matrix")) {
    check_dense(nrow(G), paste0("`", name, "`"))
    G <- Matrix::as.matrix(G)
  }
  if (!is.matrix(G) || !all(is.numeric(G), nrow(G) == ncol(G), nrow(G) > 1)) {
    abort_argument(name, "a square numeric matrix", G)
  }
  check_dense(nrow(G), paste0("`", name, "`"), "Keep only the varieties that you need.")
  G <- by_row_names(check_finite(unclass(G), name), name)
  if (any(diag(G) <= 0) || max(abs(G - t(G))) > 1e-6 * max(diag(G))) {
    abort("`", name, "` must be symmetric with a positive diagonal, as a covariance matrix is.")
  }
  (G + t(G)) / 2
}

by_row_names <- function(G, name) {
  labels <- rownames(G) %||% colnames(G)
  if (is.null(labels) || anyNA(labels)) {
    abort("`", name, "` is matched by name, so its rows or its columns need names.")
  }
  if (anyDuplicated(labels)) {
    abort("`", name, "` has these names more than once: ", quoted(labels[duplicated(labels)]), ".")
  }
  # read.csv() rewrites the names of columns, and leaves those of rows alone.
  columns <- colnames(G) %||% labels
  order <- match(if (setequal(columns, labels)) labels else make.names(labels, TRUE), columns)
  if (anyNA(order)) {
    abort("The rows and the columns of `", name, "` have different names.")
  }
  matrix(G[, order], nrow(G), dimnames = list(labels, labels))
}

# The relatives of a check that the fixed terms hold make no difference, so it needs no entry.
with_unrelated_checks <- function(G, field, name) {
  levels <- field$random[[name]]$levels
  absent <- setdiff(levels, rownames(G))
  needed <- setdiff(absent, levels[fixed_levels(field, name)])
  if (length(needed) > 0) {
    abort(
      "`kinship$", name, "` lacks these levels of ", name, ": ", quoted(needed), ". Its names are ",
      quoted(rownames(G), 3), "."
    )
  }
  labels <- c(rownames(G), absent)
  wider <- diag(mean(diag(G)), length(labels))
  wider[seq_len(nrow(G)), seq_len(nrow(G))] <- G
  structure(wider, dimnames = list(labels, labels))
}

scaled_kinship <- function(G, grown, name) {
  order <- match(c(grown, setdiff(rownames(G), grown)), rownames(G))
  own <- seq_along(grown)
  scale <- mean(diag(G)[order[own]])
  G <- G[order, order] / scale
  if (length(grown) > 1 && mean(G[own, own]) > 1 - 1e-6) {
    abort("`", name, "` makes all the grown levels the same, so they have no variance.")
  }
  G <- without_negative_variances(G, name)
  diag(G) <- diag(G) + kinship_ridge
  list(matrix = G, scale = scale)
}

without_negative_variances <- function(G, name) {
  if (!is.null(tryCatch(chol(G + diag(kinship_ridge / 2, nrow(G))), error = function(e) NULL))) {
    return(G)
  }
  parts <- eigen(G, symmetric = TRUE)
  negative <- which(parts$values < 0)
  repair <- crossprod(sqrt(-parts$values[negative]) * t(parts$vectors[, negative, drop = FALSE]))
  if (max(repair) > most_kinship_repair) {
    abort(
      "`", name, "` is no covariance matrix: its smallest eigenvalue is ",
      signif(min(parts$values), 3), " times its mean variance. Matrix::nearPD() finds a near one."
    )
  }
  inform(
    "`", name, "` has slightly negative eigenvalues, as rounding gives, and they are taken as zero."
  )
  G + repair
}

grown_kinship <- function(term) {
  grown <- seq_along(term$levels)
  term$kinship$matrix[grown, grown, drop = FALSE]
}

# The levels that get a prediction: those that were grown, and then any others of a kinship.
predicted_levels <- function(term) {
  rownames(term$kinship$matrix) %||% term$levels
}

# A kinship that treats all levels alike cannot tell a plot's own error from its level's effect.
has_relatives <- function(term) {
  G <- grown_kinship(term)
  length(G) > 1 && max(diff(range(diag(G))), diff(range(G[upper.tri(G)]))) > 1e-6
}

# The predictions of all of predicted_levels(), from those of the grown ones.
with_ungrown_effects <- function(term, effects) {
  G <- term$kinship$matrix
  if (NROW(G) > length(effects)) {
    root <- chol(grown_kinship(term))
    weights <- backsolve(root, backsolve(root, effects, transpose = TRUE))
    effects <- c(effects, G[-seq_along(effects), seq_along(effects), drop = FALSE] %*% weights)
  }
  stats::setNames(effects, predicted_levels(term))
}

# `z` has weights on the predicted_levels(), and then on levels that the fit knows nothing of. The
# result gives the same sums as weights on the `grown` effects, and on the `rest`, which are
# independent of those and of one another.
split_weights <- function(term, z) {
  grown <- seq_along(term$levels)
  related <- setdiff(seq_along(predicted_levels(term)), grown)
  parts <- list(grown = z[, grown, drop = FALSE], rest = z[, -c(grown, related), drop = FALSE])
  on_related <- z[, related, drop = FALSE]
  if (Matrix::nnzero(on_related) == 0) {
    return(parts)
  }
  root <- chol(term$kinship$matrix)
  through <- function(rows) as_sparse(Matrix::as.matrix(Matrix::tcrossprod(on_related, rows)))
  regression <- backsolve(root, root[grown, related, drop = FALSE], length(grown))
  list(
    grown = parts$grown + through(regression),
    rest = cbind(parts$rest, through(root[related, related, drop = FALSE]))
  )
}
