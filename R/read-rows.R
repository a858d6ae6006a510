# Which rows of a table hold the series: those that `where` chooses, less totals and notes.

total_words <- c(
  "(sub|grand )?totale?", "sum$", "summe", "gesamt", "mean$", "average", "avg", "jumlah", "jml",
  "rata(.?rata|2)", "rerata", "mittel", "moyenne"
)
# These could name a site, and so are totals only among periods.
yearly_words <- c("tahunan", "annual", "ann", "sum", "mean", "max(imum)?", "min(imum)?")
note_words <- c(
  "sources?", "sumber", "quelle", "fonte", "fuente", "(important )?not[ae]s?", "catatan",
  "keterangan", "legenda?", "special value", "(last )?updated", "downloaded", "data from",
  "(next )?release", "(pre)?units?$", "satuan"
)

starts_with_word <- function(text, words, ending = "\\b") {
  pattern <- paste0("^(", paste(words, collapse = "|"), ")", ending)
  grepl(pattern, as_utf8(text), ignore.case = TRUE, perl = TRUE)
}

is_note <- function(text) {
  starts_with_word(text, note_words) | grepl("^([*]|[0-9][)] )", as_utf8(text))
}

keep_rows <- function(table, plan) {
  chosen <- vapply(names(plan$where), function(name) columns_named(table, name, "where")[1], 0L)
  if (length(chosen) > 0) {
    table <- choose_rows(fill_merged(table, chosen), chosen, plan$where)
  }
  if (length(plan$time) > 0 && !is.null(plan$value)) {
    is_blank <- rowSums(table$places[, c(plan$site, plan$time, plan$value), drop = FALSE] > 1L) == 0
    table <- leave_out_rows(table, is_blank, "the cells beside the table")
  }
  tidy_rows(table, plan, chosen)
}

# Each row needs its own labels before any row goes. A merged label stands ahead of the numbers and
# is followed by blanks, and so no two of its entries touch.
fill_merged <- function(table, chosen) {
  is_merged <- table$counts["word", ] > 1 | heads_times(names(table$columns))
  is_merged <- replace(is_merged, chosen, TRUE) & table$counts["blank", ] > 0
  for (column in which(is_merged & seq_along(is_merged) < max(0, which(!is_label(table))))) {
    is_blank <- table$places[, column] == 1L
    if (!is_blank[1] && all(c(is_blank[-1], FALSE)[!is_blank])) {
      table$columns[[column]] <- table$columns[[column]][!is_blank][cumsum(!is_blank)]
    }
  }
  table
}

choose_rows <- function(table, columns, where) {
  has_entries <- function(column, wanted) {
    distinct <- distinct_values(table$columns[[column]])
    entries <- as_entries(distinct)
    # A merged column was blank in places before it was filled.
    known <- union(entries, ""[table$counts["blank", column] > 0])
    found <- match_names(unique(wanted), known)
    if (anyNA(found)) {
      abort(
        "`where` has ", quoted(unique(wanted)[is.na(found)]), ", but the column \"",
        names(table$columns)[column], "\" has only ", quoted(known, 12), "."
      )
    }
    table$columns[[column]] %in% distinct[entries %in% known[found]]
  }
  is_wanted <- Reduce(`&`, Map(has_entries, columns, where))
  if (!any(is_wanted)) {
    abort("No row has all of ", quoted(unlist(where)), ". Choose others in `where` or `value`.")
  }
  leave_out_rows(table, !is_wanted, "what was not chosen")
}

# Labels lead their rows, unless a heading says that they are times. A word among a site's numbers
# is no label, and an entry that the caller has `chosen` is no total.
tidy_rows <- function(table, plan, chosen) {
  places <- seq_along(table$columns)
  is_worded <- table$counts["word", ] > count_numbers(table)
  is_headed <- heads_times(names(table$columns))
  is_expected <- places == 1 | is_headed | places %in% plan$time
  may_be_time <- (is_expected | !any(is_headed)) & !places %in% plan$site
  leads <- is_expected | places <= leading_columns & is_worded
  is_open <- leads & table$counts["word", ] > 0 & vapply(table$columns, is.character, NA)
  for (column in which(is_open)) {
    distinct <- setdiff(distinct_values(table$columns[[column]]), c("", NA))
    is_aside <- starts_with_word(distinct, c(total_words, yearly_words, note_words))
    are_periods <- mostly(is_period(utils::head(distinct[!is_aside], sampled_labels)))
    if (any(is_aside) && !column %in% chosen) {
      table <- drop_asides(table, plan, column, distinct[is_aside], are_periods)
    }
    if (all(are_periods, is_worded[column], may_be_time[column])) {
      table <- tidy_periods(table, plan, column, distinct)
    }
  }
  table
}

