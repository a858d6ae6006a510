# The Box-Cox transformation. `scale` is a list, such as a specification, with the power `boxcox`
# and the `shift`. Each is one number or one for each site, and a power of NULL is none.

# The functions below take values that run through the sites in turn, with `rows` at each.
at_each_value <- function(by_site, values, rows) {
  if (length(by_site) == 1) by_site else rep_len(rep(by_site, each = rows), length(values))
}

shifted <- function(z, shift) {
  if (all(shift == 0)) z else z + at_each_value(shift, z, nrow(z))
}

# `to_logs` serves where the power is 0, and `to_powers` elsewhere.
by_power <- function(values, power, to_logs, to_powers) {
  if (length(power) == 1) {
    return(if (power == 0) to_logs(values) else to_powers(values, power))
  }
  is_log <- power == 0
  values[is_log] <- to_logs(values[is_log])
  values[!is_log] <- to_powers(values[!is_log], power[!is_log])
  values
}

box_cox <- function(z, scale) {
  if (is.null(scale$boxcox)) {
    return(z)
  }
  power <- at_each_value(scale$boxcox, z, nrow(z))
  by_power(shifted(z, scale$shift), power, log, function(z, power) expm1(power * log(z)) / power)
}

# Beyond the transformation's range lie zero for a positive power, and infinity for a negative one.
undo_box_cox <- function(y, scale, rows = nrow(y)) {
  if (is.null(scale$boxcox)) {
    return(y)
  }
  undo <- function(y, power) exp(log1p(pmax(power * y, -1)) / power)
  by_power(y, at_each_value(scale$boxcox, y, rows), exp, undo) - at_each_value(scale$shift, y, rows)
}

check_boxcox <- function(boxcox, sites) {
  if (is.null(boxcox) || identical(boxcox, "auto") || identical(boxcox, "site")) {
    return(boxcox)
  }
  if (!is.numeric(boxcox) || !isTRUE(all(abs(boxcox) <= 5))) {
    abort_argument("boxcox", "NULL, \"auto\", \"site\", or powers from -5 to 5", boxcox)
  }
  one_or_by_site(boxcox, sites, "boxcox")
}

check_shift <- function(shift, boxcox, sites) {
  if (!is.numeric(shift) || !isTRUE(all(abs(shift) <= limits$magnitude))) {
    abort_argument("shift", "a finite number, or one for each site", shift)
  }
  if (is.null(boxcox) && any(shift != 0)) {
    warn("`shift` is only used with `boxcox`.")
    return(0)
  }
  one_or_by_site(shift, sites, "shift")
}

# Several numbers are put in the order of the `sites`, and named by them.
one_or_by_site <- function(values, sites, name) {
  if (length(values) == 1) {
    return(values)
  }
  if (length(values) != sites$count) {
    abort(
      "`", name, "` must be one number or one for each of the ", counted(sites$count, "site"),
      ", but has ", length(values), "."
    )
  }
  order <- pair_sites(sites, names(values), "the data", paste0("`", name, "`"))
  stats::setNames(as.double(values)[order %||% TRUE], sites$names)
}

# A power that is yet to be chosen can be a positive one.
check_transformable <- function(z, spec, name = "z") {
  if (is.null(spec$boxcox)) {
    return()
  }
  allows_zero <- is.character(spec$boxcox) | spec$boxcox > 0
  u <- shifted(z, spec$shift)
  cells <- which(u < 0 | u == 0 & !at_each_value(allows_zero, u, nrow(u)), arr.ind = TRUE)
  if (nrow(cells) > 0) {
    abort(
      "This `boxcox` needs values that are ", if (all(allows_zero)) "not negative" else "positive",
      ", but `", name, if (any(spec$shift != 0)) " + shift", "` is not at ",
      listing(paste0("row ", cells[, 1], " of \"", spec$sites[cells[, 2]], "\""), 3), ".",
      if (!any(u < 0, na.rm = TRUE)) " A positive power, such as 0.5, allows zeros.",
      if (name == "z") " The `shift` of GSTARfit() adds a constant first."
    )
  }
  if (is.numeric(spec$boxcox) && !all(is.na(u))) {
    ends <- if (length(spec$boxcox) == 1) as.matrix(range(u, na.rm = TRUE)) else u
    check_magnitude(box_cox(ends, list(boxcox = spec$boxcox, shift = 0)), paste0(name, "^boxcox"))
  }
}

# The specification with numbers for its power.
with_power <- function(spec, data) {
  if (spec$power_is_chosen) {
    spec$boxcox <- core_gstar_power(spec, data)
    names(spec$boxcox) <- if (spec$power_is_by_site) spec$sites
  }
  spec
}

# A forecast of the core on the scale of the data: `pred`, `se`, and lists `lower` and `upper` with
# an entry for each level. A standard error is carried back by the slope at the forecast.
untransformed_forecast <- function(found, scale, levels, rows) {
  bound <- function(quantile) undo_box_cox(found$pred + quantile * found$se, scale, rows)
  pred <- undo_box_cox(found$pred, scale, rows)
  slope <- if (is.null(scale$boxcox)) {
    1
  } else {
    (pred + at_each_value(scale$shift, pred, rows))^(1 - at_each_value(scale$boxcox, pred, rows))
  }
  quantiles <- stats::qnorm((1 + levels) / 2)
  list(
    pred = pred, se = found$se * slope, lower = lapply(-quantiles, bound),
    upper = lapply(quantiles, bound)
  )
}
