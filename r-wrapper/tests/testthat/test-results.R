test_that("the methods agree with the tables", {
  rows <- clean$coefficients[clean$coefficients$estimator == "ssl", ]
  expect_equal(coef(clean), setNames(rows$estimate, rows$term))
  expect_equal(unname(sqrt(diag(vcov(clean)))), rows$std_error)
  expect_equal(unname(confint(clean)), cbind(rows$conf_low, rows$conf_high))
  expect_equal(rownames(confint(clean, "x1")), "x1")
  expect_equal(nobs(clean), 300)
  expect_equal(tidy(clean)$std.error, rows$std_error)
  expect_equal(glance(clean)$brier, clean$accuracy$estimate[1])
  expect_equal(plogis(predict(clean, cohort, type = "link")), augment(clean, cohort)$.fitted)
  expect_output(print(clean), "What the unlabeled rows gained")
  expect_named(clean$gain, c("kind", "target", "half_width", "labels", "saved"))
  expect_output(print(summary(clean)), "cross_validated")
  expect_refused(coef(clean, "intrinsic"), "Choose from 'ssl', 'supervised'")
  expect_refused(predict(clean), "newdata")
})

test_that("evaluations and comparisons have methods and plots", {
  found <- ssl_evaluate(cohort, "y", "score", strata = "stratum", by = "site", repeats = 2)
  both <- ssl_compare(list(a = y ~ x1, b = "score"), cohort, strata = "stratum", repeats = 2)
  expect_equal(nrow(tidy(found, "gaps")), 27)
  expect_equal(glance(both)$model, c("a", "b"))
  pdf(NULL)
  on.exit(dev.off())
  curves <- c("roc", "precision_recall", "calibration", "decision")
  for (kind in c("accuracy", "coefficients", curves)) {
    expect_identical(plot(clean, kind), clean[[kind]])
  }
  expect_identical(plot(found, "gaps"), found$gaps)
  expect_equal(par("mfrow"), c(1, 1))
  expect_identical(plot(both, "differences"), both$differences)
  expect_refused(plot(both, "coefficients"), "Choose from")
})

test_that("a result leaves the data behind, and works in a new R without Python", {
  fit <- local({
    secret <- cohort[rep(seq_len(1500), 40), ]
    power <- 2
    bend <- function(x) abs(x)^power
    ns <- splines::ns
    do.call(quick, list(y ~ bend(x1) + ns(x2, df = 2) + site, secret[seq_len(1500), ]))
  })
  expect_lt(length(serialize(fit, NULL)), 1.2 * length(serialize(clean, NULL)))
  expect_setequal(ls(environment(fit$model$prediction$terms)), c("bend", "ns"))
  path <- tempfile()
  saveRDS(list(fit = fit, rows = cohort[1:3, ], expected = predict(fit, cohort[1:3, ])), path)
  printed <- in_new_r(python = "/no/such/python", c(
    "library(pyssl)", paste0("kept <- readRDS(", deparse(path), ")"), "kept$fit",
    "cat('same:', identical(predict(kept$fit, kept$rows), kept$expected), '\\n')",
    "tryCatch(ssl_neuropathy(), pyssl_setup_error = function(e) cat(conditionMessage(e)))"
  ))
  expect_match(printed, "Brier score", all = FALSE)
  expect_match(printed, "same: TRUE", all = FALSE)
  expect_match(printed, "ssl_setup()", all = FALSE, fixed = TRUE)
})

test_that("a saved model predicts as before", {
  degree <- 2
  fits <- list(
    quick(y ~ poly(x1, degree) + splines::ns(x2, 3) + ordered_count * site + scale(score),
      changed(ordered_count = ordered(cohort$count %% 3)),
      link = "cloglog"
    ),
    quick(y ~ x1 + x2 + count, components = c(2, 1), link = "probit"),
    quick(y ~ 1, metrics = "brier")
  )
  rows <- changed(ordered_count = cohort$count %% 3)[1:20, ]
  for (fit in fits) {
    loaded <- ssl_load(ssl_save(fit, tempfile()))
    expect_identical(loaded$accuracy, fit$accuracy)
    expect_equal(predict(loaded, rows), predict(fit, rows), tolerance = 1e-12)
  }
})

test_that("a saved model runs only the fixed functions", {
  path <- tempfile()
  unsaved <- quick(y ~ cos(x1), metrics = "brier")
  expect_warning(ssl_save(unsaved, path), "saveRDS", class = "pyssl_warning")
  expect_refused(predict(ssl_load(path), cohort), "cannot predict")
  text <- readLines(ssl_save(quick(y ~ abs(x1), metrics = "brier"), path), warn = FALSE)
  writeLines(sub('"call": "abs"', '"call": "print"', text), path)
  expect_refused(predict(ssl_load(path), cohort), "print\\(\\) is not one")
})

test_that("progress is shown when asked for", {
  expect_match(capture_messages(quick(progress = TRUE)), "Reading the cohort", all = FALSE)
  expect_silent(quick(progress = FALSE))
})
