#' Analyse a field trial in one call
#'
#' Keeps the terms of the formula, chooses the spatial part, and fits by restricted maximum
#' likelihood (REML). Give the result to [variety_table()].
#'
#' The spatial part is a first-order autoregression in each direction (AR1 x AR1), with a nugget. On
#' real fields that one model gives better means than a free choice among several, so it is left
#' only for a reason:
#'
#' * With several fields, each has its own nugget if all have at least 30 plots. Otherwise they
#'   share one.
#' * The nugget is left out when a random term has one plot to each level, and so is a nugget too.
#' * There is no spatial part when the trial has fewer than 12 residual degrees of freedom for each
#'   field, or when none can be fitted.
#' * Nor is there one when the field shows no pattern. A field must raise the log-likelihood by 1,
#'   or by 3 unless its correlations are positive, as those of soil are.
#'
#' A message says when there is no spatial part, and why. Terms for rows, columns or blocks are
#' never added, so write any that the design has, such as `(1 | rep:block)`. With fewer than about
#' 40 residual degrees of freedom, the errors of a spatial fit can be up to 10% too small.
#'
#' @param formula A formula with fixed and random terms, such as `yield ~ rep + gen` or
#'   `yield ~ rep + (1 | gen)`.
#' @param data The field book: a data frame with a row per plot, in any order. Plots may be absent.
#' @inheritParams QARfit
#' @return A [QARfit()] fit, whose `call` gives the same fit. Its summary tests the spatial part
#'   against none. It has one more field, `candidates`. This is a data frame of the models that were
#'   considered, with their `model`, `nugget`, `parameters`, `logLik` and `AIC`, the one `chosen`,
#'   and a `note` on why another was not.
#' @examples
#' set.seed(1)
#' trial <- expand.grid(row = 1:12, col = 1:8)
#' trial$gen <- sample(gl(24, 4, labels = LETTERS[1:24]))
#' trial$yield <- 30 + rnorm(24)[trial$gen] + c(QARsim(12, 8, c(0.7, 0.6, -0.42))) + rnorm(96)
#' fit <- auto_qar(yield ~ (1 | gen), trial)
#' summary(fit)
#' head(variety_table(fit, "gen"))
#' @export
auto_qar <- function(formula, data, index = c("row", "col"), field = NULL, kinship = NULL) {
  check_given("formula", "data")
  call <- match.call()
  if (is.character(formula)) {
    call$formula <- formula <- as_formula(formula)
  }
  spec <- qar_spec(model = "dg", method = "reml")
  problem <- qar_problem(as_formula(formula), data, index, spec, TRUE, field, kinship)
  none <- try_candidate(problem, "none", FALSE)
  spatial <- try_candidate(problem, "dg", suitable_nugget(problem$data), unless_small(none))
  if (is.null(none$fit) && is.null(spatial$fit)) {
    abort(none$note)
  }
  if (!is.null(none$fit) && !is.null(spatial$fit)) {
    spatial$note <- reason_against(spatial$fit, none$fit)
  }
  chosen <- if (is.null(spatial$note)) spatial else none
  fit <- chosen$fit
  fit$call <- chosen_call(call, chosen)
  fit$candidates <- rbind(candidate_row(spatial, chosen), candidate_row(none, chosen))
  if (is_nonspatial(fit$spec)) {
    inform("Fitting no spatial part. ", spatial$note)
  }
  finish_qar(fit)
}

# A smaller field cannot tell its own nugget from its pattern.
fewest_for_own_nugget <- 30
# With fewer residual degrees of freedom for each field, a spatial part gains about 2% on real
# fields, and its errors claim far more.
fewest_spatial_df <- 12
# What a field must add to the log-likelihood. Real fields nearly always have some positive
# correlation, so little is asked of that. Any other pattern must pay for its three parameters.
least_gains <- c(positive = 1, other = 3)

suitable_nugget <- function(field) {
  if (any(vapply(field$random, is_unreplicated, NA))) {
    return(FALSE)
  }
  plots <- plots_by_field(field)
  if (length(plots) > 1 && all(plots >= fewest_for_own_nugget)) "field" else TRUE
}

# list(model, nugget), with the `fit` or else a `note` on why there is none.
try_candidate <- function(problem, model, nugget, objection = NULL) {
  spec <- add_nugget(replace(problem$spec, "model", model), nugget)
  outcome <- if (is.null(objection)) {
    tryCatch(
      {
        check_field_suits(spec, problem$data)
        list(fit = estimate_qar(spec, problem$data, NULL))
      },
      spacelag_error = function(failure) list(note = conditionMessage(failure))
    )
  }
  c(list(model = model, nugget = nugget), outcome %||% list(note = objection))
}

unless_small <- function(none) {
  fit <- none$fit
  if (!is.null(fit) && df.residual(fit) < fewest_spatial_df * length(fit$data$grids)) {
    paste("The trial is too small for one, with", df.residual(fit), "residual degrees of freedom.")
  }
}

reason_against <- function(spatial, none) {
  is_positive <- vapply(field_alphas(spatial), function(a) all(a[1:2] >= 0) && any(a[1:2] > 0), NA)
  gain <- spatial$estimate$log_lik - none$estimate$log_lik
  if (!spatial$converged && none$converged) {
    "The search for one did not converge."
  } else if (gain < sum(least_gains[ifelse(is_positive, "positive", "other")])) {
    sprintf("The yields show no pattern: one raises the log-likelihood by only %.2f.", max(gain, 0))
  }
}

chosen_call <- function(call, chosen) {
  fitter <- if (is.call(call[[1]])) quote(spacelag::QARfit) else quote(QARfit)
  arguments <- list(
    y = call$formula, data = call$data, index = call$index, model = chosen$model, method = "reml",
    nugget = if (!isFALSE(chosen$nugget)) chosen$nugget, field = call$field, kinship = call$kinship
  )
  as.call(c(fitter, Filter(Negate(is.null), arguments)))
}

candidate_row <- function(candidate, chosen) {
  estimate <- candidate$fit$estimate %||% list(log_lik = NA_real_, n_parameters = NA_real_)
  data.frame(
    model = candidate$model, nugget = !isFALSE(candidate$nugget),
    parameters = estimate$n_parameters, logLik = estimate$log_lik,
    AIC = 2 * (estimate$n_parameters - estimate$log_lik), chosen = candidate$model == chosen$model,
    note = candidate$note %||% ""
  )
}

describe_spatial_gain <- function(fit) {
  table <- fit[["candidates"]]
  if (is.null(table)) {
    return(NULL)
  }
  gain <- table$logLik[1] - table$logLik[2]
  extra <- table$parameters[1] - table$parameters[2]
  outcome <- if (!table$chosen[1]) {
    paste("It has no spatial part.", table$note[1])
  } else if (is.na(gain)) {
    paste("The gain over no spatial part is unknown, as that cannot be fitted.", table$note[2])
  } else {
    paste0(
      "Over none, the spatial part gains ", sprintf("%.2f", gain), " in log-likelihood with ",
      counted(extra, "more parameter"), " (p-value ",
      format.pval(stats::pchisq(2 * gain, extra, lower.tail = FALSE), 2, 1e-4), ")."
    )
  }
  paste("Chosen by auto_qar().", outcome)
}
