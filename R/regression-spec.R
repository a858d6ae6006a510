# What a spatial regression is asked to be, and which requests do not go together.

# The model's form and its estimator. `form` is that of the fitter, and `method` its argument.
regression_spec <- function(
  form, method, heteroskedastic = FALSE, effects = "none", lee_yu = TRUE
) {
  by_moments <- if (heteroskedastic) "heteroskedastic" else "moments"
  list(
    form = if (method == "gs2sls") "both" else form,
    method = if (method == "ml") "likelihood" else by_moments,
    effects = effects,
    lee_yu = lee_yu
  )
}

# `is_set` says whether the caller gave `effects`, and `lee_yu`.
panel_options <- function(time, effects, lee_yu, is_set) {
  if (is.null(time) && any(is_set)) {
    abort("`", c("effects", "lee_yu")[is_set][1], "` is for panels, so it needs `id` and `time`.")
  }
  effects <- check_choice(effects, c("site", "time", "both", "random"))
  list(effects = if (is.null(time)) "none" else effects, lee_yu = check_flag(lee_yu))
}

requested_spec <- function(form, method, heteroskedastic, panel) {
  spec <- regression_spec(
    form, method, heteroskedastic = check_flag(heteroskedastic), effects = panel$effects,
    lee_yu = panel$lee_yu
  )
  if (heteroskedastic && method == "ml") {
    abort_pair(
      "`heteroskedastic = TRUE`", method_label(method),
      "Use a moment estimator, or `type = \"robust\"` in summary() and vcov()."
    )
  }
  check_panel_method(spec, method)
  spec
}

check_panel_method <- function(spec, method) {
  if (spec$effects != "none" && method %in% c("gs2sls", "gmm")) {
    abort_pair("`time`", method_label(method), "Use \"ml\" for spatial errors in a panel.")
  }
  if (spec$effects == "random" && method != "ml") {
    abort_pair("`effects = \"random\"`", method_label(method), "Use `method = \"ml\"`.")
  }
}

method_label <- function(method) {
  paste0("`method = \"", method, "\"`")
}

spatial_names <- function(spec) {
  list(plain = character(), lag = "rho", error = "lambda", both = c("rho", "lambda"))[[spec$form]]
}

# Fixed effects of this `kind`, which is "site" or "time".
has_effects <- function(spec, kind) {
  spec$effects %in% c(kind, "both")
}

has_fixed_effects <- function(spec) {
  spec$effects %in% c("site", "time", "both")
}

is_least_squares <- function(spec) {
  spec$form == "plain" && spec$effects != "random"
}

uses_instruments <- function(spec) {
  spec$method != "likelihood" && spec$form != "error"
}

regression_title <- function(spec) {
  forms <- c(plain = "lag of X", lag = "lag", error = "error", both = "lag and error")
  by_moments <- c(
    lag = "two-stage least squares", error = "the method of moments",
    both = "generalised two-stage least squares"
  )
  method <- if (spec$method != "likelihood") {
    by_moments[[spec$form]]
  } else if (is_least_squares(spec)) {
    "least squares"
  } else {
    "maximum likelihood"
  }
  effects <- c(
    none = "", site = " with site effects", time = " with time effects",
    both = " with site and time effects", random = " with random site effects"
  )
  paste0(
    "Spatial ", forms[[spec$form]], " model", effects[[spec$effects]], " by ", method,
    if (spec$method == "heteroskedastic") ", for unequal variances"
  )
}
