# `W` as one matrix for each spatial order, in the order of the data.

# list(weights, sites, correlation): one matrix per spatial order, in the order of the data.
gstar_weights <- function(W, orders, sites, n_sites) {
  is_list <- is_weight_list(W)
  given <- if (is_list) {
    W
  } else if (!is.null(W) || orders > 0) {
    list(W)
  }
  if (is_list && length(given) < orders) {
    abort(
      "`lambda` asks for ", orders, " spatial orders, but the list `W` has ", length(given), "."
    )
  }
  weights <- list()
  for (order in seq_along(given)) {
    name <- if (is_list) paste0("W[[", order, "]]") else "W"
    weights[[order]] <- match_weights(as_weights(given[[order]], name), sites, n_sites, name)
    sites <- sites %||% weight_names(weights[[order]])
  }
  sites <- sites %||% paste0("site", seq_len(n_sites))
  if (!is_list && orders > 1) {
    weights <- neighbour_orders(weights[[1]], orders)
  }
  list(
    weights = lapply(weights[seq_len(orders)], name_weights, sites),
    sites = sites,
    correlation = correlation_recipe(utils::head(given, orders))
  )
}

# How weights were estimated from a series, if any were. A backtest can do that again for the first
# order alone.
correlation_recipe <- function(given) {
  recipes <- lapply(given, attr, "correlation")
  later <- Find(Negate(is.null), recipes[-1])
  if (is.null(later)) c(recipes, list(NULL))[[1]] else c(later, is_of_later_order = TRUE)
}

is_weight_list <- function(W) {
  is.list(W) && !is.data.frame(W) && !inherits(W, c("nb", "listw"))
}

match_weights <- function(W, sites, n_sites, name) {
  if (nrow(W) != n_sites) {
    found <- best_match(sites, weight_labels(W))
    surplus <- if (!are_placeholders(found$labels) && !is.null(sites)) {
      c(sites[is.na(found$positions)], found$labels[setdiff(seq_len(nrow(W)), found$positions)])
    }
    abort(
      "`", name, "` has ", counted(nrow(W), "site"), ", but the data have ", big(n_sites), ". ",
      if (length(surplus)) {
        paste0("In only one of them: ", quoted(surplus), ".")
      } else {
        "Sites go in columns and times in rows."
      }
    )
  }
  weights_at(W, pair_sites(sites, weight_labels(W), "the data", paste0("`", name, "`")))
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
