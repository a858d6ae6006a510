# The lattice routines of the core. See bridge/lattice.rs and bridge/lattice_mixed.rs.

qar_spec_fields <- function(spec) {
  list(
    lags = spec[c("down", "across")], form = spec$model, border = spec$border,
    method = spec$method, measure = spec$G, bound = spec$k, scale = spec$scale,
    known_mean = spec$mu, iterate = spec$iterate
  )
}

qar_fit_fields <- function(fit) {
  list(
    problem = list(spec = qar_spec_fields(fit$spec), y = fit$data$y, x = as_dense(fit$data$x)),
    coefficients = fit$coefficients, sigma = fit$estimate$sigma
  )
}

# A job may travel to a cluster, and a formula would take its whole environment along.
portable <- function(fit) {
  fit$data <- fit$data[c("y", "x")]
  fit[c("spec", "data", "coefficients", "estimate")]
}

core_qar_fit <- function(spec, field) {
  core("qar_fit", spec = qar_spec_fields(spec), y = field$y, x = field$x)
}

core_qar_dg <- function(fit, window) {
  core("qar_dg", fit = qar_fit_fields(fit), window = window)
}

core_qar_symmetry <- function(fit, test) {
  core("qar_symmetry", fit = qar_fit_fields(fit), test = test)
}

core_qar_distance <- function(fit, law) {
  core("qar_distance", fit = qar_fit_fields(fit), law = law)
}

core_qar_distances <- function(fit, law, replicates) {
  core("qar_distances", fit = qar_fit_fields(fit), law = law, replicates = replicates)
}

core_qar_bootstrap <- function(fit, scheme, block, replicates) {
  core(
    "qar_bootstrap", fit = qar_fit_fields(fit), scheme = scheme, block = block,
    replicates = replicates
  )
}

core_qar_rebuild <- function(fit, draw) {
  core("qar_rebuild", fit = qar_fit_fields(fit), draw = draw)
}

core_qar_fill <- function(spec, alpha, deviations) {
  core(
    "qar_fill", lags = spec[c("down", "across")], alpha = alpha, border = spec$border,
    deviations = deviations
  )
}

core_qar_simulate <- function(design, draw) {
  core("qar_simulate", design = design, draw = draw)
}

core_qar_study <- function(design, spec, tests, window, replicates) {
  core(
    "qar_study", design = design, spec = qar_spec_fields(spec), tests = as.list(tests),
    window = window, replicates = replicates
  )
}

# The mixed model equations take the observed plots alone, in the order of their cells. Independent
# errors need no empty cells between them.
qar_trial_fields <- function(spec, field) {
  cells <- which(!is.na(field$y))
  places <- if (is_nonspatial(spec)) {
    columns <- lapply(unname(plots_by_field(field)), c, 1)
    list(form = NULL, sizes = columns, cells = seq_along(cells) - 1)
  } else {
    list(form = spec$model, sizes = lapply(unname(field$grids), `[[`, "size"), cells = cells - 1)
  }
  c(places, list(
    reml = spec$method == "reml",
    nugget = if (isTRUE(spec$own_nuggets)) "field" else if (spec$nugget) "shared" else "absent",
    y = field$y[cells], x = observed_design(field), terms = qar_term_fields(field),
    kinships = lapply(unname(field$random), grown_kinship)
  ))
}

qar_term_fields <- function(field) {
  lapply(unname(field$random), function(term) term$level_of[!is.na(field$y)] - 1)
}

qar_mixed_fields <- function(fit, parameters = qar_parameters(fit)) {
  c(list(trial = qar_trial_fields(fit$spec, fit$data)), parameters)
}

core_qar_mixed_overlap <- function(field, terms = qar_term_fields(field)) {
  core("qar_mixed_overlap", x = observed_design(field), terms = terms)
}

core_qar_mixed_fit <- function(spec, field) {
  core("qar_mixed_fit", trial = qar_trial_fields(spec, field))
}

# `parameters` are those of REML, whatever the fit's own method.
core_qar_mixed_adjustment <- function(fit, parameters) {
  fit$spec$method <- "reml"
  core("qar_mixed_adjustment", fit = qar_mixed_fields(fit, parameters))
}

core_qar_mixed_references <- function(adjustment, weights, joint) {
  core(
    "qar_mixed_references", plain = adjustment$plain, changes = unname(adjustment$changes),
    weights = weights, joint = joint
  )
}

core_qar_mixed_contrasts <- function(fit, weights, joint, adjusted) {
  core(
    "qar_mixed_contrasts", fit = qar_mixed_fields(fit), weights = weights, joint = joint,
    adjusted = adjusted
  )
}

core_qar_mixed_errors <- function(fit) {
  core("qar_mixed_errors", fit = qar_mixed_fields(fit))
}

core_qar_mixed_studentised <- function(fit) {
  values <- core("qar_mixed_studentised", fit = qar_mixed_fields(fit, reml_parameters(fit)))
  replace(values, is.na(values), NA)
}

core_qar_mixed_outliers <- function(fit, limits, most) {
  fields <- qar_mixed_fields(fit, reml_parameters(fit))
  core("qar_mixed_outliers", fit = fields, limits = limits, most = most)
}

# `fields` is from qar_mixed_fields(), which is all that a cluster needs of the fit.
core_qar_mixed_bootstrap <- function(fields, scheme, replicates) {
  core("qar_mixed_bootstrap", fit = fields, scheme = scheme, replicates = replicates)
}

core_qar_mixed_rebuild <- function(fit, draws) {
  core("qar_mixed_rebuild", fit = qar_mixed_fields(fit), draws = draws)
}
