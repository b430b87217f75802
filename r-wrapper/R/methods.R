#' @importFrom generics augment
#' @export
generics::augment

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics tidy
#' @examples
#' cohort <- ssl_simulate("b", size = 2000)
#' fit <- ssl_fit(y ~ x1 + x2, cohort, strata = "stratum")
#' tidy(fit)
#' glance(fit)
#' head(augment(fit, cohort))
#' @export
generics::tidy

#' Methods for results
#'
#' None of these needs Python, except `update()`.
#'
#' @param x,object A result of [ssl_fit()], [ssl_regress()], [ssl_evaluate()] or [ssl_compare()].
#'   Only the first two have `coef()`, `vcov()` and `formula()`.
#' @param estimator By default, the result's first. A regression on a rule also has
#'   `"uncorrected"`.
#' @param parm The names or positions of terms, metrics or classes; by default all.
#' @param level By default, the level of the analysis. Only a fit's coefficients can be given
#'   another without running it again.
#' @param table By default the `"coefficients"` of a fit or a regression, a comparison's
#'   `"differences"` and an evaluation's `"accuracy"`. With classes, `"by_class"` has each class's
#'   sensitivity, PPV and other metrics, and `"confusion"` has the matrix.
#' @param conf.int,conf.level,exponentiate As in broom. The last two apply to coefficients, whose
#'   standard errors stay on the linear scale.
#' @param row.names,optional,stringsAsFactors As in [as.data.frame()].
#' @param complete Whether to keep coefficients that could not be estimated.
#' @param use.fallback Has no bearing, since the count is always known.
#' @param formula.,evaluate As in [stats::update()].
#' @param ... For `update()`, the arguments to change. Otherwise, must be empty.
#' @return `nobs()` counts the labeled rows. `tidy()` gives a table with broom's column names, and
#'   `glance()` one row of counts and estimates for each model. `summary()` gives the main tables
#'   in full, and `as.data.frame()` one table with every estimator. `confint()` gives the limits
#'   that the result prints.
#' @examples
#' fit <- ssl_fit(neuropathy ~ log1p(dn_codes), ssl_neuropathy(), strata = "neuro_exam")
#' summary(fit)
#' coef(fit, "supervised")
#' confint(fit, level = 0.9)
#' confint(fit, c("sensitivity", "ppv"), table = "accuracy")
#' as.data.frame(fit)
#' tidy(fit)
#' glance(fit)
#' @name ssl_methods
#' @importFrom stats coef confint formula getCall nobs predict update vcov
NULL

#' @rdname ssl_methods
#' @export
print.ssl_result <- function(x, ...) {
  refuse_others(..., signal = warn)
  cat(attr(x, "summary"), "\n", sep = "")
  invisible(x)
}

#' @rdname ssl_methods
#' @export
summary.ssl_result <- function(object, ...) {
  refuse_others(...)
  parts <- c(layout_of(object)$main, "warnings")
  if (!any(object[["review"]]$unresolved > 0)) parts <- setdiff(parts, c("review", "bounds"))
  structure(Filter(length, object[intersect(parts, names(object))]), class = "ssl_summary")
}

#' @export
print.ssl_summary <- function(x, digits = 3, ...) {
  for (name in names(x)) {
    cat(toupper(substr(name, 1, 1)), chartr("_", " ", substring(name, 2)), "\n", sep = "")
    if (is.character(x[[name]])) {
      writeLines(strwrap(x[[name]], exdent = 2))
    } else {
      print(without_repeats(x[[name]]), digits = digits, row.names = FALSE, ...)
    }
    cat("\n")
  }
  invisible(x)
}

# For a rule that was made without these labels, two columns only repeat the estimate.
without_repeats <- function(table) {
  are_repeats <- vapply(table, identical, NA, table[["estimate"]])
  table[!(are_repeats & names(table) %in% c("apparent", "cross_validated"))]
}

#' @rdname ssl_methods
#' @export
coef.ssl_fit <- function(object, estimator = NULL, complete = TRUE, ...) {
  refuse_others(...)
  rows <- rows_of(object, "coefficients", estimator)
  stats::setNames(rows$estimate, rows$term)[complete | !is.na(rows$estimate)]
}

