# A term's heritability, and when a trial cannot measure it.

#' @rdname variance_components
#' @export
heritability <- function(fit, term) {
  check_given("fit")
  fit <- qar_with_random_terms(fit)
  terms <- names(fit$spec$random)
  if (missing(term) && length(terms) == 1) {
    term <- terms
  }
  check_given("term")
  if (!check_text(term) %in% terms) {
    abort_argument("term", paste0("one of the random terms (", quoted(terms), ")"), term)
  }
  if (is_unreplicated(fit$data$random[[term]])) {
    warn(unreplicated_caution(fit, term))
    return(NA_real_)
  }
  report_missing_nugget(fit, term)
  fit$estimate$mixed$heritabilities[match(term, terms)]
}

# Such a term is a nugget by another name.
is_unreplicated <- function(term) {
  !anyDuplicated(plot_grouping(term)) && !has_relatives(term)
}

unreplicated_caution <- function(fit, terms = names(Filter(is_unreplicated, fit$data$random))) {
  if (length(terms) > 0) {
    paste0(
      "Each level of ", listing(terms), " has one plot, so its variance includes the plots' own ",
      "errors, and its heritability is unknown. Replicated checks or a `kinship` would give it."
    )
  }
}

# On a level's only plot, the term takes up whatever error the field does not. Relatives limit that,
# and so do repeats on a tenth of the plots.
report_missing_nugget <- function(fit, name) {
  term <- fit$data$random[[name]]
  counts <- tabulate(term$level_of)
  has_own_error <- fit$spec$nugget || is_nonspatial(fit$spec) ||
    any(vapply(fit$data$random, is_unreplicated, NA))
  if (!has_own_error && sum(counts == 1) > sum(counts) / 2) {
    report <- if (has_relatives(term) || sum(counts - 1) >= sum(counts) / 10) inform else warn
    report(
      "Most levels of ", name, " have one plot, and the fit has no nugget. So the plots' own ",
      "errors may count towards the heritability. Refit with `nugget = TRUE`."
    )
  }
}

# Which levels of a random term have a mean of their own among the fixed terms, as checks do?
fixed_levels <- function(field, name) {
  core_qar_mixed_overlap(field)$fixed_levels[[match(name, names(field$random))]]
}
