# Printing and tidying impacts.

#' @rdname spatial_impacts
#' @export
tidy.spatial_impacts <- function(x, conf.int = FALSE, conf.level = 0.95, ...) {
  warn_of_dots(...)
  if (!all(impact_columns %in% names(x))) {
    abort("These impacts have lost the columns ", quoted(setdiff(impact_columns, names(x))), ".")
  }
  long <- function(suffix) as.double(t(as.matrix(x[paste0(impact_kinds, suffix)])))
  table <- data.frame(
    term = rep(x$term, each = 3), impact = rep(impact_kinds, nrow(x)), estimate = long(""),
    std.error = long("_se")
  )
  table$statistic <- replace(table$estimate / table$std.error, is.na(long("_p")), NA)
  table$p.value <- long("_p")
  if (check_flag(conf.int)) {
    df <- attr(x, "wald_df") %||% Inf
    interval <- wald_interval(table$estimate, table$std.error, df, check_level(conf.level))
    table[c("conf.low", "conf.high")] <- list(interval[, 1], interval[, 2])
  }
  table
}

#' @rdname spatial_impacts
#' @export
print.spatial_impacts <- function(x, digits = 4, ...) {
  # A selection of its columns keeps the class.
  if (!identical(names(x), impact_columns) || nrow(x) == 0) {
    print(as.data.frame(x), digits = digits)
    return(invisible(x))
  }
  long <- tidy(x)
  rounded <- function(values, digits) trimws(formatC(values, digits, format = "g", flag = "#"))
  cells <- paste0(
    rounded(long$estimate, digits), " (", rounded(long$std.error, max(1, digits - 1)), ")",
    significance_stars(long$p.value)
  )
  cells <- matrix(cells, ncol = 3, byrow = TRUE, dimnames = list(x$term, impact_kinds))
  show <- function(rows) print(rows, quote = FALSE, right = TRUE)
  print_first_rows(cells, show, "term", "tidy()")
  say(stars_legend, describe_repeated(attr(x, "repeated")))
  invisible(x)
}

describe_repeated <- function(variables) {
  if (length(variables) > 0) {
    paste0(
      "Impacts are per column. These variables are in several columns, so no one row is their ",
      "impact: ", listing(variables), "."
    )
  }
}

#' @rdname spatial_impacts
#' @export
summary.spatial_impacts <- function(object, ...) {
  check_no_dots(...)
  long <- tidy(object)
  table <- wald_table(
    stats::setNames(long$estimate, long$term), replace(long$std.error, is.na(long$p.value), NA),
    attr(object, "wald_df") %||% Inf
  )
  tables <- lapply(stats::setNames(nm = impact_kinds), function(kind) {
    table[long$impact == kind, , drop = FALSE]
  })
  structure(tables, class = "summary.spatial_impacts", repeated = attr(object, "repeated"))
}

#' @export
print.summary.spatial_impacts <- function(x, digits = 4, ...) {
  headings <- c(
    "Direct impacts, of a change at a site on that site:",
    "Indirect impacts, of a change at all the other sites:",
    "Total impacts, of a change at every site:"
  )
  for (kind in seq_along(headings)) {
    say(headings[kind])
    print_coefficients(x[[kind]], digits, "term", "tidy()", most = 8)
    cat("\n")
  }
  say(describe_repeated(attr(x, "repeated")))
  invisible(x)
}
