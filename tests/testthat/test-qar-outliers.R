# Studentised residuals and outliers.

test_that("Stroup's trial has the residuals and the trend of a dense fit made in plain R", {
  trial <- field_trial("stroup.nin")
  plots <- generics::augment(quietly(reml(yield ~ gen, trial, nugget = TRUE)), trial)
  at <- function(row, col) plots[plots$row == row & plots$col %in% col, ]
  expect_within(c(at(8, 4)$.std.resid, at(2, 18)$.std.resid), c(-2.995504, 2.916016), 1e-5)
  expect_within(sum(plots$.std.resid^2, na.rm = TRUE), 224.3627, 1e-4)
  expect_within(at(1, 16:18)$.trend, c(6.206991, 7.275910, 7.977986), 1e-5)
})

test_that("both engines give the dense studentised residuals, and none for a variety's only plot", {
  trial <- example_field_trial(varieties = 20)
  trial$yield[c(1, 30, which(trial$gen == 7)[-2])] <- NA
  plots <- na.omit(trial)
  for (formula in c(yield ~ gen, yield ~ gen + (1 | block))) {
    fit <- reml(formula, trial)
    v <- rev(c(0, variance_components(fit)$variance))
    covariance <- v[1] * ar1_correlations(plots, coef(fit)[1], coef(fit)[2]) +
      v[2] * same_level(plots$block)
    P <- dense_gls(plots$yield, model.matrix(fit), covariance)$projection
    expected <- ifelse(plots$gen == 7, NA, P %*% plots$yield / sqrt(abs(diag(P))))
    expect_same(rstandard(fit)[rownames(plots)], expected, 1e-5)
    expect_true(all(is.na(rstandard(fit)[is.na(trial$yield)])))
  }
  expect_refusal(rstandard(quietly(QARfit(yield ~ x, plots, border = "zero"))), "exact")
})

test_that("a slip is named by its place and its variety, alone, and is kept and ringed", {
  trial <- example_field_trial()
  trial$yield[53] <- 10 * trial$yield[53]
  name <- paste0("1 gross outlier: [0-9.]+ at \\(row 5, col 5, gen ", trial$gen[53], "\\)\\.")
  for (formula in c(yield ~ x + gen, yield ~ x + (1 | gen))) {
    said <- capture_messages(fit <- reml(formula, trial, nugget = TRUE))
    expect_match(c(toString(said), printed(summary(fit)), printed(variety_table(fit))), name)
    expect_equal(nobs(fit), 96)
  }
  rings <- function(fit) {
    withr::local_pdf(NULL)
    grDevices::dev.control("enable")
    plot(fit, "trend")
    steps <- lapply(grDevices::recordPlot()[[1]], `[[`, 2)
    points <- Filter(function(step) identical(step[[1]]$name, "C_plotXY"), steps)
    points <- Filter(function(step) step[[3]] == "p", points)
    unique(unlist(lapply(points, function(step) step[[2]][c("x", "y")]), use.names = FALSE))
  }
  expect_equal(rings(fit), 5)
  expect_note(QARfit(yield ~ gen, trial[-(1:2)], model = "none"), "at \\(line 53, gen")
  expect_note(QARfit(matrix(trial$yield, 12)), "at \\[5, 5\\]")
})

test_that("twin plots are named together, and slips in several fields each by its own", {
  trial <- example_field_trial(varieties = 48)
  trial$yield[53] <- 10 * trial$yield[53]
  expect_note(reml(yield ~ gen, trial), "1 gross outlier: [0-9.]+ at \\(row 5, col 5, [^)]*\\) or ")
  both <- rbind(cbind(trial, site = "a"), cbind(example_field_trial(seed = 2), site = "b"))
  both$yield[100] <- 10 * both$yield[100]
  fit <- quietly(reml(yield ~ site + x + (1 | gen), both, field = "site", nugget = "field"))
  expect_match(printed(fit), "2 gross outliers")
  expect_match(printed(fit), "site a, row 5, col 5")
  expect_match(printed(fit), "site b, row 4, col 1")
})

test_that("a slip among single plots is named, though it leaves the field no variance", {
  for (seed in 1:5) {
    trial <- example_field_trial(10, 6, 60, seed = seed)
    trial$yield[23] <- 10 * trial$yield[23]
    fit <- quietly(reml(yield ~ (1 | gen), trial))
    expect_match(printed(fit), "1 gross outlier: [0-9.]+ at \\(row 3, col 3")
    expect_within(mean(rstandard(fit)^2), 1, 0.5)
  }
})

test_that("a plain field is searched up to 20,000 cells, and has its residuals beyond", {
  set.seed(1)
  y <- QARsim(2001, 10, c(0.3, 0.3))
  y[7, 3] <- 30
  expect_note(below <- QARfit(y[-2001, ]), "at \\[7, 3\\]")
  expect_silent(above <- QARfit(y))
  expect_relative(rstandard(above)[7, 3], rstandard(below)[7, 3], 1e-3)
})
