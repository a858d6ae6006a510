# Is one fit's covariance a special case of another's?

contains_lags <- function(spec, other) {
  if (is_nonspatial(other)) {
    return(TRUE)
  }
  all(lag_names(other) %in% lag_names(spec)) &&
    (spec$model %in% c("full", other$model) || spec$model == "nn" && other$model == "nn_equal")
}

contains_mixed_parts <- function(fit, other) {
  parts <- list(fit$data, other$data)
  have_same_fields <- identical(unname(fit$data$grids), unname(other$data$grids))
  # Independent errors may lack the places, and one variance is a special case of several.
  if (is_nonspatial(other$spec)) {
    parts <- lapply(parts, by_line_of_book)
    have_same_fields <- length(other$data$grids) == 1 ||
      identical(parts[[1]]$homes, parts[[2]]$homes)
  }
  own <- lapply(parts[[1]]$random, term_pattern)
  is_shared <- function(term) any(vapply(own, identical, NA, term_pattern(term)))
  (have_same_fields || max(length(fit$data$grids), length(other$data$grids)) == 1) &&
    count_nuggets(fit$spec, fit$data) >= count_nuggets(other$spec, other$data) &&
    all(vapply(parts[[2]]$random, is_shared, NA))
}

# The random terms and the fields of the observed plots, in an order that needs no places.
by_line_of_book <- function(field) {
  cells <- seq_along(field$y)
  if (!is.null(field$plots)) {
    cells <- field$cells[order(rownames(field$plots))]
  }
  cells <- cells[!is.na(field$y[cells])]
  homes <- findInterval(cells - 1, vapply(field$grids, `[[`, 0, "offset"))
  reordered <- function(term) replace(term, "level_of", list(term$level_of[cells]))
  list(random = lapply(field$random, reordered), homes = match(homes, unique(homes)))
}
