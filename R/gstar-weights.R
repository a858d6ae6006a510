# `W` as one matrix for each spatial order, in the order of the data.

# list(weights, sites, correlation, site_table): one matrix per spatial order, in the order of the
# data. `sites` is their table or their names.
gstar_weights <- function(W, orders, sites, n_sites) {
  is_list <- is_weight_list(W)
  given <- if (is_list) {
    W
  } else if (!is.null(W) || orders > 0) {
    list(W)
  }
  if (is_list) {
    check_weight_count(W, orders)
  }
  found <- match_weights(
    given, if (is_list) paste0("W[[", seq_along(W), "]]") else "W", as_sites(sites, n_sites)
  )
  weights <- unname(found$weights)
  if (!is_list && orders > 1) {
    weights <- lapply(neighbour_orders(weights[[1]], orders), name_weights, found$sites$names)
  }
  c(
    list(
      weights = weights[seq_len(orders)], sites = found$sites$names,
      correlation = correlation_recipe(given[seq_len(orders)])
    ),
    if (has_details(found$sites)) list(site_table = found$sites)
  )
}

check_weight_count <- function(W, orders) {
  if (length(W) < orders) {
    abort("`lambda` asks for ", orders, " spatial orders, but the list `W` has ", length(W), ".")
  }
  if (length(W) > orders) {
    labels <- names(W) %||% character(length(W))
    labels <- ifelse(nzchar(labels), paste0("W$", labels), paste0("W[[", seq_along(W), "]]"))
    inform(
      "A list `W` has a matrix for each spatial order, and this model has ",
      counted(orders, "order"), ". Not used: ", listing(labels[seq_along(W) > orders]),
      ". Raise `lambda`, or let auto_gstar() choose among them."
    )
  }
}

# All that a fit knows of its sites. One from an older release has only their names.
gstar_sites <- function(spec) {
  spec$site_table %||% as_sites(spec$sites)
}

# How weights were estimated from a series, if any were. A backtest can do that again for the first
# order alone.
correlation_recipe <- function(given) {
  recipes <- lapply(given, attr, "correlation")
  later <- if (length(recipes) > 1) Find(Negate(is.null), recipes[-1])
  if (is.null(later)) c(recipes, list(NULL))[[1]] else c(later, is_of_later_order = TRUE)
}

is_weight_list <- function(W) {
  is.list(W) && !is.data.frame(W) && !inherits(W, c("nb", "listw"))
}

# list(weights, sites): each of the `given` in the order of the data's `sites`, and all that they
# and the data say of those sites. `labels` are what messages call the weights.
match_weights <- function(given, labels, sites) {
  weights <- as.list(given)
  for (number in seq_along(weights)) {
    W <- as_weights(weights[[number]], labels[number])
    sites$advice <- "Sites go in columns and times in rows."
    weights[[number]] <- pair_weights(W, sites, "the data", labels[number])$W
    sites <- join_sites(sites, weight_sites(weights[[number]]))
  }
  sites$names <- sites$names %||% paste0("site", seq_len(sites$count))
  list(weights = lapply(weights, label_weights, new_sites(sites$count, sites$names)), sites = sites)
}

# W itself, then the row-standardised neighbours exactly 2, 3, ... steps away.
neighbour_orders <- function(W, orders) {
  pattern <- function(x) {
    x <- Matrix::drop0(x)
    x@x <- rep(1, length(x@x))
    x
  }
  step <- frontier <- pattern(W)
  reached <- step + Matrix::Diagonal(nrow(W))
  weights <- list(W)
  for (order in 2:orders) {
    paths <- as.vector(frontier %*% Matrix::rowSums(step))
    check_links(sum(pmin(paths, nrow(W))), "Lower `lambda`.")
    frontier <- pattern(frontier %*% step)
    frontier <- pattern(frontier - frontier * reached)
    reached <- reached + frontier
    weights[[order]] <- standardize_rows(frontier)
  }
  weights
}
