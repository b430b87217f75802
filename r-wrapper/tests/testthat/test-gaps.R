gappy <- changed(
  count = replace(cohort$count, seq(1, 1500, 7), NA),
  site = factor(replace(cohort$site, seq(1, 1500, 11), ""))
)

test_that("a predictor's gaps are refused with the way out, or get a term of their own", {
  expect_refused(quick(y ~ count, gappy), "'count' in 215 rows.*missing = \"indicator\"")
  fit <- quick(y ~ cut(count, c(-1, 1, 9)) + site, gappy, missing = "indicator")
  by_hand <- transform(
    gappy,
    count = ifelse(is.na(count), 2, count), site = ifelse(site == "", "east", as.character(site)),
    no_count = as.double(is.na(count)), no_site = as.double(site == "")
  )
  manual <- quick(y ~ cut(count, c(-1, 1, 9)) + site + no_count + no_site, by_hand)
  expect_same_fit(fit, manual)
  expect_equal(tail(names(coef(fit)), 2), c("is.na(count)TRUE", "is.na(site)TRUE"))
  expect_equal(predict(fit, gappy), predict(manual, by_hand))
  expect_equal(predict(fit, data.frame(count = NA, site = NA)), predict(manual, by_hand[1, ]))
})

test_that("a new gap is filled with a warning, and an auxiliary column's need no option", {
  hinted <- \(...) quick(y ~ x1, gappy, auxiliary = c("count", "site"), metrics = "brier", ...)
  fit <- hinted(missing = "indicator")
  expect_same_fit(fit, hinted())
  expect_warning(found <- predict(fit, data.frame(x1 = NA)), "'x1' had no gaps")
  expect_equal(found, predict(fit, data.frame(x1 = sort(cohort$x1)[750])))
})

test_that("a count needs a threshold of its own, even if that is 0.5", {
  expect_refused(ssl_evaluate(cohort, "y", "count"), "without a threshold")
  found <- ssl_evaluate(cohort, "y", "count", threshold = 0.5, strata = "stratum", repeats = 1)
  expect_equal(found$settings$threshold, 0.5)
})