#' @rdname ssl_methods
#' @export
vcov.ssl_fit <- function(object, estimator = NULL, complete = TRUE, ...) {
  refuse_others(...)
  terms <- names(stats::coef(object, estimator))
  covariance <- object$model$covariance[[estimator_of(object, estimator)]]
  kept <- names(stats::coef(object, estimator, complete))
  structure(covariance, dimnames = list(terms, terms))[kept, kept, drop = FALSE]
}

#' @rdname ssl_methods
#' @export
coef.ssl_regression <- coef.ssl_fit

#' @rdname ssl_methods
#' @export
vcov.ssl_regression <- vcov.ssl_fit

#' @rdname ssl_methods
#' @export
nobs.ssl_result <- function(object, use.fallback = FALSE, ...) { # nolint: object_name_linter.
  refuse_others(...)
  sum(object$design$labeled)
}

#' @rdname ssl_methods
#' @export
tidy.ssl_result <- function(x, table = NULL, estimator = NULL,
                            conf.int = TRUE, conf.level = NULL, # nolint: object_name_linter.
                            exponentiate = FALSE, ...) {
  refuse_others(...)
  table <- choose_table(x, table)
  rows <- rows_of(x, table, estimator)
  limits <- c("conf_low", "conf_high")
  other_level <- !is.null(conf.level) && !isTRUE(all.equal(conf.level, x$settings$level))
  if (table != "coefficients" && (other_level || exponentiate)) {
    abort(
      "exponentiate and conf.level apply only to coefficients. For other intervals, run the ",
      "analysis again with level."
    )
  }
  if (other_level) rows[limits] <- stats::confint(x, level = conf.level, estimator = estimator)
  if ("p_value" %in% names(rows)) {
    statistic <- list(statistic = rows$estimate / rows$std_error)
    rows <- list2DF(append(as.list(rows), statistic, match("std_error", names(rows))))
  }
  if (exponentiate) rows[c("estimate", limits)] <- exp(rows[c("estimate", limits)])
  if (!conf.int) rows[limits] <- NULL
  stats::setNames(rows, gsub("_", ".", names(rows), fixed = TRUE))
}

#' @rdname ssl_methods
#' @export
formula.ssl_fit <- function(x, ...) {
  refuse_others(...)
  terms <- x$model$prediction$terms
  env <- if (is.null(terms)) globalenv() else environment(terms)
  stats::as.formula(x$settings$formula, env)
}

#' @rdname ssl_methods
#' @export
formula.ssl_regression <- formula.ssl_fit

#' @rdname ssl_methods
#' @export
getCall.ssl_result <- function(x, ...) { # nolint: object_name_linter.
  refuse_others(...)
  attr(x, "call")
}

#' @rdname ssl_methods
#' @export
update.ssl_fit <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  call <- stats::getCall(object)
  if (is.null(call)) abort("This result does not keep its call. Run the analysis again.")
  changes <- match.call(expand.dots = FALSE)$...
  refuse_unnamed(changes)
  if (!missing(formula.)) {
    # Without its environment, so that it finds the caller's variables, as the first call did.
    changes$formula <- `attributes<-`(stats::update(stats::formula(object), formula.), NULL)
  }
  for (name in names(changes)) call[name] <- changes[name]
  if (evaluate) eval(call, parent.frame()) else call
}

#' @rdname ssl_methods
#' @export
update.ssl_regression <- update.ssl_fit

#' @rdname ssl_methods
#' @export
glance.ssl_result <- function(x, estimator = NULL, ...) {
  refuse_others(...)
  counts <- list(
    estimator = estimator_of(x, estimator), size = sum(x$design$size), nobs = stats::nobs(x),
    cases = sum(x$design$cases), classes = length(x$settings[["classes"]]), strata = nrow(x$design)
  )
  counts[[if (counts$classes) "cases" else "classes"]] <- NULL
  if (is.null(x[["accuracy"]])) {
    return(as.data.frame(c(counts, x$settings[c("phenotype", "link")])))
  }
  rows <- rows_of(x, "accuracy", estimator)
  estimates <- split(rows$estimate, factor(rows$metric, unique(rows$metric)))
  as.data.frame(c(lapply(rows[names(rows) == "model"], unique), counts, estimates))
}
