#' Plot a lattice fit
#'
#' Three pictures show what the field is like, and whether the model has caught it.
#'
#' * `"overview"` draws the data, the residuals, and the sample against the fitted autocorrelations
#'   in each direction. The residuals should show no pattern.
#' * `"variogram"` draws half the mean squared difference between two plots against the number of
#'   rows and of columns between them, once the fixed and random terms are taken out. Its two edges
#'   are drawn again beside the fitted curve. It should rise to a plateau. A jump at the first step
#'   suggests a nugget, and a rise without end suggests a trend. An edge that stays below the
#'   plateau suggests that whole rows or columns differ, and a zigzag that they alternate. The
#'   sample tends to lie below the curve when the terms have many levels, since they absorb part of
#'   the field.
#' * `"trend"` maps the estimate of the field itself, which is what the model takes out of the
#'   yields when it compares varieties. It covers the empty plots too, and is smooth if there is a
#'   nugget.
#'
#' The maps cross out empty plots, and ring [gross outliers][rstandard.qar_fit]. A fit with
#' `model = "none"` has no trend. If its plots have no places either, its overview draws the
#' studentised residuals against the fitted values and against normal quantiles.
#'
#' @param x A fit from [QARfit()].
#' @param which The picture.
#' @param field The names or numbers of the fields to draw, for a fit with several. A trend is drawn
#'   for up to nine at once, and the other pictures for one.
#' @param ... Not used.
#' @return The fit, invisibly.
#' @examples
#' set.seed(1)
#' y <- QARsim(15, 25, c(0.8, 0.7, -0.56)) + rnorm(375)
#' fit <- QARfit(y, model = "dg", method = "reml", nugget = TRUE)
#' plot(fit)
#' plot(fit, which = "variogram")
#' plot(fit, which = "trend")
#' @export
plot.qar_fit <- function(x, which = c("overview", "variogram", "trend"), field = NULL, ...) {
  x <- current_qar(x)
  warn_of_dots(...)
  which <- check_choice(which)
  if (!has_places(x$data) && which == "overview") {
    plot_residual_checks(x)
    return(invisible(x))
  }
  check_has_picture(x, which)
  shown <- fields_to_plot(x, field, most = if (which == "trend") 9 else 1)
  switch(
    which,
    overview = plot_overview(x, field_view(x, shown)),
    variogram = plot_variogram(field_view(x, shown)),
    trend = plot_trends(x, shown)
  )
  invisible(x)
}

check_has_picture <- function(fit, which) {
  if (which == "trend" && is_nonspatial(fit$spec)) {
    abort_pair("`which = \"trend\"`", "`model = \"none\"`", "That model has no trend.")
  }
  if (!has_places(fit$data)) {
    abort("A variogram needs the plots' places. Name their columns in `index`, and any `field`.")
  }
}

# For a trial whose plots have no places.
plot_residual_checks <- function(fit) {
  errors <- rstandard(fit)
  is_outlier <- fit$data$cells %in% unlist(fit$estimate$outliers)
  panel <- function(x, xlab, slope) {
    plot(
      x, errors, pch = 19, col = ifelse(is_outlier, colours$contrast, colours$data), xlab = xlab,
      ylab = "Studentised residual"
    )
    graphics::abline(0, slope, col = colours$guide)
  }
  in_panels(2, {
    panel(fitted(fit), "Fitted value", 0)
    panel(stats::qqnorm(errors, plot.it = FALSE)$x, "Normal quantile", 1)
  })
}

fields_to_plot <- function(fit, field, most) {
  count <- length(fit$data$grids)
  if (is.null(field)) {
    if (count > most) {
      inform("Showing ", most, " of ", count, " fields. Choose another with `field`.")
    }
    return(seq_len(min(most, count)))
  }
  if (is.null(fit$spec$field)) {
    abort("`field` chooses among the fields of a fit that has several, and this one has not.")
  }
  shown <- check_selection(field, names(fit$data$grids))
  check_size(length(shown), most, "The number of fields in this picture", "Plot them in turn.")
  shown
}

# What the pictures of one field share. `correlations` has those of two plots at each lag, down and
# across, and is NULL if the estimate is not stationary.
field_view <- function(fit, at) {
  grid <- fit$data$grids[[at]]
  reach <- pmin(10, grid$size %/% 2)
  alpha <- field_alphas(fit)[[at]]
  view <- list(
    grid = grid, reach = reach, deviations = on_one_grid(qar_deviations(fit), grid),
    labels = grid_labels(grid), suffix = field_suffix(fit, at)
  )
  if (qar_radius(alpha) >= 1 - 1e-12) {
    return(view)
  }
  own <- if (is_sparse(fit$spec)) field_variances(fit)[at] else implied_variance(fit)
  view$variance <- own + nugget_variances(fit)[at]
  correlations <- QARacf(alpha, reach) * own / view$variance
  across <- as.character(seq_len(reach[2]))
  view$correlations <- list(correlations[-1, "0"], correlations["0", across])
  view
}

