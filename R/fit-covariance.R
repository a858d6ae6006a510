# The covariance that a caller asks for: by its `type`, or as a matrix or a function.

# `others` are the family's types beside the classical one.
covariance_type <- function(type, others) {
  # These are the defaults in the signatures, and the short forms that "cluster" would share.
  usual <- list(c("classical", "robust"), c("theorem", "robust"), "c", "cl")
  if (any(vapply(usual, identical, NA, type))) {
    return("classical")
  }
  sub("theorem", "classical", check_choice(type, c("classical", others, "theorem")), fixed = TRUE)
}

# Names a covariance matrix, and blanks the rows and columns of aliased coefficients and of those
# that are `held` on a bound.
label_covariance <- function(covariance, coefficients, held = FALSE) {
  is_blank <- is.na(coefficients) | held
  covariance[is_blank, ] <- NA
  covariance[, is_blank] <- NA
  dimnames(covariance) <- list(names(coefficients), names(coefficients))
  covariance
}

# As for lm(), `complete = FALSE` leaves the aliased coefficients out.
complete_covariance <- function(covariance, fit, complete) {
  kept <- check_flag(complete) | !is.na(fit$coefficients)
  if (all(kept)) covariance else covariance[kept, kept, drop = FALSE]
}

# Of the coefficients that are not aliased, or NULL for the fit's own. `given` is a matrix, a type,
# or a function of the fit and the dots. Without it, the dots go to vcov().
chosen_covariance <- function(fit, given, ..., name = "vcov") {
  if ("complete" %in% ...names()) {
    abort("`complete` is an argument of vcov() and coef() alone.")
  }
  if (is.null(given)) {
    return(if (...length() > 0) vcov(fit, ..., complete = FALSE))
  }
  if (is.character(given) && length(given) == 1) {
    return(vcov(fit, type = given, ..., complete = FALSE))
  }
  if (is.function(given)) {
    given <- explain_failure(given(fit, ...), "`", name, "` failed")
  } else if (...length() > 0) {
    abort("`", name, "` is a matrix, so it cannot be combined with ", dots_listing(...), ".")
  }
  as_covariance(given, fit$coefficients, name)
}

as_covariance <- function(x, coefficients, name) {
  covariance <- if (inherits(x, "Matrix")) Matrix::as.matrix(x) else x
  is_square <- is.matrix(covariance) && is.numeric(covariance) && diff(dim(covariance)) == 0
  at <- if (is_square) rows_of_coefficients(covariance, coefficients) else NA
  if (anyNA(at) || any(diag(covariance) < 0, na.rm = TRUE)) {
    abort_argument(name, "the covariance matrix of the coefficients", x)
  }
  covariance[at, at, drop = FALSE]
}

# A matrix with names may have them in any order. It may have the aliased coefficients, or not.
rows_of_coefficients <- function(covariance, coefficients) {
  is_kept <- !is.na(coefficients)
  terms <- rownames(covariance)
  if (!is.null(terms) && !identical(terms, names(coefficients))) {
    return(match(make.unique(names(coefficients)[is_kept]), make.unique(terms)))
  }
  if (nrow(covariance) == length(is_kept)) {
    return(which(is_kept))
  }
  if (nrow(covariance) == sum(is_kept)) seq_len(sum(is_kept)) else NA
}

# The fit with the standard errors of another covariance, which costs the full matrix.
with_covariance <- function(fit, ..., vcov = NULL, name = "vcov") {
  covariance <- chosen_covariance(fit, vcov, ..., name = name)
  if (!is.null(covariance)) {
    fit$estimate$std_errors[!is.na(fit$coefficients)] <- sqrt(diag(covariance))
    type <- if (is.null(vcov)) list(...)[["type"]] %||% ..1 else "the given"
    type <- sub("^cl?$", "classical", type[1])
    fit$title <- paste0(fit$title, ", with ", type, " standard errors")
  }
  fit
}
