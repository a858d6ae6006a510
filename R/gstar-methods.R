#' Methods for space-time fits
#'
#' @details
#' The `"classical"` covariance is that of Theorem 2 in Ruchjana et al. (2012), and may also be
#' called `"theorem"`. It allows errors to be correlated across sites. For seemingly unrelated
#' regressions (SUR) it is the usual one of generalised least squares. The `"robust"` one also
#' allows the errors' covariance to change over time.
#'
#' In a pooled fit the theorem overstates the variance by about the ratio of sites to times. So
#' pooled least squares always uses the robust form when there are more than 500 sites, or when the
#' number of times is less than five times the number of sites. A shrunk fit does too, and its
#' covariance also has the uncertainty of the prior.
#'
#' @param object,x A fit from [GSTARfit()].
#' @param type The form of the covariance: `"classical"`, which is the default, or `"robust"`.
#' @param data The series that were fitted. The fit has them already, so they are only checked.
#' @param newdata,newxreg Other series at the same sites, and any regressors at their times. Each
#'   value is predicted from those before it, with the coefficients as they are.
#' @param complete Should aliased coefficients, which are `NA`, be included?
#' @param nsim,seed The number of data sets, and a seed as in [stats::simulate()].
#' @param sites Names or positions of the sites to draw; the first four by default.
#' @param coords The sites' places, as for [weights_distance()], or `TRUE` for those that came with
#'   the data or `W`. With these, `plot()` draws a map of each site's coefficients in place of the
#'   residuals.
#' @param terms Names or positions of the coefficients to map, such as `"phi1_1"`; the first four by
#'   default.
#' @param ... Not used.
#' @return `vcov()` gives the full matrix across sites. `fitted()` and `residuals()` give matrices
#'   shaped like the data, with `NA` where there is no fit. They add up to the data, unless `boxcox`
#'   puts the residuals on another scale. `glance()` adds `r.squared`: the share of the variance
#'   about each site's mean that the fitted values explain. `augment()` gives the data, fitted
#'   values and residuals with a row for each time and site. `simulate()` gives a list of matrices
#'   with normal errors, and with the first times and the gaps of the data. `plot()` draws each
#'   site's residuals, their autocorrelations and a normal quantile plot.
#' @examples
#' fit <- GSTARfit(irish_wind[1:365, ], weights_distance(irish_stations, longlat = TRUE))
#' vcov(fit, type = "robust")[1:2, 1:4]
#' head(generics::augment(fit))
#' plot(fit, sites = c("Dublin", "Valentia"))
#' plot(fit, coords = TRUE)
#' @name gstar_methods
NULL

#' @rdname gstar_methods
#' @export
vcov.gstar_fit <- function(object, type = c("theorem", "robust"), complete = TRUE, ...) {
  object <- current_gstar(object)
  check_no_dots(...)
  type <- covariance_type(type, "robust")
  check_dense(
    length(object$coefficients), "the covariance matrix",
    "summary() and confint() give the standard errors without it."
  )
  sites <- seq_along(object$spec$sites)
  covariance <- core_gstar_covariance(object$spec, object$data, sites, type)
  covariance <- label_covariance(covariance, object$coefficients, is.na(object$estimate$std_errors))
  complete_covariance(covariance, object, complete)
}

# Gives a matrix shaped like the data the names of its times and sites.
label_panel <- function(values, fit) {
  data <- fit$data
  rows <- if (is.null(data$times)) rownames(data$z) else time_labels(data$times, data$calendar)
  dimnames(values) <- list(rows, fit$spec$sites)
  values
}

# The residuals with the names of their sites, and no dates.
site_residuals <- function(fit) {
  structure(fit$estimate$residuals, dimnames = list(NULL, fit$spec$sites))
}

gstar_times <- function(fit) {
  fit$data$times %||% seq_len(nrow(fit$data$z))
}

#' @rdname gstar_methods
#' @export
residuals.gstar_fit <- function(object, ...) {
  object <- current_gstar(object)
  check_no_dots(...)
  label_panel(object$estimate$residuals, object)
}

#' @rdname gstar_methods
#' @export
fitted.gstar_fit <- function(object, ...) {
  object <- current_gstar(object)
  check_no_dots(...)
  label_panel(gstar_fitted(object), object)
}

gstar_fitted <- function(fit) {
  undo_box_cox(box_cox(fit$data$z, fit$spec) - fit$estimate$residuals, fit$spec)
}

#' @rdname gstar_methods
#' @export
augment.gstar_fit <- function(x, data = NULL, newdata = NULL, newxreg = NULL, ...) {
  x <- current_gstar(x)
  check_no_dots(...)
  if (!is.null(newdata)) {
    return(augment_history(x, as_history(newdata, x), newxreg))
  }
  if (!is.null(newxreg)) {
    abort("`newxreg` is only used with `newdata`.")
  }
  if (!is.null(data) && !identical(c(as_history(data, x)$z), c(x$data$z))) {
    abort("`data` must be the series that were fitted. For other series, use `newdata`.")
  }
  long_table(
    gstar_times(x), x$spec$sites,
    list(value = x$data$z, .fitted = gstar_fitted(x), .resid = x$estimate$residuals)
  )
}

augment_history <- function(fit, history, newxreg) {
  spec <- fit$spec
  wanted <- names(fit$data$xreg)
  if (is.null(newxreg) != (length(wanted) == 0)) {
    abort("`newxreg` goes with `newdata` exactly when the fit has regressors.")
  }
  rows <- seq_len(nrow(history$z))
  history$xreg <- list()
  if (!is.null(newxreg)) {
    supplied <- new_regressors(newxreg, history, rows, spec$sites, wanted)
    no_past <- lapply(fit$data$xreg, utils::head, 0)
    history$xreg <- Map(append_regressor, no_past, supplied, wanted, 0)
  }
  predicted <- core_gstar_one_step(spec, fit$data, fit$estimate, history)
  predicted[, fit$estimate$used == 0] <- NA
  long_table(history$times %||% rows, spec$sites, list(
    value = history$z, .fitted = undo_box_cox(predicted, spec),
    .resid = box_cox(history$z, spec) - predicted
  ))
}

#' @rdname gstar_methods
#' @export
simulate.gstar_fit <- function(object, nsim = 1, seed = NULL, ...) {
  object <- current_gstar(object)
  check_no_dots(...)
  simulate_each(nsim, seed, length(object$data$z), function(draw) {
    z <- core_gstar_rebuild(object$spec, object$data, object$estimate, draw)
    label_panel(undo_box_cox(z, object$spec), object)
  })
}
