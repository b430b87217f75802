# Columns with gaps: a fixed filler stands in, and an indicator marks where it did.

is_gap <- function(column) {
  # read.csv() delivers a missing category as blank text.
  blank <- if (is.character(column) || is.factor(column)) grepl("^\\s*$", column) else FALSE
  !stats::complete.cases(column) | blank
}

indicator_remedy <-
  "Or fit with missing = \"indicator\", which gives a predictor's gaps a term of their own."

# As in Python: a predictor known in a smaller share of rows than this was probably reviewed.
few_known <- 0.4

regress_advice <- function(columns) {
  known <- vapply(columns, \(column) sum(!is_gap(column)), 0)
  name <- names(which(known < few_known * nrow(columns)))[1]
  if (length(name) && !is.na(name)) {
    counts <- format(c(known[[name]], nrow(columns)), big.mark = ",", trim = TRUE)
    paste0(
      "'", name, "' is known in only ", counts[1], " of ", counts[2], " rows. If reviews supply ",
      "it, use ssl_regress with phenotype '", name, "', which estimates its effect."
    )
  }
}

refuse_missing <- function(columns, remedy = indicator_remedy) {
  counts <- vapply(columns, \(column) sum(is_gap(column)), 0)
  counts <- counts[counts > 0]
  if (length(counts)) {
    rows <- paste(format(counts, big.mark = ",", trim = TRUE), ifelse(counts == 1, "row", "rows"))
    abort(
      "Values are missing: ", paste0("'", names(counts), "' in ", rows, collapse = ", "),
      ". No row is dropped for you: fill them in (a count that was never recorded is often 0), ",
      "or remove those rows or columns.", if (length(remedy)) " ", remedy
    )
  }
}

# As in Python: the lower median of numbers; of categories, the baseline.
filler_of <- function(column, name) {
  known <- column[!is_gap(column)]
  if (!length(known)) abort("'", name, "' has no value in any row. Leave it out.")
  first <- sort(known)[if (is.numeric(known)) (length(known) + 1) %/% 2 else 1]
  if (is.factor(first)) as.character(first) else first
}

learn_gaps <- function(columns) {
  list(
    fillers = named_list(Map(filler_of, columns, names(columns))),
    indicated = I(names(columns)[vapply(columns, \(column) any(is_gap(column)), NA)])
  )
}

filled <- function(data, fillers) {
  for (name in intersect(names(fillers), names(data))) {
    column <- data[[name]]
    if (!any(is_gap(column))) next
    if (is.factor(column)) levels(column) <- union(levels(column), fillers[[name]])
    data[[name]] <- replace(column, is_gap(column), fillers[[name]])
  }
  data
}

with_indicators <- function(matrix, data, indicated) {
  indicators <- lapply(data[as.character(indicated)], \(column) as.double(is_gap(column)))
  names(indicators) <- vapply(names(indicators), function(name) {
    paste0("is.na(", deparse1(as.name(name), backtick = TRUE), ")TRUE")
  }, "")
  structure(cbind(matrix, do.call(cbind, indicators)), contrasts = attr(matrix, "contrasts"))
}

warn_of_new_gaps <- function(data, gaps) {
  columns <- data[intersect(setdiff(names(gaps$fillers), gaps$indicated), names(data))]
  new <- names(Filter(\(column) any(is_gap(column)), columns))
  if (length(new)) {
    warn(
      listed(new), " had no gaps when the model was fitted, so its gaps have no term of their ",
      "own, and were only filled with a typical value."
    )
  }
}
