random_panel <- function() {
  step <- sample(c(1, 3), 1)
  count <- 12 / step * sample(2:3, 1)
  sites <- sample(
    c("North", "Desa 1", "S\u00e3o Paulo", "Mei", "O'Hare", "Kota, Baru", "East 2"), sample(2:5, 1)
  )
  values <- round(stats::rnorm(count * length(sites), 0, 10^sample(1:4, 1)), 2) + 0.01
  values[sample(length(values), 2)] <- NA
  # A first or last time with no values would be left out.
  values[c(1, count)] <- c(1.25, -3.5)
  times <- every(paste0(sample(1975:2020, 1), "-01-01"), paste(step, "months"), count)
  month <- as.POSIXlt(times)$mon + 1
  season <- if (step == 1) sample(list(month.abb, month.name), 1)[[1]][month] else quarters(times)
  year <- format(times, "%Y")
  labels <- sample(list(format(times), paste(season, year), paste0(year, "-", season)), 1)[[1]]
  values <- matrix(values, count, dimnames = list(NULL, sites))
  list(values = values, sites = sites, times = times, year = year, season = season, labels = labels)
}

# Each takes a random panel whose values are text, and gives a named list of files' cells.
layouts <- list(
  wide = function(p) list(a = rbind(c("Period", p$sites), cbind(p$labels, p$values))),
  wide_in_parts = function(p) {
    list(
      a = rbind(
        c("Year", "Period", p$sites),
        cbind(replace(p$year, duplicated(p$year), ""), p$season, p$values)
      )
    )
  },
  long = function(p) {
    rows <- cbind(rep(p$sites, each = length(p$labels)), p$labels, c(p$values))
    list(
      a = rbind(
        c("Place", "When", "Amount"), rows[order(rep(sample(length(p$labels)), length(p$sites))), ]
      )
    )
  },
  across = function(p) {
    list(
      a = rbind(c("Place", "Code", p$labels), cbind(p$sites, 100 + seq_along(p$sites), t(p$values)))
    )
  },
  two_headers = function(p) {
    list(
      a = rbind(
        c("Place", replace(p$year, duplicated(p$year), "")), c("", p$season),
        cbind(p$sites, t(p$values))
      )
    )
  },
  year_rows = function(p) {
    seasons <- unique(p$season)
    years <- unique(p$year)
    block <- matrix(p$values, ncol = length(seasons), byrow = TRUE)
    list(
      a = rbind(
        c("Place", "Year", seasons, "Total"),
        cbind(rep(p$sites, each = length(years)), years, block, "7")
      )
    )
  },
  coded_sites = function(p) {
    codes <- paste0("Z", seq_along(p$sites))
    list(a = rbind(c("", codes), c("Date", p$sites), cbind(p$labels, p$values)))
  },
  long_merged = function(p) {
    sites <- rep(p$sites, each = length(p$labels))
    rows <- cbind(replace(sites, duplicated(sites), ""), p$year, p$season, c(p$values), "")
    list(a = rbind(c("Place", "Year", "Period", "Amount", "Flag"), rows))
  },
  file_per_site = function(p) {
    lapply(stats::setNames(nm = p$sites), function(site) {
      rbind(c("Date", "Amount"), cbind(p$labels, p$values[, site]))
    })
  },
  file_per_year = function(p) {
    lapply(split(seq_along(p$year), p$year), function(rows) {
      rbind(c("Place", p$season[rows]), cbind(p$sites, t(p$values[rows, ])))
    })
  }
)

write_layout <- function(panel, layout) {
  sep <- sample(c(",", ";", "\t"), 1)
  text <- sprintf("%.2f", panel$values)
  text <- if (sep == ";") chartr(".", ",", text) else text
  panel$values[] <- replace(text, is.na(panel$values), sample(c("", "-", "NA", ":"), 1))
  title <- sample(list(NULL, c("Table 4. Output", ""), "Output by place", "# Made up"), 1)[[1]]
  note <- sample(list(NULL, c("", "Source: made up")), 1)[[1]]
  text_files(lapply(layout(panel), function(cells) {
    has_sep <- grepl(sep, cells, fixed = TRUE)
    cells[has_sep] <- paste0("\"", cells[has_sep], "\"")
    c(title, apply(cells, 1, paste, collapse = sep), note)
  }))
}

