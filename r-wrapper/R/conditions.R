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

# Python's messages, in R's spelling.
for_r_users <- function(message) {
  message <- sub("Run: pip install (.*)$", "Run: ssl_setup(\"\\1\")", message)
  message <- gsub("True or False", "TRUE or FALSE", message, fixed = TRUE)
  message <- sub("(not|be) True\\.", "\\1 TRUE.", sub("(not|be) False\\.", "\\1 FALSE.", message))
  message <- sub("(not|be) None\\.", "\\1 NULL or NA.", message)
  sub("(not|be) \\[(.*)\\]\\.", "\\1 c(\\2).", message)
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
