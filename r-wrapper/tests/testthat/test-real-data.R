test_that("every coding of the outcome gives the same fit", {
  words <- c("No", " yes")[cohort$y + 1]
  codings <- list(
    cohort$y == 1, as.integer(cohort$y), words, factor(words, c(" yes", "No")),
    addNA(factor(words)), haven::labelled(2 - cohort$y, c(Yes = 1, No = 2)),
    haven::labelled(1 - cohort$y, c(Yes = 0, No = 1))
  )
  for (y in codings) expect_same_fit(quick(data = changed(y = y)))
  spss <- haven::labelled_spss(replace(cohort$y, is.na(cohort$y), 9), c(case = 1), na_values = 9)
  expect_warning(fit <- quick(data = changed(y = spss)), "'9' in 1200", class = "pyssl_warning")
  expect_same_fit(fit)
  other <- changed(y = c("control", "DN")[cohort$y + 1])
  expect_refused(quick(data = other), "positive")
  expect_same_fit(quick(data = other, positive = "DN"))
})

test_that("labelled predictors are categories", {
  codes <- c(east = 1, north = 2, west = 3)
  site <- haven::labelled(unname(codes[cohort$site]), codes)
  expect_same_fit(quick(data = changed(site = site)))
  expect_equal(predict(clean, changed(site = site)), predict(clean, cohort))
})

test_that("a third value is listed with its count", {
  for (third in list("possible", 9, -99)) {
    y <- replace(cohort$y, which(is.na(cohort$y))[1:3], third)
    expect_refused(quick(data = changed(y = y)), paste0("'", third, "' \\(3\\)"))
  }
})

test_that("unreviewed rows exported as 0 are noticed", {
  data <- changed(seen = !is.na(cohort$y), y = replace(cohort$y, is.na(cohort$y), 0))
  expect_warning(
    quick(data = data, metrics = "brier"), "No outcome is missing",
    class = "pyssl_warning"
  )
  expect_same_fit(quick(data = data, reviewed = "seen"))
})

test_that("labels after 5,000 blanks in a file are kept", {
  data <- ssl_simulate("b", size = 5300, labeled = 300)
  data <- data[order(!is.na(data$y)), ]
  path <- tempfile(fileext = ".csv")
  write.csv2(transform(data, y = y == 1), path, na = "", row.names = FALSE)
  fit <- quick(y ~ x1, path)
  expect_same_fit(fit, quick(y ~ x1, data))
  expect_equal(predict(fit, data), predict(quick(y ~ x1, data), data))
  expect_equal(ssl_read(path)$y, data$y == 1)
})

test_that("a sheet of labels is joined by id", {
  data <- changed(id = sprintf("%05d", seq_len(1500)))
  sheet <- na.omit(data[1500:1, c("id", "y")])
  data$y <- NULL
  expect_same_fit(quick(data = data, labels = sheet, id = "id"))
  expect_refused(quick(data = data, labels = rbind(sheet, list("7", 1)), id = "id"), "lacks: '7'")
  disputed <- rbind(sheet, list(sheet$id[1], 1 - sheet$y[1]))
  expect_refused(quick(data = data, labels = disputed, id = "id"), sheet$id[1])
})

test_that("a missing value names its column and count", {
  expect_refused(quick(data = changed(x1 = replace(cohort$x1, 5, NA))), "'x1' in 1 row")
  expect_refused(quick(data = changed(stratum = replace(cohort$stratum, 5, NA))), "'stratum' in 1")
  expect_refused(quick(data = changed(site = replace(cohort$site, 5, ""))), "'site' in 1 row")
  expect_refused(predict(clean, changed(site = NA)), "'site' in 1,500 rows")
})

test_that("an unseen category is named", {
  for (level in c("a first level", "south")) {
    data <- changed(site = replace(cohort$site, which(is.na(cohort$y))[1], level))
    expect_refused(quick(data = data), paste0("'site' has the level '", level))
    expect_refused(predict(clean, data), paste0("'site' has the level '", level))
  }
})

test_that("counts that are mostly zero and a constant auxiliary column fit", {
  for (every in c(5, 1000)) {
    data <- changed(rare = cohort$count * (seq_len(1500) %% every == 3), one = 1)
    fit <- suppressWarnings(quick(y ~ x1 + log1p(rare), data, auxiliary = "one"))
    expect_true(all(is.finite(c(fit$accuracy$std_error, predict(fit, data)))))
  }
})

test_that("thin evidence is never quiet", {
  biopsy <- seq_len(1500) %in% which(cohort$y == 1)[1:5]
  fit <- suppressWarnings(quick(y ~ x1 + site + biopsy))
  expect_match(fit$warnings, "Separation by 'biopsyTRUE'", all = FALSE)
  expect_equal(fit$accuracy$estimate, clean$accuracy$estimate, tolerance = 0.05)
  kept <- c(which(cohort$y == 1)[1:2], which(cohort$y == 0)[1:64])
  few <- changed(y = replace(cohort$y, -kept, NA))
  expect_match(warnings_of(quick(y ~ x1, few)), "effective number of labels", all = FALSE)
  lone <- changed(y = replace(cohort$true_y, -c(3 * 1:50, 3 * 1:50 + 1, 2), NA))
  expect_match(warnings_of(quick(y ~ x1, lone, "site")), "'west' has fewer than 5", all = FALSE)
})

test_that("an id is refused", {
  for (id in list(seq_len(1500), paste0("p", seq_len(1500)))) {
    expect_refused(quick(y ~ patient_id, changed(patient_id = id)), "patient_id.* id")
    expect_refused(quick(data = changed(patient_id = id), strata = "patient_id"), "An id")
  }
})

test_that("intervals follow the level", {
  narrow <- quick(level = 0.8)
  wide <- quick(level = 0.99)
  for (table in c("accuracy", "coefficients")) {
    expect_true(all(wide[[table]]$conf_low < narrow[[table]]$conf_low))
  }
  expect_true(all(wide$roc$sensitivity_low <= narrow$roc$sensitivity_low))
  expect_equal(confint(narrow, level = 0.99), confint(wide))
})
