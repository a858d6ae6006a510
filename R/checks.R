# Checks of single arguments. Each returns the value in the form that later code relies on.

check_given <- function(...) {
  caller <- parent.frame()
  for (name in c(...)) {
    if (eval(call("missing", as.name(name)), caller)) {
      abort("`", name, "` is needed, and has no default.")
    }
  }
}

dots_listing <- function(...) {
  given <- c(...names(), character(...length()))[seq_len(...length())]
  listing(ifelse(nzchar(given), given, "(unnamed)"))
}

check_no_dots <- function(...) {
  if (...length() > 0) {
    abort("Unknown arguments: ", dots_listing(...), ".")
  }
}

# For methods that other packages call with arguments of their own.
warn_of_dots <- function(...) {
  if (...length() > 0) {
    warn("These arguments are not supported, and were not used: ", dots_listing(...), ".")
  }
}

check_flag <- function(x, name = deparse(substitute(x))) {
  if (!isTRUE(x) && !isFALSE(x)) {
    abort_argument(name, "TRUE or FALSE", x)
  }
  isTRUE(x)
}

check_text <- function(x, name = deparse(substitute(x))) {
  if (!is.character(x) || length(x) != 1 || is.na(x)) {
    abort_argument(name, "one string", x)
  }
  x
}

are_counts <- function(x, min, max) {
  if (!is.numeric(x) || length(x) == 0 || anyNA(x)) {
    return(FALSE)
  }
  all(base::min(x) >= min, base::max(x) <= max) && (is.integer(x) || all(x == round(x)))
}

check_counts <- function(x, min, max, name = deparse(substitute(x))) {
  if (!are_counts(x, min, max)) {
    abort_argument(name, paste("whole numbers from", big(min), "to", big(max)), x)
  }
  as.integer(x)
}

check_count <- function(x, min, max, name = deparse(substitute(x))) {
  if (length(x) != 1 || !are_counts(x, min, max)) {
    abort_argument(name, paste("a whole number from", big(min), "to", big(max)), x)
  }
  as.integer(x)
}

is_number <- function(x) {
  is.numeric(x) && length(x) == 1 && !is.na(x)
}

check_number <- function(x, name = deparse(substitute(x))) {
  if (!is_number(x) || abs(x) > limits$magnitude) {
    abort_argument(name, "one finite number", x)
  }
  as.double(x)
}

check_positive <- function(x, infinite = FALSE, name = deparse(substitute(x))) {
  if (!is_number(x) || x <= 0 || (!infinite && x > limits$magnitude)) {
    abort_argument(name, if (infinite) "a positive number or Inf" else "a positive number", x)
  }
  as.double(x)
}

check_level <- function(x, name = deparse(substitute(x))) {
  if (!is_number(x) || x <= 0 || x >= 1) {
    abort_argument(name, "one number between 0 and 1, such as 0.95", x)
  }
  as.double(x)
}

# Like match.arg(): the choices default to those in the caller's signature.
check_choice <- function(x, choices = NULL, name = deparse(substitute(x))) {
  if (is.null(choices)) {
    choices <- eval(formals(sys.function(sys.parent()))[[name]])
  }
  if (identical(x, choices)) {
    return(choices[1])
  }
  chosen <- if (is.character(x) && length(x) == 1) pmatch(tolower(x), tolower(choices)) else NA
  if (is.na(chosen)) {
    abort_argument(name, paste("one of", quoted(choices, most = 10)), x)
  }
  choices[chosen]
}

# Names or positions among `available`, as positions.
check_selection <- function(x, available, name = deparse(substitute(x))) {
  force(name)
  if (is.numeric(x)) {
    return(check_counts(x, 1, length(available), name))
  }
  if (!(is.character(x) || is.factor(x)) || length(x) == 0) {
    abort_argument(name, "names or positions", x)
  }
  positions <- match_names(as.character(x), available)
  if (anyNA(positions)) {
    abort("`", name, "` has ", quoted(x[is.na(positions)]), ", not among ", quoted(available), ".")
  }
  positions
}

# Gaps pass. `locate` turns positions in the double vector `x` into words.
check_magnitude <- function(x, name, locate = identity, largest = core_largest_magnitude(x)) {
  if (largest == Inf) {
    cells <- locate(utils::head(which(is.infinite(x)), 1000))
    abort("`", name, "` is infinite at ", listing(cells), ". Correct those values or make them NA.")
  }
  if (largest > limits$magnitude || (largest > 0 && largest < 1 / limits$magnitude)) {
    abort("`", name, "` has values of size ", signif(largest, 2), ". Change its units.")
  }
}

check_finite <- function(x, name = deparse(substitute(x))) {
  force(name)
  if (!is.numeric(x) || length(x) == 0 || !all(is.finite(x)) || any(abs(x) > limits$magnitude)) {
    abort_argument(name, "finite numbers", x)
  }
  as_doubles(x)
}

# Keeps the attributes, and does not copy what is double already.
as_doubles <- function(x) {
  if (!is.double(x)) {
    storage.mode(x) <- "double"
  }
  x
}

is_numberlike <- function(x) {
  is.numeric(x) || is.logical(x)
}

`%||%` <- function(x, default) {
  if (is.null(x)) default else x
}

# For arguments that travel in a list on their way to another function.
check_argument_names <- function(arguments, allowed, taker) {
  given <- names(arguments) %||% character(length(arguments))
  unknown <- given[!given %in% allowed | duplicated(given)]
  if (length(unknown) > 0) {
    abort(
      taker, " cannot take ", quoted(unknown), ". It takes, by name and once each, ",
      listing(allowed, 20), "."
    )
  }
}
