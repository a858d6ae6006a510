# Matching the names of sites, which reach us after spreadsheets and make.names() have had their
# way.

accented_letters <- intToUtf8(c(224:229, 231:239, 241:246, 249:253))
plain_letters <- "aaaaaaceeeeiiiinooooouuuuy"

# Case, spaces, punctuation, accents and the X that make.names() puts before a digit do not count.
name_key <- function(names) {
  names <- iconv(enc2utf8(names), "UTF-8", "UTF-8", sub = "byte")
  names <- chartr(accented_letters, plain_letters, tolower(names))
  key <- gsub("[\\p{P}\\p{S}\\p{Z}\\p{Mn}\\s]", "", names, perl = TRUE)
  sub("^x(?=[0-9])", "", key, perl = TRUE)
}

# Exact matches first. What is left over matches by key, where that is unambiguous on both sides.
match_names <- function(names, available) {
  positions <- match(names, available)
  open <- which(is.na(positions))
  if (length(open) > 0) {
    unique_keys <- function(x) {
      keys <- name_key(x)
      replace(keys, keys %in% c("", keys[duplicated(keys)]), NA)
    }
    free <- setdiff(seq_along(available), positions)
    found <- match(unique_keys(names[open]), unique_keys(available[free]), incomparables = NA)
    positions[open] <- free[found]
  }
  positions
}

# Names that R or a neighbour list made up, which say nothing about the sites.
are_placeholders <- function(names) {
  is.null(names) || all(grepl("^(V|X|Series |site|\\.\\.\\.)?[0-9]+$", names))
}

check_site_names <- function(names, name) {
  blank <- is.na(names) | !nzchar(names)
  if (any(blank)) {
    abort("`", name, "` has no name for site ", listing(which(blank)), ". Name all sites or none.")
  }
  if (anyDuplicated(names)) {
    abort("`", name, "` has the site ", quoted(unique(names[duplicated(names)])), " twice or more.")
  }
  names
}

# Where each of `sites` stands among `names`. Sets with nothing in common match by position.
align_sites <- function(sites, names, sites_from, names_from) {
  if (is.null(sites) || is.null(names) || identical(sites, names)) {
    return(NULL)
  }
  positions <- match_names(sites, names)
  if (all(is.na(positions))) {
    if (!are_placeholders(sites) && !are_placeholders(names)) {
      warn(
        sites_from, " (", quoted(sites, 3), ") and ", names_from, " (", quoted(names, 3),
        ") share no site names, so they are matched by position."
      )
    }
    return(NULL)
  }
  if (anyNA(positions)) {
    abort_unmatched(
      sites[is.na(positions)], names[-positions[!is.na(positions)]], sites_from, names_from
    )
  }
  positions
}

abort_unmatched <- function(left, right, left_from, right_from) {
  only_in <- function(names, from) {
    if (length(names)) paste0(" Only in ", from, ": ", quoted(names), ".")
  }
  abort(
    "The site names do not match.", only_in(left, left_from), only_in(right, right_from),
    " Rename them to agree."
  )
}
