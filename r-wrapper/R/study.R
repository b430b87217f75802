#' See how far a study's review has come
#'
#' Reads the workbooks in a study folder: who has read what, the labels that are settled, the ties,
#' and the reviewers' agreement.
#'
#' @param study The folder that [ssl_sample()] made.
#' @param level Of the agreement's intervals.
#' @return A list of class `ssl_status`. `progress` counts each workbook's answered and blank
#'   charts. `labels` is as from [ssl_adjudicate()], for the charts that were read, and `ties` and
#'   `agreement` are its own.
#' @examples
#' study <- tempfile("study")
#' ssl_sample(ssl_claims(), c(all = 50), id = "patient_id", outcome = "case", study = study)
#' ssl_status(study)
#' @export
ssl_status <- function(study, level = 0.95) {
  reply <- call_python("status", list(study = study_path(study), level = level))
  labels <- new_adjudication(reply)
  structure(
    list(
      progress = reply$progress, labels = labels, ties = attr(labels, "ties"),
      agreement = reply$agreement
    ),
    summary = reply$summary, class = "ssl_status"
  )
}

#' @export
print.ssl_status <- function(x, ...) print.ssl_result(x, ...)

#' Hand the charts that matter most to another reviewer
#'
#' A few charts that were read only once may decide an estimate, and a reviewer may have slipped on
#' them. This writes a workbook of those charts and of any ties, hidden among random others.
#' Where two readings then differ, call it again for a third reviewer.
#'
#' @param data The whole cohort: a data frame, or the path of a file.
#' @param study The folder that [ssl_sample()] made.
#' @param score,threshold,inclusive The score or rule that is being validated, as in
#'   [ssl_evaluate()].
#' @param reviewer Who is to read them. Nobody is given the same chart twice.
#' @param seed Fixes the choice of the other charts, and the order.
#' @return The path of the workbook, invisibly; or `NULL` if this reviewer has no chart to read
#'   again.
#' @examples
#' cohort <- ssl_claims(truth = TRUE)
#' study <- tempfile("study")
#' ssl_sample(cohort, c("0" = 200, "1" = 100), "drug",
#'   id = "patient_id", outcome = "case", study = study
#' )
#' if (requireNamespace("openxlsx", quietly = TRUE)) {
#'   # A simulated reviewer fills in the workbook.
#'   path <- file.path(study, "sheets", "wave-1-A.xlsx")
#'   sheet <- ssl_read(path)
#'   sheet$case <- cohort$reading_a[match(sheet$patient_id, cohort$patient_id)]
#'   openxlsx::write.xlsx(sheet, path, overwrite = TRUE)
#'
#'   ssl_reread(cohort, study, "drug", reviewer = "B")
#' }
#' @export
ssl_reread <- function(data, study, score, threshold = 0.5, inclusive = FALSE, reviewer, seed = 0) {
  if (missing(study) || missing(score) || missing(reviewer)) {
    abort("Give study, score and reviewer: ssl_reread(data, \"gout\", \"rule\", reviewer = \"B\").")
  }
  study <- study_path(study)
  score <- column_names(score, "score")
  arguments <- list(
    data = as_source(data, c(score, study_columns(study, data)$needed)), study = study,
    score = score, inclusive = inclusive, reviewer = reviewer, seed = seed
  )
  # The default suits only a probability, so Python must know that it was not chosen.
  if (!missing(threshold)) arguments$threshold <- threshold
  path <- call_python("reread", arguments)
  writeLines(if (is.null(path)) {
    paste0("Reviewer ", reviewer, " has no chart to read again, so no workbook was written.")
  } else {
    paste0("The charts for reviewer ", reviewer, " to read again are in ", path)
  })
  invisible(path)
}

study_path <- function(study) {
  if (!is.character(study) || length(study) != 1 || is.na(study)) {
    abort("study must be the path of one folder.")
  }
  path.expand(study)
}

# A study's `outcome`, the columns of `data` that are `needed` to find its rows, and those that
# are `spoken_for`, which a formula's dot leaves out.
study_columns <- function(study, data) {
  if (is.null(study)) {
    return(NULL)
  }
  found <- call_python("study_columns", list(study = study))
  present <- function(wanted) names(data)[tolower(names(data)) %in% tolower(wanted)]
  list(
    outcome = found$outcome,
    needed = c(found$id, present(c(unlist(found$keys), found$outcome))),
    spoken_for = present(c(found$id, found$cluster, found$outcome))
  )
}
