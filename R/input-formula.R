# The formula front end that field trials and spatial regressions share. It keeps every row, since
# a row with missing values still has a place on the map.

plain_frame <- function(data, name = "data") {
  if (inherits(data, "Spatial")) {
    data <- data@data
  }
  if (is.list(data) && !is.data.frame(data) && !is.object(data)) {
    data <- explain_failure(list2DF(data), "`", name, "` cannot be made a data frame")
  }
  if (!is.data.frame(data)) {
    abort_argument(name, "a data frame", data)
  }
  if (inherits(data, "sf")) {
    geometry <- attr(data, "sf_column")
    class(data) <- "data.frame"
    data[[geometry]] <- NULL
  }
  as.data.frame(data)
}

as_formula <- function(formula) {
  if (is.character(formula) && length(formula) == 1) {
    formula <- explain_failure(stats::as.formula(formula, globalenv()), "`formula` cannot be read")
  }
  if (!inherits(formula, "formula") || length(formula) != 3) {
    abort_argument("formula", "a formula with a response, such as y ~ x", formula)
  }
  formula
}

# `reserved` names the columns that a dot must not bring in.
full_model_frame <- function(formula, data, reserved = NULL) {
  formula <- as_formula(formula)
  explain_failure(
    {
      terms <- stats::terms(formula, data = data[setdiff(names(data), reserved)])
      stats::model.frame(terms, data, na.action = stats::na.pass)
    },
    "The formula cannot be evaluated"
  )
}

frame_response <- function(frame) {
  y <- frame[[1]]
  if (is_text(y) && is.null(dim(y))) {
    is_word <- !is.na(y) & is.na(suppressWarnings(as.numeric(as.character(y))))
    if (any(is_word) && mean(is_word) < 0.5) {
      abort(
        "`", names(frame)[1], "` must be one numeric response, but has ",
        quoted(unique(y[is_word]), 3), " in row ", listing(rownames(frame)[is_word]),
        ". If that marks a missing value, read the file with it among the `na.strings`."
      )
    }
  }
  if (!is_numberlike(y) || NCOL(y) != 1) {
    abort_argument(names(frame)[1], "one numeric response", y)
  }
  y <- as.double(y)
  check_magnitude(y, names(frame)[1], function(rows) paste("row", rownames(frame)[rows]))
  y
}

# Some rows of a model frame. As in lm(), levels that they do not use are dropped.
frame_rows <- function(frame, rows) {
  if (length(rows) < nrow(frame) || is.unsorted(rows)) {
    frame <- frame[rows, , drop = FALSE]
  }
  for (name in names(frame)) {
    column <- frame[[name]]
    if (is.factor(column) && any(tabulate(column, nlevels(column)) == 0)) {
      frame[[name]] <- droplevels(column)
    }
  }
  frame
}

# list(x, offset, recipe). `recipe` builds the same columns from new data.
frame_design <- function(frame) {
  terms <- attr(frame, "terms")
  levels <- stats::.getXlevels(terms, frame)
  if (any(lengths(levels) == 1)) {
    abort(
      "These factors have only one level in the rows that are used: ",
      quoted(names(levels)[lengths(levels) == 1]), ". Leave them out of the formula."
    )
  }
  check_size(sum(lengths(levels)), 2 * limits$system_parameters, "The number of factor levels")
  check_cells(as.double(nrow(frame)) * (ncol(frame) + sum(lengths(levels))), "the model matrix")
  x <- explain_failure(stats::model.matrix(terms, frame), "The model matrix cannot be built")
  check_size(ncol(x), limits$system_parameters, "The number of terms")
  rownames(x) <- NULL
  offset <- stats::model.offset(frame)
  locate <- function(cells) {
    cell <- arrayInd(cells, dim(x))
    paste("row", rownames(frame)[cell[, 1]], "of", colnames(x)[cell[, 2]])
  }
  check_magnitude(x, "data", locate)
  list(
    x = x,
    offset = if (!is.null(offset)) check_finite(as.vector(offset), "offset"),
    recipe = list(terms = terms, levels = levels, contrasts = attr(x, "contrasts"))
  )
}

# list(x, offset) for new rows, with NA where a variable is missing. When `lenient`, a level that
# the fit never saw is missing too.
new_design <- function(recipe, newdata, lenient = FALSE) {
  terms <- stats::delete.response(recipe$terms)
  explain_failure(
    {
      frame <- stats::model.frame(
        terms, newdata, na.action = stats::na.pass, xlev = if (!lenient) recipe$levels
      )
      for (name in if (lenient) names(recipe$levels)) {
        frame[[name]] <- factor(frame[[name]], recipe$levels[[name]])
      }
      stats::.checkMFClasses(attr(terms, "dataClasses"), frame)
      list(
        x = stats::model.matrix(terms, frame, recipe$contrasts),
        offset = stats::model.offset(frame)
      )
    },
    "`newdata` does not suit the fit"
  )
}

# An aliased coefficient counts as zero.
linear_predictor <- function(design, beta) {
  as.vector(design$x %*% replace(beta, is.na(beta), 0)) + (design$offset %||% 0)
}

# An interaction is the same term whichever way round it is written.
term_keys <- function(labels) {
  parts <- strsplit(as.character(labels), ":", fixed = TRUE)
  vapply(parts, function(factors) paste(sort(factors), collapse = ":"), "")
}

is_call_to <- function(code, names) {
  is.call(code) && is.name(code[[1]]) && as.character(code[[1]]) %in% names
}

# A bar inside a function such as I() is R's own "or".
has_bar <- function(code) {
  operators <- c("(", "+", "-", "*", ":", "/", "^", "%in%")
  is_call_to(code, c("|", "||")) ||
    is_call_to(code, operators) && any(vapply(as.list(code)[-1], has_bar, NA))
}

table_response <- function(terms, table) {
  formula <- stats::as.formula(call("~", attr(terms, "predvars")[[2]], 1), environment(terms))
  frame_response(full_model_frame(formula, table))
}
