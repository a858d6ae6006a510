# Every accepted form of `z` as list(values, sites, times, calendar, source, site_table). `values`
# is a double matrix, and a plain one is not copied. `times` is NULL for undated data, and `source`
# says which row of the input each row came from.
as_series <- function(z, name = "z") {
  table <- series_table(z, name)
  values <- table$values
  if (is.null(table$times) && is_dated(rownames(values))) {
    table$times <- find_times(list(`row names` = rownames(values)), chosen = 1)$times
  }
  if (nrow(values) == 0 || ncol(values) == 0) {
    abort(
      "`", name, "` has no data: it has ", counted(nrow(values), "time"), " and ",
      counted(ncol(values), "site"), "."
    )
  }
  series <- list(
    values = as_doubles(values), sites = check_site_names(colnames(values), name),
    times = table$times, calendar = table$calendar %||% plain_calendar(),
    source = seq_len(nrow(values))
  )
  series$site_table <- panel_sites(z, series$sites, ncol(values))
  if (!is.null(table$times) && is.null(table$calendar)) {
    regular <- regularise_times(table$times, paste0("`", name, "`"))
    regular$calendar$period <- regular$calendar$period %||% table$period
    series[names(regular)] <- regular
    series$values <- series$values[regular$source, , drop = FALSE]
  }
  check_magnitude(series$values, name, function(cells) {
    cell <- arrayInd(cells, dim(series$values))
    paste0(
      "row ", series$source[cell[, 1]], " of site ",
      (series$sites %||% seq_len(ncol(values)))[cell[, 2]]
    )
  })
  series
}

is_dated <- function(labels) {
  # The pattern spares ordinary row names the cost of parsing.
  length(labels) > 0 &&
    grepl("[0-9].*[^0-9]|[^0-9].*[0-9]{2}", labels[1]) &&
    looks_like_dates(labels, expected = FALSE)
}

series_table <- function(z, name) {
  if (is.data.frame(z)) {
    return(series_from_frame(z, name))
  }
  if (!is_numberlike(z) || length(dim(z)) > 2) {
    abort_argument(name, "a numeric matrix, a data frame, a ts, a zoo or an xts", z)
  }
  if (is.matrix(z) && !is.object(z)) {
    return(list(values = z))
  }
  values <- matrix(as.double(unclass(z)), NROW(z), NCOL(z), dimnames = list(NULL, colnames(z)))
  if (inherits(z, "zoo")) {
    frequency <- attr(z, "frequency")
    return(list(
      values = values,
      times = zoo_times(z, name),
      period = if (are_counts(frequency, 2, Inf)) frequency
    ))
  }
  c(list(values = values), if (stats::is.ts(z)) ts_times(z))
}

ts_times <- function(z) {
  frequency <- stats::frequency(z)
  period <- if (frequency >= 2 && frequency == round(frequency)) frequency
  calendar <- plain_calendar(stats::tsp(z)[1], 1 / frequency, period)
  list(times = as.numeric(stats::time(z)), calendar = calendar)
}

zoo_times <- function(z, name) {
  need_package(if (inherits(z, "xts")) "xts" else "zoo", "Reading this series")
  times <- zoo::index(z)
  if (!is_time_class(times) && !is.numeric(times)) {
    abort_argument(paste0("index(", name, ")"), "dates or numbers", times)
  }
  attr(times, "tclass") <- NULL
  if (inherits(times, "Date")) .Date(as.numeric(times)) else times
}

series_from_frame <- function(z, name) {
  columns <- as.list(z)
  found <- if (nrow(z) > 0) find_times(columns)
  extras <- c(found$unused, if (length(columns) > 0) find_counters(columns, found$from))
  if (length(extras) > 0) {
    inform(
      "These columns of `", name, "` are not sites, and are left out: ", quoted(names(z)[extras]),
      "."
    )
  }
  if (any(vapply(columns[found$from], is.numeric, NA))) {
    inform("The times of `", name, "` are taken from ", quoted(names(z)[found$from]), ".")
  }
  sites <- columns[setdiff(seq_along(columns), c(found$from, extras))]
  check_numeric_columns(sites, name, "For a table with a column of sites, see as_panel().")
  rows <- if (is.null(found) && .row_names_info(z) > 0) rownames(z)
  values <- as.double(unlist(sites, use.names = FALSE))
  dim(values) <- c(nrow(z), length(sites))
  dimnames(values) <- list(rows, names(sites))
  list(values = values, times = found$times)
}
