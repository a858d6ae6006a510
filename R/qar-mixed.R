#' The random part of a field trial
#'
#' A trial's yields vary for several reasons: each random term, the nugget, and the field.
#' `variance_components()` says how much each contributes. `nlme::ranef()` predicts the effect of
#' each level of each random term, and `heritability()` says how far those predictions can be
#' trusted to rank the levels. `fixef()` and `VarCorr()` serve code that was written for nlme or
#' lme4.
#'
#' The predictions are best linear unbiased predictions (BLUPs). Each is drawn towards zero, and the
#' more so the less the trial says about its level. [variety_table()] adds the mean and a
#' standard error. With a `kinship`, the varieties that were not grown follow those that were.
#'
#' The heritability is that of Cullis, Smith and Coombes (2006). It is one less the mean error
#' variance of the difference between two predictions, over twice the term's variance. In a balanced
#' trial with independent plots, this is the usual heritability of a variety's mean. With a
#' `kinship`, the mean variance of a difference between grown varieties replaces that divisor.
#'
#' If every variety has one plot and there is no `kinship`, nothing tells a variety's effect from
#' its plot's error. The heritability is then `NA`, with a warning. If most have one plot, the fit
#' needs a nugget for the same reason, and `heritability()` says so.
#'
#' For an augmented design, make a factor `check` that names each check and is `"new"` for all the
#' other varieties, and fit `yield ~ check + (1 | gen)`. The checks are then fixed, and the
#' heritability is that of the new varieties alone.
#'
#' The standard errors of the variances come from the average information. They are rough guides,
#' since the estimate of a variance has a skewed distribution. To test a term, give [anova()] the
#' fits with it and without it. A variance that is estimated as zero has no standard error, and the
#' rest of the fit is what it would be without that term.
#'
#' @param fit,object,x A fit from [QARfit()] by exact likelihood.
#' @param term The name of a random term, such as `"gen"`. It may be left out if there is only one.
#' @param sigma An argument of nlme's generic, which must be 1.
#' @param ... Not used.
#' @return `variance_components()` gives a data frame with the columns `term`, `variance` and
#'   `std.error`. It has a row for each random term, then `nugget` if there is one, and then
#'   `field`, which is the variance of the autoregression at one plot. With several fields those
#'   last rows are `field[A]`, `field[B]` and so on, and with no spatial part they are called
#'   `residual`. The variance of a term with a `kinship` is what multiplies that matrix.
#'
#'   `VarCorr()` has the same rows, with the columns `grp`, `vcov` and `sdcor`. `heritability()`
#'   gives one number between 0 and 1. `ranef()` gives a list with a named vector for each term, and
#'   `fixef()` the coefficients of the fixed terms.
#' @references Cullis, B. R., Smith, A. B. and Coombes, N. E. (2006). On the design of early
#'   generation variety trials with correlated data. *Journal of Agricultural, Biological, and
#'   Environmental Statistics* 11, 381-393.
#' @examples
#' set.seed(1)
#' trial <- expand.grid(row = 1:16, col = 1:10)
#' trial$gen <- sample(gl(80, 2))
#' trial$yield <- 30 + rnorm(80)[trial$gen] + c(QARsim(16, 10, c(0.5, 0.6, -0.3)))
#' fit <- QARfit(yield ~ (1 | gen), trial, model = "dg", method = "reml")
#' variance_components(fit)
#' heritability(fit, "gen")
#' if (requireNamespace("nlme", quietly = TRUE)) {
#'   head(sort(nlme::ranef(fit)$gen, decreasing = TRUE))
#' }
#' @export
variance_components <- function(fit) {
  check_given("fit")
  fit <- current_qar(fit)
  check_exact(fit, "Variance components")
  if (is_mixed(fit$spec, fit$data)) {
    return(stored_components(fit))
  }
  data.frame(term = "field", variance = field_variance(fit), std.error = core_qar_mixed_errors(fit))
}

