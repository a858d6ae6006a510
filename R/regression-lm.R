# Models from lm() and plm(), as the data of a spatial regression with no spatial part.

check_plain_lm <- function(model) {
  is_plain <- inherits(model, "lm") && !inherits(model, c("glm", "mlm")) &&
    is.null(model$weights) && !is.null(model$qr)
  if (!is_plain) {
    abort_argument(
      "model", "a spatial regression, or an unweighted lm() fit with one response and a term", model
    )
  }
}

weights_for_lm <- function(W, model, id) {
  used <- names(model$residuals)
  data <- data_of_lm(model, is_needed = !is.null(id) || !is.null(model$call$subset), id)
  check_id(id, data)
  rows <- rows_of_lm(model, data)
  if (nrow(W) == length(used) && nrow(W) != nrow(data)) {
    W <- weights_for_rows(W, data[rows, , drop = FALSE], id, "model")
  } else {
    W <- restrict_weights(weights_for_rows(W, data, id, "model"), rows)
    if (length(used) < nrow(data)) {
      left_out <- counted(nrow(data) - length(used), "row")
      inform("Dropped from `W` the ", left_out, " that the model left out.")
    }
  }
  warn_of_islands(W, weight_names(W) %||% used)
  W
}

rows_of_lm <- function(model, data) {
  rows <- match(names(model$residuals), rownames(data))
  if (anyNA(rows)) {
    abort("The `subset` of `model` must pick distinct rows of its data.")
  }
  rows
}

# All the rows of the model's data, with their other columns if those can still be found.
data_of_lm <- function(model, is_needed, columns) {
  look_up <- function() {
    data <- eval(model$call$data, environment(stats::terms(model)))
    frame <- stats::model.frame(stats::terms(model), data, na.action = stats::na.pass)
    response <- stats::model.response(frame)[names(model$residuals)]
    stopifnot(
      "they have changed since it was fitted" = isTRUE(all.equal(
        c(response, use.names = FALSE), unname(model$fitted.values + model$residuals)
      )) ||
        anyNA(response)
    )
    if (!is.data.frame(data)) {
      return(frame)
    }
    # A pdata.frame loses the row names by which the model knows its rows.
    table <- indexed_frame(data, columns)
    if (inherits(data, "pdata.frame")) `rownames<-`(table, rownames(frame)) else table
  }
  if (is_needed) {
    return(explain_failure(
      look_up(), "The data of `model` are needed for its `subset` or for `id`"
    ))
  }
  rows <- character(length(model$residuals) + length(model$na.action))
  rows[model$na.action] <- names(model$na.action)
  rows[!nzchar(rows)] <- names(model$residuals)
  data <- tryCatch(look_up(), error = function(failure) NULL)
  if (identical(rownames(data), rows)) data else data.frame(row.names = rows)
}

# list(spec, data) for an lm on a panel. Its dummies for sites or times are fixed effects.
panel_of_lm <- function(model, W, id, time) {
  table <- data_of_lm(model, is_needed = TRUE, c(id, time))
  check_id(id, table)
  check_time(time, id, table)
  rows <- rows_of_lm(model, table)
  data <- place_on_maps(W, NULL, table, rows, id, time)
  data[c("y", "x", "offset")] <- mean_structure(model)[c("y", "x", "offset")]
  is_fitted <- vapply(data$panel[c("site", "time")], function(group) {
    sum(rowsum(model$residuals, group)^2) < 1e-16 * sum(model$residuals^2)
  }, NA)
  effects <- c("none", "site", "time", "both")[1 + sum(1:2 * is_fitted)]
  list(spec = regression_spec("plain", "ml", effects = effects), data = data)
}

panel_of_plm <- function(model, W) {
  need_package("plm", "A test of a plm() fit")
  effects <- c(
    `within individual` = "site", `within time` = "time", `within twoways` = "both",
    `random individual` = "random", `pooling individual` = "none"
  )[paste(model$args$model, model$args$effect)]
  if (is.na(effects) || !is.null(model$weights) || length(model$formula)[2] > 1) {
    abort(
      "A plm() fit must be pooled, within or with random individual effects, and have no weights ",
      "or instruments."
    )
  }
  index <- as.data.frame(plm::index(model))
  data <- place_on_maps(W, NULL, index, seq_len(nrow(index)), names(index)[1], names(index)[2])
  data$y <- as.double(plm::pmodel.response(model, model = "pooling"))
  data$x <- stats::model.matrix(model, model = "pooling")
  list(spec = regression_spec("plain", "ml", effects = unname(effects)), data = data)
}
