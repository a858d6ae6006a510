# The Box-Cox transformation. A `power` of NULL is none.

box_cox <- function(z, power) {
  if (is.null(power)) z else if (power == 0) log(z) else expm1(power * log(z)) / power
}

# Beyond the transformation's range lie zero for a positive power, and infinity for a negative one.
undo_box_cox <- function(y, power) {
  if (is.null(power)) y else if (power == 0) exp(y) else exp(log1p(pmax(power * y, -1)) / power)
}

check_boxcox <- function(boxcox) {
  if (!is.null(boxcox) && !identical(boxcox, "auto") && !(is_number(boxcox) && abs(boxcox) <= 5)) {
    abort_argument("boxcox", "NULL, \"auto\", or a power from -5 to 5", boxcox)
  }
  boxcox
}

# A power that is yet to be chosen can be a positive one.
check_transformable <- function(z, boxcox, sites, name = "z") {
  if (is.null(boxcox)) {
    return()
  }
  allows_zero <- identical(boxcox, "auto") || boxcox > 0
  cells <- which(if (allows_zero) z < 0 else z <= 0, arr.ind = TRUE)
  if (nrow(cells) > 0) {
    abort(
      "This `boxcox` needs values that are ", if (allows_zero) "not negative" else "positive",
      ", but `", name, "` is not at ",
      listing(paste0("row ", cells[, 1], " of \"", sites[cells[, 2]], "\""), 3), ".",
      if (!any(z < 0, na.rm = TRUE)) " A positive power, such as 0.5, allows zeros."
    )
  }
  if (is.numeric(boxcox)) {
    check_magnitude(
      box_cox(c(min(z, Inf, na.rm = TRUE), max(z, 0, na.rm = TRUE))[any(!is.na(z))], boxcox),
      paste0(name, "^boxcox")
    )
  }
}

# The specification with a number for its power.
with_power <- function(spec, data) {
  if (spec$power_is_chosen) {
    spec$boxcox <- core_gstar_power(spec, data)
  }
  spec
}

# A forecast of the core as list(pred, se, lower, upper) on the scale of the data. A standard error
# is carried back by the slope at the forecast.
untransformed_forecast <- function(found, power, level) {
  margin <- stats::qnorm((1 + level) / 2) * found$se
  values <- list(pred = found$pred, lower = found$pred - margin, upper = found$pred + margin)
  values <- lapply(values, undo_box_cox, power)
  se <- if (is.null(power)) found$se else found$se * values$pred^(1 - power)
  c(values["pred"], list(se = se), values[c("lower", "upper")])
}
