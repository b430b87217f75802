whole <- changed(id = sprintf("%05d", seq_len(1500)))
unread <- whole[names(whole) != "y"]
sheet <- whole[!is.na(whole$y), c("id", "y")]

accuracy <- function(data = unread, score = "score", ...) {
  ssl_evaluate(data, "y", score, strata = "stratum", repeats = 2, ...)$accuracy
}

from_sheet <- function(labels, ...) accuracy(labels = labels, id = "id", ...)

expected <- accuracy(whole)

test_that("labels may be several frames or files", {
  paths <- tempfile(fileext = c(".csv", ".csv"))
  halves <- split(sheet, rep(1:2, 150))
  Map(utils::write.csv, halves, paths, row.names = FALSE)
  for (labels in list(halves, paths, list(paths[1], halves[[2]]))) {
    expect_equal(from_sheet(labels), expected)
  }
  expect_same_fit(quick(data = unread, labels = halves, id = "id"))
  free <- c(table(whole$stratum[is.na(whole$y)]))
  rest <- ssl_sample(unread, free, "stratum", "y", labels = paths, id = "id")
  expect_setequal(rest$id, setdiff(whole$id, sheet$id))
  expect_refused(from_sheet(list()), "empty")
  expect_refused(from_sheet(list(sheet, 1)), "data frame or the path")
})

test_that("a blank may mean a non-case", {
  ticked <- transform(sheet, y = ifelse(y == 1, "x", NA))
  for (blank in list("", NA)) {
    expect_equal(from_sheet(ticked, positive = "x", negative = blank), expected)
  }
})

test_that("the design may be on the sheet, and sizes may be areas", {
  reviews <- whole[!is.na(whole$y), ]
  areas <- table(whole$stratum) * 0.09
  by_count <- accuracy(reviews, sizes = table(whole$stratum))
  by_area <- accuracy(reviews, sizes = areas)
  expect_equal(by_area$estimate, by_count$estimate)
  on_sheet <- from_sheet(reviews[c("id", "y", "stratum")], reviews[c("id", "score")], sizes = areas)
  expect_equal(on_sheet, by_area)

  whole$chance <- ave(!is.na(whole$y), whole$stratum)
  expect_equal(
    from_sheet(whole[!is.na(whole$y), c("id", "y", "chance")], probabilities = "chance"),
    accuracy(whole, probabilities = "chance")
  )
})

test_that("a score may be in the outcome's own words", {
  words <- function(values) ifelse(values == 1, "fail", "pass")
  calls <- transform(whole, call = as.integer(score > 0.5))
  for (kind in list(identity, factor)) {
    worded <- transform(calls, y = kind(words(y)), call = kind(words(call)))
    expect_equal(accuracy(worded, "call", positive = "fail"), accuracy(calls, "call"))
  }
})

test_that("declared missing values count as drawn, wherever the outcome is", {
  lost <- which(!is.na(whole$y))[1:7]
  plain <- replace(whole, "y", list(replace(whole$y, lost, 9)))
  spss <- replace(plain, "y", list(haven::labelled_spss(plain$y, c(lost = 9), na_values = 9)))
  stata <- replace(whole, "y", list(replace(whole$y, lost, haven::tagged_na("a"))))
  right <- quick(data = plain, unresolved = 9)
  expect_equal(sum(right$review$unresolved), 7)
  for (fit in list(
    quick(data = spss, unresolved = 9), quick(data = stata, unresolved = ".a"),
    quick(data = unread, labels = spss[!is.na(plain$y), c("id", "y")], id = "id", unresolved = 9)
  )) {
    expect_equal(fit$review, right$review)
    expect_same_fit(fit, right)
  }
  expect_warning(accuracy(spss), "'9' \\(lost\\) in 7 rows", class = "pyssl_warning")
  rest <- ssl_sample(spss, c(all = 1200), outcome = "y", unresolved = 9)
  expect_setequal(rest$id, setdiff(whole$id, sheet$id))
  wide <- data.frame(id = sheet$id, a = stata$y[!is.na(plain$y)], b = stata$y[!is.na(plain$y)])
  labels <- ssl_adjudicate(wide, "id", "y", c("a", "b"), unresolved = ".a")
  expect_equal(c(nrow(labels), labels$agreement$charts), c(300, 293, 293))
})

test_that("reviewers may each have a column", {
  wide <- data.frame(id = sheet$id, a = sheet$y, b = c(1 - sheet$y[1:3], sheet$y[-(1:3)]))
  wide$senior <- c(sheet$y[1:3], rep(NA, 297))
  labels <- ssl_adjudicate(wide, "id", "y", ~ a + b, adjudicator = "senior")
  expect_equal(labels$y, sheet$y)
  expect_equal(labels$agreement$estimate[1], 297 / 300)
  expect_equal(ssl_adjudicate(wide, "id", c("a", "b"), adjudicator = "senior")$outcome, sheet$y)
  expect_refused(ssl_adjudicate(wide, "id", "a"), "reviewer")
})

test_that("labels that were settled with positive are not flipped again", {
  wide <- data.frame(id = sheet$id, a = sheet$y == 0, b = sheet$y == 0)
  labels <- ssl_adjudicate(wide, "id", "y", c("a", "b"), positive = FALSE)
  expect_equal(from_sheet(labels, positive = FALSE), expected)
  expect_equal(from_sheet(labels), expected)
})
