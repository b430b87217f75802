# Not in alphabetical order, which nothing may fall back on.
types <- c("none", "type 2", "type 1")
typed <- local({
  truth <- types[1 + cohort$true_y * (1 + (cohort$x1 + cohort$x2 > 0))]
  rule <- types[1 + (cohort$score > 0.5) * (1 + (cohort$x2 > -0.5))]
  is_read <- stats::ave(seq_along(rule), rule, FUN = seq_along) <= 80
  data.frame(
    mrn = sprintf("%05d", seq_along(rule)), site = cohort$site, rule, truth,
    type = ifelse(is_read, truth, NA)
  )
})

of_classes <- function(data = typed, classes = types, ...) {
  ssl_evaluate(data, "type", "rule", strata = "rule", classes = classes, repeats = 1, ...)
}
found <- of_classes()

# Each call's patients, shared among the classes as its reviews are.
by_hand <- local({
  counts <- table(factor(typed$rule, types), factor(typed$type, types))
  unclass(prop.table(counts, 1) * c(table(typed$rule)[types]))
})

test_that("the tables hold the weighted matrix, in the order of the classes", {
  expect_s3_class(found, c("ssl_class_evaluation", "ssl_evaluation", "ssl_result"), exact = TRUE)
  cells <- tidy(found, "confusion", "supervised")
  expect_identical(cells$call, rep(types, each = 3))
  expect_equal(cells$estimate, c(t(by_hand)))
  rows <- tidy(found, "by_class", "supervised")
  sensitivities <- unname(diag(by_hand) / colSums(by_hand))
  expect_equal(rows$estimate[rows$metric == "sensitivity"], sensitivities)
  expect_equal(glance(found, "supervised")$omr, 1 - sum(diag(by_hand)) / 1500)
  expect_equal(glance(found)[2:5], data.frame(size = 1500, nobs = 240, classes = 3, strata = 3))
  expect_identical(as.data.frame(found, table = "by_class"), found$by_class)
  expect_named(summary(found), c("design", "accuracy", "by_class", "confusion"))
  expect_false(any(grepl("cross_validated", capture.output(summary(found)))))
  expect_output(print(summary(clean)), "cross_validated")
})

test_that("limits are chosen by metric or by class", {
  rows <- tidy(found, "by_class")
  limits <- confint(found, "ppv", table = "by_class")
  expect_identical(rownames(limits), paste0(types, ": ppv"))
  expect_equal(unname(limits[, 1]), rows$conf.low[rows$metric == "ppv"])
  limits <- confint(found, "type 1", table = "by_class")
  expect_equal(unname(limits[, 2]), rows$conf.high[rows$outcome == "type 1"])
  expect_identical(rownames(confint(found, table = "confusion"))[2], "call none, outcome type 2")
  expect_refused(confint(found, "ppv"), "Add table = \"by_class\"")
})

test_that("factors are read by their labels, whatever their levels' order", {
  data <- transform(typed, type = ordered(type, rev(types)), rule = factor(rule, c("old", types)))
  expect_equal(of_classes(data, factor(types))$by_class, found$by_class)
  labelled <- \(values) haven::labelled(match(values, types), stats::setNames(1:3, types))
  data <- transform(typed, type = labelled(type), rule = labelled(rule))
  expect_equal(of_classes(data, labelled(types))$by_class, found$by_class)
  data <- transform(typed, type = factor(match(type, types) + 4), rule = match(rule, types) + 4)
  numbered <- of_classes(data, 5:7)$by_class
  expect_equal(numbered, transform(found$by_class, outcome = match(outcome, types) + 4))
})

test_that("classes that do not fit the data are refused", {
  expect_refused(of_classes(classes = types[1:2]), "holds 'type 1'")
  expect_refused(of_classes(classes = unique(typed$type)), "classes holds NA")
  expect_refused(of_classes(classes = "none"), "from 2 to 20")
  expect_refused(of_classes(classes = NULL), "classes")
  expect_refused(of_classes(threshold = 0.4), "does not apply to several classes")
})

