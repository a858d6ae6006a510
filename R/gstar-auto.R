#' Choose and fit a space-time model for forecasting
#'
#' Tries a few dozen models, and fits the one that would have forecast these data best. The result
#' is an ordinary [GSTARfit()] fit, and its call shows what was chosen. Its forecasts are a blend of
#' that model's and a direct forecaster's, as "The blend" in [GSTARfit()] explains. If the data are
#' never negative it has `minimum = 0`, so its forecasts and bounds are not either.
#'
#' Each model is scored on the later half of the data. It is fitted up to six times along the way,
#' each time to the earlier rows alone, and forecasts up to 12 steps from each origin, which is the
#' last time that a forecast may use. The score is the geometric mean, over sites and horizons, of
#' the root mean squared error (RMSE), so large and small sites count alike. Horizon *h* has the
#' weight 1 / *h*. The search has three steps.
#'
#' 1. **Seasons:** none, smooth, or a mean for each season. They need two full cycles. Two periods
#'    are tried alone and together.
#' 2. **Trend and memory:** levels, differences, or differences with a drift. Each is tried with 0,
#'    1, 3 and about 12 lags, with a moving average, and with a lag of one cycle. One model takes
#'    seasonal differences, for a pattern that changes over the years. A moving average is hard to
#'    estimate on a short panel, so each must cut the error by 3% with 10 origins, and by 0.3% with
#'    100. Each lag must cut it by a hundredth of a per cent.
#' 3. **Neighbours:** the best of these are tried again with spatial lags, under each `W`. The
#'    neighbours are kept only if they cut the error by a quarter of a per cent.
#'
#' The best model is then tried once more with each kind of season, and without its neighbours.
#' Every model with lags has `shrink = TRUE`. A model is passed over if, on all the data, it
#' explodes, does not converge, or cannot fit a site that a short model could. A panel of more than
#' 200,000 values is scored on clusters of neighbouring sites that hold about that many, and then
#' fitted whole.
#'
#' [summary()] says that the neighbours helped only if their gain is beyond noise. That is a
#' one-sided Diebold-Mariano test at the 2.5% level, against the best model without them.
#'
#' The model's data are not transformed unless you ask. When the swings grow with the level, as they
#' do for sales, try `boxcox = "auto"`. The scores flatter the winner, and also any weights that
#' were estimated from these data. [backtest()] gives fair ones, because it chooses again at each
#' origin; its page says which weights it can estimate again.
#'
#' @inheritParams GSTARfit
#' @param W [Spatial weights][spatial_weights], or a named list of candidates. `NULL` tries all the
#'   other sites as equal neighbours, and [weights_distance()] too if `z` is a panel with
#'   [coordinates][site_table]. Beyond 1,000 sites it tries only each site's 8 nearest, which needs
#'   those coordinates.
#' @param period The length of the season, two such lengths, or 1 for none. By default they are
#'   those of the dates: a week and a year for daily data, and a day and a week for hourly data.
#' @return A [GSTARfit()] fit with one more field, `candidates`. This is a data frame of the models
#'   that were tried, from the best down: their arguments, their `score`, and which was `chosen`. A
#'   model with two seasons lists both kinds, and the longer period. Neighbours, lags and moving
#'   averages have to earn their place, as described above, so the scores need not be in order.
#' @examples
#' wind <- read_panel(system.file("extdata", "irish-wind-monthly.csv", package = "spacelag"))
#' fit <- auto_gstar(wind, weights_distance(irish_stations, longlat = TRUE))
#' fit$call
#' head(fit$candidates)
#' plot(predict(fit, 12), sites = "Dublin")
#' @export
auto_gstar <- function(z, W = NULL, period = NULL, xreg = NULL, boxcox = NULL, blend = TRUE) {
  check_given("z")
  series <- as_series(z)
  candidates <- candidate_weights(W, series$site_table)
  choice <- c(
    candidates[c("weights", "correlations", "sites")],
    list(
      periods = candidate_periods(period, series), blend = check_flag(blend),
      boxcox = check_boxcox(boxcox, gstar_sites(candidates))
    )
  )
  data <- gstar_data(series, xreg, choice$sites)
  found <- choose_gstar(choice, data)
  call <- equivalent_call(match.call(), found, choice, W)
  found$spec$choice <- c(choice, found["sites_scored"], list(neighbours_p = test_of_gain(found)))
  found$spec$site_table <- candidates$site_table
  fit <- estimate_gstar(found$spec, data, call)
  fit$candidates <- candidate_table(found, names(choice$weights))
  report_gstar_problems(fit)
  fit
}

