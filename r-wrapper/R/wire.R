# Messages to and from Python: JSON, beside one vector of doubles that holds every column.
# The hosts' own conversions corrupt NA, so none is used.

encode_column <- function(column, name) {
  column <- plain_column(column)
  if (inherits(column, c("Date", "POSIXt"))) {
    type <- if (inherits(column, "Date")) "date" else "datetime"
    column <- factor(format(column, if (type == "date") "%Y-%m-%d" else "%Y-%m-%d %H:%M:%S"))
    return(list(type = type, levels = I(levels(column)), values = as.double(column)))
  }
  if (is.list(column) || NCOL(column) != 1) {
    abort("Column '", name, "' holds a list or a matrix. Give it one value a row.")
  }
  if (is.factor(column)) {
    column <- factor(column, levels(column), ordered = is.ordered(column))
    type <- class(column)[[1]]
  } else if (is.logical(column) || is.numeric(column)) {
    return(list(type = typeof(column), values = as.double(column)))
  } else {
    column <- as.character(column)
    column <- factor(column, unique(column))
    type <- "character"
  }
  list(type = type, levels = I(enc2utf8(levels(column))), values = as.double(column))
}

decode_column <- function(column, values) {
  switch(column$type,
    double = replace(values, is.na(values), NA_real_),
    integer = as.integer(values),
    logical = as.logical(values),
    character = as.character(column$levels)[values],
    structure(
      as.integer(values),
      levels = as.character(column$levels),
      class = unique(c(column$type, "factor"))
    )
  )
}

encode_message <- function(message) {
  store <- new.env()
  store$vectors <- list()
  encode_frame <- function(frame) {
    columns <- lapply(seq_along(frame), function(k) {
      column <- encode_column(frame[[k]], names(frame)[[k]])
      start <- sum(as.double(lengths(store$vectors)))
      store$vectors <- c(store$vectors, list(column$values))
      c(list(name = enc2utf8(names(frame)[[k]]), start = start), column[names(column) != "values"])
    })
    list(`$frame` = columns, rows = nrow(frame))
  }
  walk <- function(part) {
    if (is.data.frame(part)) encode_frame(part) else if (is.list(part)) lapply(part, walk) else part
  }
  text <- jsonlite::toJSON(
    walk(message),
    auto_unbox = TRUE, digits = I(17), null = "null", na = "null"
  )
  list(enc2utf8(as.character(text)), as.double(unlist(store$vectors, use.names = FALSE)))
}

decode_message <- function(message) {
  decode_frame <- function(frame) {
    columns <- lapply(frame[["$frame"]], function(column) {
      decode_column(column, message[[2]][column$start + seq_len(frame$rows)])
    })
    names(columns) <- vapply(frame[["$frame"]], function(column) column$name, "")
    list2DF(columns, frame$rows)
  }
  walk <- function(part) {
    if (!is.list(part)) {
      return(part)
    }
    if ("$frame" %in% names(part)) decode_frame(part) else lapply(part, walk)
  }
  walk(jsonlite::parse_json(message[[1]]))
}

named_list <- function(values) {
  if (length(values)) as.list(values) else structure(list(), names = character())
}

# Sends a request to whichever Python hosts or is hosted by this R, and raises what it raised.
call_python <- function(operation, arguments, progress = FALSE) {
  when <- if (is.null(progress) && interactive()) "when_slow" else "never"
  if (isTRUE(progress)) when <- "always"
  bar <- progress_bar()
  on.exit(bar$clear())
  request <- encode_message(
    list(operation = operation, arguments = named_list(arguments), progress = when)
  )
  reply <- getOption("pyssl.host", reticulate_host)(request[[1]], request[[2]], bar$draw)
  if (!length(reply)) abort("Interrupted.", class = "pyssl_interrupt")
  bar$clear()
  answer <- decode_message(reply)
  if (!is.null(answer[["missing"]]) && provision_extra(answer[["missing"]])) {
    return(call_python(operation, arguments, progress))
  }
  if (identical(answer$error$class, "pyssl_internal_error")) {
    advice <- optional_advice(answer$error$message)
    if (length(advice)) abort_setup(advice, " The failure was ", answer$error$message)
  }
  if (!is.null(answer$error)) abort(answer$error$message, class = answer$error$class)
  for (message in answer$warnings) warn(message)
  answer$value
}

progress_bar <- function() {
  state <- new.env()
  state$drawn <- FALSE
  list(
    draw = function(stage, share) {
      state$drawn <- TRUE
      line <- sprintf("\r%-24s|%-30s|%4.0f%%", stage, strrep("=", 30 * share), 100 * share)
      message(line, appendLF = FALSE)
    },
    clear = function() {
      if (state$drawn) message("\r", strrep(" ", 61), "\r", appendLF = FALSE)
      state$drawn <- FALSE
    }
  )
}
