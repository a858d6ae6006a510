# Asymmetric, so that a transposed W cannot pass.
random_weights <- function(sites) {
  W <- matrix(stats::runif(sites^2)^3, sites, dimnames = rep(list(LETTERS[seq_len(sites)]), 2))
  diag(W) <- 0
  W / rowSums(W)
}

equicorrelation <- function(sites, rho) {
  (1 - rho) * diag(sites) + rho
}

example_panel <- function(times = 80, sites = 4, seed = 1) {
  set.seed(seed)
  W <- random_weights(sites)
  z <- GSTARsim(times, seq(0.2, 0.5, length.out = sites), 0.3, W, equicorrelation(sites, 0.5))
  list(z = z + rep(10 * seq_len(sites), each = times), W = W)
}

shift <- function(x, lag) {
  c(rep(NA, lag), x[seq_len(length(x) - lag)])
}

# Each site's regression, built the slow way: a data frame of y and its regressors.
site_regressions <- function(z, weights, lags = 1, center = TRUE) {
  z <- scale(z, center = center, scale = FALSE)
  fields <- c(list(z), lapply(weights, function(W) z %*% t(as.matrix(W))))
  lapply(seq_len(ncol(z)), function(site) {
    columns <- lapply(lags, function(lag) vapply(fields, function(x) shift(x[, site], lag), z[, 1]))
    data.frame(y = z[, site], x = unname(do.call(cbind, columns)))[-seq_len(max(lags)), ]
  })
}

site_lms <- function(regressions) {
  lapply(regressions, function(data) stats::lm(y ~ . - 1, data))
}

field_trial <- function(name) {
  if (requireNamespace("agridat", quietly = TRUE)) {
    return(getExportedValue("agridat", name))
  }
  path <- file.path(Sys.getenv("SPACELAG_DATA"), paste0(name, ".txt"))
  testthat::skip_if_not(
    file.exists(path), "Install agridat, or set SPACELAG_DATA to a folder of its files."
  )
  utils::read.table(path, header = TRUE, stringsAsFactors = TRUE)
}

barley_field <- function() {
  trial <- field_trial("kempton.barley.uniformity")
  unname(tapply(trial$yield, trial[c("col", "row")], identity))
}

lattice_lags <- function(y) {
  m <- nrow(y)
  n <- ncol(y)
  data.frame(y = c(y[-1, -1]), a10 = c(y[-m, -1]), a01 = c(y[-1, -n]), a11 = c(y[-m, -n]))
}

# From the moving-average form, which shares nothing with the package's factorisation.
dense_lattice_covariance <- function(alpha, m, n, reach = 150) {
  psi <- matrix(0, reach + 1, reach + 1)
  for (j in 2:(reach + 1)) {
    input <- alpha[2] *
      psi[-1, j - 1] +
      alpha[3] * psi[-(reach + 1), j - 1] +
      c(j == 2, numeric(reach - 1))
    psi[-1, j] <- stats::filter(input, alpha[1], "recursive")
  }
  padded <- matrix(0, 2 * reach + 2, 2 * reach + 2)
  padded[seq_len(reach + 1), seq_len(reach + 1)] <- psi
  gamma <- Re(stats::fft(Mod(stats::fft(padded))^2, inverse = TRUE)) / length(padded)
  cells <- expand.grid(i = seq_len(m), j = seq_len(n))
  apart <- function(index) c(outer(index, index, "-")) %% nrow(padded) + 1
  matrix(gamma[cbind(apart(cells$i), apart(cells$j))], m * n)
}

example_regression <- function(side = 10, rho = 0.5, seed = 1, W = weights_grid(side, side)) {
  set.seed(seed)
  data <- data.frame(x = stats::rnorm(nrow(W)), w = stats::runif(nrow(W)), g = gl(3, 1, nrow(W)))
  data$y <- SLMsim(W, cbind(1, data$x, data$w), c(1, 2, -1), rho)
  list(data = data, W = W)
}

one_fit_of_each_class <- function() {
  panel <- example_panel()
  areas <- example_regression()
  list(
    gstar = GSTARfit(panel$z, panel$W),
    qar = QARfit(QARsim(12, 10, c(0.4, 0.3, 0.1)) + 5),
    slm = SLMfit(y ~ x + w, areas$data, areas$W),
    sem = SEMfit(y ~ x + w, areas$data, areas$W),
    slx = SLXfit(y ~ x + w, areas$data, areas$W)
  )
}

spdata <- function(name) {
  for (package in c("spData", "spdep", "spatialreg")) {
    testthat::skip_if_not_installed(package)
  }
  found <- new.env()
  suppressMessages(utils::data(list = name, package = "spData", envir = found))
  found
}

text_file <- function(lines, extension = ".csv", encoding = "UTF-8", newline = "\n", mark = "") {
  path <- tempfile(fileext = extension)
  text <- enc2utf8(paste0(mark, paste0(lines, newline, collapse = "")))
  writeBin(iconv(text, "UTF-8", encoding, toRaw = TRUE)[[1]], path)
  path
}

# The generics for which the package registers a method for any of these classes.
generics_for <- function(classes) {
  registered <- getNamespaceInfo("spacelag", "S3methods")
  unique(unlist(registered[registered[, 2] %in% classes, 1]))
}

workbook <- function(table, ...) {
  testthat::skip_if_not_installed("openxlsx")
  testthat::skip_if_not_installed("readxl")
  path <- tempfile(fileext = ".xlsx")
  openxlsx::write.xlsx(table, path, ...)
  path
}

# Files in a new folder, from a named list of their lines.
text_files <- function(contents) {
  folder <- tempfile()
  dir.create(folder)
  paths <- file.path(folder, paste0(names(contents), ".csv"))
  Map(writeLines, contents, paths)
  paths
}

csv_line <- function(...) {
  paste(c(...), collapse = ",")
}

every <- function(start, by, n) {
  seq(as.Date(start), by = by, length.out = n)
}

spdata_map <- function(name) {
  testthat::skip_if_not_installed("sf")
  testthat::skip_if_not_installed("spData")
  folder <- system.file("shapes", package = "spData")
  sf::st_read(
    list.files(folder, paste0("^", name, "[.](shp|gpkg)$"), full.names = TRUE)[1], quiet = TRUE
  )
}
