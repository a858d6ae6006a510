# Makes one panel from the pieces that melt_table() gives for each file.

# Files of one series each are sites when their times overlap. A year that sets apart the files of
# one site is no part of its name.
name_pieces <- function(pieces, names) {
  is_single <- vapply(pieces, function(piece) length(piece$sites) == 1 && !piece$is_named, NA)
  times <- unlist(lapply(pieces, function(piece) as.numeric(piece$times %||% 0)))
  if (length(unique(lapply(names, context_year, NULL))) > 1) {
    yearless <- gsub("^[-_ .]+|[-_ .]+$", "", sub("(19|20)[0-9]{2}", "", names))
    names <- ifelse(nzchar(yearless), yearless, "value")
  }
  are_sites <- all(is_single) && length(pieces) > 1 && anyDuplicated(times) > 0
  Map(function(piece, name, is_single) {
    if (are_sites || is_single && !nzchar(piece$sites)) {
      piece$sites <- if (are_sites || length(pieces) == 1) name else "value"
    }
    piece
  }, pieces, names, is_single)
}

build_panel <- function(pieces) {
  gather <- function(name) unlist(lapply(pieces, `[[`, name), use.names = FALSE)
  times <- lapply(pieces, `[[`, "times")
  if (length(unique(lapply(times, class))) > 1) {
    abort(
      "The files do not have the same kind of times. Read them one by one to see which differs."
    )
  }
  times <- unique(do.call(c, times))
  sites <- check_site_names(unique(gather("sites")), "the table")
  site <- unlist(lapply(pieces, function(piece) match(piece$sites, sites)[piece$site]))
  index <- unlist(lapply(pieces, function(piece) {
    if (is.null(times)) piece$index else match(piece$times, times)[piece$index]
  }))
  wide <- spread_values(gather("values"), index, site, times, sites)
  warn_of_missing_codes(wide)
  layout <- list(
    time = if (is.null(times)) {
      character()
    } else {
      unique(c(gather("time_from"), "the files' names"[length(gather("time_from")) == 0]))
    },
    sites = colnames(wide),
    left_out = unique(gather("left_out"))
  )
  new_panel(
    wide,
    times,
    layout,
    is_sorted_quietly = any(gather("is_long")) ||
      length(pieces) > 1 ||
      "the header" %in% layout$time
  )
}

spread_values <- function(values, index, site, times, sites) {
  if (!any(index > 0, na.rm = TRUE)) {
    abort("The table has no time that exists. Check its dates, or give `time`.")
  }
  rows <- max(index, na.rm = TRUE)
  check_cells(as.double(rows) * length(sites), "the panel")
  if (anyNA(index)) {
    values <- values[!is.na(index)]
    site <- site[!is.na(index)]
    index <- index[!is.na(index)]
  }
  site <- join_spellings(site, index, sites)
  cells <- index + rows * (site - 1L)
  if (max(tabulate(cells, rows * length(sites))) > 1) {
    repeated <- utils::head(which(duplicated(cells)), 100)
    abort(
      "These sites have a time repeated: ",
      listing(
        paste0(
          "\"", sites[site[repeated]], "\" at ", format((times %||% seq_len(rows))[index[repeated]])
        ),
        3
      ),
      ". Remove the repeats. If something else tells them apart, name it in `site` or `time`, or ",
      "choose one variable with `value`."
    )
  }
  wide <- matrix(NA_real_, rows, length(sites), dimnames = list(NULL, sites))
  wide[cells] <- values
  is_used <- tabulate(site, length(sites)) > 0
  wide <- if (all(is_used)) wide else wide[, is_used, drop = FALSE]
  if (length(cells) < length(wide)) {
    inform(
      "The table lacks ", counted(length(wide) - length(cells), "pair"),
      " of site and time, now NA."
    )
  }
  wide
}

# Names that differ only by case, spaces or punctuation are one site if they share no time.
join_spellings <- function(site, index, sites) {
  keys <- ifelse(looks_numeric(sites), sites, name_key(sites))
  for (key in setdiff(keys[duplicated(keys)], "")) {
    spellings <- which(keys == key)
    is_one <- !anyDuplicated(index[site %in% spellings])
    warn(
      "The sites ", quoted(sites[spellings]), " differ only in their spelling, and were ",
      if (is_one) "joined." else "kept apart because they share some times."
    )
    site[is_one & site %in% spellings] <- spellings[1]
  }
  site
}

new_panel <- function(values, times, layout, is_sorted_quietly) {
  rows <- seq_len(nrow(values))
  first <- NULL
  if (!is.null(times)) {
    sorted <- if (is_sorted_quietly) order(times) else rows
    regular <- regularise_times(times[sorted], "the table")
    rows <- sorted[regular$source]
    # GSTARfit() knows plain numbers to be times by their heading alone.
    is_own <- length(layout$time) == 1 && is_time_class(times) && !startsWith(layout$time, "the ")
    first <- stats::setNames(
      list(regular$times), if (is_own && nzchar(layout$time)) layout$time else "time"
    )
  }
  if (length(layout$left_out) > 0) {
    inform("Left out ", paste(layout$left_out, collapse = "; "), ".")
  }
  series <- lapply(stats::setNames(seq_len(ncol(values)), layout$sites), function(site) {
    values[rows, site]
  })
  panel <- list2DF(c(first, series))
  attr(panel, "layout") <- layout
  `class<-`(panel, c("spacelag_panel", "data.frame"))
}
