#' Test a regression for spatial dependence
#'
#' Before a spatial model is fitted, these tests say which kind is needed. After it, they say
#' whether it was enough.
#'
#' | Test | A small p-value points to | Given for |
#' |---|---|---|
#' | `LMlag` | a spatial lag | linear models and error models |
#' | `LMerr` | spatial errors | linear models and lag models |
#' | `RLMlag`, `RLMerr` | the same, each allowing for the other | linear models |
#' | `SARMA` | either | linear models |
#' | `Moran` | residuals that are like their neighbours' | linear models with one period |
#' | `BP` | error variances that change with the regressors | this package's fits |
#'
#' LM stands for Lagrange multiplier, RLM for its robust form, and SARMA for spatial autoregressive
#' moving average, the model with both kinds of dependence. When both plain tests reject, the larger
#' robust statistic points to the better model. A linear model is a fit from [lm()], [SLXfit()] or
#' `plm::plm()`.
#'
#' After two-stage least squares, `LMerr` is the test of Anselin and Kelejian (1997). `BP` is the
#' studentised Breusch-Pagan test, on the regressors as the error model filters them. In a panel it
#' is clustered by site. The LM tests allow for a panel's effects, and assume errors of equal
#' variance with no correlation over time.
#'
#' @param model A fit from [SLMfit()], [SEMfit()] or [SLXfit()], or an unweighted one from [lm()] or
#'   `plm::plm()`. Rows that it left out are dropped from `W`, which is standardised again if it was
#'   before.
#' @param W [Spatial weights][spatial_weights]. This package's fits have their own. Give `W` with
#'   one of those to test for dependence under other weights.
#' @param id,time For an [lm()], the column of its data that matches the names of `W`, and for a
#'   panel the column of periods. Dummies for the sites or the periods count as fixed effects.
#' @return A data frame with `test`, `statistic`, `df` and `p.value`. Moran's statistic is the
#'   standard deviate, and its p-value is for positive dependence. The attribute `moran` holds
#'   Moran's `I` with its `expectation` and `variance`. The robust tests are `NA` when the lag of
#'   the fitted values lies in the span of the regressors, as it does with an intercept alone.
#' @references Anselin, L., Bera, A. K., Florax, R. and Yoon, M. J. (1996). *Regional Science and
#'   Urban Economics* 26, 77-104.
#'
#'   Anselin, L. and Kelejian, H. H. (1997). *International Regional Science Review* 20, 153-182.
#' @examples
#' set.seed(1)
#' W <- weights_grid(10, 10)
#' x <- rnorm(100)
#' y <- SLMsim(W, cbind(1, x), beta = c(1, 2), rho = 0.4)
#' dependence_tests(lm(y ~ x), W)
#' dependence_tests(SLMfit(y ~ x, W = W))
#' @export
dependence_tests <- function(model, W, id = NULL, time = NULL) {
  check_given("model")
  if (inherits(model, c("spacelag_fit", "plm")) && !is.null(c(id, time))) {
    abort("This model knows its sites and periods already, so leave out `id` and `time`.")
  }
  if (inherits(model, "spacelag_fit")) {
    return(tests_after_fit(current_regression(model), if (!missing(W)) W))
  }
  check_given("W")
  if (inherits(model, "plm")) {
    return(do.call(panel_tests, panel_of_plm(model, W)))
  }
  check_plain_lm(model)
  if (sum(model$residuals^2) <= 1e-26 * sum(model$fitted.values^2)) {
    abort("The model fits exactly, so it has no residuals to test.")
  }
  if (!is.null(time)) {
    return(do.call(panel_tests, panel_of_lm(model, W, id, time)))
  }
  W <- weights_for_lm(as_weights(W), model, id)
  cross_section_tests(unname(model$residuals), model$fitted.values, model$qr, W)
}

chi_squared_table <- function(statistics, df = 1) {
  data.frame(
    test = names(statistics), statistic = unname(statistics), df = df,
    p.value = stats::pchisq(unname(statistics), df, lower.tail = FALSE)
  )
}

# `scores` are those of rho and lambda, which share the information `shared`. Rho has `extra` too.
lagrange_table <- function(scores, shared, extra) {
  plain <- c(LMlag = scores[1]^2 / (shared + extra), LMerr = scores[2]^2 / shared)
  share <- shared / (shared + extra)
  robust <- c(
    RLMlag = (scores[1] - scores[2])^2 / extra,
    RLMerr = (scores[2] - share * scores[1])^2 / (shared * (1 - share))
  )
  robust[extra <= 0] <- NA
  chi_squared_table(c(plain, robust, SARMA = robust[[1]] + plain[[2]]), c(1, 1, 1, 1, 2))
}

# `basis` is the QR decomposition of the regressors.
cross_section_tests <- function(e, fitted, basis, W) {
  variance <- mean(e^2)
  trace <- symmetric_trace(W)
  lagged_fit <- as.vector(W %*% fitted)
  outside <- qr.resid(basis, lagged_fit)
  extra <- if (sum(outside^2) > 1e-24 * sum(lagged_fit^2)) sum(outside^2) / variance else 0
  error_score <- sum(e * as.vector(W %*% e)) / variance
  table <- lagrange_table(error_score + c(sum(e * outside) / variance, 0), trace, extra)
  moran <- moran_moments(basis, W, error_score, trace)
  deviate <- unname((moran[1] - moran[2]) / sqrt(moran[3]))
  table[nrow(table) + 1, ] <- list("Moran", deviate, NA, stats::pnorm(-deviate))
  structure(table, moran = moran)
}

# tr(W'W + WW)
symmetric_trace <- function(W) {
  sum(W@x^2) + sum(W * Matrix::t(W))
}

# Without Lee and Yu's correction the tests would reject too often.
panel_tests <- function(spec, data) {
  found <- core_regression_scores(replace(spec, "lee_yu", TRUE), data, 0, 0)
  shared <- found$information[2, 2]
  extra <- found$information[1, 1] - shared
  lagrange_table(found$scores, shared, if (extra > 1e-12 * shared) extra else 0)
}

# The exact mean and variance under normal errors (Cliff and Ord), through thin products only.
moran_moments <- function(basis, W, error_score, trace) {
  q <- qr.Q(basis)[, seq_len(basis$rank), drop = FALSE]
  lagged <- as.matrix((W + Matrix::t(W)) %*% q) / 2
  inner <- crossprod(q, lagged)
  df <- nrow(W) - basis$rank
  scaling <- nrow(W) / sum(W@x)
  expectation <- -sum(diag(inner)) / df
  second <- (trace - 4 * sum(lagged^2) + 2 * sum(inner^2) + sum(diag(inner))^2) / (df * (df + 2))
  # The deviate does not depend on the scaling, which signed weights can make negative or infinite.
  scaling <- if (is.finite(scaling) && scaling > 0) scaling else nrow(W) / sum(abs(W@x))
  c(
    I = scaling * error_score / nrow(W), expectation = scaling * expectation,
    variance = scaling^2 * (second - expectation^2)
  )
}
