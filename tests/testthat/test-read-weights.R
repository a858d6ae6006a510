test_that("GAL and GWT files give what spdep reads", {
  data <- spdata("columbus")
  path <- function(name) system.file("weights", name, package = "spData")
  expect_within(
    as.matrix(read_weights(path("columbus.gal"))),
    spdep::nb2mat(spdep::read.gal(path("columbus.gal"))), 1e-15
  )
  peer <- quietly(spdep::read.gwt2nb(path("baltk4.GWT")))
  inverse <- lapply(attr(peer, "GeoDa")$dist, function(d) 1 / d)
  expect_within(
    as.matrix(read_weights(path("baltk4.GWT"), "distance")), spdep::nb2mat(peer, inverse), 1e-12
  )
})

test_that("islands, a chosen meaning and unknown IDs are handled", {
  gal <- text_file(
    c("0 3 map id", "b 1", "a", "c 0", "", "a 1", "b"),
    ".gal",
    newline = "\r\n",
    mark = "\ufeff"
  )
  expect_equal(Matrix::rowSums(read_weights(gal, ids = c("a", "b", "c"))), c(a = 1, b = 1, c = 0))
  expect_refusal(read_weights(text_file(c("2", "1 1", "9", "2 1", "1"), ".gal")), "\"9\"")
  gwt <- text_file(c("0 3 map id", "a b 2", "b a 2", "b c 4"), ".gwt")
  expect_refusal(read_weights(gwt), "weight or a distance")
  third <- function(values) read_weights(gwt, values, standardize = FALSE)["b", "c"]
  expect_equal(c(third("weight"), third("distance"), third("ignore")), c(4, 0.25, 1))
  expect_refusal(read_weights(gwt, "weight", ids = c("a", "b", "x")), "not in `ids`: \"c\"")
})

test_that("a table may name its sites on either side, both or neither", {
  W <- rbind(c(0, 1, 3), c(1, 0, 0), c(0.5, 0.5, 0))
  rows <- apply(W, 1, paste, collapse = ",")
  for (names in list(c("A", "B", "C"), c("11", "12", "13"))) {
    header <- paste(names, collapse = ",")
    labelled <- paste(names, rows, sep = ",")
    for (lines in list(
      rows,
      c(header, rows),
      labelled,
      c(paste0(",", header), labelled),
      c("Weights", "", paste0("site,", header), labelled),
      c(header, labelled)
    )) {
      found <- read_weights(text_file(lines), standardize = FALSE)
      expect_within(as.matrix(found), W, 0)
      expect_equal(rownames(found), if (!identical(lines, rows)) names)
    }
  }
})

test_that("GWT headers and distances are read as programs write them", {
  flagged <- text_file(c("1 3 towns KEY", "1 2 5", "2 1 5", "2 3 7", "3 2 7"), ".gwt")
  expect_equal(sum(read_weights(flagged, "ignore", standardize = FALSE)), 4)
  far <- text_file(c("0 3 grid ID", "1 2 100", "1 3 141.421", "2 1 100", "3 1 141.421"), ".gwt")
  expect_equal(read_weights(far, "distance", standardize = FALSE)[1, 3], 1 / 141.421)
})

test_that("Matrix Market, kernel files and lists of links give one matrix", {
  W <- rbind(c(0, 1, 3), c(1, 0, 0), c(0.5, 0.5, 0))
  market <- tempfile(fileext = ".mtx")
  Matrix::writeMM(Matrix::Matrix(W, sparse = TRUE), market)
  links <- c("3 1 0.5", "3 2 0.5", "1 2 1", "1 3 3", "2 1 1")
  named <- chartr("123", "abc", substr(links, 1, 4))[c(3:5, 1:2)]
  paths <- c(
    market, text_file(c("0 3 map id", "1 1 1", links), ".kwt"), text_file(links, ".dat"),
    text_file(chartr(" ", ",", c("from to weight", paste0(named, c(1, 3, 1, 0.5, 0.5)))))
  )
  for (path in paths) {
    expect_within(as.matrix(suppressMessages(read_weights(path, standardize = FALSE))), W, 0)
  }
  expect_equal(rownames(read_weights(market, ids = c("x", "y", "z"))), c("x", "y", "z"))
  expect_refusal(
    read_weights(text_file(c("from,to,distance", "a,b,2", "b,a,2"))), "weight or a distance"
  )
  expect_caution(read_weights(text_file(c("from,to", "a,b", "b,c"))), "both ways")
  expect_refusal(read_weights(text_file("not a matrix", ".mtx")), "Matrix Market")
})

