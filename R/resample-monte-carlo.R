#' Run a simulation study
#'
#' Simulates data from each design `runs` times, applies each estimator, and summarises how it
#' behaved. Within a design all estimators see the same data sets.
#'
#' | `model` | A design: arguments of | An estimator: arguments of |
#' |---|---|---|
#' | `"gstar"` | [GSTARsim()] | [GSTARfit()], except `xreg` and `boxcox` |
#' | `"qar"` | [QARsim()], and `outlier` | [QARfit()], and `window` of [dg_test()] |
#' | `"slm"` | [SLMsim()] | `method` of [SLMfit()] |
#'
#' The models are the generalised space-time autoregression (GSTAR), the quadrant autoregression
#' (QAR) and the spatial lag model (SLM). An estimator may also name `tests` to run on each fit:
#' `"homogeneity"` for `"gstar"`, and `"dg"` (doubly geometric), `"smirnov"` and `"cvm"` (Cramér-von
#' Mises) for `"qar"`.
#'
#' `outlier = c(i, j, value)` sets one cell of every simulated field. A lattice estimator's mean is
#' one constant. An `"slm"` study also reports `sigma`, and the root mean square of the residuals
#' (`rmse_residual`) and of the errors of the reduced form (`rmse_reduced`).
#'
#' @param model The family.
#' @param designs A data frame with one row per design, such as one from [expand.grid()]. A vector
#'   or a matrix goes in a list column, whose names then label it.
#' @param estimators A named list of estimators, each a list of arguments.
#' @param ... Arguments that all designs share.
#' @param runs The number of data sets per design.
#' @param level The level of the Wald intervals. Tests are made at `1 - level`.
#' @param keep Should the estimates of every run be kept? They are then the attribute `draws`, a
#'   list with a vector for each row of the result.
#' @inheritParams bootstrap_fit
#' @return A data frame with the columns of `designs`, then `estimator`, `term`, `truth`, `mean`,
#'   `bias`, `sd`, `rmse` (root mean squared error), `mean_se` (mean standard error), `coverage`,
#'   `rejection` and the number of runs that `failed`. Each measure but `mean` is followed by its
#'   Monte Carlo standard error, such as `bias_mcse`. `rejection` is the rate at which a coefficient
#'   is found to differ from zero, or a test rejects. A design's argument named like a measure gets
#'   the prefix `design_`.
#' @examples
#' set.seed(1)
#' study <- monte_carlo(
#'   "qar", data.frame(errors = c("normal", "laplace")),
#'   list(ls = list(method = "ls", mu = 0), lad = list(method = "lad", mu = 0)),
#'   nrow = 15, ncol = 15, alpha = c(0.5, 0.3, 0.1), runs = 100
#' )
#' study[study$term == "a10", c("errors", "estimator", "bias", "rmse", "rmse_mcse", "coverage")]
#' @export
monte_carlo <- function(
  model = c("gstar", "qar", "slm"), designs = NULL, estimators = list(default = list()), ...,
  runs = 1000, level = 0.95, backend = c("threads", "future"), keep = FALSE
) {
  model <- check_choice(model)
  family <- study_parts(structure(list(), class = paste0(model, "_fit")))
  runs <- check_count(runs, 2, limits$replicates)
  level <- check_level(level)
  keep <- check_flag(keep)
  designs <- designs %||% data.frame(row.names = 1)
  if (!is.data.frame(designs) || nrow(designs) == 0) {
    abort_argument("designs", "a data frame with a row per design", designs)
  }
  designs[] <- lapply(designs, function(x) {
    if (is.matrix(x)) lapply(asplit(unclass(x), 1), c) else x
  })
  check_estimators(estimators, family)
  shared <- list(...)
  check_argument_names(c(as.list(designs), shared), names(formals(family$design)), "A design")
  # Every cell is checked before the first one runs.
  jobs <- lapply(seq_len(nrow(designs)), function(row) {
    arguments <- lapply(designs, function(column) {
      if (is.factor(column)) as.character(column[row]) else column[[row]]
    })
    design <- do.call(family$design, c(arguments, shared))
    lapply(estimators, function(estimator) {
      do.call(family$study, c(list(design = design), estimator), quote = TRUE)
    })
  })
  total <- as.double(runs) * nrow(designs) * length(estimators)
  progress <- new_progress(total)
  on.exit(progress$done())
  cells <- unlist(
    recursive = FALSE,
    lapply(jobs, function(design_jobs) {
      seed <- draw_seed()
      lapply(design_jobs, run_study, runs, level, backend, seed, progress, keep)
    })
  )
  warn_of_failures(list(causes = unlist(lapply(cells, `[[`, "causes"))), total)
  gather_studies(cells, designs, names(estimators), keep)
}

