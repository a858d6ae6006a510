areas <- function(name) {
  data <- spdata(name)
  switch(
    name,
    columbus = list(
      data = data$columbus, formula = CRIME ~ INC + HOVAL, nb = data$col.gal.nb,
      coords = data$coords
    ),
    boston = list(
      data = data$boston.c,
      formula = log(CMEDV) ~ CRIM + CHAS + I(RM^2) + log(DIS) + log(LSTAT),
      nb = data$boston.soi,
      coords = data$boston.utm
    ),
    house = list(
      data = data$house@data,
      formula = log(price) ~ age + log(lotsize) + rooms + syear,
      nb = data$LO_nb,
      coords = data$house@coords
    )
  )
}

three_weightings <- function(case) {
  list(
    row = spdep::nb2listw(case$nb),
    binary = spdep::nb2listw(case$nb, style = "B"),
    nearest = spdep::mat2listw(weights_knn(unname(case$coords), 4), style = "W")
  )
}

expect_same_coefficients <- function(fit, peer) {
  expected <- coef(peer)
  expect_within((coef(fit) - expected) / pmax(1, abs(expected)), 0, 1e-5)
}

test_that("ML and the tests match spatialreg and spdep on columbus and boston", {
  for (name in c("columbus", "boston")) {
    case <- areas(name)
    for (W in three_weightings(case)) {
      for (durbin in c(FALSE, if (name == "columbus") TRUE)) {
        lag <- spatialreg::lagsarlm(
          case$formula, case$data, W, Durbin = durbin, control = list(tol.opt = 1e-10)
        )
        error <- spatialreg::errorsarlm(
          case$formula, case$data, W, Durbin = durbin, control = list(tol.opt = 1e-10)
        )
        pairs <- list(list(SLMfit, lag, lag$rho.se), list(SEMfit, error, error$lambda.se))
        for (pair in pairs) {
          fit <- pair[[1]](case$formula, case$data, W, durbin = durbin)
          expect_equal(names(coef(fit)), names(coef(pair[[2]])))
          expect_same_coefficients(fit, pair[[2]])
          expect_relative(c(logLik(fit), AIC(fit)), c(logLik(pair[[2]]), AIC(pair[[2]])), 1e-8)
          expect_relative(sqrt(diag(vcov(fit))), c(pair[[3]], pair[[2]]$rest.se), 1e-3)
          expect_within(residuals(fit), residuals(pair[[2]]), 1e-4)
        }
      }
      model <- lm(case$formula, case$data)
      tests <- quietly(spdep::lm.LMtests(model, W, test = "all"))[c(2, 1, 4, 3, 5)]
      expected <- lapply(
        c(tests, list(spdep::lm.morantest(model, W))), `[`, c("statistic", "p.value")
      )
      expect_within(t(dependence_tests(model, W)[c("statistic", "p.value")]), expected, 1e-8)
    }
  }
})

test_that("ML matches spatialreg's sparse methods on 25,357 houses", {
  skip_on_cran()
  case <- areas("house")
  for (W in three_weightings(case)) {
    # With these binary weights the "Matrix" method of spatialreg 1.2-6 disagrees with its own "LU".
    method <- if (W$style == "W" && spdep::is.symmetric.nb(W$neighbours, force = TRUE)) {
      "Matrix"
    } else {
      "LU"
    }
    interval <- c(0, if (W$style == "B") 0.1 else 0.95)
    peer <- quietly(spatialreg::lagsarlm(
      case$formula, case$data, W, method = method, interval = interval,
      control = list(tol.opt = 1e-10)
    ))
    fit <- SLMfit(case$formula, case$data, W)
    expect_same_coefficients(fit, peer)
    expect_relative(logLik(fit), logLik(peer), 1e-8)
  }
})

test_that("probed standard errors are within 0.5% of the exact ones", {
  skip_on_cran()
  set.seed(1)
  points <- matrix(runif(4200), ncol = 2)
  for (W in list(weights_knn(points, 3), quietly(weights_distance(points, cutoff = 0.045)))) {
    for (rho in c(0.4, 0.95)) {
      data <- data.frame(y = SLMsim(W, matrix(0, 2100), 0, rho))
      fit <- quietly(SEMfit(y ~ 1, data, W))
      G <- as.matrix(Matrix::solve(Matrix::Diagonal(2100) - coef(fit)[1] * W, as.matrix(W)))
      information <- sum(G * t(G)) + sum(G^2) - 2 * sum(diag(G))^2 / 2100
      expect_relative(sqrt(vcov(fit)[1]), 1 / sqrt(information), 0.005)
    }
  }
})

