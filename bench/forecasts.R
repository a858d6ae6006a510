# Makes the table of docs/forecasts.md. Usage: Rscript bench/forecasts.R FOLDER
#
# Each .rds file in the folder holds a named list of panels. A panel is a list of:
#   z, W      times by sites, and the weights
#   period    the one or two seasons' lengths, or 1 for none
#   h         the horizon
#   origins   the last row that each forecast may see
#   rivals    optional: each site's root mean squared error, in the columns "ets" and "trees"
# Without `rivals`, ETS is fitted here by the package forecast, and the trees are left blank.

library(spacelag)

read_panels <- function(folder) {
  files <- list.files(folder, "\\.rds$", full.names = TRUE)
  if (length(files) == 0) {
    stop("Name a folder with .rds files of panels. The top of this script describes them.")
  }
  unlist(lapply(files, readRDS), recursive = FALSE)
}

# The forecasts from all the origins, one under another.
from_each_origin <- function(panel, forecaster) {
  found <- lapply(panel$origins, function(origin) {
    suppressMessages(suppressWarnings(forecaster(panel$z[seq_len(origin), , drop = FALSE], panel)))
  })
  stack <- function(part) do.call(rbind, lapply(found, `[[`, part))
  sapply(c("pred", "lower", "upper"), stack, simplify = FALSE)
}

ours <- function(z, panel) {
  predict(auto_gstar(z, panel$W, period = panel$period), panel$h)
}

# ets() takes no period above 24.
smoothing <- function(z, panel) {
  period <- max(panel$period)
  at_site <- function(y) {
    y <- stats::ts(y, frequency = period)
    fit <- if (period > 24) forecast::stlf(y, panel$h) else forecast::ets(y)
    c(forecast::forecast(fit, h = panel$h)$mean)
  }
  list(pred = matrix(apply(z, 2, at_site), panel$h))
}

geometric_mean <- function(x) {
  exp(mean(log(x)))
}

score_panel <- function(panel) {
  actual <- panel$z[c(outer(seq_len(panel$h), panel$origins, `+`)), , drop = FALSE]
  rmse <- function(found) sqrt(colMeans((found$pred - actual)^2, na.rm = TRUE))
  rivals <- panel$rivals
  if (is.null(rivals)) {
    rivals <- cbind(ets = rmse(from_each_origin(panel, smoothing)), trees = NA)
  }
  found <- from_each_origin(panel, ours)
  is_scored <- rivals[, "ets"] > 1e-6 & apply(actual, 2, stats::sd, na.rm = TRUE) > 1e-9
  over_ets <- function(errors) geometric_mean((pmax(errors, 1e-9) / rivals[, "ets"])[is_scored])
  is_covered <- actual >= found$lower - 1e-9 & actual <= found$upper + 1e-9
  c(
    ours = over_ets(rmse(found)), trees = over_ets(rivals[, "trees"]),
    coverage = mean(is_covered[, is_scored], na.rm = TRUE)
  )
}

write_row <- function(labels, score) {
  lost <- if (score[["ours"]] > min(1, score[["trees"]], na.rm = TRUE)) "**" else ""
  figures <- c(
    sprintf("%s%.3f%s", lost, score[["ours"]], lost), sprintf("%.3f", score[["trees"]]),
    sprintf("%.1f%%", 100 * score[["coverage"]])
  )
  cat("|", paste(c(labels, figures), collapse = " | "), "|\n")
}

panels <- read_panels(commandArgs(TRUE)[1])
cat("| Panel | Times x sites | Period | Horizon | Origins | Ours | Trees | Coverage |\n")
cat(strrep("|---", 8), "|\n", sep = "")
scores <- vapply(names(panels), FUN.VALUE = numeric(3), function(name) {
  panel <- panels[[name]]
  score <- score_panel(panel)
  period <- if (max(panel$period) > 1) toString(panel$period) else "none"
  shape <- paste(dim(panel$z), collapse = " x ")
  write_row(c(paste0("`", name, "`"), shape, period, panel$h, length(panel$origins)), score)
  score
})
overall <- c(apply(scores[1:2, , drop = FALSE], 1, geometric_mean), coverage = mean(scores[3, ]))
write_row(c("Overall", rep("", 4)), overall)
