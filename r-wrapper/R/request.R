# From the arguments of an analysis to the request that Python gets.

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
    return(atomic_columns(data))
  }
  list2DF(as.list(data)[names(data) %in% wanted], nrow(data))
}

atomic_columns <- function(data) {
  is_atomic <- vapply(data, \(column) is.atomic(column) && NCOL(column) == 1, NA)
  list2DF(as.list(data)[is_atomic], nrow(data))
}

# For when only Python can tell which columns it needs.
as_whole_source <- function(data, name = "data") {
  if (is.data.frame(data)) data <- atomic_columns(data)
  as_source(data, names(data), name)
}

checked_basis <- function(basis, env) {
  if (is.character(basis) && any(startsWith(trimws(basis), "~"))) basis <- as_formula(basis, env)
  if (is_formula(basis) && length(basis) != 2) abort("basis must be one-sided, such as ~ a:b.")
  basis
}

column_options <- c("strata", "auxiliary", "by", "reviewed", "id", "probabilities", "cluster")
answer_options <- c("positive", "negative", "unresolved")

refuse_unnamed <- function(options) {
  if (sum(nzchar(names(options))) < length(options)) {
    abort("Every option must be named, as in strata = \"site\".")
  }
}

checked_options <- function(options, env) {
  refuse_unnamed(options)
  options <- Filter(Negate(is.null), options)
  for (name in intersect(names(options), column_options)) {
    options[[name]] <- column_names(options[[name]], name)
  }
  options$basis <- checked_basis(options[["basis"]], env)
  for (name in setdiff(names(options), c("basis", "labels"))) {
    if (!is.atomic(unlist(options[[name]])) || length(options[[name]]) > most_columns) {
      abort(name, " must be a value, or the names of columns in quotes.")
    }
  }
  for (name in intersect(names(options), c("sizes", "threshold", "half_width"))) {
    options[[name]] <- by_name(options[[name]])
  }
  for (name in intersect(names(options), answer_options)) {
    options[[name]] <- blank_for_na(options[[name]])
  }
  options$reference <- as_reference(options[["reference"]])
  options$classes <- as_classes(options[["classes"]])
  if (!is.null(options[["study"]])) options$study <- study_path(options[["study"]])
  options
}

# A subgroup's value in each column, each in the form in which such a column is sent.
as_reference <- function(reference) {
  plain <- \(value) if (is.object(value)) as.character(value) else value
  if (!is.null(reference)) lapply(unname(as.list(reference)), plain)
}

# The classes in the form in which a column of them is sent, so a factor gives its labels.
as_classes <- function(classes) {
  if (anyNA(classes)) {
    abort("classes holds NA, which marks a chart without a label. Leave it out.")
  }
  classes <- plain_column(classes)
  unname(if (is.object(classes)) as.character(classes) else classes)
}

blank_for_na <- function(values) {
  if (anyNA(values)) replace(as.character(values), is.na(values), "") else values
}

# The data, in whose `outcomes` the declared missing values named as unresolved are answers again.
with_answers <- function(data, outcomes, options) {
  if (!is.data.frame(data)) {
    return(data)
  }
  columns <- as.list(data)
  for (k in which(names(in_any_case(columns, outcomes)) %in% outcomes)) {
    columns[[k]] <- with_missing_codes(columns[[k]], options[["unresolved"]], names(columns)[[k]])
  }
  list2DF(columns, nrow(data))
}

# A sheet goes whole, since it may hold the design, or how its labels were settled.
as_sheet <- function(sheet, outcomes, options, name) {
  if (!is.data.frame(sheet) && !(is.character(sheet) && length(sheet) == 1 && !is.na(sheet))) {
    abort(
      name, " must be a data frame or the path of a file, not an object of class ",
      listed(class(sheet)), "."
    )
  }
  if (is.data.frame(sheet)) sheet <- with_answers(atomic_columns(sheet), outcomes, options)
  as_whole_source(sheet, name)
}

as_sheets <- function(labels, outcomes, options) {
  if (is.null(labels)) {
    return(NULL)
  }
  are_several <- is.character(labels) || (is.list(labels) && !is.data.frame(labels))
  sheets <- if (are_several) unname(as.list(labels)) else list(labels)
  lapply(sheets, as_sheet, outcomes, options, "Each sheet in labels")
}

