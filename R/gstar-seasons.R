# `period` and `season`: one or two cycles, each with its kind of pattern.

season_kinds <- c("none", "means", "smooth")

# list(period, season), by increasing period. With no period, the one season is "none".
seasonal_spec <- function(period, season, D, calendar, n_times) {
  season <- check_season(season)
  is_differenced <- check_count(D, 0, limits$differences) > 0
  period <- period %||% calendar$period %||% implied_period(calendar, season, D, n_times)
  if (is.null(period)) {
    user <- c("Seasonal differencing"[is_differenced], "`season`"[any(season != "none")])
    if (length(user) > 0) abort(user[1], " needs `period`, such as 12 for monthly data.")
    return(list(period = NULL, season = "none"))
  }
  if (length(period) != 2 || !is.numeric(period)) {
    if (length(season) == 2) {
      abort("The two kinds of `season`, ", quoted(season), ", need two periods. Or give one kind.")
    }
    return(list(period = check_period(period, is_differenced, season), season = season))
  }
  if (anyNA(period) || any(period < 2) || period[1] == period[2]) {
    abort_argument("period", "one length of 2 or more, or two different ones", period)
  }
  sorted <- order(period)
  season <- rep_len(season, 2)[sorted]
  period <- Map(check_period, unname(period[sorted]), c(is_differenced, FALSE), season)
  list(period = unlist(period), season = season)
}

check_season <- function(season) {
  if (length(season) != 2) {
    return(check_choice(season, season_kinds))
  }
  vapply(season, check_choice, "", season_kinds, "season", USE.NAMES = FALSE)
}

# The cycles that dates suggest: a day, a week, a year. A year of days or weeks is not whole.
natural_periods <- function(calendar) {
  cycles <- switch(
    calendar$unit %||% "none",
    day = c(7, 365.25),
    weekday = 5,
    second = 86400 * c(1, 7),
    number = if (calendar$step < 1) 1
  )
  periods <- calendar$period %||% (cycles / calendar$step)
  periods[periods >= 2 & periods <= limits$time_lag]
}

periods_within <- function(periods, n_times) {
  periods[2 * ceiling(periods) <= n_times]
}

# Clock times have both a day and a week, once there are two weeks to see after any differences.
# Otherwise means need a whole period, and a smooth season is for the longest.
implied_period <- function(calendar, season, D, n_times) {
  periods <- natural_periods(calendar)
  if (length(periods) == 0 || all(season == "none")) {
    return(NULL)
  }
  if (length(season) == 2) {
    return(periods)
  }
  whole <- periods[periods == round(periods)]
  if (identical(calendar$unit, "second") && length(whole) == 2 && D == 0) {
    return(union(whole[1], periods_within(whole, n_times - limits$differences)))
  }
  c(if (season == "means") whole, max(periods))[1]
}

check_period <- function(period, is_differenced, season) {
  if (!is_fractional_period(period)) {
    most <- if (is_differenced || season != "none") limits$time_lag else .Machine$integer.max
    return(check_count(period, 1 + (season != "none"), most))
  }
  if (is_differenced || season == "means") {
    abort(
      "A `period` of ", signif(period, 5), " is not a whole number, so it supports only ",
      "`season = \"smooth\"`, and neither \"means\" nor `D`."
    )
  }
  period
}

is_fractional_period <- function(period) {
  is_number(period) && period > 2 && period <= limits$time_lag && period != round(period)
}

# The periods that have a pattern of one of these kinds.
seasonal_periods <- function(spec, kinds = c("means", "smooth")) {
  as.double(spec$period[spec$season %in% kinds])
}

# How far back the naive forecast looks: one time, or the shortest cycle that the model has.
naive_period <- function(spec) {
  round(c(if (spec$D > 0) spec$period[1], seasonal_periods(spec), 1)[1])
}

# Means need every season at every site. Harmonics bridge a short gap, and borrow from other sites.
warn_of_unseen_seasons <- function(fit) {
  spec <- fit$spec
  if (all(spec$season == "none") || !anyNA(fit$data$z)) {
    return()
  }
  is_seen <- 0 + !is.na(differenced(fit$data$z, fit$spec))
  times <- seq_len(nrow(is_seen))
  has_blank_month <- function(period) {
    any(rowsum(rowSums(is_seen), floor(times %% period * min(1, 12 / period))) == 0)
  }
  if (any(vapply(seasonal_periods(spec, "smooth"), has_blank_month, NA))) {
    warn("Part of the cycle is never observed, so its forecasts are surer than they should be.")
  }
  is_thin <- Reduce(`|`, init = FALSE, lapply(seasonal_periods(spec, "means"), function(period) {
    counts <- rowsum(is_seen, times %% period)
    colSums(counts == 0) > 0 | colSums(counts) < 1.5 * period
  }))
  is_thin <- is_thin & fit$estimate$used > 0
  if (any(is_thin)) {
    warn(
      "These sites have too few values in some seasons, so their forecasts and intervals cannot ",
      "be trusted: ", quoted(spec$sites[is_thin]), ". Try `season = \"smooth\"`."
    )
  }
}
