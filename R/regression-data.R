# The data and the weights of a spatial regression, matched to each other and cut to the same sites.

# `given` holds the fitter's arguments, with `subset` and `weights` as unevaluated expressions.
regression_data <- function(given, spec) {
  table <- if (!is.null(given$data)) plain_frame(given$data)
  check_id(given$id, table)
  check_time(given$time, given$id, table)
  model <- regression_frame(given, table)
  if (!is.null(model$instruments) && !uses_instruments(spec)) {
    abort("Instruments, after a `|`, need SLMfit() with `method = \"2sls\"` or \"gs2sls\".")
  }
  sites <- if (!is.null(given$time)) index_of(table, given$id)
  maps <- paired_maps(given, table %||% model$frame, sites)
  wanted <- subset_rows(given$subset, table, model$frame)
  chosen <- complete_rows(model$frame, wanted, given$na_action)
  frame <- frame_rows(model$frame, chosen$rows)
  kept <- chosen$rows
  data <- list(frame = frame, id = given$id, omitted = chosen$omitted)
  if (!is.null(sites)) {
    used <- index_at(sites, chosen$rows)
    times <- index_of(table[chosen$rows, given$time, drop = FALSE], given$time)
    data$panel <- fitted_panel(used, times, c(given$id, given$time))
    kept <- used$used
  }
  if (length(chosen$omitted) > 0) {
    inform(
      "Dropped ", counted(length(chosen$omitted), "row"),
      " with missing values from the data and from `W`: ", listing(names(chosen$omitted)), "."
    )
  }
  data[names(maps)] <- lapply(maps, restrict_weights, kept)
  data$kept <- list(sites = kept, of = nrow(maps$W))
  for (name in names(maps)) {
    labels <- if (is.null(given$id)) rownames(frame) else weight_names(data$W)
    warn_of_islands(data[[name]], labels, c(W = "W", M = "error")[[name]])
  }
  data$geometry <- site_geometry(given$data, take_rows(chosen$rows, data$panel$order), nrow(data$W))
  data$y <- frame_response(frame)
  data$weights <- check_case_weights(frame[["(weights)"]], rownames(frame))
  c(regression_design(given, model$instruments, spec, data), data)
}

# What frame_design() gives, with the Durbin terms and any `exogenous` columns.
regression_design <- function(given, instruments, spec, data) {
  design <- frame_design(data$frame)
  if (has_fixed_effects(spec)) {
    design <- drop_intercept(design)
  }
  design$recipe$durbin <- durbin_columns(given$durbin, design, data$W)
  design$recipe$case_weights <- given$weights
  if (!is.null(instruments)) {
    design$recipe$instruments <- stats::formula(instruments)
    design$exogenous <- exogenous_columns(instruments, design, spec, data)
  }
  add_durbin_terms(design, design$recipe$durbin, data)
}

site_geometry <- function(data, rows, sites) {
  if (inherits(data, "sf")) data[[attr(data, "sf_column")]][rows[seq_len(sites)]]
}

# W, and M if the errors have a map of their own, in the order of the rows or of a panel's `sites`.
paired_maps <- function(given, table, sites) {
  W <- as_weights(given$W)
  M <- if (!is.null(given$M)) second_map(given$M, W)
  if (!is.null(sites)) {
    W <- name_for_panel(W, sites$labels, given$id)
    table <- list2DF(stats::setNames(list(sites$labels), given$id))
  }
  order <- pair_rows(W, table, given$id)
  W <- weights_for_rows(W, table, given$id, order = order)
  # New data are paired with the fitted sites by whatever these rows were called.
  if (.row_names_info(table) > 0) {
    attr(W, "labels") <- c(attr(W, "labels"), list(rownames(table)))
  }
  c(list(W = W), if (!is.null(M)) list(M = weights_at(M, order)))
}

# The errors' map in the order of W, or NULL if it is W again.
second_map <- function(M, W) {
  M <- as_weights(M, "error")
  if (nrow(M) != nrow(W)) {
    abort("`error` has ", counted(nrow(M), "site"), ", but `W` has ", big(nrow(W)), ".")
  }
  M <- weights_at(M, pair_sites(weight_names(W), weight_labels(M), "`W`", "`error`"))
  if (!have_same_links(M, W)) M
}

have_same_links <- function(A, B) {
  identical(A@p, B@p) && identical(A@i, B@i) && all(abs(A@x / B@x - 1) < 1e-14)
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

complete_rows <- function(frame, rows, na_action) {
  omitted <- omitted_rows(frame, rows, na_action)
  if (length(omitted) > 0) {
    rows <- rows[-omitted]
  }
  if (length(rows) < 3) {
    abort("The data have ", counted(length(rows), "complete row"), ", which is too few.")
  }
  list(rows = rows, omitted = omitted)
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

warn_of_islands <- function(W, labels, name = "W") {
  if (length(W@x) == 0) {
    abort("`", name, "` has no links between these sites, so there is no spatial model to fit.")
  }
  alone <- islands(W)
  if (length(alone) > 0) {
    warn(
      "These sites have no neighbours", if (name != "W") paste0(" in `", name, "`"),
      ", so their spatial lags are zero: ", quoted(labels[alone]), "."
    )
  }
}
