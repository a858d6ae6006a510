# Runs replicates in batches. A job is list(run, args, width): a function of the core, its
# arguments but for `replicates`, and how many numbers a replicate yields.

# list(values, failed, causes), with one row of `values` per replicate.
run_replicates <- function(job, count, backend, seed = draw_seed(), progress = NULL) {
  backend <- check_choice(backend, c("threads", "future"))
  check_cells(as.double(count) * job$width, "the replicates", "Ask for fewer.", copies = 4)
  job$seed <- seed
  if (is.null(progress)) {
    progress <- new_progress(count)
    on.exit(progress$done())
  }
  batches <- if (backend == "future") {
    run_on_futures(job, count, progress)
  } else {
    run_here(job, count, progress)
  }
  gather <- function(field) unlist(lapply(batches, `[[`, field))
  list(
    values = matrix(gather("values"), count, byrow = TRUE),
    failed = gather("failed"),
    causes = gather("causes")
  )
}

run_batch <- function(job, first, count) {
  replicates <- list(seed = job$seed, first = first, count = count)
  do.call(job$run, c(job$args, list(replicates = replicates)))
}

seconds_now <- function() {
  as.numeric(Sys.time())
}

# Batches grow to about a second, which keeps the bar moving and their set-up negligible.
run_here <- function(job, count, progress) {
  batches <- list()
  done <- 0
  size <- 16
  while (done < count) {
    size <- min(size, count - done)
    started <- seconds_now()
    batches[[length(batches) + 1]] <- run_batch(job, done, size)
    progress$add(size)
    done <- done + size
    size <- ceiling(size * min(256, max(1, 1 / (seconds_now() - started))))
  }
  batches
}

run_on_futures <- function(job, count, progress) {
  need_package("future", "`backend = \"future\"`")
  parts <- min(count, 2 * min(future::nbrOfWorkers(), 50))
  edges <- round(seq(0, count, length.out = parts + 1))
  job <- job[c("run", "args", "seed")]
  futures <- lapply(seq_len(parts), function(part) {
    globals <- list(
      run = run_remote_batch, job = job, first = edges[part], count = diff(edges)[part]
    )
    future::future(quote(run(job, first, count)), substitute = FALSE, globals = globals)
  })
  Map(
    function(future, size) {
      batch <- future::value(future)
      progress$add(size)
      batch
    },
    futures,
    diff(edges)
  )
}

# The plan already shares out the cores, so a worker takes one unless told otherwise.
run_remote_batch <- function(job, first, count) {
  previous <- options(spacelag.threads = getOption("spacelag.threads", 1L))
  on.exit(options(previous))
  run_batch(job, first, count)
}

# The bar is only made once a run has proved long: making it takes as long as a small bootstrap.
new_progress <- function(total) {
  started <- seconds_now()
  finished <- 0
  bar <- NULL
  home <- parent.frame()
  add <- function(count) {
    finished <<- finished + count
    if (
      is.null(bar) &&
        finished < total &&
        seconds_now() - started >= getOption("cli.progress_show_after", 2)
    ) {
      bar <<- cli::cli_progress_bar("Replicates", total = total, .envir = home)
    }
    if (!is.null(bar) && finished < total) {
      cli::cli_progress_update(set = finished, id = bar, force = TRUE, .envir = home)
    }
  }
  list(add = add, done = function() if (!is.null(bar)) cli::cli_progress_done(bar))
}

warn_of_failures <- function(replicates, total = nrow(replicates$values)) {
  failed <- length(replicates$causes)
  if (failed > 0) {
    cause <- names(which.max(table(replicates$causes)))
    warn(
      big(failed), " of ", counted(total, "replicate"),
      " failed and are left out. The commonest cause: ", cause
    )
  }
}

column_sd <- function(values) {
  count <- colSums(!is.na(values))
  centred <- values - rep(colMeans(values, na.rm = TRUE), each = nrow(values))
  replace(sqrt(colSums(centred^2, na.rm = TRUE) / pmax(1, count - 1)), count < 2, NA)
}

# One row per column of `values`. Type 6 makes 999 replicates give exact order statistics.
column_quantiles <- function(values, probabilities) {
  t(apply(values, 2, stats::quantile, probabilities, na.rm = TRUE, names = FALSE, type = 6))
}
