# What the plots share.

colours <- list(
  data = "grey25", accent = "#0B5FA5", band = "#BFD8EE", guide = "grey60", contrast = "#C4501B"
)

# Evaluates `code` on a page of small panels, and restores the graphics settings after it. The left
# margin is wide enough for an axis that covers the numbers in `labels`.
in_panels <- function(count, code, columns = ceiling(sqrt(count)), labels = 0) {
  digits <- max(nchar(format(pretty(finite_range(labels)), trim = TRUE)))
  previous <- graphics::par(
    mfrow = c(ceiling(count / columns), columns), mar = c(3.4, max(3.8, 1.5 + 0.55 * digits), 2, 1),
    mgp = c(2.3, 0.6, 0), tcl = -0.3, las = 1, bty = "l", font.main = 1, cex.main = 1.1
  )
  on.exit(graphics::par(previous))
  code
}

finite_range <- function(x) {
  if (any(is.finite(x))) range(x, finite = TRUE) else 0:1
}

# More panels than this cannot be read.
sites_to_plot <- function(sites, available, most) {
  if (!is.null(sites)) {
    sites <- check_selection(sites, available)
    check_size(length(sites), 2 * most, "The number of sites on the page", "Plot them in parts.")
    return(sites)
  }
  if (length(available) > most) {
    inform(
      "Showing the first ", most, " of ", big(length(available)),
      " sites. Choose others with `sites`."
    )
  }
  seq_len(min(most, length(available)))
}

plot_correlogram <- function(
  values,
  bound,
  main,
  ylab,
  ylim = range(values, bound, -bound, na.rm = TRUE)
) {
  lags <- seq_along(values)
  plot(
    lags, values, type = "n", ylim = ylim, xlab = "Time lag", ylab = ylab, main = main, xaxt = "n"
  )
  graphics::axis(1, unique(pmax(1, round(pretty(lags)))))
  graphics::rect(-1, -bound, 2 * length(values) + 1, bound, col = colours$band, border = NA)
  graphics::abline(h = 0, col = colours$guide)
  graphics::lines(lags, values, type = "h", lwd = 2, col = colours$data, lend = 1)
}

# Colours for values about zero, and the breaks between them.
diverging_scale <- function(values, classes = 9) {
  reach <- max(abs(values), .Machine$double.xmin, na.rm = TRUE)
  list(
    colours = grDevices::hcl.colors(classes, "Blue-Red 3"),
    breaks = seq(-reach, reach, length.out = classes + 1)
  )
}

# A bar in the right margin, which must be about four lines wide.
draw_colour_key <- function(scale) {
  edges <- graphics::par("usr")
  line <- graphics::xinch(graphics::par("csi"))
  heights <- graphics::grconvertY(seq(0.1, 0.9, length.out = length(scale$breaks)), "npc")
  graphics::rect(
    edges[2] + 0.4 * line, utils::head(heights, -1), edges[2] + line, heights[-1],
    col = scale$colours, border = NA, xpd = NA
  )
  ticks <- pretty(scale$breaks, 4)
  ticks <- ticks[ticks >= min(scale$breaks) & ticks <= max(scale$breaks)]
  at <- stats::approx(scale$breaks, heights, ticks)$y
  graphics::text(
    edges[2] + 1.2 * line, at, format(ticks, trim = TRUE), adj = 0, cex = 0.85, xpd = NA
  )
}
