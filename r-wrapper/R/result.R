new_result <- function(reply, prediction = NULL) {
  simplify <- function(value) if (is.list(value)) unlist(value) else value
  result <- c(reply$tables, list(
    settings = lapply(reply$settings, simplify),
    warnings = as.character(reply$warnings)
  ))
  if (!is.null(reply[["model"]])) {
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
    class = paste0("ssl_", c(union(reply$kind, unlist(reply$kinds)), "result")),
    summary = reply$summary,
    metric_labels = unlist(reply$metric_labels),
    layout = lapply(reply$layout, unlist),
    document = reply$document
  )
}

# Python says which tables summary() and tidy() give, and in which style each is plotted.
layout_of <- function(result) {
  layout <- attr(result, "layout")
  if (is.null(layout)) earlier_layout else layout
}

# For results that saveRDS() kept before they carried a layout. A new kind adds nothing here.
earlier_layout <- list(
  main = c(
    "strata", "design", "answers", "review", "bounds", "agreement", "accuracy", "first_readings",
    "heavy_charts", "confusion", "coefficients", "subgroups", "gaps", "differences",
    "subgroup_differences"
  ),
  tidy = c(
    "coefficients", "differences", "accuracy", "subgroups", "gaps", "thresholds", "calibration",
    "confusion", "decision", "subgroup_differences"
  ),
  plots = c(
    accuracy = "rows", coefficients = "rows", roc = "roc", precision_recall = "precision_recall",
    calibration = "calibration", decision = "decision", subgroups = "panels", gaps = "panels",
    differences = "panels", subgroup_differences = "panels"
  )
)

# The saved form, which Python reads when a result is handed back to it.
document_of <- function(result) {
  if (!inherits(result, "ssl_result")) {
    abort("Give a result of ssl_fit(), ssl_evaluate(), ssl_compare() or ssl_regress().")
  }
  attr(result, "document")
}

estimator_of <- function(result, estimator) {
  # A regression adds one that nobody asks for.
  fitted <- union(result$settings$estimators, result[["coefficients"]]$estimator)
  choose_one(estimator, fitted, "estimator")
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
  call_python("threshold_for", list(
    document = document_of(result), specificity = specificity, ppv = ppv,
    sensitivity = sensitivity, confident = confident, estimator = estimator
  ))
}