test_that("the moment estimators match spatialreg", {
  for (name in c("columbus", "boston")) {
    case <- areas(name)
    weightings <- three_weightings(case)
    for (W in weightings) {
      fit <- SLMfit(case$formula, case$data, W, "2sls")
      peer <- spatialreg::stsls(case$formula, case$data, W)
      expect_same_coefficients(fit, peer)
      expect_relative(diag(vcov(fit)), diag(peer$var), 1e-6)
      expect_relative(
        diag(vcov(fit, "robust")),
        diag(spatialreg::stsls(case$formula, case$data, W, robust = TRUE)$var), 1e-6
      )
      fit <- quietly(SEMfit(case$formula, case$data, W, "gmm"))
      # From its own start, spatialreg can reach a second minimum that is out of range.
      start <- if (W$style == "B") c(0.08, sigma(fit)^2)
      peer <- spatialreg::GMerrorsar(case$formula, case$data, W, pars = start)
      expect_within(coef(fit), c(peer$lambda, peer$coefficients), 1e-4)
      expect_relative(sqrt(diag(vcov(fit)))[-1], peer$rest.se, 1e-4)
    }
    fit <- SLMfit(case$formula, case$data, weightings$row, "gs2sls")
    # spatialreg divided by n - k until 1.3, which made that an option.
    divisor <- if ("sig2n_k" %in% names(formals(spatialreg::gstsls))) list(sig2n_k = TRUE)
    peer <- do.call(spatialreg::gstsls, c(list(case$formula, case$data, weightings$row), divisor))
    expect_within(coef(fit)[c(2, 1, 3:length(coef(fit)))], c(peer$lambda, peer$coefficients), 1e-4)
    expect_relative(sqrt(diag(vcov(fit)))[-2], peer$rest.se, 1e-4)
  }
})

test_that("the maximum is found wherever the eigenvalues allow it to be", {
  set.seed(1)
  signed <- matrix(rnorm(3600) * (runif(3600) < 0.1), 60) * (1 - diag(60))
  cases <- list(
    list(weights_grid(8, 8, queen = TRUE), -1.5),
    list(weights_grid(8, 8), 0.9999),
    list(signed, 0.25),
    list(weights_grid(20, 20, TRUE, standardize = FALSE), 0.1268),
    list(weights_grid(20, 20, TRUE), -1.7)
  )
  for (case in cases) {
    W <- as.matrix(case[[1]])
    data <- example_regression(W = W, rho = case[[2]])$data
    roots <- eigen(W, only.values = TRUE)$values
    profile <- function(rho) {
      sum(log(Mod(1 - rho * roots))) + c(logLik(lm(y - rho * W %*% y ~ x, data)))
    }
    best <- optimize(profile, 1 / range(Re(roots[Im(roots) == 0])), maximum = TRUE, tol = 1e-11)
    fit <- quietly(SLMfit(y ~ x, data, W))
    expect_within(c(coef(fit)[1], logLik(fit)), best, 1e-6)
  }
})

test_that("units and offsets change nothing", {
  case <- example_regression()
  moved <- transform(case$data, y = 1e8 + y, x = 1e-3 * x, w = w + 1e8)
  for (fitter in list(
    list(SLMfit, "ml"), list(SLMfit, "2sls"), list(SLMfit, "gs2sls"), list(SEMfit, "ml"),
    list(SEMfit, "gmm")
  )) {
    table <- function(data) {
      values <- coef(summary(fitter[[1]](y ~ x + w, data, case$W, fitter[[2]])))
      values[rownames(values) != "(Intercept)", 3]
    }
    expect_within(table(moved), table(case$data), 1e-4)
  }
})

test_that("a 2SLS estimate out of range warns, and its impacts refuse", {
  case <- example_regression()
  data <- case$data
  data$y <- drop(solve(diag(100) - 1.3 * as.matrix(case$W), data$x + rnorm(100, sd = 0.01)))
  expect_caution(fit <- SLMfit(y ~ x, data, case$W, "2sls"), "outside the range")
  expect_refusal(spatial_impacts(fit), "outside the range")
  expect_refusal(AIC(fit), "no likelihood")
  expect_refusal(SLMfit(y ~ 1, data, case$W, "2sls"), "no instrument")
})
