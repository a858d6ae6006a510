#' Predict plots, and adjusted means
#'
#' With `type = "response"`, an observed plot gets its [fitted value][qar_methods]. An empty plot
#' gets its expected value given every observed plot, on all sides of it.
#'
#' With `type = "mean"` the field's pattern is left out, so a row of `newdata` gives an adjusted
#' mean, such as a variety's yield free of the luck of its plots. `newdata` needs a value for each
#' fixed term. To average over the levels of another fixed factor, use emmeans. For a ranked list
#' whose means keep the level of the data, use [variety_table()].
#'
#' A random term is included when `newdata` has its columns, and is otherwise taken at its mean of
#' zero. So `data.frame(gen = ...)` gives the means of random varieties over all blocks. The
#' standard error is then that of the prediction, and allows for the error in the random effects. A
#' level that the trial did not observe has an effect of zero, with the term's whole variance as its
#' error, unless a `kinship` relates it to the others. Like [those of the fixed terms][qar_methods],
#' these errors allow for the variances and correlations being estimated, by twice the term of
#' Kackar and Harville. That term is left out past 500 random effects, 1,000 fixed ones or 20,000
#' cells. It errs on the large side for a term with only a few levels and a small variance. A
#' variance that is estimated as zero counts as known.
#'
#' A mean that the data cannot determine is `NA`. That happens when a combination of two fixed
#' factors has no observed plot.
#'
#' @section With emmeans:
#' `emmeans::emmeans(fit, "gen")` gives the adjusted means of a fixed factor, and `pairs()` of that
#' gives their differences. The standard errors are those of `predict()`, and the degrees of freedom
#' those of `summary()` and `anova()`. Its prediction intervals are for a plot in a new field, and
#' so include the variances of the field, the nugget and every random term. For a test of several
#' means at once, prefer `anova()` to `joint_tests()`, which cannot scale its F as that does.
#'
#' @param object A fit from [QARfit()].
#' @param newdata For a fit from a formula, a data frame. For `type = "response"` its rows are plots
#'   on the fitted grid, with their index, their field and their covariates.
#' @param type Is the field's pattern included, or only the mean?
#' @param se.fit Should the means come with standard errors?
#' @param sed Should they also come with the standard error of the difference between each pair?
#' @param ... Not used.
#' @return Values in the shape of the data: a matrix, or a vector with an element for each row of
#'   `newdata`. With `se.fit` or `sed` it is a list of those values as `fit`, their standard errors
#'   as `se.fit`, and if asked for the square matrix `sed`.
#' @examples
#' set.seed(1)
#' trial <- expand.grid(row = 1:12, col = 1:10)
#' trial$gen <- sample(gl(4, 30, labels = LETTERS[1:4]))
#' trial$yield <- 30 + as.integer(trial$gen) / 2 + c(QARsim(12, 10, c(0.4, 0.6, -0.24)))
#' trial$yield[5] <- NA
#' fit <- QARfit(yield ~ gen, trial, model = "dg", method = "reml")
#' predict(fit, trial[5, ])
#' predict(fit, data.frame(gen = LETTERS[1:4]), type = "mean", sed = TRUE)
#' if (requireNamespace("emmeans", quietly = TRUE)) {
#'   pairs(emmeans::emmeans(fit, "gen"))
#' }
#' @export
predict.qar_fit <- function(
  object, newdata = NULL, type = c("response", "mean"), se.fit = FALSE, sed = FALSE, ...
) {
  object <- current_qar(object)
  check_no_dots(...)
  is_mean <- check_choice(type) == "mean"
  wants_errors <- check_flag(se.fit) | check_flag(sed)
  if (wants_errors && !is_mean) {
    abort("`", if (sed) "sed" else "se.fit", " = TRUE` is supported only with `type = \"mean\"`.")
  }
  if (is.null(object$data$plots)) {
    return(predict_matrix(object, newdata, is_mean, se.fit, sed))
  }
  plots <- if (is.null(newdata)) object$data$plots else plain_frame(newdata, "newdata")
  means <- plot_means(object, plots, is_new = !is.null(newdata))
  note_unused_terms(object, plots, names(means$groups), is_mean)
  values <- stats::setNames(means$values, rownames(plots))
  if (wants_errors) {
    return(c(list(fit = values), mean_errors(object, means, names(values), sed)))
  }
  if (is_mean || is_nonspatial(object$spec)) {
    return(values)
  }
  cells <- if (is.null(newdata)) object$data$cells else locate_plots(object, plots)
  values + predicted_deviations(object)[cells]
}