# The one-sided p-value of the winner's gain over the best model that has no neighbours.
test_of_gain <- function(found) {
  two_sided <- diebold_mariano(found$neighbours_gains, found$overlap)
  if (isTRUE(sum(found$neighbours_gains) > 0)) two_sided / 2 else 1 - two_sided / 2
}

# Uniform and distance weights link every pair of sites.
most_uniform_sites <- 1000

# Beyond that, each site is linked to as many as surround a cell of a grid.
nearest_candidates <- 8

# list(weights, correlations, sites, site_table), with the first two named by candidate.
candidate_weights <- function(W, sites) {
  given <- if (is_weight_list(W)) {
    check_candidate_names(W)
  } else if (!is.null(W)) {
    list(W = W)
  } else {
    default_candidates(sites)
  }
  labels <- if (is_weight_list(W)) paste0("W$", names(W)) else rep("W", length(given))
  found <- match_weights(given, labels, sites)
  list(
    weights = found$weights, correlations = lapply(given, attr, "correlation"),
    sites = found$sites$names, site_table = if (has_details(found$sites)) found$sites
  )
}

default_candidates <- function(sites) {
  if (sites$count < 2) {
    return(NULL)
  }
  is_small <- sites$count <= most_uniform_sites
  given <- c(
    if (!is.null(sites$coords)) geographic_candidate(sites, is_small),
    if (is_small) list(uniform = weights_uniform(sites$count))
  )
  if (length(given) == 0) {
    inform("With more than ", big(most_uniform_sites), " sites, neighbours need `W` to be tried.")
  }
  given
}

# A flaw in the coordinates does not stop a search that can do without them.
geographic_candidate <- function(sites, is_small) {
  tryCatch(
    if (is_small) {
      list(distance = weights_distance(sites))
    } else {
      list(nearest = weights_knn(sites, nearest_candidates))
    },
    spacelag_error = function(flaw) {
      inform("Distance weights from the coordinates of `z` are not tried. ", conditionMessage(flaw))
      NULL
    }
  )
}

check_candidate_names <- function(W) {
  if (length(W) == 0 || is.null(names(W)) || anyNA(names(W)) || anyDuplicated(c("", names(W)))) {
    abort(
      "A list `W` holds the candidates to choose among, and each needs a name of its own, as in ",
      "`list(distance = W1, uniform = W2)`."
    )
  }
  W
}

candidate_periods <- function(period, series) {
  if (is_number(period) && period == 1) {
    return(numeric())
  }
  periods <- if (is.null(period)) {
    natural_periods(series$calendar)
  } else {
    seasonal_spec(period, "smooth", 0, NULL, Inf)$period
  }
  if (length(periods) > 0 && length(periods_within(periods, nrow(series$values))) == 0) {
    inform(
      "Seasons are not tried: a period of ", signif(min(periods), 5), " needs two full cycles, ",
      "and `z` has ", counted(nrow(series$values), "time"), "."
    )
  }
  periods
}

# The reply of the core, with the winner's `arguments`, `weights` (a number) and `spec`.
choose_gstar <- function(choice, data) {
  periods <- periods_within(choice$periods, nrow(data$z))
  scale <- search_scale(choice, data, periods)
  found <- core_gstar_choose(data, choice$weights, periods, scale)
  winner <- found$ranking[[found$chosen]]
  found$weights <- c(winner$weights, unlist(lapply(found$ranking, `[[`, "weights")), 1)[1]
  found$arguments <- c(
    candidate_arguments(winner), season_arguments(winner, if (choice$blend) periods, data),
    if (!is.null(scale$boxcox)) scale["boxcox"],
    if (min(data$z, na.rm = TRUE) >= 0) list(minimum = 0), if (choice$blend) list(blend = TRUE)
  )
  known <- list(
    W = if (length(choice$weights) > 0) choice$weights[[found$weights]], sites = choice$sites,
    n_sites = length(choice$sites), calendar = data$calendar
  )
  found$spec <- do.call(gstar_spec, c(known, found$arguments))
  found
}

