#' Fit a model and estimate its accuracy
#'
#' Fits a binary regression to a cohort in which only a stratified sample of charts was reviewed,
#' and uses the unlabeled rows to estimate its coefficients and accuracy more precisely.
#'
#' @param formula A formula, as in [stats::glm()]. The outcome is 0/1, logical or yes/no, and
#'   `NA` where nobody reviewed the chart.
#' @param data The whole cohort: a data frame, or the path of a file. A Parquet file or folder is
#'   streamed. With a path, formulas may call only the functions that a saved model may.
#' @param ... Named options; see below.
#' @section Options:
#' \describe{
#'   \item{`strata = NULL`}{The column, or columns to cross, within which charts were drawn.}
#'   \item{`basis = "spline"`, `knots = 3`}{The imputation model's terms: `"spline"`,
#'     `"interactions"`, `"linear"`, or a one-sided formula of terms to add to the predictors.}
#'   \item{`auxiliary = NULL`}{Columns that only the imputation model uses.}
#'   \item{`estimators = c("ssl", "supervised")`}{Also `"ssl_plain"`, `"density_ratio"`,
#'     `"intrinsic"`, and `"unweighted"`, which is biased and there for comparison.}
#'   \item{`metrics`, `threshold = 0.5`}{By default `"brier"`, `"omr"`, `"auc"`, `"sensitivity"`,
#'     `"specificity"`, `"ppv"`, `"npv"`, `"f1"` and `"prevalence"`; also `"weighted_omr"`.}
#'   \item{`false_positive_cost = 1`, `false_negative_cost = 1`}{The costs in `"weighted_omr"`.}
#'   \item{`target = "best"`}{The accuracy of the best-fitting coefficients; or, with `"fitted"`,
#'     that of the model in hand on new patients. Not for [ssl_evaluate()].}
#'   \item{`link = "logit"`}{Or `"probit"` or `"cloglog"`.}
#'   \item{`penalty = "auto"`}{Or the paper's procedure, with `"paper"` or a ridge penalty.}
#'   \item{`folds = 6`, `repeats = 20`}{Of cross-validation.}
#'   \item{`variance = "influence"`, `resamples = 500`}{`"perturbation"` is the paper's.}
#'   \item{`level = 0.95`, `seed = 0`}{Every draw comes from `seed`; [set.seed()] has no effect.}
#'   \item{`progress = NULL`}{A bar for long interactive work; or `TRUE` or `FALSE`.}
#'   \item{`components = NULL`}{Fit the model on this many principal components: one count, or
#'     the counts of linear and quadratic ones.}
#'   \item{`positive = NULL`}{The outcome's value that means a case, unless it is 1, true or yes.}
#'   \item{`reviewed = NULL`}{A column that marks the reviewed rows, where others are not `NA`.}
#'   \item{`labels = NULL`, `id = NULL`}{A separate sheet of reviews, and the column to join by.}
#'   \item{`probabilities = NULL`}{A column of each labeled row's chance of being drawn.}
#' }
#' @section Conditions:
#' Bad input raises an error of class `pyssl_input_error`, and a missing Python dependency one of
#' class `pyssl_setup_error`. A doubtful result warns with class `pyssl_warning`.
#' @return A list of class `ssl_fit`, with the data frames `accuracy`, `coefficients` and `design`
#'   and, if `"auc"` is among the metrics, `thresholds`, `roc` and `calibration`. It holds no
#'   patient rows, and needs no Python to be printed, plotted or used for prediction.
#' @seealso [ssl_methods], [predict.ssl_fit()], [plot.ssl_result()]
#' @examples
#' cohort <- ssl_neuropathy()
#' fit <- ssl_fit(neuropathy ~ neuro_exam + log1p(dn_codes), cohort, strata = "neuro_exam")
#' fit
#' fit$accuracy
#' @export
ssl_fit <- function(formula, data, ...) {
  if (is.character(formula)) formula <- as_formula(formula, parent.frame())
  if (!inherits(formula, "formula")) abort("formula must be a formula, such as y ~ a + b.")
  analyse("fit", list(formula = formula), data, NULL, list(...), parent.frame())
}

#' Estimate the accuracy of a score made elsewhere
#'
#' @inheritParams ssl_fit
#' @param outcome The column of labels.
#' @param score A column of probabilities or 0/1 calls, made without these labels.
#' @param ... The options of [ssl_fit()], and `by`: one or more columns of subgroups.
#' @return A list of class `ssl_evaluation`, like that of [ssl_fit()] without coefficients. With
#'   `by` it also has `subgroups` and `gaps`.
#' @examples
#' cohort <- ssl_neuropathy()
#' cohort$older <- cohort$age >= 65
#' ssl_evaluate(cohort, "neuropathy", "note_score",
#'   strata = "neuro_exam", by = "older", metrics = c("auc", "sensitivity")
#' )
#' @export
ssl_evaluate <- function(data, outcome, score, ...) {
  if (!is.character(score)) abort("score must be the name of a column of the data.")
  analyse("evaluation", list(score = score), data, outcome, list(...), parent.frame())
}

