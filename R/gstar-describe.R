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
  kinds <- c(means = "a mean for each", smooth = "smooth")[spec$season[spec$season != "none"]]
  c(
    describe_power(spec),
    if (spec$d + spec$D > 0) {
      paste0(
        "Differencing: d = ", spec$d,
        if (spec$D > 0) paste0(", D = ", spec$D, " with period ", spec$period[1])
      )
    },
    if (length(kinds) > 0) {
      seasons <- paste0(kinds, ", with period ", signif(seasonal_periods(spec), 5))
      paste0("Seasons: ", paste(seasons, collapse = "; "))
    }
  )
}

describe_power <- function(spec) {
  if (is.null(spec$boxcox)) {
    return(NULL)
  }
  by_site <- function(values) {
    if (length(values) == 1) values else listing(paste0(values, " (", spec$sites, ")"))
  }
  paste0(
    "Box-Cox power: ", by_site(spec$boxcox), if (spec$power_is_chosen) ", chosen by likelihood",
    if (any(spec$shift != 0)) paste0(", after adding ", by_site(signif(spec$shift, 4)))
  )
}

describe_explosion <- function(fit) {
  spec <- fit$spec
  if (core_gstar_is_stationary(spec, fit$estimate$by_site)) {
    return(NULL)
  }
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

describe_choice <- function(fit) {
  table <- fit$candidates
  if (is.null(table)) {
    return(NULL)
  }
  if (nrow(table) == 1 || is.na(table$score[table$chosen])) {
    return("Chosen by auto_gstar(): the mean, as there is too little to compare models on")
  }
  scored <- fit$spec$choice$sites_scored
  c(
    paste0(
      "Chosen by auto_gstar() from ", nrow(table), " models, by their past forecasts",
      if (scored < length(fit$spec$sites)) paste(" at", big(scored), "of the sites"), "."
    ),
    describe_neighbours(table, fit$spec$choice)
  )
}

# The best of several models with neighbours is tested, so the level is strict.
neighbours_level <- 0.025

describe_neighbours <- function(table, choice) {
  is_spatial <- !is.na(table$W)
  if (!any(is_spatial)) {
    return("No model with neighbours was tried.")
  }
  winner <- table[table$chosen, ]
  # Models that rank above the winner were passed over as unsound.
  rivals <- table[cumsum(table$chosen) > 0 & is_spatial != !is.na(winner$W), ]
  gain <- 100 * (1 - winner$score / min(rivals$score, Inf))
  if (!is.na(winner$W)) {
    is_clear <- isTRUE(choice$neighbours_p < neighbours_level)
    paste0(
      if (is_clear) "The neighbours helped: " else "The neighbours were kept: ",
      if (length(choice$weights) > 1) paste0("with the weights \"", winner$W, "\", "),
      "the error was ", round(gain, 1), "% lower than that of the best model without them",
      if (is_clear) ", which is beyond noise." else ", but that may be chance."
    )
  } else if (which(is_spatial)[1] < which(table$chosen)) {
    "The neighbours did not help: the best model with them is not stable on all the data."
  } else {
    "The neighbours did not help: each site's own past forecast it about as well, or better."
  }
}
