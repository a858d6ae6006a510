# Both sides of each size at which the code changes path. docs/thresholds.md lists them.

# Spatial regressions ----

test_that("copies of a map have its estimates, past 2,000, 10,000 and 20,000 sites", {
  set.seed(1)
  W <- unname(scattered_weights(250))
  data <- draw_panel(W, 1, 0.5, 0.3)[c("x", "y")]
  fits <- function(copies) {
    all <- data[rep(1:250, copies), ]
    map <- Matrix::bdiag(rep(list(W), copies))
    list(SLMfit(y ~ x, all, map), SEMfit(y ~ x, all, map), SLMfit(y ~ x, all, map, error = TRUE))
  }
  one <- fits(1)
  for (copies in c(8, 9, 40, 41, 79, 80)) {
    many <- fits(copies)
    expect_within(lapply(many, coef), lapply(one, coef), 1e-5)
    expect_relative(
      sqrt(copies) * unlist(lapply(many, std_errors)), lapply(one, std_errors),
      if (copies == 8) 1e-5 else 0.005
    )
  }
})

test_that("probed traces stay precise when time effects take most of them away", {
  set.seed(1)
  for (sites in c(2000, 2001)) {
    # Each site follows the next one and one of five hubs, so only one eigenvalue is near 1.
    hubs <- (seq_len(sites) + 1) %% 5 + 1
    W <- Matrix::sparseMatrix(
      rep(seq_len(sites), 2), c(c(2:sites, 1), hubs), x = rep(c(0.1, 0.9), each = sites)
    )
    filter <- function(value) Matrix::Diagonal(sites) - value * W
    data <- expand.grid(site = seq_len(sites), year = 1:20)
    data$x <- rnorm(nrow(data))
    data$y <- data$x + as.vector(Matrix::solve(filter(0.95), matrix(rnorm(nrow(data)), sites)))
    fit <- SEMfit(y ~ x, data, W, id = "site", time = "year", effects = "time")
    G <- scale(as.matrix(Matrix::solve(filter(coef(fit)[[1]]), as.matrix(W))), scale = FALSE)
    information <- 20 * (sum(G * t(G)) + sum(G^2) - 2 * sum(diag(G))^2 / (sites - 1))
    expect_relative(std_errors(fit)[[1]], 1 / sqrt(information), 0.005)
  }
})

test_that("the range of rho ends at the lowest real eigenvalue, on either side of 300 sites", {
  for (sites in c(300, 301)) {
    is_behind_complex <- vapply(1:5, function(seed) {
      set.seed(seed)
      # Random one-way links spread the eigenvalues over a disc.
      others <- c(vapply(seq_len(sites), function(site) sample(seq_len(sites)[-site], 3), 1:3))
      rows <- rep(seq_len(sites), each = 3)
      W <- Matrix::sparseMatrix(rows, others, x = 1 / 3, dims = c(sites, sites))
      roots <- eigen(as.matrix(W), only.values = TRUE)$values
      end <- 1 / min(Re(roots[abs(Im(roots)) < 1e-9]))
      expect_length(SLMsim(W, matrix(1, sites), 1, end * 0.9999), sites)
      expect_refusal(SLMsim(W, matrix(1, sites), 1, end * 1.0001), "range")
      min(Re(roots)) < 1.001 / end
    }, NA)
    expect_true(any(is_behind_complex))
  }
})

# Space-time autoregressions ----

test_that("the band of white noise allows for correlated sites, on either side of 500", {
  set.seed(1)
  for (times in c(150, 600)) {
    z <- matrix(rnorm(times * 501), times) + rnorm(times)
    bounds <- function(sites, correlations) {
      W <- weights_knn(cbind(seq_len(sites), 0), 2)
      attr(correlations(z[, seq_len(sites)], W, 3), "bounds")
    }
    expect_relative(bounds(501, stacf), bounds(500, stacf), 0.03)
    expect_relative(bounds(501, stpacf), bounds(500, stpacf), 0.03)
  }
  centred <- scale(z[1:150, 1:30], scale = FALSE)
  parts <- list(centred, list(weights_grid(5, 6)), rbind(c(1, -0.4), c(0, 2)))
  expect_relative(do.call(variance_by_times, parts), do.call(variance_by_sites, parts), 1e-10)
})

