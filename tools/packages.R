# Lists the R packages that are missing or too old for a purpose, or installs them from CRAN.
# Usage: Rscript tools/packages.R missing|install run|test|develop|bench|document

arguments <- commandArgs(trailingOnly = TRUE)

# The least version of each package in a field of DESCRIPTION, by name.
declared <- function(field) {
  entries <- trimws(strsplit(read.dcf("DESCRIPTION", field), ",")[[1]])
  versions <- ifelse(grepl(">=", entries), sub(".*>= *([^)]+)\\).*", "\\1", entries), "0.0")
  stats::setNames(versions, sub("[ (].*", "", entries))
}

least <- c(declared("Depends"), declared("Imports"), declared("Suggests"))
if (getRversion() < least[["R"]]) {
  stop("spacelag needs R ", least[["R"]], " or later, and this is ", getRversion(), ".")
}

# Tests skip the field trials when agridat is absent, or read them from SPACELAG_DATA.
suggested <- setdiff(names(declared("Suggests")), "agridat")
wanted <- c(
  names(declared("Imports")),
  switch(
    arguments[2],
    run = NULL,
    test = suggested,
    bench = suggested,
    develop = c(suggested, "lintr"),
    document = c(suggested, "roxygen2", "pkgload", "pkgbuild", "pkgdown")
  )
)

is_usable <- function(package) {
  nzchar(system.file(package = package)) &&
    (!package %in% names(least) || utils::packageVersion(package) >= least[[package]])
}

absent <- function(packages) {
  Filter(Negate(is_usable), packages)
}

if (arguments[1] == "missing") {
  cat(absent(wanted))
  quit()
}

if (file.access(.libPaths()[1], 2) != 0) {
  personal <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1]
  dir.create(personal, recursive = TRUE, showWarnings = FALSE)
  .libPaths(personal)
}
if (length(absent(wanted)) > 0) {
  from_cran <- absent(c(wanted, if (arguments[2] != "run") "agridat"))
  message("Installing from CRAN: ", toString(from_cran))
  if ("@CRAN@" %in% getOption("repos")) {
    chooseCRANmirror(ind = 1)
  }
  install.packages(from_cran)
}
if (length(absent(wanted)) > 0) {
  stop("These packages are still missing or too old: ", toString(absent(wanted)))
}
