# Runs the R tests against the installed package, two files at a time.
# Usage: Rscript tools/test.R quick|simulations
# The files named test-simulated-*.R check standard errors and test levels, and take minutes.

is_quick <- commandArgs(trailingOnly = TRUE)[1] == "quick"
Sys.setenv(NOT_CRAN = "true", TESTTHAT_PARALLEL = "true")
results <- as.data.frame(testthat::test_dir(
  "tests/testthat", filter = "^simulated-", invert = is_quick, package = "spacelag",
  load_package = "installed", reporter = "check", stop_on_failure = FALSE
))
failed <- sum(results$failed, results$error)
cat(sprintf(
  "%d passed, %d failed, %d skipped\n", sum(results$passed), failed, sum(results$skipped)
))
quit(status = as.integer(failed > 0))