#' @rdname variance_components
#' @method ranef qar_fit
#' @exportS3Method nlme::ranef qar_fit
ranef.qar_fit <- function(object, ...) { # nolint: object_name_linter.
  object <- qar_with_random_terms(object, "object")
  check_no_dots(...)
  object$estimate$mixed$effects
}

#' @rdname variance_components
#' @method fixef qar_fit
#' @exportS3Method nlme::fixef qar_fit
fixef.qar_fit <- function(object, ...) { # nolint: object_name_linter.
  object <- current_qar(object)
  check_no_dots(...)
  qar_beta(object)
}

#' @rdname variance_components
#' @method VarCorr qar_fit
#' @exportS3Method nlme::VarCorr qar_fit
VarCorr.qar_fit <- function(x, sigma = 1, ...) { # nolint: object_name_linter.
  x <- current_qar(x)
  check_no_dots(...)
  if (check_positive(sigma) != 1) {
    abort("`sigma` is not supported: the variances are in the units of the response.")
  }
  components <- variance_components(x)
  data.frame(grp = components$term, vcov = components$variance, sdcor = sqrt(components$variance))
}

check_exact <- function(fit, what) {
  if (fit$spec$border != "stationary") {
    abort(
      what, " need the exact likelihood, `method = \"reml\"` or \"ml\" with a stationary border. ",
      "For this fit, sigma() gives the errors' standard deviation."
    )
  }
}

qar_with_random_terms <- function(fit, name = "fit") {
  fit <- current_qar(fit, name)
  if (length(fit$spec$random) == 0) {
    abort("This fit has no random terms. Write one in the formula, such as (1 | gen).")
  }
  fit
}

# A pattern as smooth as a plane cannot be told from the field's level. The approximate degrees of
# freedom of anything that involves that level then fall towards zero, where a t has no meaning.
fewest_df <- 1

few_df_caution <- function(df, terms) {
  if (any(df <= fewest_df, na.rm = TRUE)) {
    paste0(
      "The field's smooth pattern can hardly be told from its level. So the tests of ",
      listing(terms[which(df <= fewest_df)], 3), ", and the intervals of means, are only rough, ",
      "and are given 1 degree of freedom. Differences within a field are not affected."
    )
  }
}

mixed_kinds <- paste(
  "a fit with random terms, a nugget, several fields, a field one plot wide or no spatial part"
)

is_mixed <- function(spec, field) {
  has_mixed_parts(spec) || is_line(field$grids[[1]])
}

# What core_qar_fit() gives, with `mixed` and `wald_df` besides. The variances are in the core's
# order: the terms, the fields, the nuggets.
estimate_mixed <- function(spec, field) {
  found <- core_qar_mixed_fit(spec, field)
  levels <- lapply(field$random, `[[`, "levels")
  owners <- rep(seq_len(length(levels) + 1), c(lengths(levels), length(found$residuals)))
  predictions <- split(found$predictions, owners)
  found$mixed <- found[c("variances", "variance_errors", "heritabilities", "at_edge")]
  found$mixed$effects <- Map(with_ungrown_effects, field$random, predictions[seq_along(levels)])
  found$mixed$trend <- predictions[[length(predictions)]]
  if (is_nonspatial(spec)) {
    found$mixed$trend <- numeric(length(field$y))
    found$residuals <- replace(c(field$y), !is.na(field$y), found$residuals)
  }
  # As for the dense estimator, a field with nothing beside it has no maximum at the edge.
  found$converged <- found$converged && (is_mixed(spec, field) || !found$at_edge)
  found$observed <- sum(!is.na(field$y))
  if (!is.null(found$df)) {
    residual_df <- found$observed - sum(!is.na(found$coefficients))
    of_theta <- rep(NA, length(found$coefficients) - length(found$df))
    found$wald_df <- pmin(c(of_theta, pmax(found$df, fewest_df)), residual_df, na.rm = TRUE)
  }
  found$alpha <- matrix(found$alpha, 3)[seq_along(spec$down), ]
  dim(found$residuals) <- dim(field$y)
  c(found, list(gross_errors = 0, scale = NULL))
}
