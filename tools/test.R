# Runs the R tests against the installed package.

results <- as.data.frame(testthat::test_dir(
  "tests/testthat", package = "spacelag", load_package = "installed", reporter = "summary",
  stop_on_failure = FALSE
))
failed <- sum(results$failed, results$error)
cat(sprintf(
  "%d passed, %d failed, %d skipped\n", sum(results$passed), failed, sum(results$skipped)
))
quit(status = as.integer(failed > 0))
