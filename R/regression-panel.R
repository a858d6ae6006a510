# Panels for spatial regression: where each row lies, and the effects of sites and times.

check_time <- function(time, id, data) {
  if (is.null(time)) {
    return(invisible())
  }
  if (!check_text(time) %in% setdiff(names(data), id)) {
    abort_argument("time", "the name of a column of `data`, other than `id`", time)
  }
  if (is.null(id)) {
    abort("A panel needs `id`, the column that names the sites, as well as `time`.")
  }
}

# The distinct values of a column in order, the same as text, and which of them each row has.
index_of <- function(data, column, name = "data") {
  values <- data[[column]]
  if (inherits(values, "POSIXlt")) {
    values <- as.POSIXct(values)
  }
  if (!is.atomic(values) || !is.null(dim(values)) || is.complex(values) || is.raw(values)) {
    abort_argument(column, "a column of labels", values)
  }
  if (anyNA(values)) {
    rows <- listing(rownames(data)[is.na(values)])
    abort("`", name, "` has no \"", column, "\" in row ", rows, ".")
  }
  keys <- if (is.character(values)) as_utf8(values) else as.vector(unclass(values))
  first <- which(!duplicated(keys))
  first <- first[order(keys[first], method = "radix")]
  values <- values[first]
  # as.character() would print a time in a way that depends on the others.
  labels <- if (inherits(values, "POSIXct")) sub(" 00:00:00", "", format(values, "%F %T"))
  list(values = values, labels = labels %||% as_labels(values), at = match(keys, keys[first]))
}

# `sites` and `times` come from index_of(), for the rows in use. `cell` is each row's place when the
# periods are stacked, and `order` is the row in each place.
panel_layout <- function(sites, times, columns) {
  cell <- sites$at + length(sites$labels) * (times$at - 1)
  list(
    columns = columns, sites = sites$labels, times = times$labels, site = sites$at,
    time = times$at, cell = cell, order = order(cell), values = list(sites$values, times$values)
  )
}

# The index of some rows, less the labels that they do not use.
index_at <- function(index, rows) {
  used <- which(tabulate(index$at[rows], length(index$labels)) > 0)
  at <- match(index$at[rows], used)
  list(values = index$values[used], labels = index$labels[used], at = at, used = used)
}

describe_cells <- function(panel, cells, total = length(cells)) {
  sites <- length(panel$sites)
  shown <- utils::head(cells, 6) - 1
  pairs <- paste0("\"", panel$sites[shown %% sites + 1], "\" in ", panel$times[shown %/% sites + 1])
  paste0(toString(pairs), if (total > 6) paste(" and", big(total - 6), "more"))
}

check_balanced <- function(panel, remedy) {
  sorted <- panel$cell[panel$order]
  repeated <- unique(sorted[c(FALSE, diff(sorted) == 0)])
  if (length(repeated) > 0) {
    abort(
      "The panel has more than one row for ", describe_cells(panel, repeated),
      ". Remove or combine the repeats."
    )
  }
  cells <- as.double(length(panel$sites)) * length(panel$times)
  if (length(sorted) < cells) {
    # The first few gaps lie within this many cells, however large the whole may be.
    gaps <- setdiff(seq_len(min(cells, length(sorted) + 6)), sorted)
    abort(
      "The panel is unbalanced: it has no complete row for ",
      describe_cells(panel, gaps, cells - length(sorted)), ". ", remedy
    )
  }
  panel
}

fitted_panel <- function(sites, times, columns) {
  panel <- check_balanced(
    panel_layout(sites, times, columns),
    "Fill in those values, or leave out whole sites or whole periods with `subset`."
  )
  if (length(panel$times) < 2) {
    abort("A panel needs at least 2 periods, but has only ", panel$times, ". Leave out `time`.")
  }
  panel
}

period_count <- function(data) {
  max(1, length(data$panel$times))
}

# W times each column of `x`, within each period.
spatial_lag <- function(x, data, W = data$W) {
  stacked <- take_rows(x, data$panel$order)
  lagged <- as.vector(W %*% matrix(stacked, nrow(W)))
  dim(lagged) <- dim(x)
  take_rows(lagged, data$panel$cell)
}

