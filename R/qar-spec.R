# The arguments of QARfit() as a specification.

error_laws <- c("normal", "logistic", "laplace", "cauchy")
spatial_models <- c("full", "dg", "nn", "nn_equal")
robust_methods <- c("md", "rank", "lad")

qar_spec <- function(
  p = c(1, 1), model = "full", method = "ml", border = NULL, mu = NULL, G = "lebesgue", k = Inf,
  scale = NULL
) {
  if (!length(p) %in% 1:2 || !are_counts(p, 0, limits$lattice_order) || all(c(p, 1)[1:2] == 0)) {
    abort_argument(
      "p", paste("one or two whole numbers up to", limits$lattice_order, "and not both 0"), p
    )
  }
  p <- as.integer(c(p, 1)[1:2])
  # A function that wraps QARfit() may pass on the spatial models alone as its default.
  model <- if (identical(model, spatial_models)) "full" else model
  model <- check_choice(model, c(spatial_models, "none"))
  method <- check_choice(method, c("ml", "reml", "ls", "yw", "md", "rank", "lad"))
  check_model_order(model, p)
  lags <- qar_lags(p)
  kept <- seq_len(if (model %in% c("nn", "nn_equal")) 2 else length(lags$down))
  c(
    lapply(lags, `[`, kept),
    list(p = p, model = model, method = method, border = qar_border(border, method, all(p == 1))),
    mean_options(mu, method),
    robust_options(method, G, k, scale),
    no_mixed_parts
  )
}

check_model_order <- function(model, p) {
  if (model != "full" && any(p != 1)) {
    abort(
      "`model = \"", model, "\"` ", if (model == "none") "has no lags" else "is of first order",
      ". Other orders need `model = \"full\"`."
    )
  }
}

is_nonspatial <- function(spec) {
  spec$model == "none"
}

mean_options <- function(mu, method) {
  iterate <- identical(mu, "iterate")
  if (iterate && !method %in% robust_methods) {
    abort("`mu = \"iterate\"` is supported only by `method` ", quoted(robust_methods), ".")
  }
  if (is.character(mu) && !iterate) {
    abort_argument("mu", "one finite number or \"iterate\"", mu)
  }
  list(mu = if (!is.null(mu) && !iterate) check_number(mu), iterate = iterate)
}

no_mixed_parts <- list(random = list(), nugget = FALSE, field = NULL)

add_mixed_parts <- function(spec, random, nugget, field) {
  spec[names(no_mixed_parts)] <- list(random, FALSE, if (!is.null(field)) check_text(field))
  spec <- add_nugget(spec, nugget)
  if (has_mixed_parts(spec) && spec$border != "stationary") {
    part <- c(
      sprintf("The random term (1 | %s)", names(random)), if (spec$nugget) "`nugget = TRUE`",
      if (is_nonspatial(spec)) "`model = \"none\"`", "`field`"
    )
    obstacle <- if (!spec$method %in% c("ml", "reml")) {
      paste0("method = \"", spec$method, "\"")
    } else if (any(spec$p != 1)) {
      paste0("p = c(", toString(spec$p), ")")
    } else {
      paste0("border = \"", spec$border, "\"")
    }
    abort(
      part[1], " cannot be combined with `", obstacle, "`. It needs the exact likelihood: ",
      "`method = \"reml\"` or \"ml\", of first order and with a stationary border."
    )
  }
  spec
}

# Only a fit with a nugget for each field has `own_nuggets`.
add_nugget <- function(spec, nugget) {
  is_by_field <- identical(nugget, "field")
  if (!is_by_field && !isTRUE(nugget) && !isFALSE(nugget)) {
    abort_argument("nugget", "TRUE or FALSE, or \"field\"", nugget)
  }
  if (is_by_field && is.null(spec$field)) {
    abort("`nugget = \"field\"` needs `field`. For a single field, use `nugget = TRUE`.")
  }
  spec$nugget <- !isFALSE(nugget)
  if (spec$nugget && is_nonspatial(spec)) {
    abort_pair("`nugget`", "`model = \"none\"`", "The errors of that model are a nugget already.")
  }
  spec$own_nuggets <- if (is_by_field) TRUE
  spec
}

has_mixed_parts <- function(spec) {
  length(spec$random) > 0 || spec$nugget || !is.null(spec$field) || is_nonspatial(spec)
}

# a10, a01, a11, then each further shell of lags: a20, a02, a21, a12, a22, ...
qar_lags <- function(p) {
  down <- rep(0:p[1], p[2] + 1)[-1]
  across <- rep(0:p[2], each = p[1] + 1)[-1]
  sorted <- order(pmax(down, across), pmin(down, across), across)
  list(down = down[sorted], across = across[sorted])
}

