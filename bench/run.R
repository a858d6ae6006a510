# Runs the benchmarks, each in a fresh R process, and prints a Markdown table.
# Usage, from the top of the checkout: Rscript bench/run.R [usual|large] [name ...]
# "large" is ten times the usual size. With neither, both run.

arguments <- commandArgs(trailingOnly = TRUE)
source("bench/harness.R")
for (family in c("gstar", "lattice", "regression", "resample")) {
  source(file.path("bench", paste0(family, ".R")))
}
cases <- c(gstar_cases, lattice_cases, regression_cases, resample_cases)

if (identical(arguments[1], "--case")) {
  suppressMessages(library(spacelag))
  options(spacelag.threads = 2, cli.progress_show_after = Inf)
  set.seed(1)
  invisible(suppressWarnings(suppressMessages(cases[[arguments[2]]](as.numeric(arguments[3])))))
} else {
  scales <- c(usual = 1, large = 10)
  scales <- if (any(arguments %in% names(scales))) scales[names(scales) %in% arguments] else scales
  chosen <- if (any(arguments %in% names(cases))) {
    intersect(names(cases), arguments)
  } else {
    names(cases)
  }
  Sys.setenv(BENCH_NOTES = tempdir())
  passes <- list(c("BENCH_PASS=memory", "MALLOC_MMAP_THRESHOLD_=65536"), "BENCH_PASS=time")
  failed <- FALSE
  for (scale in scales) {
    cat(
      "\n| Case | Time | Peer | Peer / ours | Added memory | Target |\n|---|---|---|---|---|---|\n"
    )
    for (name in chosen) {
      for (pass in passes) {
        status <- system2(
          file.path(R.home("bin"), "Rscript"),
          c("bench/run.R", "--case", name, scale),
          env = pass
        )
        failed <- failed || status != 0
      }
    }
  }
  quit(status = as.integer(failed))
}
