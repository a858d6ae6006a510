#' @rdname spacelag_fit
#' @export
anova.spacelag_fit <- function(object, ...) {
  object <- current_fit(object)
  if (...length() == 0) {
    return(single_anova(object))
  }
  others <- lapply(list(...), function(fit) as_comparable(fit))
  fits <- c(list(object), others)
  check_each_pair(fits)
  labels <- vapply(fits, function(fit) short_label(fit$call), "")
  likelihood_ratio_table(lapply(fits, logLik), labels)
}

# For step() and drop1().
#' @export
extractAIC.spacelag_fit <- function(fit, scale, k = 2, ...) {
  fit <- current_fit(fit)
  check_terms_testable(fit)
  if (!missing(scale) && !identical(as.numeric(scale), 0)) {
    abort("`scale` is not supported: the error variance is always estimated.")
  }
  c(fit$estimate$n_parameters, stats::AIC(fit, k = k))
}

#' @export
drop1.spacelag_fit <- function(object, scope, ...) {
  object <- current_fit(object)
  explain_failure(NextMethod(), "The terms cannot be dropped")
}

#' @export
add1.spacelag_fit <- function(object, scope, ...) {
  object <- current_fit(object)
  check_given("scope")
  extractAIC(object)
  explain_failure(NextMethod(), "The terms cannot be added")
}

check_each_pair <- function(fits) {
  for (second in seq_along(fits)[-1]) {
    pair <- fits[second - 1:0]
    check_same_basis(pair[[1]], pair[[2]])
    sizes <- vapply(pair, function(fit) attr(logLik(fit), "df"), 0)
    if (sizes[1] != sizes[2] && !contains(pair[[which.max(sizes)]], pair[[which.min(sizes)]])) {
      abort(
        "These fits are not nested: the smaller is no special case of the larger. ",
        "Compare them by AIC()."
      )
    }
  }
}

check_same_basis <- function(first, second) {
  bases <- check_same_data(first, second, "their likelihoods cannot be compared")
  # An lm has few of the aspects. It is nested whatever the rest are, unless they change the data.
  always <- unlist(lapply(bases, attr, "always"))
  for (aspect in union(always, intersect(names(bases[[1]]), names(bases[[2]])))) {
    check_same_aspect(bases, aspect)
  }
}

# Gives the likelihood_basis() of each.
check_same_data <- function(first, second, outcome) {
  bases <- list(likelihood_basis(first), likelihood_basis(second))
  if (nobs(first) != nobs(second)) {
    abort(
      "The fits use different observations (", big(nobs(first)), " and ", big(nobs(second)),
      "), so ", outcome, ".", attr(bases[[1]], "advice")
    )
  }
  for (aspect in c(names(bases[[1]])[1], "case weights")) {
    check_same_aspect(bases, aspect, outcome)
  }
  bases
}

check_same_aspect <- function(pair, aspect, outcome = "their likelihoods cannot be compared") {
  same <- all.equal(
    pair[[1]][[aspect]], pair[[2]][[aspect]], check.attributes = FALSE, tolerance = 1e-12
  )
  if (!isTRUE(same)) {
    remedy <- unlist(lapply(pair, function(basis) attr(basis, "remedies")[[aspect]]))[1]
    abort("The fits differ in their ", aspect, ", so ", outcome, ".", remedy)
  }
}

# The start of a likelihood_basis(), for rows in any order. Case weights count only in proportion.
response_basis <- function(y, weights) {
  is_weighted <- length(unique(weights)) > 1
  list(
    response = sort(as.double(y)),
    `case weights` = if (is_weighted) weights[order(y, weights)] / mean(weights)
  )
}

# Can the mean of `larger` be any mean that `smaller` can? Each is a mean_structure(), and their
# rows may be in different orders.
spans <- function(larger, smaller) {
  by_name <- match(names(larger$y), names(smaller$y))
  rows <- if (identical(unname(larger$y), unname(smaller$y))) {
    seq_along(larger$y)
  } else if (identical(unname(smaller$y[by_name]), unname(larger$y))) {
    by_name
  } else {
    order(smaller$y)[rank(larger$y, ties.method = "first")]
  }
  offset <- rep_len(smaller$offset %||% 0, length(rows))[rows] - (larger$offset %||% 0)
  wanted <- cbind(smaller$x[rows, , drop = FALSE], offset)
  sweep <- larger$sweep %||% identity
  outside <- qr.resid(qr(sweep(larger$x), tol = 1e-12), sweep(wanted))
  all(colSums(outside^2) <= 1e-12 * colSums(wanted^2))
}

likelihood_ratio_table <- function(likelihoods, labels) {
  size <- vapply(likelihoods, attr, 0, "df")
  log_lik <- vapply(likelihoods, as.numeric, 0)
  df <- c(NA, diff(size))
  statistic <- c(NA, 2 * diff(log_lik)) * sign(df)
  if (any(df == 0, na.rm = TRUE)) {
    abort("Fits with the same number of parameters are not nested. Compare them by AIC().")
  }
  if (any(statistic < -1e-6, na.rm = TRUE)) {
    warn("A larger model has the lower likelihood, so these fits are not nested.")
  }
  warn_of_many_parameters(size, attr(likelihoods[[1]], "nobs"))
  table <- data.frame(
    Parameters = size,
    AIC = 2 * (size - log_lik),
    logLik = log_lik,
    Df = abs(df),
    Chisq = statistic,
    `Pr(>Chisq)` = stats::pchisq(statistic, abs(df), lower.tail = FALSE),
    check.names = FALSE
  )
  as_anova(table, c("Likelihood-ratio tests\n", paste0("Model ", seq_along(labels), ": ", labels)))
}

# With k more parameters, the statistic's mean is about k (1 + size / n) and not k. It matters once
# that excess is a quarter of a standard deviation.
warn_of_many_parameters <- function(size, n) {
  extra <- abs(diff(size))
  excess <- extra * (size[-1] + size[-length(size)]) / (2 * n)
  if (any(extra > 20 & excess > 0.25 * sqrt(2 * extra))) {
    warn("With so many parameters for the observations, these p-values are too small.")
  }
}

as_anova <- function(table, heading) {
  structure(table, heading = heading, class = c("anova", "data.frame"))
}
