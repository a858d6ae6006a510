#' Test whether sites share their coefficients
#'
#' A Wald test that the lag coefficients are the same at the chosen sites, which at all sites is
#' the STAR model. It uses the covariance across sites, so errors may be correlated. The statistic
#' is asymptotically chi-squared. For a level that also holds in short series, the p-value refers
#' it, divided by its degrees of freedom, to an F distribution whose denominator has the residual
#' degrees of freedom of one site. That needs at least three times as many times as sites. The
#' estimates are those of least squares even for a SUR fit, whose own covariance is too small for
#' this purpose, and for a shrunk one.
#'
#' @param fit A fit from [GSTARfit()] that is not pooled.
#' @param sites Names or positions of two or more sites; all by default.
#' @param type The form of the covariance, as in [vcov()][gstar_methods].
#' @return An `htest`.
#' @examples
#' fit <- GSTARfit(irish_wind, weights_distance(irish_stations, longlat = TRUE))
#' homogeneity_test(fit)
#' homogeneity_test(fit, sites = c("Birr", "Mullingar"))
#' @export
homogeneity_test <- function(fit, sites = NULL, type = c("theorem", "robust")) {
  check_given("fit")
  label <- short_label(substitute(fit))
  fit <- current_gstar(fit)
  spec <- fit$spec
  if (spec$pooled) {
    abort(
      "A pooled fit has the same coefficients at every site. ",
      "Fit with `pooled = FALSE` to test that."
    )
  }
  if (length(gstar_terms(spec)) == 0) {
    abort("This model has no lags, so it has no coefficients to compare across sites.")
  }
  chosen <- if (is.null(sites)) seq_along(spec$sites) else check_selection(sites, spec$sites)
  if (length(chosen) < 2 || anyDuplicated(chosen)) {
    abort(
      "The test needs two or more different `sites`, but has ", quoted(spec$sites[chosen]), "."
    )
  }
  size <- length(chosen) * nrow(fit$estimate$by_site)
  check_dense(size, "the covariance matrix", "Choose fewer `sites`.")
  type <- check_choice(type)
  if (length(chosen) > max(2, stats::median(fit$estimate$used) / 3)) {
    warn(
      "This test rejects too often unless there are three times as many times as sites. ",
      "Compare fewer `sites`."
    )
  }
  spec[c("method", "shrink")] <- list("ols", FALSE)
  found <- core_gstar_homogeneity(spec, fit$data, chosen, gstar_covariances[[type]])
  new_htest(
    "Wald test of equal coefficients across sites",
    paste0(label, ", ", if (is.null(sites)) "all sites" else listing(spec$sites[chosen])),
    c(Wald = found$statistic),
    homogeneity_p_value(found$statistic, found$df, stats::median(fit$estimate$site_df[chosen])),
    parameter = c(df = found$df)
  )
}

homogeneity_p_value <- function(statistic, df, site_df) {
  stats::pf(statistic / df, df, site_df, lower.tail = FALSE)
}
