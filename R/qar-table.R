#' The table of a trial's varieties
#'
#' Lists the varieties from the highest mean down, with what a breeder needs to compare them and to
#' hand them on to an analysis of several sites.
#'
#' A variety's mean is its effect, plus the average over the observed plots of everything else in
#' the model, the field included. So the means keep the level of the data. Their errors leave out
#' the doubt about the level of a field like this one, which [predict()][predict.qar_fit] and
#' emmeans include. Without interactions, all three give the same differences between varieties.
#'
#' **Fixed varieties**, `yield ~ gen`, get adjusted means, with the errors of Kenward and Roger.
#' Give these to a second stage, with their weights. A weight is a diagonal element of the inverse
#' of the means' plain covariance (Smith, Cullis and Gilmour, 2001). One over the squared error is
#' no substitute, since the means are correlated.
#'
#' **Random varieties**, `yield ~ (1 | gen)`, get best linear unbiased predictions, which are drawn
#' towards the average. Select by these. A reliability is one less the error variance of a variety's
#' effect over that effect's variance. It takes the variances as known, as the heritability does.
#' The errors of means and differences [allow for their being estimated][predict.qar_fit].
#'
#' A fixed interaction with the varieties is averaged over the plots, and a random one counts as one
#' of the other terms. A term that is the same on all of each variety's plots, such as a factor of
#' checks or of families, belongs to the variety's effect, and the printed table says so. That does
#' not hold for one that divides the ground into fields or rectangles, as sites and blocks do. A
#' check with a fixed effect has no reliability.
#'
#' A variety that lost all its plots keeps its row, and a variety that only the `kinship` has gets
#' one. The latter gets the average of a fixed factor of families, and a new level of a random one.
#' A fixed mean that the data cannot determine is `NA`.
#'
#' @param fit A fit from [auto_qar()], or from [QARfit()] with a formula.
#' @param term The name of a fixed factor or of a random term, such as `"gen"`. It may be left out
#'   if the formula has only one.
#' @param x A table.
#' @param digits Significant digits to print.
#' @param most How many of the best varieties to draw.
#' @param ... Not used.
#' @return A data frame of class `variety_table`, with the term's own column, `plots`, `mean`, `se`,
#'   `rank`, and `weight` or `reliability`. It has these attributes:
#'
#'   * `sed`, the root mean square standard error of a difference between two grown varieties.
#'   * `lsd`, the least significant difference at 5%, which is `sed` times a quantile of t.
#'   * `heritability`, for a random term, as [heritability()] gives it.
#'
#'   The plot gives each mean a bar of half the `lsd` on either side. Two varieties whose bars do
#'   not overlap differ by more than the `lsd`.
#' @references Smith, A., Cullis, B. and Gilmour, A. (2001). The analysis of crop variety evaluation
#'   data in Australia. *Australian and New Zealand Journal of Statistics* 43, 129-145.
#' @examples
#' set.seed(1)
#' trial <- expand.grid(row = 1:12, col = 1:8)
#' trial$gen <- sample(gl(24, 4, labels = LETTERS[1:24]))
#' trial$yield <- 30 + rnorm(24)[trial$gen] + c(QARsim(12, 8, c(0.7, 0.6, -0.42))) + rnorm(96)
#' table <- variety_table(auto_qar(yield ~ gen, trial), "gen")
#' head(table)
#' plot(table)
#' head(variety_table(auto_qar(yield ~ (1 | gen), trial), "gen"))
#' @export
variety_table <- function(fit, term) {
  check_given("fit")
  fit <- current_qar(fit)
  term <- variety_term(fit, if (!missing(term)) term)
  if (awaits_adjustment(fit)) {
    fit <- with_adjusted_errors(fit)
  }
  parts <- with_determined_means(variety_parts(fit, term), fit)
  count <- length(parts$names)
  sums <- variety_sums(fit, parts)
  covariance <- variety_covariance(fit, parts)
  own <- seq_len(count)
  means <- mean(fit$data$y + fit$data$known, na.rm = TRUE) + sums[own] - sums[count + 1]
  variances <- diag(covariance)[own] - 2 * covariance[own, count + 1] + covariance[[(count + 1)^2]]
  table <- data.frame(
    variety_column(fit, term, parts), plots = parts$plots,
    mean = ifelse(parts$is_known, means, NA),
    se = ifelse(parts$is_known, sqrt(pmax(variances, 0) + mean_nugget_variance(fit)), NA)
  )
  table$rank <- rank(-table$mean, na.last = "keep", ties.method = "min")
  heritability <- if (term$is_random) heritability(fit, term$name)
  if (term$is_random) {
    table$reliability <- reliabilities(fit, term, parts, covariance) + 0 * heritability
  } else {
    table$weight <- second_stage_weights(fit, parts)
  }
  names(table)[1] <- utils::tail(make.unique(c(names(table)[-1], term$label)), 1)
  sed <- error_of_difference(covariance, which(parts$is_known & parts$plots > 0))
  structure(
    data.frame(table[order(table$rank), ], row.names = NULL, check.names = FALSE),
    sed = sed, lsd = stats::qt(0.975, difference_df(fit, term, parts)) * sed,
    heritability = heritability, notes = variety_notes(fit, term, parts),
    class = c("variety_table", "data.frame")
  )
}

