# Columns as people have them, and the ways in which they are named.

# Value labels become a factor when every value has one. A 0/1 column stays as it is, unless
# its labels say that 0 means yes.
from_labelled <- function(column) {
  if (!inherits(column, "haven_labelled")) {
    return(column)
  }
  labels <- sort(attr(column, "labels"))
  values <- as.vector(unclass(column))
  values[is_declared_missing(column)] <- NA
  seen <- unique(values[!is.na(values)])
  zero_is_yes <- any(tolower(trimws(names(labels)[labels %in% 0])) %in% c("yes", "true"))
  if (!all(seen %in% labels) || (all(seen %in% 0:1) && !zero_is_yes)) {
    return(values)
  }
  factor(names(labels)[match(values, labels)], unique(names(labels)[labels %in% seen]))
}

# SPSS declares some values, or a range of them, to be missing.
is_declared_missing <- function(column) {
  values <- as.vector(unclass(column))
  range <- attr(column, "na_range")
  declared <- values %in% attr(column, "na_values")
  if (length(range)) declared <- declared | (values >= range[1] & values <= range[2])
  declared & !is.na(values)
}

# Stata's and SAS's .a to .z are NAs, in whose fifth byte haven keeps the letter.
missing_tags <- function(values) {
  tags <- rep(NA_character_, length(values))
  if (is.double(values) && anyNA(values)) {
    rows <- which(is.na(values) & !is.nan(values))
    bytes <- matrix(writeBin(as.vector(values[rows]), raw(), endian = "little"), nrow = 8)
    known <- c(letters, LETTERS, "_")
    tags[rows] <- known[match(bytes[5, ], charToRaw(paste(known, collapse = "")))]
  }
  tags
}

# Each row's declared missing value as text, such as "9" or ".a". It is NA in the other rows.
missing_codes <- function(column) {
  if (!inherits(column, "haven_labelled") && (is.object(column) || !is.double(column))) {
    return(rep(NA_character_, length(column)))
  }
  values <- as.vector(unclass(column))
  tags <- missing_tags(values)
  codes <- replace(tags, !is.na(tags), paste0(".", tags[!is.na(tags)]))
  declared <- is_declared_missing(column)
  replace(codes, declared, trimws(values[declared]))
}

# " Yes" and "yes" are one word, and so are "1.0" and 1.
as_word <- function(values) {
  texts <- tolower(trimws(values))
  numbers <- suppressWarnings(as.double(texts))
  ifelse(is.na(numbers), texts, as.character(numbers))
}

with_answer <- function(column, rows, answer) {
  number <- suppressWarnings(as.double(answer))
  if (is.factor(column)) levels(column) <- union(levels(column), answer)
  replace(column, rows, if (is.numeric(column) && !is.na(number)) number else answer)
}

warn_of_missing_codes <- function(codes, name) {
  warn(
    if (is.null(name)) "The outcome" else listed(name),
    " has values that its file declares missing: ", paste(codes, collapse = ", "),
    ". They count as blanks. If those charts were sought, name the values with unresolved."
  )
}

# In an outcome, a declared missing value comes back by the name that `unresolved` gives it.
with_missing_codes <- function(column, unresolved, name = NULL) {
  codes <- missing_codes(column)
  found <- setdiff(codes, c(NA, ""))
  if (!length(found)) {
    return(column)
  }
  labels <- attr(column, "labels")
  label_codes <- ifelse(is.na(labels), missing_codes(labels), trimws(labels))
  named <- setdiff(as_word(unresolved), c(NA, ""))
  answers <- as.vector(unclass(column))
  if (inherits(column, "haven_labelled")) answers <- from_labelled(column)
  answers[is.na(answers)] <- NA
  unnamed <- character()
  for (code in found) {
    rows <- which(codes == code)
    label <- names(labels)[label_codes %in% code]
    spellings <- c(code, sub("^[.]([A-Za-z_])$", "\\1", code), label)
    spellings <- spellings[as_word(spellings) %in% named]
    if (length(spellings)) {
      answers <- with_answer(answers, rows, spellings[[1]])
    } else {
      meaning <- if (length(label)) paste0(" (", label[[1]], ")")
      count <- paste(length(rows), ngettext(length(rows), "row", "rows"))
      unnamed <- c(unnamed, paste0("'", code, "'", meaning, " in ", count))
    }
  }
  if (length(unnamed)) warn_of_missing_codes(unnamed, name)
  answers
}

# An integer64 keeps its bits in a double, which base R takes for a number near zero.
from_integer64 <- function(column) {
  if (!inherits(column, "integer64")) {
    return(column)
  }
  loadNamespace("bit64")
  text <- as.character(column)
  if (any(abs(as.double(text)) >= 2^53, na.rm = TRUE)) text else as.double(text)
}

# An accent may be stored with its letter or after it.
one_unicode_form <- function(column) {
  texts <- if (is.factor(column)) levels(column) else if (is.character(column)) unique(column)
  odd <- grepl("[^ -~]", texts, useBytes = TRUE) & validEnc(as.character(texts))
  if (!any(odd) || !requireNamespace("utf8", quietly = TRUE)) {
    return(column)
  }
  composed <- replace(texts, odd, utf8::utf8_normalize(enc2utf8(texts[odd])))
  if (is.factor(column)) `levels<-`(column, composed) else composed[match(column, texts)]
}

plain_column <- function(column) {
  one_unicode_form(from_integer64(from_labelled(column)))
}

# Gives a column the spelling that was asked for, if it is the only one that can be meant.
in_any_case <- function(data, wanted) {
  for (name in setdiff(wanted, names(data))) {
    alike <- which(tolower(names(data)) == tolower(name))
    if (length(alike) == 1 && !names(data)[alike] %in% wanted) names(data)[alike] <- name
  }
  data
}

# As in the survey package, `~site + sex` stands for `c("site", "sex")`.
column_names <- function(value, option) {
  if (!inherits(value, "formula")) {
    return(value)
  }
  calls <- setdiff(all.names(value), all.vars(value))
  if (length(value) != 2 || !all(calls %in% c("~", "+", ":", "*", "interaction"))) {
    abort(option, " must name columns, as in ~site + sex. Add anything else to the data first.")
  }
  if (length(all.vars(value))) all.vars(value)
}

refuse_stray_text <- function(data) {
  for (name in names(Filter(is.character, data))) {
    values <- data[[name]]
    rows <- which(is.na(suppressWarnings(as.double(values))))
    if (length(rows) && length(unique(values[rows])) <= length(unique(values)) / 5) {
      shown <- utils::head(rows, 5)
      abort(
        "'", name, "' holds numbers, but also ",
        paste0("'", values[shown], "' in row ", shown, collapse = ", "),
        if (length(rows) > 5) paste(" and", length(rows) - 5, "more"),
        ". Replace the text with numbers, or delete a row of units or totals. If these are ",
        "categories, write factor(", name, ")."
      )
    }
  }
}
