# Simulated figures are compared in units of the two studies' combined Monte Carlo error.
skip_on_cran()

published <- function(name) {
  utils::read.csv(system.file("extdata", paste0(name, ".csv"), package = "spacelag"))
}

test_that("series simulated at the coefficients of Ruchjana et al. give them back", {
  set.seed(1)
  Phi0 <- list(c(0.486, 0.590, 0.542), c(0.118, -0.001, 0.332))
  Phi1 <- list(c(0.088, 0.003, -0.084), c(0.221, 0.256, -0.0053))
  study <- monte_carlo(
    "gstar", NULL, list(ols = list(p = 2)), n = 20000, Phi0 = Phi0, Phi1 = Phi1,
    W = weights_uniform(3), runs = 200
  )
  expect_equal(study$truth[1:4], c(0.486, 0.088, 0.118, 0.221))
  expect_near(study$bias, 0, study$bias_mcse)
})

test_that("Awang and Rahayu's standard deviations are 0.79 to 1.31 times the true ones", {
  set.seed(1)
  paper <- published("awang-rahayu-table-1")
  designs <- unique(paper[c("setting", "nrow", "ncol")])
  designs$alpha <- list(a = c(0.3, 0.2, 0.2), b = c(0.5, 0.3, 0.1), c = c(0.8, 0.7, -0.6))[
    designs$setting
  ]
  truth <- monte_carlo(
    "qar", designs[-1], list(ml = list(border = "zero", mu = 0)), border = "zero", runs = 20000
  )
  is_kept <- paper$sd_B500 != 0.538
  ratio <- (paper$sd_B500 / truth$sd)[is_kept]
  expect_near(ratio, 1.05, ratio * (truth$sd_mcse / truth$sd)[is_kept], shortfall = 0.26)
  expect_near(median(ratio), 1, sqrt(pi / 2) * mean_error(rbind(ratio)))
})

test_that("Genton and Koul's Table 1 holds, but for its unstable Cauchy column", {
  set.seed(1)
  paper <- list(normal = c(0.93, 0.88), logistic = c(1.12, 1.11), laplace = c(1.38, 1.49))
  nearest <- function(...) list(model = "nn_equal", mu = 0, ...)
  for (law in names(paper)) {
    estimators <- list(
      ls = nearest(method = "ls"), I = nearest(method = "md"),
      F = nearest(method = "md", G = law, scale = 1)
    )
    study <- monte_carlo(
      "qar", NULL, estimators, nrow = 11, ncol = 11, alpha = c(gamma = 0.1), errors = law,
      runs = 500, keep = TRUE
    )
    draws <- do.call(cbind, attr(study, "draws"))
    ratio <- function(runs) var(draws[runs, 1]) / apply(draws[runs, -1], 2, var)
    error <- apply(replicate(200, ratio(sample(500, replace = TRUE))), 1, sd)
    expect_near(ratio(1:500), paper[[law]], sqrt(2) * error)
  }
})

test_that("Genton and Koul's Table 2 holds", {
  set.seed(1)
  settings <- list2DF(list(alpha = list(c(0.3, 0.2, 0.2), c(0.5, 0.3, 0.1), c(0.8, 0.7, -0.6))))
  study <- rbind(
    monte_carlo("qar", settings, list(ML = list(mu = 0)), nrow = 8, ncol = 8, runs = 500),
    monte_carlo(
      "qar", settings, list(MD = list(method = "md", mu = 0)), nrow = 9, ncol = 9, runs = 500
    )
  )
  paper <- published("genton-koul-table-2")
  errors <- sqrt(2) * c(study$bias_mcse, study$sd_mcse)
  expect_near(c(study$mean, study$sd), c(paper$mean, paper$sd), errors)
})

test_that("the default doubly geometric test has the level and power of their Table 3", {
  set.seed(1)
  paper <- subset(published("genton-koul-table-3"), errors == "normal" & a11 > -0.65)
  designs <- list2DF(list(alpha = lapply(paper$a11, function(a11) c(0.5, 0.5, a11))))
  study <- monte_carlo(
    "qar",
    designs,
    list(lad = list(method = "ls", mu = 0, tests = "dg")),
    nrow = 11,
    ncol = 11
  )
  study <- study[study$term == "dg", ]
  expect_near(study$rejection, paper$percent / 100, sqrt(2) * study$rejection_mcse)
})

test_that("the gap in Table 1 of Jajang et al. is that of the two divisors, to a third of itself", {
  set.seed(1)
  paper <- subset(published("jajang-table-1"), n == 40)
  study <- monte_carlo(
    "slm", paper["rho"], list(ml = list(), iv = list(method = "2sls")), W = weights_grid(5, 8),
    X = cbind(1, runif(40, 20, 50)), beta = c(2, 2), runs = 500, keep = TRUE
  )
  # Each run's 2SLS figure, less the ML one times `ratio`, as a share of the ML mean.
  excess <- function(term, ratio) {
    draws <- function(estimator) {
      do.call(rbind, attr(study, "draws")[study$term == term & study$estimator == estimator])
    }
    (draws("iv") - ratio * draws("ml")) / rowMeans(draws("ml"))
  }
  gap <- sqrt(40 / 37) - 1
  expect_mean(excess("sigma", paper$rmse_2sls / paper$rmse_ml), 0, shortfall = gap / 3)
  expect_mean(excess("rmse_residual", 1), 0, shortfall = gap / 10)
})
