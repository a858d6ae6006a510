# Methods for the generics of car. It reads the hypothesis, and the fit's own law tests it.
# nolint start: object_name_linter, object_length_linter.

#' @exportS3Method car::linearHypothesis
linearHypothesis.spacelag_fit <- function(model, ..., vcov. = NULL, type = NULL) {
  model <- current_fit(model)
  hypothesis_table(model, ..., given = vcov., type = type)
}

# The arguments before the dots are car's own.
hypothesis_table <- function(
  fit, hypothesis.matrix, rhs = NULL, test = NULL, singular.ok = TRUE, verbose = FALSE,
  coef. = NULL, suppress.vcov.msg = FALSE, error.df = NULL, vcov = NULL, ..., given, type
) {
  check_given("hypothesis.matrix")
  if ("white.adjust" %in% ...names()) {
    abort("`white.adjust` is for lm(). Use `type = \"robust\"`.")
  }
  given <- given %||% vcov
  law <- foreign_law(fit, given, type, ..., name = "vcov.")
  if (!is.null(error.df)) {
    law$reference <- function(L, joint) list(scale = 1, df = check_positive(error.df, TRUE))
  }
  hypothesis <- as_hypothesis(hypothesis.matrix, rhs, names(law$estimates))
  L <- hypothesis$L
  values <- explain_failure(
    L %*% stats::na.omit(coef. %||% law$estimates) - hypothesis$rhs, "`coef.` does not suit the fit"
  )
  found <- test_contrasts(law, L, values)
  if (check_flag(verbose)) {
    print(cbind(L, rhs = hypothesis$rhs, value = c(values)))
  }
  heading <- c(
    "Linear hypothesis test\n\nHypothesis:",
    car::printHypothesis(L, hypothesis$rhs, names(law$estimates)), "",
    paste0("Model 1: restricted model\nModel 2: ", model_label(fit)),
    if (is.null(given) || isTRUE(suppress.vcov.msg)) "" else "\nNote: The covariance was given.\n"
  )
  left <- residual_df(fit, found) + c(found$df, 0)
  table <- wald_rows(list(found), left, found$df, test, heading)
  structure(table, value = values, vcov = contrast_covariance(law, L))
}

as_hypothesis <- function(hypothesis, rhs, terms) {
  if (is.character(hypothesis)) {
    both <- rbind(explain_failure(
      car::makeHypothesis(terms, hypothesis, rhs), "The hypothesis cannot be read"
    ))
    rownames(both) <- hypothesis
    return(list(L = both[, seq_along(terms), drop = FALSE], rhs = both[, length(terms) + 1]))
  }
  L <- rbind(check_finite(hypothesis, "hypothesis.matrix"))
  if (ncol(L) != length(terms) || !length(rhs) %in% c(0, 1, nrow(L))) {
    abort(
      "The hypothesis needs a column for each of the ", counted(length(terms), "coefficient"),
      " that are not NA, and an element of `rhs` for each row."
    )
  }
  list(L = L, rhs = rep_len(check_finite(rhs %||% 0, "rhs"), nrow(L)))
}

#' @exportS3Method car::deltaMethod
deltaMethod.spacelag_fit <- function(
  object, g., vcov. = NULL, ..., type = NULL, envir = parent.frame()
) {
  object <- current_fit(object)
  check_given("g.")
  delta_table(object, check_text(g.), ..., given = vcov., type = type, envir = envir)
}

# The arguments before the dots are car's own.
delta_table <- function(
  fit, g, func = g, constants = list(), level = 0.95, rhs = NULL, ..., given, type, envir
) {
  law <- foreign_law(fit, given, type, ..., name = "vcov.")
  found <- explain_failure(
    value_and_slopes(g, fit$coefficients, constants, envir), "`g.` cannot be evaluated"
  )
  std_error <- contrast_errors(law, found$slopes)
  df <- law$reference(found$slopes, joint = FALSE)$df
  interval <- wald_interval(found$value, std_error, df, check_level(level))
  interval <- label_interval(interval, func, level, NULL)
  table <- cbind(Estimate = found$value, SE = std_error, interval)
  if (!is.null(rhs)) {
    test <- wald_table(found$value - check_number(rhs), std_error, df)
    table <- cbind(table, Hypothesis = rhs, `z value` = test[, 3], `Pr(>|z|)` = test[, 4])
  }
  structure(as.data.frame(table), class = c("deltaMethod", "data.frame"))
}

# As in car, the intercept may be written with or without its brackets.
value_and_slopes <- function(g, estimates, constants, envir) {
  plain <- function(text) gsub("(Intercept)", "Intercept", text, fixed = TRUE)
  code <- str2lang(plain(g))
  names(estimates) <- plain(names(estimates))
  aliased <- intersect(names(estimates)[is.na(estimates)], all.vars(code))
  if (length(aliased) > 0) {
    abort("`g.` has coefficients that are aliased, and so NA: ", listing(aliased), ".")
  }
  estimates <- estimates[!is.na(estimates)]
  values <- c(as.list(constants), as.list(estimates))
  slope <- function(name) {
    if (name %in% all.vars(code)) eval(stats::D(code, name), values, envir) else 0
  }
  value <- check_number(eval(code, values, envir), "g.")
  list(value = value, slopes = rbind(vapply(names(estimates), slope, 0)))
}

#' @exportS3Method car::Anova
Anova.spacelag_fit <- function(mod, ...) {
  mod <- current_fit(mod)
  abort(
    "car::Anova() would take the spatial coefficients for terms of the formula. ",
    "Use anova(), drop1() or car::linearHypothesis()."
  )
}

#' @exportS3Method car::vif
vif.spacelag_fit <- function(mod, ...) {
  mod <- current_fit(mod)
  abort(
    "car::vif() would take the spatial coefficients for terms of the formula. ",
    "Call it on an lm() with the same terms."
  )
}

# nolint end
