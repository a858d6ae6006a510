# What augment() does with `data` and `newdata`, for the families that have formulas.

# `fitted` is the table of the fit's own rows, with its `response` and the `added` columns. The rows
# of `data` are found by name, and their responses show whether they are the same rows.
augment_given <- function(data, fitted, response, terms, added = c(".fitted", ".resid")) {
  table <- plain_frame(data)
  rows <- match(rownames(table), rownames(fitted))
  given <- own_response(terms, table)
  is_same <- is.null(given) && !anyNA(rows) && length(rows) == nrow(fitted) ||
    !is.null(given) && !all(is.na(rows)) && is_same_response(given, response[rows])
  if (!is_same) {
    abort(
      "`data` must be the data that were fitted, with their row names. For other data, use ",
      "`newdata`."
    )
  }
  with_columns(data, lapply(fitted[added], `[`, rows))
}

# NULL unless the table has the response itself. Only a constant may come from the workspace.
own_response <- function(terms, table) {
  variables <- all.vars(terms[[2]])
  outside <- lapply(setdiff(variables, names(table)), get0, environment(terms) %||% baseenv())
  if (length(outside) < length(variables) && all(vapply(outside, is_number, NA))) {
    table_response(terms, table)
  }
}

is_same_response <- function(given, own) {
  is_fitted <- !is.na(own)
  isTRUE(all.equal(given[is_fitted], own[is_fitted], tolerance = 1e-10, check.attributes = FALSE))
}

augment_new <- function(fit, newdata, ...) {
  found <- predict(fit, newdata, ...)
  columns <- if (is.list(found)) found[c("fit", "se.fit")] else list(found)
  columns <- stats::setNames(lapply(columns, unname), c(".fitted", ".se.fit")[seq_along(columns)])
  response <- own_response(stats::terms(fit), plain_frame(newdata, "newdata"))
  with_columns(newdata, c(columns, if (!is.null(response)) list(.resid = response - columns[[1]])))
}

# A map keeps its geometry, and a tibble its class.
with_columns <- function(table, columns) {
  if (!is.data.frame(table)) {
    table <- plain_frame(table)
  }
  for (name in names(columns)) {
    table[[name]] <- columns[[name]]
  }
  table
}