grid_labels <- function(grid) {
  names(grid$axes) %||% c("row", "column")
}

field_suffix <- function(fit, at) {
  if (!is.null(fit$spec$field)) paste0(", ", names(fit$data$grids)[at])
}

plot_overview <- function(fit, view) {
  values <- on_one_grid(fit$data$y + fit$data$known, view$grid)
  errors <- on_one_grid(fit$estimate$residuals, view$grid)
  shades <- list(
    colours = grDevices::hcl.colors(12, "viridis"),
    breaks = seq(min(values, na.rm = TRUE), max(values, na.rm = TRUE), length.out = 13)
  )
  in_panels(4, {
    plot_field(values, shades, view$grid, paste0("Field", view$suffix), fit$estimate$outliers)
    plot_field(errors, diverging_scale(errors), view$grid, "Residuals", fit$estimate$outliers)
    graphics::par(mar = c(3.4, 3.8, 2, 1))
    for (side in which(view$reach > 0)) {
      deviations <- if (side == 1) view$deviations else t(view$deviations)
      plot_decay(deviations, view$reach[side], view$correlations[[side]], view$labels[side])
    }
  })
}

plot_trends <- function(fit, shown) {
  trends <- lapply(fit$data$grids[shown], on_one_grid, values = field_trend(fit))
  shades <- diverging_scale(unlist(trends, use.names = FALSE), classes = 15)
  in_panels(length(shown), for (at in seq_along(shown)) {
    title <- paste0("Estimated trend", field_suffix(fit, shown[at]))
    plot_field(trends[[at]], shades, fit$data$grids[[shown[at]]], title, fit$estimate$outliers)
  })
}

# Drawn as a matrix is printed, with the first row at the top. Empty cells are crossed out, and
# outliers are ringed.
plot_field <- function(values, scale, grid, title, outliers) {
  axes <- grid$axes
  labels <- grid_labels(grid)
  edges <- function(side) {
    (axes[[side]]$origin %||% 1) + (axes[[side]]$step %||% 1) * (0:dim(values)[side] - 0.5)
  }
  graphics::par(mar = c(3.4, 3.8, 2, 3.6))
  graphics::image(
    edges(2), edges(1), t(values), ylim = rev(range(edges(1))), col = scale$colours,
    breaks = scale$breaks, xlab = labels[2], ylab = labels[1], main = title,
    useRaster = length(values) > 1e4
  )
  centres <- function(side) edges(side)[-1] - diff(edges(side)) / 2
  mark <- function(cells, ...) {
    places <- arrayInd(cells, dim(values))
    graphics::points(centres(2)[places[, 2]], centres(1)[places[, 1]], ...)
  }
  if (length(values) <= 1e4) {
    mark(which(is.na(values)), pch = 4, col = colours$guide)
  }
  ringed <- intersect(unlist(outliers) - grid$offset, seq_along(values))
  mark(ringed, cex = 2.4, lwd = 5, col = "white")
  mark(ringed, cex = 2.4, lwd = 2, col = "black")
  draw_colour_key(scale)
}

plot_decay <- function(deviations, reach, implied, label) {
  products <- vapply(
    0:reach, function(lag) mean(later(deviations, lag) * earlier(deviations, lag), na.rm = TRUE), 0
  )
  sample <- products / products[1]
  plot(
    0:reach,
    sample,
    pch = 19,
    col = colours$data,
    ylim = range(0, 1, sample, implied, finite = TRUE),
    xlab = paste("Lag in", label),
    ylab = "Autocorrelation",
    main = paste("From", label, "to", label)
  )
  graphics::abline(h = 0, col = colours$guide)
  graphics::lines(0:length(implied), c(1, implied), col = colours$accent, lwd = 2)
  fitted_legend("topright", implied)
}

fitted_legend <- function(corner, curve) {
  graphics::legend(
    corner, c("sample", if (is.null(curve)) "not stationary" else "fitted"), pch = c(19, NA),
    lwd = c(NA, 2), col = c(colours$data, colours$accent), box.col = colours$guide, inset = 0.02
  )
}
