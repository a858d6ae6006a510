# What a table's other columns say about a pairing by position.

# list(heading, agrees, is_telling) for the most telling of our other columns that holds their
# sites: does it have them in the order `at`? NULL if there is none. A table of rows offers its own
# columns as `hints`.
column_evidence <- function(ours, theirs, at) {
  if (length(theirs$sets) == 0) {
    return(NULL)
  }
  columns <- Filter(could_hold_sites, ours$hints %||% ours$columns)
  if (is.null(ours$hints)) {
    size <- max(theirs$count, ours$place$of)
    columns <- Filter(function(x) !is_numbering(x, size) && !identical(x, ours$names), columns)
  }
  if (length(columns) == 0) {
    return(NULL)
  }
  verdicts <- Map(column_verdict, columns, namesakes(columns, theirs$sets), list(theirs), list(at))
  best <- which.min(match(unlist(verdicts), column_verdicts))
  if (length(best) > 0) {
    verdict <- verdicts[[best]]
    list(
      heading = names(columns)[best], agrees = !endsWith(verdict, "disagree"),
      is_telling = verdict %in% column_verdicts[1:2]
    )
  }
}

# From the most telling down. Numbers that rise row by row would agree in any two tables. Only under
# one heading are two numberings likely to be the same one.
column_verdicts <- c(
  "labels agree", "labels disagree", "same numberings agree", "same numberings disagree",
  "labels rise", "same numberings rise", "numberings agree", "numberings rise",
  "numberings disagree"
)

could_hold_sites <- function(x) {
  (is_text(x) || is.numeric(x) && are_counts(x[1], 0, Inf)) && is.null(dim(x)) &&
    is_distinct(utils::head(x, 100)) && is_distinct(x)
}

# A column holds the sites if it has this share of them. A few may be misspelt.
holder_share <- 0.75

# One of `column_verdicts`, or NA if the column does not hold the sites.
column_verdict <- function(x, namesake, theirs, at) {
  x <- if (is.numeric(x)) as.vector(unclass(x)) else as.character(x)
  found <- column_matches(x, theirs$sets[namesake[!is.na(namesake)]], holder_share)
  is_alike <- length(found) > 0
  if (!is_alike) {
    found <- column_matches(x, theirs$sets, if (is.numeric(x)) 1 else holder_share)
  }
  if (length(found) == 0) {
    return(NA_character_)
  }
  agrees <- any(vapply(found, function(own) all(own == at, na.rm = TRUE), NA))
  paste(
    if (!is_counter(x)) "labels" else if (is_alike) "same numberings" else "numberings",
    if (!agrees) "disagree" else if (isFALSE(is.unsorted(label_numbers(x)))) "rise" else "agree"
  )
}

# Where the entries of a column stand in each of the `sets` that has at least a `share` of them.
column_matches <- function(x, sets, share) {
  found <- lapply(sets, function(labels) {
    at <- match_labels(x, labels)
    (if (anyNA(at) && are_words(x) && are_words(labels)) match_loosely(x, labels)) %||% at
  })
  Filter(function(at) mean(!is.na(at)) >= share, found)
}

column_doubt <- function(heading, ours, theirs) {
  paste0(
    if (nzchar(heading)) paste0("The column \"", heading, "\"") else "A set of labels", " of ",
    ours$from, " holds the sites of ", theirs$from, " in another order, but the rows are matched ",
    "by position. ",
    if (ours$role == "rows") paste0("Give `id = \"", heading, "\"`.") else "Make the labels agree."
  )
}
