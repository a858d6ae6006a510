# Can these data support this model?

check_field_suits <- function(spec, field) {
  if (is_nonspatial(spec)) check_independent_fields(field) else check_grids(spec, field)
  observed <- length(field$y) - if (anyNA(field$y)) sum(is.na(field$y)) else 0
  parameters <- length(theta_names(spec, field)) + count_variances(spec, field) - 1
  rank <- length(field$terms)
  if (length(field$random) > 0 || observed < parameters + rank + 2) {
    overlap <- core_qar_mixed_overlap(field)
    rank <- overlap$rank
    labels <- attr(field$recipe$terms, "term.labels")
    columns <- stats::setNames(tabulate(c(0, field$assign), length(labels)) + 1, labels)
    check_replication(observed, parameters + rank, columns)
    check_enough_cells(observed, parameters + rank)
    check_random_terms(field$random, overlap$absorbed, spec)
  }
  if (!is_sparse(spec)) {
    check_dense(
      (length(spec$down) + 1) * (length(field$terms) + 1), "the matrix of lagged products",
      "Use fewer terms or a lower order, or `method = \"reml\"`."
    )
  }
  if (is.null(spec$field)) check_field_varies(field$y)
}

check_grids <- function(spec, field) {
  takes_lines <- spec$model == "dg" && spec$border == "stationary"
  for (at in seq_along(field$grids)) {
    grid <- field$grids[[at]]
    name <- names(field$grids)[at]
    what <- if (is.null(name)) "The grid" else paste0("The field \"", name, "\"")
    if (!takes_lines || prod(grid$size) <= 1) {
      check_grid_size(spec, grid$size, what)
    }
    if (spec$border == "stationary" && anyNA(field$y)) {
      check_both_directions(on_one_grid(field$y, grid), what)
    }
    if (!is.null(name)) {
      y <- on_one_grid(field$y, grid)
      parameters <- if (is_line(grid)) 1 else length(qar_parameter_names(spec))
      check_enough_cells(sum(!is.na(y)), parameters, what)
      check_field_varies(y, what)
    }
  }
}

check_independent_fields <- function(field) {
  for (name in names(field$grids)) {
    y <- on_one_grid(field$y, field$grids[[name]])
    check_enough_cells(sum(!is.na(y)), 0, paste0("The field \"", name, "\""))
    check_field_varies(y, paste0("The field \"", name, "\""))
  }
}

# The correlation across a single line of plots could be anything.
check_both_directions <- function(y, what) {
  lines <- c(sum(rowSums(!is.na(y)) > 0), sum(colSums(!is.na(y)) > 0))
  if (any(lines == 1 & dim(y) > 1)) {
    abort(
      what, " is ", nrow(y), " x ", ncol(y), ", but its observed plots all lie in one line. ",
      "Leave out the empty lines, and it is fitted as a field that is one plot wide."
    )
  }
}

check_grid_size <- function(spec, size, what = "The grid") {
  needed <- spec$p + 1
  if (any(size < needed)) {
    abort(
      what, " is ", size[1], " x ", size[2], ", but this order needs at least ", needed[1], " x ",
      needed[2], ".",
      if (sum(size == 1) == 1) {
        " For a field that is one plot wide, use `model = \"dg\"` with \"reml\" or \"ml\"."
      }
    )
  }
}

# `parameters` leaves out the error variance.
check_enough_cells <- function(observed, parameters, what = "The field") {
  if (observed < parameters + 2) {
    abort(
      what, " has ", counted(observed, "observed cell"), ", but this model needs at least ",
      parameters + 2, "."
    )
  }
}

# `levels` has the number of levels of each fixed term.
check_replication <- function(observed, parameters, levels) {
  if (observed < parameters + 2 && any(levels > max(2, observed / 2))) {
    term <- names(which.max(levels))
    abort(
      "The trial has ", counted(observed, "observed plot"), ", but with ", term,
      " as a fixed term it needs at least ", big(parameters + 2), ". Too little is replicated to ",
      "tell that term from the field. Make it random, by writing (1 | ", term, ")."
    )
  }
}

check_random_terms <- function(terms, is_absorbed, spec) {
  groupings <- lapply(terms, term_pattern)
  own_error <- c(if (spec$nugget) "`nugget = TRUE`", if (is_nonspatial(spec)) "the error")
  for (at in seq_along(terms)) {
    twin <- Position(function(other) identical(other, groupings[[at]]), groupings)
    problem <- if (length(terms[[at]]$levels) == 1) {
      "has one level only"
    } else if (is_absorbed[at]) {
      "is already part of the fixed terms"
    } else if (twin < at) {
      paste0("groups the plots just as (1 | ", names(terms)[twin], ") does")
    } else if (length(own_error) > 0 && is_unreplicated(terms[[at]])) {
      paste("has a level for each plot, just as", own_error, "has")
    }
    if (!is.null(problem)) {
      abort(
        "The random term (1 | ", names(terms)[at], ") ", problem,
        ", so its variance cannot be estimated."
      )
    }
  }
}

check_field_varies <- function(y, what = "The field") {
  first <- y[if (is.na(y[1])) match(FALSE, is.na(y)) else 1]
  if (
    !any(utils::head(c(y[, 1], y[, ncol(y)]), 100) != first, na.rm = TRUE) &&
      !any(y != first, na.rm = TRUE)
  ) {
    abort(what, " is constant, so there is nothing to fit.")
  }
}
