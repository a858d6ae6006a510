# Lints all R code in the checkout, with the settings in .lintr.

folders <- c("R", "tests", "vignettes", "bench", "tools", "data-raw")
files <- list.files(folders, "\\.(R|Rmd)$", recursive = TRUE, full.names = TRUE)

# Helpers are shared between files, so the linter has to see them to know that they exist.
library(spacelag)
for (helper in c(grep("testthat/helper", files, value = TRUE), "bench/harness.R")) {
  source(helper)
}

lints <- unlist(lapply(files, lintr::lint), recursive = FALSE)
for (lint in lints) {
  print(lint)
}
cat(length(lints), "lints in", length(files), "files\n")
quit(status = as.integer(length(lints) > 0))
