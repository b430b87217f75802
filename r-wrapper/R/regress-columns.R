# A regression's columns, built as glm() would. The phenotype is unknown in most rows, so each row
# is built twice: as a non-case, and as a case.

built_regression <- function(formula, data, options) {
  phenotype <- options$phenotype
  data <- in_any_case(data, c(needed_columns(formula), phenotype, options[["offset"]]))
  parts <- split_offsets(formula, options[["offset"]])
  if (phenotype %in% all.vars(parts$offset)) {
    abort("The offset cannot depend on the phenotype '", phenotype, "'. Make it a predictor.")
  }
  terms <- predictor_terms(parts$formula[-2], regression_dot(formula, data, options))
  refuse_unknown_rows(data, setdiff(c(all.vars(terms), all.vars(formula[[2]])), phenotype))
  request <- expand_request("regression", as.list(options[["score"]]), data, phenotype, options)
  predictors <- versions_of(data, phenotype, all.vars(terms), \(rows) predictor_matrix(terms, rows))
  pieces <- c(list(response_piece(formula, terms, data, phenotype)), pieces_of(predictors, data))
  columns <- as.list(request$data)
  for (piece in pieces) columns[names(piece$values)] <- piece$values
  if (!is.null(parts$offset)) {
    request$options$offset <- deparse1(parts$offset)
    columns[[deparse1(parts$offset)]] <- one_number_a_row(parts$offset, formula, data, "offset")
  }
  sent <- lapply(pieces, \(piece) piece[c("label", "keys")])
  list(
    formula = list(
      text = formula_text(formula), response = sent[[1]], columns = sent[-1],
      baselines = attr(predictors[[1]], "baselines")
    ),
    data = list2DF(columns, nrow(data)), options = request$options
  )
}

# A frame of the columns that `.` stands for, with the phenotype first.
regression_dot <- function(formula, data, options) {
  roles <- c("id", "reviewed", "probabilities", "auxiliary", "cluster", "score", "offset")
  spoken_for <- c(unlist(options[roles]), study_columns(options[["study"]], data)$spoken_for)
  names <- setdiff(c(options$phenotype, setdiff(names(data), spoken_for)), all.vars(formula[[2]]))
  list2DF(sapply(names, \(name) numeric(), simplify = FALSE))
}

refuse_unknown_rows <- function(data, names) {
  refuse_missing(
    data[intersect(names, names(data))],
    "Only the phenotype may be unknown: if reviews supply a column, name it with phenotype."
  )
}

predictor_matrix <- function(terms, data) {
  frame <- checked_frame(terms, data, remedy = NULL)
  refuse_stray_text(frame)
  refuse_oversize(frame, terms)
  refuse_other_contrasts(frame)
  matrix <- stats::model.matrix(terms, frame)[, -1, drop = FALSE]
  if (anyDuplicated(colnames(matrix))) {
    repeated <- colnames(matrix)[duplicated(colnames(matrix))]
    abort("Two terms are both named ", listed(repeated), ". Rename a column.")
  }
  structure(`rownames<-`(matrix, NULL), baselines = reference_levels(frame, terms))
}

# The level that each category's other levels are set against. A logical's needs no telling, and a
# category has none if it is ordered, or if its terms have a column for every level.
reference_levels <- function(frame, terms) {
  factors <- attr(terms, "factors")
  found <- lapply(seq_along(frame), function(k) {
    if (is_category(frame[[k]]) && !is.logical(frame[[k]]) && any(factors[k, ] == 1)) {
      category <- as.factor(frame[[k]])
      levels(category)[rowSums(stats::contrasts(category) != 0) == 0]
    }
  })
  named_list(Filter(length, stats::setNames(found, rownames(factors))))
}

