# What a regression must say of an estimate that is out of range, on a bound, or has a rival.

regression_problems <- function(fit) {
  outside <- fit$estimate$out_of_range
  on_bound <- setdiff(fit$estimate$on_bound, outside)
  c(
    vapply(outside, describe_range, "", fit = fit, USE.NAMES = FALSE),
    vapply(on_bound, describe_bound, "", fit = fit, USE.NAMES = FALSE),
    if (length(on_bound) == 0) describe_failure(fit),
    if (identical(fit$variance_ratio, 0)) {
      paste(
        "The variance of the random effects is estimated as zero, which is its lower bound.",
        "The fit is that of the pooled rows, with no effects."
      )
    }
  )
}

describe_failure <- function(fit) {
  if (fit$spec$method == "likelihood" && fit$spec$form == "both" &&
        is.na(fit$estimate$std_errors[1])) {
    paste(
      "These data cannot tell rho from lambda, so there are no standard errors. Add a covariate",
      "that explains the response, or fit one kind of dependence."
    )
  } else if (!fit$converged && isTRUE(fit$variance_ratio > largest_variance_ratio)) {
    paste(
      "The fit did not converge: the variance ratio ran to its upper bound, as the model leaves",
      "nothing unexplained within sites. Do not trust the standard errors. Fit one row per site."
    )
  } else if (!fit$converged) {
    "The fit did not converge: the search for the spatial coefficient stopped short of a maximum."
  }
}

# The search for theta ends above this with up to 10,000 periods.
largest_variance_ratio <- 1e9

weights_argument <- function(fit, parameter) {
  if (parameter == "lambda" && !is.null(fit$data$M)) "error" else "W"
}

describe_bound <- function(fit, parameter) {
  paste0(
    "The estimate ", parameter, " = ", signif(spatial_coefficients(fit)[[parameter]], 4),
    " is on its bound, the end of its range under `", weights_argument(fit, parameter),
    "`, so it has no standard error.",
    if (fit$spec$method == "likelihood") " The other standard errors treat it as known."
  )
}

describe_range <- function(fit, parameter) {
  value <- spatial_coefficients(fit)[[parameter]]
  map <- if (parameter == "lambda") fit$data$M
  ends <- signif(core_regression_range(map %||% fit$data$W, value)$ends, 4)
  paste0(
    "The estimate ", parameter, " = ", signif(value, 4), " is outside the range (", ends[1], ", ",
    ends[2], ") that `", weights_argument(fit, parameter),
    "` allows, so the model has no stable solution."
  )
}

require_in_range <- function(fit, parameters, consequence) {
  for (parameter in intersect(parameters, fit$estimate$out_of_range)) {
    abort(describe_range(fit, parameter), " ", consequence, " Try `method = \"ml\"`.")
  }
}

describe_rival <- function(rival) {
  if (!is.null(rival)) {
    place <- c(rho = rival$rho, lambda = rival$lambda, `variance ratio` = rival$variance_ratio)
    paste0(
      "The likelihood has a second maximum, at ",
      paste(names(place), "=", signif(place, 3), collapse = " and "),
      ", whose logarithm is lower by ", sprintf("%.2f", rival$fall), ".",
      if (is_close(rival)) " That is too little to rule it out, and the standard errors ignore it."
    )
  }
}
