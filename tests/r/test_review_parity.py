"""Reviews as they happen give the same numbers from R as from Python."""

import numpy as np
import pandas as pd
from helpers import quietly, review_cohort
from parity import WRITE_TABLES, assert_same_tables

import pyssl

SCRIPT = """
library(pyssl)
d <- ssl_read("cohort.csv")
sheet <- read.csv("readings.csv", colClasses = c(mrn = "character"))
labels <- suppressWarnings(ssl_adjudicate(sheet, "mrn", "grade", "by", adjudicator = "J"))
stopifnot(length(labels$ties) == 9)
labels$status <- ifelse(seq_len(nrow(labels)) %% 20 == 0, 1, 2)
graded <- function(analyse, ...) {
  analyse(..., strata = "rule", labels = labels, id = "mrn", reviewed = "status", repeats = 2,
    positive = c("definite", "probable"), negative = "no", unresolved = "lost", cluster = "family")
}
reviews <- d[!is.na(d$y), ]
blanks <- transform(reviews[c("mrn", "y")], y = replace(y, 1:4, NA))
results <- suppressWarnings(list(
  score = graded(ssl_evaluate, d, "grade", "rule"),
  model = graded(ssl_fit, grade ~ age + rule, d),
  pair = graded(ssl_compare, list(a = "rule", b = grade ~ age), d),
  alone = ssl_evaluate(reviews, "y", "rule", strata = "rule", sizes = table(d$rule)),
  flagged = ssl_evaluate(d[names(d) != "y"], "y", "rule", strata = "rule", id = "mrn",
    labels = blanks[c(1:4, 101:200), ], unresolved = NA)
))
pdf(NULL)
for (result in results) plot(result)
stopifnot(any(grepl("Bounds", capture.output(summary(results$score)))))
drawn <- ssl_sample("cohort.csv", c("0" = 30, "1" = 20), "rule", "grade", labels = labels,
  id = "mrn", reviewed = "status", unresolved = "lost", cluster = "family")
tables <- unlist(lapply(results, Filter, f = is.data.frame), recursive = FALSE)
write_tables(c(tables, list(agreement = labels$agreement, drawn = drawn["mrn"])))
"""


def python_tables(d, sheet):
    labels = pyssl.adjudicate(sheet, id="mrn", outcome="grade", reviewer="by", adjudicator="J")
    labels["status"] = np.where(np.arange(1, len(labels) + 1) % 20, 2, 1)
    given = {"strata": "rule", "labels": labels, "id": "mrn", "reviewed": "status"}
    given |= {"unresolved": "lost", "cluster": "family"}
    graded = given | {"positive": ["definite", "probable"], "negative": "no", "repeats": 2}
    plain, blanks = {"outcome": "y", "score": "rule", "strata": "rule"}, d.dropna()[["mrn", "y"]]
    blanks = pd.concat([blanks[:4].assign(y=np.nan), blanks[100:]])
    results = {
        "score": pyssl.evaluate(d, outcome="grade", score="rule", **graded),
        "model": pyssl.fit("grade ~ age + rule", d, **graded),
        "pair": pyssl.compare({"a": "rule", "b": "grade ~ age"}, d, **graded),
        "alone": pyssl.evaluate(d.dropna(), sizes={0: 2400, 1: 600}, **plain),
        "flagged": pyssl.evaluate(
            d.drop(columns="y"), labels=blanks, id="mrn", unresolved="", **plain
        ),
    }
    drawn = pyssl.sample(d, {0: 30, 1: 20}, outcome="grade", **given)
    return {"agreement": labels.agreement, "drawn": drawn[["mrn"]]} | {
        f"{name}.{title}": table
        for name, result in results.items()
        for title, table in result._record.tables.items()
    }


def test_reviews_agree(run_r, tmp_path):
    d = review_cohort().assign(family=lambda c: c.index // 2, age=lambda c: c.age.round())
    first = d.dropna()[["mrn"]].assign(by="A", grade=d.y.map({1: "definite", 0: "no"}))
    first.loc[50:55, "grade"] = "lost"
    second = first[:60].assign(by="B", grade=first.grade.replace("definite", "probable"))
    sheet = pd.concat([first, second, second[:1].assign(by="J")])
    d.to_csv(tmp_path / "cohort.csv", index=False)
    sheet.to_csv(tmp_path / "readings.csv", index=False)
    run_r(WRITE_TABLES + SCRIPT)
    assert_same_tables(tmp_path, quietly(python_tables, d, sheet))