# The findings say that each level is set against a reference level, which must then be true.
refuse_other_contrasts <- function(frame) {
  for (name in names(Filter(is_category, frame))) {
    category <- as.factor(frame[[name]])
    coding <- stats::contrasts(category)
    own_level <- outer(levels(category), as.character(colnames(coding)), "==")
    is_treatment <- ncol(own_level) == nrow(coding) - 1 && all(coding == own_level)
    if (!is_treatment && !identical(colnames(coding)[1], ".L")) {
      abort(
        "'", name, "' has contrasts that are neither R's treatment nor its polynomial contrasts, ",
        "so its coefficients would be described wrongly. Use those, and relevel() to choose the ",
        "reference; or add the contrasts' columns to the data as numbers."
      )
    }
  }
}

# The matrix that `build` makes if every row is a non-case, and if every row is a case.
# It is always shown both values, since a call such as factor(gout, labels = ...) needs them.
versions_of <- function(data, phenotype, used, build) {
  if (!phenotype %in% used) {
    return(rep(list(build(data)), 2))
  }
  # Multiples of an irrational number follow no pattern that a column could share.
  spread <- (seq_len(nrow(data)) * sqrt(2)) %% 1
  cases <- list(spread < 0.5, spread >= 0.5, spread < 0.25)
  built <- lapply(cases, \(is_case) build(`[[<-`(data, phenotype, value = as.double(is_case))))
  merged <- function(into, from, rows) `[<-`(into, rows, , value = from[rows, ])
  if (length(unique(lapply(built, colnames))) == 1) {
    non_case <- merged(built[[1]], built[[2]], cases[[1]])
    case <- merged(built[[1]], built[[2]], cases[[2]])
    # The third is a check that each row's values depend on its own phenotype alone.
    if (isTRUE(all.equal(built[[3]], merged(non_case, case, cases[[3]])))) {
      return(list(non_case, case))
    }
  }
  abort(
    "A term needs the phenotype '", phenotype, "' of other rows, as scale() and mean() do, and ",
    "that is unknown. Use it as it is, as in ", phenotype, " * age."
  )
}

# For each column, its `label`, and the `values` to send under `keys`: one if the phenotype makes
# no difference to it, and otherwise two.
pieces_of <- function(versions, data, prefix = "term") {
  lapply(colnames(versions[[1]]), function(label) {
    values <- unique(lapply(versions, \(matrix) unname(matrix[, label])))
    # A plain column goes under its own name, so that Python's messages can use it.
    is_plain <- length(values) == 1 && is.numeric(data[[label]]) &&
      identical(as.double(data[[label]]), values[[1]])
    keys <- if (is_plain) label else paste0(prefix, " ", seq_along(values), ": ", label)
    list(label = label, keys = I(keys), values = stats::setNames(values, keys))
  })
}

response_piece <- function(formula, terms, data, phenotype) {
  code <- formula[[2]]
  label <- deparse1(code, backtick = TRUE)
  if (label %in% rownames(attr(terms, "factors"))) {
    abort("'", label, "' is on both sides of the formula. Remove one.")
  }
  # Python reads a plain column itself, so that it may hold yes and no.
  if (is.name(code) && as.character(code) %in% c(phenotype, names(data))) {
    name <- as.character(code)
    return(list(label = label, keys = I(name), values = as.list(data)[setdiff(name, phenotype)]))
  }
  versions <- versions_of(data, phenotype, all.vars(code), function(rows) {
    matrix(one_number_a_row(code, formula, rows, "response"), dimnames = list(NULL, label))
  })
  pieces_of(versions, data, "response")[[1]]
}

one_number_a_row <- function(code, formula, data, role) {
  alone <- stats::as.formula(call("~", call("I", code)), environment(formula))
  refuse_missing(data[intersect(all.vars(code), names(data))], NULL)
  label <- deparse1(code)
  values <- evaluated_frame(stats::terms(alone), data)[[1]]
  if (!(is.numeric(values) || is.logical(values)) || length(values) != nrow(data)) {
    abort("The ", role, " '", label, "' must give one number a row. Correct it.")
  }
  if (!all(is.finite(values))) {
    abort(
      "The ", role, " '", label, "' is infinite or undefined in row ",
      listed(which(!is.finite(values))), ". Correct those values."
    )
  }
  as.double(values)
}
