#' Fit a model and estimate its accuracy
#'
#' Fits a binary regression to a cohort in which only a stratified sample of charts was reviewed,
#' and uses the unlabeled rows to estimate its coefficients and accuracy more precisely.
#'
#' @param formula A formula, as in [stats::glm()]. The outcome is 0/1, logical or yes/no, and
#'   `NA` where nobody reviewed the chart.
#' @param data The whole cohort: a data frame, or the path of a file. A Parquet file or folder is
#'   streamed. With a path, formulas may call only the functions that a saved model may.
#' @param ... Must be empty: the options after it are named in full.
#' @param strata The column, or columns to cross, within which charts were drawn. Here and
#'   wherever columns are named, `~site + sex` stands for `c("site", "sex")`.
#' @param basis,knots The imputation model's terms: `"spline"` with this many knots,
#'   `"interactions"`, `"linear"`, or a one-sided formula of terms to add to the predictors.
#' @param auxiliary Columns that only the imputation model uses.
#' @param estimators Also `"ssl_plain"`, `"density_ratio"`, `"intrinsic"`, and `"unweighted"`,
#'   which is biased and there for comparison.
#' @param metrics What to measure, such as `c("ppv", "sensitivity")`; by default the usual ones.
#'   An unknown name is answered with all that there are.
#' @param threshold A score above it is a positive call. For a score that is no probability
#'   it is on the score's own scale, and must be given if a metric needs it. In [ssl_compare()],
#'   each model may have its own, by name.
#' @param inclusive Whether a score equal to `threshold` is a positive call too.
#' @param missing With `"indicator"`, a predictor's gaps get a fixed filler and a term of their own.
#' @param target The accuracy of the best-fitting coefficients; or, with `"fitted"`, that of the
#'   model in hand on new patients.
#' @param link Or `"probit"` or `"cloglog"`.
#' @param penalty Or the paper's estimators, with `"paper"` or a ridge penalty.
#' @param folds,repeats Of cross-validation.
#' @param variance,resamples `"perturbation"`, with this many resamples, is the paper's.
#' @param level Of every interval and band.
#' @param seed Fixes every random draw; [set.seed()] has no effect.
#' @param progress A bar for long interactive work; or `TRUE` or `FALSE`.
#' @param components Fit the model on this many principal components: one count, or the counts of
#'   linear and quadratic ones.
#' @param false_positive_cost,false_negative_cost The costs in weighted misclassification.
#' @param positive,negative The outcome's values that mean a case, unless that is 1, true or yes;
#'   and those that mean a non-case, by default the rest.
#' @param unresolved Those that mean a chart was drawn, but gave no answer. A value that SPSS, Stata
#'   or SAS declares missing may be named too, as `9` or `".a"`. Here and in `negative`, `NA` or
#'   `""` stands for a blank in `labels`, or in a row marked as `reviewed`.
#' @param reviewed A column that marks the reviewed rows, where others are not `NA`.
#' @param labels,id A separate sheet of reviews, as a data frame or a path, or a list of several;
#'   and the column to join them by. The sheets may also hold `strata` or `probabilities`.
#' @param probabilities A column of each labeled row's chance of being drawn.
#' @param cluster A column; rows that share its value are not independent. By default, an `id`
#'   that repeats.
#' @param sizes Each stratum's count in the cohort, or its area or share, by name, when `data` holds
#'   only the reviews.
#' @param by One or more columns of subgroups, for the tables `subgroups` and `gaps`.
#' @param reference One of those subgroups. `gaps` then has each other one against it, not every
#'   pair. With several columns, give a list of its value in each, or its name as printed.
#' @param study The folder that [ssl_sample()] made. It supplies the labels, `id`, the outcome, the
#'   design and what each answer means.
#' @section Conditions:
#' Bad input raises an error of class `pyssl_input_error`, and a missing Python dependency one of
#' class `pyssl_setup_error`. A doubtful result warns with class `pyssl_warning`.
#' @return A list of class `ssl_fit`, with the data frames `accuracy`, `coefficients`, `design`,
#'   `confusion`, `review` and `bounds` and, if `"auc"` is among the metrics, `thresholds`, `roc`,
#'   `precision_recall`, `calibration` and `decision`. If `"ssl"` is the first estimator, `gain` has
#'   the reviews that it saved. It holds no patient rows, and needs no Python
#'   to be printed, plotted or used for prediction.
#' @seealso [ssl_methods], [predict.ssl_fit()], [plot.ssl_result()]
#' @examples
#' cohort <- ssl_neuropathy()
#' fit <- ssl_fit(neuropathy ~ neuro_exam + log1p(dn_codes), cohort, strata = "neuro_exam")
#' fit
#' fit$accuracy
#' @export
ssl_fit <- function(formula, data, ..., strata = NULL, basis = "spline", knots = 3,
                    auxiliary = NULL, estimators = c("ssl", "supervised"), metrics = NULL,
                    threshold = 0.5, inclusive = FALSE, missing = "error", target = "best",
                    link = "logit", penalty = "auto", folds = 6, repeats = 20,
                    variance = "influence", resamples = 500, level = 0.95, seed = 0,
                    progress = NULL, components = NULL, false_positive_cost = 1,
                    false_negative_cost = 1, positive = NULL, negative = NULL, unresolved = NULL,
                    reviewed = NULL, labels = NULL, id = NULL, probabilities = NULL, cluster = NULL,
                    sizes = NULL, by = NULL, reference = NULL, study = NULL) {
  options <- given_options(list(...))
  if (is.character(formula)) formula <- as_formula(formula, parent.frame())
  if (!inherits(formula, "formula")) abort("formula must be a formula, such as y ~ a + b.")
  analyse("fit", list(formula = formula), data, NULL, options, parent.frame())
}