test_that("each site is its own regression, in one task and in several", {
  set.seed(1)
  for (sites in 64:65) {
    W <- weights_knn(cbind(seq_len(sites), 0), 2)
    z <- GSTARsim(30, 0.4, 0.3, W)
    expected <- lapply(site_lms(site_regressions(z, list(W))), coef)
    expect_within(coef(GSTARfit(z, W)), expected, 1e-12)
  }
})

test_that("a walk's forecast error keeps growing, however long its site has been silent", {
  set.seed(1)
  z <- apply(matrix(rnorm(2700), 900), 2, cumsum)
  fit <- GSTARfit(z, p = 0, d = 1, lambda = 0)
  errors <- function(silent) {
    predict(fit, newdata = replace(z, 901 - seq_len(silent), NA))$se[1]
  }
  silences <- c(1, 200, 203, 402, 403, 800)
  variances <- vapply(silences, errors, 0)^2
  expect_relative(diff(variances) / diff(silences), diff(variances)[1] / 199, 1e-9)
})

test_that("the radius is exact on either side of a companion matrix of 800 rows", {
  set.seed(1)
  for (sites in c(66, 67)) {
    W <- weights_knn(cbind(seq_len(sites), 0), 2)
    z <- GSTARsim(300, 0.3, 0.2, W)
    z <- apply(z, 2, stats::filter, c(rep(0, 11), 0.5), "recursive")
    fit <- GSTARfit(z, W, lags = c(1, 12), pooled = TRUE)
    # With equal coefficients, each eigenvalue of W has a polynomial of its own.
    radii <- vapply(eigen(as.matrix(W), only.values = TRUE)$values, function(root) {
      phi <- coef(fit)[c(1, 3)] + coef(fit)[c(2, 4)] * root
      max(Mod(polyroot(c(-phi[2], rep(0, 10), -phi[1], 1))))
    }, 0)
    expect_within(quietly(stationarity(fit))$radius, max(radii), if (sites == 66) 1e-9 else 1e-3)
  }
})

test_that("a pooled fit's errors move by under 15% where the robust form takes over", {
  set.seed(1)
  W <- weights_grid(4, 5)
  errors <- replicate(100, {
    z <- GSTARsim(101, 0.4, 0.3, W, equicorrelation(20, 0.5))
    vapply(list(z, z[-1, ]), function(z) std_errors(GSTARfit(z, W, pooled = TRUE)), c(0, 0))
  })
  expect_relative(rowMeans(errors[, 2, ]), rowMeans(errors[, 1, ]), 0.1)
  z <- GSTARsim(2506, 0.4, 0.3, weights_grid(3, 167))
  errors <- lapply(500:501, function(sites) {
    std_errors(GSTARfit(z[, seq_len(sites)], weights_knn(cbind(1:sites, 0), 2), pooled = TRUE))
  })
  expect_relative(errors[[2]], errors[[1]], 0.15)
})

test_that("a spatial moving average's errors move by under 10% past 30 million slopes", {
  skip_on_cran()
  set.seed(1)
  W <- weights_grid(10, 10)
  z <- GSTARsim(752, 0.4, 0.2, W, equicorrelation(100, 0.3), Theta0 = 0.3, Theta1 = 0.35)
  errors <- function(z) coef(summary(quietly(GSTARfit(z, W, q = 1, q_lambda = 1))))[, 2]
  expect_relative(errors(z), errors(z[-1, ]), 0.1)
})

test_that("SUR is dense GLS with up to 256 gaps and with more", {
  set.seed(1)
  whole <- GSTARsim(301, 0.4, 0, weights_uniform(3), equicorrelation(3, 0.4))
  for (gaps in c(120, 135)) {
    # Each takes two residuals away.
    z <- replace(whole, cbind(2 * seq_len(gaps), rep_len(1:3, gaps)), NA)
    e <- residuals(GSTARfit(z, lambda = 0))[-1, ]
    present <- !is.na(e)
    gain <- sqrt(colSums(present) / (colSums(present) - 1))
    sigma <- crossprod(replace(e, !present, 0)) / crossprod(present) * outer(gain, gain)
    x <- scale(z, scale = FALSE)[-301, ]
    information <- matrix(0, 3, 3)
    for (time in 1:300) {
      at <- present[time, ]
      information[at, at] <- information[at, at] + solve(sigma[at, at]) * tcrossprod(x[time, at])
    }
    expect_within(vcov(GSTARfit(z, lambda = 0, method = "sur")), solve(information), 1e-12)
  }
})

