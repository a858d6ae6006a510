# The data of QARfit() on a grid. A field has `y`, the response less any known part of its mean,
# and that part as `known`. From a formula it also has the model matrix `x` with a row per cell,
# the table of `plots`, and for each of those its cell.

field_from_matrix <- function(y, data, mu) {
  if (is.data.frame(y)) {
    check_numeric_columns(y, "y", "For a table with a row per plot, give a formula and `data`.")
    y <- as.matrix(y)
  }
  if (!is.matrix(y) || !is_numberlike(y)) {
    abort_argument("y", "a numeric matrix or a formula", y)
  }
  if (!is.null(data)) {
    abort("`data` is only used when `y` is a formula.")
  }
  check_size(length(y), limits$grid_cells, "The number of cells")
  y <- as_doubles(if (is.object(y)) unclass(y) else y)
  check_magnitude(y, "y", function(cells) cell_labels(arrayInd(cells, dim(y))))
  list(
    y = if (is.null(mu)) y else y - mu, known = mu %||% 0, terms = if (is.null(mu)) "(Intercept)",
    plots = NULL, x = NULL
  )
}

cell_labels <- function(places) {
  paste0("[", places[, 1], ", ", places[, 2], "]")
}

field_from_formula <- function(formula, data, index, mu) {
  data <- plain_frame(data)
  check_index(index, data)
  frame <- full_model_frame(formula, data, reserved = index)
  y <- frame_response(frame)
  observed <- observed_plots(frame)
  axes <- lapply(stats::setNames(nm = index), function(name) grid_axis(data[[name]], name))
  size <- vapply(axes, `[[`, 0, "length", USE.NAMES = FALSE)
  check_cells(
    prod(size),
    "the grid",
    "Are the indices plot numbers, and not distances?",
    limit = min(limits$grid_cells, 1e4 * nrow(data))
  )
  cells <- plot_cells(axes, data)
  check_distinct_plots(cells, data[index])
  design <- frame_design(frame_rows(frame, observed))
  if (!is.null(mu) && any(colnames(design$x) != "(Intercept)")) {
    abort(
      "A known `mu` supports only the formula ", names(frame)[1],
      " ~ 1. Leave `mu` out to estimate the terms."
    )
  }
  x <- if (is.null(mu)) design$x else design$x[, 0, drop = FALSE]
  check_cells(prod(size) * ncol(x), "the model matrix")
  on_grid <- function(values, empty) {
    spread <- matrix(empty, prod(size), NCOL(values))
    spread[cells[observed], ] <- values
    spread
  }
  known <- (mu %||% 0) + (design$offset %||% 0)
  list(
    y = matrix(on_grid(y[observed] - known, NA_real_), size[1]),
    known = c(on_grid(known, 0)),
    terms = colnames(x),
    plots = data,
    x = on_grid(x, 0),
    assign = attr(design$x, "assign"),
    recipe = design$recipe,
    axes = axes,
    cells = cells
  )
}

check_index <- function(index, data) {
  if (!is.character(index) || length(index) != 2 || length(intersect(index, names(data))) != 2) {
    abort_argument(
      "index", paste0("two of the columns of `data` (", listing(names(data)), ")"), index
    )
  }
}

observed_plots <- function(frame) {
  complete <- stats::complete.cases(frame)
  if (!any(complete)) {
    abort("`data` has no plot with a response and all its covariates.")
  }
  wasted <- rownames(frame)[!complete & !is.na(frame[[1]])]
  if (length(wasted) > 0) {
    warn(
      "These rows have a response but lack a covariate, and are taken as empty plots: ",
      listing(wasted), "."
    )
  }
  which(complete)
}

# Numbers, labels such as R1 or 12, single letters, and the levels of an ordered factor.
index_numbers <- function(x, name) {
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
    rows <- if (is.numeric(x)) paste0(", which it does not in row ", listing(which(!is.finite(x))))
    abort("The index \"", name, "\" must give every plot a number", rows, ".")
  }
  as.double(x)
}

# Any regular numbering: the step is the greatest common divisor of the gaps.
grid_axis <- function(x, name) {
  values <- sort(unique(index_numbers(x, name)))
  tolerance <- 1e-6 * min(diff(values), Inf)
  divisor <- function(a, b) if (b <= tolerance) a else divisor(b, abs(a - b * round(a / b)))
  step <- if (length(values) > 1) Reduce(divisor, unique(diff(values))) else 1
  length <- round((max(values) - values[1]) / step) + 1
  if (length > 3 * length(values)) {
    abort(
      "The index \"", name, "\" is not a regular numbering: it has ", listing(values),
      ". Number the plots in equal steps."
    )
  }
  list(origin = values[1], step = step, length = length)
}

# NA for a plot that is off the grid.
plot_cells <- function(axes, data) {
  places <- Map(
    function(axis, name) {
      place <- (index_numbers(data[[name]], name) - axis$origin) / axis$step
      ifelse(
        abs(place - round(place)) < 1e-3 & round(place) >= 0 & round(place) < axis$length,
        round(place), NA
      )
    },
    axes,
    names(axes)
  )
  places[[1]] + axes[[1]]$length * places[[2]] + 1
}

check_distinct_plots <- function(cells, index) {
  repeated <- index[duplicated(cells), ]
  if (nrow(repeated) > 0) {
    plots <- paste0(
      "(", names(index)[1], " ", repeated[[1]], ", ", names(index)[2], " ", repeated[[2]], ")"
    )
    abort(
      "These plots are duplicated in `data`: ", listing(unique(plots)), ". Fit one field at a time."
    )
  }
}

# Values on the grid, in the shape that the data came in.
as_given <- function(values, field) {
  if (is.null(field$plots)) {
    return(matrix(values, nrow(field$y), dimnames = dimnames(field$y)))
  }
  stats::setNames(values[field$cells], rownames(field$plots))
}
