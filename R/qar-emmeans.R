# What emmeans asks of a model: its data, and the weights and covariance behind each mean.
# nolint start: object_name_linter.

# Satterthwaite's degrees of freedom take a square matrix for each variance and correlation.
most_satterthwaite_terms <- 1000

#' @exportS3Method emmeans::recover_data
recover_data.qar_fit <- function(object, data = NULL, ...) {
  object <- current_qar(object)
  terms <- stats::terms(object)
  if (length(object$data$terms) == 0) {
    abort("The mean of this fit is known, so it has no terms to average.")
  }
  # emmeans reads a transformed response from the call's first argument.
  call <- object$call
  call$y <- stats::formula(terms)
  data <- data %||% droplevels(object$data$plots[is_observed(object$data), , drop = FALSE])
  emmeans::recover_data(call, stats::delete.response(terms), NULL, data = data, ...)
}

#' @exportS3Method emmeans::emm_basis
emm_basis.qar_fit <- function(object, trms, xlev, grid, ...) {
  object <- current_qar(object)
  if ("vcov." %in% ...names()) {
    abort("`vcov.` is not supported: the means use the fit's own covariance.")
  }
  recipe <- object$data$recipe
  frame <- stats::model.frame(trms, grid, na.action = stats::na.pass, xlev = recipe$levels)
  beta <- qar_beta(object)
  kept <- which(!is.na(beta))
  at <- length(qar_theta(object)) + kept
  covariance <- object$estimate$covariance[at, at, drop = FALSE]
  directions <- null_directions(object)
  list(
    X = stats::model.matrix(trms, frame, recipe$contrasts),
    bhat = unname(beta),
    nbasis = if (is.null(directions)) matrix(NA) else qr.Q(qr(directions, tol = 0)),
    V = covariance,
    dffun = mean_df,
    dfargs = df_arguments(object, kept, covariance),
    misc = list()
  )
}

# nolint end

df_arguments <- function(fit, kept, covariance) {
  df <- fit$estimate$wald_df
  if (length(df) == 1 || length(kept) > most_satterthwaite_terms) {
    return(list(most = stats::median(df)))
  }
  changes <- lapply(core_qar_mixed_changes(fit), function(all) all[kept, kept, drop = FALSE])
  list(fewest = fewest_df, most = df.residual(fit), covariance = covariance, changes = changes)
}

# `k` has the weights of a mean, or of one in each row. emmeans runs this in the base environment.
mean_df <- function(k, dfargs) {
  if (is.null(dfargs$changes)) {
    return(dfargs$most)
  }
  k <- matrix(k, ncol = ncol(dfargs$covariance))
  used <- which(colSums(k != 0) > 0)
  k <- k[, used, drop = FALSE]
  squared_form <- function(matrix) rowSums((k %*% matrix[used, used, drop = FALSE]) * k)^2
  noise <- Reduce(`+`, lapply(dfargs$changes, squared_form), 0)
  max(dfargs$fewest, min(2 * squared_form(dfargs$covariance) / noise, dfargs$most, na.rm = TRUE))
}
