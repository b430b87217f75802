abort <- function(..., class = "pyssl_input_error") {
  stop(errorCondition(paste0(...), class = c(class, "pyssl_error")))
}

warn <- function(...) {
  warning(warningCondition(paste0(...), class = "pyssl_warning"))
}

listed <- function(values, most = 5) {
  shown <- paste0("'", utils::head(values, most), "'", collapse = ", ")
  if (length(values) > most) paste(shown, "and", length(values) - most, "more") else shown
}

# A method must take `...`, but none may swallow an argument. Where only the look of the output is
# at stake, `signal` is a warning.
refuse_others <- function(..., signal = abort) {
  if (...length()) {
    given <- names(match.call(expand.dots = FALSE)$...)
    known <- setdiff(names(formals(sys.function(sys.parent())))[-1], "...")
    signal(
      "This method has no argument ", if (any(nzchar(given))) listed(given) else "in that place",
      ". It takes ", if (length(known)) listed(known, 12) else "none", "."
    )
  }
}

choose_one <- function(value, allowed, name) {
  if (is.null(value)) {
    return(allowed[[1]])
  }
  if (length(value) != 1 || !value %in% allowed) {
    abort(name, " cannot be ", listed(value), ". Choose from ", listed(allowed, 30), ".")
  }
  value
}