predict_matrix <- function(fit, newdata, is_mean, se_fit, sed) {
  field <- fit$data
  if (!is.null(newdata) || sed) {
    abort(
      "`", if (sed) "sed" else "newdata", "` needs a fit from a formula. For a matrix, ",
      "predict(fit) covers every cell."
    )
  }
  pattern <- if (is_mean) array(0, dim(field$y)) else predicted_deviations(fit)
  values <- as_given(pattern + field$known + qar_mean(fit), field)
  error <- sum(fit$estimate$std_errors[fixed_places(fit)])
  if (se_fit) list(fit = values, se.fit = replace(values, TRUE, error)) else values
}

# list(values, x, groups): the means, their fixed columns, and their levels of each random term.
plot_means <- function(fit, plots, is_new) {
  design <- new_design(fit$data$recipe, plots, lenient = !is_new || has_lost_levels(fit, plots))
  design$x <- design$x[, seq_along(fit$data$terms), drop = FALSE]
  values <- linear_predictor(design, qar_beta(fit)) + (fit$spec$mu %||% 0)
  undetermined <- undetermined_plots(design$x, fit)
  if (length(undetermined) > 0) {
    warn(
      "The data do not determine the mean of these rows, so it is NA: ",
      listing(rownames(plots)[undetermined]), "."
    )
  }
  groups <- random_groups(fit, plots, is_new)
  for (term in names(groups)) {
    effects <- unname(fit$estimate$mixed$effects[[term]])
    values <- values + c(effects, numeric(nlevels(groups[[term]])))[groups[[term]]]
  }
  list(values = replace(values, undetermined, NA), x = design$x, groups = groups)
}

# A variety that lost all its plots is in the field book and not in the fit. Its mean is NA.
has_lost_levels <- function(fit, plots) {
  levels <- fit$data$recipe$levels
  columns <- intersect(names(levels), intersect(names(plots), names(fit$data$plots)))
  unfitted <- function(table) Map(setdiff, lapply(table[columns], as.character), levels[columns])
  wanted <- lapply(unfitted(plots), stats::na.omit)
  lost <- unlist(wanted)
  is_lost <- length(lost) > 0 && all(unlist(Map(`%in%`, wanted, unfitted(fit$data$plots))))
  if (is_lost) {
    warn("The trial has no observed plot of ", quoted(lost), ", so the prediction is NA.")
  }
  is_lost
}

# Leaving a term out is often meant, but not when the others are left out too, or half of it is in.
note_unused_terms <- function(fit, plots, used, is_mean) {
  unused <- fit$spec$random[setdiff(names(fit$spec$random), used)]
  columns_of <- function(terms) unlist(lapply(unlist(terms), all.vars))
  fixed <- all.vars(stats::delete.response(fit$data$recipe$terms))
  spare <- setdiff(names(plots), c(fixed, columns_of(fit$spec$random[used])))
  is_partly_given <- any(columns_of(unused) %in% spare)
  has_nothing <- length(c(used, fixed)) == 0
  if (length(unused) > 0 && (!is_mean || is_partly_given || has_nothing)) {
    inform(
      "`newdata` lacks the columns of these random terms, so they are taken as zero: ",
      listing(names(unused)), "."
    )
  }
}

# The random terms whose columns `plots` has. Each is a factor that starts with the fit's levels.
random_groups <- function(fit, plots, is_new) {
  is_given <- function(term) {
    columns <- intersect(unlist(lapply(term, all.vars)), c(names(fit$data$plots), names(plots)))
    !is_new || length(columns) > 0 && all(columns %in% names(plots))
  }
  terms <- Filter(is_given, fit$spec$random)
  Map(
    function(term, name) {
      labels <- joined_labels(term_labels(term, plots, environment(fit$data$recipe$terms)))
      known <- predicted_levels(fit$data$random[[name]])
      unseen <- setdiff(labels, c(known, NA))
      if (is_new && length(unseen) > 0) {
        inform(
          "The trial has no observed plot of ", name, " ", quoted(unseen),
          ", so the predicted effect is zero."
        )
      }
      structure(match(labels, c(known, unseen)), levels = c(known, unseen), class = "factor")
    },
    terms, names(terms)
  )
}

