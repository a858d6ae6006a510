# What print() and summary() say of a space-time fit, in words.

# Sites whose changes correlate this much with their neighbours' cannot tell the two lags apart.
collinear_correlation <- 0.95

describe_gstar_data <- function(fit) {
  times <- gstar_times(fit)
  span <- if (!is.null(fit$data$times)) {
    paste0(", ", paste(time_labels(range(times), fit$data$calendar), collapse = " to "))
  }
  sites <- counted(length(fit$spec$sites), "site")
  paste0("Data: ", sites, " at ", counted(length(times), "time"), span)
}

describe_adjustments <- function(spec) {
  kinds <- c(means = "a mean for each", smooth = "smooth")
  c(
    if (!is.null(spec$boxcox)) {
      paste0("Box-Cox power: ", spec$boxcox, if (spec$power_is_chosen) ", chosen by likelihood")
    },
    if (spec$d + spec$D > 0) {
      paste0(
        "Differencing: d = ", spec$d,
        if (spec$D > 0) paste0(", D = ", spec$D, " with period ", spec$period)
      )
    },
    if (spec$season != "none") {
      paste0("Seasons: ", kinds[[spec$season]], ", with period ", signif(spec$period, 5))
    }
  )
}

describe_explosion <- function(fit) {
  spec <- fit$spec
  radius <- core_gstar_radius(spec, fit$estimate$by_site)$radius
  advice <- if (!spec$pooled && has_collinear_lags(fit)) {
    paste(
      "Some sites move almost as their neighbours do, so their own and their neighbours' lags",
      "cannot be told apart. Use", if (!spec$shrink) "`shrink = TRUE` or", "`pooled = TRUE`."
    )
  } else {
    "Consider differencing, or let auto_gstar() choose."
  }
  paste0(
    "The estimate is not stationary (radius ", signif(radius, 4), "), so its forecasts explode. ",
    advice
  )
}

# Changes are compared, since any two trends correlate.
has_collinear_lags <- function(fit) {
  if (!any(fit$spec$order > 0)) {
    return(FALSE)
  }
  changes <- unit_columns(diff(fit$data$z), keep_constant = TRUE)
  own <- replace(diff(fit$data$z), !attr(changes, "present"), 0)
  lagged <- unit_columns(as.matrix(Matrix::tcrossprod(own, fit$spec$weights[[1]])), TRUE)
  any(colSums(changes * lagged) > collinear_correlation)
}
