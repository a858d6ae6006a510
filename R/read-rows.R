# Which rows of a table hold the series: not totals, notes, or other variables than the one wanted.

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

count_numbers <- function(table) {
  colSums(table$counts[is_number_kind(unlist(cell_kinds)), , drop = FALSE])
}

cut_table <- function(table, rows = TRUE, cols = TRUE) {
  table <- cut_cells(table, rows, cols)
  table$header <- table$header[, cols, drop = FALSE]
  table$counts <- table$counts[, cols, drop = FALSE]
  table$columns <- table$columns[cols]
  if (!all(rows)) {
    table$counts <- count_kinds(table)
    table$columns <- lapply(table$columns, `[`, rows)
  }
  table
}

leave_out_rows <- function(table, is_out, what) {
  if (!any(is_out) || all(is_out)) {
    return(table)
  }
  table$left_out <- c(table$left_out, paste(what, "in row", listing(table$rows[is_out])))
  cut_table(table, !is_out)
}

# For each entry of `value`, the column in whose rows it is a label, as one of several indicators
# is; or NA. A label that is given twice is looked for in a second column.
labelling_columns <- function(table, value) {
  worded <- which(table$counts["word", ] > 0)
  find <- function(place) {
    holding <- Filter(function(column) value[place] %in% table$columns[[column]], worded)
    holding[sum(value[seq_len(place)] == value[place])]
  }
  is_label <- is_text(value) & !is.na(value) & !name_key(value) %in% name_key(table$header)
  columns <- rep(NA_integer_, length(value))
  replace(columns, is_label, vapply(which(is_label), find, 0L))
}

# A merged label is followed by blanks, and so no two labels touch.
fill_merged <- function(table) {
  for (column in which(table$counts["word", ] > 1 & table$counts["blank", ] > 0)) {
    labels <- table$columns[[column]]
    is_blank <- table$places[, column] == 1
    if (!is_blank[1] && all(c(is_blank[-1], FALSE)[!is_blank])) {
      table$columns[[column]] <- labels[!is_blank][cumsum(!is_blank)]
    }
  }
  table
}

select_rows <- function(table, labels, columns) {
  for (column in unique(columns[!is.na(columns)])) {
    is_wanted <- table$columns[[column]] %in% labels[columns %in% column]
    if (!any(is_wanted)) {
      abort("No row has all of the labels in `value`: ", quoted(labels[!is.na(columns)]), ".")
    }
    table <- cut_table(table, is_wanted)
  }
  table
}

# Labels lead their rows, unless a heading says that they are times. A word among a site's numbers
# is no label.
tidy_rows <- function(table) {
  places <- seq_along(table$columns)
  words <- table$counts["word", ]
  is_worded <- words > count_numbers(table)
  is_label <- places == 1 | places <= 3 & is_worded | heads_times(names(table$columns))
  for (column in which(is_label & words > 0 & vapply(table$columns, is.character, NA))) {
    distinct <- setdiff(distinct_values(table$columns[[column]]), c("", NA))
    is_aside <- starts_with_word(distinct, c(total_words, yearly_words, note_words))
    are_periods <- isTRUE(mean(is_period(utils::head(distinct[!is_aside], 20))) > 0.5)
    if (any(is_aside)) {
      table <- drop_asides(table, column, distinct[is_aside], are_periods)
    }
    if (are_periods && is_worded[column]) {
      table <- tidy_periods(table, column, distinct)
    }
  }
  table
}

# A total among sites may be a variable's label, so only one at the foot goes here.
drop_asides <- function(table, column, asides, are_periods) {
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
  leave_out_rows(table, is_total, "the totals")
}

tidy_periods <- function(table, column, distinct) {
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
  leave_out_rows(table, is_longer & is_planned, "the longer periods")
}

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
  is_merged <- mean(is_blank) > 1 / 3 && looks_like_dates(labels, FALSE)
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