# The call, for update(), without any rows that were handed over as values, as do.call() does.
portable_call <- function(call, kind) {
  verbs <- c(
    fit = "ssl_fit", evaluation = "ssl_evaluate", comparison = "ssl_compare",
    regression = "ssl_regress"
  )
  if (is.function(call[[1]])) call[[1]] <- as.name(verbs[[kind]])
  bare <- function(part) {
    if (is.data.frame(part)) {
      return(quote(stop("The data was not kept with this result. Give it again.", call. = FALSE)))
    }
    if (is.list(part)) {
      return(as.call(c(quote(list), lapply(part, bare))))
    }
    if (is_formula(part)) `attributes<-`(part, NULL) else part
  }
  as.call(lapply(call, bare))
}

analyse <- function(kind, rules, data, outcome, options, env) {
  call <- match.call(sys.function(sys.parent()), sys.call(sys.parent()), envir = env)
  outcome <- column_names(outcome, "outcome")
  options <- checked_options(options, env)
  for (rule in Filter(is_formula, rules)) {
    if (length(rule) != 3) abort("The formula must start with the outcome: y ~ a + b.")
  }
  outcomes <- c(outcome, unlist(lapply(Filter(is_formula, rules), \(rule) all.vars(rule[[2]]))))
  options$labels <- as_sheets(options[["labels"]], outcomes, options)
  request <- if (is.character(data)) {
    as_text <- function(part) if (is_formula(part)) formula_text(part) else part
    options$basis <- as_text(options[["basis"]])
    list(rules = lapply(rules, as_text), data = as_source(data), options = options)
  } else {
    expand_request(kind, rules, as_cohort(with_answers(data, outcomes, options)), outcome, options)
  }
  arguments <- list(kind = kind, rules = request$rules, data = request$data, outcome = outcome)
  result <- new_result(call_analysis("analyse", arguments, request$options), request$prediction)
  structure(result, call = portable_call(call, kind))
}

# R draws the progress bar, so Python does not get that option.
call_analysis <- function(operation, arguments, options) {
  progress <- options[["progress"]]
  if (!is.null(progress) && !isTRUE(progress) && !isFALSE(progress)) {
    abort("progress must be TRUE or FALSE.")
  }
  arguments$options <- named_list(options[names(options) != "progress"])
  call_python(operation, arguments, progress)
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
  study <- study_columns(options[["study"]], data)
  spoken_for <- unlist(options[c("id", "reviewed", "probabilities", "auxiliary", "cluster")])
  parts <- c(rules, list(options[["basis"]]))
  data <- in_any_case(data, c(unlist(lapply(Filter(is_formula, parts), needed_columns)), outcome))
  wanted <- c(
    outcome, spoken_for, options[["strata"]], options[["by"]], unlist(Filter(is.character, rules)),
    study$needed
  )
  has_own_labels <- is.null(options[["labels"]]) && is.null(study)
  added <- list()
  prediction <- NULL
  for (k in which(vapply(parts, is_formula, NA))) {
    formula <- parts[[k]]
    not_in_dot <- c(spoken_for, study$spoken_for, if (k > length(rules)) outcome)
    fills <- k > length(rules) || identical(options[["missing"]], "indicator")
    expanded <- expand_formula(formula, data, not_in_dot, paste0(k, ": "), fills)
    added[names(expanded$columns)] <- expanded$columns
    if (k <= length(rules)) {
      outcome <- expanded$sent$outcome
      added[[outcome]] <- computed_outcome(formula, data, !has_own_labels)
      wanted <- c(wanted, intersect(outcome, names(data)))
    }
    if (kind == "fit" && k == 1) {
      expanded$sent["recipe"] <- list(checked_recipe(expanded, data))
      prediction <- prediction_terms(expanded, data)
    }
    parts[[k]] <- expanded$sent
  }
  options$basis <- parts[[length(parts)]]
  elsewhere <- c(study$outcome, unlist(lapply(options[["labels"]], names)))
  elsewhere <- elsewhere[!tolower(elsewhere) %in% tolower(names(data))]
  sent <- as.list(as_source(data, setdiff(wanted, elsewhere)))
  sent[names(added)] <- added
  list(
    rules = parts[seq_along(rules)], data = list2DF(sent, nrow(data)), options = options,
    prediction = prediction
  )
}