check_estimators <- function(estimators, family) {
  labels <- names(estimators)
  named <- length(labels) > 0 && all(nzchar(labels)) && !anyDuplicated(labels)
  if (!is.list(estimators) || !named || !all(vapply(estimators, is.list, NA))) {
    abort_argument(
      "estimators", "a named list of lists, such as list(ls = list(method = \"ls\"))", estimators
    )
  }
  lapply(estimators, check_argument_names, family$options, "An estimator")
}

# A replicate holds the estimates, their standard errors, and `extra_width` numbers for the tests.
run_study <- function(job, runs, level, backend, seed, progress, keep) {
  terms <- seq_along(job$truth)
  job$width <- 2 * length(terms) + job$extra_width
  found <- run_replicates(job, runs, backend, seed, progress)
  values <- found$values
  measures <- lapply(terms, function(term) {
    summarise_estimates(
      values[, term], values[, length(terms) + term], job$truth[[term]],
      stats::qt((1 + level) / 2, job$wald_df)
    )
  })
  p_values <- job$p_values(values[, -c(terms, length(terms) + terms), drop = FALSE])
  for (p in p_values) {
    rejection <- mean_with_error(p < 1 - level)
    measures <- c(
      measures,
      list(replace(NA * measures[[1]], c("rejection", "rejection_mcse"), rejection))
    )
  }
  table <- data.frame(
    term = c(names(job$truth), names(p_values)), do.call(rbind, measures),
    failed = length(found$failed)
  )
  list(
    table = table,
    causes = found$causes,
    draws = if (keep) c(lapply(terms, function(term) values[, term]), unname(p_values))
  )
}

mean_with_error <- function(x) {
  x <- x[!is.na(x)]
  if (length(x) == 0) c(NA, NA) else c(mean(x), stats::sd(x) / sqrt(length(x)))
}

# By the delta method, which does not assume that the estimates are normal.
root_with_error <- function(squares) {
  found <- mean_with_error(squares)
  c(sqrt(found[1]), found[2] / (2 * sqrt(found[1])))
}

summarise_estimates <- function(estimates, std_errors, truth, critical) {
  centre <- mean_with_error(estimates)[1]
  count <- sum(!is.na(estimates))
  measures <- list(
    bias = mean_with_error(estimates - truth),
    sd = root_with_error((estimates - centre)^2 * count / (count - 1)),
    rmse = root_with_error((estimates - truth)^2),
    mean_se = mean_with_error(std_errors),
    coverage = mean_with_error(abs(estimates - truth) <= critical * std_errors),
    rejection = mean_with_error(abs(estimates) > critical * std_errors)
  )
  labels <- paste0(rep(names(measures), each = 2), c("", "_mcse"))
  c(truth = truth, mean = centre, stats::setNames(unlist(measures), labels))
}

gather_studies <- function(cells, designs, estimators, keep) {
  tables <- lapply(cells, `[[`, "table")
  cell <- rep(seq_along(tables), vapply(tables, nrow, 0L)) - 1
  results <- cbind(
    estimator = estimators[cell %% length(estimators) + 1],
    do.call(rbind, unname(tables))
  )
  labels <- lapply(designs, function(column) {
    if (is.list(column)) {
      column <- names(column) %||% match(column, unique(column))
    }
    column[cell %/% length(estimators) + 1]
  })
  clash <- names(labels) %in% names(results)
  names(labels)[clash] <- paste0("design_", names(labels)[clash])
  structure(
    list2DF(c(labels, results)),
    draws = if (keep) unlist(lapply(unname(cells), `[[`, "draws"), recursive = FALSE)
  )
}
