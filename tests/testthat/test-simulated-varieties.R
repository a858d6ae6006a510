# The table of varieties and the search for outliers, through the calls that a breeder makes.

skip_on_cran()

# 40 varieties in 3 plots each, whose merits are in the attribute of that name.
simulated_book <- function(G = diag(40)) {
  book <- expand.grid(row = 1:12, col = 1:10)
  book$gen <- sample(gl(40, 3))
  merits <- drop(stats::rnorm(nrow(G)) %*% chol(G + diag(1e-10, nrow(G))))
  book$ground <- 30 + c(ar1_field(12, 10, 0.7, 0.6))
  book$yield <- book$ground + merits[book$gen] + stats::rnorm(120, sd = 0.7)
  structure(book, merits = merits)
}

# The share of the pairs whose predicted difference is within `margin` of the true one.
pairs_covered <- function(predicted, merits, margin) {
  misses <- predicted - merits
  mean((abs(outer(misses, misses, "-")) < margin)[upper.tri(diag(length(misses)))])
}

has_outlier <- function(fit) {
  grepl("gross outlier", printed(fit))
}

test_that("predicted differences cover 93 to 97%, and few trials are flagged", {
  set.seed(1)
  for (kinship in list(NULL, list(gen = example_kinship(1:50)))) {
    runs <- replicate(150, {
      book <- simulated_book(kinship$gen %||% diag(40))
      merits <- attr(book, "merits")
      fit <- quietly(auto_qar(yield ~ (1 | gen), book, kinship = kinship))
      means <- predict(fit, data.frame(gen = seq_along(merits)), "mean", sed = TRUE)
      table <- variety_table(fit, "gen")
      table <- table[match(1:40, table$gen), ]
      c(
        pairs_covered(means$fit, merits, stats::qnorm(0.975) * means$sed),
        pairs_covered(table$mean, merits[1:40], attr(table, "lsd")), has_outlier(fit)
      )
    })
    expect_between(mean(runs[1, ]), 0.93, 0.97)
    expect_between(mean(runs[2, ]), 0.93, 0.97)
    expect_lte(mean(runs[3, ]), 0.07)
  }
})

test_that("fixed means have their errors, and their least significant difference its level", {
  set.seed(1)
  runs <- replicate(200, {
    book <- simulated_book()
    fit <- quietly(auto_qar(yield ~ gen, book))
    table <- variety_table(fit, "gen")
    table <- table[order(as.integer(as.character(table$gen))), ]
    misses <- table$mean - attr(book, "merits") - mean(book$ground)
    c(
      mean(abs(misses) < attr(table, "lsd") / attr(table, "sed") * table$se),
      pairs_covered(misses, 0, attr(table, "lsd")), has_outlier(fit)
    )
  })
  expect_mean(runs[1:2, ], 0.95, 0.01)
  expect_lte(mean(runs[3, ]), 0.07)
})

test_that("a tenfold slip is always found, up or down and with few plots to a variety", {
  set.seed(1)
  designs <- list(c(12, 10, 40), c(10, 8, 40), c(5, 4, 5))
  for (design in designs) {
    found <- replicate(30, {
      book <- example_field_trial(design[1], design[2], design[3], seed = sample(1e6, 1))
      slip <- sample(nrow(book), 1)
      book$yield <- (book$yield + 20) * replace(book$x^0, slip, sample(c(10, 0.1), 1))
      fit <- quietly(auto_qar(sample(c(yield ~ x + gen, yield ~ x + (1 | gen)), 1)[[1]], book))
      grepl(paste0("\\(row ", book$row[slip], ", col ", book$col[slip], ","), printed(fit))
    })
    expect_true(all(found))
  }
})

test_that("the test of a spatial part against none rejects no more often than it says", {
  set.seed(1)
  p_values <- replicate(300, {
    book <- transform(simulated_book(), yield = yield - ground)
    spatial <- quietly(reml(yield ~ gen, book, nugget = TRUE))
    anova(quietly(QARfit(yield ~ gen, book, model = "none", method = "reml")), spatial)[2, 6]
  })
  expect_lte(mean(p_values < 0.05), rate_bounds(0.05, 300)[2])
})
