# A fit's forecasts from the origins of a backtest. A run is the origins that one estimate serves.

# For each of the `models`, list(pred, lower, upper). `specs` has one for each run, or one for all.
model_forecasts <- function(fit, specs, runs, n_ahead, models, label) {
  served <- if (length(specs) == 1) list(runs) else lapply(runs, list)
  of_model <- function(model) {
    parts <- Map(run_forecasts, specs, list(fit$data), served, n_ahead, is_alone = model == "ar")
    do.call(Map, c(list(c), parts))
  }
  found <- sapply(models, of_model, simplify = FALSE)
  explodes <- !found$gstar$is_stationary
  if (any(explodes)) {
    warn(
      label, " is not stationary at ", sum(explodes), " of ", counted(length(explodes), "origin"),
      ", so its forecasts from there explode. ", describe_explosion(fit)
    )
  }
  lapply(found, `[`, c("pred", "lower", "upper"))
}

run_forecasts <- function(spec, data, runs, n_ahead, is_alone) {
  found <- core_gstar_backtest(spec, data, runs, n_ahead, is_alone)
  direct <- if (!is.null(spec$blend)) direct_runs(spec, data, runs, n_ahead, is_alone)
  own <- untransformed_forecast(found, spec, backtest_level, n_ahead)
  forecast <- finish_forecast(own, direct, spec, n_ahead)
  c(lapply(forecast[c("pred", "lower", "upper")], unlist), found["is_stationary"])
}

backtest_level <- 0.95

direct_runs <- function(spec, data, runs, n_ahead, is_alone) {
  parts <- lapply(runs, function(origins) {
    history <- if (length(origins) > 1) c(known_at(data, max(origins)), start = 0)
    found <- core_gstar_direct(
      spec, known_at(data, min(origins)), history, origins, n_ahead, backtest_level, is_alone
    )
    lapply(found, unlist)
  })
  joined <- do.call(Map, c(list(c), parts))
  replace(joined, c("lower", "upper"), lapply(joined[c("lower", "upper")], list))
}
