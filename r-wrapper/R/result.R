new_result <- function(reply, prediction = NULL) {
  simplify <- function(value) if (is.list(value)) unlist(value) else value
  result <- c(reply$tables, list(
    settings = lapply(reply$settings, simplify),
    warnings = as.character(reply$warnings)
  ))
  if (reply$kind == "fit") {
    components <- c(reply$components, if (is.null(prediction)) reply$model$predictors$components)
    result$model <- list(
      covariance = lapply(reply$model$covariance, as_matrix),
      freedom = lapply(reply$model$freedom, vapply, \(df) if (is.null(df)) Inf else df, 0),
      recipe = reply$model$predictors$design,
      components = components,
      prediction = prediction
    )
  }
  structure(
    result,
    class = c(paste0("ssl_", reply$kind), "ssl_result"),
    summary = reply$summary,
    metric_labels = unlist(reply$metric_labels),
    document = reply$document
  )
}

# The saved form, which Python reads when a result is handed back to it.
document_of <- function(result) {
  if (!inherits(result, "ssl_result")) {
    abort("Give a result of ssl_fit(), ssl_evaluate() or ssl_compare().")
  }
  attr(result, "document")
}

estimator_of <- function(result, estimator) {
  choose_one(estimator, result$settings$estimators, "estimator")
}

rows_of <- function(result, table, estimator) {
  rows <- result[[table]]
  rows <- rows[rows$estimator == estimator_of(result, estimator), ]
  rownames(rows) <- NULL
  rows
}

#' Find the threshold that reaches a target
#'
#' @param result A result of [ssl_fit()] or [ssl_evaluate()], with `"auc"` among its metrics.
#' @param specificity,ppv,sensitivity The target; give one. The lowest threshold that reaches a
#'   specificity or PPV is chosen, and the highest that reaches a sensitivity.
#' @param confident If `TRUE`, the lower end of the interval must reach the target.
#' @param estimator By default, the result's first.
#' @return The rows of `result$thresholds` at that threshold.
#' @examples
#' found <- ssl_evaluate(ssl_neuropathy(), "neuropathy", "note_score", strata = "neuro_exam")
#' ssl_threshold_for(found, specificity = 0.95)
#' @export
ssl_threshold_for <- function(result, specificity = NULL, ppv = NULL, sensitivity = NULL,
                              confident = FALSE, estimator = NULL) {
  if (inherits(result, "ssl_comparison")) abort("Give a result of ssl_fit() or ssl_evaluate().")
  call_python("threshold_for", list(
    document = document_of(result), specificity = specificity, ppv = ppv,
    sensitivity = sensitivity, confident = confident, estimator = estimator
  ))
}