test_that("totals, notes and other columns beside the weights are left out", {
  square <- c("site,a,b,Total", "a,0,2,2", "b,3,0,3", "Total,3,2,5", "Source: made up")
  links <- c("note,weight,to,from", "ok,2,b,a", "ok,3,a,b")
  for (lines in list(square, links)) {
    W <- read_weights(text_file(lines), standardize = FALSE)
    expect_equal(as.matrix(W), rbind(a = c(a = 0, b = 2), b = c(3, 0)))
  }
  expect_refusal(read_weights(text_file(c("from,to,weight", "a,b,1", "b,,2"))), "row 3")
  expect_refusal(read_weights(text_file(sub("a,0,2", "a,0,x", square))), "row 2 of column C")
})

test_that("an absurd Matrix Market header is refused before anything is reserved", {
  market <- function(sizes) {
    text_file(c("%%MatrixMarket matrix coordinate real general", "% note", sizes, "1 2 1"), ".mtx")
  }
  expect_refusal(read_weights(market("2000000000 2000000000 1")), "number of sites")
  expect_refusal(read_weights(market("3 3 2000000000")), "cannot hold")
  for (sizes in c("-3 -3 1", "3 3 -1", "1e99 3 1", "3 3", "a b c", "1 1 1", "3 4 1")) {
    expect_refusal(read_weights(market(sizes)))
  }
})

test_that("a square table of distances is taken for weights only when the caller says so", {
  rows <- c("A,0,12,140", "B,12,0,131", "C,140,131,0")
  square <- function(corner, title = NULL) text_file(c(title, paste0(corner, ",A,B,C"), rows))
  expect_refusal(read_weights(square("Distance (km)")), "`values")
  expect_refusal(read_weights(square("", "Jarak antar kota")), "`values")
  ratio <- function(W) W["A", "B"] / W["A", "C"]
  expect_equal(ratio(read_weights(square("District", "Inverse distances"))), 12 / 140)
  expect_equal(ratio(read_weights(square("District"))), 12 / 140)
  expect_equal(ratio(read_weights(square("km"), "weight")), 12 / 140)
  expect_equal(ratio(read_weights(square(""), "distance")), 140 / 12)
  expect_equal(ratio(read_weights(square("km"), "ignore")), 1)
  expect_note(read_weights(text_file(c("0,2,0", "2,0,3", "0,3,0")), "distance"), "2 distances")
  expect_caution(read_weights(text_file(c("0,0,0", "2,0,0", "4,3,0")), "distance"), "both ways")
  expect_refusal(read_weights(text_file(c("0,-2", "2,0")), "distance"), "negative")
})

test_that("a dense Matrix Market file runs down its columns", {
  market <- function(kind, ...) {
    path <- text_file(c(paste("%%MatrixMarket matrix array", kind), "% note", ...), ".mtx")
    as.matrix(read_weights(path, standardize = FALSE))
  }
  expect_within(market("real general", "2 2", 0, 1, 2.5, 0), rbind(c(0, 2.5), c(1, 0)), 0)
  expect_within(market("integer symmetric", "3 3", 0:2, 0, 3, 0), c(0:2, 1, 0, 3, 2, 3, 0), 0)
  expect_within(market("real skew-symmetric", "2 2", 4), c(0, 4, -4, 0), 0)
  expect_refusal(market("real general", "90000 90000", 0, 1, 1), "has 3 values")
  expect_refusal(market("real general", "2 1", 0, 1), "square")
  expect_refusal(market("complex general", "1 1", "0 0"), "first line")
  expect_refusal(market("real general", "2 2", 0, "x", 1, 0), "Matrix Market")
})
