# The lattice routines of the core. See bridge/lattice.rs.

qar_spec_fields <- function(spec) {
  list(
    lags = spec[c("down", "across")], form = spec$model, border = spec$border,
    method = spec$method, measure = spec$G, bound = spec$k, scale = spec$scale, known_mean = spec$mu
  )
}

qar_fit_fields <- function(fit) {
  list(
    problem = list(spec = qar_spec_fields(fit$spec), y = fit$data$y, x = fit$data$x),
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
