# What a variety's mean is made of: its own parts of the model, and the average of the rest.

# list(label, name, variables, is_random), where `label` is what the user called it.
variety_term <- function(fit, label) {
  fixed <- factor_terms(stats::terms(fit))
  offered <- c(fixed, fit$spec$random)
  # factor(entry) also answers to "entry".
  columns_of <- function(term) paste(unlist(lapply(term, all.vars)), collapse = ":")
  plain <- vapply(offered, columns_of, "", USE.NAMES = FALSE)
  label <- label %||% if (length(offered) == 1) plain
  key <- if (!is.null(label)) term_keys(check_text(label, "term"))
  at <- rep(seq_along(offered), 2)[match(key, term_keys(c(names(offered), plain)))][1]
  if (is.na(at)) {
    abort_variety_term(label, names(offered), labels(stats::terms(fit)))
  }
  list(
    label = label, name = names(offered)[at], variables = offered[[at]],
    is_random = at > length(fixed)
  )
}

# The fixed terms that are made of factors alone, in the form of random ones.
factor_terms <- function(terms) {
  variables <- as.list(attr(terms, "variables"))[-1]
  is_factor <- attr(terms, "dataClasses") %in% c("factor", "ordered", "character", "logical")
  members <- lapply(seq_along(labels(terms)), function(at) attr(terms, "factors")[, at] > 0)
  members <- Filter(function(is_in) all(is_factor[is_in]), members)
  found <- lapply(members, function(is_in) variables[is_in])
  stats::setNames(found, vapply(found, term_name, ""))
}

abort_variety_term <- function(term, offered, labels) {
  if (isTRUE(term %in% labels)) {
    abort(term, " is fitted as a slope. Write factor(", term, ") or (1 | ", term, ") instead.")
  }
  if (length(offered) == 0) {
    abort("The formula has no factor and no random term, so there are no varieties to list.")
  }
  abort_argument("term", paste0("one of the formula's factors (", quoted(offered), ")"), term)
}

# The levels of the field book, and then those that only a kinship has. `first` is a line of the
# book for each of the former, and `level_of` has the level of each observed plot.
variety_levels <- function(fit, term) {
  plots <- fit$data$plots
  labels <- term_labels(term$variables, plots, environment(stats::terms(fit)))
  named <- which(!is.na(joined_labels(labels)))
  found <- term_levels(lapply(labels, `[`, named))
  level_of <- replace(rep(NA, nrow(plots)), named, found$level_of)
  observed <- which(is_observed(fit$data))
  # An observed line is sure to have all its covariates.
  lines <- c(observed, named)
  list(
    names = union(found$levels, if (term$is_random) predicted_levels(fit$data$random[[term$name]])),
    first = lines[match(seq_along(found$levels), level_of[lines])], level_of = level_of[observed]
  )
}

# Does a variable describe the varieties, as a factor of checks or of families does? Blocks and
# sites may also be the same on all of a variety's plots, but they divide the ground.
describes_varieties <- function(variable, values, fit, term, level_of) {
  columns <- all.vars(variable)
  if (all(columns %in% unlist(lapply(term$variables, all.vars)))) {
    return(TRUE)
  }
  values <- as.matrix(values)[is_observed(fit$data), 1]
  is_place <- any(columns %in% c(fit$spec$field, index_names(fit$data)))
  if (is_place || !is_constant_within(values, level_of) || divides_ground(values, fit$data)) {
    return(FALSE)
  }
  # With single plots anything is constant, and only a scattered factor is surely no covariate.
  anyDuplicated(level_of) > 0 || !is.numeric(values) && has_places(fit$data)
}

# Does each value have rectangles of plots to itself? Without places, those are whole fields.
divides_ground <- function(values, field) {
  cells <- field$cells[is_observed(field)]
  codes <- replace(field$y * NA, cells, match(values, unique(values)))
  is_divided <- function(grid) {
    own <- on_one_grid(codes, grid)
    fills_rectangle <- function(at) {
      span <- function(side) min(side[at]):max(side[at])
      all(own[span(row(own)), span(col(own))] == own[at[1]], na.rm = TRUE)
    }
    parts <- split(seq_along(own), own)
    length(parts) == 1 || has_places(field) && is.null(Find(Negate(fills_rectangle), parts))
  }
  all(vapply(field$grids, is_divided, NA))
}

