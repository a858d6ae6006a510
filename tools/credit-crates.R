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
  sprintf("%s %s (%s): %s", field("name"), field("version"), field("license"), toString(authors))
}

writeLines(
  c(
    "The release tarball carries these Rust crates in src/rust/vendor.tar.xz, each with its own",
    "licence text. Their authors hold the copyright.",
    "",
    vapply(sort(list.dirs(arguments[1], recursive = FALSE), method = "radix"), credit, "")
  ),
  arguments[2],
  useBytes = TRUE
)
