# Where the plots of a table lie. Each field has a grid: its `size`, its `axes`, and the `offset` of
# its cells, which are numbered down the columns of one field after another.

# The grids are named after the levels of `field`, if there is one.
plot_grids <- function(data, index, field) {
  rows <- rows_by_field(data, field)
  axes <- lapply(stats::setNames(nm = index), function(name) {
    numbers <- index_numbers(data, name)
    axes <- lapply(rows, function(rows) grid_axis(numbers[rows], name))
    report_skipped_lines(axes, name)
    axes
  })
  sizes <- Map(function(down, across) c(down$length, across$length), axes[[1]], axes[[2]])
  ends <- cumsum(vapply(sizes, prod, 0, USE.NAMES = FALSE))
  check_cells(
    max(ends), "the grid", "Are the indices plot numbers, and not distances?",
    limit = min(limits$grid_cells, 1e4 * nrow(data))
  )
  Map(
    function(size, at) list(size = size, axes = lapply(axes, `[[`, at), offset = c(0, ends)[at]),
    sizes, seq_along(sizes)
  )
}

whole_grid <- function(y, axes = NULL) {
  list(list(size = dim(y), axes = axes, offset = 0))
}

index_names <- function(field) {
  names(field$grids[[1]]$axes)
}

field_labels <- function(data, field) {
  if (!field %in% names(data) || !is_label_column(data[[field]], nrow(data))) {
    abort_argument(
      "field", paste0("one of the columns of `data` (", listing(names(data)), ")"), field
    )
  }
  as_plot_factor(data[[field]])
}

rows_by_field <- function(data, field) {
  if (is.null(field)) {
    return(list(seq_len(nrow(data))))
  }
  labels <- field_labels(data, field)
  if (anyNA(labels)) {
    abort(
      "Every plot needs a field, but \"", field, "\" is missing in row ",
      listing(rownames(data)[is.na(labels)]), "."
    )
  }
  split(seq_along(labels), labels)
}

# Numbers, labels such as R1 or 12, single letters, and the levels of an ordered factor.
index_numbers <- function(data, name) {
  x <- data[[name]]
  if (is_text(x)) {
    text <- trimws(as.character(x))
    numbers <- suppressWarnings(as.numeric(text))
    x <- if (!anyNA(numbers)) {
      numbers
    } else if (
      all(grepl("^[^0-9]*[0-9]+$", text)) && length(unique(sub("[0-9]+$", "", text))) == 1
    ) {
      as.numeric(sub("^[^0-9]*", "", text))
    } else if (is.ordered(x)) {
      as.integer(x)
    } else {
      match(toupper(text), LETTERS)
    }
  }
  if (!is.numeric(x) || !all(is.finite(x))) {
    rows <- if (is.numeric(x)) {
      paste0(", which it does not in row ", listing(rownames(data)[!is.finite(x)]))
    }
    abort("The index \"", name, "\" must give every plot a number", rows, ".")
  }
  as.double(x)
}

# Any regular numbering: the step is the greatest common divisor of the gaps.
grid_axis <- function(numbers, name) {
  values <- sort(unique(numbers))
  tolerance <- 1e-6 * min(diff(values), Inf)
  divisor <- function(a, b) if (b <= tolerance) a else divisor(b, abs(a - b * round(a / b)))
  step <- if (length(values) > 1) Reduce(divisor, unique(diff(values))) else 1
  length <- round((max(values) - values[1]) / step) + 1
  if (length > 3 * length(values)) {
    abort(
      "The index \"", name, "\" is not a regular numbering: it has ", listing(values),
      ". Number the plots in equal steps, and leave out a number where an alley should count."
    )
  }
  used <- round((values - values[1]) / step)
  skipped <- values[1] + step * setdiff(seq_len(length) - 1, used)
  list(origin = values[1], step = step, length = length, skipped = skipped)
}

# An alley adds lines to the grid, and one that is narrower than a plot also shortens its step.
report_skipped_lines <- function(axes, name) {
  gapped <- Filter(function(axis) length(axis$skipped) > 0, axes)
  if (length(gapped) == 0) {
    return(invisible())
  }
  axis <- gapped[[1]]
  inform(
    "The index \"", name, "\" has gaps",
    if (!is.null(names(gapped))) paste0(" in field ", listing(names(gapped)), ". In the first"),
    ": the grid has ", axis$length, " lines in steps of ", signif(axis$step, 6),
    ", and no plot at ", listing(signif(axis$skipped, 6)), ". Those lines count as empty plots, ",
    "and the coefficients are for one such step. To ignore the gaps, number the plots 1, 2, 3."
  )
}

# NA for a plot that is off the grids.
plot_cells <- function(grids, data, field) {
  index <- names(grids[[1]]$axes)
  numbers <- lapply(index, function(name) index_numbers(data, name))
  homes <- if (is.null(field)) 1 else match(as_plot_factor(data[[field]]), names(grids))
  rows <- split(seq_len(nrow(data)), factor(rep_len(homes, nrow(data)), seq_along(grids)))
  cells <- rep(NA_real_, nrow(data))
  for (at in seq_along(grids)) {
    grid <- grids[[at]]
    places <- Map(function(axis, all) axis_places(axis, all[rows[[at]]]), grid$axes, numbers)
    cells[rows[[at]]] <- grid$offset + places[[1]] + grid$size[1] * places[[2]] + 1
  }
  cells
}

# Counted from zero.
axis_places <- function(axis, numbers) {
  exact <- (numbers - axis$origin) / axis$step
  places <- round(exact)
  replace(places, abs(exact - places) >= 1e-3 | places < 0 | places >= axis$length, NA)
}

# `index` has the columns that place a plot.
check_distinct_plots <- function(cells, index) {
  repeated <- index[duplicated(cells), ]
  if (nrow(repeated) > 0) {
    plots <- do.call(paste, c(unname(Map(paste, names(index), repeated)), sep = ", "))
    abort(
      "These plots are duplicated in `data`: ", listing(paste0("(", unique(plots), ")")), ".",
      if (ncol(index) == 2) " If it holds several fields, name their column in `field`."
    )
  }
}

# One field's part of the values at all the cells, as a matrix.
on_one_grid <- function(values, grid) {
  matrix(values[grid$offset + seq_len(prod(grid$size))], grid$size[1])
}

# Is the field one plot wide?
is_line <- function(grid) {
  min(grid$size) == 1
}
