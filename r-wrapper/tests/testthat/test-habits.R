test_that("tidy() honours broom's arguments", {
  plain <- tidy(clean)
  ratios <- tidy(clean, exponentiate = TRUE, conf.int = TRUE, conf.level = 0.9)
  expect_equal(ratios$estimate, exp(plain$estimate))
  expect_equal(cbind(ratios$conf.low, ratios$conf.high), unname(exp(confint(clean, level = 0.9))))
  expect_equal(ratios[c("std.error", "statistic")], plain[c("std.error", "statistic")])
  expect_named(tidy(clean, conf.int = FALSE), setdiff(names(plain), c("conf.low", "conf.high")))
  expect_refused(tidy(clean, "accuracy", conf.level = 0.9), "run the analysis again")
  linear <- augment(clean, cohort, type.predict = "link")$.fitted
  expect_equal(linear, predict(clean, cohort, "link"))
})

test_that("no method swallows an argument", {
  for (method in list(tidy, glance, coef, vcov, confint, nobs, summary, formula)) {
    expect_refused(method(clean, nonsense = 1), "no argument 'nonsense'")
  }
  expect_refused(predict(clean, cohort, se.fit = TRUE), "'se.fit'. It takes 'newdata'")
  expect_refused(augment(clean, cohort, interval = "confidence"), "'interval'")
  expect_refused(quick(stratta = "site"), "Did you mean 'strata'")
  pdf(NULL)
  on.exit(dev.off())
  expect_warning(plot(clean, col = "red"), "'col'", class = "pyssl_warning")
})

test_that("columns may be named by a formula", {
  expect_same_fit(quick(strata = ~stratum))
  options <- list(data = cohort, metrics = "brier", repeats = 1)
  by_name <- list(outcome = "y", score = "score", strata = c("stratum", "site"), auxiliary = "x1")
  by_formula <- list(outcome = ~y, score = ~score, strata = ~ stratum + site, auxiliary = ~x1)
  expect_equal(
    do.call(ssl_evaluate, c(options, by_formula))$accuracy,
    do.call(ssl_evaluate, c(options, by_name))$accuracy
  )
  expect_equal(nrow(ssl_sample(cohort, c(east = 4), ~site, ~y)), 4)
  expect_refused(quick(strata = ~ log(count)), "must name columns")
})

test_that("formula() and update() work", {
  small <- ssl_fit(y ~ x1, cohort, strata = ~stratum, repeats = 1, metrics = "brier")
  expect_equal(deparse(formula(small)), "y ~ x1")
  expect_same_fit(update(small, . ~ . + site, repeats = 2, metrics = NULL))
  by_value <- do.call(ssl_fit, list(y ~ x1 + site, cohort, strata = "stratum", repeats = 1))
  expect_error(update(by_value, repeats = 2), "not kept")
  expect_same_fit(update(by_value, data = cohort, repeats = 2))
})

test_that("values are spelled as in R, whatever the text around them", {
  expect_refused(quick(folds = TRUE), "not TRUE[.]")
  expect_refused(quick(level = c(0.1, 0.2)), "not c\\(0.1, 0.2\\)")
  expect_refused(quick(strata = "not True."), "no column 'not True[.]'")
})

test_that("a database's integers, dates and accents are read as what they are", {
  formula <- y ~ x1 + count
  wide <- changed(count = bit64::as.integer64(cohort$count))
  expect_same_fit(quick(formula, wide), quick(formula))
  data <- changed(id = bit64::as.integer64("1152921504606846976") + seq_len(1500))
  sheet <- na.omit(data[c("id", "y")])
  expect_same_fit(quick(data = data[names(data) != "y"], labels = sheet, id = "id"))
  dated <- changed(seen = as.Date("2020-01-01") + cohort$stratum)
  expect_refused(quick(data = dated, auxiliary = "seen"), "'seen' holds dates")
  expect_same_fit(quick(data = dated, strata = "seen"))
  accented <- replace(cohort$site, cohort$site == "east", c("e\u0301st", "\u00e9st"))
  expect_length(coef(quick(data = changed(site = accented))), 4)
})

test_that("a header in another case is found, and stray text is listed with its row", {
  upper <- setNames(cohort, toupper(names(cohort)))
  expect_same_fit(quick(data = upper))
  expect_equal(predict(clean, upper), predict(clean, cohort))
  typed <- changed(count = replace(cohort$count, 7, "<1"))
  expect_refused(quick(y ~ log1p(count), typed), "'<1' in row 7")
  expect_refused(quick(y ~ count, typed), "'<1' in row 7")
})

test_that("the citation has the paper and the package", {
  expect_equal(unlist(citation("pyssl")$bibtype), c("Article", "Manual"))
})
