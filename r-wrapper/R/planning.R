#' Plan a study from a score
#'
#' Chooses the strata and the allocation that make the reported intervals narrowest.
#'
#' @inheritParams ssl_fit
#' @param data The whole cohort: a data frame, or the path of a file. No label is used.
#' @param score The column of a score or rule; or two, to plan for their difference.
#' @param threshold,inclusive As in [ssl_evaluate()]. Two scores may each have their own threshold.
#' @param budget The number of reviews; with `half_width`, the most that can be afforded.
#' @param half_width The wanted half-width: one for all the metrics, or one for each.
#' @param metrics By default those that `half_width` names, or else sensitivity and PPV.
#' @param sensitivity,ppv Guesses, at the threshold. Without them a probability is taken as roughly
#'   calibrated, and any other score as having 0.75 of each.
#' @param x A plan.
#' @param main A title for the plot.
#' @return A list of class `ssl_plan`: `strata`, each row's stratum; `allocation`, for
#'   [ssl_sample()]; `expected`, the half-widths of this and the customary designs; and `curve`,
#'   those at other budgets, which `plot()` draws.
#' @examples
#' cohort <- ssl_neuropathy()
#' plan <- ssl_plan(cohort, "note_score", budget = 400)
#' plan
#' plot(plan)
#' ssl_sample(cohort, plan, id = "patient_id", outcome = "case", study = tempfile("study"))
#' @export
ssl_plan <- function(data, score, ..., threshold = 0.5, inclusive = FALSE, budget = NULL,
                     half_width = NULL, metrics = NULL, sensitivity = NULL, ppv = NULL,
                     level = 0.95, false_positive_cost = 1, false_negative_cost = 1) {
  refuse_others(...)
  options <- checked_options(given_options(list()))
  score <- column_names(score, "score")
  arguments <- list(data = as_source(data, unlist(score)), score = by_name(score))
  reply <- call_python("plan", c(arguments, options))
  plan <- list(
    strata = reply$strata$stratum, allocation = new_allocation(reply$allocation, reply$shares),
    expected = reply$expected, curve = reply$curve
  )
  structure(
    plan,
    summary = reply$summary, target = reply$target, spans = reply$spans, class = "ssl_plan"
  )
}

#' @export
print.ssl_plan <- function(x, ...) print.ssl_result(x, ...)

new_allocation <- function(table, expected, note = NULL) {
  structure(table, expected = expected, note = note, class = c("ssl_allocation", "data.frame"))
}

by_name <- function(values) if (is.null(names(values))) values else as.list(values)

#' Split a budget of labels among the strata
#'
#' Finds the whole numbers of further labels that make the intervals narrowest.
#'
#' @param result_or_table A pilot's result. Before any labels exist, a data frame
#'   of `stratum`, `size`, a guessed `spread` or `prevalence`, and optionally `labeled`.
#' @param budget The number of further labels or, with `costs`, their total cost.
#' @param metric A metric, or a term's name. Of a comparison, its difference is meant. A
#'   regression's default is the phenotype's terms or, if that is the response, every term but the
#'   intercept.
#' @param metrics Several, in the place of `metric`.
#' @param half_width Each one's goal, as given to [ssl_labels_needed()]. Without it, all count
#'   equally.
#' @param estimator By default, the pilot's first.
#' @param minimum The fewest labels that any stratum ends with.
#' @param costs The cost of one label in each stratum, named by stratum.
#' @return A data frame of `stratum`, `size`, `labeled` and `additional`. Its attribute `expected`
#'   holds the standard errors and half-widths under this, proportional and equal allocation.
#' @examples
#' guesses <- data.frame(stratum = 0:1, size = c(13608, 3218), prevalence = c(0.1, 0.4))
#' ssl_allocate(guesses, 200)
#' @export
ssl_allocate <- function(result_or_table, budget, metric = "brier", estimator = NULL, minimum = 2,
                         costs = NULL, metrics = NULL, half_width = NULL) {
  source <- if (is.data.frame(result_or_table)) result_or_table else document_of(result_or_table)
  reply <- call_python("allocate", list(
    source = source, budget = budget, metric = metric, metrics = metrics,
    estimator = estimator, minimum = minimum, costs = if (length(costs)) as.list(costs),
    half_width = by_name(half_width)
  ))
  new_allocation(reply$table, reply$expected, reply$note)
}

#' @export
print.ssl_allocation <- function(x, row.names = FALSE, ...) { # nolint: object_name_linter.
  print(as.data.frame(x), row.names = row.names, ...)
  if (!is.null(attr(x, "expected"))) {
    cat("\nExpected\n")
    print(attr(x, "expected"), row.names = FALSE, ...)
  }
  print_note(x)
}

#' @export
print.ssl_labels_needed <- function(x, ...) {
  print(as.data.frame(x), ...)
  print_note(x)
}

# Which metric was chosen for the caller, and on what scale a regression's half-widths are.
print_note <- function(x) {
  if (length(attr(x, "note"))) writeLines(c("", strwrap(attr(x, "note"))))
  invisible(x)
}

#' Find what a given precision costs
#'
#' @param result A pilot's result; the intervals have its level.
#' @inheritParams ssl_allocate
#' @param half_width The wanted half-width: one for all the metrics, or one for each. A
#'   coefficient's is on the scale of the link, such as the log of an odds ratio.
#' @param x The table that `ssl_labels_needed()` returned.
#' @param main A title for the plot.
#' @param ... Must be empty.
#' @return A data frame of `estimator`, `labels`, `additional`, `half_width` and `metric`, with and
#'   without the unlabeled rows. If the cohort is too small, `labels` is `NA`, with a warning. Its
#'   attribute `curve` holds the half-width at other totals, which `plot()` draws.
#' @examples
#' pilot <- ssl_evaluate(ssl_neuropathy(), "neuropathy", "note_score", strata = "neuro_exam")
#' needed <- ssl_labels_needed(pilot, "sensitivity", half_width = 0.06)
#' needed
#' plot(needed)
#' @export
ssl_labels_needed <- function(result, metric = "brier", half_width, metrics = NULL) {
  reply <- call_python("labels_needed", list(
    document = document_of(result), metric = metric, metrics = metrics,
    half_width = by_name(half_width)
  ))
  structure(
    reply$table,
    curve = reply$curve, target = reply$target, note = reply$note,
    class = c("ssl_labels_needed", "data.frame")
  )
}

#' Form strata from a score's quantiles
#'
#' @param score A numeric vector.
#' @param quantiles A number of equal parts, or the shares at which to cut.
#' @return Strata 1, 2, ... from low scores to high. Equal scores stay together, so there may be
#'   fewer than asked for.
#' @examples
#' table(ssl_stratify(ssl_neuropathy()$note_score, c(0.8, 0.95)))
#' @export
ssl_stratify <- function(score, quantiles = 4) {
  call_python("stratify", list(scores = data.frame(score = score), quantiles = quantiles))$stratum
}
