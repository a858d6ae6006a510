# fixtures/signatures.txt has a line for each released function and method. A line may grow at its
# end, and a method's may grow before its dots. Nothing else in it may change.

released_arguments <- function(line) {
  as.list(formals(eval(str2lang(paste("function", sub("^[^(]*", "", line), "NULL")))))
}

# One function may be the method of several classes.
function_called <- function(name) {
  methods <- getNamespaceInfo("spacelag", "S3methods")
  row <- match(name, paste0(methods[, 1], ".", methods[, 2]))
  found <- if (is.na(row)) name else methods[[row, 3]]
  if (is.function(found)) found else get(found, asNamespace("spacelag"))
}

test_that("released functions keep their arguments, in their order and with their defaults", {
  lines <- readLines(test_path("fixtures", "signatures.txt"))
  names(lines) <- sub("\\(.*", "", lines)
  for (name in names(lines)) {
    released <- released_arguments(lines[[name]])
    present <- as.list(formals(function_called(name)))
    if (identical(utils::tail(names(released), 1), "...")) {
      expect_true("..." %in% names(present), label = name)
      released$... <- NULL
    }
    expect_identical(present[seq_along(released)], released, label = name)
  }
  functions <- names(lines)[!grepl(".", names(lines), fixed = TRUE)]
  expect_setequal(functions, getNamespaceExports("spacelag"))
})