# Adds `is_known`. The other rows are set to the average, so that they do no harm.
with_determined_means <- function(parts, fit) {
  is_lost <- is.na(rowSums(parts$x))
  parts$x[is_lost, ] <- rep(parts$x[nrow(parts$x), ], each = sum(is_lost))
  undetermined <- undetermined_plots(parts$x, fit)
  parts$is_known <- utils::head(replace(!is_lost, undetermined, FALSE), -1)
  if (!any(parts$is_known)) {
    abort(
      "The data determine none of the means, as the other fixed terms are confounded with the ",
      "varieties. Make one of the two random."
    )
  }
  if (length(undetermined) > 0) {
    warn(
      "The data do not determine the means of ", quoted(parts$names[undetermined]),
      ", so they are NA. A fixed interaction needs plots of every combination."
    )
  }
  parts
}

# The other columns are the same in every row. Leaving them out keeps the rows sparse.
varying_columns <- function(parts) {
  parts$x * rep(parts$is_own, each = nrow(parts$x))
}

variety_sums <- function(fit, parts) {
  of_term <- function(z, effects) as.vector(z[, seq_along(effects), drop = FALSE] %*% effects)
  random <- Map(of_term, parts$z, fit$estimate$mixed$effects[names(parts$z)])
  Reduce(`+`, random, linear_predictor(list(x = varying_columns(parts)), qar_beta(fit)))
}

variety_covariance <- function(fit, parts) {
  # The core takes a variance of zero as a tiny one.
  if (!any(parts$is_own) && all(term_variance(fit, names(parts$z)) == 0)) {
    diag(0, nrow(parts$x))
  } else if (length(parts$z) > 0) {
    prediction_covariance(fit, varying_columns(parts), parts$z, joint = TRUE)
  } else {
    fixed_covariance(fit, varying_columns(parts), "classical")
  }
}

# From the covariance that the fit has stored, which spares a second adjustment.
fixed_covariance <- function(fit, x, type) {
  x <- as_sparse(x[, !is.na(qar_beta(fit)), drop = FALSE])
  at <- fixed_places(fit)
  Matrix::as.matrix(Matrix::tcrossprod(x %*% vcov(fit, type = type)[at, at, drop = FALSE], x))
}

# The plots' mean yield misses the mean of their terms and their field by their mean own error.
mean_nugget_variance <- function(fit) {
  plots <- plots_by_field(fit$data)
  own <- if (is_nonspatial(fit$spec)) field_variances(fit) else nugget_variances(fit)
  sum(plots * own) / sum(plots)^2
}

error_of_difference <- function(covariance, rows) {
  count <- length(rows)
  spread <- sum(diag(covariance)[rows]) - sum(covariance[rows, rows]) / count
  if (count > 1) sqrt(2 * max(spread, 0) / (count - 1)) else NA_real_
}

# Beside an intercept the varieties' coefficients are differences, and have their df already.
difference_df <- function(fit, term, parts) {
  if (term$is_random) {
    return(df.residual(fit))
  }
  is_estimated <- !is.na(qar_beta(fit))
  if (attr(stats::terms(fit), "intercept") == 1) {
    df <- rep_len(fit$estimate$wald_df, length(fit$coefficients))[fixed_places(fit)]
    return(stats::median(df[parts$is_own[is_estimated]]))
  }
  L <- diff(parts$x[which(parts$is_known), is_estimated, drop = FALSE])
  stats::median(sampling_law(fit)$reference(on_fixed_terms(L, length(qar_theta(fit))), FALSE)$df)
}

second_stage_weights <- function(fit, parts) {
  covariance <- fixed_covariance(fit, parts$x[which(parts$is_known), , drop = FALSE], "unadjusted")
  root <- explain_failure(chol(covariance), "The means' covariance has no inverse to give weights")
  replace(rep(NA_real_, length(parts$names)), parts$is_known, diag(chol2inv(root)))
}

# `covariance` is the effects' plain one, unless it is adjusted or other terms went along with them.
reliabilities <- function(fit, term, parts, covariance) {
  errors <- diag(covariance)
  if (adjusts_predictions(fit) || any(parts$is_own) || length(parts$z) > 1) {
    z <- parts$z[term$name]
    errors <- prediction_covariance(fit, 0 * parts$x, z, joint = FALSE, adjusted = FALSE)
  }
  G <- fit$data$random[[term$name]]$kinship$matrix
  relative <- if (is.null(G)) 1 else c(diag(G), 1)[match(parts$names, rownames(G), nrow(G) + 1)]
  whole <- relative * term_variance(fit, term$name)
  shares <- pmax(1 - utils::head(errors, -1) / whole, 0)
  replace(replace(shares, whole == 0, 0), parts$is_check, NA)
}

# The names, of the type that the field book has them in.
variety_column <- function(fit, term, parts) {
  values <- if (term$label %in% names(fit$data$plots)) fit$data$plots[[term$label]]
  if (is.factor(values)) {
    factor(parts$names, parts$names, ordered = is.ordered(values))
  } else if (!is.null(values) && length(parts$first) == length(parts$names)) {
    as.vector(values[parts$first])
  } else if (is.numeric(values)) {
    numbers <- utils::type.convert(parts$names, as.is = TRUE)
    # A kinship's "007" is not the field book's 7.
    if (identical(as.character(as_plot_factor(numbers)), parts$names)) numbers else parts$names
  } else {
    parts$names
  }
}

variety_notes <- function(fit, term, parts) {
  c(
    if (length(parts$with) > 0) {
      paste0("Each mean includes the effect of ", listing(parts$with), ".")
    },
    if (term$is_random && term_variance(fit, term$name) == 0) {
      paste0("The variance of ", term$name, " is estimated as zero, so the trial cannot rank it.")
    },
    if (term$is_random) unreplicated_caution(fit), outlier_caution(fit),
    if (!fit$converged) "The fit did not converge."
  )
}
