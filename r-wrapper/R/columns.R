# Columns as people have them, and the ways in which they are named.

# Value labels become a factor when every value has one. A 0/1 column stays as it is, unless
# its labels say that 0 means yes.
from_labelled <- function(column) {
  if (!inherits(column, "haven_labelled")) {
    return(column)
  }
  labels <- sort(attr(column, "labels"))
  values <- as.vector(unclass(column))
  range <- attr(column, "na_range")
  declared <- values %in% attr(column, "na_values")
  if (length(range)) declared <- declared | (values >= range[1] & values <= range[2])
  values[which(declared)] <- NA
  seen <- unique(values[!is.na(values)])
  zero_is_yes <- any(tolower(trimws(names(labels)[labels %in% 0])) %in% c("yes", "true"))
  if (!all(seen %in% labels) || (all(seen %in% 0:1) && !zero_is_yes)) {
    return(values)
  }
  factor(names(labels)[match(values, labels)], unique(names(labels)[labels %in% seen]))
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
