# R survey's intervals for a 0/1 rule: Rscript survey.R reviews.csv intervals.csv
files <- commandArgs(TRUE)
reviews <- read.csv(files[1])

intervals <- function(rows) {
  design <- survey::svydesign(~1, strata = ~rule, weights = ~weight, data = rows)
  beta <- function(formula, among) {
    found <- survey::svyciprop(formula, design[among, ], method = "beta")
    c(found, confint(found))
  }
  ratio <- survey::svyratio(~ I(y * rule), ~y, design)
  found <- rbind(
    c(coef(ratio), confint(ratio)), beta(~rule, rows$y == 1),
    beta(~y, rows$y >= 0), beta(~y, rows$rule == 1)
  )
  data.frame(
    target = c("sensitivity", "sensitivity", "prevalence", "ppv"),
    estimator = c("svyratio", rep("svyciprop", 3)),
    estimate = found[, 1], conf_low = found[, 2], conf_high = found[, 3]
  )
}

found <- lapply(split(reviews, reviews$review), function(rows) {
  cbind(review = rows$review[1], suppressWarnings(intervals(rows)))
})
write.csv(do.call(rbind, found), files[2], row.names = FALSE)
