# What a regression needs to know of plm's panels, and of shifts in time.

# plain_frame(), with those of the `columns` that a pdata.frame keeps only in its index.
indexed_frame <- function(data, columns, name = "data") {
  table <- plain_frame(data, name)
  if (!inherits(data, "pdata.frame")) {
    return(table)
  }
  index <- as.list(attr(data, "index"))
  for (column in setdiff(intersect(names(index), columns), names(table))) {
    table[[column]] <- index[[column]]
  }
  table
}

# These packages' shifts follow the index of a pdata.frame. Any other runs down the whole column.
indexed_shifters <- c("stats", "plm", "collapse")

# Refuses a shift in a panel's formula that would carry one site's value into the next site's row.
check_shifts <- function(formula, home = environment(formula)) {
  if (!is.call(formula)) {
    return(invisible())
  }
  if (is_blind_shift(formula[[1]], home)) {
    abort(
      "In ", short_label(formula), ", the shift knows nothing of the sites and periods. ",
      "Write plm::lag() or plm::lead() on a plm::pdata.frame(), or make that column beforehand."
    )
  }
  parts <- as.list(formula)[-1]
  lapply(parts[vapply(parts, is.call, NA)], check_shifts, home)
  invisible()
}

is_blind_shift <- function(called, home) {
  is_qualified <- is.call(called) && deparse(called[[1]])[1] %in% c("::", ":::")
  name <- deparse(if (is_qualified) called[[3]] else called)[1]
  if (!name %in% c("lag", "lead", "shift")) {
    return(FALSE)
  }
  package <- if (is_qualified) {
    as.character(called[[2]])
  } else {
    # A function that is not found is reported when the formula is evaluated.
    found <- get0(name, home %||% globalenv(), "function", ifnotfound = stats::lag)
    environmentName(environment(found) %||% baseenv())
  }
  if (name == "shift") package == "data.table" else !package %in% indexed_shifters
}
