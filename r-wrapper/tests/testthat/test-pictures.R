sites <- changed(clinic = seq_len(1500) %% 5)
by_clinic <- suppressWarnings(
  ssl_evaluate(sites, "y", "score", strata = "stratum", by = "clinic", repeats = 1)
)
pair <- ssl_compare(list(codes = y ~ x1, notes = "score"), cohort, strata = "stratum", repeats = 1)
odds <- ssl_regress(y ~ x1 + site, cohort, score = "score", strata = "stratum", repeats = 1)

test_that("every gap keeps its label", {
  gaps <- by_clinic$gaps
  expected <- unique(paste("clinic =", gaps$group, "minus clinic =", gaps$reference))
  expect_length(expected, 10)
  counts <- table(factor(drawn_text(plot(by_clinic, "gaps")), expected))
  expect_true(all(counts == counts[1] & counts > 0))
})

test_that("every picture takes a title, in both kinds of graphics", {
  for (result in list(clean, by_clinic, pair, odds)) {
    for (kind in intersect(names(attr(result, "layout")$plots), names(result))) {
      expect_true("Figure 2" %in% drawn_text(plot(result, kind, main = "Figure 2")))
      picture <- ggplot2::autoplot(result, kind, main = "Figure 2")
      expect_true("Figure 2" %in% drawn_text(print(picture)))
    }
  }
  plan <- ssl_plan(cohort, "score", budget = 200)
  expect_true("Figure 2" %in% drawn_text(plot(plan, main = "Figure 2")))
})

test_that("a comparison's curves overlay its models", {
  for (kind in c("roc", "precision_recall", "decision")) {
    expect_true(all(c("codes", "notes") %in% drawn_text(plot(pair, kind))))
  }
  drawn <- ggplot2::autoplot(pair, "roc")$data
  rows <- pair$roc[pair$roc$model == "notes" & pair$roc$estimator == "ssl", ]
  expect_equal(drawn$y[drawn$series == "notes"], c(1, rows$sensitivity, 0))
})

test_that("a 0/1 rule in a comparison is a point, even if there is no curve beside it", {
  data <- changed(loose = cohort$score > 0.3, strict = cohort$score > 0.7)
  rules <- ssl_compare(list(loose = "loose", strict = "strict"), data, "y",
    strata = "stratum", metrics = c("auc", "sensitivity"), repeats = 1
  )
  rows <- tidy(rules, "accuracy")
  for (kind in c("roc", "precision_recall")) {
    expect_true(all(c("loose", "strict") %in% drawn_text(plot(rules, kind))))
    expect_true(all(c("loose", "strict") %in% drawn_text(print(ggplot2::autoplot(rules, kind)))))
  }
  picture <- ggplot2::autoplot(rules, "roc")
  drawn <- ggplot2::layer_data(picture, length(picture$layers))
  expect_equal(drawn$y, rows$estimate[rows$metric == "sensitivity"])
})

test_that("the precision-recall line never turns back, and every threshold keeps its dot", {
  result <- clean
  result$precision_recall <- data.frame(
    estimator = "ssl", sensitivity = c(1, 0.6, 0.45, 0.5, 0.2), ppv = c(0.2, 0.5, 0.6, 0.7, 0.9),
    ppv_low = 0, ppv_high = 1
  )
  picture <- ggplot2::autoplot(result, "precision_recall")
  expect_equal(ggplot2::layer_data(picture, 2)$x, c(0.2, 0.5, 0.6, 1))
  expect_equal(ggplot2::layer_data(picture, 3)$x, c(0.2, 0.5, 0.45, 0.6, 1))
})

test_that("a log link gives rate ratios only with an offset", {
  logged <- \(f) ssl_regress(f, cohort, phenotype = "y", link = "log", strata = "stratum")
  expect_match(drawn_text(plot(logged(count ~ y))), "^Ratio of means of count", all = FALSE)
  expect_match(drawn_text(plot(logged(count ~ y + offset(score)))), "^Rate ratio", all = FALSE)
})

test_that("a forest plot shows ratios, without the intercept", {
  drawn <- ggplot2::autoplot(odds)$data
  expect_equal(drawn$estimate[drawn$series == "corrected (ssl)"], unname(exp(coef(odds)[-1])))
  expect_true("Odds ratio of y, with 95% interval" %in% drawn_text(plot(odds)))
})

test_that("every result gives its limits, and its tables as data frames", {
  rows <- tidy(by_clinic)
  expected <- cbind("2.5 %" = rows$conf.low, "97.5 %" = rows$conf.high)
  expect_equal(confint(by_clinic), `rownames<-`(expected, rows$metric))
  expect_equal(confint(by_clinic, "ppv"), confint(by_clinic)["ppv", , drop = FALSE])
  expect_equal(nrow(confint(by_clinic, "ppv", table = "gaps")), 10)
  expect_match(rownames(confint(pair, "auc")), "^(codes minus notes|notes minus codes): auc$")
  expect_refused(confint(by_clinic, "pv"), "Choose from")
  expect_refused(confint(by_clinic, level = 0.9), "run the analysis again")
  for (result in list(clean, by_clinic, pair, odds)) {
    for (table in intersect(attr(result, "layout")$tidy, names(result))) {
      limits <- confint(result, table = table)
      expect_equal(unname(limits[, 2]), tidy(result, table)$conf.high)
      expect_equal(anyDuplicated(rownames(limits)), 0)
    }
  }
  expect_identical(as.data.frame(by_clinic), by_clinic$accuracy)
  expect_identical(as.data.frame(pair), pair$differences)
  expect_identical(as.data.frame(clean, table = "design"), clean$design)
  expect_identical(data.frame(odds), odds$coefficients)
})
