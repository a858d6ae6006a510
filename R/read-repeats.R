# Several numbers for one site and time.

# list(cells, values, merged): one value for each of the `cells`, and how many numbers gave way. A
# missing value contradicts no number.
settle_repeats <- function(numbers, cells, repeats, pieces) {
  is_shared <- tabulate(cells)[cells] > 1
  known <- which(is_shared & !is.na(numbers$values))
  pairs <- group_codes(list(cells[known], numbers$values[known]), length(known))
  distinct <- known[!duplicated(pairs)]
  clashes <- distinct[duplicated(cells[distinct])]
  if (length(clashes) > 0 && repeats == "error") {
    first <- distinct[match(cells[clashes], cells[distinct])]
    abort_repeats(numbers, first, clashes, pieces)
  }
  used <- if (repeats == "last") rev(known) else distinct
  settled <- numbers$values[used][!duplicated(cells[used])]
  if (repeats %in% c("mean", "sum")) {
    sums <- rowsum(cbind(numbers$values[used], rep(1, length(used))), cells[used], reorder = FALSE)
    settled <- sums[, 1] / (if (repeats == "mean") sums[, 2] else 1)
  }
  values <- numbers$values
  values[is_shared] <- settled[match(cells[is_shared], unique(cells[used]))]
  is_first <- !duplicated(cells)
  copies <- setdiff(which(!is_first), clashes)
  if (length(copies) > 0) {
    inform("Repeats that agree were kept once: ", describe_repeats(numbers, copies, pieces), ".")
  }
  if (length(clashes) > 0) {
    shown <- describe_repeats(numbers, clashes, pieces)
    inform("Took the ", repeats, " of the values that differ: ", shown, ".")
  }
  list(cells = cells[is_first], values = values[is_first], merged = length(known) - length(settled))
}

abort_repeats <- function(numbers, first, again, pieces) {
  abort(
    "These sites have a time repeated, with different values: ",
    describe_repeats(numbers, again, pieces, first), ". ",
    if (pieces[[1]]$needs_zone) "If the clocks went back then, give their time zone in `tz`. ",
    "If something else tells them apart, name it in `site` or `time`, or choose one variable with ",
    "`value` or `where`. Otherwise say what to keep with `repeats`."
  )
}

describe_repeats <- function(numbers, again, pieces, first = NULL) {
  shown <- utils::head(again, 2)
  times <- numbers$times[numbers$index[shown]] %||% numbers$index[shown]
  places <- lapply(Filter(length, list(first[seq_along(shown)], shown)), function(which) {
    locate_numbers(numbers$at[which], pieces)
  })
  found <- paste0(
    "\"", numbers$sites[numbers$site[shown]], "\" at ", format(times), " in ",
    do.call(paste, c(places, sep = " and "))
  )
  paste0(toString(found), if (length(again) > 2) paste(" and", big(length(again) - 2), "more"))
}

# The row, and among several files the file, of the numbers `at` some places in all the pieces.
locate_numbers <- function(at, pieces) {
  starts <- cumsum(c(0, vapply(pieces, function(piece) length(piece$values), 0)))
  vapply(at, function(place) {
    file <- findInterval(place - 1, starts)
    rows <- pieces[[file]]$rows
    row <- rows[(place - starts[file] - 1) %% length(rows) + 1]
    paste0("row ", row, if (length(pieces) > 1) paste0(" of \"", names(pieces)[file], "\""))
  }, "")
}

# When the clocks go back, a site has one hour twice, and the order of its rows tells them apart.
# `found` is as cell_times() gives it, with the earlier of the two instants.
separate_repeated_hours <- function(found, site) {
  if (!inherits(found$times, "POSIXct")) {
    return(found)
  }
  later <- later_instants(found$times)
  twice <- which((later != found$times)[found$index])
  pairs <- site[twice] + as.double(max(site)) * found$index[twice]
  is_newest_first <- mostly(diff(as.numeric(found$times)) < 0)
  moved <- twice[duplicated(pairs, fromLast = is_newest_first)]
  times <- unique(c(found$times, later[found$index[moved]]))
  list(times = times, index = replace(found$index, moved, match(later[found$index[moved]], times)))
}
