# The one way in to a fit, which brings one that was saved by an older release up to date.

# Raise this when stored fields change, and add a step below.
current_format <- 5L

# Every method and every function that takes a fit starts with `fit <- current_fit(fit)`.
current_fit <- function(
  fit, name = deparse(substitute(fit)), class = "spacelag_fit",
  makers = "GSTARfit(), QARfit(), SLMfit(), SEMfit() or SLXfit()"
) {
  is_fit <- inherits(fit, "spacelag_fit") && is.list(fit) && is_number(fit$format_version)
  if (is_fit && fit$format_version < 4) {
    force(name)
    fit <- with_parent_class(fit)
  }
  if (!is_fit || !inherits(fit, class)) {
    abort_argument(name, paste("a fit from", makers), fit)
  }
  if (fit$format_version > current_format) {
    abort(
      "This fit was saved by a newer spacelag (format ", fit$format_version, "). Please upgrade."
    )
  }
  steps <- list(upgrade_format_1, upgrade_format_2, upgrade_format_3, upgrade_format_4)
  for (format in which(seq_along(steps) >= fit$format_version)) {
    fit <- steps[[format]](fit)
    fit$format_version <- format + 1L
  }
  fit
}

# Format 1 held everything side by side. Its family says which fields were its own estimate and
# which stay where they are. Anything else, such as a user's own note, stays too.
regroup_format_1 <- function(old, spec, data, estimate, moved) {
  estimate <- c(setdiff(names(formals(new_estimate)), "..."), estimate)
  fit <- unclass(old)[setdiff(names(old), c(estimate, moved))]
  fit$converged <- old$converged %||% TRUE
  fit[c("spec", "data", "estimate")] <- list(spec, data, unclass(old)[estimate])
  structure(fit, class = class(old))
}
