#' @rdname regression_methods
#' @export
plot.spacelag_regression <- function(x, which = c("moran", "profile", "map"), ...) {
  x <- current_regression(x)
  warn_of_dots(...)
  panels <- list(
    moran = plot_response, residuals = plot_residuals, profile = plot_profile,
    map = plot_residual_map
  )
  is_plain <- x$spec$form == "plain"
  possible <- c(
    "moran", "residuals", if (!is.null(x$estimate$log_lik) && !is_plain) "profile",
    if (!is.null(x$data$geometry)) "map"
  )
  which <- if (missing(which)) {
    setdiff(possible, if (!is_plain) "residuals")
  } else {
    vapply(which, check_choice, "", names(panels), "which")
  }
  if (length(which) == 0 || !all(which %in% possible)) {
    abort(
      "This fit supports the plots ", quoted(possible),
      ". A profile needs a spatial coefficient and a likelihood, and a map needs sf data."
    )
  }
  in_panels(
    length(which),
    for (panel in panels[which]) {
      panel(x)
    }
  )
  invisible(x)
}

plot_response <- function(fit) {
  suffix <- if (has_fixed_effects(fit$spec)) ", less the effects" else ", centred"
  values <- sweep_effects(cbind(fit$data$y), fit$spec, fit$data)[, 1]
  plot_moran(values, fit$data, paste0(names(fit$data$frame)[1], suffix))
}

plot_residuals <- function(fit) {
  plot_moran(fit$estimate$residuals, fit$data, "Residual")
}

plot_moran <- function(values, data, label) {
  centred <- values - mean(values)
  lagged <- spatial_lag(centred, data)
  slope <- sum(centred * lagged) / sum(centred^2)
  plot(
    centred,
    lagged,
    pch = if (length(centred) > 5000) "." else 20,
    col = colours$data,
    xlab = label,
    ylab = "Its spatial lag",
    main = paste("Moran scatterplot, slope", signif(slope, 2))
  )
  graphics::abline(h = 0, v = 0, col = colours$guide)
  graphics::abline(mean(lagged), slope, col = colours$accent, lwd = 2)
}

plot_profile <- function(fit) {
  estimate <- fit$coefficients[1]
  steps <- seq(-4, 4, length.out = if (nobs(fit) > 1e4) 13 else 61)
  spread <- fit$estimate$std_errors[1]
  values <- estimate + steps * if (is.na(spread)) 0.1 else spread
  drop <- core_regression_profile(fit$spec, fit$data, values) - fit$estimate$log_lik
  plot(
    values, drop, type = "l", lwd = 2, col = colours$accent, xlab = names(estimate),
    ylab = "Fall from the maximum", main = "Profile likelihood"
  )
  graphics::abline(h = -stats::qchisq(0.95, 1) / 2, v = estimate, col = colours$guide, lty = 2)
}

plot_residual_map <- function(fit) {
  need_package("sf", "A map of residuals")
  effects <- fit$effects$site
  values <- if (is.null(effects)) {
    rowMeans(matrix(take_rows(fit$estimate$residuals, fit$data$panel$order), nrow(fit$data$W)))
  } else {
    effects - mean(effects)
  }
  map <- suppressWarnings(site_map(fit$data$geometry, list(), length(values), "the fit"))
  draw_site_values(map, values, if (is.null(effects)) "Residuals" else "Site effects, centred")
}
