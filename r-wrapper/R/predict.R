#' Predict from a fitted model
#'
#' A result holds no patient rows, so the rows must be given. Python is not needed.
#'
#' @param object,x A result of [ssl_fit()].
#' @param newdata,data A data frame with the model's predictors.
#' @param type,type.predict `"response"` for probabilities, or `"link"` for the linear predictor.
#' @param estimator By default, the result's first.
#' @param ... Must be empty.
#' @return `predict()` returns one number a row; `augment()` the rows, with their probabilities
#'   as `.fitted`.
#' @examples
#' cohort <- ssl_neuropathy()
#' fit <- ssl_fit(neuropathy ~ log1p(dn_codes), cohort, strata = "neuro_exam")
#' predict(fit, data.frame(dn_codes = 0:3))
#' head(augment(fit, cohort))
#' @export
predict.ssl_fit <- function(object, newdata, type = "response", estimator = NULL, ...) {
  refuse_others(...)
  if (missing(newdata)) abort("A result holds no patient rows. Give the rows as newdata.")
  type <- choose_one(type, c("response", "link"), "type")
  columns <- model_columns(object$model, as_cohort(newdata, "newdata"))
  coefficients <- stats::coef(object, estimator)
  coefficients[is.na(coefficients)] <- 0
  linear <- as.vector(coefficients[[1]] + columns %*% coefficients[-1])
  if (type == "link") {
    return(linear)
  }
  switch(object$settings$link,
    logit = stats::plogis(linear),
    probit = stats::pnorm(linear),
    cloglog = -expm1(-exp(linear))
  )
}

#' @rdname predict.ssl_fit
#' @export
augment.ssl_fit <- function(x, data = NULL, newdata = data, estimator = NULL,
                            type.predict = "response", ...) { # nolint: object_name_linter.
  refuse_others(...)
  if (is.null(newdata)) abort("A result holds no patient rows. Give the rows as data.")
  newdata$.fitted <- stats::predict(x, newdata, type.predict, estimator)
  newdata
}

model_columns <- function(model, data) {
  if (is.null(model$prediction) && is.null(model$recipe)) {
    abort(
      "This model's formula calls a function that a saved model may not run, so it cannot ",
      "predict. Refit it, and keep it with saveRDS()."
    )
  }
  steps <- if (is.null(model$prediction)) model$recipe else model$prediction
  data <- in_any_case(data, c(recipe_columns(model$recipe), names(steps$fillers)))
  columns <- (if (is.null(model$prediction)) recipe_matrix else terms_matrix)(steps, data)
  warn_of_new_gaps(data, steps)
  if (!all(is.finite(columns))) {
    abort(
      "A predictor is infinite or undefined in row ", listed(which(!is.finite(rowSums(columns)))),
      ". Correct those values."
    )
  }
  if (is.null(model$components)) columns else component_scores(model$components, columns)
}

component_scores <- function(components, columns) {
  standard <- scale(columns, unlist(components$center), unlist(components$scale))
  scores <- if (length(components$linear)) standard %*% t(as_matrix(components$linear))
  if (!length(components$quadratic)) {
    return(scores)
  }
  pairs <- which(lower.tri(diag(ncol(columns)), diag = TRUE), arr.ind = TRUE)
  products <- standard[, pairs[, 1], drop = FALSE] * standard[, pairs[, 2], drop = FALSE]
  centred <- sweep(products, 2, unlist(components$product_center))
  cbind(scores, centred %*% t(as_matrix(components$quadratic)))
}

recipe_columns <- function(recipe) {
  parts <- unlist(recipe$variables)
  unname(parts[grepl("(^|[.])column[0-9]*$", names(parts))])
}
