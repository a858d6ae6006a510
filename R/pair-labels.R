# Two sets of labels, compared: as they are, without what one side adds to all of them, and by how
# near their spellings are. The first two pair sites. Nearness only ever speaks against a pairing.

# Where each of our labels stands among theirs. One that they have twice matches neither.
match_labels <- function(ours, theirs) {
  if (is.numeric(ours) || is.numeric(theirs)) {
    return(match_once(label_numbers(ours), label_numbers(theirs)))
  }
  if (anyDuplicated(theirs) || anyNA(theirs)) {
    theirs[is.na(theirs) | theirs %in% theirs[duplicated(theirs)]] <- ""
  }
  replace(match_names(ours, theirs), !nzchar(ours), NA)
}

match_once <- function(ours, theirs) {
  at <- match(ours, theirs, incomparables = NA)
  if (anyDuplicated(theirs)) replace(at, ours %in% theirs[duplicated(theirs)], NA) else at
}

# The number in a code such as "007", "32.01" or "X12". Other labels have NA.
label_numbers <- function(labels) {
  if (is.numeric(labels)) {
    return(labels)
  }
  coded <- which(is_number_code(labels))
  digits <- gsub("[^0-9]", "", labels[coded], perl = TRUE)
  replace(rep(NA_real_, length(labels)), coded, as.numeric(digits))
}

is_number_code <- function(labels) {
  grepl("^[Xx]?[0-9[:punct:] ]+$", labels, perl = TRUE, useBytes = TRUE)
}

are_words <- function(labels) {
  is.character(labels) && !are_placeholders(labels[!is.na(labels)]) && !all(is.na(labels))
}

# As match_labels(), where one side has a leading code on every label, or one side has a prefix or a
# suffix on every label. NULL unless that pairs all of ours, in one way only. With a prefix on each
# side, as in "Kota Bogor" and "Kabupaten Bogor", they are different places.
match_loosely <- function(ours, theirs) {
  if (is.numeric(ours) && is.numeric(theirs) || anyNA(ours)) {
    return(NULL)
  }
  labels <- lapply(list(ours, theirs), as_labels)
  keys <- lapply(labels, loose_keys)
  uncoded <- lapply(labels, keys_without_codes)
  for (form in list(keys, list(uncoded[[1]], keys[[2]]), list(keys[[1]], uncoded[[2]]))) {
    if (all(lengths(form) > 0)) {
      found <- c(list(match_once(form[[1]], form[[2]])), matches_less_affixes(form[[1]], form[[2]]))
      found <- unique(Filter(is_one_to_one, found))
      if (length(found) == 1) {
        return(found[[1]])
      }
    }
  }
  NULL
}

# The zeros that pad a number do not count either.
loose_keys <- function(labels) {
  keys <- gsub("(?<![0-9])0+(?=[0-9])", "", name_key(labels), perl = TRUE)
  replace(keys, is.na(labels) | keys == "", NA)
}

leading_code <- paste0(
  "^\\s*[\\[(]?(?:",
  # With digits: "11. Aceh", "[3201] Bogor", "UKC1 Tees Valley".
  "[A-Za-z]{0,4}[-_.]?[0-9]+(?:[-_.][0-9]+)*(?:[A-Z][0-9]*(?=[\\s\\p{P}]))?",
  # Capitals that are set off from the name: "JB - JAWA BARAT", "ID-JB Jawa Barat".
  "|[A-Z][-A-Z]{1,5}(?=[\\]):]|\\s\\p{Pd})|(?:[A-Z]{2}-)?[A-Z]{2,3}(?=[\\s_].*\\p{Ll})",
  # The name follows, and may start with a number, as "9 de Julio" does.
  ")[\\s\\p{P}\\p{S}]*(?:(?=\\p{L})|(?<=\\s)(?=[0-9]+\\s?\\p{L}))"
)

# NULL unless each label starts with a code of its own.
keys_without_codes <- function(labels) {
  labels <- as_utf8(labels)
  if (!grepl(leading_code, labels[match(FALSE, is.na(labels))], perl = TRUE)) {
    return(NULL)
  }
  widths <- attr(regexpr(leading_code, labels, perl = TRUE), "match.length")
  is_coded <- all(widths > 0, na.rm = TRUE) &&
    !anyDuplicated(substr(labels, 1, widths), incomparables = NA)
  if (is_coded) loose_keys(substring(labels, widths + 1))
}

# list(starts, ends): what all the keys start and end with, from nothing up to the longest.
common_affixes <- function(keys) {
  keys <- keys[!is.na(keys)]
  width <- if (length(keys) > 1) min(nchar(keys), longest_name) else 1
  grow <- function(part, is_in) {
    affixes <- ""
    while (length(affixes) < width && all(is_in(keys, part(length(affixes))))) {
      affixes <- c(affixes, part(length(affixes)))
    }
    affixes
  }
  list(
    starts = grow(function(size) substr(keys[1], 1, size), startsWith),
    ends = grow(function(size) substring(keys[1], nchar(keys[1]) - size + 1), endsWith)
  )
}

# Comparing longer names would take time, and tell no more.
longest_name <- 60

# A shorter affix or abbreviation may well be part of a name by chance.
telling_letters <- 3

