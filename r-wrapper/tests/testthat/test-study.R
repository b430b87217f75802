patients <- changed(mrn = sprintf("%05d", seq_len(1500)), y = NULL)
truth <- stats::setNames(ifelse(patients$true_y == 1, "yes", "no"), patients$mrn)

quietly <- function(code) {
  utils::capture.output(value <- suppressWarnings(code, classes = "pyssl_warning"))
  value
}

fill_in <- function(path, answers = truth) {
  sheet <- ssl_read(path, text = "mrn")
  sheet$case <- unname(answers[sheet$mrn])
  openxlsx::write.xlsx(sheet, path, overwrite = TRUE)
}

fill_all <- function(study, answers = truth) {
  for (path in Sys.glob(file.path(study, "sheets", "*.xlsx"))) fill_in(path, answers)
}

start <- function(study, data = patients, allocation = c("1" = 100, "2" = 100), ...) {
  ssl_sample(data, allocation, id = "mrn", outcome = "case", study = study, ...)
}

study <- tempfile("study")
drawn <- quietly(start(study, strata = "stratum"))
fill_all(study)
labeled <- transform(patients, case = ifelse(mrn %in% drawn$mrn, true_y, NA))

test_that("a draw lists its workbooks and prints no rows", {
  folder <- tempfile("study")
  printed <- capture.output(
    found <- withVisible(start(folder, strata = ~stratum, reviewers = c("Ana", "Ben")))
  )
  expect_false(found$visible)
  expect_identical(found$value, patients[match(found$value$mrn, patients$mrn), ])
  expect_equal(as.vector(table(found$value$stratum)), c(100, 100))
  expect_length(grep("wave-1-(Ana|Ben).xlsx: 100 charts", printed), 2)
  expect_lt(length(printed), 6)
  expect_identical(ssl_status(folder)$progress$blank, c(100L, 100L))
})

test_that("every analysis needs only the study", {
  found <- ssl_evaluate(patients, score = "score", study = study, repeats = 2)$accuracy
  direct <- ssl_evaluate(labeled, "case", "score", strata = "stratum", repeats = 2)$accuracy
  expect_equal(found, direct)
  sorted <- ssl_evaluate(patients[1500:1, ], score = "score", study = study, repeats = 2)$accuracy
  expect_equal(sorted[c("estimate", "std_error")], found[c("estimate", "std_error")])
  fit <- ssl_fit(case ~ ., patients[c("mrn", "x1", "site")], study = study, target = "fitted")
  direct <- ssl_fit(case ~ x1 + site, labeled, strata = "stratum", target = "fitted")
  expect_same_fit(fit, direct)
  expect_named(coef(update(fit, case ~ x1)), c("(Intercept)", "x1"))
  models <- list(a = "score", b = "x1")
  both <- function(...) ssl_compare(models, ..., metrics = "auc", repeats = 2)$differences
  expect_equal(both(patients, study = study), both(labeled, "case", strata = "stratum"))
  expect_output(print(summary(fit)), "stratum = 1.*Answers")
})

test_that("a plan brings its strata, with any change to its counts", {
  plan <- ssl_plan(patients, "score", budget = 120)
  plan$allocation$additional[1] <- plan$allocation$additional[1] + 5L
  rows <- quietly(start(tempfile("study"), patients[1500:1, ], plan))
  strata <- plan$strata[match(rows$mrn, patients$mrn)]
  expect_equal(as.vector(table(strata)), plan$allocation$additional)
})

test_that("a cohort's file gives the same draw as its data frame", {
  path <- tempfile(fileext = ".csv")
  utils::write.csv(patients, path, row.names = FALSE)
  rows <- quietly(start(tempfile("study"), path, strata = "stratum"))
  expect_identical(rows$mrn, drawn$mrn)
  expect_identical(rownames(rows), rownames(drawn))
})

test_that("a patient's rows are told apart after the rule is revised", {
  visits <- data.frame(
    mrn = rep(patients$mrn[1:500], 3), day = as.Date("2020-01-01") + rep(1:3, each = 500),
    rule = as.integer(patients$x1 > 0)
  )
  visits$notes <- as.list(seq_len(1500))
  folder <- tempfile("study")
  rows <- quietly(start(folder, visits, c("0" = 100, "1" = 100), strata = "rule"))
  fill_all(folder)
  revised <- transform(visits[1500:1, 1:3], rule = rev(as.integer(patients$x1 > 0.5)))
  found <- quietly(ssl_evaluate(revised, score = "rule", study = folder, repeats = 2))
  expect_equal(found$design$labeled, as.vector(table(rows$rule)))
})

test_that("the status has ties and agreement, and a third reviewer gets the ties", {
  folder <- tempfile("study")
  rows <- quietly(start(
    folder,
    strata = "stratum", read_twice = 1, positive = "gout", negative = "none", unresolved = "lost"
  ))
  answers <- ifelse(truth == "yes", "gout", "none")
  tied <- rows$mrn[1:2]
  fill_all(folder, answers)
  other <- replace(answers, tied, ifelse(answers[tied] == "gout", "none", "gout"))
  fill_in(file.path(folder, "sheets", "wave-1-B.xlsx"), other)
  found <- ssl_status(folder, level = 0.9)
  expect_setequal(found$ties, tied)
  expect_identical(found$labels$ties, found$ties)
  expect_equal(found$agreement$estimate[1], 198 / 200)
  expect_equal(found$agreement$charts, c(200, 200))
  expect_output(print(found), "200 charts drawn in 1 wave")

  expect_output(path <- ssl_reread(patients, folder, "score", reviewer = "C"), "reread-1-C.xlsx")
  expect_true(all(tied %in% ssl_read(path, text = "mrn")$mrn))
  fill_in(path, answers)
  expect_length(ssl_status(folder)$ties, 0)
  expect_output(path <- ssl_reread(patients, folder, ~score, reviewer = "C"), "no workbook")
  expect_null(path)
})

test_that("a study refuses what contradicts it", {
  evaluate <- function(data = patients, ...) ssl_evaluate(data, score = "score", study = study, ...)
  expect_refused(evaluate(outcome = "true_y"), "Leave outcome out")
  expect_refused(evaluate(labels = labeled, id = "mrn"), "Leave labels out")
  expect_refused(evaluate(cohort), "no column 'mrn'")
  expect_warning(evaluate(labeled), "own column 'case'", class = "pyssl_warning")
  expect_refused(ssl_evaluate(patients, "score", study = study), "score = ")
  expect_refused(ssl_status(tempfile()), "not a study folder")
  expect_refused(ssl_status(c("a", "b")), "one folder")
  expect_refused(ssl_reread(patients, study, "score"), "reviewer")
  expect_refused(ssl_reread(patients, study, "count", reviewer = "B"), "threshold")
  expect_refused(ssl_sample(patients, c(all = 5), reviewers = "Ana"), "Give study")
})
