weighted_glm <- function(formula, data) {
  weights <- 1 / ave(as.numeric(!is.na(data$y)), data$stratum)
  do.call(glm, list(formula, quasibinomial(), data, weights, epsilon = 1e-14))
}

test_that("formulas behave as in glm", {
  cutoff <- 0.5
  outside <- cohort$x2^2
  sites <- c("west", "unused", "east", "north")
  data <- changed(grade = ordered(cohort$count %% 3), site = factor(cohort$site, sites))
  formulas <- list(
    y ~ 1, y ~ x1, y ~ site * x1 + grade, y ~ poly(x1, 2) + splines::ns(x2, df = 3),
    y ~ I(x1^2) + I(x2 > cutoff) + outside, y ~ x1:site + cut(x2, c(-9, 0, 9))
  )
  for (formula in formulas) {
    fit <- quick(formula, data, metrics = "brier")
    peer <- weighted_glm(formula, data)
    expect_equal(coef(fit, "supervised"), coef(peer), tolerance = 1e-7)
    expect_equal(
      predict(fit, cbind(data, outside), estimator = "supervised"),
      unname(predict(peer, data, type = "response")),
      tolerance = 1e-7
    )
  }
})

test_that("a dot, a removed column and a computed outcome work", {
  data <- cohort[c("y", "x1", "site", "stratum")]
  data$id <- paste0("p", seq_len(1500))
  expect_same_fit(quick(y ~ . - stratum - id, data))
  expect_same_fit(quick(I(y > 0) ~ x1 + site))
  expect_same_fit(quick("y ~ x1 + site"))
})

test_that("tibbles and data.tables work", {
  for (convert in list(tibble::as_tibble, data.table::as.data.table)) {
    data <- convert(cohort)
    expect_same_fit(quick(data = data))
    expect_equal(augment(clean, data)$.fitted, predict(clean, cohort))
    expect_equal(nrow(ssl_sample(data, c("1" = 3), "stratum", "y")), 3)
  }
})

test_that("odd names work and are never run", {
  data <- cohort[c("y", "x1", "site", "stratum")]
  names(data) <- c("class", "ICD:250.6", "gr\u00f6\u00dfe", "a b")
  fit <- quick(class ~ . - `a b`, data, strata = "a b")
  expect_same_fit(fit)
  expect_equal(names(coef(fit))[4], "gr\u00f6\u00dfewest")
  names(data)[2] <- "stop('ran')"
  fit <- quick(class ~ . - `a b`, data, strata = "a b")
  expect_equal(predict(ssl_load(ssl_save(fit, tempfile())), data), predict(clean, cohort))
})

test_that("bad formulas and options are classed errors", {
  expect_refused(quick(y ~ absent), "no column 'absent'")
  expect_refused(quick(absent ~ x1), "no column 'absent'")
  expect_refused(quick(strata = "stratun"), "Did you mean 'stratum'")
  expect_refused(quick(y ~ x1 - 1), "intercept")
  expect_refused(quick(y ~ x1 + I(2 * x1)), "collinear")
  expect_refused(quick(y ~ log(count)), "infinite")
  expect_refused(quick(folds = 2.5), "whole number")
  expect_refused(quick(folds = TRUE), "not TRUE")
  expect_refused(quick(strata = cohort$stratum), "names of columns")
  expect_refused(quick(fold = 3), "Did you mean 'folds'")
  expect_refused(ssl_fit(y ~ x1, as.matrix(cohort)), "data frame")
})
