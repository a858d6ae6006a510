# Awang and Rahayu's bootstrap as one would write it in R, with each row of the field vectorised.
bootstrap_in_r <- function(fit, B) {
  alpha <- coef(fit)
  errors <- residuals(fit) - mean(residuals(fit))
  m <- nrow(errors)
  n <- ncol(errors)
  replicate(B, {
    e <- matrix(sample(errors, replace = TRUE), m)
    y <- matrix(0, m + 1, n + 1)
    for (i in seq_len(m)) {
      y[i + 1, -1] <- stats::filter(
        e[i, ] + alpha[1] * y[i, -1] + alpha[3] * y[i, -(n + 1)], alpha[2], "recursive"
      )
    }
    .lm.fit(
      cbind(c(y[-(m + 1), -1]), c(y[-1, -(n + 1)]), c(y[-(m + 1), -(n + 1)])), c(y[-1, -1])
    )$coefficients
  })
}

with_one_thread <- function(code) {
  previous <- options(spacelag.threads = 1)
  on.exit(options(previous))
  code
}

resample_cases <- list(
  bootstrap = function(scale) {
    y <- QARsim(20, 20 * scale, c(0.5, 0.3, 0.1), border = "zero")
    fit <- QARfit(y, border = "zero", mu = 0)
    case <- paste0("Bootstrap, ", label(dim(y)), ", B = 100,000")
    compare(case, bootstrap_fit(fit, 1e5), "R loop", bootstrap_in_r(fit, 200), "at least 350", 500)
    compare(
      "The same", bootstrap_fit(fit, 1e5), "one thread", with_one_thread(bootstrap_fit(fit, 1e5)),
      "at least 1.7"
    )
    with_mean <- QARfit(y, border = "zero")
    compare(
      "The same, estimating the mean too", bootstrap_fit(with_mean, 1e5), "R loop, no mean",
      bootstrap_in_r(fit, 200), "", 500
    )
    exact <- QARfit(y)
    compare(
      "The same, by exact ML with the mean", bootstrap_fit(exact, 1e5), "R loop, no mean",
      bootstrap_in_r(fit, 200), "at least 80", 500
    )
  }
)
