# `xreg` and `newxreg` as a named list of double matrices, each with one column or one per site.

# `frame` has the `times` and `calendar` to match, the `sites`, and for each row wanted its
# `source` among the rows of an undated regressor.
as_regressors <- function(xreg, frame, name) {
  if (is.null(xreg)) {
    return(list())
  }
  is_list <- is.list(xreg) && !is.data.frame(xreg)
  regressors <- if (is_list) {
    Map(regressor_rows, xreg, list(frame), paste0(name, "$", names(xreg) %||% seq_along(xreg)))
  } else {
    values <- regressor_rows(xreg, frame, name)
    stats::setNames(
      lapply(seq_len(ncol(values)), function(j) values[, j, drop = FALSE]), colnames(values)
    )
  }
  labels <- names(regressors) %||% character(length(regressors))
  labels[!nzchar(labels)] <- paste0("xreg", if (length(labels) > 1) which(!nzchar(labels)))
  if (anyDuplicated(labels)) {
    abort("`", name, "` has the name ", quoted(labels[duplicated(labels)]), " twice or more.")
  }
  prepare <- function(x, label) regressor_sites(x, frame$sites, paste0(name, "$", label))
  stats::setNames(Map(prepare, regressors, labels), labels)
}

# Rows match by time when both sides have times, and otherwise by position.
regressor_rows <- function(x, frame, name) {
  table <- regressor_table(x, name)
  values <- as_doubles(table$values)
  check_magnitude(values, name)
  if (!is.null(table$times) && !is.null(frame$times)) {
    wanted <- calendar_rows(frame$times, frame$calendar)
    rows <- pair_times(wanted, table$times, frame$calendar, name, needed = !is.na(frame$source))
    return(values[rows, , drop = FALSE])
  }
  given <- sum(!is.na(frame$source))
  if (!nrow(values) %in% c(given, length(frame$source))) {
    abort("`", name, "` must have ", counted(given, "row"), ", but has ", nrow(values), ".")
  }
  if (nrow(values) == given) values[frame$source, , drop = FALSE] else values
}

# Only a column of real dates is an index here, since a regressor may well be called time.
regressor_table <- function(x, name) {
  if (!is.data.frame(x)) {
    table <- series_table(x, name)
    return(if (identical(table$calendar$origin, 1)) table["values"] else table)
  }
  found <- times_from_one_column(as.list(x), NULL, insist = FALSE)
  columns <- as.list(x)[setdiff(seq_along(x), found$from)]
  check_numeric_columns(columns, name, "Code a factor with model.matrix().")
  values <- matrix(
    as.double(unlist(columns)), nrow(x), length(columns), dimnames = list(NULL, names(columns))
  )
  list(values = values, times = found$parts$time)
}

regressor_sites <- function(values, sites, name) {
  if (!ncol(values) %in% c(1, length(sites))) {
    abort(
      "`", name, "` must have 1 column or ", length(sites), ", one per site, but has ",
      ncol(values), "."
    )
  }
  order <- if (ncol(values) > 1) {
    pair_sites(sites, colnames(values), "the data", paste0("`", name, "`"))
  }
  unname(if (is.null(order)) values else values[, order, drop = FALSE])
}

gstar_regressors <- function(xreg, series, sites) {
  as_regressors(xreg, c(series[c("times", "calendar", "source")], list(sites = sites)), "xreg")
}

# The fit's regressors, continued into the future.
extend_regressors <- function(fit, newxreg, n_ahead) {
  wanted <- names(fit$data$xreg)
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
  rows <- nrow(fit$data$z) + seq_len(n_ahead)
  times <- if (!is.null(fit$data$times)) calendar_times(fit$data$calendar, rows)
  frame <- list(
    times = times, calendar = fit$data$calendar, source = seq_len(n_ahead), sites = fit$spec$sites
  )
  future <- as_regressors(newxreg, frame, "newxreg")
  if (unnamed && length(future) == length(wanted)) {
    names(future) <- wanted
  }
  if (!setequal(names(future), wanted)) {
    abort("`newxreg` must have ", quoted(wanted), ", but has ", quoted(names(future)), ".")
  }
  Map(append_regressor, fit$data$xreg, future[wanted], wanted, length(fit$spec$difference) - 1)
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
