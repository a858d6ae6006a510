# Formulas that can be fitted, but that are seldom what a breeder meant.

book_remarks <- function(fit) {
  if (!is.null(fit$data$plots)) c(slope_remark(fit), one_mean_remark(fit))
}

slope_remark <- function(fit) {
  plots <- fit$data$plots
  variables <- Filter(is.name, as.list(attr(fit$data$recipe$terms, "variables"))[-(1:2)])
  names <- setdiff(intersect(variable_names(variables), names(plots)), index_names(fit$data))
  slopes <- Filter(function(name) looks_like_labels(plots[[name]], name), names)
  if (length(slopes) > 0) {
    paste0(
      "Fitting ", listing(slopes), " as a slope. If the numbers are labels, write factor(",
      slopes[1], ") or (1 | ", slopes[1], ")."
    )
  }
}

label_words <- paste0(
  "^(entry|entries|gen|geno|genotype|variety|var|cultivar|line|clone|hybrid|accession|family|id|",
  "code|trt|treatment|rep|replicate|block|site|loc|location|env|trial)[._ ]?(no|nr|num|number|id)?$"
)
# Doses and scores have fewer values than this.
fewest_codes <- 8

# Whole numbers that have a label's name, or that are replicated evenly, as no measurement is.
looks_like_labels <- function(x, name) {
  if (!is.numeric(x) || !is.null(dim(x)) || any(x != round(x), na.rm = TRUE)) {
    return(FALSE)
  }
  values <- unique(x[!is.na(x)])
  replication <- tabulate(tabulate(match(x, values)))
  is_run <- length(values) > 0.9 * diff(range(values))
  is_even <- max(replication) >= 2 / 3 * length(values) && (which.max(replication) > 1 || is_run)
  length(values) > 2 && grepl(label_words, tolower(name)) ||
    length(values) >= fewest_codes && is_even
}

# A term with up to this many levels in each field, such as its replicates, can hold their means.
most_levels_for_mean <- 10

one_mean_remark <- function(fit) {
  field <- fit$data
  if (length(field$grids) == 1) {
    return(NULL)
  }
  homes <- rep(seq_along(field$grids), plots_by_field(field))
  holds_means <- function(levels) {
    is_constant_within(homes, levels) && max(levels) < most_levels_for_mean * max(homes)
  }
  if (
    !any(vapply(qar_term_fields(field), holds_means, NA)) &&
      !core_qar_mixed_overlap(field, list(homes - 1))$absorbed
  ) {
    paste0(
      "The formula gives the fields no means of their own, so their differences count as error. ",
      "To allow for them, add ", fit$spec$field, " to the formula."
    )
  }
}

is_constant_within <- function(x, groups) {
  all(x == x[match(groups, groups)])
}
