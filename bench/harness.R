# Timing and memory for the benchmarks. Every figure is a ratio to a peer from the same run.

# The median of several runs, in seconds. Quick code is repeated until the clock can resolve it.
seconds <- function(code, runs = 5) {
  code <- substitute(code)
  home <- parent.frame()
  once <- function(repeats) {
    invisible(gc())
    started <- Sys.time()
    for (i in seq_len(repeats)) {
      eval(code, home)
    }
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
peak_growth <- function(code) {
  if (!file.exists("/proc/self/clear_refs")) {
    return(NA)
  }
  invisible(gc())
  cat("5", file = "/proc/self/clear_refs")
  before <- process_megabytes("VmRSS")
  force(code)
  process_megabytes("VmHWM") - before
}

# Every case runs twice. The first pass measures memory, with the allocator told to keep nothing
# that is freed. The second takes the times, with the allocator as users have it.
# `peer_repeats` scales up a peer that is too slow to run in full.
compare <- function(case, ours, peer_name = "", peer = NULL, target = "", peer_repeats = 1) {
  home <- parent.frame()
  ours <- substitute(ours)
  peer <- substitute(peer)
  note <- file.path(Sys.getenv("BENCH_NOTES"), make.names(paste(case, peer_name)))
  if (Sys.getenv("BENCH_PASS") == "memory") {
    return(saveRDS(peak_growth(eval(ours, home)), note))
  }
  timed <- function(code) eval(bquote(seconds(.(code))), home)
  time <- timed(ours)
  versus <- " | "
  if (!is.null(peer)) {
    peer_time <- peer_repeats * timed(peer)
    versus <- sprintf("%s: %.3g s | %s", peer_name, peer_time, signif(peer_time / time, 3))
  }
  cat(sprintf("| %s | %.3g s | %s | %.0f MB | %s |\n", case, time, versus, readRDS(note), target))
}

label <- function(...) {
  paste(format(c(...), big.mark = ",", trim = TRUE, scientific = FALSE), collapse = " x ")
}