undetermined_plots <- function(x, fit) {
  is_aliased <- is.na(qar_beta(fit))
  if (any(is_aliased)) {
    own <- observed_design(fit$data)
    sizes <- sqrt(Matrix::colMeans(own^2))[is_aliased]
    which(!is_estimable(x, null_directions(own, is_aliased), sizes))
  }
}

# list(se.fit), and `sed` if it is wanted.
mean_errors <- function(fit, means, names, sed) {
  if (sed) {
    check_dense(length(names), "`sed`", "Predict fewer means at a time.")
  }
  found <- mean_covariance(fit, means, joint = sed)
  variances <- replace(if (sed) diag(found) else found, is.na(means$values), NA)
  errors <- list(se.fit = stats::setNames(sqrt(variances), names))
  if (sed) {
    errors$sed <- sqrt(pmax(outer(variances, variances, "+") - 2 * found, 0))
    dimnames(errors$sed) <- list(names, names)
  }
  errors
}

# The covariance of the means' errors if `joint`, and otherwise its diagonal.
mean_covariance <- function(fit, means, joint) {
  if (length(means$groups) > 0) {
    z <- lapply(means$groups, function(group) indicators(group, length(group), nlevels(group)))
    return(prediction_covariance(fit, means$x, z, joint))
  }
  L <- on_fixed_terms(means$x[, !is.na(qar_beta(fit)), drop = FALSE], length(qar_theta(fit)))
  contrast_covariance(sampling_law(fit), L, joint)
}

# The same for sums that include predicted random effects. `x` has their weights on the fixed
# terms, and `z` those on the levels of each random term that they involve.
prediction_covariance <- function(fit, x, z, joint, adjusted = adjusts_predictions(fit)) {
  squares <- function(a) {
    if (joint) Matrix::as.matrix(Matrix::tcrossprod(a)) else Matrix::rowSums(a^2)
  }
  x <- as_sparse(x)
  unobserved <- 0
  for (name in names(fit$data$random)) {
    term <- fit$data$random[[name]]
    weights <- z[[name]] %||% indicators(NULL, nrow(x), length(predicted_levels(term)))
    parts <- split_weights(term, weights)
    x <- cbind(x, parts$grown)
    unobserved <- unobserved + term_variance(fit, name) * squares(parts$rest)
  }
  core_qar_mixed_contrasts(fit, Matrix::t(x), joint, adjusted) + unobserved
}

# All zeros for a term that is left out, whose `group` is NULL.
indicators <- function(group, rows, levels) {
  used <- which(!is.na(group))
  ones <- rep(1, length(used))
  Matrix::sparseMatrix(used, as.integer(group)[used], x = ones, dims = c(rows, levels))
}

locate_plots <- function(fit, plots) {
  needed <- c(fit$spec$field, index_names(fit$data))
  if (!all(needed %in% names(plots))) {
    abort("`newdata` needs the columns ", quoted(needed), ", or `type = \"mean\"`.")
  }
  cells <- plot_cells(fit$data$grids, plots, fit$spec$field)
  if (anyNA(cells)) {
    abort(
      "These rows of `newdata` are not on the fitted grid: ",
      listing(rownames(plots)[is.na(cells)]), "."
    )
  }
  cells
}

# The expected value of the autoregression at each cell, given all the observed ones.
field_trend <- function(fit) {
  if (is_sparse(fit$spec)) {
    return(fit$estimate$mixed$trend)
  }
  deviations <- qar_deviations(fit)
  if (anyNA(deviations)) core_qar_fill(fit$spec, fit$alpha, deviations) else deviations
}

predicted_deviations <- function(fit) {
  predicted <- qar_deviations(fit) - fit$estimate$residuals
  empty <- which(is.na(fit$data$y))
  if (length(empty) > 0) replace(predicted, empty, field_trend(fit)[empty]) else predicted
}
