library(testthat)
library(spacelag)

test_check("spacelag")
