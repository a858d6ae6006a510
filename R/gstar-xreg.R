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

# The regressors of a history, continued into the future.
extend_regressors <- function(fit, history, newxreg, n_ahead, is_new) {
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
  n_past <- nrow(history$z)
  given <- NROW(
    if (identical(class(newxreg), "list") && length(newxreg) > 0) newxreg[[1]] else newxreg
  )
  has_past <- is_new && given >= n_past + n_ahead
  rows <- if (has_past) seq_len(n_past + n_ahead) else n_past + seq_len(n_ahead)
  supplied <- new_regressors(newxreg, history, rows, fit$spec$sites, wanted)
  past <- if (has_past) {
    lapply(fit$data$xreg, utils::head, 0)
  } else if (is_new) {
    regressors_at_dates(fit, history, n_ahead)
  } else {
    fit$data$xreg
  }
  Map(append_regressor, past, supplied, wanted, n_ahead + length(fit$spec$difference) - 1)
}

new_regressors <- function(newxreg, history, rows, sites, wanted) {
  if (is.vector(newxreg, "numeric") && length(rows) == 1) {
    newxreg <- t(newxreg)
  }
  unnamed <- is.null(colnames(newxreg) %||% if (is.list(newxreg)) names(newxreg))
  times <- if (!is.null(history$times)) calendar_times(history$calendar, rows)
  frame <- list(times = times, calendar = history$calendar, source = seq_along(rows), sites = sites)
  supplied <- as_regressors(newxreg, frame, "newxreg")
  if (unnamed && length(supplied) == length(wanted)) {
    names(supplied) <- wanted
  }
  if (!setequal(names(supplied), wanted)) {
    abort("`newxreg` must have ", quoted(wanted), ", but has ", quoted(names(supplied)), ".")
  }
  supplied[wanted]
}

# The fitted regressors at the dates of another history, and NA elsewhere. Only differences, moving
# averages and gaps make a forecast look at them.
regressors_at_dates <- function(fit, history, n_ahead) {
  is_dated <- !is.null(history$times) && !is.null(fit$data$times)
  rows <- match(is_dated * (history$start + seq_len(nrow(history$z))), seq_len(nrow(fit$data$z)))
  looks_back <- length(fit$spec$difference) > 1 || length(fit$spec$q_lag) > 0 || anyNA(history$z)
  if (looks_back && anyNA(rows)) {
    abort(
      "This forecast needs the regressors at the times of `newdata` too. Give `newxreg` ",
      counted(length(rows) + n_ahead, "row"), ": those times, and then the future ones."
    )
  }
  lapply(fit$data$xreg, function(x) x[rows, , drop = FALSE])
}

append_regressor <- function(past, supplied, name, needed) {
  if (ncol(past) != ncol(supplied)) {
    abort(
      "`newxreg$", name, "` must have ", counted(ncol(past), "column"), ", as it had in the fit."
    )
  }
  whole <- rbind(past, supplied)
  if (anyNA(utils::tail(whole, needed))) {
    abort("The regressor \"", name, "\" has missing values at the times that this forecast needs.")
  }
  whole
}
