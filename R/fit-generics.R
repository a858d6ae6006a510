# What the shared code asks of a family. Each has its methods in <family>-family.R.

# Lines for the summary, on the data, the model and anything to be wary of.
fit_details <- function(fit) {
  UseMethod("fit_details")
}

# A named list of what two fits must share to be compared by likelihood. The data come first.
# Its attribute `always` names what even an lm must share, and `remedies` has advice by name.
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

# How its linear combinations are estimated and tested. See new_law(). `covariance` is the caller's
# choice, or NULL for the fit's own.
sampling_law <- function(fit, covariance = NULL) {
  UseMethod("sampling_law")
}

#' @export
sampling_law.default <- function(fit, covariance = NULL) {
  new_law(fit, covariance %||% vcov(fit, complete = FALSE))
}

# The variance of a new observation. Given its neighbours, that is the variance of its `error`.
# Without them it is about its `mean`, which only a family with adjusted means has to know.
observation_variance <- function(fit, about = c("error", "mean")) {
  UseMethod("observation_variance")
}

#' @export
observation_variance.default <- function(fit, about = c("error", "mean")) {
  if (check_choice(about) == "error") fit$estimate$sigma^2 else NA_real_
}

# The parameters that coef() leaves out, and how many of them the likelihood is free of.
count_absorbed <- function(fit) {
  UseMethod("count_absorbed")
}

#' @export
count_absorbed.default <- function(fit) {
  c(all = 0L, from_likelihood = 0L)
}

# Is `other`, whose coefficients are among the fit's, the fit with the rest of them at zero?
only_drops <- function(fit, other) {
  UseMethod("only_drops")
}

#' @export
only_drops.default <- function(fit, other) {
  check_same_basis(fit, other)
  TRUE
}

# The fit with the class that holds its family's methods, if that is not its own.
with_parent_class <- function(fit) {
  UseMethod("with_parent_class")
}

#' @export
with_parent_class.default <- function(fit) {
  fit
}

# The fit with the fields that format 5 added.
upgrade_format_4 <- function(fit) {
  UseMethod("upgrade_format_4")
}

#' @export
upgrade_format_4.default <- function(fit) {
  fit
}

# The fit with the fields that format 4 added.
upgrade_format_3 <- function(fit) {
  UseMethod("upgrade_format_3")
}

#' @export
upgrade_format_3.default <- function(fit) {
  fit
}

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