test_that("the result is kept by saveRDS() and by ssl_save()", {
  saveRDS(found, path <- tempfile())
  for (again in list(readRDS(path), ssl_load(ssl_save(found, tempfile())))) {
    expect_identical(class(again), class(found))
    expect_equal(tidy(again, "by_class"), tidy(found, "by_class"))
    expect_identical(capture.output(again), capture.output(found))
    expect_identical(drawn_text(plot(again)), drawn_text(plot(found)))
  }
})

test_that("the heat map has the calls in rows, and each cell's share of its call", {
  result <- of_classes(estimators = "supervised")
  shares <- c(t(100 * prop.table(by_hand, 1)))
  picture <- ggplot2::autoplot(result)
  tiles <- ggplot2::layer_data(picture)
  expect_equal(picture$data$share, shares)
  expect_equal(list(tiles$x, -tiles$y), list(rep(1:3, 3), rep(1:3, each = 3)), ignore_attr = TRUE)
  expected <- c(types, "Rule's call", sprintf("%.0f%%", shares[2]), sprintf("%.0f", by_hand[1, 2]))
  expect_true(all(expected %in% drawn_text(plot(result))))
  expect_true(all(expected %in% drawn_text(print(picture))))
})

test_that("a call without reviews is drawn as unknown", {
  data <- transform(typed, type = replace(type, rule == "none", NA))
  result <- suppressWarnings(of_classes(data), classes = "pyssl_warning")
  expect_equal(sum(drawn_text(plot(result)) == "?"), 3)
  expect_equal(sum(drawn_text(print(ggplot2::autoplot(result))) == "?"), 3)
})

test_that("the panels name the classes and the subgroups", {
  result <- suppressWarnings(of_classes(by = "site"), classes = "pyssl_warning")
  shown <- list(by_class = types, subgroups = "site = east", accuracy = "Macro F1")
  for (kind in names(shown)) {
    expect_true(all(shown[[kind]] %in% drawn_text(plot(result, kind))))
    expect_true(all(shown[[kind]] %in% drawn_text(print(ggplot2::autoplot(result, kind)))))
  }
  limits <- confint(result, "ppv", table = "subgroups_by_class")
  expect_identical(rownames(limits)[1:3], paste0("east: ", types, ": ppv"))
})

test_that("adjudication settles classes, and refuses a mistyped one", {
  sheet <- data.frame(mrn = 1:3, a = toupper(types), b = factor(c("none", "type 2", "none")))
  settle <- \(rows) ssl_adjudicate(rows, "mrn", "type", c("a", "b"), classes = factor(types))
  expect_warning(settled <- settle(sheet), "tied on 1 chart", class = "pyssl_warning")
  expect_identical(settled$type[1:2], types[1:2])
  expect_equal(settled$ties, 3)
  expect_refused(settle(transform(sheet, b = "tpye 1")), "holds 'tpye 1'")
})

test_that("a study remembers its classes", {
  data <- typed[c("mrn", "rule")]
  study <- tempfile("study")
  capture.output(drawn <- ssl_sample(data, stats::setNames(rep(50, 3), types), "rule", "type",
    id = "mrn", study = study, classes = factor(types)
  ))
  sheet <- ssl_read(path <- file.path(study, "sheets", "wave-1-A.xlsx"), text = "mrn")
  sheet$type <- typed$truth[match(sheet$mrn, typed$mrn)]
  openxlsx::write.xlsx(sheet, path, overwrite = TRUE)
  expected <- of_classes(transform(typed, type = ifelse(mrn %in% drawn$mrn, truth, NA)))
  result <- ssl_evaluate(data, score = "rule", study = study, repeats = 1)
  expect_equal(result$by_class, expected$by_class)
})
