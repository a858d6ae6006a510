#' Methods for space-time fits
#'
#' @details
#' The `"theorem"` covariance is that of Theorem 2 in Ruchjana et al. (2012), which allows errors
#' to be correlated across sites; for SUR it is the usual generalised least squares one. The
#' `"robust"` one also allows their covariance to change over time. In a pooled fit the theorem
#' overstates the variance by about the ratio of sites to times, so with fewer than five times per
#' site, or more than 500 sites, pooled least squares always uses the robust form.
#'
#' @param object,x A fit from [GSTARfit()].
#' @param type The form of the covariance.
#' @param nsim,seed The number of data sets, and a seed as in [stats::simulate()].
#' @param sites Names or positions of the sites to draw; the first four by default.
#' @param ... Not used.
#' @return `vcov()` gives the full matrix across sites. `fitted()` and `residuals()` give matrices
#'   shaped like the data, which add up to them, with `NA` where there is no fit. `augment()` gives
#'   the same in long form. `simulate()` gives a list of matrices with normal errors, and with the
#'   first times and the gaps of the data. `plot()` draws each site's residuals, their
#'   autocorrelations and a normal quantile plot.
#' @examples
#' fit <- GSTARfit(irish_wind[1:365, ], weights_distance(irish_stations, longlat = TRUE))
#' vcov(fit, type = "robust")[1:2, 1:4]
#' head(generics::augment(fit))
#' plot(fit, sites = c("Dublin", "Valentia"))
#' @name gstar_methods
NULL

#' @rdname gstar_methods
#' @export
vcov.gstar_fit <- function(object, type = c("theorem", "robust"), ...) {
  check_no_dots(...)
  robust <- check_choice(type) == "robust"
  check_dense(
    length(object$coefficients), "the covariance matrix",
    "summary() and confint() give the standard errors without it."
  )
  wanted <- list(chosen = seq_along(object$model$sites) - 1L, robust = robust)
  label_covariance(core("gstar_covariance", c(gstar_state(object), wanted)), object$coefficients)
}

# Gives a matrix shaped like the data the names of its times and sites.
label_panel <- function(values, fit) {
  rows <- if (is.null(fit$times)) rownames(fit$z) else time_labels(fit$times, fit$calendar)
  dimnames(values) <- list(rows, fit$model$sites)
  values
}

gstar_times <- function(fit) {
  fit$times %||% seq_len(nrow(fit$z))
}

#' @rdname gstar_methods
#' @export
residuals.gstar_fit <- function(object, ...) {
  check_no_dots(...)
  label_panel(object$residuals, object)
}

#' @rdname gstar_methods
#' @export
fitted.gstar_fit <- function(object, ...) {
  check_no_dots(...)
  label_panel(object$z - object$residuals, object)
}

#' @rdname gstar_methods
#' @export
augment.gstar_fit <- function(x, ...) {
  check_no_dots(...)
  long_table(
    gstar_times(x), x$model$sites,
    list(value = x$z, .fitted = x$z - x$residuals, .resid = x$residuals)
  )
}

long_table <- function(times, sites, matrices) {
  index <- list(
    time = times[rep(seq_along(times), length(sites))],
    site = rep(sites, each = length(times))
  )
  list2DF(c(index, lapply(matrices, as.vector)))
}

#' @rdname gstar_methods
#' @export
simulate.gstar_fit <- function(object, nsim = 1, seed = NULL, ...) {
  check_no_dots(...)
  state <- c(gstar_state(object), type = "parametric")
  simulate_each(nsim, seed, length(object$z), function(stream) {
    label_panel(core("gstar_rebuild", c(state, stream)), object)
  })
}

#' @rdname gstar_methods
#' @export
plot.gstar_fit <- function(x, sites = NULL, ...) {
  sites <- sites_to_plot(sites, x$model$sites, most = 4)
  in_panels(
    3 * length(sites),
    columns = 3,
    for (site in sites) {
      plot_site_residuals(gstar_times(x), x$residuals[, site], x$model$sites[site])
    }
  )
  invisible(x)
}

plot_site_residuals <- function(times, errors, site) {
  if (!any(errors != 0, na.rm = TRUE)) {
    for (panel in 1:3) {
      plot(0, type = "n", axes = FALSE, xlab = "", ylab = "", main = paste0(site, ": no residuals"))
    }
    return()
  }
  plot(times, errors, type = "l", col = colours$data, xlab = "Time", ylab = "Residual", main = site)
  graphics::abline(h = 0, col = colours$guide)
  correlations <- stats::acf(errors, plot = FALSE, na.action = stats::na.pass)$acf[-1]
  plot_correlogram(
    correlations, stats::qnorm(0.975) / sqrt(sum(!is.na(errors))), "Autocorrelation", ""
  )
  stats::qqnorm(
    errors, main = "Against the normal", xlab = "Normal quantile", ylab = "", pch = 20,
    col = colours$data
  )
  stats::qqline(errors, col = colours$accent)
}

gstar_details <- function(fit) {
  model <- fit$model
  times <- gstar_times(fit)
  span <- if (!is.null(fit$times)) {
    paste0(", ", paste(time_labels(range(times), fit$calendar), collapse = " to "))
  }
  lost <- (length(times) - gstar_memory(model)) * length(model$sites) - fit$nobs
  radius <- gstar_radius_or_bound(gstar_process(fit))
  c(
    paste0(
      "Data: ", counted(length(model$sites), "site"), " at ", counted(length(times), "time"), span
    ),
    paste0(
      if (length(model$weights) > 1) {
        paste("Weights of order", seq_along(model$weights))
      } else {
        "Weights"
      },
      ": ",
      vapply(model$weights, describe_weights, ""),
      recycle0 = TRUE
    ),
    if (model$d + model$D > 0) {
      paste0(
        "Differencing: d = ", model$d,
        if (model$D > 0) paste0(", D = ", model$D, " with period ", model$period)
      )
    },
    if (model$method == "sur" && max(fit$used) < sur_times_per_site * length(model$sites)) {
      "With so few times per site, SUR's standard errors are too small. See bootstrap_fit()."
    },
    if (lost > 0) paste("Missing values cost", counted(lost, "observation")),
    if (radius >= 1) {
      paste0(
        "The estimate is not stationary (radius ", signif(radius, 4), "). Consider differencing."
      )
    }
  )
}

gstar_likelihood_basis <- function(fit) {
  basis <- list(
    `data or differencing` = list(as.vector(fit$z), fit$model$difference),
    `missing values` = fit$used
  )
  c(basis, if (length(fit$model$weights) > 0) list(weights = fit$model$weights[[1]]@x))
}

gstar_anova <- function(fit) {
  abort("anova() needs a second fit to compare with, such as update(fit, pooled = TRUE).")
}
