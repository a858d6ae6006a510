#' Test whether sites share their coefficients
#'
#' A Wald test that the lag coefficients are the same at the chosen sites. If they are the same at
#' all sites, the model is the pooled one, the space-time autoregression (STAR). The test uses the
#' covariance across sites, so errors may be correlated. The statistic is asymptotically
#' chi-squared. So that the test also keeps its level in short series, the statistic is divided by
#' its degrees of freedom and compared with an F distribution, whose denominator has the residual
#' degrees of freedom of one site. The number of times should be at least three times the number of
#' sites.
#'
#' The test always uses the estimates of least squares, even for a shrunk fit or one by seemingly
#' unrelated regressions (SUR). SUR's own covariance is too small for this purpose.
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
  type <- covariance_type(type, "robust")
  if (length(chosen) > max(2, stats::median(fit$estimate$used) / 3)) {
    warn(
      "This test rejects too often unless there are three times as many times as sites. ",
      "Compare fewer `sites`."
    )
  }
  spec[c("method", "shrink")] <- list("ols", FALSE)
  found <- core_gstar_homogeneity(spec, fit$data, chosen, type)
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