test_that("forecast errors follow the recursion with more dense sites than lanes, and than times", {
  set.seed(1)
  for (size in list(c(31, 60), c(32, 60), c(60, 61), c(61, 61), c(520, 530))) {
    W <- unname(as.matrix(weights_distance(matrix(runif(2 * size[1]), size[1]))))
    fit <- GSTARfit(GSTARsim(size[2], 0.4, 0.3, W), W)
    sigma <- crossprod(residuals(fit)[-1, ]) / (size[2] - 3)
    step <- diag(fit$Phi0[[1]]) + fit$Phi1[[1]] * W
    expected <- sqrt(diag(sigma) + rowSums(step %*% sigma * step))
    expect_relative(quietly(predict(fit, 2))$se[2, ], expected, 1e-9)
  }
})

test_that("auto_gstar() chooses alike on either side of 200,000 values, and of 4,000 origins", {
  skip_on_cran()
  set.seed(1)
  line <- function(sites) weights_knn(cbind(seq_len(sites), 0), 2)
  choice <- function(z) {
    as.list(auto_gstar(z, line(ncol(z)))$call)[c("p", "lambda", "d", "q", "season")]
  }
  z <- GSTARsim(400, 0.4, 0.3, line(501))
  expect_identical(choice(z), choice(z[, -501]))
  z <- GSTARsim(8002, 0.4, 0.3, line(4))
  expect_identical(choice(z), choice(z[-(1:2), ]))
})

test_that("auto_gstar() says when there are too many sites for uniform weights", {
  expect_named(expect_silent(candidate_weights(NULL, new_sites(1000)))$weights, "uniform")
  expect_note(found <- candidate_weights(NULL, new_sites(1001)), "more than 1,000 sites")
  expect_length(found$weights, 0)
})

test_that("the residual tests agree across their thresholds", {
  set.seed(1)
  z <- matrix(rnorm(60 * 501), 60) + rnorm(60)
  white <- function(z) GSTARfit(z, lambda = 0)
  freedom <- function(sites) portmanteau_test(white(z[, seq_len(sites)]), 5)$parameter
  expect_relative(freedom(501), freedom(500), 0.02)
  expect_match(portmanteau_test(white(z[, 1:14]), 5)$method, "Hosking")
  expect_match(portmanteau_test(white(z[, 1:15]), 5)$method, "Ljung-Box")
  for (sites in 59:60) {
    fit <- white(z[, seq_len(sites)])
    r <- cor(residuals(fit)[-1, ])
    expect_relative(error_correlation_test(fit)$statistic, 58 * sum(r[upper.tri(r)]^2), 1e-10)
  }
  for (times in 5001:5002) {
    fit <- white(matrix(rnorm(2 * times), times))
    expected <- shapiro.test(utils::tail(residuals(fit)[, 1], 5000))$p.value
    expect_within(residual_tests(fit)$shapiro_p[1], expected, 1e-9)
  }
})

# Lattices ----

test_that("Yule-Walker's errors keep the variance of the edges past a side of 200 cells", {
  set.seed(1)
  alpha <- c(0.9, 0.9, -0.81)
  errors <- function(y) std_errors(quietly(QARfit(y, method = "yw", mu = 0)))
  y <- QARsim(200, 201, alpha)
  expect_relative(errors(y), errors(y[, -201]), 0.03)
  y[sample(length(y), 2000)] <- NA
  expect_relative(errors(y), errors(y[, -201]), 0.05)
  y <- QARsim(8, 5001, alpha)
  expect_relative(errors(y), errors(y[, -5001]), 0.03)
  expect_relative(errors(y[, 1:201]), errors(y[, 1:200]), 0.05)
})

# A field with `cells` residuals: a whole number of columns, and the top of one more.
cut_to <- function(y, cells) {
  spare <- prod(dim(y) - 1) - cells
  replace(y, length(y) + 1 - seq_len(spare), NA)
}

