# Moving averages at the edge of the region in which they can be inverted. The search stays inside
# it, so an estimate there is not normally distributed, and has no standard error.

# An error that keeps more than this share of its effect over the longest lag never dies out.
edge_persistence <- 0.999

# The names of the sites whose moving averages are at the edge.
sites_at_edge <- function(spec, by_site) {
  theta <- by_site[length(spec$lag) + seq_along(spec$q_lag), , drop = FALSE]
  theta[is.na(theta)] <- 0
  least_radius <- edge_persistence^(1 / max(spec$q_lag))
  if (any(spec$q_order > 0)) {
    # The errors follow an autoregression of their own, with the signs changed.
    spec[c("lag", "order")] <- spec[c("q_lag", "q_order")]
    spec[c("q_lag", "q_order")] <- list(integer())
    return(spec$sites[gstar_radius_or_bound(spec, -theta) > least_radius])
  }
  candidates <- which(colSums(abs(theta)) > edge_persistence)
  radii <- vapply(candidates, function(site) {
    1 / min(Mod(polyroot(replace(c(1, numeric(max(spec$q_lag))), 1 + spec$q_lag, theta[, site]))))
  }, 0)
  spec$sites[candidates[radii > least_radius]]
}

# For each coefficient, is it a moving average of one of those sites?
are_moving_averages <- function(spec, by_site, sites = spec$sites) {
  is_theta <- row(by_site) %in% (length(spec$lag) + seq_along(spec$q_lag))
  is_chosen <- is_theta & spec$sites[col(by_site)] %in% sites
  if (!spec$pooled) {
    return(is_chosen)
  }
  terms <- seq_along(gstar_terms(spec))
  c(rowSums(matrix(is_chosen, nrow(by_site)))[terms] > 0, logical(length(by_site[-terms, ])))
}

without_edge_errors <- function(std_errors, spec, by_site) {
  if (length(spec$q_lag) == 0) {
    return(std_errors)
  }
  replace(std_errors, are_moving_averages(spec, by_site, sites_at_edge(spec, by_site)), NA)
}

describe_edge <- function(fit) {
  if (length(fit$spec$q_lag) == 0) {
    return(NULL)
  }
  is_held <- is.na(fit$estimate$std_errors) & !is.na(fit$coefficients) &
    are_moving_averages(fit$spec, fit$estimate$by_site)
  if (any(is_held)) {
    paste0(
      "These moving averages have reached the limit of their range, and so have no standard ",
      "errors: ", listing(names(fit$coefficients)[is_held], 3), ". That is often a sign of one ",
      "difference too many."
    )
  }
}
