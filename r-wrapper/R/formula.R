# R's formulas stay in R: Python receives their columns ready made.

as_cohort <- function(data, name = "data") {
  if (!is.data.frame(data)) {
    abort(name, " must be a data frame, not an object of class ", listed(class(data)), ".")
  }
  list2DF(lapply(data, plain_column), nrow(data))
}

formula_text <- function(formula) {
  paste(trimws(deparse(formula, width.cutoff = 500, backtick = TRUE)), collapse = " ")
}

# The variables of a formula that its environment does not supply.
needed_columns <- function(formula) {
  Filter(function(name) {
    found <- get0(name, environment(formula))
    is.null(found) || is.function(found)
  }, all.vars(formula))
}

checked_frame <- function(terms, data, remedy = indicator_remedy) {
  data <- in_any_case(data, needed_columns(terms))
  refuse_missing(data[intersect(all.vars(terms), names(data))], remedy)
  frame <- evaluated_frame(terms, data)
  refuse_missing(frame, remedy)
  frame
}

evaluated_frame <- function(terms, data) {
  tryCatch(
    stats::model.frame(terms, data, na.action = stats::na.pass, drop.unused.levels = TRUE),
    error = function(error) {
      unknown <- setdiff(needed_columns(terms), names(data))
      if (length(unknown)) {
        abort("The data has no column ", listed(unknown), ". There are ", listed(names(data), 12))
      }
      refuse_stray_text(data[intersect(all.vars(terms), names(data))])
      abort("The formula cannot be evaluated on the data: ", conditionMessage(error), ".")
    }
  )
}

is_category <- function(values) is.factor(values) || is.character(values) || is.logical(values)

most_levels <- 100
most_columns <- 1000

# Before model.matrix, which would give an id a column for each patient.
refuse_oversize <- function(frame, terms) {
  widths <- vapply(frame, function(values) {
    if (is_category(values)) length(unique(values)) else NCOL(values)
  }, 0)
  for (name in names(frame)[vapply(frame, is_category, NA)]) {
    if (widths[[name]] > most_levels) {
      abort(
        "'", name, "' has ", format(widths[[name]], big.mark = ","), " different values; the ",
        "limit for a category is ", most_levels, ". If it is an id, leave it out."
      )
    }
    if (widths[[name]] < 2) abort("The predictor '", name, "' is constant. Remove it.")
  }
  factors <- attr(terms, "factors")
  if (length(factors) && sum(apply(factors > 0, 2, \(used) prod(widths[used]))) > most_columns) {
    abort("The terms give more than 1,000 columns. Use fewer terms, or merge rare categories.")
  }
}

# The right-hand side's terms, without variables that were only named to be removed.
predictor_terms <- function(formula, dot) {
  terms <- stats::terms(formula, data = dot)
  if (!attr(terms, "intercept") || length(attr(terms, "offset"))) {
    abort("The formula must keep its intercept, and cannot have an offset. Take those terms out.")
  }
  factors <- attr(terms, "factors")
  if (!length(factors)) {
    return(stats::terms(stats::reformulate("1", env = environment(formula))))
  }
  if (all(utils::tail(rowSums(factors) > 0, nrow(factors) - attr(terms, "response")))) {
    return(stats::delete.response(terms))
  }
  stats::terms(stats::reformulate(attr(terms, "term.labels"), env = environment(formula)))
}

