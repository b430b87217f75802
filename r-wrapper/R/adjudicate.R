#' Settle each chart on one label
#'
#' The adjudicator's answer stands; otherwise the majority's does, and a tie is unresolved.
#'
#' @param sheet A data frame or file with a row for each reading. A blank answer is no reading.
#' @param id,outcome,reviewer Its columns for the chart, the answer, and who gave it.
#' @param adjudicator The reviewers whose answer stands. They are left out of the agreement.
#' @param positive,negative,unresolved As in [ssl_fit()]. With either of the first two, answers
#'   become 1 or 0 before they are compared.
#' @param level Of the agreement's intervals.
#' @return A data frame of the id, the outcome, `decided_by` and `readings`, to pass as `labels`.
#'   `$agreement` holds raw agreement and kappa on the charts read more than once, and `$ties` the
#'   ids without a majority.
#' @examples
#' sheet <- data.frame(
#'   mrn = c(1, 1, 2, 2, 2), by = c("A", "B", "A", "B", "C"), dn = c(1, 1, 1, 0, 0)
#' )
#' ssl_adjudicate(sheet, id = "mrn", outcome = "dn", reviewer = "by", adjudicator = "C")
#' @export
ssl_adjudicate <- function(sheet, id, outcome, reviewer, adjudicator = NULL, positive = NULL,
                           negative = NULL, unresolved = NULL, level = 0.95) {
  id <- column_names(id, "id")
  outcome <- column_names(outcome, "outcome")
  reviewer <- column_names(reviewer, "reviewer")
  reply <- call_python("adjudicate", list(
    sheet = as_source(sheet, c(id, outcome, reviewer), "sheet"), id = id, outcome = outcome,
    reviewer = reviewer, adjudicator = adjudicator, positive = positive, negative = negative,
    unresolved = blank_for_na(unresolved), level = level
  ))
  table <- reply$table
  structure(
    table,
    agreement = reply$agreement, ties = table[[1]][table$decided_by == "tie"],
    class = c("ssl_adjudication", "data.frame")
  )
}

#' @export
`$.ssl_adjudication` <- function(x, name) {
  if (name %in% setdiff(c("agreement", "ties"), names(x))) attr(x, name) else NextMethod()
}

#' @export
print.ssl_adjudication <- function(x, ...) {
  print(as.data.frame(x), ...)
  if (!is.null(x$agreement)) {
    cat("\n")
    print(x$agreement, row.names = FALSE)
  }
  invisible(x)
}
