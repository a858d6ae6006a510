test_that("degrees are read as people type them", {
  typed <- c(
    "6\u00b012'30\"S", "S 6 12 30", "-6:12:30", "6\u00ba 12\u2032 30\u2033 LS", "6d12m30s W",
    "6\u00b012,5' south", "\u22126\u00b0 12' 30''"
  )
  expect_equal(as_degrees(typed, "lat"), rep(-(6 + 12.5 / 60), 7))
  plain <- c("106,5", "106.5 E", "-0 30", "", NA)
  expect_equal(as_degrees(plain, "lon"), c(106.5, 106.5, -0.5, NA, NA))
  expect_equal(as_degrees(factor("6d12m30s"), "lat"), 6 + 12.5 / 60)
  expect_identical(as_degrees(c(1L, 700L), "lon"), c(1, 700))
  expect_identical(as_degrees(character(), "lon"), numeric())
})

test_that("text that is no angle is refused by name", {
  for (text in c("6 61 S", "6 12 60", "-6 S", "N 6 S", "6.5 30", "400", "Bogor", "1 2 3 4")) {
    expect_error(as_degrees(c("5", text), "lat"), text, fixed = TRUE, class = "spacelag_error")
  }
  expect_error(as_degrees(list(1), "lat"), "`lat`", class = "spacelag_error")
})