#' Estimate the accuracy of a score made elsewhere
#'
#' @inheritParams ssl_fit
#' @param outcome The column of labels; not needed with `study`.
#' @param score A column of probabilities, 0/1 calls, or any numbers that are higher for likelier
#'   cases. Calls may also be in the outcome's own words. It must have been made without these
#'   labels. With `classes`, it is the class that the rule calls.
#' @param classes From 2 to 20 classes, in the order in which to show them, for an outcome that is
#'   not yes or no. The outcome and the score must both hold these, as text, numbers or a factor's
#'   labels. A study that was drawn with classes supplies them.
#' @return A list of class `ssl_evaluation`, like that of [ssl_fit()] without coefficients.
#'
#'   With `classes`, it also has the class `ssl_class_evaluation`. Its `accuracy` has the overall
#'   metrics, `by_class` has each class against the rest, and `confusion` has every call by every
#'   outcome. It has no curves, and `plot()` draws the matrix as a heat map.
#' @examples
#' cohort <- ssl_neuropathy()
#' cohort$older <- cohort$age >= 65
#' ssl_evaluate(cohort, "neuropathy", "note_score",
#'   strata = "neuro_exam", by = "older", metrics = c("auc", "sensitivity")
#' )
#'
#' # A simulated outcome with three classes.
#' stages <- c("none", "mild", "severe")
#' patients <- transform(ssl_claims(truth = TRUE),
#'   rule = cut(codes, c(-1, 0, 4, Inf), stages),
#'   truth = stages[1 + true_disease * (1 + (codes + specialist_visits > 6))], stage = NA
#' )
#' drawn <- ssl_sample(patients, c(none = 400, mild = 100, severe = 100), "rule", "stage")
#' patients[rownames(drawn), "stage"] <- drawn$truth
#' found <- ssl_evaluate(patients, "stage", "rule", strata = "rule", classes = stages)
#' tidy(found, "by_class")
#' plot(found)
#' @export
ssl_evaluate <- function(data, outcome = NULL, score, ..., strata = NULL, basis = "spline",
                         knots = 3, auxiliary = NULL, estimators = c("ssl", "supervised"),
                         metrics = NULL, threshold = 0.5, inclusive = FALSE, link = "logit",
                         penalty = "auto", folds = 6, repeats = 20, variance = "influence",
                         resamples = 500, level = 0.95, seed = 0, progress = NULL,
                         false_positive_cost = 1, false_negative_cost = 1, positive = NULL,
                         negative = NULL, unresolved = NULL, reviewed = NULL, labels = NULL,
                         id = NULL, probabilities = NULL, cluster = NULL, sizes = NULL, by = NULL,
                         reference = NULL, study = NULL, classes = NULL) {
  options <- given_options(list(...))
  if (missing(score)) abort("Name the column of the score or rule, as in score = \"rule\".")
  score <- column_names(score, "score")
  if (!is.character(score)) abort("score must be the name of a column of the data.")
  analyse("evaluation", list(score = score), data, outcome, options, parent.frame())
}

#' Compare models or scores on the same labels
#'
#' @inheritParams ssl_fit
#' @param models A named list of formulas or columns of scores.
#' @param outcome The column of labels; needed only if no model is a formula and there is no
#'   `study`.
#' @return A list of class `ssl_comparison`, with the data frames `differences` (`model` minus
#'   `reference`), `accuracy`, `confusion` and `design` and, if `"auc"` is among the metrics,
#'   each model's curves. With `by` it also has `subgroup_differences`.
#' @examples
#' models <- list(codes = neuropathy ~ log1p(dn_codes), notes = "note_score")
#' ssl_compare(models, ssl_neuropathy(), strata = "neuro_exam", metrics = c("brier", "auc"))
#' @export
ssl_compare <- function(models, data, outcome = NULL, ..., strata = NULL, basis = "spline",
                        knots = 3, auxiliary = NULL, estimators = c("ssl", "supervised"),
                        metrics = NULL, threshold = 0.5, inclusive = FALSE, missing = "error",
                        target = "best", link = "logit", penalty = "auto", folds = 6, repeats = 20,
                        variance = "influence", resamples = 500, level = 0.95, seed = 0,
                        progress = NULL, components = NULL, false_positive_cost = 1,
                        false_negative_cost = 1, positive = NULL, negative = NULL,
                        unresolved = NULL, reviewed = NULL, labels = NULL, id = NULL,
                        probabilities = NULL, cluster = NULL, sizes = NULL, by = NULL,
                        reference = NULL, study = NULL) {
  options <- given_options(list(...))
  if (is.null(names(models)) || !all(nzchar(names(models))) || anyDuplicated(names(models))) {
    abort("models must be a list with a different name for each: list(small = y ~ a, ...).")
  }
  env <- parent.frame()
  models <- lapply(models, function(model) {
    is_text <- is.character(model) && any(grepl("~", model, fixed = TRUE) & !model %in% names(data))
    if (is_text) model <- as_formula(model, env)
    if (is_formula(model) && length(model) == 2 && is.name(model[[2]])) all.vars(model) else model
  })
  analyse("comparison", models, data, outcome, options, env)
}

# The calling function's arguments after `...`. Any `others` are Python's to refuse, by name.
given_options <- function(others) {
  known <- names(formals(sys.function(sys.parent())))
  options <- mget(known[-seq_len(match("...", known))], parent.frame())
  # The default suits only a probability, so Python must know that it was not chosen.
  if (eval(quote(missing(threshold)), parent.frame())) options$threshold <- NULL
  c(others, options)
}
