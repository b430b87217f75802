# A model's columns as plain data, which both languages read. It can call only these functions.

recipe_functions <- function() {
  plain <- c(
    "+", "-", "*", "/", "^", "<", ">", "<=", ">=", "==", "!=", "&", "|", "!", "%in%", "c", "log",
    "log1p", "log2", "log10", "exp", "sqrt", "abs", "floor", "ceiling", "as.numeric", "pmin",
    "pmax", "ifelse"
  )
  c(mget(plain, baseenv()), list(
    I = function(x) x,
    # The recipe holds the levels, in order.
    factor = function(x, levels) as.character(x),
    relevel = function(x, ref) as.character(x),
    scale = function(x, center, scale) (x - center) / scale,
    poly = function(x, degree, alpha = NULL, norm2 = NULL) {
      if (is.null(alpha)) {
        return(outer(x, seq_len(degree), "^"))
      }
      stats::poly(x, degree = degree, coefs = list(alpha = alpha, norm2 = norm2), simple = TRUE)
    },
    ns = function(x, ...) {
      given <- list(...)
      splines::ns(x, knots = given$knots, Boundary.knots = given$Boundary_knots)
    }
  ))
}

evaluate_node <- function(node, data, functions = recipe_functions()) {
  if (!is.null(node[["column"]])) {
    if (!node$column %in% names(data)) abort("The data has no column '", node$column, "'.")
    refuse_missing(data[node$column])
    return(data[[node$column]])
  }
  if (is.null(node[["call"]])) {
    return(unlist(node$value))
  }
  if (!isTRUE(node$call %in% names(functions))) {
    abort("The function ", node$call, "() is not one that a saved model may call.")
  }
  arguments <- lapply(c(node$args, node$named), evaluate_node, data, functions)
  tryCatch(do.call(functions[[node$call]], arguments, quote = TRUE), error = function(error) {
    abort(node$call, "() cannot be computed on these rows: ", conditionMessage(error), ".")
  })
}

as_matrix <- function(rows) do.call(rbind, lapply(rows, unlist))

recipe_matrix <- function(recipe, data) {
  complete <- filled(data, recipe$fillers)
  values <- lapply(recipe$variables, function(variable) {
    found <- evaluate_node(variable$expression, complete)
    if (is.null(variable$levels)) {
      return(matrix(as_numbers(found, variable$label), nrow(data)))
    }
    as.integer(with_known_levels(found, unlist(variable$levels), variable$label))
  })
  columns_of <- function(factor) {
    found <- values[[factor$variable + 1]]
    if (is.null(factor$coding)) found else as_matrix(factor$coding)[found, , drop = FALSE]
  }
  cross <- function(left, right) {
    do.call(cbind, lapply(seq_len(ncol(right)), \(k) left * right[, k]))
  }
  blocks <- lapply(recipe$terms, \(term) Reduce(cross, lapply(term, columns_of)))
  with_indicators(do.call(cbind, c(list(matrix(0, nrow(data), 0)), blocks)), data, recipe$indicated)
}

as_node <- function(code, env, data) {
  if (is.name(code) && as.character(code) %in% names(data)) {
    return(list(column = as.character(code)))
  }
  if (is.call(code)) {
    return(call_node(code, env, data))
  }
  value <- unname(eval(code, env))
  stopifnot(is.atomic(value), length(value) != nrow(data), !anyNA(value), !is.infinite(value))
  list(value = value)
}

call_node <- function(code, env, data) {
  name <- sub("^(base|stats|splines)::", "", deparse1(code[[1]], backtick = FALSE))
  if (name == "(") {
    return(as_node(code[[2]], env, data))
  }
  name <- sub("^as.factor$", "factor", name)
  stopifnot(name %in% names(recipe_functions()))
  given <- as.list(code)[-1]
  if (name == "poly") {
    degree <- c(given$degree, if (is.null(given$degree)) given[2])[[1]]
    given <- c(given[1], degree = degree, given$coefs)
  } else if (name == "ns") {
    given <- list(given[[1]], knots = given$knots, Boundary_knots = given$Boundary.knots)
  }
  nodes <- lapply(given, as_node, env, data)
  is_named <- nzchar(c(names(nodes), character(length(nodes)))[seq_along(nodes)])
  list(call = name, args = unname(nodes[!is_named]), named = named_list(nodes[is_named]))
}

coding_of <- function(category, has_margin) {
  if (length(category)) {
    lapply(asplit(unname(stats::contrasts(category, has_margin)), 1), \(row) I(c(row)))
  }
}

recipe_of <- function(expanded, data) {
  frame <- expanded$frame
  terms <- attr(frame, "terms")
  factors <- attr(terms, "factors")
  categories <- lapply(frame, \(values) if (is_category(values)) as.factor(values))
  variables <- Map(function(code, label, category) {
    node <- as_node(code, environment(terms), data)
    list(label = label, expression = node, levels = if (length(category)) I(levels(category)))
  }, as.list(attr(terms, "predvars"))[-1], names(frame), categories)
  coded <- lapply(seq_along(attr(terms, "term.labels")), function(term) {
    lapply(unname(which(factors[, term] > 0)), function(k) {
      list(variable = k - 1L, coding = coding_of(categories[[k]], factors[k, term] == 1))
    })
  })
  names <- I(colnames(expanded$matrix)[-1])
  c(list(variables = unname(variables), terms = coded, names = names), expanded$gaps)
}

# NULL if the formula goes beyond the fixed functions, or means something else by one of them.
checked_recipe <- function(expanded, data) {
  tryCatch(
    {
      recipe <- recipe_of(expanded, data)
      rows <- unique(round(seq(1, nrow(data), length.out = 500)))
      again <- recipe_matrix(recipe, data[rows, , drop = FALSE])
      if (isTRUE(all.equal(c(again), c(expanded$matrix[rows, -1]), tolerance = 1e-10))) recipe
    },
    error = function(error) NULL
  )
}