#' Compare models or scores on the same labels
#'
#' @inheritParams ssl_fit
#' @param models A named list of formulas or columns of scores.
#' @param outcome The column of labels; needed only if no model is a formula.
#' @param ... The options of [ssl_fit()].
#' @return A list of class `ssl_comparison`, with the data frames `differences` (`model` minus
#'   `reference`), `accuracy` and `design`.
#' @examples
#' models <- list(codes = neuropathy ~ log1p(dn_codes), notes = "note_score")
#' ssl_compare(models, ssl_neuropathy(), strata = "neuro_exam", metrics = c("brier", "auc"))
#' @export
ssl_compare <- function(models, data, outcome = NULL, ...) {
  if (is.null(names(models)) || !all(nzchar(names(models))) || anyDuplicated(names(models))) {
    abort("models must be a list with a different name for each: list(small = y ~ a, ...).")
  }
  env <- parent.frame()
  models <- lapply(models, function(model) {
    is_text <- is.character(model) && any(grepl("~", model, fixed = TRUE) & !model %in% names(data))
    if (is_text) as_formula(model, env) else model
  })
  analyse("comparison", models, data, outcome, list(...), env)
}

as_formula <- function(text, env) {
  code <- tryCatch(str2lang(text), error = function(error) NULL)
  if (!is.call(code) || !identical(code[[1]], quote(`~`))) {
    abort("The formula ", listed(text), " cannot be read. Write it like y ~ a + log1p(b).")
  }
  eval(code, env)
}

is_formula <- function(value) inherits(value, "formula")

# A path as it is; a data frame cut down to the columns that Python will ask for.
as_source <- function(data, wanted, name = "data") {
  if (is.character(data) && length(data) == 1) {
    return(path.expand(data))
  }
  data <- as_cohort(data, name)
  # An unknown name is Python's to report, with the names that there are.
  if (!all(wanted %in% names(data))) {
    return(data[vapply(data, \(column) is.atomic(column) && NCOL(column) == 1, NA)])
  }
  list2DF(as.list(data)[names(data) %in% wanted], nrow(data))
}

checked_basis <- function(basis, env) {
  if (is.character(basis) && any(startsWith(trimws(basis), "~"))) basis <- as_formula(basis, env)
  if (is_formula(basis) && length(basis) != 2) abort("basis must be one-sided, such as ~ a:b.")
  basis
}

checked_options <- function(options, env) {
  if (length(options) && (is.null(names(options)) || !all(nzchar(names(options))))) {
    abort("Every option must be named, as in strata = \"site\".")
  }
  options <- Filter(Negate(is.null), options)
  options$basis <- checked_basis(options[["basis"]], env)
  for (name in setdiff(names(options), c("basis", "labels"))) {
    if (!is.atomic(unlist(options[[name]])) || length(options[[name]]) > most_columns) {
      abort(name, " must be a value, or the names of columns in quotes.")
    }
  }
  options
}

analyse <- function(kind, rules, data, outcome, options, env) {
  options <- checked_options(options, env)
  for (rule in Filter(is_formula, rules)) {
    if (length(rule) != 3) abort("The formula must start with the outcome: y ~ a + b.")
  }
  request <- if (is.character(data)) {
    as_text <- function(part) if (is_formula(part)) formula_text(part) else part
    options$basis <- as_text(options[["basis"]])
    list(rules = lapply(rules, as_text), data = as_source(data), options = options)
  } else {
    expand_request(kind, rules, as_cohort(data), outcome, options)
  }
  if (!is.null(options[["labels"]])) {
    outcomes <- c(outcome, unlist(lapply(Filter(is_formula, rules), \(rule) all.vars(rule[[2]]))))
    request$options$labels <- as_source(options$labels, c(options[["id"]], outcomes), "labels")
  }
  arguments <- list(
    kind = kind, rules = request$rules, data = request$data, outcome = outcome,
    options = named_list(request$options[names(request$options) != "progress"])
  )
  progress <- options[["progress"]]
  if (!is.null(progress) && !isTRUE(progress) && !isFALSE(progress)) {
    abort("progress must be TRUE or FALSE.")
  }
  new_result(call_python("analyse", arguments, progress), request$prediction)
}

# An outcome that is not a plain column: an expression, or a variable of the environment.
computed_outcome <- function(formula, data, from_sheet) {
  code <- formula[[2]]
  if (is.name(code) && (as.character(code) %in% names(data) || from_sheet)) {
    return(NULL)
  }
  values <- tryCatch(eval(code, data, environment(formula)), error = function(error) NULL)
  if (length(values) != nrow(data) || !is.atomic(values)) {
    abort("The data has no column '", deparse1(code), "'. There are ", listed(names(data), 12), ".")
  }
  values
}

expand_request <- function(kind, rules, data, outcome, options) {
  spoken_for <- unlist(options[c("id", "reviewed", "probabilities", "auxiliary")])
  parts <- c(rules, list(options[["basis"]]))
  wanted <- c(
    outcome, spoken_for, options[["strata"]], options[["by"]], unlist(Filter(is.character, rules))
  )
  added <- list()
  prediction <- NULL
  for (k in which(vapply(parts, is_formula, NA))) {
    formula <- parts[[k]]
    not_in_dot <- c(spoken_for, if (k > length(rules)) outcome)
    expanded <- expand_formula(formula, data, not_in_dot, paste0(k, ": "))
    added[names(expanded$columns)] <- expanded$columns
    if (k <= length(rules)) {
      outcome <- expanded$sent$outcome
      added[[outcome]] <- computed_outcome(formula, data, !is.null(options[["labels"]]))
      wanted <- c(wanted, intersect(outcome, names(data)))
    }
    if (kind == "fit" && k == 1) {
      expanded$sent["recipe"] <- list(checked_recipe(expanded, data))
      prediction <- prediction_terms(expanded, data)
    }
    parts[[k]] <- expanded$sent
  }
  options$basis <- parts[[length(parts)]]
  sent <- as.list(as_source(data, wanted))
  sent[names(added)] <- added
  list(
    rules = parts[seq_along(rules)], data = list2DF(sent, nrow(data)), options = options,
    prediction = prediction
  )
}
