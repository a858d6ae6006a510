# Timing and memory for the benchmarks. Every figure is a ratio to a peer from the same run.

# The median of several runs, in seconds. Quick code is repeated until the clock can resolve it.
seconds <- function(code, runs = 5) {
  code <- substitute(code)
  home <- parent.frame()
  once <- function(repeats) {
    invisible(gc())
    started <- Sys.time()
    for (i in seq_len(repeats)) eval(code, home)
    as.numeric(Sys.time() - started, units = "secs") / repeats
  }
  first <- once(1)
  if (first > 5) {
    return(first)
  }
  repeats <- if (first < 0.01) ceiling(0.05 / once(3)) else 1
  stats::median(replicate(if (first > 1) 3 else runs, once(repeats)))
}

process_megabytes <- function(field) {
  status <- readLines("/proc/self/status")
  as.numeric(gsub("[^0-9]", "", grep(field, status, value = TRUE))) / 1024
}

# How far the process grows while `code` runs, Rust's share included. Only Linux can say.
megabytes <- function(code) {
  if (!file.exists("/proc/self/clear_refs")) {
    return(NA)
  }
  invisible(gc())
  cat("5", file = "/proc/self/clear_refs")
  before <- process_megabytes("VmRSS")
  force(code)
  process_megabytes("VmHWM") - before
}

report <- function(case, ours, peer_name, peer, memory, target = "") {
  versus <- if (is.na(peer)) "" else sprintf("%s: %.3g s | %.3g", peer_name, peer, peer / ours)
  cat(sprintf("| %s | %.3g s | %s | %.0f MB | %s |\n", case, ours, if (is.na(peer)) " | " else versus, memory, target))
}

# Memory comes first, while the allocator has nothing to hand back.
compare <- function(case, ours, peer_name = "", peer = NULL, target = "") {
  home <- parent.frame()
  ours <- substitute(ours)
  peer <- substitute(peer)
  memory <- megabytes(eval(ours, home))
  timed <- function(code) eval(bquote(seconds(.(code))), home)
  report(case, timed(ours), peer_name, if (is.null(peer)) NA else timed(peer), memory, target)
}

label <- function(...) {
  paste(format(c(...), big.mark = ",", trim = TRUE, scientific = FALSE), collapse = " x ")
}