# A total among sites may be a variable's label, so only one at the foot goes here.
drop_asides <- function(table, plan, column, asides, are_periods) {
  labels <- table$columns[[column]]
  filled <- rowSums(table$places > 1)
  is_lone_note <- labels %in% asides[is_note(asides)] & filled == 1
  table <- leave_out_rows(table, is_lone_note | filled == 0, "the notes")

  labels <- table$columns[[column]]
  words <- c(total_words, if (are_periods) yearly_words)
  is_total <- labels %in% asides[starts_with_word(asides, words)]
  if (!are_periods) {
    is_unlabelled <- labels %in% c("", NA)
    is_at_foot <- rev(cumsum(rev(!is_total & !is_unlabelled)) == 0)
    leads_row <- rowSums(table$places[, seq_len(column - 1), drop = FALSE] > 1) == 0
    is_total <- is_total & is_at_foot & leads_row & !anyDuplicated(labels[is_total])
  }
  sift_rows(table, plan, column, is_total, "the totals")
}

# Leaves out rows for their labels in some `columns`, which is a guess unless those hold the times.
# The table remembers what was `sifted`, so that the printed call can state it.
sift_rows <- function(table, plan, columns, is_out, what) {
  if (any(is_out) && !all(columns %in% plan$down)) {
    is_out <- is_out & !is_stated_row(table, plan, columns)
    table$sifted$columns <- union(table$sifted$columns, if (any(is_out)) columns)
    table$sifted$rows <- c(table$sifted$rows, table$rows[is_out])
  }
  leave_out_rows(table, is_out, what)
}

# The rows that the caller's `site`, `time` and `value` make data, whatever their labels in the
# `columns`. Without `header`, a total site is not among them, and nor is a row that repeats.
is_stated_row <- function(table, plan, columns) {
  keys <- c(plan$site, plan$down)
  is_placed <- rowSums(table$places[, keys, drop = FALSE] == 1L) == 0
  if (is_fully_stated(plan)) {
    return(is_placed)
  }
  pairs <- group_codes(table$columns[keys], length(table$rows))
  is_excluded <- all(c("site", "time", "value") %in% plan$stated) && !any(columns %in% keys)
  is_excluded & is_placed & tabulate(pairs)[pairs] == 1
}

tidy_periods <- function(table, plan, column, distinct) {
  # Labels of one length, with no blanks among them, are written in one way.
  if (length(unique(nchar(distinct, "bytes"))) == 1 && table$counts["blank", column] == 0) {
    return(table)
  }
  labels <- table$columns[[column]]
  table$columns[[column]] <- complete_periods(labels)
  is_longer <- is_longer_period(table$columns[[column]])
  # A single one that heads nothing is more likely a slip, and will be reported.
  has_headings <- !identical(labels, table$columns[[column]])
  is_planned <- has_headings || length(unique(labels[is_longer])) > 1
  sift_rows(table, plan, column, is_longer & is_planned, "the longer periods")
}

# A date that is merged over two sites or more leaves at least this share of its column blank.
merged_share <- 1 / 3

# A year may be written once for the months below it, and a date once for its sites.
complete_periods <- function(labels) {
  distinct <- unique(labels)
  years <- label_parts(distinct, "dmy")$year
  if (is.null(years)) {
    return(labels)
  }
  is_season <- is.na(years) & is_period(distinct) & !looks_numeric(distinct)
  # A lone I or X is more likely a slip.
  is_season <- is_season & (sum(is_season) > 1 | is_period(distinct, doubtful = FALSE))
  place <- match(labels, distinct)
  year_above <- fill_down(years[place])
  lacks_year <- is_season[place] & !is.na(year_above)
  labels[lacks_year] <- paste(year_above[lacks_year], labels[lacks_year])
  is_blank <- labels %in% c("", NA)
  is_merged <- mean(is_blank) > merged_share && looks_like_dates(labels, FALSE)
  if (is_merged) fill_down(replace(labels, is_blank, NA)) else labels
}

# Years that stand among quarters, or either among months, are totals or headings.
is_longer_period <- function(labels) {
  distinct <- unique(labels)
  parts <- label_parts(distinct, "dmy")
  detail <- if (!is.null(parts$year)) period_detail(parts) else integer()
  labels %in% distinct[which(detail < min(usual_detail(detail), match("month", time_parts)))]
}

# The place in `time_parts` of each label's finest part. A month may be written with a day or not.
period_detail <- function(parts) {
  detail <- rep(NA_integer_, length(parts[[1]]))
  for (part in intersect(setdiff(time_parts, c("day", "second")), names(parts))) {
    detail[!is.na(parts[[part]])] <- match(part, time_parts)
  }
  detail
}

# The most common, and of those the finest.
usual_detail <- function(detail) {
  counts <- tabulate(detail, length(time_parts))
  max(which(counts == max(counts)))
}
