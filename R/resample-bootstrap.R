#' Bootstrap any fit
#'
#' Rebuilds the data `B` times and refits each with the same estimator.
#'
#' * `"residual"` draws centred residuals with replacement and runs the fitted model on them. For a
#'   lattice with a zero border this is the procedure of Awang and Rahayu.
#' * `"parametric"` draws normal errors.
#' * `"wild"` keeps each residual in its place with a random sign, which allows unequal variances.
#'   In a panel regression a site has one sign for all its periods.
#' * `"block"` draws blocks of observations, each with its own lags, and so does not rely on the
#'   model being right. It needs an order in time or a grid, so it is refused for spatial
#'   regression. It is also refused for a lattice fit with covariates, and for one by exact
#'   likelihood that has empty plots. [qar_methods] says how it treats a lattice's mean, and how
#'   mixed models are resampled.
#'
#' In a space-time fit the sites of one time always stay together. [set.seed()] gives the same
#' draws for any number of threads and either backend.
#'
#' @section On a cluster:
#' With `backend = "future"`, batches of replicates go to the workers of [future::plan()], which
#' must have spacelag installed. For Slurm, install future.batchtools, put a
#' `batchtools.slurm.tmpl` job template in the working directory, and run
#'
#' ```
#' future::plan(future.batchtools::batchtools_slurm, workers = 20,
#'              resources = list(ncpus = 1, walltime = 3600, memory = 4000))
#' bootstrap_fit(fit, B = 1e5, backend = "future")
#' ```
#'
#' Each worker gets two batches. It uses one thread unless its own R profile sets
#' `options(spacelag.threads)`. The resources are those that your template names.
#'
#' @param fit A fit from [GSTARfit()], [QARfit()], [SLMfit()], [SEMfit()] or [SLXfit()].
#' @param B The number of replicates.
#' @param type How the data are rebuilt; for `confint()`, the kind of interval.
#' @param backend Run on this machine's threads, or on the workers of a future plan.
#' @param block The length of a block of times, or the side or two sides of a block of cells. The
#'   default is the cube root of the number of times, or of each side of the grid.
#' @param object,x A bootstrap.
#' @param parm Names or positions of coefficients.
#' @inheritParams spacelag_fit
#' @param ... Not used.
#' @return A list of class `spacelag_bootstrap`: the estimates `t0`, the matrix `t` with a row per
#'   replicate, the standard errors `se`, and the number of replicates that `failed`, whose rows
#'   are `NA`. It has `print()`, `summary()`, `confint()`, `vcov()`, `tidy()` and `plot()` methods.
#' @examples
#' set.seed(1)
#' fit <- QARfit(QARsim(20, 20, c(0.5, 0.3, 0.1)))
#' boot <- bootstrap_fit(fit, B = 199)
#' boot
#' confint(boot, type = "basic")
#' plot(boot)
#' @export
bootstrap_fit <- function(
  fit,
  B = 999,
  type = c("residual", "parametric", "wild", "block"),
  backend = c("threads", "future"),
  block = NULL
) {
  check_given("fit")
  fit <- current_fit(fit)
  B <- check_count(B, 2, limits$replicates)
  type <- check_choice(type)
  if (!is.null(block) && type != "block") {
    abort("`block` is only used by `type = \"block\"`.")
  }
  estimates <- fit$coefficients
  if (length(estimates) == 0) {
    abort("This model has no coefficients to bootstrap.")
  }
  job <- c(bootstrap_job(fit, type, block), width = length(estimates))
  found <- run_replicates(job, B, backend)
  warn_of_failures(found)
  draws <- found$values
  draws[, is.na(estimates)] <- NA
  colnames(draws) <- names(estimates)
  fields <- list(
    t0 = estimates, t = draws, se = column_sd(draws), failed = length(found$failed), type = type,
    title = fit$title, format_version = current_format
  )
  structure(fields, class = "spacelag_bootstrap")
}

bootstrap_table <- function(x) {
  cbind(Estimate = x$t0, Bias = colMeans(x$t, na.rm = TRUE) - x$t0, `Std. Error` = x$se)
}

print_bootstrap <- function(x, table, digits) {
  say(
    paste0("Bootstrap (", x$type, ") of ", x$title),
    paste0(counted(nrow(x$t), "replicate"), ", of which ", big(x$failed), " failed"),
    ""
  )
  print_first_rows(table, function(rows) print(rows, digits = digits), "coefficient", "tidy()")
}

#' @export
print.spacelag_bootstrap <- function(x, digits = 4, ...) {
  print_bootstrap(x, bootstrap_table(x), digits)
  invisible(x)
}

#' @rdname bootstrap_fit
#' @export
summary.spacelag_bootstrap <- function(object, level = 0.95, ...) {
  check_no_dots(...)
  object$coefficients <- cbind(bootstrap_table(object), confint(object, level = level))
  structure(object, class = "summary.spacelag_bootstrap")
}

#' @export
print.summary.spacelag_bootstrap <- function(x, digits = 4, ...) {
  print_bootstrap(x, x$coefficients, digits)
  invisible(x)
}

#' @export
coef.spacelag_bootstrap <- function(object, ...) {
  object$t0
}

#' @rdname bootstrap_fit
#' @details The normal interval is centred on the estimate, with no correction for bias.
#' @export
confint.spacelag_bootstrap <- function(
  object, parm = NULL, level = 0.95, type = c("percentile", "basic", "normal"), ...
) {
  check_no_dots(...)
  tails <- (1 + c(-1, 1) * check_level(level)) / 2
  interval <- switch(
    check_choice(type),
    percentile = column_quantiles(object$t, tails),
    basic = 2 * object$t0 - column_quantiles(object$t, rev(tails)),
    normal = object$t0 + outer(object$se, stats::qnorm(tails))
  )
  label_interval(interval, names(object$t0), level, parm)
}

#' @export
vcov.spacelag_bootstrap <- function(object, ...) {
  check_no_dots(...)
  check_dense(length(object$t0), "the covariance matrix", "The standard errors are in $se.")
  stats::cov(object$t[rowSums(!is.na(object$t)) > 0, , drop = FALSE])
}

#' @rdname bootstrap_fit
#' @export
tidy.spacelag_bootstrap <- function(x, conf.int = FALSE, conf.level = 0.95, ...) {
  warn_of_dots(...)
  table <- bootstrap_table(x)
  colnames(table) <- c("estimate", "bias", "std.error")
  tidy_table(table, if (check_flag(conf.int)) confint(x, level = conf.level))
}

#' @rdname bootstrap_fit
#' @export
plot.spacelag_bootstrap <- function(x, parm = NULL, ...) {
  warn_of_dots(...)
  usable <- which(!is.na(x$se))
  shown <- if (is.null(parm)) {
    utils::head(usable, 9)
  } else {
    intersect(check_selection(parm, names(x$t0)), usable)
  }
  if (length(shown) == 0 || length(shown) > 25) {
    abort("`parm` must pick from 1 to 25 coefficients that have replicates.")
  }
  in_panels(
    length(shown),
    for (term in shown) {
      graphics::hist(
        x$t[, term], breaks = 30, main = names(x$t0)[term], xlab = "", ylab = "Replicates",
        col = colours$band, border = "white"
      )
      graphics::abline(v = x$t0[term], col = colours$accent, lwd = 2)
    }
  )
  invisible(x)
}
