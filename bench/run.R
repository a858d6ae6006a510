# Runs the benchmarks, each in a fresh R process, and prints a Markdown table.
# Usage, from the top of the checkout: Rscript bench/run.R [usual|large] [name ...]
# "large" is ten times the usual size. With neither, both run.

arguments <- commandArgs(trailingOnly = TRUE)
source("bench/harness.R")
for (family in c("gstar", "lattice", "regression", "resample", "read")) {
  source(file.path("bench", paste0(family, ".R")))
}
cases <- c(gstar_cases, lattice_cases, regression_cases, resample_cases, read_cases)

if (identical(arguments[1], "--case")) {
  suppressMessages(library(spacelag))
  options(spacelag.threads = 2, cli.progress_show_after = Inf)
  set.seed(1)
  run <- cases[[arguments[2]]]
  invisible(suppressWarnings(suppressMessages(run(as.numeric(arguments[3])))))
  quit()
}

named_or_all <- function(choices) {
  if (any(arguments %in% choices)) intersect(choices, arguments) else choices
}

run_case <- function(name, scale) {
  passes <- list(c("BENCH_PASS=memory", "MALLOC_MMAP_THRESHOLD_=65536"), "BENCH_PASS=time")
  for (pass in passes) {
    status <- system2(
      file.path(R.home("bin"), "Rscript"), c("bench/run.R", "--case", name, scale), env = pass
    )
    stopifnot(status == 0)
  }
}

Sys.setenv(BENCH_NOTES = tempdir())
for (scale in c(usual = 1, large = 10)[named_or_all(c("usual", "large"))]) {
  cat("\n| Case | Time | Peer | Peer / ours | Added memory | Target |\n|---|---|---|---|---|---|\n")
  for (name in named_or_all(names(cases))) {
    run_case(name, scale)
  }
}
