# Lists the vendored crates with their licences and authors.
# Usage: Rscript tools/credit-crates.R <vendor folder> <output file>

arguments <- commandArgs(trailingOnly = TRUE)

credit <- function(folder) {
  manifest <- paste(readLines(file.path(folder, "Cargo.toml"), encoding = "UTF-8"), collapse = "\n")
  package <- sub("(?s).*?\\[package\\](.*?)(\n\\[|$).*", "\\1", manifest, perl = TRUE)
  field <- function(name) {
    pattern <- paste0("(?s)\n", name, " = (\\[.*?\\]|\"[^\"]*\")")
    value <- regmatches(package, regexec(pattern, package, perl = TRUE))[[1]][2]
    strings <- unlist(regmatches(value, gregexpr("\"[^\"]*\"", value)))
    trimws(gsub("\"|<[^>]*>", "", strings))
  }
  authors <- Filter(nzchar, field("authors"))
  if (length(authors) == 0) {
    authors <- paste("The", field("name"), "developers")
  }
  has_text <- length(list.files(folder, "^(licen[cs]e|unlicense)", ignore.case = TRUE)) > 0
  if (!has_text && !grepl("MIT", field("license"))) {
    stop(field("name"), " holds no licence text, and does not offer the MIT licence.")
  }
  sprintf(
    "%s %s (%s)%s: %s", field("name"), field("version"), field("license"),
    if (has_text) "" else " [*]", toString(authors)
  )
}

# The notices of other people's code that a crate has taken in, such as faer's of LAPACK.
notice <- function(path) {
  heading <- paste("====", basename(dirname(path)), "carries code under the notice", basename(path))
  c("", "", heading, "", readLines(path))
}

crates <- sort(list.dirs(arguments[1], recursive = FALSE), method = "radix")
notices <- sort(list.files(crates, "^COPYING[.]", full.names = TRUE), method = "radix")
mit <- readLines(file.path(R.home("share"), "licenses", "MIT"))

writeLines(
  c(
    "The release tarball carries these Rust crates in src/rust/vendor.tar.xz. Their authors hold",
    "the copyright. Each has its licence text with it, but for those marked [*], which are used",
    "under the MIT licence below. faer also carries code from SuiteSparse (Timothy A. Davis,",
    "Patrick R. Amestoy and Iain S. Duff), LAPACK and Eigen, whose notices end this file.",
    "",
    vapply(crates, credit, ""),
    "", "", "==== The MIT licence of the crates marked [*]", "",
    "Copyright (c) the authors named above", "",
    mit[grep("^Permission is", mit):length(mit)],
    unlist(lapply(notices, notice))
  ),
  arguments[2],
  useBytes = TRUE
)
