# What emmeans asks of a model: its data, and the weights and covariance behind each mean.
# nolint start: object_name_linter.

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
  directions <- if (anyNA(beta)) null_directions(observed_design(object$data), is.na(beta))
  list(
    X = stats::model.matrix(trms, frame, recipe$contrasts),
    bhat = unname(beta),
    nbasis = if (is.null(directions)) matrix(NA) else qr.Q(qr(directions, tol = 0)),
    V = object$estimate$covariance[fixed_places(object), fixed_places(object), drop = FALSE],
    # emmeans runs this in the base environment.
    dffun = function(k, dfargs) dfargs$df_of(k),
    dfargs = list(df_of = mean_df(sampling_law(object), length(qar_theta(object)))),
    misc = new_plot_sigma(sigma(object), sqrt(observation_variance(object, "mean")))
  )
}

# nolint end

# A function of the weights of one mean on the fixed terms, or of several in rows.
mean_df <- function(law, lags) {
  force(law)
  force(lags)
  function(k) {
    k <- matrix(k, ncol = length(law$estimates) - lags)
    min(law$reference(on_fixed_terms(k, lags), joint = FALSE)$df)
  }
}

# emmeans takes sigma() for the spread of a new plot. Told another in `misc$sigma`, version 1.8
# ignores it and version 1.10 fails. So a hook corrects it, unless the user gave one.
new_plot_sigma <- function(of_errors, of_plot) {
  force(of_errors)
  force(of_plot)
  hook <- function(grid, ...) {
    if (identical(grid@misc$sigma, of_errors)) {
      grid@misc$sigma <- of_plot
    }
    grid
  }
  list(postGridHook = hook)
}
