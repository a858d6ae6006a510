# Random terms, which a formula writes as (1 | factor). A term is a list of the expressions whose
# combinations of values are its levels.

# list(fixed, random): the formula without its random terms, and those by name.
split_random <- function(formula) {
  if (length(formula) != 3) {
    return(list(fixed = formula, random = list()))
  }
  parts <- split_sum(formula[[3]])
  formula[[3]] <- parts$fixed %||% 1
  random <- c(list(), unlist(lapply(parts$bars, expand_bar), recursive = FALSE))
  list(fixed = formula, random = random[!duplicated(names(random))])
}

# list(fixed, bars) for one side of a formula. `fixed` is NULL when nothing is left.
split_sum <- function(code) {
  if (!has_bar(code)) {
    return(list(fixed = code, bars = list()))
  }
  if (is_call_to(code, "(")) {
    inner <- code[[2]]
    return(if (is_call_to(inner, c("|", "||"))) list(bars = list(inner)) else split_sum(inner))
  }
  is_sum <- length(code) == 3 &&
    (is_call_to(code, "+") || is_call_to(code, "-") && !has_bar(code[[3]]))
  if (!is_sum) {
    abort(
      "A random term stands in brackets and is added to the others, as in gen + (1 | block). ",
      "The formula has ", short_label(code), "."
    )
  }
  sides <- lapply(as.list(code)[-1], split_sum)
  kept <- Filter(Negate(is.null), lapply(sides, `[[`, "fixed"))
  # (1 | gen) - 1 must keep its minus sign.
  needs_sign <- length(kept) == 2 || is_call_to(code, "-")
  list(
    fixed = if (needs_sign) as.call(c(code[[1]], kept)) else if (length(kept) == 1) kept[[1]],
    bars = c(sides[[1]]$bars, sides[[2]]$bars)
  )
}

# (1 | rep / block) is two terms, rep and rep:block.
expand_bar <- function(bar) {
  label <- paste0("(", short_label(bar), ")")
  if (!identical(bar[[2]], 1)) {
    abort(
      label, " is a random slope, and only random intercepts are supported. For an independent ",
      "effect of each combination of two factors, write (1 | first:second)."
    )
  }
  terms <- explain_failure(
    stats::terms(stats::as.formula(call("~", bar[[3]])), keep.order = TRUE),
    label, " cannot be read"
  )
  if (has_bar(bar[[3]]) || length(attr(terms, "term.labels")) == 0) {
    abort(label, " must name a factor after its bar, as (1 | block) does.")
  }
  variables <- as.list(attr(terms, "variables"))[-1]
  members <- attr(terms, "factors") > 0
  expanded <- lapply(seq_len(ncol(members)), function(term) variables[members[, term]])
  stats::setNames(expanded, vapply(expanded, term_name, ""))
}

term_name <- function(term) {
  paste(variable_names(term), collapse = ":")
}

variable_names <- function(term) {
  vapply(term, deparse1, "")
}

with_random_terms <- function(formula, random) {
  for (term in random) {
    group <- Reduce(function(first, second) call(":", first, second), term)
    formula[[3]] <- call("+", formula[[3]], call("(", call("|", 1, group)))
  }
  formula
}

# update() takes away only a term that is written as the fit has it. This also takes away one that
# is nested, or whose factors are in another order.
updated_formula <- function(fit, change) {
  change <- explain_failure(stats::as.formula(change), "The new formula cannot be read")
  parts <- split_random(stats::update(stats::formula(fit), change))
  removed <- names(unlist(lapply(subtracted_bars(change), expand_bar), recursive = FALSE))
  is_kept <- !term_keys(names(parts$random)) %in% term_keys(removed)
  with_random_terms(parts$fixed, parts$random[is_kept])
}

subtracted_bars <- function(code) {
  if (!is_call_to(code, c("~", "+", "-"))) {
    return(list())
  }
  last <- code[[length(code)]]
  own <- if (is_call_to(code, "-") && has_bar(last)) split_sum(last)$bars
  c(own, unlist(lapply(as.list(code)[-1], subtracted_bars), recursive = FALSE))
}

is_label_column <- function(x, rows) {
  is.atomic(x) && NCOL(x) == 1 && length(x) == rows
}

# Any column as a factor. A blank is missing, since that is how a spreadsheet's empty cell arrives.
as_plot_factor <- function(x) {
  if (is.numeric(x)) {
    # Unlike as.character(), this writes 100000 in the same way as an integer and as a double.
    text <- function(numbers) sprintf("%.15g", as.double(numbers))
    return(factor(text(x), unique(text(sort(x)))))
  }
  labels <- factor(x)
  factor(labels, levels(labels)[grepl("[^[:space:]]", levels(labels), useBytes = TRUE)])
}

# The factors of a term, in the rows of `data`.
term_labels <- function(term, data, environment) {
  labels <- lapply(term, function(variable) {
    name <- deparse1(variable)
    values <- explain_failure(
      eval(variable, data, environment), "The random term (1 | ", name, ") cannot be evaluated"
    )
    if (!is_label_column(values, nrow(data))) {
      abort_argument(name, "a column with a label for each plot", values)
    }
    as_plot_factor(values)
  })
  stats::setNames(labels, variable_names(term))
}

# NA where any of the factors is.
joined_labels <- function(labels) {
  joined <- do.call(paste, c(unname(labels), sep = ":"))
  replace(joined, Reduce(`|`, lapply(labels, is.na)), NA)
}

# list(levels, level_of): the combinations that occur, in order, and the one that each row has.
term_levels <- function(labels) {
  refine <- function(outer, inner) {
    pairs <- as.double(outer) * nlevels(inner) + as.integer(inner)
    match(pairs, sort(unique(pairs)))
  }
  level_of <- Reduce(refine, labels, 0)
  first <- match(seq_len(max(level_of)), level_of)
  list(levels = joined_labels(lapply(labels, `[`, first)), level_of = level_of)
}

# The same for two terms that group the plots alike, whatever their labels.
plot_grouping <- function(term) {
  used <- term$level_of[!is.na(term$level_of)]
  match(used, unique(used))
}

# The same for two terms that give the plots one covariance.
term_pattern <- function(term) {
  order <- unique(term$level_of[!is.na(term$level_of)])
  related <- if (has_relatives(term)) round(c(term$kinship$matrix[order, order]), 10)
  list(plot_grouping(term), related)
}
