# The data of QARfit() on its `grids`. A field has `y`, the response less any known part of its
# mean, and that part as `known`. `y` is a matrix, or with several grids a vector. From a formula it
# also has the model matrix `x`, the `random` terms, the table of `plots`, and for each of those its
# cell. `x` has a row for each observed plot, until prepare_for_engine() gives it one for each cell.

field_from_matrix <- function(y, data, spec) {
  mu <- spec$mu
  if (is.data.frame(y)) {
    check_numeric_columns(y, "y", "For a table with a row per plot, give a formula and `data`.")
    y <- as.matrix(y)
  }
  if (!is.matrix(y) || !is_numberlike(y)) {
    abort_argument("y", "a numeric matrix or a formula", y)
  }
  if (!is.null(data) || !is.null(spec$field)) {
    abort("`", if (is.null(data)) "field" else "data", "` is only used when `y` is a formula.")
  }
  check_size(length(y), limits$grid_cells, "The number of cells")
  y <- as_doubles(if (is.object(y)) unclass(y) else y)
  check_magnitude(y, "y", function(cells) cell_labels(arrayInd(cells, dim(y))))
  list(
    y = if (is.null(mu)) y else y - mu, known = mu %||% 0, terms = if (is.null(mu)) "(Intercept)",
    plots = NULL, x = NULL, grids = whole_grid(y), random = list()
  )
}

cell_labels <- function(places) {
  paste0("[", places[, 1], ", ", places[, 2], "]")
}

field_from_formula <- function(formula, data, index, spec) {
  data <- plain_frame(data)
  if (!is_nonspatial(spec) || !identical(index, c("row", "col"))) {
    check_index(index, data)
  }
  reserved <- c(index, spec$field, unlist(lapply(unlist(spec$random), all.vars)))
  frame <- full_model_frame(split_random(formula)$fixed, data, reserved)
  data <- with_outside_columns(data, formula)
  y <- frame_response(frame)
  groups <- lapply(spec$random, term_labels, data, environment(formula))
  observed <- observed_plots(frame, unlist(unname(groups), recursive = FALSE))
  layout <- plot_layout(data, index, spec, observed)
  grids <- layout$grids
  cells <- layout$cells
  design <- mean_design(with_unscored_fields(frame_rows(frame, observed), frame, spec$field), spec)
  count <- sum(vapply(grids, function(grid) prod(grid$size), 0))
  on_grid <- function(values, empty) replace(rep(empty, count), cells[observed], values)
  known <- (spec$mu %||% 0) + (design$offset %||% 0)
  y <- on_grid(y[observed] - known, NA_real_)
  list(
    y = if (length(grids) == 1) on_one_grid(y, grids[[1]]) else y,
    known = on_grid(known, 0),
    terms = colnames(design$x),
    plots = data,
    x = design$x,
    assign = attr(design$x, "assign"),
    recipe = design$recipe,
    grids = grids,
    cells = cells,
    random = lapply(groups, function(labels) {
      term <- term_levels(lapply(labels, `[`, observed))
      list(levels = term$levels, level_of = on_grid(term$level_of, NA_integer_))
    })
  )
}

# A factor needs two levels. So if only one field was scored, its column keeps the others, whose
# coefficients are then NA.
with_unscored_fields <- function(used, frame, field) {
  variables <- as.list(attr(attr(frame, "terms"), "variables"))[-1]
  for (at in which(vapply(variables, function(code) identical(all.vars(code), field), NA))) {
    if (is_text(used[[at]]) && length(unique(used[[at]])) == 1) {
      scored <- as.character(used[[at]])
      used[[at]] <- factor(scored, union(scored, levels(as_plot_factor(frame[[at]]))))
    }
  }
  used
}

# A model frame with the fit's own levels. Any other level is NA.
with_levels <- function(frame, recipe) {
  for (name in names(recipe$levels)) {
    frame[[name]] <- factor(frame[[name]], recipe$levels[[name]])
  }
  frame
}

# A fit keeps its own copy of any variable that the formula found outside the data.
with_outside_columns <- function(data, formula) {
  for (name in setdiff(all.vars(formula), names(data))) {
    values <- get0(name, environment(formula) %||% globalenv())
    if (is_label_column(values, nrow(data))) {
      data[[name]] <- values
    }
  }
  data
}

mean_design <- function(frame, spec) {
  # A factor that is too large is refused before its columns take any memory.
  levels <- lengths(stats::.getXlevels(attr(frame, "terms"), frame))
  if (length(levels) > 0) {
    check_replication(nrow(frame), max(levels), levels)
  }
  design <- frame_design(frame)
  if (is.null(spec$mu)) {
    return(design)
  }
  if (any(colnames(design$x) != "(Intercept)")) {
    abort(
      "A known `mu` supports only the formula ", names(frame)[1],
      " ~ 1. Leave `mu` out to estimate the terms."
    )
  }
  replace(design, "x", list(design$x[, 0, drop = FALSE]))
}

# The sparse model matrix of the observed cells.
observed_design <- function(field) {
  x <- field$x %||% matrix(1, length(field$y), length(field$terms))
  as_sparse(x[which(!is.na(field$y)), , drop = FALSE])
}

check_index <- function(index, data) {
  if (!is.character(index) || length(index) != 2 || length(intersect(index, names(data))) != 2) {
    abort_argument(
      "index", paste0("two of the columns of `data` (", listing(names(data)), ")"), index
    )
  }
}

# `groups` has the labels of the random terms. A plot with no label is a filler, as many trials
# have, while one that lacks a measured covariate has probably lost it.
observed_plots <- function(frame, groups) {
  labels <- c(lapply(Filter(is_text, frame[-1]), as_plot_factor), groups)
  is_filler <- Reduce(`|`, lapply(labels, is.na), logical(nrow(frame)))
  complete <- stats::complete.cases(frame) & !is_filler
  if (!any(complete)) {
    abort("`data` has no plot with a response and all its covariates.")
  }
  if (any(is_filler)) {
    inform(
      "Taking ", counted(sum(is_filler), "plot"), " with no ",
      paste(unique(names(Filter(anyNA, labels))), collapse = " or "), " as empty: row ",
      listing(rownames(frame)[is_filler]), ". To use a filler's yield, give it a label of its own."
    )
  }
  wasted <- rownames(frame)[!complete & !is_filler & !is.na(frame[[1]])]
  if (length(wasted) > 0) {
    warn(
      "These rows have a response but lack a covariate, and are taken as empty plots: ",
      listing(wasted), "."
    )
  }
  which(complete)
}

# Values on the grid, in the shape that the data came in.
as_given <- function(values, field) {
  if (is.null(field$plots)) {
    return(matrix(values, nrow(field$y), dimnames = dimnames(field$y)))
  }
  stats::setNames(values[field$cells], rownames(field$plots))
}