lag_names <- function(lags) {
  paste0("a", lags$down, ifelse(pmax(lags$down, lags$across) > 9, "_", ""), lags$across)
}

qar_parameter_names <- function(spec) {
  switch(spec$model, dg = c("a10", "a01"), nn_equal = "gamma", none = NULL, lag_names(spec))
}

qar_border <- function(border, method, first_order) {
  supported <- c(
    if (method %in% c("ml", "reml") && first_order) "stationary",
    if (method != "reml") "condition",
    if (!method %in% c("reml", "yw")) "zero"
  )
  if (length(supported) == 0) {
    abort("`method = \"reml\"` supports only `p = c(1, 1)`. Use \"ml\" or \"ls\" for other orders.")
  }
  border <- check_choice(border %||% supported[1], c("stationary", "zero", "condition"), "border")
  if (!border %in% supported) {
    abort(
      "`method = \"",
      method,
      "\"`",
      if (!first_order) " at this order",
      " supports `border` ",
      quoted(supported),
      ".",
      if (border == "stationary") {
        " A stationary border needs \"ml\" or \"reml\", and `p = c(1, 1)`."
      }
    )
  }
  border
}

robust_options <- function(method, G, k, scale) {
  G <- check_choice(G, c("lebesgue", error_laws))
  k <- check_positive(k, infinite = TRUE)
  if (G != "lebesgue" && method != "md") {
    abort("`G` is supported only by `method = \"md\"`.")
  }
  if ((is.finite(k) || !is.null(scale)) && !method %in% c("md", "rank")) {
    abort("`k` and `scale` are supported only by `method = \"md\"` and \"rank\".")
  }
  list(G = G, k = k, scale = if (!is.null(scale)) check_positive(scale))
}

qar_title <- function(spec) {
  form <- c(
    full = "Unilateral", dg = "Doubly geometric", nn = "Nearest-neighbour",
    nn_equal = "Equal nearest-neighbour"
  )
  likelihood <- c(
    stationary = "exact maximum likelihood", zero = "maximum likelihood",
    condition = "conditional maximum likelihood"
  )
  estimator <- switch(
    spec$method,
    ml = likelihood[[spec$border]],
    reml = "REML",
    ls = "least squares",
    yw = "Yule-Walker",
    md = paste0("minimum distance (G = ", spec$G, ")"),
    rank = "ranks",
    lad = "least absolute deviations"
  )
  lags <- paste0(form[spec$model], " AR(", spec$p[1], ", ", spec$p[2], ")")
  random <- names(spec$random)
  random <- paste0(random, ifelse(random %in% spec$related, " (related)", ""))
  nugget <- if (isTRUE(spec$own_nuggets)) "a nugget for each field" else "a nugget"
  paste0(
    if (is_nonspatial(spec)) "Independent errors" else lags, " by ", estimator,
    if (is.finite(spec$k)) paste(", weights bounded at", spec$k),
    if (!is.null(spec$field)) paste(", for each", spec$field),
    if (length(spec$random) > 0) paste(", with random", listing(random)),
    if (spec$nugget) paste(if (length(spec$random) > 0) " and" else ", with", nugget)
  )
}

# The slowest rate of decay along either index: the largest inverse root of the lag polynomial in
# one variable, while the other goes round the unit circle. First-order extremes lie at 1 and -1.
qar_radius <- function(alpha) {
  lags <- lags_from_names(names(alpha))
  along <- function(own, other) {
    circle <- exp(1i * seq(0, pi, length.out = if (max(own, other) <= 1) 2 else 721))
    rates <- vapply(
      circle,
      function(z) {
        terms <- c(1, -alpha * z^other)
        coefficients <- vapply(0:max(own), function(power) sum(terms[c(0, own) == power]), 0i)
        if (all(coefficients[-1] == 0)) 0 else 1 / min(Mod(polyroot(coefficients)))
      },
      0
    )
    max(rates)
  }
  max(along(lags$down, lags$across), along(lags$across, lags$down))
}

# NULL unless every name is like a10 or a12_1.
lags_from_names <- function(names) {
  parts <- regmatches(
    names, regexec("^a(?:([0-9])([0-9])|([0-9]{1,2})_([0-9]{1,2}))$", names, perl = TRUE)
  )
  if (all(lengths(parts) == 5)) {
    number <- function(groups) {
      vapply(parts, function(part) as.integer(paste(part[groups], collapse = "")), 0L)
    }
    list(down = number(c(2, 4)), across = number(c(3, 5)))
  }
}
