# fixtures/signatures.txt has a line for each released function and method. A line may grow at its
# end, and a method's may grow before its dots. Nothing else in it may change.

released_arguments <- function(line) {
  as.list(formals(eval(str2lang(paste("function", sub("^[^(]*", "", line), "NULL")))))
}

# A class may inherit its method from a parent.
function_called <- function(name) {
  methods <- getNamespaceInfo("spacelag", "S3methods")
  parents <- c("spacelag_regression", "spacelag_fit")
  heirs <- c(name, vapply(parents, sub, "", pattern = "s(lm|em|lx)_fit$", x = name))
  row <- stats::na.omit(match(heirs, paste0(methods[, 1], ".", methods[, 2])))[1]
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
