# Runs `code` in a new R process under a shell prefix, and gives its output.
in_new_process <- function(code, prefix = "") {
  testthat::skip_on_cran()
  testthat::skip_on_os(c("windows", "mac"))
  script <- tempfile(fileext = ".R")
  writeLines(c("library(spacelag)", deparse(substitute(code))), script)
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = ":"), R_TESTS = "")
  system(
    paste(prefix, "timeout 300", file.path(R.home("bin"), "Rscript"), script, "2>&1"),
    intern = TRUE
  )
}

test_that("forked workers run after the threads have", {
  skip_on_os("windows")
  fit <- one_fit_of_each_class()$qar
  draws <- function(seed) withr::with_seed(seed, bootstrap_fit(fit, 100)$se)
  expected <- lapply(1:2, draws)
  expect_identical(parallel::mclapply(1:2, draws, mc.cores = 2), expected)
})

test_that("Ctrl-C stops a bootstrap and a long fit, and the session carries on", {
  output <- in_new_process({
    y <- QARsim(700, 700, c(0.3, 0.2, 0.2))
    fit <- QARfit(y[1:20, 1:20], method = "md")
    interrupted <- function(code) {
      system(paste0("(sleep 1; kill -INT ", Sys.getpid(), ")"), wait = FALSE)
      tryCatch(is.null(code), interrupt = function(condition) TRUE)
    }
    cat(
      interrupted(bootstrap_fit(fit, 1e6)), interrupted(QARfit(y, p = 6, method = "rank")),
      nrow(bootstrap_fit(fit, 9)$t)
    )
  })
  expect_equal(output, "TRUE TRUE 9")
})

test_that("a time limit is an ordinary error", {
  fit <- QARfit(QARsim(20, 20, c(0.3, 0.2, 0.2)), method = "md")
  limited <- function() {
    setTimeLimit(elapsed = 0.3)
    on.exit(setTimeLimit())
    bootstrap_fit(fit, 1e6)
  }
  expect_error(limited(), "time limit")
})

test_that("under a memory cap, what does not fit is an error and not an abort", {
  output <- in_new_process(prefix = "ulimit -v 1500000;", {
    W <- weights_grid(70, 70)
    wide <- GSTARfit(GSTARsim(10, 0.1, 0.1, W), W)
    y <- QARsim(3500, 3500, c(0.1, 0.1))
    refused <- function(code) tryCatch(is.null(code), spacelag_error = function(condition) TRUE)
    cat(
      refused(vcov(wide)), refused(QARsim(1e4, 1e4, c(0.1, 0.1))), refused(weights_uniform(9000)),
      refused(bootstrap_fit(wide, 2e4)), refused(predict(wide, 1e4)),
      refused(QARfit(y, method = "md")), refused(GSTARsim(5e4, 0.1, 0.1, W)),
      refused(bootstrap_fit(wide, 1e9))
    )
  })
  expect_equal(output, paste(rep("TRUE", 8), collapse = " "))
})

test_that("when R itself cannot allocate a result, the error is ours and the session carries on", {
  output <- in_new_process(prefix = "R_MAX_VSIZE=200Mb", {
    failure <- function(code) tryCatch(code, spacelag_error = conditionMessage)
    in_place <- failure(QARsim(6000, 6000, c(0.1, 0.1)))
    copied <- failure(weights_knn(cbind(1:6000, 0), 4000))
    compact <- failure(spacelag:::core_largest_magnitude(as.double(1:5e7)))
    cat(grepl("not enough free memory", c(in_place, copied, compact)), dim(QARsim(9, 9, 1:2 / 9)))
  })
  expect_equal(output, "TRUE TRUE TRUE 9 9")
})

# What a thin function would send to the core.
sent_by <- function(thin, ...) {
  catch <- function(routine, ...) list(routine = routine, request = list(...))
  environment(thin) <- list2env(list(core = catch), parent = environment(thin))
  thin(...)
}

send <- function(sent) {
  do.call(core, c(list(sent$routine), sent$request))
}

test_that("the bridge survives a garbage collection at every allocation", {
  skip_on_cran()
  fits <- one_fit_of_each_class()
  gstar <- fits$gstar
  history <- c(gstar$data, start = 0)
  calls <- list(
    sent_by(core_gstar_fit, gstar$spec, gstar$data),
    sent_by(core_gstar_forecast, gstar$spec, gstar$data, gstar$estimate, history, 2),
    sent_by(core_gstar_choose, gstar$data, list(), 4, NULL),
    sent_by(core_qar_fit, fits$qar$spec, fits$qar$data),
    sent_by(core_qar_bootstrap, fits$qar, "wild", NULL, list(seed = 1, first = 0, count = 2)),
    sent_by(core_regression_fit, fits$slm$spec, fits$slm$data, "classical"),
    sent_by(core_nearest_neighbours, list(coords = cbind(c(1, 2, 4), 0), longlat = FALSE), 1)
  )
  expected <- lapply(calls, send)
  tortured <- function(sent) {
    gctorture(TRUE)
    on.exit(gctorture(FALSE))
    .Call(C_call_core, sent$routine, sent$request, 2L)$value
  }
  expect_identical(lapply(calls, tortured), expected)
})

