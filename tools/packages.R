# Lists the missing R packages for a purpose, or installs them from CRAN. See setup.sh.
# Usage: Rscript tools/packages.R missing|install run|test|develop|document

arguments <- commandArgs(trailingOnly = TRUE)

declared <- function(field) {
  trimws(sub("\\(.*", "", strsplit(read.dcf("DESCRIPTION", field), ",")[[1]]))
}

# Tests skip the field trials when agridat is absent, or read them from SPACELAG_DATA.
suggested <- setdiff(declared("Suggests"), "agridat")
wanted <- c(
  declared("Imports"),
  switch(
    arguments[2],
    run = NULL,
    test = suggested,
    develop = c(suggested, "lintr"),
    document = c(suggested, "roxygen2", "pkgload", "pkgbuild", "pkgdown")
  )
)

absent <- function(packages) {
  Filter(function(package) !nzchar(system.file(package = package)), packages)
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
  stop("These packages could not be installed: ", toString(absent(wanted)))
}