# Two things that the panel's algebra rests on.
check_panel_weights <- function(spec, data) {
  if (!is.null(data$weights)) {
    if (spec$effects == "random") {
      abort_pair("`weights`", "`effects = \"random\"`", "Use fixed effects.")
    }
    varies <- abs(data$weights / site_weights(data)[data$panel$site] - 1) > 1e-12
    if (any(varies)) {
      abort(
        "In a panel, `weights` must be the same in every period, but those of ",
        quoted(unique(data$panel$sites[data$panel$site[varies]]), 3),
        " change. Use each site's mean, as in `ave(weight, site)`."
      )
    }
  }
  needs_even_sums <- spec$lee_yu && has_effects(spec, "time") && spec$method == "likelihood" &&
    spec$form != "plain"
  if (needs_even_sums && !(has_even_row_sums(data$W) && has_even_row_sums(data$M %||% data$W))) {
    abort(
      "Lee and Yu's correction for time effects needs row-standardised weights, with a neighbour ",
      "for every site. Standardise `W`, or use `lee_yu = FALSE`."
    )
  }
}

# Weights saved to a few decimals still count.
has_even_row_sums <- function(W) {
  sums <- Matrix::rowSums(W)
  diff(range(sums)) <= 4e-3 * max(abs(sums))
}

# The weighted mean of each column of `x` in each group, as a matrix with a row per group.
group_means <- function(x, group, weights) {
  weights <- weights %||% rep(1, length(group))
  rowsum(x * weights, group) / as.vector(rowsum(weights, group))
}

# What the fixed effects leave of each column, which is exactly zero if they explain all of it.
sweep_effects <- function(x, spec, data) {
  for (kind in Filter(function(kind) has_effects(spec, kind), c("site", "time"))) {
    group <- data$panel[[kind]]
    before <- colSums(x^2)
    x <- x - group_means(x, group, data$weights)[group, , drop = FALSE]
    x[, colSums(x^2) < 1e-24 * before] <- 0
  }
  x
}

count_fixed_effects <- function(spec, data) {
  free <- (nrow(data$W) - has_effects(spec, "time")) *
    (period_count(data) - has_effects(spec, "site"))
  nrow(data$x) - free
}

# list(site, time), of those that the model has, from each row's sum of them. With both, the time
# effects sum to zero.
separate_effects <- function(sums, spec, data) {
  panel <- data$panel
  means <- function(x, kind, labels) {
    stats::setNames(as.vector(group_means(x, panel[[kind]], data$weights)), labels)
  }
  effects <- list()
  if (spec$effects != "time") {
    effects$site <- means(sums, "site", panel$sites)
    sums <- sums - effects$site[panel$site]
  }
  if (has_effects(spec, "time")) {
    effects$time <- means(sums, "time", panel$times)
  }
  effects
}

# Each row's sum of the effects. The sites of `panel` are the fitted ones, but its times may not be.
row_effects <- function(effects, panel) {
  of_times <- effects$time[panel$times]
  if (anyNA(of_times)) {
    abort(
      "The fit has no time effect for ", quoted(panel$times[is.na(of_times)]),
      ". Only a fit without time effects can predict other periods."
    )
  }
  unname((effects$site[panel$site] %||% 0) + (of_times[panel$time] %||% 0))
}

absorbed_terms <- function(coefficients, spec, data) {
  x <- data$x[, is.na(utils::tail(coefficients, ncol(data$x))), drop = FALSE]
  if (ncol(x) > 0) colnames(x)[colSums(sweep_effects(x, spec, data)^2) < 1e-24 * colSums(x^2)]
}

describe_panel <- function(fit) {
  panel <- fit$data$panel
  treatment <- if (fit$spec$effects == "random") {
    paste0(
      "; the effects' variance is ", signif(fit$variance_ratio, 4), " times that of the errors"
    )
  } else if (fit$spec$method == "likelihood" && fit$spec$form != "plain") {
    if (fit$spec$lee_yu) "; with Lee and Yu's correction" else "; effects fitted as dummies"
  }
  paste0(
    "Panel: ", counted(length(panel$sites), "site"), " in ",
    counted(length(panel$times), "period"), treatment
  )
}
