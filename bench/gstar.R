# Each case takes the factor by which the usual size is multiplied.

grid_panel <- function(sites, times) {
  W <- weights_grid(10, sites / 10)
  z <- GSTARsim(times, 0.4, 0.3, W)
  invisible(GSTARfit(z[1:20, ], W))
  list(z = z, W = W)
}

# Inverse distance links every pair of sites. The yardsticks get it as a plain matrix.
dense_panel <- function(sites, times) {
  W <- weights_distance(matrix(stats::runif(2 * sites), sites))
  list(z = GSTARsim(times, 0.4, 0.3, W), W = W, plain = as.matrix(W))
}

lm_fit_loop <- function(z, W) {
  z <- sweep(z, 2, colMeans(z))
  lagged <- if (is.matrix(W)) tcrossprod(z, W) else as.matrix(Matrix::tcrossprod(z, W))
  n <- nrow(z)
  lapply(seq_len(ncol(z)), function(i) {
    .lm.fit(cbind(z[-n, i], lagged[-n, i]), z[-1, i])$coefficients
  })
}

systemfit_problem <- function(z, W) {
  z <- unname(sweep(z, 2, colMeans(z)))
  n <- nrow(z)
  data <- data.frame(y = z[-1, ], a = z[-n, ], b = as.matrix(Matrix::tcrossprod(z, W))[-n, ])
  equation <- function(i) stats::as.formula(sprintf("y.%d ~ a.%d + b.%d - 1", i, i, i))
  list(data = data, equations = lapply(seq_len(ncol(z)), equation))
}

gstar_cases <- list(
  gstar_large = function(scale) {
    panel <- grid_panel(10000 * scale, 1000)
    z <- panel$z
    target <- sprintf("at least 0.5; %.0f MB", 1.5 * 8 * length(z) / 2^20)
    compare(paste("GSTAR,", label(dim(z)[2:1])), GSTARfit(z, panel$W), "`z + 0`", z + 0, target)
  },
  gstar_small = function(scale) {
    panel <- grid_panel(100 * scale, 500)
    compare(
      paste("GSTAR,", label(100 * scale, 500)), GSTARfit(panel$z, panel$W), "`.lm.fit` loop",
      lm_fit_loop(panel$z, panel$W), "at least 2"
    )
  },
  dense_small = function(scale) {
    panel <- dense_panel(100 * scale, 500)
    compare(
      paste0("GSTAR, ", label(100 * scale, 500), ", dense `W`"), GSTARfit(panel$z, panel$W),
      "`.lm.fit` loop", lm_fit_loop(panel$z, panel$plain), "at least 3"
    )
  },
  # The work grows as the square of the sites, so the larger size has more times.
  dense_large = function(scale) {
    panel <- dense_panel(2000, 500 * scale)
    z <- panel$z
    case <- paste0("GSTAR, ", label(dim(z)[2:1]), ", dense `W`")
    compare(case, GSTARfit(z, panel$W), "`z %*% W`", z %*% panel$plain, "at least 0.25")
    compare(
      "The same, from a plain matrix", GSTARfit(z, panel$plain), "`z %*% W`", z %*% panel$plain,
      "at least 0.25"
    )
    fit <- GSTARfit(z, panel$W)
    compare(
      "Its 12-step intervals", predict(fit, 12), "`z %*% W`", z %*% panel$plain, "at least 0.04"
    )
  },
  auto_wind = function(scale) {
    if (scale == 1) {
      wind <- read_panel(system.file("extdata", "irish-wind-monthly.csv", package = "spacelag"))
      W <- weights_distance(irish_stations, longlat = TRUE)
      loadNamespace("forecast")
      compare(
        "`auto_gstar`, monthly wind", auto_gstar(wind, W), "`auto.arima` at each site",
        lapply(wind[-1], function(y) forecast::auto.arima(stats::ts(y, frequency = 12))),
        "at least 100"
      )
    }
  },
  auto_large = function(scale) {
    panel <- grid_panel(10000 * scale, 1000)
    # Noise on top of the process calls for moving averages, which are the dearest to fit.
    z <- panel$z + stats::rnorm(length(panel$z)) + sin(2 * pi * seq_len(1000) / 12)
    compare(
      paste("`auto_gstar`,", label(dim(z)[2:1])), auto_gstar(z, panel$W, period = 12),
      "one first-order fit", GSTARfit(z, panel$W), "at least 0.0033; no N x N"
    )
    # Positive data cost the direct forecaster most, as it then tries three scales.
    z <- z + 20
    compare(
      "The same with its 12-step blend", predict(auto_gstar(z, panel$W, period = 12), 12),
      "one first-order fit", GSTARfit(z, panel$W), "at least 0.0033; 600 MB"
    )
  },
  sur = function(scale) {
    panel <- grid_panel(30, 500 * scale)
    peer <- systemfit_problem(panel$z, panel$W)
    compare(
      paste("SUR,", label(30, 500 * scale)), GSTARfit(panel$z, panel$W, method = "sur"),
      "systemfit", systemfit::systemfit(peer$equations, "SUR", data = peer$data), "at least 50"
    )
  },
  sur_large = function(scale) {
    panel <- grid_panel(500, 2000 * scale)
    compare(
      paste("SUR,", label(500, 2000 * scale)), GSTARfit(panel$z, panel$W, method = "sur"),
      target = "1 GB"
    )
  },
  forecast = function(scale) {
    panel <- grid_panel(10000 * scale, 1000)
    fit <- GSTARfit(panel$z, panel$W)
    compare(
      paste("12-step intervals,", label(10000 * scale, 1000)), predict(fit, 12), "`z + 0`",
      panel$z + 0, "at least 0.1; no N x N"
    )
  }
)