test_that("a key that is unknown, absent, misspelt or repeated is an error, at any depth", {
  fit <- one_fit_of_each_class()$qar
  sent <- sent_by(core_qar_fit, fit$spec, fit$data)
  altered <- function(request) send(list(routine = sent$routine, request = request))
  request <- sent$request
  expect_refusal(altered(c(request, extra = 1)), "`extra` is not read")
  expect_refusal(altered(c(request, request["y"])), "`y` is not read")
  expect_refusal(altered(request[c("spec", "y")]), "`x` is missing")
  names(request$spec)[names(request$spec) == "scale"] <- "scael"
  expect_refusal(altered(request), "`scale` is missing")
  request <- sent$request
  request$spec$measure <- "gauss"
  expect_refusal(altered(request), "`measure` is not a known choice")
  expect_refusal(core("qar_fits", y = 1), "no routine")
})

test_that("a damaged fit gives a classed error, never a crash", {
  fit <- one_fit_of_each_class()$gstar
  fit$estimate$by_site <- fit$estimate$by_site[, 1:2]
  expect_refusal(predict(fit), "may have been altered")
  fit$format_version <- 99
  expect_refusal(predict(fit), "newer spacelag")
})

test_that("extendr's table of values fails cleanly when it cannot be made, or cannot grow", {
  output <- in_new_process(prefix = "R_MAX_VSIZE=100Mb", {
    entry <- spacelag:::C_call_core
    call <- function(...) .Call(entry, "largest_magnitude", list(x = -3), 1L)
    # Leaves R between 0.4 and 0.8 MB, which holds thousands of replies but not the table.
    when_full <- function(calls) {
      kept <- vector("list", calls)
      ballast <- vector("list", 300)
      try(for (block in seq_along(ballast)) ballast[[block]] <- raw(4e5), silent = TRUE)
      ballast[1] <- list(NULL)
      for (place in seq_len(calls)) {
        kept[[place]] <- tryCatch(call(), error = stop)
        if (!is.null(kept[[place]]$failure)) break
      }
      ballast <- NULL
      sub(".*not enough free memory.*about ", "", kept[[place]]$failure)
    }
    when_full <- compiler::cmpfun(when_full)
    unmade <- when_full(1)
    # Replies that are kept have addresses of their own, and the table has room for 100,000.
    kept <- lapply(1:99000, call)
    full <- when_full(2000)
    cat(unmade, full, unique(unlist(c(kept, lapply(1:2000, call)))))
  })
  expect_equal(output, "1 MB. 4 MB. 3")
})

test_that("a reply that R cannot finish leaves no memory taken", {
  output <- in_new_process(prefix = "R_MAX_VSIZE=100Mb", {
    # The compiler would take memory of its own on the way.
    compiler::enableJIT(0)
    bytes <- charToRaw(paste0(strrep("a", 90), 1:1e5, "\n", collapse = ""))
    split <- function() spacelag:::core_table_split(bytes, ",", 0, 1e6)$texts
    megabytes <- function() gc()[2, 1] * 8 / 2^20
    expected <- length(split())
    before <- megabytes()
    ballast <- vector("list", 100)
    try(for (block in seq_along(ballast)) ballast[[block]] <- raw(1e6), silent = TRUE)
    # The strings take 12 MB, so R stops about halfway through them.
    ballast[1:7] <- list(NULL)
    failure <- tryCatch(split(), spacelag_error = conditionMessage)
    rm(ballast)
    is_freed <- megabytes() - before < 1
    cat(grepl("not enough free memory", failure), is_freed, length(split()) == expected)
  })
  expect_equal(output, "TRUE TRUE TRUE")
})

test_that("a matrix that shares its numbers with another is read without a copy", {
  numbers <- rnorm(2e6)
  shared <- structure(numbers, dim = c(2000, 1000))
  core_largest_magnitude(1)
  before <- gc()[2, 1]
  largest <- core_largest_magnitude(shared)
  expect_lt(gc()[2, 1] - before, length(numbers) / 2)
  expect_identical(largest, max(abs(numbers)))
})

test_that("text that is not UTF-8 is refused where it is read as text, and not elsewhere", {
  latin1 <- iconv("\u00e91", "UTF-8", "latin1")
  expect_refusal(core_table_numbers(latin1), "`text` is not UTF-8")
  expect_null(core_table_placeholders(latin1))
})