# list(x, average, is_own, with). `x` has a row of the model matrix for each line in `first`,
# averaged over the observed plots with that variety put on all of them. `average` is the plots' own
# mean row, `is_own` marks the columns in which the two differ, and `with` names the variables that
# went along with the variety.
variety_design <- function(fit, term, levels) {
  recipe <- fit$data$recipe
  terms <- stats::delete.response(recipe$terms)
  frame <- with_levels(stats::model.frame(terms, fit$data$plots, na.action = NULL), recipe)
  average <- Matrix::colMeans(observed_design(fit$data))
  x <- matrix(average, length(levels$first), length(average), byrow = TRUE)
  members <- matrix(attr(terms, "factors") > 0, ncol(frame), length(labels(terms)))
  variables <- as.list(attr(terms, "variables"))[-1]
  is_carried <- rowSums(members) > 0 & vapply(seq_along(frame), function(at) {
    describes_varieties(variables[[at]], frame[[at]], fit, term, levels$level_of)
  }, NA)
  own_terms <- which(colSums(members[is_carried, , drop = FALSE]) > 0)
  is_own <- fit$data$assign[seq_along(average)] %in% own_terms
  if (any(is_own)) {
    is_partner <- rowSums(members[, own_terms, drop = FALSE]) > 0 & !is_carried
    settings <- distinct_settings(frame[is_partner], which(is_observed(fit$data)))
    x[, is_own] <- 0
    for (at in seq_along(settings$lines)) {
      rows <- frame[rep(settings$lines[at], nrow(x)), , drop = FALSE]
      rows[is_carried] <- frame[levels$first, is_carried, drop = FALSE]
      columns <- stats::model.matrix(terms, rows, recipe$contrasts)[, is_own, drop = FALSE]
      x[, is_own] <- x[, is_own] + settings$shares[at] * columns
    }
  }
  list(x = x, average = average, is_own = is_own, with = names(frame)[is_carried])
}

# One of the `lines` for each distinct row that `frame` has there, and the share of those alike.
distinct_settings <- function(frame, lines) {
  as_text <- function(column) apply(as.matrix(column), 1, toString)
  columns <- c(list(character(nrow(frame))), unname(lapply(frame, as_text)))
  keys <- do.call(paste, c(columns, sep = "\r"))
  first <- match(keys[lines], keys[lines])
  list(lines = lines[unique(first)], shares = tabulate(first)[unique(first)] / length(lines))
}

# For each random term that belongs to the varieties, the level that each variety has of it.
variety_groups <- function(fit, term, levels) {
  groups <- random_groups(fit, fit$data$plots, is_new = FALSE)
  is_carried <- vapply(names(groups), function(name) {
    variable <- as.call(c(quote(list), fit$spec$random[[name]]))
    describes_varieties(variable, groups[[name]], fit, term, levels$level_of)
  }, NA)
  groups <- lapply(groups[is_carried], `[`, levels$first[seq_along(levels$names)])
  groups <- lapply(groups, with_unknown_levels)
  if (term$is_random) {
    known <- union(predicted_levels(fit$data$random[[term$name]]), levels$names)
    groups[[term$name]] <- factor(levels$names, known)
  }
  groups
}

# A variety that only the kinship has is in some family too, and that adds to its mean's error.
with_unknown_levels <- function(group) {
  unknown <- seq_len(sum(is.na(group)))
  codes <- replace(as.integer(group), is.na(group), nlevels(group) + unknown)
  factor(codes, seq_len(nlevels(group) + length(unknown)))
}

# All that the means of a term's levels are made of. Each of `x` and `z` has a row for each level,
# and a last one for the plots' average, from which the means are measured.
variety_parts <- function(fit, term) {
  levels <- variety_levels(fit, term)
  count <- length(levels$names)
  check_dense(count, "the covariance of the means", "For their values alone, use predict().")
  plots <- tabulate(levels$level_of, count)
  checks <- if (term$is_random) {
    fit$data$random[[term$name]]$levels[fixed_levels(fit$data, term$name)]
  }
  design <- variety_design(fit, term, levels)
  # A variety that only the kinship has is taken to be like the grown ones that are no checks.
  usual <- colMeans(design$x[which(plots > 0 & !levels$names %in% checks), , drop = FALSE])
  groups <- variety_groups(fit, term, levels)
  z <- lapply(groups, function(group) {
    z <- indicators(group, count, nlevels(group))
    rbind(z, as.vector(plots %*% z) / sum(plots))
  })
  list(
    names = levels$names, first = levels$first, plots = plots, is_check = levels$names %in% checks,
    x = rbind(design$x, outer(rep(1, count - nrow(design$x)), usual), t(design$average)), z = z,
    is_own = design$is_own,
    with = setdiff(c(design$with, names(groups)), c(term$name, variable_names(term$variables)))
  )
}
