# Printing for every fit. A family says what is particular to it through fit-generics.R.

rows_on_a_screen <- 15

say <- function(...) {
  cat(strwrap(c(...), width = getOption("width"), exdent = 2), sep = "\n")
}

print_heading <- function(x) {
  say(x$title, paste("Call:", short_label(x$call, 220)))
}

# Prints the first rows through `show`, and says where the rest are.
print_first_rows <- function(table, show, noun, where, most = rows_on_a_screen) {
  show(utils::head(table, most))
  if (NROW(table) > most) {
    say(paste0("... and ", counted(NROW(table) - most, paste("more", noun)), ": see ", where, "."))
  }
}

#' @rdname spacelag_fit
#' @export
print.spacelag_fit <- function(x, digits = 4, ...) {
  x <- current_fit(x)
  print_heading(x)
  cat("\n")
  show <- function(values) print(values, digits = digits)
  by_site <- coefficients_by_site(x)
  if (is.null(by_site)) {
    print_first_rows(x$coefficients, show, "coefficient", "coef()")
  } else {
    print_first_rows(t(by_site), show, "site", "coef()")
  }
  for (caution in c(if (!x$converged) "The fit did not converge.", fit_cautions(x))) {
    say(caution)
  }
  invisible(x)
}

#' @rdname spacelag_fit
#' @export
summary.spacelag_fit <- function(object, ...) {
  object <- with_covariance(current_fit(object), ...)
  fields <- list(
    title = object$title,
    call = object$call,
    details = fit_details(object),
    coefficients = coefficient_table(object),
    measures = quick_measures(object),
    error_sd = sqrt(observation_variance(object)),
    by_site = dimnames(coefficients_by_site(object))
  )
  structure(fields, class = c(paste0("summary.", class(object)[1]), "summary.spacelag_fit"))
}

#' @export
print.summary.spacelag_fit <- function(x, digits = 4, ...) {
  print_heading(x)
  say(x$details)
  cat("\n")
  if (nrow(x$coefficients) == 0) {
    say("The model has no coefficients.")
  } else if (is.null(x$by_site)) {
    print_coefficients(x$coefficients, digits, "coefficient", "coef(summary(fit))", most = 20)
  } else {
    print_site_table(x$coefficients, x$by_site, digits)
  }
  measures <- x$measures
  cat("\n")
  say(paste(
    "Error standard deviation:", format(x$error_sd %||% measures$sigma, digits = digits), "from",
    counted(measures$nobs, "observation")
  ))
  if (!is.null(measures$r.squared)) {
    say(paste("R-squared:", format(measures$r.squared, digits = digits)))
  }
  if (!is.na(measures$logLik)) {
    say(sprintf(
      "AIC: %.2f, BIC: %.2f, log-likelihood: %.2f", measures$AIC, measures$BIC, measures$logLik
    ))
  }
  invisible(x)
}

print_coefficients <- function(table, digits, ...) {
  show <- function(rows) {
    stats::printCoefmat(rows, digits = digits, signif.legend = FALSE, na.print = "NA")
  }
  print_first_rows(table, show, ...)
}

stars_legend <- "Standard errors in brackets. *** p < 0.001, ** p < 0.01, * p < 0.05"

# Of one width, so that the cells line up.
significance_stars <- function(p_values) {
  stars <- c("***", "** ", "*  ", "   ")[findInterval(p_values, c(0.001, 0.01, 0.05)) + 1]
  replace(stars, is.na(stars), "   ")
}

# One row per site, as in the tables of Ruchjana et al.
print_site_table <- function(table, names, digits) {
  decimals <- function(x) sprintf("%.*f", as.integer(digits) - 1L, x)
  cells <- paste0(
    decimals(table[, 1]), " (", decimals(table[, 2]), ")", significance_stars(table[, 4])
  )
  cells[is.na(table[, 1])] <- "NA   "
  sites <- t(matrix(cells, length(names[[1]]), dimnames = names))
  # A table too wide for one block wraps into several, so each gets fewer rows.
  blocks <- ceiling(ncol(sites) * (max(nchar(cells)) + 1) / max(20, getOption("width") - 16))
  show <- function(rows) print(rows, quote = FALSE, right = TRUE)
  print_first_rows(
    sites,
    show,
    "site",
    "coef(summary(fit))",
    most = max(3, min(rows_on_a_screen, 24 %/% blocks))
  )
  say(stars_legend)
}
