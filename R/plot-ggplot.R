#' Draw forecasts and panels with ggplot2
#'
#' With the package ggplot2 attached, `autoplot()` gives the same pictures as `plot()`, as objects
#' that can be restyled and added to.
#'
#' @param object A forecast from [predict.gstar_fit()], or a panel from [read_panel()] or
#'   [as_panel()].
#' @inheritParams predict.gstar_fit
#' @param ... Not used.
#' @return A ggplot, with a facet for each site.
#' @examplesIf requireNamespace("ggplot2", quietly = TRUE)
#' wind <- read_panel(system.file("extdata", "irish-wind-monthly.csv", package = "spacelag"))
#' ggplot2::autoplot(wind, sites = 1:2)
#' ahead <- predict(auto_gstar(wind), n.ahead = 12)
#' ggplot2::autoplot(ahead, sites = c("Dublin", "Valentia")) + ggplot2::labs(y = "Knots")
#' @name autoplot_methods
NULL

utils::globalVariables(".data")

# nolint start: object_name_linter.

#' @rdname autoplot_methods
#' @method autoplot gstar_forecast
#' @exportS3Method ggplot2::autoplot gstar_forecast
autoplot.gstar_forecast <- function(
  object, sites = NULL, history = max(36, 4 * nrow(object$pred)), ...
) {
  warn_of_dots(...)
  sites <- sites_to_plot(sites, colnames(object$pred), most = 12)
  names <- colnames(object$pred)[sites]
  shown <- utils::tail(seq_along(object$past$time), check_count(history, 1, limits$cells))
  past <- object$past$values[shown, sites, drop = FALSE]
  times <- object$past$time[shown]
  # The forecast grows out of the last observation, which also makes a single step visible.
  ahead <- function(matrices) {
    grow <- function(values) rbind(past[nrow(past), ], values[, sites, drop = FALSE])
    facet_table(c(times[length(times)], object$time), names, lapply(matrices, grow))
  }
  ribbon <- function(band, shade) {
    ends <- ggplot2::aes(.data$time, ymin = .data$lower, ymax = .data$upper)
    ggplot2::geom_ribbon(ends, ahead(band), fill = shade, inherit.aes = FALSE, na.rm = TRUE)
  }
  line <- ggplot2::aes(.data$time, .data$pred)
  series_by_site(times, names, past) +
    Map(ribbon, forecast_bands(object), band_shades(length(object$level))) +
    ggplot2::geom_line(line, ahead(object["pred"]), colour = colours$accent, na.rm = TRUE)
}

#' @rdname autoplot_methods
#' @method autoplot spacelag_panel
#' @exportS3Method ggplot2::autoplot spacelag_panel
autoplot.spacelag_panel <- function(object, sites = NULL, ...) {
  warn_of_dots(...)
  shown <- panel_to_plot(object, sites)
  series_by_site(shown$times, names(shown$series), unlist(shown$series, use.names = FALSE))
}

# nolint end

# The facets keep the sites' order.
facet_table <- function(times, sites, matrices) {
  long_table(times, factor(sites, unique(sites)), matrices)
}

series_by_site <- function(times, sites, values) {
  table <- facet_table(times, sites, list(value = values))
  ggplot2::ggplot(table, ggplot2::aes(.data$time, .data$value)) +
    ggplot2::geom_line(colour = colours$data, na.rm = TRUE) +
    ggplot2::facet_wrap("site", scales = "free_y") +
    ggplot2::labs(x = NULL, y = NULL)
}
