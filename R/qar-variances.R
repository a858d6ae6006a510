# The variances of a mixed model, which the fit keeps in the core's order and units.

stored_components <- function(fit) {
  spec <- fit$spec
  each <- if (!is.null(spec$field)) paste0("[", names(fit$data$grids), "]")
  fields <- paste0(if (is_nonspatial(spec)) "residual" else "field", each)
  nuggets <- if (spec$nugget) paste0("nugget", if (isTRUE(spec$own_nuggets)) each)
  shown <- order(rep(c(1, 3, 2), lengths(list(spec$random, fields, nuggets))))
  scales <- vapply(unname(fit$data$random), function(term) term$kinship$scale %||% 1, 0)
  scales <- c(scales, rep(1, length(c(fields, nuggets))))
  data.frame(
    term = c(names(spec$random), fields, nuggets)[shown],
    variance = (fit$estimate$mixed$variances / scales)[shown],
    std.error = (fit$estimate$mixed$variance_errors / scales)[shown]
  )
}

# For a term with a kinship, it is the mean variance of the grown levels.
term_variance <- function(fit, name) {
  fit$estimate$mixed$variances[match(name, names(fit$spec$random))]
}

field_variances <- function(fit) {
  fit$estimate$mixed$variances[length(fit$spec$random) + seq_along(fit$data$grids)]
}

# One for each field, which is zero without a nugget.
nugget_variances <- function(fit) {
  count <- count_nuggets(fit$spec, fit$data)
  own <- if (count > 0) utils::tail(fit$estimate$mixed$variances, count) else 0
  rep_len(own, length(fit$data$grids))
}

# What each field counts for in a variance that is pooled over them.
field_shares <- function(fit) {
  cells <- vapply(fit$data$grids, function(grid) prod(grid$size), 0)
  proportions(if (is_nonspatial(fit$spec)) plots_by_field(fit$data) else cells)
}
