# Plots of space-time fits and of their forecasts.

#' @rdname gstar_methods
#' @export
plot.gstar_fit <- function(x, sites = NULL, coords = NULL, terms = NULL, ...) {
  x <- current_gstar(x)
  warn_of_dots(...)
  if (!is.null(coords)) {
    map_coefficients(x, coords, terms, sites)
    return(invisible(x))
  }
  if (!is.null(terms)) {
    abort("`terms` chooses the coefficients to map, so it needs `coords`, or `coords = TRUE`.")
  }
  sites <- sites_to_plot(sites, x$spec$sites, most = 4)
  in_panels(
    3 * length(sites),
    columns = 3,
    labels = x$estimate$residuals[, sites],
    for (site in sites) {
      plot_site_residuals(gstar_times(x), x$estimate$residuals[, site], x$spec$sites[site])
    }
  )
  invisible(x)
}

map_coefficients <- function(fit, coords, terms, sites) {
  if (!is.null(sites)) {
    abort_pair("`sites`", "`coords`", "A map shows every site.")
  }
  table <- coefficients_by_site(fit) %||% errors_by_site(fit)
  if (is.null(terms) && nrow(table) > 4) {
    inform("Showing the first 4 of ", counted(nrow(table), "term"), ". Choose others with `terms`.")
  }
  terms <- check_selection(terms %||% seq_len(min(4, nrow(table))), rownames(table), "terms")
  check_size(length(terms), 12, "The number of maps on the page", "Plot them in parts.")
  if (isTRUE(coords)) {
    coords <- own_coords(gstar_sites(fit$spec), "neither the data nor `W` had coordinates")
  }
  map <- site_map(coords, gstar_sites(fit$spec), ncol(table), "the fit")
  in_panels(
    length(terms),
    for (term in terms) {
      draw_site_values(map, table[term, ], rownames(table)[term])
    }
  )
}

# Whoever lets auto_gstar() choose cannot know that the model will have coefficients to map.
errors_by_site <- function(fit) {
  none <- "The sites of this fit have no coefficients of their own to map"
  if (is.null(fit$candidates)) {
    abort(none, ".")
  }
  inform(none, ", so this is the size of their errors.")
  rbind(`Root mean square residual` = sqrt(colMeans(site_residuals(fit)^2, na.rm = TRUE)))
}

plot_site_residuals <- function(times, errors, site) {
  if (!any(errors != 0, na.rm = TRUE)) {
    for (panel in 1:3) {
      plot(0, type = "n", axes = FALSE, xlab = "", ylab = "", main = paste0(site, ": no residuals"))
    }
    return()
  }
  plot(
    times, errors, type = "l", col = colours$data, xlab = "Time", ylab = "",
    main = paste("Residuals,", site)
  )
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

#' @rdname predict.gstar_fit
#' @export
plot.gstar_forecast <- function(x, sites = NULL, history = max(36, 4 * nrow(x$pred)), ...) {
  warn_of_dots(...)
  sites <- sites_to_plot(sites, colnames(x$pred), most = 12)
  shown <- utils::tail(seq_along(x$past$time), check_count(history, 1, limits$cells))
  bands <- forecast_bands(x)
  in_panels(
    length(sites),
    labels = c(x$past$values[shown, sites], bands[[1]]$lower[, sites], bands[[1]]$upper[, sites]),
    for (site in sites) {
      past <- x$past$values[shown, site]
      plot_site_forecast(x$past$time[shown], past, x, bands, site)
    }
  )
  invisible(x)
}

plot_site_forecast <- function(past_times, past, forecast, bands, site) {
  drawn <- c(past, bands[[1]]$lower[, site], bands[[1]]$upper[, site])
  plot(
    c(past_times, forecast$time),
    c(past, forecast$pred[, site]),
    type = "n",
    xlab = "",
    ylab = "",
    ylim = finite_range(drawn),
    main = colnames(forecast$pred)[site]
  )
  # The forecast grows out of the last observation, which also makes a single step visible.
  last <- utils::tail(past, 1)
  ahead <- as.numeric(c(utils::tail(past_times, 1), forecast$time))
  shades <- band_shades(length(bands))
  for (number in seq_along(bands)) {
    band <- bands[[number]]
    edge <- c(last, band$lower[, site], rev(band$upper[, site]), last)
    outline <- stats::na.omit(cbind(c(ahead, rev(ahead)), edge))
    graphics::polygon(outline, col = shades[number], border = shades[number])
  }
  graphics::lines(past_times, past, col = colours$data)
  graphics::lines(ahead, c(last, forecast$pred[, site]), col = colours$accent, lwd = 2)
}

# Each narrower band is darker, and the line of the forecast darker still.
band_shades <- function(count) {
  grDevices::colorRampPalette(c(colours$band, colours$accent))(2 * count + 1)[seq_len(count)]
}
