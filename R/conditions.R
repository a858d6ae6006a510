# The one way out for errors, warnings and notes. The pieces of a message are pasted, never used
# as a format, so users' text stays text.

new_condition <- function(kind, ...) {
  structure(
    list(message = paste0(..., collapse = ""), call = NULL),
    class = c(paste0("spacelag_", kind), kind, "condition")
  )
}

abort <- function(...) {
  stop(new_condition("error", ...))
}

warn <- function(...) {
  warning(new_condition("warning", ...))
}

inform <- function(...) {
  message(new_condition("message", ..., "\n"))
}

# Evaluates other packages' code, and reports its failure as ours.
explain_failure <- function(code, ...) {
  outcome <- tryCatch(list(value = code), error = identity)
  if (inherits(outcome, "spacelag_error")) {
    stop(outcome)
  }
  if (inherits(outcome, "error")) {
    abort(..., ": ", conditionMessage(outcome))
  }
  outcome$value
}

need_package <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort(purpose, " needs the package ", package, ". Run install.packages(\"", package, "\").")
  }
}

# "a, b, c and 4 more"
listing <- function(items, most = 6) {
  shown <- paste(utils::head(items, most), collapse = ", ")
  if (length(items) > most) paste(shown, "and", big(length(items) - most), "more") else shown
}

quoted <- function(items, most = 6) {
  listing(paste0("\"", items, "\""), most)
}

big <- function(number) {
  formatC(number, format = if (isTRUE(abs(number) < 1e15)) "f" else "e", digits = 0, big.mark = ",")
}

# "1 site", "3 sites"
counted <- function(number, noun) {
  paste0(big(number), " ", noun, if (number != 1) "s")
}

describe_value <- function(x) {
  if (is.null(x)) {
    "NULL"
  } else if (is.object(x) || !is.atomic(x)) {
    paste("an object of class", class(x)[1])
  } else if (!is.null(dim(x))) {
    paste("a", paste(dim(x), collapse = " x "), mode(x), class(x)[1])
  } else if (length(x) == 0) {
    "empty"
  } else if (is.character(x)) {
    quoted(x)
  } else {
    listing(x)
  }
}

abort_argument <- function(name, expected, value) {
  abort("`", name, "` must be ", expected, ", but is ", describe_value(value), ".")
}

abort_pair <- function(first, second, remedy) {
  abort(first, " cannot be combined with ", second, ". ", remedy)
}
