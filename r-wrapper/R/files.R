#' Read a file as people save it
#'
#' The reader of the Python package and the command line: CSV, TSV, Excel, Parquet, SAS, Stata
#' and SPSS. It copes with byte-order marks, UTF-16, decimal commas, titles above the header and
#' the usual spellings of a missing value, and keeps ids' leading zeros.
#'
#' @param path The file.
#' @param text Columns that must stay text.
#' @param encoding,decimal,sheet What a file may leave ambiguous: its encoding, its decimal mark,
#'   and which sheet of a workbook holds the table.
#' @return A data frame.
#' @examples
#' path <- tempfile(fileext = ".csv")
#' writeLines(c("Chart review", "id;bmi;case", "007;31,5;1", "008;24,0;NULL"), path)
#' ssl_read(path)
#' @export
ssl_read <- function(path, text = NULL, encoding = NULL, decimal = NULL, sheet = NULL) {
  call_python("read", list(
    path = path.expand(path), text = column_names(text, "text"),
    encoding = encoding, decimal = decimal, sheet = sheet
  ))
}

#' Write a report, for Word or as a web page
#'
#' The report has findings, a flow diagram, tables and a methods paragraph. Its figures need the
#' Python package matplotlib, and Word needs python-docx. reticulate provisions both; with a
#' release before 1.41, run `ssl_setup(c("matplotlib", "python-docx"))` once.
#'
#' @inheritParams ssl_save
#' @param path The file: a Word document if it ends in `.docx`, and otherwise a self-contained HTML
#'   page.
#' @param title The report's title; by default, it says what was analysed.
#' @return `path`, invisibly.
#' @examples
#' found <- ssl_evaluate(ssl_neuropathy(), "neuropathy", "note_score", strata = "neuro_exam")
#' ssl_report(found, tempfile(fileext = ".docx"), title = "A classifier of notes for neuropathy")
#' @export
ssl_report <- function(result, path, title = NULL) {
  provision_extra("matplotlib")
  arguments <- list(document = document_of(result), path = path.expand(path), title = title)
  call_python("report", arguments)
  invisible(path)
}

#' Save and load results
#'
#' The file is versioned JSON without patient rows, and Python's `pyssl.load` reads it too. It
#' replaces an earlier file only once it is whole. A loaded model runs nothing beyond a fixed list
#' of formula functions; keep a model that calls others, such as `cut()`, with [saveRDS()].
#'
#' @param result A result of [ssl_fit()], [ssl_evaluate()], [ssl_compare()] or [ssl_regress()].
#' @param path The file.
#' @return `ssl_save()` returns `path`, invisibly; `ssl_load()` the result.
#' @examples
#' fit <- ssl_fit(neuropathy ~ log1p(dn_codes), ssl_neuropathy(), strata = "neuro_exam")
#' path <- ssl_save(fit, tempfile(fileext = ".json"))
#' predict(ssl_load(path), data.frame(dn_codes = 0:3))
#' @export
ssl_save <- function(result, path) {
  call_python("save", list(document = document_of(result), path = path.expand(path)))
  if (inherits(result, "ssl_fit") && is.null(result$model$recipe)) {
    warn(
      "The formula calls a function that a saved model may not run, so the file holds every ",
      "table but cannot predict. Use saveRDS(), or make that term a column of the data."
    )
  }
  invisible(path)
}

#' @rdname ssl_save
#' @export
ssl_load <- function(path) {
  new_result(call_python("load", list(path = path.expand(path))))
}