# Scores on different scales cannot be compared, so a power is chosen before the search.
search_scale <- function(choice, data, periods) {
  spec <- gstar_spec(NULL, choice$sites, length(choice$sites), NULL, p = 0, boxcox = choice$boxcox)
  check_gstar_size(spec, nrow(data$z), length(data$xreg))
  check_transformable(data$z, spec)
  if (length(periods) > 0) {
    spec[c("season", "period")] <- list("smooth", max(periods))
  }
  with_power(spec, data)[c("boxcox", "shift")]
}

# A blend looks at all the periods that were tried, `for_blend`, whichever of them the model uses.
# It would take those of the dates if there were none, so that is stated too.
season_arguments <- function(candidate, for_blend, data) {
  period <- sort(union(candidate$period, for_blend))
  season <- c(candidate$season, "none")[match(period, candidate$period)]
  season[is.na(season)] <- "none"
  dated <- periods_within(natural_periods(data$calendar), nrow(data$z))
  if (length(period) == 0 && !is.null(for_blend) && length(dated) > 0) {
    return(list(period = 1))
  }
  c(
    if (length(period) > 0) list(period = period),
    if (any(season != "none")) list(season = if (all(season == season[1])) season[1] else season)
  )
}

# As a user would write them, leaving out what has its default.
candidate_arguments <- function(candidate) {
  terms <- function(lags, names) {
    stats::setNames(list(if (is_run(lags)) length(lags) else lags), names[2 - is_run(lags)])
  }
  lambda <- candidate$lambda
  arguments <- c(
    terms(candidate$lags, c("p", "lags")),
    if (length(lambda) > 0) list(lambda = if (all(lambda == lambda[1])) lambda[1] else lambda),
    candidate[c("d", "D")[c(candidate$d, candidate$D) > 0]],
    if (!candidate$center) candidate["center"],
    if (length(c(candidate$lags, candidate$q_lags)) > 0) list(shrink = TRUE),
    if (length(candidate$q_lags) > 0) terms(candidate$q_lags, c("q", "q_lags"))
  )
  lapply(arguments, function(value) if (is.integer(value)) value + 0 else value)
}

# It keeps the weights even when they are not used, so that update() can bring them in.
equivalent_call <- function(call, found, choice, W) {
  ours <- function(name) {
    if (is.call(call[[1]])) call("::", quote(spacelag), as.name(name)) else as.name(name)
  }
  weights <- if (is_weight_list(W)) {
    call("$", call$W, as.name(names(W)[found$weights]))
  } else if (!is.null(W)) {
    call$W
  } else if (length(choice$weights) > 0) {
    as.call(switch(
      names(choice$weights)[found$weights],
      distance = list(ours("weights_distance"), call$z),
      nearest = list(ours("weights_knn"), call$z, nearest_candidates),
      uniform = list(ours("weights_uniform"), length(choice$sites) + 0)
    ))
  }
  given <- Filter(Negate(is.null), list(z = call$z, W = weights, xreg = call$xreg))
  match.call(GSTARfit, as.call(c(ours("GSTARfit"), given, found$arguments)))
}

candidate_table <- function(found, weight_names) {
  column <- function(name, absent) {
    unlist(lapply(found$ranking, function(row) row[[name]] %||% absent), use.names = FALSE)
  }
  lags <- function(name) {
    vapply(found$ranking, USE.NAMES = FALSE, FUN.VALUE = "", function(row) {
      lags <- row[[name]]
      if (length(lags) > 2 && is_run(lags)) paste0("1:", length(lags)) else toString(lags)
    })
  }
  seasons <- vapply(found$ranking, function(row) toString(row$season), "", USE.NAMES = FALSE)
  longest <- function(row) if (length(row$period) > 0) max(row$period) else NA_real_
  data.frame(
    season = replace(seasons, seasons == "", "none"),
    period = vapply(found$ranking, longest, 0, USE.NAMES = FALSE), d = column("d"),
    D = column("D"), center = column("center"), lags = lags("lags"), q_lags = lags("q_lags"),
    W = c(weight_names, NA_character_)[column("weights", length(weight_names) + 1)],
    score = column("score"), chosen = seq_along(found$ranking) == found$chosen
  )
}
