# The forecasts that a backtest sets beside the model's.

# Each rival is a function, or a fit to the same data.
check_rivals <- function(rivals, fit) {
  labels <- c("gstar", "ar", "naive", "", names(rivals))
  is_named <- length(names(rivals)) == length(rivals) && !anyDuplicated(labels)
  is_rival <- function(rival) is.function(rival) || inherits(rival, "gstar_fit")
  if (!is.list(rivals) || !is_named || !all(vapply(rivals, is_rival, NA))) {
    expected <- "a list of functions or space-time fits, named other than \"gstar\", \"ar\" and"
    abort_argument("rivals", paste(expected, "\"naive\""), rivals)
  }
  check <- function(rival, name) if (is.function(rival)) rival else rival_fit(rival, name, fit)
  Map(check, rivals, names(rivals))
}

rival_label <- function(name) {
  paste0("The rival \"", name, "\"")
}

# The fit, and where each of our sites stands among its own.
rival_fit <- function(rival, name, fit) {
  rival <- current_gstar(rival, paste0("rivals$", name))
  z <- fit$data$z
  is_alike <- identical(dim(rival$data$z), dim(z))
  order <- if (is_alike) match(fit$spec$sites, rival$spec$sites)
  order <- if (anyNA(order)) seq_len(ncol(z)) else order
  if (!is_alike || !identical(c(rival$data$z[, order]), c(z))) {
    abort(
      rival_label(name), " was fitted to other data, so its errors would not compare. Fit it to ",
      "the same `z`, and let `boxcox` and `d` transform and difference it."
    )
  }
  list(fit = rival, order = order)
}

rival_fits <- function(rivals) {
  lapply(Filter(Negate(is.function), rivals), `[[`, "fit")
}

rival_forecasts <- function(rival, name, fit, runs, n_ahead) {
  if (is.function(rival)) {
    return(function_forecasts(rival, name, fit, unlist(runs), n_ahead))
  }
  specs <- specs_by_origin(rival$fit, runs)
  label <- paste("The estimate of", quoted(name))
  found <- model_forecasts(rival$fit, specs, runs, n_ahead, "gstar", label)
  shape <- c(n_ahead, length(rival$order), length(unlist(runs)))
  lapply(found$gstar, function(values) c(array(values, shape)[, rival$order, ]))
}

function_forecasts <- function(rival, name, fit, origins, n_ahead) {
  z <- fit$data$z
  colnames(z) <- fit$spec$sites
  from <- rival_label(name)
  forecast <- function(origin) {
    pred <- explain_failure(
      rival(z[seq_len(origin), , drop = FALSE], n_ahead), from, " failed at origin ", origin
    )
    pred <- if (is.data.frame(pred)) as.matrix(pred) else pred
    if (is.numeric(pred) && is.null(dim(pred)) && min(n_ahead, ncol(z)) == 1) {
      pred <- if (n_ahead == 1) t(pred) else as.matrix(c(pred))
    }
    if (!is.numeric(pred) || !identical(dim(pred), c(n_ahead, ncol(z)))) {
      abort(
        from, " must give a ", n_ahead, " x ", ncol(z), " matrix of times by sites, but gave ",
        describe_value(pred), "."
      )
    }
    pred[, pair_sites(colnames(z), colnames(pred), "the data", from) %||% TRUE]
  }
  list(pred = as.double(unlist(lapply(origins, forecast))))
}

# The latest observed value of the same season.
naive_forecasts <- function(z, cases, season) {
  if (anyNA(z)) {
    z[] <- apply(z, 2, function(x) stats::ave(x, seq_along(x) %% season, FUN = fill_down))
  }
  z[cbind(cases$origin + cases$horizon - season * ceiling(cases$horizon / season), cases$site)]
}

naive_scale <- function(z, cases, season) {
  steps <- abs(diff(z, season))
  running <- function(x) matrix(apply(x, 2, cumsum), nrow(x))
  scales <- running(replace(steps, is.na(steps), 0)) / running(!is.na(steps))
  scales[cbind(cases$origin - season, cases$site)]
}
