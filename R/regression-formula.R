# The parts of a regression's formula beyond those of lm(): instruments and Durbin terms.

# list(regressors, instruments) from y ~ x + d | x + z. The second is NULL if there is no bar.
formula_parts <- function(formula) {
  last <- length(formula)
  if (!inherits(formula, "formula") || !is_call_to(formula[[last]], "|")) {
    return(list(regressors = formula))
  }
  sides <- formula[[last]]
  if (is_call_to(sides[[2]], "|")) {
    abort("The formula has more than one `|`. Write it as y ~ x + d | x + z.")
  }
  formula[[last]] <- sides[[2]]
  instruments <- stats::as.formula(call("~", sides[[3]]), environment(formula))
  list(regressors = formula, instruments = instruments)
}

join_parts <- function(regressors, instruments) {
  if (!is.null(instruments)) {
    regressors[[3]] <- call("|", regressors[[3]], instruments[[2]])
  }
  regressors
}

# The model frame of all the rows, with the instruments' variables and any case weights beside the
# regressors'. As in ivreg, a dot among the instruments stands for the regressors.
regression_frame <- function(given, data) {
  parts <- formula_parts(as_formula(given$formula))
  lapply(parts, check_formula_calls, is.null(given$time) || inherits(given$data, "pdata.frame"))
  frame <- full_model_frame(parts$regressors, data, c(given$id, given$time))
  terms <- attr(frame, "terms")
  instruments <- NULL
  if (!is.null(parts$instruments)) {
    both <- stats::update(stats::formula(terms), call("~", quote(.), parts$instruments[[2]]))
    outside <- full_model_frame(both, data)
    instruments <- stats::delete.response(attr(outside, "terms"))
    extra <- setdiff(names(outside), names(frame))
    frame[extra] <- outside[extra]
  }
  frame[["(weights)"]] <- case_weights(given$weights, data, environment(terms), nrow(frame))
  list(frame = frame, instruments = instruments)
}

# `weights` is an unevaluated expression, or NULL.
case_weights <- function(weights, data, home, rows) {
  values <- explain_failure(eval(weights, data, home), "`weights` cannot be evaluated")
  if (!is.null(values) && (!is.numeric(values) || length(values) != rows)) {
    abort_argument("weights", "one number for each row (spatial weights go in `W`)", values)
  }
  if (!is.null(values)) as.double(values)
}

check_case_weights <- function(weights, rows) {
  unusable <- !(is.finite(weights) & weights > 0)
  if (any(unusable)) {
    abort(
      "`weights` must be positive and finite, but is not in row ", listing(rows[unusable]),
      ". To leave rows out, use `subset`."
    )
  }
  if (!is.null(weights)) {
    check_magnitude(weights, "weights")
  }
  weights
}

# The exogenous regressors, their Durbin terms and the outside instruments. Its attributes name the
# endogenous regressors and the outside instruments that count.
exogenous_columns <- function(instruments, design, spec, data) {
  z <- frame_design(structure(data$frame, terms = instruments))$x
  is_endogenous <- !term_keys(colnames(design$x)) %in% term_keys(colnames(z))
  endogenous <- colnames(design$x)[is_endogenous]
  is_outside <- !term_keys(colnames(z)) %in% c("(Intercept)", term_keys(colnames(design$x)))
  swept <- sweep_effects(z, spec, data)
  is_new <- is_independent(swept[, is_outside, drop = FALSE], swept[, !is_outside, drop = FALSE])
  outside <- colnames(z)[is_outside]
  idle <- if (!all(is_new)) {
    paste0(
      "These instruments add nothing to the other terms",
      if (has_fixed_effects(spec)) " and effects", ": ", listing(outside[!is_new]), "."
    )
  }
  if (sum(is_new) < length(endogenous)) {
    abort(
      "The formula has ", counted(length(endogenous), "endogenous regressor"), " (",
      listing(endogenous), ") but ", counted(sum(is_new), "outside instrument"), ". ",
      idle %||% "After the `|`, list every exogenous regressor too, as in y ~ x + d | x + z."
    )
  }
  lapply(idle, warn)
  lagged <- setdiff(design$recipe$durbin, which(is_endogenous))
  z <- cbind(z, spatial_lag(design$x[, lagged, drop = FALSE], data))
  structure(z, endogenous = endogenous, outside = outside[is_new])
}

# Is each column of `x` more than a mix of a constant, of `base` and of the columns before it?
is_independent <- function(x, base) {
  both <- cbind(base, x)
  centred <- scale(both, scale = FALSE)
  centred[, colSums(centred^2) < 1e-24 * colSums(both^2)] <- 0
  found <- qr(centred)
  (ncol(base) + seq_len(ncol(x))) %in% found$pivot[seq_len(found$rank)]
}

# Some calls run without a word in a formula, but do not do what was meant.
check_formula_calls <- function(formula, allows_lags) {
  terms <- explain_failure(stats::terms(formula, allowDotAsName = TRUE), "`formula` cannot be read")
  for (variable in as.list(attr(terms, "variables"))[-1]) {
    is_bar <- is_call_to(variable, "|")
    if (is_bar && (is.numeric(variable[[2]]) || "+" %in% all.names(variable))) {
      abort(
        "The term (", short_label(variable), ") would be a logical \"or\", for which use I(). ",
        "Instruments follow a `|` with no brackets, and a panel's effects are set by `effects`."
      )
    }
    called <- setdiff(all.names(variable), all.vars(variable))
    if (!allows_lags && any(c("lag", "lead") %in% called)) {
      abort(
        "In ", short_label(variable), ", the shift knows nothing of the sites and periods. ",
        "Make that column beforehand, or use a plm::pdata.frame()."
      )
    }
  }
}

# Fixed effects take the intercept's place.
drop_intercept <- function(design) {
  assign <- attr(design$x, "assign")
  design$x <- structure(design$x[, assign > 0, drop = FALSE], assign = assign[assign > 0])
  design
}

# The columns of the model matrix whose spatial lags enter too. As in spatialreg, `TRUE` includes
# the intercept unless W is row-standardised.
durbin_columns <- function(durbin, design, W) {
  assign <- attr(design$x, "assign")
  if (isTRUE(durbin) || isFALSE(durbin)) {
    lags_intercept <- durbin &&
      !is_row_standardized(W, tolerance = 2e-3) &&
      diff(range(Matrix::rowSums(W))) > 1e-8 * max(abs(W@x))
    return(which(durbin & (assign > 0 | lags_intercept)))
  }
  if (!inherits(durbin, "formula") || length(durbin) != 2) {
    abort_argument("durbin", "TRUE, FALSE or a formula such as ~ x", durbin)
  }
  wanted <- durbin_terms(durbin, design$recipe$terms)
  found <- match(term_keys(wanted), term_keys(labels(design$recipe$terms)))
  if (anyNA(found)) {
    abort("`durbin` has terms that are not in the formula: ", quoted(wanted[is.na(found)]), ".")
  }
  which(assign %in% found)
}

durbin_terms <- function(durbin, terms) {
  labels(stats::terms(stats::update(stats::formula(stats::delete.response(terms)), durbin)))
}

add_durbin_terms <- function(design, columns, data) {
  if (length(columns) > 0) {
    lagged <- spatial_lag(design$x[, columns, drop = FALSE], data)
    dimnames(lagged) <- list(NULL, paste0("lag.", colnames(design$x)[columns]))
    design$x <- cbind(design$x, lagged)
  }
  design
}

# The columns of the model matrix that are not Durbin terms. Those come last.
own_columns <- function(data) {
  seq_len(ncol(data$x) - length(data$recipe$durbin))
}
