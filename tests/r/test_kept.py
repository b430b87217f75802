"""Results that an earlier release kept with saveRDS."""

from helpers import DATA

SCRIPT = f"""
library(pyssl)
kept <- readRDS("{DATA}/format-1.rds")
stopifnot(
  isTRUE(all.equal(predict(kept$fit, kept$rows), kept$predicted, tolerance = 1e-12)),
  identical(confint(kept$fit, level = 0.9), kept$limits),
  sum(ssl_allocate(kept$fit, 50)$additional) == 50,
  nrow(ssl_threshold_for(kept$fit, specificity = 0.9)) == 6,
  nrow(tidy(kept$evaluation, "gaps")) == 6
)
pdf(NULL)
for (result in kept[c("fit", "evaluation", "comparison")]) {{
  stopifnot(
    any(grepl("Brier score", capture.output(print(result), summary(result)))),
    glance(result)$nobs == 240, nrow(tidy(result)) > 0, identical(plot(result), result$accuracy),
    identical(as.data.frame(result, table = "accuracy"), result$accuracy),
    identical(unname(confint(result, table = "accuracy")[, 1]), tidy(result, "accuracy")$conf.low),
    nrow(confint(result)) == nrow(tidy(result)), nrow(as.data.frame(result)) > nrow(tidy(result)),
    inherits(ggplot2::ggplotGrob(ggplot2::autoplot(result)), "gtable")
  )
  loaded <- ssl_load(suppressWarnings(ssl_save(result, "again.json")))
  tables <- Filter(is.data.frame, result)
  stopifnot(length(tables) >= 3, identical(unclass(loaded)[names(tables)], tables))
  stopifnot(any(grepl("influence functions", readLines(ssl_report(result, "page.html")))))
}}
dev.off()
"""

CLUSTERED = f"""
library(pyssl)
kept <- readRDS("{DATA}/format-1-clustered.rds")
fit <- kept$fit
loaded <- ssl_load(ssl_save(fit, "again.json"))
tables <- Filter(is.data.frame, fit)
stopifnot(
  isTRUE(all.equal(predict(fit, kept$rows), kept$predicted, tolerance = 1e-12)),
  isTRUE(all.equal(predict(loaded, kept$rows), kept$predicted, tolerance = 1e-12)),
  identical(confint(fit, level = 0.9), kept$limits),
  identical(capture.output(print(fit)), kept$printed),
  length(tables) == 15, identical(unclass(loaded)[names(tables)], tables),
  sum(summary(fit)$review$unresolved) == 12,
  sum(ssl_allocate(fit, 50, "ppv")$additional) == 50,
  any(grepl("12 had no answer", readLines(ssl_report(fit, "page.html")))),
  nrow(ssl_sample(data.frame(band = kept$plan$strata), kept$plan, "band")) == 200
)
"""


def test_a_clustered_fit_with_gaps_and_a_plan_open_whole(run_r):
    run_r(CLUSTERED)


def test_results_of_format_1_open_whole(run_r):
    run_r(SCRIPT)
