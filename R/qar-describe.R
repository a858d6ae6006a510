# What a lattice fit says about itself, when it is made and when it is printed.

report_qar_problems <- function(fit) {
  warn_aliased(fit$coefficients)
  if (!fit$converged) {
    warn("The fit did not converge. The field may not be stationary; a trend in the mean may help.")
  }
  is_robust <- fit$spec$method %in% robust_methods
  cautions <- c(
    stray_mean_caution(fit), if (is_robust) many_terms_caution(fit), adjustment_caution(fit)
  )
  for (caution in cautions) {
    warn(caution)
  }
  warn_if_coarse(fit)
  of_data <- c(book_remarks(fit), unreplicated_caution(fit), outlier_caution(fit))
  for (note in c(boundary_notes(fit), of_data)) {
    inform(note)
  }
  if (fit$skipped > 0) {
    inform("Skipped ", counted(fit$skipped, "cell"), " with a missing neighbour.")
  }
}

warn_if_coarse <- function(fit) {
  if (fit$spec$method == "lad" && is.na(fit$estimate$std_errors[1])) {
    warn(
      "The residuals are too coarse to estimate their density at zero, so there are no standard ",
      "errors."
    )
  }
  if (fit$spec$method %in% c("md", "rank") && is_coarse(fit)) {
    warn(
      "The values are so coarsely rounded that many residuals tie, and this estimator and its ",
      "standard errors cannot be trusted. Use `method = \"ml\"` or \"ls\"."
    )
  }
}

# So many cells show the steps of any number.
cells_for_steps <- 10000

# Are the data's steps large beside its errors, as with small counts?
is_coarse <- function(fit) {
  values <- fit$data$y + fit$data$known
  steps <- diff(sort(unique(values[round(seq(
    1, length(values), length.out = min(length(values), cells_for_steps)
  ))])))
  length(steps) > 0 && min(steps) > 0.4 * fit$scale
}

# The best variety in the worst corner may rightly have a mean a little beyond every yield, so a
# single plot's mean is allowed half the data's range on either side. Their average is not.
stray_mean_caution <- function(fit) {
  if (length(fit$data$terms) == 0) {
    return(NULL)
  }
  y <- fit$data$y
  means <- qar_mean(fit)
  if (length(means) > 1) {
    means <- means[!is.na(y)]
  }
  means <- c(mean(means), range(means))
  outside <- function(values) {
    ends <- finite_range(values)
    allowed <- c(0, 0.5, 0.5) * diff(ends)
    means[means < ends[1] - allowed | means > ends[2] + allowed]
  }
  # A few cells nearly always settle it, which spares a pass over a large grid.
  few <- y[seq(1, length(y), length.out = min(length(y), 100))]
  stray <- if (all(is.na(few)) || length(outside(few)) > 0) outside(y)
  if (length(stray) > 0) {
    paste0(
      "The estimated mean (", signif(stray[1], 4), ") lies outside the data (",
      paste(signif(finite_range(y), 4), collapse = " to "),
      "), and should not be trusted. The field may be close to a unit root. ",
      if (fit$spec$iterate) "Leave out `mu = \"iterate\"`." else "Give `mu`, or add a trend."
    )
  }
}

# Only REML allows for what the mean's terms take out of the residuals. The others' tests of those
# terms reject over 6% at a term for every 20 plots, and those of a held mean later.
many_terms_caution <- function(fit) {
  terms <- sum(!is.na(qar_beta(fit)))
  is_held <- fit$spec$method %in% robust_methods && !fit$spec$iterate
  if (fit$spec$method != "reml" && terms > max(2, fit$estimate$nobs / if (is_held) 10 else 20)) {
    paste0(
      "With ", terms, " terms for ", fit$estimate$nobs, " plots, this estimator is biased and its ",
      "tests ", if (!is.null(fit$estimate$adjustment)) "of the lags ",
      "do not keep their level. Use `method = \"reml\"`."
    )
  }
}

# Only one that is too high to rule out.
describe_qar_rival <- function(fit) {
  rival <- fit$estimate$rival
  if (is_close(rival)) {
    values <- listing(paste(names(qar_theta(fit)), "=", signif(rival$theta, 3)))
    paste0(
      "The likelihood has a second maximum, at ", values, ", whose logarithm is lower by only ",
      sprintf("%.2f", rival$fall), ". The standard errors ignore it."
    )
  }
}

boundary_notes <- function(fit) {
  if (!is_sparse(fit$spec)) {
    return(NULL)
  }
  components <- stored_components(fit)
  zero <- components$term[components$variance == 0]
  c(
    if (length(zero) > 0) paste0("The variance is estimated as zero for ", listing(zero), "."),
    if (fit$estimate$mixed$at_edge) {
      paste(
        "A correlation has reached its limit, and is held there with no standard error.",
        "A trend, or a term for the rows or the columns, may describe the field better."
      )
    }
  )
}

describe_grids <- function(fit) {
  grids <- fit$data$grids
  if (is_nonspatial(fit$spec)) {
    fields <- listing(paste0(names(grids), " (", plots_by_field(fit$data), " plots)"))
    return(if (length(grids) > 1) paste("Fields:", fields))
  }
  sizes <- vapply(grids, function(grid) paste(grid$size, collapse = " x "), "")
  fields <- listing(paste0(names(grids), " (", sizes, ")"))
  border <- c(
    stationary = "stationary", zero = "at the mean outside the grid", condition = "conditioned on"
  )
  paste0(
    if (length(grids) == 1) paste("Grid:", sizes) else paste("Fields:", fields),
    if (anyNA(fit$data$y)) paste(" with", counted(sum(is.na(fit$data$y)), "empty cell")),
    "; border ", border[[fit$spec$border]]
  )
}

describe_variances <- function(fit) {
  if (has_mixed_parts(fit$spec)) {
    components <- stored_components(fit)
    paste("Variances:", listing(paste(components$term, signif(components$variance, 4)), most = 12))
  } else if (fit$spec$border == "stationary") {
    paste("Variance of the field:", signif(field_variance(fit), 4))
  }
}
