#' Split a budget of labels among the strata
#'
#' Finds the whole numbers of further labels that minimise the variance of one estimate.
#'
#' @param result_or_table A pilot's [ssl_fit()] or [ssl_evaluate()]. Before any labels exist, a
#'   data frame of `stratum`, `size`, a guessed `spread` or `prevalence`, and optionally `labeled`.
#' @param budget The number of further labels or, with `costs`, their total cost.
#' @param metric A metric, or a term's name.
#' @param estimator By default, the pilot's first.
#' @param minimum The fewest labels that any stratum ends with.
#' @param costs The cost of one label in each stratum, named by stratum.
#' @return A data frame of `stratum`, `size`, `labeled` and `additional`. Its attribute `expected`
#'   holds the standard error under this, proportional and equal allocation.
#' @examples
#' guesses <- data.frame(stratum = 0:1, size = c(13608, 3218), prevalence = c(0.1, 0.4))
#' ssl_allocate(guesses, 200)
#' @export
ssl_allocate <- function(result_or_table, budget, metric = "brier", estimator = NULL, minimum = 2,
                         costs = NULL) {
  source <- if (is.data.frame(result_or_table)) result_or_table else document_of(result_or_table)
  reply <- call_python("allocate", list(
    source = source, budget = budget, metric = metric, estimator = estimator, minimum = minimum,
    costs = if (length(costs)) as.list(costs)
  ))
  structure(reply$table, expected = reply$expected, class = c("ssl_allocation", "data.frame"))
}

#' @export
print.ssl_allocation <- function(x, row.names = FALSE, ...) { # nolint: object_name_linter.
  print(as.data.frame(x), row.names = row.names, ...)
  if (!is.null(attr(x, "expected"))) {
    cat("\nExpected standard error\n")
    print(attr(x, "expected"), row.names = FALSE, ...)
  }
  invisible(x)
}

#' Draw the rows to review next
#'
#' Draws unlabeled rows at random within strata, and shuffles them so that their order does not
#' reveal the stratum.
#'
#' @param data The whole cohort: a data frame, or the path of a file.
#' @param allocation The table from [ssl_allocate()], or counts named by stratum.
#' @param strata The column, or columns to cross, that form the strata.
#' @param outcome The column of the labels so far; leave it out before the first wave.
#' @param seed Fixes the draw.
#' @param reviewed,labels,id,unresolved As in [ssl_fit()]. An unresolved chart is not drawn again.
#' @param cluster A cluster's rows in a stratum are drawn together, until there are at least as
#'   many rows as were asked for. An `id` that repeats is the cluster unless another is named.
#' @return The drawn rows of `data`.
#' @examples
#' ssl_sample(ssl_neuropathy(), c("0" = 3, "1" = 2), "neuro_exam", "neuropathy")[1:4]
#' @export
ssl_sample <- function(data, allocation, strata = NULL, outcome = NULL, seed = 0, reviewed = NULL,
                       labels = NULL, id = NULL, unresolved = NULL, cluster = NULL) {
  outcome <- column_names(outcome, "outcome")
  options <- checked_options(list(
    strata = strata, seed = seed, reviewed = reviewed, id = id, cluster = cluster,
    unresolved = unresolved
  ))
  if (is.character(data)) {
    data <- call_python("read_cohort", list(
      path = path.expand(data), outcome = outcome, options = named_list(options)
    ))
  }
  if (!is.data.frame(allocation)) {
    if (is.null(names(allocation))) abort("allocation must be a table, or counts named by stratum.")
    allocation <- as.list(allocation)
  }
  wanted <- c(outcome, unlist(options[intersect(names(options), column_options)]))
  if (!is.null(labels)) {
    options$labels <- as_sheet(labels, c(options[["id"]], outcome), options[["reviewed"]])
  }
  rows <- call_python("sample", list(
    data = as_source(data, wanted), allocation = allocation, outcome = outcome,
    options = named_list(options)
  ))
  data[as.integer(rows), , drop = FALSE]
}

#' Find what a given precision costs
#'
#' @param result A pilot's [ssl_fit()] or [ssl_evaluate()]; the interval has its level.
#' @param metric A metric, or a term's name.
#' @param half_width The wanted half-width of the interval.
#' @param x The table that `ssl_labels_needed()` returned.
#' @param ... Must be empty.
#' @return A data frame of `estimator`, `labels`, `additional` and `half_width`, with and without
#'   the unlabeled rows. If the cohort is too small, `labels` is `NA`, with a warning. Its
#'   attribute `curve` holds the half-width at other totals, which `plot()` draws.
#' @examples
#' pilot <- ssl_evaluate(ssl_neuropathy(), "neuropathy", "note_score", strata = "neuro_exam")
#' needed <- ssl_labels_needed(pilot, "sensitivity", half_width = 0.06)
#' needed
#' plot(needed)
#' @export
ssl_labels_needed <- function(result, metric = "brier", half_width) {
  reply <- call_python("labels_needed", list(
    document = document_of(result), metric = metric, half_width = half_width
  ))
  structure(
    reply$table,
    curve = reply$curve, target = reply$target, class = c("ssl_labels_needed", "data.frame")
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
