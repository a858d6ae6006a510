# Which lines of a field book stand on a grid, and in which cell.

# list(grids, cells). `cells` has an entry for each line, which is NA for one that is left out.
plot_layout <- function(data, index, spec, observed) {
  is_used <- seq_len(nrow(data)) %in% observed
  is_kept <- in_scored_field(data, spec$field, is_used)
  if (!is_nonspatial(spec)) {
    return(grid_layout(data, index, spec$field, is_used, is_kept))
  }
  # Independent errors use the places only to draw maps and to name plots.
  tryCatch(
    suppressMessages(grid_layout(data, index, spec$field, is_used, is_kept)),
    spacelag_error = function(failure) list_layout(data, spec$field, is_used)
  )
}

in_scored_field <- function(data, field, is_used) {
  if (is.null(field)) {
    return(rep(TRUE, nrow(data)))
  }
  labels <- field_labels(data, field)
  unscored <- setdiff(levels(labels), labels[is_used])
  if (length(unscored) > 0) {
    inform("Leaving out ", field, " ", quoted(unscored), ", where no plot has a response.")
  }
  !labels %in% unscored
}

grid_layout <- function(data, index, field, is_used, is_kept) {
  check_index(index, data)
  is_loose <- is_kept & !is_used & Reduce(`|`, lapply(data[c(field, index)], gives_no_place))
  if (any(is_loose)) {
    inform(
      "Leaving out ", counted(sum(is_loose), "empty plot"), " with no place in the field: row ",
      listing(rownames(data)[is_loose]), "."
    )
  }
  is_placed <- is_kept & !is_loose
  placed <- if (all(is_placed)) data else data[is_placed, , drop = FALSE]
  grids <- plot_grids(placed, index, field)
  cells <- plot_cells(grids, placed, field)
  check_distinct_plots(cells, placed[c(field, index)])
  list(grids = grids, cells = replace(rep(NA_real_, nrow(data)), is_placed, cells))
}

# Spreadsheets mark an empty cell by nothing, a dash or a dot.
gives_no_place <- function(x) {
  if (is_text(x)) !grepl("[^[:space:][:punct:]]", x, useBytes = TRUE) else is.na(x)
}

# Each field's observed plots in one column, on a grid that has no axes.
list_layout <- function(data, field, is_used) {
  rows <- rows_by_field(data[is_used, , drop = FALSE], field)
  sizes <- lengths(rows) + 0
  as_grid <- function(size, end) list(size = c(size, 1), axes = NULL, offset = end - size)
  cells <- replace(rep(NA_real_, nrow(data)), which(is_used)[unlist(rows)], seq_len(sum(sizes)))
  list(grids = Map(as_grid, sizes, cumsum(sizes)), cells = cells)
}

has_places <- function(field) {
  is.null(field$plots) || !is.null(field$grids[[1]]$axes)
}

# The number of observed plots in each field.
plots_by_field <- function(field) {
  vapply(field$grids, function(grid) sum(!is.na(on_one_grid(field$y, grid))), 0)
}
