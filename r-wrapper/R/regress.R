#' Fit a regression on a phenotype that only the reviews supply
#'
#' Estimates odds ratios, risk and rate ratios, or differences, where the phenotype is the outcome,
#' an exposure or a confounder. A rule stands in for it in every row, and the reviewed charts
#' correct the rule's errors.
#'
#' @inheritParams ssl_fit
#' @param formula A formula, as in [stats::glm()], which may have `offset()` terms. The phenotype
#'   may be the response or stand anywhere on the right. There it is 0 or 1, however the reviewers
#'   wrote it. Every other variable must be known in every row.
#' @param phenotype The column that only reviews supply; by default the study's outcome, or else
#'   the response.
#' @param score A rule or score that stands in for the phenotype in every row.
#' @param threshold A score above it is a positive call, for the estimator `"uncorrected"`. A score
#'   that is no probability gets that estimator only if this is given.
#' @param link `"logit"` for odds ratios, `"log"` for risk and rate ratios, or `"identity"` for
#'   differences and least squares.
#' @param offset A column that is added to the linear predictor, such as the log of person-time.
#' @param estimators `"ssl"`, `"supervised"` (the reviewed charts alone), or both. A rule adds
#'   `"uncorrected"`, which takes its calls for the truth.
#' @inheritSection ssl_fit Conditions
#' @return A list of class `ssl_regression`, with the data frames `coefficients`, on the scale of
#'   the link, `design` and `review`. `tidy(exponentiate = TRUE)` gives ratios, and `plot()` a
#'   forest plot.
#' @seealso [ssl_methods], [ssl_allocate()], and `vignette("regression", package = "pyssl")`.
#' @examples
#' found <- ssl_regress(neuropathy ~ neuro_exam + I(age / 10), ssl_neuropathy(),
#'   score = "note_score", strata = "neuro_exam"
#' )
#' found
#' tidy(found, exponentiate = TRUE)
#' plot(found)
#' @export
ssl_regress <- function(formula, data, ..., phenotype = NULL, score = NULL, threshold = 0.5,
                        inclusive = FALSE, link = "logit", offset = NULL, strata = NULL,
                        basis = "spline", knots = 3, auxiliary = NULL,
                        estimators = c("ssl", "supervised"), folds = 6, repeats = 20, level = 0.95,
                        seed = 0, progress = NULL, positive = NULL, negative = NULL,
                        unresolved = NULL, reviewed = NULL, labels = NULL, id = NULL,
                        probabilities = NULL, cluster = NULL, sizes = NULL, study = NULL) {
  options <- given_options(list(...))
  env <- parent.frame()
  if (is.character(formula)) formula <- as_formula(formula, env)
  if (!is_formula(formula) || length(formula) != 3) {
    abort("formula must be a formula that starts with the response, such as stroke ~ gout + age.")
  }
  options <- checked_options(with_single_columns(options), env)
  options$phenotype <- phenotype_of(formula, options)
  options$labels <- as_sheets(options[["labels"]], options$phenotype, options)
  request <- if (is.character(data)) {
    written_regression(formula, data, options)
  } else {
    built_regression(formula, as_cohort(with_answers(data, options$phenotype, options)), options)
  }
  result <- new_result(call_analysis("regress", request[c("formula", "data")], request$options))
  structure(result, call = portable_call(match.call(), "regression"))
}

with_single_columns <- function(options) {
  for (name in c("phenotype", "score", "offset")) {
    column <- column_names(options[[name]], name)
    if (!is.null(column) && (!is.character(column) || length(column) != 1 || is.na(column))) {
      abort(
        name, " must be the name of one column, in quotes.",
        if (name == "offset") " Or put it in the formula, as in + offset(log(years))."
      )
    }
    options[[name]] <- column
  }
  options
}

phenotype_of <- function(formula, options) {
  phenotype <- options[["phenotype"]]
  if (is.null(phenotype)) phenotype <- study_columns(options[["study"]], NULL)$outcome
  if (is.null(phenotype) && is.name(formula[[2]])) phenotype <- as.character(formula[[2]])
  if (!any(c(phenotype, if (length(phenotype)) ".") %in% all.vars(formula))) {
    abort(
      "The formula does not use the phenotype", if (length(phenotype)) paste("", listed(phenotype)),
      ". Put it in the formula, and name it with phenotype."
    )
  }
  phenotype
}

# The formula without its offset() terms, and what is inside those and the option.
split_offsets <- function(formula, offset) {
  terms <- stats::terms(formula, allowDotAsName = TRUE)
  calls <- as.list(attr(terms, "variables"))[-1][attr(terms, "offset")]
  without <- function(code) {
    if (any(vapply(calls, identical, NA, code))) {
      return(NULL)
    }
    if (!is.call(code) || !deparse1(code[[1]]) %in% c("+", "-", "(")) {
      return(code)
    }
    kept <- Filter(Negate(is.null), lapply(as.list(code)[-1], without))
    is_lone_sum <- length(kept) == 1 && identical(code[[1]], quote(`+`))
    if (is_lone_sum) kept[[1]] else if (length(kept)) as.call(c(code[[1]], kept))
  }
  right <- without(formula[[3]])
  formula[[3]] <- if (is.null(right)) 1 else right
  offsets <- c(lapply(calls, `[[`, 2), lapply(offset, as.name))
  list(formula = formula, offset = Reduce(\(left, right) call("+", left, right), offsets))
}

# For a file, whose rows R never sees: Python reads the formula's text.
written_regression <- function(formula, path, options) {
  parts <- split_offsets(formula, options[["offset"]])
  if (is.call(parts$offset)) {
    abort(
      "With a file, the offset must be one of its columns, which ", listed(deparse1(parts$offset)),
      " is not. Add it to the file, or read the file with ssl_read() first."
    )
  }
  if (!is.null(parts$offset)) options$offset <- as.character(parts$offset)
  if (is_formula(options[["basis"]])) options$basis <- formula_text(options$basis)
  list(formula = formula_text(parts$formula), data = as_source(path), options = options)
}
