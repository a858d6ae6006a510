# The covariances of a spatial regression's coefficients.

default_covariance <- function(spec) {
  if (spec$method == "heteroskedastic") "robust" else "classical"
}

#' @rdname regression_methods
#' @export
vcov.spacelag_regression <- function(
  object, type = c("classical", "robust"), complete = TRUE, coords = NULL, k = NULL,
  longlat = NULL, ...
) {
  object <- current_regression(object)
  check_no_dots(...)
  type <- covariance_type(type, c("robust", "cluster", "hac"))
  if (type == "cluster" && is.null(object$data$panel)) {
    abort("`type = \"cluster\"` is for panels. With one row per site, use \"robust\".")
  }
  if (type != "hac" && !(is.null(coords) && is.null(k) && is.null(longlat))) {
    abort("`coords`, `k` and `longlat` are only used by `type = \"hac\"`.")
  }
  covariance <- object$estimate$covariance
  if (!type %in% c("classical", default_covariance(object$spec))) {
    kernel <- if (type == "hac") hac_kernel(object, coords, k, longlat)
    robust <- core_regression_fit(object$spec, object$data, "robust", kernel)
    covariance <- label_covariance(robust$covariance, object$coefficients)
    if (any(diag(covariance) < 0, na.rm = TRUE)) {
      abort("This kernel gives a negative variance, as a wide one can. Lower `k`.")
    }
  }
  complete_covariance(covariance, object, complete)
}

# The triangular kernel's entries off the diagonal.
hac_kernel <- function(fit, coords, k, longlat = NULL) {
  spec <- fit$spec
  if (!(spec$form == "plain" || spec$form == "lag" && uses_instruments(spec))) {
    abort(
      "`type = \"hac\"` is for `method = \"2sls\"` and for SLXfit(), which leave spatial ",
      "correlation in the errors. This fit assumes that none is left: use \"robust\"."
    )
  }
  points <- points_of_fit(fit$data, coords, longlat)
  sites <- nrow(points$coords)
  # On a plane, that rate balances a triangle's bias against its noise. The cap bounds the memory.
  k <- check_count(k %||% min(ceiling(sqrt(sites)), 100), 1, sites - 1, "k")
  check_links(as.double(k) * sites, "Lower `k`.")
  found <- core_nearest_neighbours(points, k)
  # The margin keeps the furthest neighbour just inside, as other programs do.
  widths <- 1.0000001 * do.call(pmax, asplit(matrix(found$distance, k), 1))
  shares <- found$distance / pmax(rep(widths, each = k), .Machine$double.xmin)
  weights_by_rows(found$count, found$neighbour, 1 - shares)
}

# With no `coords`, those of sf data serve, or else those that W was built from.
points_of_fit <- function(data, coords, longlat = NULL) {
  longlat <- if (!is.null(longlat)) check_flag(longlat)
  if (is.null(coords)) {
    if (is.null(data$geometry) && is.null(weight_sites(data$W)$coords)) {
      abort(
        "`type = \"hac\"` needs `coords`, the sites' coordinates, unless the data were sf or `W` ",
        "was built from them."
      )
    }
    return(as_points(data$geometry %||% data$W, longlat))
  }
  points <- as_points(coords, longlat)
  at <- pair_sites(fitted_sites(data), points$sites, "the fit", "`coords`", allows_more = TRUE)
  points$coords <- take_rows(points$coords, at)
  points
}
