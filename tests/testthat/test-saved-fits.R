# tools/save-fixtures.R adds a file for each new format. An existing one is never rewritten.

test_that("fits saved in every released format still print, summarise, predict and resample", {
  paths <- list.files(test_path("fixtures"), "^format-.*rds$", full.names = TRUE)
  expect_true(paste0("format-", current_format, ".rds") %in% basename(paths))
  for (saved in unlist(lapply(paths, readRDS), recursive = FALSE)) {
    fit <- saved$fit
    expect_match(printed(fit), "Call:")
    expect_match(printed(summary(fit)), "Error standard deviation")
    expect_equal(coef(summary(fit)), saved$table)
    expect_equal(vcov(fit), saved$vcov)
    expect_equal(residuals(fit), saved$residuals)
    expect_equal(do.call(predict, c(list(fit), saved$arguments)), saved$prediction)
    expect_equal(ncol(bootstrap_fit(fit, 5)$t), length(coef(fit)))
  }
})
