# What the shared code asks of a family. Each has its methods in <family>-family.R.

# Lines for the summary, on the data, the model and anything to be wary of.
fit_details <- function(fit) {
  UseMethod("fit_details")
}

# A named list of what two fits must share to be compared by likelihood. The data come first.
likelihood_basis <- function(fit) {
  UseMethod("likelihood_basis")
}

# Is `other`, which has the same basis and fewer parameters, a special case of the fit?
contains <- function(fit, other) {
  UseMethod("contains")
}

#' @export
contains.lm <- function(fit, other) {
  inherits(other, "lm") && spans(mean_structure(fit), mean_structure(other))
}

# The table that anova() gives for one fit alone.
single_anova <- function(fit) {
  UseMethod("single_anova")
}

# A job for run_replicates(), less its width.
bootstrap_job <- function(fit, type, block) {
  UseMethod("bootstrap_job")
}

# The fit in format 2. See regroup_format_1().
upgrade_format_1 <- function(fit) {
  UseMethod("upgrade_format_1")
}

# For monte_carlo(): list(design, study, options). `fit` has a class and nothing else.
study_parts <- function(fit) {
  UseMethod("study_parts")
}

# A family may leave out the rest.

# The fit with the fields that format 3 added, at the values that mean "as before".
upgrade_format_2 <- function(fit) {
  UseMethod("upgrade_format_2")
}

#' @export
upgrade_format_2.default <- function(fit) {
  fit
}

# What print() must not leave unsaid.
fit_cautions <- function(fit) {
  UseMethod("fit_cautions")
}

#' @export
fit_cautions.default <- function(fit) {
  NULL
}

# Further columns for glance(), as a named list.
fit_measures <- function(fit) {
  UseMethod("fit_measures")
}

#' @export
fit_measures.default <- function(fit) {
  list()
}

# More of them, which take about as long as a fit. glance() has them, and summary() does not.
costly_measures <- function(fit) {
  UseMethod("costly_measures")
}

#' @export
costly_measures.default <- function(fit) {
  list()
}

# A matrix with a column per site, when that is the way to print the coefficients.
coefficients_by_site <- function(fit) {
  UseMethod("coefficients_by_site")
}

#' @export
coefficients_by_site.default <- function(fit) {
  NULL
}

# list(y, x, offset): the observed responses by name, and what their mean is made of. If it has
# more parts than those, `sweep` is a function that takes them out of each column of a matrix.
mean_structure <- function(fit) {
  UseMethod("mean_structure")
}

#' @export
mean_structure.lm <- function(fit) {
  frame <- stats::model.frame(fit)
  y <- stats::model.response(frame, "double")
  list(y = y, x = stats::model.matrix(fit), offset = stats::model.offset(frame))
}

# Fails when the likelihood cannot choose among the terms of the mean.
check_terms_testable <- function(fit) {
  UseMethod("check_terms_testable")
}

#' @export
check_terms_testable.default <- function(fit) {
  invisible()
}

# How slowly the effect of one error dies out.
fit_radius <- function(fit) {
  UseMethod("fit_radius")
}

#' @export
fit_radius.default <- function(fit) {
  abort_argument("fit", "a fit from GSTARfit() or QARfit()", fit)
}

# What anova() and lrtest() compare a fit with: another one, or an lm.
as_comparable <- function(fit) {
  UseMethod("as_comparable")
}

#' @export
as_comparable.default <- function(fit) {
  current_fit(fit, "...")
}

#' @export
as_comparable.lm <- function(fit) {
  fit
}

#' @export
likelihood_basis.lm <- function(fit) {
  response <- stats::model.response(stats::model.frame(fit))
  c(response_basis(response, fit$weights), `method (ML or REML)` = FALSE)
}
