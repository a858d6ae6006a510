# What the Wald tests of lmtest and car share.

foreign_law <- function(fit, given, type, ..., name = "vcov") {
  if (!is.null(given) && !is.null(type)) {
    abort("Give either `", name, "` or `type`, not both.")
  }
  covariance <- if (is.null(type)) {
    chosen_covariance(fit, given, ..., name = name)
  } else {
    chosen_covariance(fit, NULL, type = type, ...)
  }
  sampling_law(fit, covariance)
}

residual_df <- function(fit, found) {
  if (is.finite(found$denominator_df)) found$denominator_df else df.residual(fit)
}

# A row for each model. `tests` are from test_contrasts(), one for each row after the first.
wald_rows <- function(tests, residual_df, df, test, heading) {
  test <- if (!is.null(test)) check_choice(test, c("Chisq", "F"))
  larger_df <- pmin(residual_df[-1], residual_df[-length(residual_df)])
  columns <- do.call(rbind, c(NA, Map(test_columns, tests, larger_df, list(test))))
  table <- data.frame(Res.Df = residual_df, Df = c(NA, df), columns, check.names = FALSE)
  table <- as_anova(table, heading)
  if (!is.null(test) || "Chisq" %in% names(table)) {
    return(table)
  }
  wald <- stats::setNames(c(NA, vapply(tests, `[[`, 0, "wald")), rownames(table))
  structure(table, wald = wald, class = c("spacelag_wald", class(table)))
}

# With no `test` asked for, it is the one that agrees with summary().
test_columns <- function(found, residual_df, test) {
  df <- found$denominator_df
  if (identical(test, "F") || is.null(test) && is.finite(df)) {
    df <- if (is.finite(df)) df else residual_df
    p_value <- stats::pf(found$statistic, found$df, df, lower.tail = FALSE)
    c(`F` = found$statistic, `Pr(>F)` = p_value)
  } else {
    c(Chisq = found$wald, `Pr(>Chisq)` = stats::pchisq(found$wald, found$df, lower.tail = FALSE))
  }
}

# These tests were all chi-squared in earlier releases, so an F test answers to those columns too,
# with Wald's statistic and its own p-value.
with_former_columns <- function(x, wanted) {
  table <- structure(x, class = class(x)[-1])
  if (any(wanted %in% c("Chisq", "Pr(>Chisq)")) && !is.null(attr(x, "wald"))) {
    table[c("Chisq", "Pr(>Chisq)")] <- list(attr(x, "wald")[rownames(x)], table[["Pr(>F)"]])
    table$Chisq <- unname(table$Chisq)
  }
  table
}

#' @export
`[.spacelag_wald` <- function(x, i, j, ...) {
  if (nargs() == 2 && !missing(i)) {
    return(with_former_columns(x, i)[i])
  }
  if (missing(j)) NextMethod() else with_former_columns(x, j)[i, j, ...]
}

#' @export
`[[.spacelag_wald` <- function(x, ..., exact = TRUE) {
  with_former_columns(x, c(...))[[..., exact = exact]]
}

#' @export
`$.spacelag_wald` <- function(x, name) {
  x[[name, exact = FALSE]]
}

# broom takes a line of the heading that has an equals sign for a constraint.
model_label <- function(fit) {
  label <- tryCatch(deparse1(stats::formula(fit)), spacelag_error = function(refusal) fit$title)
  gsub("=", ":", label, fixed = TRUE)
}
