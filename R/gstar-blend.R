# What becomes of the model's own forecasts: `blend` and `minimum`. A forecast here is a list as
# untransformed_forecast() gives it.

# `weights` holds the first-order neighbours when the model itself has no use for them.
blend_spec <- function(period, calendar, weights) {
  periods <- sort(as.double(period %||% natural_periods(calendar)))
  list(periods = periods[periods > 1], weights = weights)
}

# All the matrices that a forecast uses.
forecast_weights <- function(spec) {
  c(spec$weights, spec$blend$weights)
}

with_weights <- function(spec, weights) {
  if (length(spec$weights) > 0) {
    spec$weights <- weights
  } else {
    spec$blend$weights <- weights
  }
  spec
}

check_minimum <- function(minimum) {
  if (!is_number(minimum) || minimum > limits$magnitude) {
    abort_argument("minimum", "one number, or -Inf", minimum)
  }
  as.double(minimum)
}

warn_below_minimum <- function(z, minimum, name) {
  least <- if (minimum > -Inf) min(z, Inf, na.rm = TRUE) else Inf
  if (least < minimum) {
    warn(
      "`", name, "` goes down to ", signif(least, 4), ", but the fit's `minimum` keeps every ",
      "forecast and bound at ", signif(minimum, 4), " or more. `minimum = -Inf` lifts it."
    )
  }
}

raised_to <- function(forecast, least) {
  if (all(least == -Inf)) {
    return(forecast)
  }
  forecast$pred <- pmax(forecast$pred, least)
  forecast[c("lower", "upper")] <- lapply(forecast[c("lower", "upper")], lapply, pmax, least)
  forecast
}

# `direct` is NULL for a fit with no blend, and has NA where it has no forecast. The model's own
# then stands alone. Both have `rows` at each site in turn.
finish_forecast <- function(own, direct, spec, rows) {
  own <- raised_to(own, spec$minimum)
  if (is.null(direct)) {
    return(own)
  }
  # A transformation says that the data have a floor too.
  floor <- if (is.null(spec$boxcox)) -Inf else -at_each_value(spec$shift, own$pred, rows)
  direct <- raised_to(direct, pmax(spec$minimum, floor))
  is_served <- is.finite(direct$pred)
  blend <- function(own, direct) replace(own, is_served, (own + direct)[is_served] / 2)
  list(
    pred = blend(own$pred, direct$pred), se = blend(own$se, direct$se),
    lower = Map(blend, own$lower, direct$lower), upper = Map(blend, own$upper, direct$upper)
  )
}

# A constant site has nothing to blend, and an unfitted one has been warned of.
describe_unblended <- function(own, direct, sites) {
  is_missing <- matrix(!is.finite(direct$pred %||% 0) & own$se > 0, ncol = length(sites))
  is_alone <- colSums(is_missing, na.rm = TRUE) > 0
  if (any(is_alone)) {
    paste0(
      "These sites have too few values for the blend, so some or all of their forecasts are the ",
      "model's alone: ", quoted(sites[is_alone]), "."
    )
  }
}

describe_blend <- function(fit) {
  spec <- fit$spec
  floor <- if (spec$minimum > -Inf) {
    paste0("No forecast or bound falls below ", signif(spec$minimum, 4), ".")
  }
  if (is.null(spec$blend)) {
    return(floor)
  }
  is_served <- core_gstar_direct_sites(fit$data$z)
  if (!any(is_served)) {
    return(c("The blend is left out: no site has enough values that vary.", floor))
  }
  paste0(
    "Forecasts blend this model, half and half, with a direct forecaster. The coefficients, ",
    "residuals, likelihood and simulate() are the model's alone.",
    if (!all(is_served)) {
      paste0(
        " The blend is left out where the values are constant or too few: ",
        quoted(spec$sites[!is_served]), "."
      )
    },
    if (!is.null(floor)) " ", floor
  )
}
