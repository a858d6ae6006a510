# The sample variogram of a field, and its picture.

# Half the mean squared difference at each lag from zero up, with both diagonals together.
sample_variogram <- function(deviations, reach) {
  squares <- function(values, down, across) {
    rows <- seq_len(nrow(values) - down)
    cols <- seq_len(ncol(values) - across)
    (values[rows, cols] - values[rows + down, cols + across])^2
  }
  mirrored <- deviations[rev(seq_len(nrow(deviations))), , drop = FALSE]
  semivariance <- function(down, across) {
    mean(c(squares(deviations, down, across), squares(mirrored, down, across)), na.rm = TRUE) / 2
  }
  outer(0:reach[1], 0:reach[2], Vectorize(semivariance))
}

plot_variogram <- function(view) {
  sample <- sample_variogram(view$deviations, view$reach)
  edges <- list(sample[, 1], sample[1, ])
  curves <- lapply(view$correlations, function(rho) view$variance * (1 - c(1, rho)))
  heights <- range(0, sample, unlist(curves), finite = TRUE)
  sides <- which(view$reach > 0)
  title <- paste0("Sample variogram", view$suffix)
  in_panels(if (length(sides) == 2) 3 else 1, labels = heights, {
    if (length(sides) == 2) {
      graphics::layout(cbind(1, 2:3), widths = c(3, 2))
      graphics::par(cex = 0.83)
      plot_variogram_surface(sample, heights, view$labels, title)
      title <- NULL
    }
    for (side in sides) {
      plot_variogram_edge(edges[[side]], curves[side][[1]], heights, view$labels[side], title)
    }
  })
}

plot_variogram_surface <- function(sample, heights, labels, title) {
  previous <- graphics::par(mar = c(1.5, 2, 2, 0.5))
  on.exit(graphics::par(previous))
  graphics::persp(
    seq_len(nrow(sample)) - 1, seq_len(ncol(sample)) - 1, sample, zlim = heights, theta = -40,
    phi = 25, expand = 0.6, col = colours$band, border = colours$data, ticktype = "detailed",
    nticks = 4, cex.axis = 0.85, xlab = paste("Lag in", labels[1]),
    ylab = paste("Lag in", labels[2]), zlab = "", main = title
  )
}

plot_variogram_edge <- function(sample, curve, heights, label, title) {
  lags <- seq_along(sample) - 1
  plot(
    lags, sample, pch = 19, col = colours$data, ylim = heights, xlab = paste("Lag in", label),
    ylab = "", main = title %||% paste("From", label, "to", label)
  )
  if (!is.null(curve)) {
    graphics::lines(lags, curve, col = colours$accent, lwd = 2)
  }
  fitted_legend("bottomright", curve)
}
