# New data for a spatial regression, in the same form as those that it was fitted to.

# `is_best` adds the response, the case weights and the errors' map.
new_regression_data <- function(fit, newdata, W, M, is_best) {
  fitted <- fit$data
  recipe <- fitted$recipe
  data <- if (is.null(newdata)) own_design(fitted) else table_design(fit, newdata, is_best)
  are_linked <- is_best || !is.null(spatial_coefficients(fit)$rho) || length(recipe$durbin) > 0
  if (!are_linked) {
    return(data)
  }
  data$W <- prediction_weights(fitted, data, W, "W")
  if (is_best && !is.null(fitted$M)) {
    if (!is.null(W) && is.null(M)) {
      abort("The errors have a map of their own, so give `error` as well as `W`.")
    }
    data$M <- prediction_weights(fitted, data, M, "error")
  }
  if (!is.null(data$panel)) {
    check_balanced(data$panel, "Sites affect one another, so each period needs all of them.")
  }
  unusable <- !is.finite(rowSums(data$x) + (data$offset %||% 0))
  if (any(unusable)) {
    abort(
      "Every site's covariates affect the others, but `newdata` lacks some in row ",
      listing(data$rows[unusable]), "."
    )
  }
  add_durbin_terms(data, recipe$durbin, data)
}

own_design <- function(fitted) {
  own <- own_columns(fitted)
  list(
    x = fitted$x[, own, drop = FALSE], offset = fitted$offset, panel = fitted$panel,
    rows = rownames(fitted$frame)
  )
}

table_design <- function(fit, newdata, is_best) {
  table <- indexed_frame(newdata, c(fit$data$id, fit$data$panel$columns), "newdata")
  recipe <- fit$data$recipe
  check_formula_calls(recipe$terms, is.null(fit$data$panel) || inherits(newdata, "pdata.frame"))
  data <- new_design(recipe, table)
  if (has_fixed_effects(fit$spec)) {
    data <- drop_intercept(data)
  }
  data <- c(data, list(table = table, rows = rownames(table), panel = NULL))
  if (!is.null(fit$data$panel)) {
    data$panel <- table_panel(fit$data$panel, table)
  }
  if (is_best) {
    data$y <- new_response(recipe$terms, table)
    data$weights <- new_case_weights(fit, table, data$panel)
  }
  data
}

table_panel <- function(fitted, table) {
  if (!all(fitted$columns %in% names(table))) {
    abort("For a panel, `newdata` needs the columns ", quoted(fitted$columns), ".")
  }
  sites <- index_of(table, fitted$columns[1], "newdata")
  # New rows may hold any few of the sites, so position never serves.
  ours <- as_side(id_sites(sites$labels, fitted$columns[1]), "`newdata`")
  known <- pair_by_labels(ours, as_side(fitted$sites, "the fit")) %||%
    match_labels(sites$labels, fitted$sites)
  if (anyNA(known)) {
    abort("`newdata` has sites that were not fitted: ", quoted(sites$labels[is.na(known)]), ".")
  }
  sites <- list(labels = fitted$sites, at = known[sites$at])
  panel_layout(sites, index_of(table, fitted$columns[2], "newdata"), fitted$columns)
}

new_response <- function(terms, table) {
  if (!any(all.vars(terms[[2]]) %in% names(table))) {
    abort(
      "`type = \"best\"` needs the response, ", short_label(terms[[2]]),
      ", in `newdata`, with NA where it is unknown."
    )
  }
  table_response(terms, table)
}

new_case_weights <- function(fit, table, panel) {
  if (is.null(fit$weights)) {
    return(NULL)
  }
  if (!is.null(panel)) {
    return(site_weights(fit$data)[panel$site])
  }
  expression <- fit$data$recipe$case_weights
  weights <- case_weights(expression, table, environment(fit$terms), nrow(table))
  is_from_table <- length(eval(expression, table[1, , drop = FALSE], environment(fit$terms))) == 1
  if (!is_from_table && !has_original_order(fit$data, table)) {
    abort(
      "The fit's `weights` are not a column of its data, so they cannot follow the rows of ",
      "`newdata`. Fit it again with `weights = <column>`."
    )
  }
  check_case_weights(weights, rownames(table))
}

has_original_order <- function(fitted, table) {
  table <- table[fitted$kept$sites, , drop = FALSE]
  if (isTRUE(fitted$id %in% names(table))) {
    return(identical(as_labels(table[[fitted$id]]), weight_names(fitted$W)))
  }
  identical(rownames(table), rownames(fitted$frame))
}

# `W` is what the user gave for the argument `name`, or NULL for the fit's own map.
prediction_weights <- function(fitted, data, W, name) {
  own <- fitted[[c(W = "W", error = "M")[[name]]]]
  if (is.null(data$table) || !is.null(data$panel)) {
    return(if (is.null(W)) own else weights_for_fit(fitted, W, name))
  }
  id <- if (isTRUE(fitted$id %in% names(data$table))) fitted$id
  if (!is.null(W)) {
    W <- as_weights(W, name)
    return(pair_weights(W, rows_as_sites(data$table, id, nrow(W), "newdata"), "`newdata`", name)$W)
  }
  if (nrow(data$table) != nrow(own)) {
    abort(
      "`newdata` has ", counted(nrow(data$table), "row"), ", but the fit has ",
      counted(nrow(own), "site"), ". Give the `W` of the new sites."
    )
  }
  # The fit's second map is in the order of its first, whose labels serve for both.
  rows <- rows_as_sites(data$table, id, nrow(own), "newdata")
  weights_at(own, pair_sites(rows, fitted_labels(fitted), "`newdata`", "`W`"))
}
