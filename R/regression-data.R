# The data and the weights of a spatial regression, matched to each other and cut to the same sites.

# `given` holds the fitter's arguments, with `subset` and `weights` as unevaluated expressions.
regression_data <- function(given, spec) {
  table <- if (!is.null(given$data)) indexed_frame(given$data, c(given$id, given$time))
  check_id(given$id, table)
  check_time(given$time, given$id, table)
  model <- regression_frame(given, table)
  if (!is.null(given$time)) {
    check_shifts(as_formula(given$formula))
  }
  if (!is.null(model$instruments) && !uses_instruments(spec)) {
    abort("Instruments, after a `|`, need SLMfit() with `method = \"2sls\"` or \"gs2sls\".")
  }
  wanted <- subset_rows(given$subset, table, model$frame)
  chosen <- complete_rows(model$frame, wanted, given$na_action)
  frame <- frame_rows(model$frame, chosen$rows)
  data <- c(
    list(frame = frame, id = given$id, omitted = chosen$omitted),
    place_on_maps(given$W, given$M, table %||% model$frame, chosen$rows, given$id, given$time)
  )
  if (length(chosen$omitted) > 0) {
    inform(
      "Dropped ", counted(length(chosen$omitted), "row"),
      " with missing values from the data and from `W`: ", listing(names(chosen$omitted)), "."
    )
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
