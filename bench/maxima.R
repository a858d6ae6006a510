# Does a trial with a nugget reach its highest maximum? Prints a table, and fails on a miss.
# Usage, from the top of the checkout: Rscript bench/maxima.R [first seed]
# Half of the trials have a faint, smooth field. The references are kept in .cache/maxima, or in the
# folder that MAXIMA_CACHE names. Delete it after changing the trials or the reference.

suppressMessages(library(spacelag))
for (helper in c("expectations", "trials", "maxima")) {
  source(file.path("tests", "testthat", paste0("helper-", helper, ".R")))
}

first_seed <- as.integer(c(commandArgs(trailingOnly = TRUE), 9001)[1])
shapes <- list(c(20, 10), c(25, 20), c(40, 25), c(50, 50))
kinds <- rep(c("faint", "rough", "negative", "two_scales"), c(15, 5, 5, 5))
# The reference is for the first. The second contains it, so it must be at least as likely.
formulas <- c("yield ~ 1", "yield ~ (1 | row) + (1 | col)")
# A smaller shortfall is the searches' own tolerance.
miss <- 1e-3
cache <- Sys.getenv("MAXIMA_CACHE", file.path(".cache", "maxima"))
dir.create(cache, showWarnings = FALSE, recursive = TRUE)

run_trial <- function(shape, kind, seed) {
  y <- nugget_field(shape[1], shape[2], kind, seed)
  path <- file.path(cache, paste0(paste(c(shape, kind, seed), collapse = "-"), ".rds"))
  if (!file.exists(path)) {
    saveRDS(highest_on_grid(y), path)
  }
  trial <- data.frame(row = c(row(y)), col = c(col(y)), yield = c(y))
  run_fit <- function(formula) {
    model <- stats::as.formula(formula)
    time <- system.time(fit <- quietly(reml(model, trial, nugget = TRUE)), gcFirst = FALSE)
    data.frame(
      formula, plots = length(y), kind, seed, shortfall = readRDS(path) - c(logLik(fit)),
      converged = fit$converged, seconds = time[["user.self"]] + time[["sys.self"]]
    )
  }
  do.call(rbind, lapply(formulas, run_fit))
}

report <- function(found) {
  cat(sprintf(
    "| `%s` | %d | %d of %d | %.2g | %d | %.3f s |\n",
    gsub("|", "\\|", found$formula[1], fixed = TRUE), found$plots[1],
    sum(found$shortfall > miss), nrow(found), max(found$shortfall, 0), sum(!found$converged),
    mean(found$seconds)
  ))
}

cat("| Model | Plots | Below the reference | Largest shortfall | Not converged | CPU per fit |\n")
cat("|---|---|---|---|---|---|\n")
misses <- NULL
for (size in seq_along(shapes)) {
  seeds <- first_seed + (size - 1) * length(kinds) + seq_along(kinds) - 1
  found <- do.call(rbind, Map(run_trial, shapes[size], kinds, seeds))
  lapply(split(found, factor(found$formula, formulas)), report)
  misses <- rbind(misses, found[found$shortfall > miss | !found$converged, ])
}
if (nrow(misses) > 0) {
  print(misses, row.names = FALSE)
  quit(status = 1)
}
