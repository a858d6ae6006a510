test_that("every form of W gives the same fit", {
  skip_if_not_installed("spdep")
  panel <- example_panel()
  W <- panel$W
  expected <- coef(GSTARfit(panel$z, W))
  forms <- list(
    unname(W),
    as.data.frame(W),
    data.frame(site = rownames(W), W, row.names = NULL),
    Matrix::Matrix(W),
    as(Matrix::Matrix(W, sparse = TRUE), "TsparseMatrix"),
    spdep::mat2listw(W, style = "W"),
    list(W),
    W[4:1, c(2, 1, 4, 3)]
  )
  for (form in forms) {
    expect_equal(coef(GSTARfit(panel$z, form)), expected)
  }
  rook <- coef(GSTARfit(panel$z, weights_grid(2, 2)))
  expect_equal(coef(quietly(GSTARfit(panel$z, spdep::cell2nb(2, 2)))), rook)
  pattern <- Matrix::forceSymmetric(weights_grid(2, 2) != 0)
  expect_equal(coef(GSTARfit(panel$z, pattern)), rook / c(1, 2))
})

test_that("names match across case, spaces and make.names, and are kept as typed", {
  panel <- example_panel()
  sites <- c("West Java", "100% \"wet\" %s", "\u6771\u4eac", "{2nd}")
  z <- `colnames<-`(panel$z, sites)
  W <- `dimnames<-`(panel$W, rep(list(c("west.java", "X100...wet...s", sites[3], "X.2nd.")), 2))
  fit <- GSTARfit(z, W[4:1, 4:1])
  expect_equal(fit$Phi1[[1]], setNames(GSTARfit(panel$z, panel$W)$Phi1[[1]], sites))
  rownames(W)[2] <- colnames(W)[2] <- "%d other"
  message <- tryCatch(GSTARfit(z, W), spacelag_error = conditionMessage)
  expect_match(
    message,
    "Only in the data: \"100% \"wet\" %s\". Only in `W`: \"%d other\"",
    fixed = TRUE
  )
  expect_caution(GSTARfit(z, panel$W), "matched by position")
  expect_equal(match_names("Malmo\u0308", c("Lund", "Malm\u00f6")), 2)
  expect_equal(match_names(c("a b", "A.B"), c("ab", "c")), c(NA_integer_, NA))
})

test_that("bad weights are refused by cell, and the summary says how W is scaled", {
  panel <- example_panel()
  expect_refusal(GSTARfit(panel$z, replace(panel$W, 6, 1)), "diagonal at \\[B, B\\]")
  expect_refusal(GSTARfit(panel$z, replace(panel$W, c(2, 5), c(NA, Inf))), "\\[B, A\\], \\[A, B\\]")
  expect_refusal(GSTARfit(panel$z, panel$W[1:3, 1:3]), "3 sites, but the data have 4.*\"D\"")
  expect_refusal(GSTARfit(panel$z, panel$W[1:3, ]), "square")
  described <- function(W) printed(summary(GSTARfit(panel$z, W)))
  expect_match(described(panel$W), "Weights: row-standardised")
  expect_match(described(panel$W > 0), "binary, row sums from 3 to 3")
  expect_match(described(-2 * panel$W), "signed")
})
