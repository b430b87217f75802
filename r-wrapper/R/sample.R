#' Draw the rows to review next
#'
#' Draws unlabeled rows at random within strata, and shuffles them so that their order does not
#' reveal the stratum. With `study`, it also records the draw and writes a blinded Excel workbook
#' for each reviewer.
#'
#' @param data The whole cohort: a data frame, or the path of a file.
#' @param allocation A plan, the table from [ssl_allocate()], or counts named by stratum.
#' @param strata The column, or columns to cross, that form the strata. With `study`, they are by
#'   default those of the plan, or else of the last wave.
#' @param outcome The column of the labels so far, or the name of the reviewers' column for the
#'   answer.
#' @param seed Fixes the draw.
#' @param reviewed,labels,id,unresolved As in [ssl_fit()]. An unresolved chart is not drawn again.
#' @param cluster A cluster's rows in a stratum are drawn together, until there are at least as
#'   many rows as were asked for. An `id` that repeats is the cluster unless another is named.
#' @param blinded If `TRUE`, return a sheet for reviewers: `id`, `reviewer`, and an empty column
#'   `outcome`. With the path of a file, write it there too. Filled in, it goes to
#'   [ssl_adjudicate()] or `labels`.
#' @param read_twice The share of the charts that a second reviewer reads, on that sheet or in a
#'   study.
#' @param study A folder that records the draw and holds the workbooks, and so patient ids. The
#'   first wave needs `id` and `outcome`; later waves and every analysis need only `study`.
#' @param reviewers The names of a study's reviewers, who share the charts equally. By default they
#'   are the last wave's, or one reviewer, A.
#' @param positive,negative With `unresolved`, the answers in a study's drop-down list, by what they
#'   mean. They are by default yes; no; and unclear and not found.
#' @param classes In the place of `positive` and `negative`, the answers for an outcome with several
#'   classes. A study remembers them for [ssl_evaluate()].
#' @return The drawn rows of `data`, or the sheet. With `study` they are invisible, and the
#'   workbooks are listed instead.
#' @seealso [ssl_status()], [ssl_reread()]
#' @examples
#' ssl_sample(ssl_neuropathy(), c("0" = 3, "1" = 2), "neuro_exam", "neuropathy")[1:4]
#'
#' ssl_sample(ssl_claims(), c("0" = 60, "1" = 40), "drug",
#'   id = "patient_id", outcome = "case", study = tempfile("study"), reviewers = c("Ana", "Ben")
#' )
#' @export
ssl_sample <- function(data, allocation, strata = NULL, outcome = NULL, seed = 0, reviewed = NULL,
                       labels = NULL, id = NULL, unresolved = NULL, cluster = NULL, blinded = FALSE,
                       read_twice = 0, study = NULL, reviewers = NULL, positive = NULL,
                       negative = NULL, classes = NULL) {
  outcome <- column_names(outcome, "outcome")
  options <- checked_options(list(
    strata = strata, seed = seed, reviewed = reviewed, id = id, cluster = cluster,
    positive = positive, negative = negative, unresolved = unresolved, classes = classes,
    study = study
  ))
  sent <- if (is.null(study)) {
    wanted <- c(outcome, unlist(options[column_options]))
    as_source(with_answers(data, outcome, options), wanted)
  } else {
    # Any column may be the one that tells a patient's rows apart.
    as_whole_source(data)
  }
  options$labels <- as_sheets(labels, outcome, options)
  reply <- call_python("sample", list(
    data = sent, allocation = as_allocation(allocation), outcome = outcome,
    options = named_list(options), read_twice = read_twice, reviewers = unname(reviewers),
    blinded = if (is.character(blinded)) path.expand(blinded) else blinded
  ))
  positions <- reply$positions$row
  drawn <- if (!is.null(reply$sheet)) {
    reply$sheet
  } else if (is.character(data)) {
    `row.names<-`(reply$rows, positions)
  } else {
    data[positions, , drop = FALSE]
  }
  if (is.null(study)) {
    return(drawn)
  }
  writeLines(reply$summary)
  invisible(drawn)
}

as_allocation <- function(allocation) {
  if (inherits(allocation, "ssl_plan")) {
    # A study finds the plan's strata by their spans of scores, which older plans lack.
    spans <- attr(allocation, "spans")
    table <- as.data.frame(allocation$allocation)
    return(if (identical(spans$stratum, table$stratum)) cbind(table, spans[-1]) else table)
  }
  if (is.data.frame(allocation)) {
    return(allocation)
  }
  if (is.null(names(allocation))) abort("allocation must be a table, or counts named by stratum.")
  as.list(allocation)
}
