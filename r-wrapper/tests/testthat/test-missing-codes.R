test_that("a declared missing code that is named comes back", {
  labels <- c(no = 0, yes = 1, "Not found" = 9)
  column <- haven::labelled_spss(c(1, 0, 9, NA, 9), labels, na_values = 9)
  expect_identical(with_missing_codes(column, 9), c(1, 0, 9, NA, 9))
  expect_identical(with_missing_codes(column, "9.0"), c(1, 0, 9, NA, 9))
  expect_identical(
    with_missing_codes(column, "not found"), c("1", "0", "Not found", NA, "Not found")
  )
})

test_that("value labels work beside a range, and a code that is not named gets a warning", {
  column <- haven::labelled_spss(
    c(1, 2, 8, 9, 8), c(Yes = 1, No = 2, refused = 8),
    na_range = c(7, 9)
  )
  expect_warning(
    found <- with_missing_codes(column, c(9, NA), "y"),
    "'y' .* '8' \\(refused\\) in 2 rows.*unresolved",
    class = "pyssl_warning"
  )
  expect_identical(found, factor(c("Yes", "No", NA, "9", NA), c("Yes", "No", "9")))
  expect_warning(with_missing_codes(column, NULL), "'9' in 1 row", class = "pyssl_warning")
})

test_that("a tagged NA is named by its letter or its label", {
  values <- c(1, 0, haven::tagged_na("a"), NA, NaN)
  column <- haven::labelled(values, c(no = 0, yes = 1, lost = haven::tagged_na("a")))
  for (name in c(".a", "a", "lost")) {
    expect_identical(with_missing_codes(column, toupper(name))[1:4], c("1", "0", name, NA))
  }
  expect_identical(with_missing_codes(values, ".a"), c("1", "0", ".a", NA, NA))
  expect_warning(with_missing_codes(column, 9), "'.a' \\(lost\\) in 1 row")
})

test_that("a column with no declared missing value is unchanged", {
  labelled <- haven::labelled_spss(c(1, 2, NA), c(Yes = 1, No = 2), na_values = 9)
  for (column in list(c(1, NA, NaN), c("a", NA), factor("a"), Sys.Date(), labelled, NULL)) {
    expect_identical(with_missing_codes(column, 9), column)
  }
})
