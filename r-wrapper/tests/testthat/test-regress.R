regressed <- function(formula = count ~ y + site, data = cohort, phenotype = "y", ...) {
  ssl_regress(
    formula, data,
    phenotype = phenotype, score = "score", link = "log", strata = "stratum", repeats = 2, ...
  )
}
rates <- regressed()

test_that("a regression's methods agree with its table", {
  for (estimator in c("ssl", "supervised", "uncorrected")) {
    rows <- rates$coefficients[rates$coefficients$estimator == estimator, ]
    limits <- cbind(rows$conf_low, rows$conf_high)
    expect_equal(coef(rates, estimator), setNames(rows$estimate, rows$term))
    expect_equal(sqrt(diag(vcov(rates, estimator))), setNames(rows$std_error, rows$term))
    expect_equal(unname(confint(rates, estimator = estimator)), limits)
    ratios <- tidy(rates, estimator = estimator, exponentiate = TRUE, conf.int = TRUE)
    expect_equal(ratios$estimate, exp(rows$estimate))
    expect_equal(cbind(ratios$conf.low, ratios$conf.high), exp(limits))
  }
  expect_equal(c(nobs(rates), glance(rates)$nobs, glance(rates)$size), c(300, 300, 1500))
  expect_output(print(summary(rates)), "uncorrected")
  expect_refused(confint(rates, level = 0.9), "again with level = 0.9")
  expect_refused(tidy(rates, conf.level = 0.9), "again with level = 0.9")
})

test_that("the findings name each category's reference level", {
  said <- function(...) paste(capture.output(suppressWarnings(regressed(...))), collapse = " ")
  expect_match(said(), "reference level is east for site[.]")
  data <- changed(`my site` = factor(cohort$site), high = cohort$x1 > 0)
  contrasts(data$`my site`) <- contr.treatment(levels(data$`my site`), base = 3)
  expect_match(said(count ~ y + `my site` + high, data), "level is west for `my site`[.]")
  expect_false(grepl("reference level", said(count ~ y + ordered(site))))
})

test_that("a regression is updated, saved and kept", {
  small <- ssl_regress(count ~ y, cohort,
    phenotype = "y", score = "score", link = "log", strata = "stratum", repeats = 2
  )
  expect_equal(update(small, . ~ . + site)$coefficients, rates$coefficients)
  saveRDS(rates, path <- tempfile())
  for (again in list(readRDS(path), ssl_load(ssl_save(rates, tempfile())))) {
    expect_equal(tidy(again), tidy(rates))
    expect_equal(vcov(again), vcov(rates))
    expect_equal(capture.output(again), capture.output(rates))
  }
})

test_that("a study supplies the phenotype, which the data need not have", {
  data <- changed(mrn = sprintf("%04d", seq_len(1500)))[c("mrn", "stratum", "score", "count")]
  reviews <- setNames(c(100, 100), sort(unique(data$stratum)))
  study <- tempfile("study")
  capture.output(ssl_sample(data, reviews, "stratum", "gout", id = "mrn", study = study))
  sheet <- ssl_read(path <- file.path(study, "sheets", "wave-1-A.xlsx"))
  sheet$gout <- c("no", "yes")[1 + cohort$true_y[match(sheet$mrn, data$mrn)]]
  openxlsx::write.xlsx(sheet, path, overwrite = TRUE)
  found <- ssl_regress(count ~ ., data, score = "score", link = "log", study = study, repeats = 2)
  expect_named(coef(found), c("(Intercept)", "gout", "stratum"))
  data$gout <- ifelse(data$mrn %in% sheet$mrn, cohort$true_y, NA)
  expected <- regressed(count ~ gout + stratum, data, "gout")
  expect_equal(coef(found, "supervised"), coef(expected, "supervised"))
})

test_that("offsets add up, wherever they are written", {
  data <- changed(both = cohort$x1 / 10 + cohort$x2 / 10, one = cohort$x2 / 10)
  expected <- coef(regressed(count ~ y, data, offset = "both"))
  expect_equal(coef(regressed(count ~ offset(x1 / 10) + y, data, offset = "one")), expected)
  expect_equal(coef(regressed(count ~ (y + offset(one)) + offset(x1 / 10), data)), expected)
})

test_that("a formula that cannot be honoured is refused", {
  expect_refused(regressed(count ~ site), "does not use the phenotype 'y'")
  expect_refused(regressed(count ~ y, phenotype = NULL), "name it with phenotype")
  expect_refused(regressed(count ~ scale(y)), "of other rows")
  expect_refused(regressed(count ~ I(x1 * (y - mean(y)))), "of other rows")
  expect_refused(regressed(count ~ y + offset(y)), "cannot depend on the phenotype")
  expect_refused(regressed(count ~ y + offset(log(count))), "infinite or undefined in row")
  expect_refused(regressed(count ~ y + C(factor(site), sum)), "has contrasts")
  expect_refused(regressed(count ~ y - 1), "intercept")
  expect_refused(regressed(count ~ y + count), "both sides")
  expect_refused(regressed(cbind(count, 1) ~ y), "one number a row")
  expect_refused(regressed(count ~ y + absent), "no column 'absent'")
  expect_refused(regressed(offset = cohort$x1), "put it in the formula")
  expect_refused(regressed(by = "site"), "Put the subgroups in the formula")
  expect_refused(regressed(data = changed(site = replace(cohort$site, 3, NA))), "'site' in 1 row")
})

test_that("a fit whose predictor only reviews supply points to ssl_regress()", {
  expect_refused(quick(true_y ~ x1 + seen, changed(seen = cohort$y)), "ssl_regress with phenotype")
  data <- changed(seen = ifelse(is.na(cohort$y), NA, cohort$x2))
  said <- warnings_of(quick(true_y ~ x1 + seen, data, missing = "indicator", metrics = "brier"))
  expect_match(said, "'seen' is known in only 300 of 1,500 rows.*biased", all = FALSE)
})
