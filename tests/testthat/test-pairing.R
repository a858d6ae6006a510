named_regression <- function() {
  case <- example_regression(6)
  rownames(case$data) <- paste0("area_", 1:36)
  dimnames(case$W) <- rep(list(rownames(case$data)), 2)
  case
}

test_that("weights remember every label of their table, and the data may use any", {
  z <- example_panel()$z
  sites <- data.frame(
    code = LETTERS[1:4], name = c("Zeta", "Alpha", "Mid", "Beta"), number = c(14, 11, 13, 12),
    lon = c(100, 101, 110, 112), lat = c(0, 1, -5, -6)
  )
  expected <- unname(coef(GSTARfit(z, weights_distance(sites[c("code", "lon", "lat")]))))
  for (columns in list(1:5, c(2, 1, 3:5))) {
    W <- weights_distance(sites[order(sites$name), columns])
    for (labels in sites[1:3]) {
      expect_equal(unname(coef(GSTARfit(`colnames<-`(z, labels), W))), expected)
    }
  }
  by_number <- weights_distance(sites[4:1, 3:5])
  expect_equal(unname(coef(GSTARfit(`colnames<-`(z, sites$number), by_number))), expected)
  expect_caution(GSTARfit(z, by_number), "matched by position")
  sites$code[2] <- "A"
  expect_refusal(GSTARfit(z, weights_distance(sites[-(2:3)])), "do not match")
})

test_that("shuffling the sites of any named input changes no result", {
  set.seed(1)
  panel <- example_panel(40, 5)
  x <- matrix(rnorm(210), 42, dimnames = list(NULL, colnames(panel$z)))
  Phi <- setNames(1:5 / 10, colnames(x))
  Sigma <- `dimnames<-`(diag(1:5) + 0.5, dimnames(panel$W))
  case <- named_regression()
  data <- cbind(case$data, code = rownames(case$data))
  answers <- function(shuffle) {
    columns <- function(x) x[, shuffle(ncol(x))]
    rows <- function(x) x[shuffle(nrow(x)), ]
    both <- function(W) columns(rows(W))
    square <- shuffle(5)
    own <- Phi[shuffle(5)]
    spatial <- Phi[shuffle(5)] / 2
    fit <- GSTARfit(columns(panel$z), both(panel$W), xreg = list(x = columns(x[1:40, ])))
    lag <- SLMfit(y ~ x, rows(data), both(case$W))
    by_id <- SEMfit(y ~ x, `rownames<-`(rows(data), NULL), both(case$W), durbin = TRUE, id = "code")
    list(
      predict(fit, 2, list(x = columns(x[41:42, ])))$pred[, colnames(x)],
      withr::with_seed(1, GSTARsim(5, own, spatial, panel$W, Sigma[square, square])), coef(lag),
      predict(lag, rows(data))[rownames(data)], predict(lag, W = both(case$W))[rownames(data)],
      coef(by_id), predict(by_id, rows(data))[rownames(data)],
      dependence_tests(lm(y ~ x, rows(data)), both(case$W)),
      dependence_tests(lm(y ~ x, `rownames<-`(data[36:1, ], NULL)), both(case$W), id = "code"),
      SLMsim(both(case$W), rows(as.matrix(data[1:2])), 1:2, 0.5, sd = 0)[rownames(data)]
    )
  }
  expected <- answers(seq_len)
  for (attempt in 1:5) {
    expect_equal(suppressMessages(answers(sample)), expected, tolerance = 1e-6)
  }
})

test_that("pairing rows by name is said, and any sign against position is a warning", {
  case <- named_regression()
  sorted <- case$data[order(case$data$x), ]
  expect_silent(SLMfit(y ~ x, case$data, case$W))
  expect_note(SLMfit(y ~ x, sorted, case$W), "by their names")
  with_column <- data.frame(sorted, area = rownames(sorted), row.names = NULL)
  expect_caution(SLMfit(y ~ x, with_column, case$W), "column \"area\".*id = \"area\"")
  expect_caution(dependence_tests(lm(y ~ x, with_column), case$W), "column \"area\"")
  rownames(sorted)[1] <- "elsewhere"
  expect_caution(SLMfit(y ~ x, sorted, case$W), "Only some row names")

  plain <- example_regression(6)
  sorted <- plain$data[order(plain$data$x), ]
  expect_caution(fit <- SLMfit(y ~ x, sorted, plain$W), "another order")
  expect_equal(coef(fit), coef(SLMfit(y ~ x, `rownames<-`(sorted, NULL), plain$W)))
  expect_silent(predict(fit, sorted))
  expect_silent(SLMfit(y ~ x, sorted, weights_knn(sorted[c("x", "w")], 3)))
  expect_caution(predict(SLMfit(y ~ x, plain$data, plain$W), sorted), "another order")
})

test_that("a GAL file whose numbered sites are out of order says so, unless the data agree", {
  W <- read_weights(text_file(
    c("5", "2 2", "1 3", "1 1", "2", "3 2", "2 4", "4 2", "3 5", "5 1", "4"), ".gal"
  ))
  data <- data.frame(y = c(1, 5, 2, 7, 3.5))
  expect_caution(SLMfit(y ~ 1, data, W), "numbered 2, 1, 3")
  expect_caution(SLMfit(y ~ 1, cbind(data, key = 1:5), W), "column \"key\"")
  expect_silent(SLMfit(y ~ 1, cbind(data, key = c(2, 1, 3, 4, 5)), W))
})

test_that("a regressor with several rows in a period must be aggregated", {
  panel <- example_panel(60)
  daily <- data.frame(date = every("2015-01-01", "day", 6000), rain = sin(1:6000))
  monthly <- data.frame(date = every("2015-01-01", "month", 180), rain = sin(1:180))
  fit <- function(by, xreg) {
    GSTARfit(data.frame(date = every("2015-01-01", by, 60), panel$z), panel$W, xreg = xreg)
  }
  expect_refusal(fit("month", daily), "several rows.*Aggregate")
  expect_refusal(fit("week", daily), "Aggregate")
  expect_refusal(fit("3 months", monthly), "Aggregate")
  expect_refusal(
    GSTARfit(
      ts(panel$z, 2015, frequency = 4), panel$W, xreg = ts(monthly$rain, 2015, frequency = 12)
    ),
    "Aggregate"
  )
  expect_refusal(predict(fit("month", monthly), 2, daily), "Aggregate")
  expect_equal(unname(coef(fit("day", daily))), unname(coef(fit("day", daily$rain[1:60]))))
})

test_that("GSTARsim() goes by the names of the lags", {
  draw <- function(Phi1) {
    withr::with_seed(1, GSTARsim(50, list(lag1 = 0.2, lag12 = 0.2), Phi1, weights_uniform(3)))
  }
  expect_equal(draw(list(lag12 = 0.4, lag1 = 0)), draw(list(0, 0.4)))
  expect_refusal(draw(list(lag2 = 0.4, lag1 = 0)), "lags 1, 12.*2, 1")
})
