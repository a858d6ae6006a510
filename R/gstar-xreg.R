# `xreg` and `newxreg` as a named list of double matrices, each with one column or one per site.

as_regressors <- function(xreg, n_times, sites, name) {
  if (is.null(xreg)) {
    return(list())
  }
  regressors <- if (is.list(xreg) && !is.data.frame(xreg)) xreg else regressor_columns(xreg, name)
  labels <- names(regressors) %||% character(length(regressors))
  labels[!nzchar(labels)] <- paste0("xreg", if (length(labels) > 1) which(!nzchar(labels)))
  if (anyDuplicated(labels)) {
    abort("`", name, "` has the name ", quoted(labels[duplicated(labels)]), " twice or more.")
  }
  prepare <- function(x, label) regressor_matrix(x, n_times, sites, paste0(name, "$", label))
  stats::setNames(Map(prepare, regressors, labels), labels)
}

regressor_columns <- function(xreg, name) {
  if (is.data.frame(xreg)) {
    return(as.list(xreg))
  }
  if (!is_numberlike(xreg) || length(dim(xreg)) > 2) {
    abort_argument(name, "a numeric matrix, a data frame or a named list of matrices", xreg)
  }
  values <- matrix(unclass(xreg), NROW(xreg))
  stats::setNames(lapply(seq_len(ncol(values)), function(j) values[, j]), colnames(xreg))
}

regressor_matrix <- function(x, n_times, sites, name) {
  if (is.data.frame(x)) {
    columns <- Filter(Negate(is_time_class), as.list(x))
    check_numeric_columns(columns, name)
    x <- do.call(cbind, columns)
  }
  if (!is_numberlike(x) || length(dim(x)) > 2) {
    abort_argument(name, "numeric", x)
  }
  if (!NROW(x) %in% n_times || !NCOL(x) %in% c(1, length(sites))) {
    abort(
      "`", name, "` must have ", counted(n_times[1], "row"), " and 1 or ", length(sites),
      " columns, but is ", NROW(x), " x ", NCOL(x), "."
    )
  }
  values <- matrix(as.double(unclass(x)), NROW(x))
  check_magnitude(values, name)
  order <- if (NCOL(x) > 1) align_sites(sites, colnames(x), "the data", paste0("`", name, "`"))
  if (is.null(order)) values else values[, order, drop = FALSE]
}

# Rows of `xreg` stand beside the rows of `z` as given, and follow them through any sorting.
gstar_regressors <- function(xreg, series, sites) {
  given <- sum(!is.na(series$source))
  regressors <- as_regressors(xreg, unique(c(given, length(series$source))), sites, "xreg")
  lapply(regressors, function(x) if (nrow(x) == given) x[series$source, , drop = FALSE] else x)
}

# The fit's regressors, continued into the future.
extend_regressors <- function(fit, newxreg, n_ahead) {
  wanted <- names(fit$xreg)
  if (length(wanted) == 0) {
    if (!is.null(newxreg)) {
      abort("`newxreg` was given, but the model was fitted without `xreg`.")
    }
    return(list())
  }
  if (is.null(newxreg)) {
    abort(
      "This forecast needs `newxreg`, with ", counted(n_ahead, "row"), " of future values of ",
      quoted(wanted), "."
    )
  }
  if (is.vector(newxreg, "numeric") && n_ahead == 1) {
    newxreg <- t(newxreg)
  }
  unnamed <- is.null(colnames(newxreg) %||% if (is.list(newxreg)) names(newxreg))
  future <- as_regressors(newxreg, n_ahead, fit$model$sites, "newxreg")
  if (unnamed && length(future) == length(wanted)) {
    names(future) <- wanted
  }
  if (!setequal(names(future), wanted)) {
    abort("`newxreg` must have ", quoted(wanted), ", but has ", quoted(names(future)), ".")
  }
  Map(append_regressor, fit$xreg, future[wanted], wanted, length(fit$model$difference) - 1)
}

append_regressor <- function(past, future, name, degree) {
  if (ncol(past) != ncol(future)) {
    abort(
      "`newxreg$", name, "` must have ", counted(ncol(past), "column"), ", as it had in the fit."
    )
  }
  if (anyNA(future) || anyNA(utils::tail(past, degree))) {
    abort("The regressor \"", name, "\" has missing values at the times that this forecast needs.")
  }
  rbind(past, future)
}
