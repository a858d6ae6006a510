# Checks the rules of docs/architecture.md that no compiler does.

rust <- "src/rust/src"

# The files that a Rust file imports, outside its tests. A group in braces is followed one level in.
imports_of <- function(file) {
  code <- paste(readLines(file.path(rust, file)), collapse = "\n")
  code <- sub("(?s)#\\[cfg\\(test\\)\\].*", "", code, perl = TRUE)
  paths <- regmatches(code, gregexpr("\\b(crate|super)(::\\w+)*(::\\{[^}]*\\})?", code))[[1]]
  targets <- unlist(lapply(paths, function(path) {
    members <- trimws(strsplit(sub("^[^{]*\\{?", "", sub("\\}", "", path)), ",")[[1]])
    steps <- strsplit(paste0(sub("\\{.*", "", path), members), "::", fixed = TRUE)
    vapply(steps, module_file, "", file)
  }))
  setdiff(targets, c(file, NA))
}

module_file <- function(steps, from) {
  steps <- c(if (steps[1] == "super") dirname(from), steps[-1])
  prefixes <- Reduce(file.path, steps, accumulate = TRUE)
  files <- sub("^\\./", "", c(paste0(prefixes, ".rs"), file.path(prefixes, "mod.rs")))
  c(files[file.exists(file.path(rust, files))], NA)[1]
}

# What is left once files that import nothing, or that nothing imports, have been peeled away.
files_in_cycles <- function(imports) {
  repeat {
    imports <- lapply(imports, intersect, names(imports))
    kept <- lengths(imports) > 0 & names(imports) %in% unlist(imports)
    if (all(kept)) {
      return(names(imports))
    }
    imports <- imports[kept]
  }
}

importers_of <- function(imports, family) {
  in_family <- function(files) startsWith(as.character(files), paste0(family, "/"))
  importers <- names(Filter(function(files) any(in_family(files)), imports))
  importers[!in_family(importers) & !startsWith(importers, "bridge/")]
}

lines_with <- function(pattern, files) {
  unlist(lapply(files, function(file) {
    paste0(file, ":", grep(paste0("^[^#]*(", pattern, ")"), readLines(file)), recycle0 = TRUE)
  }))
}

files <- list.files(rust, "\\.rs$", recursive = TRUE)
imports <- lapply(stats::setNames(nm = files), imports_of)
families <- dirname(files[basename(files) == "method.rs"])
stopifnot("gstar/method.rs" %in% names(Filter(length, imports)))

namespace <- readLines("NAMESPACE")
classes <- sub("[^,]*,(\\w*).*", "\\1", grep("^S3method\\(fit_details,", namespace, value = TRUE))
r_files <- list.files("R", full.names = TRUE)
shared <- grep("^R/(fit|resample)-", r_files, value = TRUE)

# R keeps the last of two definitions without a word.
defined <- unlist(lapply(r_files, function(file) {
  vapply(Filter(is.call, parse(file)), function(assignment) deparse(assignment[[2]])[1], "")
}))

problems <- Filter(length, list(
  "These names are defined twice" = defined[duplicated(defined)],
  "These files import one another in a cycle" = files_in_cycles(imports),
  "Only the bridge may import a family" = unlist(lapply(families, importers_of, imports = imports)),
  "Shared code names the class of a fit" = lines_with(paste(classes, collapse = "|"), shared),
  "Only core*.R may call core()" =
    lines_with("\\bcore\\(", grep("^R/core", r_files, value = TRUE, invert = TRUE))
))
for (problem in names(problems)) {
  cat(problem, ": ", toString(problems[[problem]]), "\n", sep = "")
}
cat(length(problems), "problems in the structure\n")
quit(status = as.integer(length(problems) > 0))
