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
  columns <- do.call(rbind, c(NA, lapply(tests, test_columns, test)))
  table <- data.frame(Res.Df = residual_df, Df = c(NA, df), columns, check.names = FALSE)
  table <- as_anova(table, heading)
  if (!is.null(test) || "Chisq" %in% names(table)) {
    return(table)
  }
  wald <- c(NA, vapply(tests, `[[`, 0, "wald"))
  by_old_name <- list(Chisq = wald, `Pr(>Chisq)` = table[["Pr(>F)"]])
  structure(table, by_old_name = by_old_name, class = c("spacelag_wald", class(table)))
}

# These tests were all chi-squared in earlier releases, so an F test answers to those columns too.
#' @export
`[[.spacelag_wald` <- function(x, i, ...) {
  (if (nargs() == 2 && is.character(i)) attr(x, "by_old_name")[[i]]) %||% NextMethod()
}

#' @export
`$.spacelag_wald` <- function(x, name) {
  attr(x, "by_old_name")[[name]] %||% NextMethod()
}

# broom takes a line of the heading that has an equals sign for a constraint.
model_label <- function(fit) {
  label <- tryCatch(deparse1(stats::formula(fit)), spacelag_error = function(refusal) fit$title)
  gsub("=", ":", label, fixed = TRUE)
}
