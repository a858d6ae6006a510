# Methods for the generics of lmtest. Its default methods take every model for an lm.
# nolint start: object_name_linter, object_length_linter.

#' @exportS3Method lmtest::coeftest
coeftest.spacelag_fit <- function(x, vcov. = NULL, df = NULL, ..., save = FALSE) {
  fit <- with_df(with_covariance(current_fit(x), ..., vcov = vcov., name = "vcov."), df)
  laws <- unique(ifelse(is.finite(fit$estimate$wald_df), "t", "z"))
  structure(
    coefficient_table(fit), class = c("spacelag_coeftest", "coeftest"),
    method = paste(paste(laws, collapse = " and "), "test of coefficients"),
    df = df %||% min(fit$estimate$wald_df), wald_df = fit$estimate$wald_df, nobs = nobs(fit),
    object = if (check_flag(save)) x
  )
}

# lmtest's own method reads one number of degrees of freedom for all the coefficients.
#' @export
confint.spacelag_coeftest <- function(object, parm = NULL, level = 0.95, ...) {
  warn_of_dots(...)
  interval <- wald_interval(object[, 1], object[, 2], attr(object, "wald_df"), check_level(level))
  label_interval(interval, rownames(object), level, parm)
}

#' @exportS3Method lmtest::coefci
coefci.spacelag_fit <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = NULL, ...) {
  x <- with_covariance(current_fit(x), ..., vcov = vcov., name = "vcov.")
  confint(with_df(x, df), parm, level)
}

with_df <- function(fit, df) {
  if (!is.null(df)) {
    fit$estimate$wald_df <- if (identical(as.numeric(df), 0)) Inf else check_positive(df, TRUE)
  }
  fit
}

#' @exportS3Method lmtest::lrtest
lrtest.spacelag_fit <- function(object, ..., name = NULL) {
  object <- current_fit(object)
  others <- list(...)
  logLik(object)
  if (length(others) == 0 || !all(vapply(others, is.list, NA))) {
    check_terms_testable(object)
  }
  fits <- fits_in_turn(object, others, parent.frame())
  check_each_pair(fits)
  explain_failure(do.call(lmtest::lrtest.default, c(fits, name = name)), "lrtest() failed")
}

#' @exportS3Method lmtest::waldtest
waldtest.spacelag_fit <- function(object, ..., vcov = NULL, test = NULL, name = NULL, type = NULL) {
  others <- list(...)
  is_option <- seq_along(others) %in% which(names(others) %in% c("coords", "k", "longlat"))
  fits <- fits_in_turn(current_fit(object), others[!is_option], parent.frame())
  fits <- lapply(fits, current_fit, "...")
  if (length(fits) > 2 && !is.null(vcov) && !is.function(vcov)) {
    abort("To compare more than two fits, `vcov` must be a function.")
  }
  law_of <- function(fit) do.call(foreign_law, c(list(fit, vcov, type), others[is_option]))
  tests <- Map(test_dropped, utils::head(fits, -1), fits[-1], list(law_of))
  sizes <- vapply(fits, function(fit) sum(!is.na(fit$coefficients)), 0)
  left <- residual_df(fits[[which.max(sizes)]], tests[[1]]) + max(sizes) - sizes
  labels <- explain_failure(vapply(fits, name %||% model_label, ""), "`name` cannot name the fits")
  heading <- c("Wald test\n", paste0("Model ", seq_along(fits), ": ", labels, collapse = "\n"))
  wald_rows(tests, left, diff(sizes), test, heading)
}

# With no `changes`, lmtest compares a fit with the one that has no terms.
fits_in_turn <- function(fit, changes, caller) {
  fits <- list(fit)
  for (change in if (length(changes) == 0) list(. ~ 1) else changes) {
    fits <- c(fits, list(next_fit(fits[[length(fits)]], change, caller)))
  }
  fits
}

# `change` is a fit, a formula for update(), or the names or numbers of terms to drop.
next_fit <- function(fit, change, caller) {
  if (is.numeric(change) || is.character(change)) {
    terms <- labels(stats::terms(fit))
    dropped <- terms[check_selection(change, terms, "...")]
    change <- stats::as.formula(paste(". ~ . -", paste(dropped, collapse = " - ")))
  }
  if (!inherits(change, "formula")) {
    return(as_comparable(change))
  }
  stats::terms(fit)
  call <- update(fit, change, evaluate = FALSE)
  changed <- explain_failure(eval(call, caller), "The other fit failed")
  # A term that is dropped may take its missing values with it.
  if (nobs(changed) > nobs(fit) && "subset" %in% names(formals(eval(call[[1]], caller)))) {
    call$subset <- rownames(stats::model.frame(fit))
    changed <- explain_failure(eval(call, caller), "The other fit failed")
  }
  changed
}

# The test that the coefficients which only the larger fit has are zero.
test_dropped <- function(first, second, law_of) {
  terms <- lapply(list(first, second), function(fit) names(coef(fit, complete = FALSE)))
  at <- order(-lengths(terms))
  fits <- list(first, second)[at]
  check_same_data(fits[[1]], fits[[2]], "they cannot be compared")
  is_dropped <- !terms[[at[1]]] %in% terms[[at[2]]]
  is_nested <- any(is_dropped) && all(terms[[at[2]]] %in% terms[[at[1]]]) &&
    identical(class(first)[-1], class(second)[-1]) && only_drops(fits[[1]], fits[[2]])
  if (!is_nested) {
    abort(
      "waldtest() needs one fit to be the other with some of its coefficients at zero. ",
      "Use anova() for other nested fits."
    )
  }
  test_contrasts(law_of(fits[[1]]), diag(length(is_dropped))[is_dropped, , drop = FALSE])
}

# nolint end

# bptest(), dwtest() and their like are not generic. They ask for the model frame, fit it by least
# squares, and report that fit's test under our name. Who is asking is the only sign of it.
refuse_lmtest <- function(caller) {
  if (identical(environmentName(topenv(caller)), "lmtest")) {
    abort(
      "This function of lmtest would refit the model by least squares, with no spatial part, and ",
      "test that. Apply it to lm(residuals(fit) ~ ...) if that is what you want. For a spatial ",
      "regression, dependence_tests(fit) has a Breusch-Pagan test."
    )
  }
}
