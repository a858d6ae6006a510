# The one way in to the Rust core.

core <- function(routine, args) {
  threads <- check_count(
    getOption("spacelag.threads", 2L), 1, limits$threads, "options(spacelag.threads)"
  )
  reply <- .Call(wrap__call_core, routine, args, threads)
  if (!is.null(reply$condition)) {
    resume_condition(reply$condition)
  }
  if (!is.null(reply$failure)) {
    abort(reply$failure)
  }
  reply$value
}

# The core holds back an interrupt or a time limit until its threads have stopped.
resume_condition <- function(condition) {
  if (inherits(condition, "error")) {
    stop(condition)
  }
  signalCondition(condition)
  invokeRestart("abort")
}