# Returns the columns to send, what to tell Python of them, and what predict() needs.
expand_formula <- function(formula, data, spoken_for, prefix, fills) {
  outcome <- if (length(formula) == 3) formula[[2]]
  dot <- data[0, !names(data) %in% spoken_for, drop = FALSE]
  terms <- predictor_terms(formula, dot)
  used <- data[intersect(all.vars(terms), names(data))]
  gaps <- learn_gaps(used[if (fills) names(used)])
  advice <- regress_advice(used[!names(used) %in% all.vars(outcome)])
  frame <- checked_frame(terms, filled(data, gaps$fillers), c(advice, indicator_remedy)[1])
  terms <- attr(frame, "terms")
  if (is.name(outcome) && as.character(outcome) %in% c(all.vars(terms), all.vars(formula[[3]]))) {
    abort("The outcome '", outcome, "' is also used as an input. Take it out of the predictors.")
  }
  refuse_stray_text(frame)
  refuse_oversize(frame, terms)
  matrix <- with_indicators(stats::model.matrix(terms, frame), data, gaps$indicated)
  dimnames(matrix) <- list(NULL, colnames(matrix))
  factors <- Filter(is_category, frame)
  labels <- c(colnames(matrix)[-1], names(factors))
  if (anyDuplicated(labels)) {
    abort("Two terms are both named ", listed(labels[duplicated(labels)]), ". Rename a column.")
  }
  columns <- c(lapply(seq_len(ncol(matrix))[-1], \(k) matrix[, k]), unname(as.list(factors)))
  # A plain column goes under its own name, so that Python's messages can use it.
  plain <- vapply(labels, \(label) is.numeric(data[[label]]), NA, USE.NAMES = FALSE)
  names(columns) <- ifelse(plain & !labels %in% gaps$indicated, labels, paste0(prefix, labels))
  parts <- unname(Map(\(label, key) list(label = label, key = key), labels, names(columns)))
  is_column <- seq_along(parts) < ncol(matrix)
  list(
    columns = columns,
    sent = list(
      text = formula_text(formula),
      outcome = if (length(outcome)) deparse1(outcome),
      columns = parts[is_column],
      factors = parts[!is_column],
      warning = if (length(advice) && length(outcome)) {
        paste(advice, "With missing = \"indicator\", the coefficients are biased, often badly.")
      }
    ),
    frame = frame,
    gaps = gaps,
    matrix = matrix
  )
}

# What a formula takes from its environment, without the environment and the data in it.
portable_environment <- function(code, env, rows, columns = character(), depth = 5) {
  kept <- new.env(parent = baseenv())
  for (name in setdiff(all.names(code), intersect(all.vars(code), columns))) {
    value <- get0(name, env)
    if (is.null(value) || identical(value, get0(name, baseenv()))) next
    if (is.function(value)) {
      kept[[name]] <- portable_function(value, rows, depth)
    } else if (NROW(value) != rows) {
      kept[[name]] <- value
    }
  }
  kept
}

portable_function <- function(fun, rows, depth) {
  if (is.primitive(fun) || isNamespace(environment(fun))) {
    return(fun)
  }
  fun <- utils::removeSource(fun)
  code <- as.call(c(quote(list), formals(fun), body(fun)))
  environment(fun) <- if (depth > 0) {
    portable_environment(code, environment(fun), rows, names(formals(fun)), depth - 1)
  } else {
    baseenv()
  }
  fun
}

# What predict() needs to repeat model.matrix on new rows.
prediction_terms <- function(expanded, data) {
  terms <- attr(expanded$frame, "terms")
  environment(terms) <- portable_environment(
    attr(terms, "predvars"), environment(terms), nrow(data), names(data)
  )
  c(expanded$gaps, list(
    terms = terms,
    levels = lapply(Filter(is_category, expanded$frame), \(values) levels(factor(values))),
    contrasts = attr(expanded$matrix, "contrasts")
  ))
}

with_known_levels <- function(values, levels, label) {
  # A model kept from an earlier release may have its levels in another Unicode form.
  positions <- match(as.character(values), one_unicode_form(levels))
  unseen <- unique(as.character(values)[is.na(positions)])
  if (length(unseen)) {
    folded <- function(texts) sub("[. ]+$", "", tolower(texts))
    abort(
      "'", label, "' has the level ", listed(unseen), ", which no labeled row has, so its ",
      "effect is unknown. Merge it into another level, or label rows that have it.",
      if (any(folded(unseen) %in% folded(levels))) {
        " It differs from a known level only in letter case or a final dot."
      }
    )
  }
  factor(levels[positions], levels)
}

as_numbers <- function(values, label) {
  if (is.factor(values) || is.character(values)) {
    abort("'", label, "' must hold numbers, as it did when the model was fitted. Convert it.")
  }
  values + 0
}

terms_matrix <- function(prediction, data) {
  frame <- checked_frame(prediction$terms, filled(data, prediction$fillers))
  for (name in names(frame)) {
    levels <- prediction$levels[[name]]
    frame[[name]] <- if (is.null(levels)) {
      as_numbers(frame[[name]], name)
    } else {
      with_known_levels(frame[[name]], levels, name)
    }
  }
  matrix <- stats::model.matrix(prediction$terms, frame, contrasts.arg = prediction$contrasts)
  with_indicators(matrix[, -1, drop = FALSE], data, prediction$indicated)
}
