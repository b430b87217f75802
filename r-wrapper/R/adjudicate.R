#' Settle each chart on one label
#'
#' The adjudicator's answer stands; otherwise the majority's does, and a tie is unresolved.
#'
#' @param sheet A data frame or file with a row for each reading, or with a row for each chart and a
#'   column for each reviewer. A blank answer is no reading.
#' @param id Its column for the chart.
#' @param outcome,reviewer Its columns for the answer, and for who gave it. With a column for each
#'   reviewer, list those as `reviewer`; `outcome` then names the settled label. Or list them as
#'   `outcome`, and leave `reviewer` out.
#' @param adjudicator The reviewers whose answer stands. They are left out of the agreement.
#' @param positive,negative,unresolved As in [ssl_fit()]. With either of the first two, answers
#'   become 1 or 0 before they are compared.
#' @param level Of the agreement's intervals.
#' @param classes The classes of an outcome that has several. Any other answer is then an error, so
#'   that a mistyped one cannot pass for a disagreement.
#' @return A data frame of the id, the outcome, `decided_by` and `readings`, to pass as `labels`.
#'   `$agreement` holds raw agreement and kappa, with the number of `charts` that two reviewers
#'   answered, and `$ties` the ids without a majority.
#' @examples
#' sheet <- data.frame(
#'   mrn = c(1, 1, 2, 2, 2), by = c("A", "B", "A", "B", "C"), dn = c(1, 1, 1, 0, 0)
#' )
#' ssl_adjudicate(sheet, id = "mrn", outcome = "dn", reviewer = "by", adjudicator = "C")
#'
#' wide <- data.frame(mrn = 1:4, ana = c(1, 1, 0, 0), ben = c(1, 1, 0, NA))
#' ssl_adjudicate(wide, id = "mrn", outcome = "dn", reviewer = c("ana", "ben"))
#' @export
ssl_adjudicate <- function(sheet, id, outcome, reviewer = NULL, adjudicator = NULL, positive = NULL,
                           negative = NULL, unresolved = NULL, level = 0.95, classes = NULL) {
  outcome <- column_names(outcome, "outcome")
  reviewer <- column_names(reviewer, "reviewer")
  adjudicator <- column_names(adjudicator, "adjudicator")
  answers <- list(positive = positive, negative = negative, unresolved = unresolved)
  answers <- lapply(answers, blank_for_na)
  is_wide <- length(outcome) > 1 || length(reviewer) > 1
  columns <- c(outcome, if (is_wide) c(reviewer, as.character(adjudicator)))
  arguments <- list(
    sheet = as_sheet(sheet, columns, answers, "sheet"), id = column_names(id, "id"),
    outcome = outcome, reviewer = reviewer, adjudicator = adjudicator, level = level,
    classes = as_classes(classes)
  )
  new_adjudication(call_python("adjudicate", c(arguments, answers)))
}

new_adjudication <- function(reply) {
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
