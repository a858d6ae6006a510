#' Test a linear model for spatial dependence
#'
#' Lagrange multiplier tests for an omitted spatial lag (`LMlag`) and for spatial errors (`LMerr`),
#' their forms that are robust to the other being present (`RLMlag`, `RLMerr`), the test of both
#' (`SARMA`), and Moran's test of the residuals. When both plain tests reject, the larger robust
#' statistic points to the better model.
#'
#' @param model An unweighted [lm()] fit. Rows that it left out are dropped from
#'   `W`, which is standardised again if it was before.
#' @param W [Spatial weights][spatial_weights].
#' @param id The column of the model's data that matches the names of `W`.
#' @return A data frame with `test`, `statistic`, `df` and `p.value`. Moran's statistic is the
#'   standard deviate, and its p-value is for positive dependence. The attribute `moran` holds
#'   Moran's `I` with its `expectation` and `variance`. The robust tests are `NA` when the lag of
#'   the fitted values lies in the span of the regressors, as it does with an intercept alone.
#' @examples
#' set.seed(1)
#' W <- weights_grid(10, 10)
#' x <- rnorm(100)
#' y <- SLMsim(W, cbind(1, x), beta = c(1, 2), rho = 0.4)
#' dependence_tests(lm(y ~ x), W)
#' @export
dependence_tests <- function(model, W, id = NULL) {
  check_given("model", "W")
  if (
    !inherits(model, "lm") ||
      inherits(model, c("glm", "mlm")) ||
      !is.null(model$weights) ||
      is.null(model$qr)
  ) {
    abort_argument("model", "an unweighted lm() fit with one response and at least one term", model)
  }
  e <- unname(model$residuals)
  W <- weights_for_lm(as_weights(W), model, id)
  if (sum(e^2) <= 1e-26 * sum(model$fitted.values^2)) {
    abort("The model fits exactly, so it has no residuals to test.")
  }
  variance <- mean(e^2)
  trace <- sum(W@x^2) + sum(W * Matrix::t(W))
  lagged_fit <- as.vector(W %*% model$fitted.values)
  outside <- qr.resid(model$qr, lagged_fit)
  extra <- if (sum(outside^2) > 1e-24 * sum(lagged_fit^2)) sum(outside^2) / variance else 0
  error_score <- sum(e * as.vector(W %*% e)) / variance
  lag_score <- error_score + sum(e * outside) / variance
  robust <- if (extra > 0) {
    share <- trace / (trace + extra)
    c(
      (lag_score - error_score)^2 / extra,
      (error_score - share * lag_score)^2 / (trace * (1 - share))
    )
  } else {
    c(NA, NA)
  }
  statistic <- c(
    lag_score^2 / (trace + extra), error_score^2 / trace, robust, robust[1] + error_score^2 / trace
  )
  df <- c(1, 1, 1, 1, 2)
  moran <- moran_moments(model, W, error_score, trace)
  deviate <- unname((moran[1] - moran[2]) / sqrt(moran[3]))
  tests <- c("LMlag", "LMerr", "RLMlag", "RLMerr", "SARMA", "Moran")
  table <- data.frame(
    test = tests,
    statistic = c(statistic, deviate),
    df = c(df, NA),
    p.value = c(stats::pchisq(statistic, df, lower.tail = FALSE), stats::pnorm(-deviate))
  )
  structure(table, moran = moran)
}

weights_for_lm <- function(W, model, id) {
  used <- names(model$residuals)
  data <- data_of_lm(model, is_needed = !is.null(id) || !is.null(model$call$subset))
  check_id(id, data)
  rows <- match(used, rownames(data))
  if (anyNA(rows)) {
    abort("The `subset` of `model` must pick distinct rows of its data.")
  }
  if (nrow(W) == length(used) && nrow(W) != nrow(data)) {
    W <- weights_for_rows(W, data[rows, , drop = FALSE], id, "model")
  } else {
    W <- restrict_weights(weights_for_rows(W, data, id, "model"), rows)
    if (length(used) < nrow(data)) {
      left_out <- counted(nrow(data) - length(used), "row")
      inform("Dropped from `W` the ", left_out, " that the model left out.")
    }
  }
  warn_of_islands(W, weight_names(W) %||% used)
  W
}

# All the rows of the model's data, with their other columns if those can still be found.
data_of_lm <- function(model, is_needed) {
  look_up <- function() {
    data <- eval(model$call$data, environment(stats::terms(model)))
    frame <- stats::model.frame(stats::terms(model), data, na.action = stats::na.pass)
    response <- stats::model.response(frame)[names(model$residuals)]
    stopifnot(
      "they have changed since it was fitted" = isTRUE(all.equal(
        c(response, use.names = FALSE), unname(model$fitted.values + model$residuals)
      )) ||
        anyNA(response)
    )
    if (is.data.frame(data)) plain_frame(data) else frame
  }
  if (is_needed) {
    return(explain_failure(
      look_up(), "The data of `model` are needed for its `subset` or for `id`"
    ))
  }
  rows <- character(length(model$residuals) + length(model$na.action))
  rows[model$na.action] <- names(model$na.action)
  rows[!nzchar(rows)] <- names(model$residuals)
  data <- tryCatch(look_up(), error = function(failure) NULL)
  if (identical(rownames(data), rows)) data else data.frame(row.names = rows)
}

# The exact mean and variance under normal errors (Cliff and Ord), through thin products only.
moran_moments <- function(model, W, error_score, trace) {
  q <- qr.Q(model$qr)[, seq_len(model$rank), drop = FALSE]
  lagged <- as.matrix((W + Matrix::t(W)) %*% q) / 2
  inner <- crossprod(q, lagged)
  df <- nrow(W) - model$rank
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
