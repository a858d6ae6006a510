#' Studentised residuals, and outliers
#'
#' A plot's studentised residual compares its yield with what all the other plots predict for it, in
#' units of that prediction's standard error. Unlike [residuals()][qar_methods], these have a spread
#' of one everywhere, at the field's edge and beside an empty plot too. With *P* the projection of
#' restricted maximum likelihood (REML), that of plot *i* is \eqn{(Py)_i / \sqrt{P_{ii}}}.
#'
#' One slipped decimal point can ruin a trial's variances, so a fit by exact likelihood looks for
#' gross outliers. It names them in a message and in its summary, and [plot()][plot.qar_fit] rings
#' them on the maps. Nothing is removed: check the plot's record, and correct its yield or set it to
#' `NA`.
#'
#' The limit is Bonferroni's, and 1 to 2% of trials with normal errors exceed it. An outlier drags
#' its neighbours along, so each is left out before the next is sought, up to 20. The two plots of a
#' fixed variety have residuals of the same size, and are named together. A field with fixed terms
#' alone may go unsearched past 20,000 cells. A plain matrix is searched only if one of its ordinary
#' residuals exceeds the limit.
#'
#' @param model A fit from [QARfit()] by exact likelihood, or from [auto_qar()].
#' @param ... Not used.
#' @return Values in the shape of the data. An empty plot has `NA`, and so has one that the fixed
#'   terms fit exactly, such as the only plot of a fixed variety.
#' @examples
#' set.seed(1)
#' trial <- expand.grid(row = 1:12, col = 1:10)
#' trial$gen <- sample(gl(40, 3))
#' trial$yield <- 30 + rnorm(40)[trial$gen] + c(QARsim(12, 10, c(0.5, 0.6, -0.3)))
#' trial$yield[57] <- 10 * trial$yield[57]
#' fit <- QARfit(yield ~ (1 | gen), trial, model = "dg", method = "reml")
#' which.max(abs(rstandard(fit)))
#' @importFrom stats rstandard
#' @export
rstandard.qar_fit <- function(model, ...) {
  model <- current_qar(model)
  check_no_dots(...)
  check_exact(model, "Studentised residuals")
  y <- model$data$y
  as_given(replace(y, !is.na(y), core_qar_mixed_studentised(model)), model$data)
}

# The share of clean trials in which a plot is named.
outlier_level <- 0.02
most_outliers <- 20
# The search takes the sparse equations, which cost a large plain field many times its fit.
most_searched_cells <- 20000

# Only a fit that has outliers has `estimate$outliers`: for each, the cells that may be its cause.
with_outliers <- function(fit) {
  found <- if (is_searched(fit)) core_qar_mixed_outliers(fit, outlier_limits(fit), most_outliers)
  if (length(found) > 0) {
    cells <- which(!is.na(fit$data$y))
    fit$estimate$outliers <- lapply(unname(found), function(plots) cells[plots + 1])
  }
  fit
}

is_searched <- function(fit) {
  if (is_mixed(fit$spec, fit$data)) {
    return(TRUE)
  }
  is_affordable <- is_sparse(fit$spec) || length(fit$data$y) <= most_searched_cells
  fit$spec$border == "stationary" && fit$converged && is_affordable &&
    (!is.null(fit$data$plots) || has_large_residual(fit))
}

# A matrix is fitted in far less time than it is searched, and a gross outlier shows here too.
has_large_residual <- function(fit) {
  max(abs(fit$estimate$residuals), na.rm = TRUE) > outlier_limits(fit) * fit$estimate$sigma
}

# A residual helps to estimate the variance that it is measured by. So on df degrees of freedom its
# square is df times a beta variable, and in a small trial it never reaches a normal limit.
outlier_limits <- function(fit) {
  plots <- plots_by_field(fit$data)
  shares <- if (count_nuggets(fit$spec, fit$data) == 1) plots^0 else plots / sum(plots)
  df <- shares * (sum(plots) - sum(!is.na(qar_beta(fit))))
  largest <- stats::qbeta(1 - outlier_level / sum(plots), 0.5, (pmax(df, 2) - 1) / 2)
  ifelse(df > 2, sqrt(df * largest), Inf)
}

outlier_caution <- function(fit) {
  outliers <- fit$estimate$outliers
  if (is.null(outliers)) {
    return(NULL)
  }
  named <- vapply(outliers, function(cells) paste(name_plots(fit, cells), collapse = " or "), "")
  paste0(
    if (length(named) == most_outliers) "At least ", counted(length(named), "gross outlier"), ": ",
    listing(named, 10), ". Nothing was removed. Check the record, and correct a wrong value or ",
    "set it to NA."
  )
}

# Such as "305.2 at (row 9, col 5, gen V12)". Of twins, the one further from the median is first.
name_plots <- function(fit, cells) {
  field <- fit$data
  y <- field$y + field$known
  cells <- cells[order(-abs(y[cells] - stats::median(y, na.rm = TRUE)))]
  if (is.null(field$plots)) {
    return(paste(signif(y[cells], 6), "at", cell_labels(arrayInd(cells, dim(y)))))
  }
  plots <- field$plots[match(cells, field$cells), , drop = FALSE]
  labels <- c(lapply(names(field$recipe$levels), as_variable, plots), unlist(fit$spec$random))
  columns <- c(fit$spec$field, index_names(field), unlist(lapply(labels, all.vars)))
  shown <- c(
    if (!has_places(field)) list(line = rownames(plots)), plots[intersect(columns, names(plots))]
  )
  entries <- do.call(paste, c(unname(Map(paste, names(shown), shown)), sep = ", "))
  paste0(signif(y[cells], 6), " at (", entries, ")")
}

# A model frame names a column after its code, and drops the backticks of a plain name.
as_variable <- function(name, plots) {
  if (name %in% names(plots)) as.name(name) else str2lang(name)
}