# The matches that come of taking a common affix from either side. Our first key picks out the few
# affixes that are worth trying on all of them.
matches_less_affixes <- function(ours, theirs) {
  try_side <- function(keys, is_worth_trying, match_stems) {
    affixes <- common_affixes(keys)
    starts <- rep(affixes$starts, length(affixes$ends))[-1]
    ends <- rep(affixes$ends, each = length(affixes$starts))[-1]
    tried <- which(is_worth_trying(starts, ends))
    Map(function(start, end) match_stems(key_stems(keys, start, end), start, end),
        starts[tried], ends[tried], USE.NAMES = FALSE)
  }
  first <- ours[1]
  from_ours <- try_side(
    ours,
    function(starts, ends) {
      substr(rep(first, length(starts)), nchar(starts) + 1, nchar(first) - nchar(ends)) %in% theirs
    },
    function(stems, start, end) {
      at <- match_once(stems, theirs)
      if (!uses_affix(theirs[setdiff(seq_along(theirs), at)], start, end)) at
    }
  )
  from_theirs <- try_side(
    theirs,
    function(starts, ends) paste0(starts, first, ends, recycle0 = TRUE) %in% theirs,
    function(stems, start, end) match_once(ours, stems)
  )
  c(from_ours, from_theirs)
}

# A number is never cut in two.
key_stems <- function(keys, start, end) {
  stems <- substr(keys, nchar(start) + 1, nchar(keys) - nchar(end))
  is_cut <- grepl("[0-9]$", start) & grepl("^[0-9]", stems) |
    grepl("^[0-9]", end) & grepl("[0-9]$", stems)
  replace(stems, is_cut | stems %in% "", NA)
}

# On a map that has a "Kota Depok", a plain "Bogor" is not "Kota Bogor".
uses_affix <- function(keys, start, end) {
  nchar(start) >= telling_letters && any(startsWith(keys, start), na.rm = TRUE) ||
    nchar(end) >= telling_letters && any(endsWith(keys, end), na.rm = TRUE)
}

# Two names are near if at most this share of the longer one's letters must change.
near_edits <- 1 / 3

# Below this share of the sites, near matches are put down to chance.
near_share <- 0.1

# The most pairs of spellings to compare, which keeps the time linear in the number of sites.
near_comparisons <- 2e5

# The nearest names that the pairing `at` keeps apart, in words. NULL if there are none to speak of.
near_conflicts <- function(our_sets, their_sets, at) {
  near <- best_near_matches(our_sets, their_sets, at)
  apart <- which(near$at != at)
  if (length(apart) > 0 && near$share >= near_share) {
    describe_pairs(near$ours[apart], near$theirs[near$at[apart]])
  }
}

describe_pairs <- function(ours, theirs) {
  listing(paste0("\"", as_labels(ours), "\" with \"", as_labels(theirs), "\""), 3)
}

# What near_matches() gives for the two sets of words that have the most of them.
best_near_matches <- function(our_sets, their_sets, at = NULL) {
  best <- NULL
  for (ours in Filter(are_words, our_sets)) {
    for (theirs in Filter(are_words, their_sets)) {
      near <- near_matches(ours, theirs, at)
      best <- if (near$share > best$share %||% 0) near else best
    }
  }
  best
}

# list(ours, theirs, at, share): the nearest of theirs to each of ours, and the share of those tried
# that have one. A tie goes to the place that `expected` gives.
near_matches <- function(ours, theirs, expected) {
  stems <- lapply(list(ours, theirs), name_stems)
  at <- match_labels(ours, theirs)
  free <- replace(stems[[2]], at[!is.na(at)], NA)
  at[is.na(at)] <- match_once(stems[[1]][is.na(at)], free)
  free[at[!is.na(at)]] <- NA
  open <- which(is.na(at) & !is.na(stems[[1]]))
  most <- min(length(open), max(2, near_comparisons %/% length(theirs)))
  tried <- open[round(seq(1, length(open), length.out = most))]
  free <- substr(free, 1, longest_name)
  digits <- gsub("[^0-9]", "", free, perl = TRUE)
  at[tried] <- vapply(tried, function(site) {
    gaps <- spelling_gaps(substr(stems[[1]][site], 1, longest_name), free, digits)
    nearest <- which(gaps <= min(gaps, near_edits, na.rm = TRUE))
    c(intersect(expected[site], nearest), nearest, NA_integer_)[1]
  }, 0L)
  share <- sum(!is.na(at)) / (length(at) - length(open) + most)
  list(ours = ours, theirs = theirs, at = at, share = share)
}

# The keys less their codes, and less the words that all of them have.
name_stems <- function(labels) {
  keys <- keys_without_codes(labels) %||% loose_keys(labels)
  affixes <- common_affixes(keys)
  longest <- function(affixes, digit) {
    usable <- affixes[nchar(affixes) >= telling_letters & !grepl(digit, affixes)]
    c(rev(usable), "")[1]
  }
  key_stems(keys, longest(affixes$starts, "[0-9]$"), longest(affixes$ends, "^[0-9]"))
}

# The share of letters in which a stem differs from each of `stems`. An abbreviation, a name that
# ends another, and two words swapped are just near. Names with different numbers are not near.
spelling_gaps <- function(stem, stems, digits) {
  edits <- drop(utils::adist(stem, stems))
  shorter <- pmin(nchar(stem), nchar(stems))
  longer <- pmax(nchar(stem), nchar(stems))
  is_short_form <- edits == longer - shorter & shorter >= telling_letters &
    (startsWith(stems, substr(stem, 1, 1)) | endsWith(stems, stem) | endsWith(stem, stems))
  is_swapped <- shorter == longer & shorter > telling_letters
  alike <- which(is_swapped)
  is_swapped[alike] <- grepl(stem, strrep(stems[alike], 2), fixed = TRUE)
  gaps <- replace(edits / longer, shorter <= telling_letters & edits > 0, NA)
  variants <- which(is_short_form | is_swapped)
  gaps[variants] <- pmin(gaps[variants], near_edits, na.rm = TRUE)
  own <- gsub("[^0-9]", "", stem)
  replace(gaps, nzchar(own) & nzchar(digits) & digits != own, NA)
}