test_that("every layout gives back a random panel, and so does the call that is printed", {
  skip_if_not(l10n_info()[["UTF-8"]])
  set.seed(1)
  for (name in rep(names(layouts), 10)) {
    panel <- random_panel()
    found <- quietly(read_panel(write_layout(panel, layouts[[name]])))
    expect_equal(found[[1]], panel$times, label = name)
    expect_equal(as.matrix(found[-1]), panel$values, label = name)
    expect_read_again(found)
  }
})

damage <- function(bytes) {
  for (blow in seq_len(sample(6, 1))) {
    at <- sample(length(bytes), 1)
    stretch <- at:min(length(bytes), at + sample(40, 1))
    marks <- c(charToRaw("\"\"\",;\t\n\n\r -:./0192Q#"), as.raw(c(0, 0xc3, 0xff)))
    bytes <- switch(
      sample(5, 1),
      replace(bytes, at, sample(marks, 1)),
      append(bytes, sample(marks, sample(3, 1), TRUE), at),
      c(bytes[-stretch], marks[1]),
      append(bytes, bytes[stretch], sample(length(bytes), 1)),
      bytes[seq_len(at)]
    )
  }
  bytes
}

# The cells of a text file that are not blank, counted without the reader. NA where quotation marks
# or odd bytes leave room for doubt.
cells_in_file <- function(path, sep) {
  bytes <- readBin(path, "raw", file.size(path))
  if (sep == " " || any(bytes %in% as.raw(c(0, 0x22, 0x80:0xff)))) {
    return(NA)
  }
  sum(nzchar(trimws(strsplit(rawToChar(bytes), paste0("[\r\n", sep, "]"))[[1]])))
}

read_with_accounts <- function(path) {
  panel <- read_panel(path)
  layout <- attr(panel, "layout")
  numbers <- sum(!is.na(panel[layout$sites]))
  stopifnot(
    numbers > 0, numbers <= layout$cells[["values"]],
    layout$cells[["left_out"]] == 0 || length(layout$left_out) > 0,
    cells_in_file(path, layout$call$sep) %in% c(NA, sum(layout$cells))
  )
}

# NULL, or the text of a file under the message of the unclassed condition that reading it raised.
unclassed_failure <- function(reader, path) {
  read <- function() suppressMessages(suppressWarnings(reader(path), "spacelag_warning"))
  outcome <- tryCatch(read(), condition = identity)
  if (!inherits(outcome, "condition")) {
    return(NULL)
  }
  message <- conditionMessage(outcome)
  if (!inherits(outcome, "spacelag_error") || grepl("Internal", message)) {
    bytes <- readBin(path, "raw", file.size(path))
    stats::setNames(rawToChar(bytes[bytes > 0 & bytes < 128]), message)
  }
}

test_that("damaged files give a classed error, or a panel whose accounts balance", {
  skip_on_cran()
  set.seed(2)
  failures <- character()
  for (layout in rep(layouts, as.numeric(Sys.getenv("SPACELAG_DAMAGED_FILES", 1000)) / 100)) {
    path <- write_layout(random_panel(), layout)[1]
    whole <- readBin(path, "raw", file.size(path))
    for (attempt in 1:10) {
      writeBin(damage(whole), path)
      readers <- c(read_with_accounts, if (attempt == 1) read_weights)
      failures <- c(failures, unlist(lapply(readers, unclassed_failure, path)))
    }
  }
  expect_equal(failures, character())
})

test_that("a data frame with text that is not valid gives a classed error", {
  years <- c("2019", rawToChar(as.raw(c(0xff, 0x30))), "2021")
  expect_refusal(as_panel(data.frame(Year = years, A = c(5, 1, 7))), "row 2")
})