test_that("minimum distance and ranks move by under 0.05 standard errors past 20,000 residuals", {
  set.seed(1)
  y <- QARsim(101, 202, c(0.4, 0.3, 0.1), "laplace")
  for (how in list(list("md", 0), list("md", "iterate"), list("rank", 0))) {
    fits <- lapply(20000:20001, function(cells) {
      quietly(QARfit(cut_to(y, cells), method = how[[1]], mu = how[[2]]))
    })
    expect_within((coef(fits[[2]]) - coef(fits[[1]])) / std_errors(fits[[1]]), 0, 0.05)
    expect_relative(std_errors(fits[[2]]), std_errors(fits[[1]]), 0.01)
  }
})

test_that("the symmetry tests keep their p-values when they thin more than 2,000 residuals", {
  set.seed(1)
  y <- QARsim(41, 52, c(0.4, 0.3, 0.1))
  for (statistic in c("smirnov", "cvm")) {
    p_values <- vapply(2000:2001, function(cells) {
      error_symmetry_test(quietly(QARfit(cut_to(y, cells), method = "ls")), statistic)$p.value
    }, 0)
    # Three Monte Carlo errors of the difference, for 999 flips each.
    expect_within(p_values[2], p_values[1], 3 * sqrt(2 * 0.25 / 999))
  }
})

test_that("an exact fit is the best of a grid of starts, on either side of 85% of the cells", {
  for (varieties in c(12, 14)) {
    for (seed in 1:3) {
      set.seed(seed)
      trial <- expand.grid(row = 1:10, col = 1:10)
      trial$gen <- sample(factor(rep_len(seq_len(varieties), 100)))
      trial$yield <- c(ar1_field(10, 10, 0.8, 0.5)) + rnorm(100)
      expect_within(logLik(reml(yield ~ gen, trial)), best_of_starts(yield ~ gen, trial), 1e-6)
    }
  }
})

test_that("small counts are pointed out on either side of 10,000 cells", {
  set.seed(1)
  y <- matrix(rpois(10100, 2), 100)
  for (cols in 100:101) {
    expect_caution(QARfit(y[, seq_len(cols)], method = "md"), "coarsely rounded")
    expect_silent(QARfit(jitter(y[, seq_len(cols)]), method = "md"))
  }
})

# Weights and the reader ----

test_that("nearest neighbours are those of a full search, in one task and in several", {
  set.seed(1)
  for (sites in 256:257) {
    points <- matrix(runif(2 * sites), sites)
    is_near <- t(apply(as.matrix(dist(points)), 1, rank)) %in% 2:4
    expect_identical(c(as.matrix(weights_knn(points, 3)) > 0), is_near)
  }
})

test_that("a huge value is found in any part of a long vector", {
  for (cells in 2^18 + 0:1) {
    expect_identical(core_largest_magnitude(c(numeric(cells - 1), -7)), 7)
  }
})

test_that("long columns of labels give what short ones do", {
  for (size in most_expected_labels + c(0, 1, 1e5)) {
    for (labels in list(rep_len(letters, size), seq_len(size) + 0.5)) {
      expect_identical(distinct_values(labels), unique(labels))
    }
  }
  for (size in few_labels + 0:1) {
    labels <- paste0("V", seq_len(size))
    expect_equal(placeholder_numbers(labels), seq_len(size))
    expect_null(placeholder_numbers(replace(labels, size, "Bogor")))
    expect_null(placeholder_numbers(replace(labels, 1, "Bogor")))
  }
})

test_that("a table is read alike whether or not the reader samples its rows", {
  path <- withr::local_tempfile(fileext = ".csv")
  for (rows in c(20, 21, 60, 61, 200, 201, 297:299, 396:399, 700)) {
    dates <- seq(as.Date("1950-01-01"), by = "month", length.out = rows)
    # The second site has no value until the last rows, and those alone have a decimal comma.
    late <- c(rep(NA, rows - 3), 1.5, 2.5, 3.5)
    values <- paste(seq_len(rows) %% 7, ifelse(is.na(late), "", chartr(".", ",", late)), sep = ";")
    for (time in list(c("date", format(dates)), c("year;month", format(dates, "%Y;%m")))) {
      lines <- paste(time, c("Bogor;Depok", values), sep = ";")
      writeLines(c("Rainfall", lines, "Source: the stations"), path)
      expect_panel(read_panel(path), dates, list(Bogor = seq_len(rows) %% 7, Depok = late))
    }
  }
})
