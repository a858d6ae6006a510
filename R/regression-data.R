# The data and the weights of a spatial regression, matched to each other and cut to the same sites.

# `subset` is an unevaluated expression, or NULL.
regression_data <- function(formula, data, W, durbin, id, subset, na_action) {
  geometry <- if (inherits(data, "sf")) data[[attr(data, "sf_column")]]
  data <- if (!is.null(data)) plain_frame(data)
  check_id(id, data)
  frame <- full_model_frame(formula, data, reserved = id)
  W <- weights_for_rows(as_weights(W), data %||% frame, id)
  # New data are paired with the fitted sites by whatever these rows were called.
  if (.row_names_info(data %||% frame) > 0) {
    attr(W, "labels") <- c(attr(W, "labels"), list(rownames(frame)))
  }
  rows <- subset_rows(subset, data, frame)
  omitted <- omitted_rows(frame, rows, na_action)
  if (length(omitted) > 0) {
    inform(
      "Dropped ", counted(length(omitted), "row"),
      " with missing values from the data and from `W`: ", listing(names(omitted)), "."
    )
    rows <- rows[-omitted]
  }
  if (length(rows) < 3) {
    abort("The data have ", counted(length(rows), "complete row"), ", which is too few.")
  }
  frame <- frame_rows(frame, rows)
  W <- restrict_weights(W, rows)
  warn_of_islands(W, if (is.null(id)) rownames(frame) else weight_names(W))
  design <- frame_design(frame)
  design$recipe$durbin <- durbin_columns(durbin, design, W)
  c(
    add_durbin_terms(design, design$recipe$durbin, W),
    list(
      y = frame_response(frame), W = W, frame = frame, id = id, omitted = omitted,
      geometry = geometry[rows]
    )
  )
}

check_id <- function(id, data) {
  if (!is.null(id) && !check_text(id) %in% names(data)) {
    abort_argument("id", "the name of a column of `data`", id)
  }
}

subset_rows <- function(subset, data, frame) {
  rows <- seq_len(nrow(frame))
  chosen <- explain_failure(
    eval(subset, data, environment(attr(frame, "terms"))), "`subset` cannot be evaluated"
  )
  if (is.null(chosen)) {
    return(rows)
  }
  if (is.character(chosen)) {
    chosen <- match(chosen, rownames(frame))
  }
  rows <- if (is.logical(chosen) && length(chosen) == length(rows)) {
    which(chosen)
  } else if (is.numeric(chosen)) {
    explain_failure(rows[chosen], "`subset` is not valid")
  } else {
    NA
  }
  if (anyNA(rows) || anyDuplicated(rows)) {
    abort_argument("subset", "TRUE or FALSE for each row, or distinct rows of the data", chosen)
  }
  rows
}

# Positions among `rows`, with the class that stats::naresid() dispatches on.
omitted_rows <- function(frame, rows, na_action) {
  if (!anyNA(frame, recursive = TRUE)) {
    return(NULL)
  }
  kept <- explain_failure(
    match.fun(na_action)(frame[rows, , drop = FALSE]), "`na.action` refused the data"
  )
  if (anyNA(kept, recursive = TRUE)) {
    abort("The data have missing values, and `na.action` left them in. Use na.omit or na.exclude.")
  }
  attr(kept, "na.action")
}

restrict_weights <- function(W, rows) {
  if (identical(rows, seq_len(nrow(W)))) {
    return(W)
  }
  part <- weights_at(W, rows)
  # Weights saved to a few decimals still count as standardised.
  if (length(rows) < nrow(W) && is_row_standardized(W, tolerance = 2e-3)) {
    standardize_rows(part)
  } else {
    part
  }
}

warn_of_islands <- function(W, labels) {
  if (length(W@x) == 0) {
    abort("`W` has no links between these sites, so there is no spatial model to fit.")
  }
  alone <- islands(W)
  if (length(alone) > 0) {
    warn(
      "These sites have no neighbours, so their spatial lags are zero: ", quoted(labels[alone]), "."
    )
  }
}

# The columns of the model matrix whose spatial lags enter too. As in spatialreg, `TRUE` includes
# the intercept unless W is row-standardised.
durbin_columns <- function(durbin, design, W) {
  assign <- attr(design$x, "assign")
  if (isTRUE(durbin) || isFALSE(durbin)) {
    lags_intercept <- durbin &&
      !is_row_standardized(W, tolerance = 2e-3) &&
      diff(range(Matrix::rowSums(W))) > 1e-8 * max(abs(W@x))
    return(which(durbin & (assign > 0 | lags_intercept)))
  }
  if (!inherits(durbin, "formula") || length(durbin) != 2) {
    abort_argument("durbin", "TRUE, FALSE or a formula such as ~ x", durbin)
  }
  wanted <- durbin_terms(durbin, design$recipe$terms)
  found <- match(term_keys(wanted), term_keys(labels(design$recipe$terms)))
  if (anyNA(found)) {
    abort("`durbin` has terms that are not in the formula: ", quoted(wanted[is.na(found)]), ".")
  }
  which(assign %in% found)
}

durbin_terms <- function(durbin, terms) {
  labels(stats::terms(stats::update(stats::formula(stats::delete.response(terms)), durbin)))
}

# An interaction is the same term whichever way round it is written.
term_keys <- function(labels) {
  parts <- strsplit(as.character(labels), ":", fixed = TRUE)
  vapply(parts, function(factors) paste(sort(factors), collapse = ":"), "")
}

add_durbin_terms <- function(design, columns, W) {
  if (length(columns) > 0) {
    lagged <- as.matrix(W %*% design$x[, columns, drop = FALSE])
    dimnames(lagged) <- list(NULL, paste0("lag.", colnames(design$x)[columns]))
    design$x <- cbind(design$x, lagged)
  }
  design
}
