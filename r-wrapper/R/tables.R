# A result's tables, as a data frame or as a matrix of limits.

choose_table <- function(result, table) {
  choose_one(table, intersect(layout_of(result)$tidy, names(result)), "table")
}

#' @rdname ssl_methods
#' @export
as.data.frame.ssl_result <- function(x, row.names = NULL, # nolint: object_name_linter.
                                     optional = FALSE, table = NULL,
                                     stringsAsFactors = FALSE, ...) { # nolint: object_name_linter.
  refuse_others(...)
  tables <- names(Filter(is.data.frame, x))
  table <- choose_one(table, union(choose_table(x, NULL), tables), "table")
  rows <- as.data.frame(as.list(x[[table]]), optional = TRUE, stringsAsFactors = stringsAsFactors)
  `rownames<-`(rows, row.names)
}

#' @rdname ssl_methods
#' @export
confint.ssl_result <- function(object, parm, level = object$settings$level, estimator = NULL,
                               table = NULL, ...) {
  refuse_others(...)
  if (!is.numeric(level) || !isTRUE(level > 0 & level < 1)) {
    abort("level must be a number strictly between 0 and 1.")
  }
  table <- choose_table(object, table)
  rows <- rows_of(object, table, estimator)
  tails <- (1 + c(-level, level)) / 2
  # Only a fit's coefficients have t intervals. The others were read from draws that are not kept.
  freedom <- if (table == "coefficients") object$model$freedom[[rows$estimator[1]]]
  if (length(freedom)) {
    margin <- stats::qt(tails[2], freedom) * rows$std_error
    limits <- cbind(rows$estimate - margin, rows$estimate + margin)
  } else if (isTRUE(all.equal(level, object$settings$level))) {
    limits <- cbind(rows$conf_low, rows$conf_high)
  } else {
    abort(
      "These intervals were computed for level = ", object$settings$level, ". For others, run the ",
      "analysis again with level = ", level, "."
    )
  }
  dimnames(limits) <- list(
    row_names(rows), paste(format(100 * tails, trim = TRUE, digits = 3), "%")
  )
  if (missing(parm)) {
    return(limits)
  }
  if (table == "accuracy") refuse_rows_by_class(object, parm)
  limits[chosen_rows(parm, rows), , drop = FALSE]
}

refuse_rows_by_class <- function(result, parm) {
  by_class <- c(result[["by_class"]]$metric, result[["by_class"]]$outcome)
  misplaced <- if (is.character(parm)) setdiff(intersect(parm, by_class), result$accuracy$metric)
  if (length(misplaced)) {
    abort(listed(misplaced), " is not among the overall metrics. Add table = \"by_class\".")
  }
}

# Such as "age", "ppv", "type 1: ppv", or "strict minus loose: ppv".
row_names <- function(rows) {
  # The columns before the estimator's say what a row is about.
  about <- rows[seq_len(match("estimate", names(rows)) - 1)]
  about <- about[!names(about) %in% c("estimator", "model", "group", "reference", "labeled")]
  if ("call" %in% names(rows)) about <- list(paste0("call ", rows$call, ", outcome ", rows$outcome))
  subject <- Filter(length, list(subject_labels(rows)))
  do.call(paste, c(subject, unname(about), sep = ": "))
}

# Rows by position or name. The name of a metric or a class stands for all of its rows.
chosen_rows <- function(parm, rows) {
  if (!is.character(parm)) {
    return(parm)
  }
  names <- row_names(rows)
  kinds <- Filter(length, list(rows[["metric"]], as.character(rows[["outcome"]]), names))
  unlist(lapply(parm, function(name) {
    choose_one(name, unique(unlist(kinds)), "parm")
    which(Find(\(values) name %in% values, kinds) == name)
  }))
}
