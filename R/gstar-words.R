# A space-time model in plain sentences, for a reader who does not know its notation.

describe_in_words <- function(fit) {
  spec <- fit$spec
  noun <- c("value", "change", "change of change")[min(spec$d, 2) + 1]
  sources <- c(
    past_in_words("its own", spec$lag, noun),
    past_in_words("its neighbours'", spec$lag[spec$order > 0], noun),
    past_in_words("its own", spec$q_lag, "forecast error"),
    past_in_words("its neighbours'", spec$q_lag[spec$q_order > 0], "forecast error"),
    if (length(fit$data$xreg) > 0) "the regressors",
    baseline_in_words(spec)
  )
  c(
    paste0(
      "In words: each site's next ", noun, if (spec$D > 0) ", less that of a cycle before,",
      " is forecast ", if (length(sources) > 0) paste("from", joined(sources)) else "as zero", "."
    ),
    describe_cancelling(fit)
  )
}

joined <- function(items) {
  last <- length(items)
  if (last == 1) items else paste0(toString(items[-last]), if (last > 2) ",", " and ", items[last])
}

past_in_words <- function(whose, lags, noun) {
  lags <- unique(lags)
  nouns <- sub("( of .*)?$", "s\\1", noun)
  if (length(lags) == 0) {
    NULL
  } else if (!is_run(lags)) {
    paste(whose, if (length(lags) == 1) noun else nouns, joined(lags), "times back")
  } else if (length(lags) == 1) {
    paste(whose, "last", noun)
  } else {
    paste(whose, "last", length(lags), nouns)
  }
}

baseline_in_words <- function(spec) {
  periods <- signif(seasonal_periods(spec), 5)
  c(
    if (spec$center) if (spec$d + spec$D == 0) "its average" else "its average change",
    if (length(periods) > 0) paste("the seasons that repeat every", joined(periods), "times")
  )
}

# A first moving average below this all but cancels a difference, or a lag near one.
cancelling_average <- -0.8

describe_cancelling <- function(fit) {
  spec <- fit$spec
  typical <- function(by_lag) stats::median(by_lag[[1]], na.rm = TRUE)
  if (!1 %in% spec$q_lag || !isTRUE(typical(fit$Theta0) < cancelling_average)) {
    return(NULL)
  }
  paste0(
    "The moving average is about ", signif(typical(fit$Theta0), 2), ", which means that most of ",
    "each surprise is taken for noise: the forecasts follow a slowly moving level, and not the ",
    "last value."
  )
}
