# Both sides get the same listw and the same data frame, and both make a summary.

house_problem <- function(nearest = FALSE) {
  found <- new.env()
  utils::data("house", package = "spData", envir = found)
  W <- if (nearest) {
    as_listw(weights_knn(unname(found$house@coords), 4))
  } else {
    spdep::nb2listw(found$LO_nb)
  }
  formula <- log(price) ~ age + I(age^2) + I(age^3) + log(lotsize) + rooms + log(TLA) + beds + syear
  list(formula = formula, data = found$house@data, W = W)
}

as_listw <- function(W) {
  by_row <- Matrix::t(W)
  neighbours <- unname(split(by_row@i + 1L, rep(seq_len(nrow(W)), diff(by_row@p))))
  spdep::nb2listw(structure(neighbours, class = "nb", region.id = as.character(seq_len(nrow(W)))))
}

grid_problem <- function(sites, convert = as_listw) {
  side <- round(sqrt(sites))
  W <- weights_grid(side, side)
  data <- data.frame(a = stats::rnorm(side^2), b = stats::runif(side^2))
  data$y <- SLMsim(W, cbind(1, data$a, data$b), c(1, 2, -1), 0.5)
  list(formula = y ~ a + b, data = data, W = convert(W), name = paste(label(side, side), "grid"))
}

versus_spatialreg <- function(
  case, problem, fitter, estimator, peer_name, ..., target = "at least 1"
) {
  peer <- getExportedValue("spatialreg", peer_name)
  options <- list(...)
  compare(
    case,
    summary(fitter(problem$formula, problem$data, problem$W, estimator)),
    paste0("`", peer_name, "`"),
    summary(do.call(
      peer, c(list(problem$formula, quote(problem$data), quote(problem$W)), options)
    )),
    target
  )
}

regression_cases <- list(
  house = function(scale) {
    if (scale > 1) {
      return()
    }
    problem <- house_problem()
    versus_spatialreg(
      "Lag ML, `house`", problem, SLMfit, "ml", "lagsarlm", method = "Matrix",
      target = "at least 20"
    )
    versus_spatialreg("Error ML, `house`", problem, SEMfit, "ml", "errorsarlm", method = "Matrix")
    versus_spatialreg("2SLS, `house`", problem, SLMfit, "2sls", "stsls")
    versus_spatialreg("GS2SLS, `house`", problem, SLMfit, "gs2sls", "gstsls")
    versus_spatialreg("Error GMM, `house`", problem, SEMfit, "gmm", "GMerrorsar")
    versus_spatialreg(
      "Lag and errors by ML, `house`", problem, function(...) SLMfit(..., error = TRUE), "ml",
      "sacsarlm", method = "Matrix", target = "at least 10"
    )
    problem <- house_problem(nearest = TRUE)
    versus_spatialreg(
      "Lag ML, `house`, 4 nearest", problem, SLMfit, "ml", "lagsarlm", method = "LU"
    )
  },
  grid = function(scale) {
    problem <- grid_problem(160000 * scale)
    versus_spatialreg(
      paste("Lag ML,", problem$name), problem, SLMfit, "ml", "lagsarlm", method = "Matrix",
      target = "at least 15"
    )
    versus_spatialreg(paste("2SLS,", problem$name), problem, SLMfit, "2sls", "stsls")
    if (scale == 1) {
      versus_spatialreg(
        paste("Error ML,", problem$name), problem, SEMfit, "ml", "errorsarlm", method = "Matrix"
      )
    }
  },
  panel = function(scale) {
    one <- grid_problem(10000 * scale, identity)
    sites <- nrow(one$W)
    periods <- lapply(1:20, function(period) {
      data.frame(site = seq_len(sites), period, grid_problem(sites, identity)$data)
    })
    panel <- do.call(rbind, periods)[sample(20 * sites), ]
    for (effects in c("site", "random")) {
      compare(
        paste0("Lag panel, ", label(sites, 20), ", `effects = \"", effects, "\"`"),
        summary(SLMfit(one$formula, panel, one$W, id = "site", time = "period", effects = effects)),
        "one cross-section", summary(SLMfit(one$formula, one$data, one$W)),
        target = "at least 0.2; 500 MB"
      )
    }
  },
  prediction = function(scale) {
    if (scale > 1) {
      return()
    }
    problem <- grid_problem(250000, identity)
    for (where in c("scattered", "in one block")) {
      data <- problem$data
      data$y[if (where == "scattered") sample(250000, 25000) else 1:25000] <- NA
      fit <- function() suppressWarnings(suppressMessages(SLMfit(problem$formula, data, problem$W)))
      fitted <- fit()
      compare(
        paste("Best prediction of 25,000 of 250,000 sites,", where),
        predict(fitted, data, problem$W, type = "best", se.fit = TRUE), "the fit", fit(),
        target = "at least 1"
      )
    }
  },
  million = function(scale) {
    if (scale == 1) {
      problem <- grid_problem(1e6, identity)
      compare(
        paste("Lag ML,", problem$name),
        summary(SLMfit(problem$formula, problem$data, problem$W)),
        target = "3 GB"
      )
    }
  }
)
