# Scores, tests and plots of the forecasts of a backtest.

# A number for each forecast, which sorts as the rows of the scores do.
score_groups <- function(keys) {
  codes <- lapply(keys, function(key) {
    match(key, if (is.numeric(key)) sort(unique(key)) else unique(key))
  })
  Reduce(function(outer, inner) outer * max(inner) + inner - 1, codes, 0)
}

score_forecasts <- function(forecasts, by) {
  keys <- forecasts[c("model", by)]
  group <- score_groups(keys)
  keys <- keys[match(sort(unique(group)), group), , drop = FALSE]
  data.frame(keys, error_measures(forecasts, group), row.names = NULL)
}

# A row for each `group`, in increasing order. `cases` has `actual`, `forecast`, and the `scale` of
# the naive forecast's errors. An error at a site that had never moved has no scale, and MASE goes
# without it.
error_measures <- function(cases, group) {
  error <- abs(cases$actual - cases$forecast)
  relative_to <- function(size) error / replace(size, size == 0, NA)
  symmetric <- ifelse(error == 0, 0, 200 * relative_to(abs(cases$actual) + abs(cases$forecast)))
  scaled <- ifelse(error == 0, 0, relative_to(cases$scale))
  sums <- rowsum(
    cbind(
      n = 1, square = error^2, error, symmetric, percent = 100 * relative_to(abs(cases$actual)),
      scaled = replace(scaled, is.na(scaled), 0), n_scaled = !is.na(scaled)
    ),
    group
  )
  sums <- as.data.frame(sums)
  data.frame(
    n = sums$n, RMSE = sqrt(sums$square / sums$n), MAE = sums$error / sums$n,
    MASE = sums$scaled / replace(sums$n_scaled, sums$n_scaled == 0, NA),
    sMAPE = sums$symmetric / sums$n, MAPE = sums$percent / sums$n
  )
}

#' @rdname backtest
#' @export
summary.gstar_backtest <- function(object, by = NULL, ...) {
  check_no_dots(...)
  if (!is.null(by) && !(is.character(by) && all(by %in% c("site", "horizon")))) {
    abort_argument("by", "\"site\", \"horizon\", both or NULL", by)
  }
  forecasts <- attr(object, "forecasts")
  scores <- score_forecasts(forecasts, unique(by))
  groups <- split(seq_len(nrow(forecasts)), score_groups(forecasts[c("model", unique(by))]))
  covered <- forecasts$actual >= forecasts$lower & forecasts$actual <= forecasts$upper
  # Every model has the same cases in the same order, and ours comes first.
  loss <- (forecasts$actual - forecasts$forecast)^2
  excess <- loss - loss[forecasts$model == "gstar"]
  origin <- as.numeric(forecasts$origin)
  test <- function(rows) {
    overlap <- ceiling(max(forecasts$horizon[rows]) / attr(object, "spacing") %||% 1)
    diebold_mariano(rowsum(excess[rows], origin[rows]), overlap)
  }
  scores$coverage <- vapply(groups, function(rows) mean(covered[rows]), 0, USE.NAMES = FALSE)
  scores$dm_p <- vapply(groups, test, 0, USE.NAMES = FALSE)
  scores
}

# `excess` is a rival's loss less ours at each origin, and forecasts from `h` origins overlap.
# The statistic is its mean over its standard error, times sqrt((n + 1 - 2h + h (h - 1) / n) / n).
diebold_mariano <- function(excess, h) {
  n <- length(excess)
  if (n <= max(2, h) || !all(is.finite(excess)) || all(excess == excess[1])) {
    return(NA_real_)
  }
  covariances <- drop(stats::acf(c(excess), h - 1, "covariance", plot = FALSE)$acf)
  variance <- function(weights) sum(c(1, 2 * weights) * covariances) / n
  # Equal weights can give a negative variance, and Bartlett's cannot.
  equal <- variance(rep(1, h - 1))
  statistic <- mean(excess) / sqrt(if (equal > 0) equal else variance(1 - seq_len(h - 1) / h))
  2 * stats::pt(-abs(statistic) * sqrt((n + 1 - 2 * h + h * (h - 1) / n) / n), n - 1)
}

# A part of a backtest is a plain table, since the stored forecasts no longer match it.
#' @export
`[.gstar_backtest` <- function(x, ...) {
  x <- structure(x, forecasts = NULL, spacing = NULL, note = NULL, class = "data.frame")
  NextMethod()
}

#' @export
print.gstar_backtest <- function(x, digits = 4, ...) {
  origins <- length(unique(attr(x, "forecasts")$origin))
  say(paste0("Forecast errors from ", counted(origins, "origin"), ", over all sites and horizons:"))
  print(summary(x), digits = digits, row.names = FALSE)
  more <- "For each site and horizon, see as.data.frame() or summary(by = \"horizon\")."
  say(attr(x, "note"), more)
  invisible(x)
}

#' @rdname backtest
#' @export
plot.gstar_backtest <- function(x, sites = NULL, horizon = 1, ...) {
  warn_of_dots(...)
  forecasts <- attr(x, "forecasts")
  available <- unique(forecasts$site)
  sites <- available[sites_to_plot(sites, available, most = 3)]
  horizon <- check_count(horizon, 1, max(forecasts$horizon))
  ours <- forecasts[forecasts$model == "gstar" & forecasts$horizon == horizon, ]
  in_panels(length(sites) + 1, labels = ours$actual[ours$site %in% sites], {
    plot_errors_by_horizon(score_forecasts(forecasts, "horizon"))
    for (site in sites) {
      plot_backtest_site(ours[ours$site == site, ], paste0(site, ", ", horizon, " ahead"))
    }
  })
  invisible(x)
}

plot_errors_by_horizon <- function(scores) {
  models <- unique(scores$model)
  errors <- matrix(scores$RMSE, ncol = length(models))
  others <- grDevices::hcl.colors(length(models), "Dark 3")
  shades <- c(colours$accent, colours$contrast, colours$guide, others)[seq_along(models)]
  graphics::matplot(
    unique(scores$horizon), errors, type = "b", lty = 1, pch = 14 + seq_along(models), col = shades,
    ylim = c(0, finite_range(errors)[2]), xlab = "Horizon", ylab = "", xaxt = "n",
    main = "Root mean squared error"
  )
  graphics::axis(1, unique(scores$horizon))
  graphics::legend("bottomright", models, col = shades, pch = 14 + seq_along(models), bty = "n")
}

plot_backtest_site <- function(rows, title) {
  if (nrow(rows) == 0) {
    return(plot(0, type = "n", axes = FALSE, xlab = "", ylab = "", main = title))
  }
  ends <- finite_range(c(rows$actual, rows$lower, rows$upper))
  plot(rows$time, rows$actual, type = "n", ylim = ends, xlab = "", ylab = "", main = title)
  times <- as.numeric(rows$time)
  graphics::polygon(
    c(times, rev(times)), c(rows$lower, rev(rows$upper)), col = colours$band, border = colours$band
  )
  graphics::lines(times, rows$forecast, col = colours$accent, lwd = 2)
  graphics::points(times, rows$actual, pch = 20, col = colours$data)
}
