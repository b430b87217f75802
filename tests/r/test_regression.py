"""`ssl_regress` against R's own fits, and against Python's `regress`."""

import numpy as np
import pandas as pd
import pytest
from docx import Document
from helpers import quietly
from parity import WRITE_TABLES, assert_same_tables

import pyssl

COHORT = """
set.seed(1)
n <- 6000
full <- data.frame(
  id = seq_len(n), age = rnorm(n, 60, 10), years = runif(n, 1, 5),
  site = factor(sample(c("west", "east", "north"), n, TRUE), c("west", "unused", "north", "east")),
  stage = ordered(sample(c("I", "II", "III"), n, TRUE)), smokes = runif(n) < 0.3
)
full <- within(full, {
  gout <- rbinom(n, 1, plogis(-1 + 0.04 * (age - 60) + 0.5 * smokes))
  rule <- rbinom(n, 1, ifelse(gout == 1, 0.85, 0.1 + 0.1 * smokes))
  stroke <- rbinom(n, 1, plogis(-1.5 + 0.8 * gout + 0.02 * (age - 60)))
  visits <- rpois(n, years * exp(-1 + 0.4 * gout))
  cost <- exp(rnorm(n, 5 + 0.3 * gout))
})
reviewed <- unlist(lapply(split(full$id, full$rule), sample, 700))
part <- transform(full, gout = ifelse(id %in% reviewed, gout, NA))
"""
FAMILIES = {"logit": "quasibinomial", "log": "quasipoisson", "identity": "gaussian"}


@pytest.fixture(scope="module")
def run(r):
    """Evaluates R code beside a simulated cohort, `full` with every label and `part` with some."""
    place = r.r(f"local({{ {COHORT}; environment() }})")
    return lambda code: r.r["eval"](r.r["parse"](text=code), place)


@pytest.mark.parametrize(
    ("formula", "link", "peer"),
    [
        ("gout ~ site + smokes * age", "logit", "glm(f, binomial, full, epsilon = 1e-14)"),
        ("stroke ~ site * gout + poly(age, 2)", "logit", "glm(f, binomial, full, epsilon = 1e-14)"),
        ("visits ~ offset(log(years)) + gout", "log", "glm(f, poisson, full, epsilon = 1e-14)"),
        ("log(cost) ~ gout + gout:stage + offset(age / 100)", "identity", "lm(f, full)"),
        ("cost ~ factor(gout, labels = c('no', 'yes')) + cut(age, 3)", "identity", "lm(f, full)"),
        ("I(gout & smokes) ~ I(gout * age) + cos(years)", "identity", "lm(f, full)"),
    ],
)
def test_with_every_label_the_coefficients_are_rs(run, formula, link, peer):
    run(f"f <- {formula}")
    options = f"phenotype = 'gout', score = 'rule', link = '{link}', repeats = 1"
    run(f"fit <- suppressWarnings(ssl_regress(f, full, {options}))")
    expected = run(f"coef({peer})")
    on_the_rule = run(f"local({{ full$gout <- full$rule; coef({peer}) }})")
    peers = {"ssl": expected, "supervised": expected, "uncorrected": on_the_rule}
    for name, values in peers.items():
        found = run(f"coef(fit, '{name}')")
        assert list(found.names) == list(expected.names)
        np.testing.assert_allclose(found, values, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize(
    ("formula", "link"),
    [
        ("gout ~ smokes + age", "logit"),
        ("stroke ~ gout + age", "logit"),
        ("visits ~ gout + site + offset(log(years))", "log"),
        ("log(cost) ~ gout * smokes", "identity"),
    ],
)
def test_the_supervised_fit_is_the_survey_packages(run, formula, link):
    run(
        f"""fit <- ssl_regress({formula}, part, phenotype = "gout", score = "rule", strata = "rule",
          link = "{link}", estimators = "supervised", repeats = 2)
        design <- survey::twophase(list(~id, ~id), strata = list(NULL, ~rule),
          subset = ~ !is.na(gout), data = part, method = "approx")
        peer <- survey::svyglm({formula}, design, family = {FAMILIES[link]}, epsilon = 1e-14)"""
    )
    np.testing.assert_allclose(run("coef(fit)"), run("coef(peer)"), atol=1e-7)
    np.testing.assert_allclose(run("sqrt(diag(vcov(fit)))"), run("survey::SE(peer)"), rtol=0.03)
    np.testing.assert_allclose(run("cov2cor(vcov(fit))"), run("cov2cor(vcov(peer))"), atol=0.02)


SCRIPT = """
library(pyssl)
d <- ssl_simulate("ii", size = 2000, labeled = 400, strata = 4, seed = 3, truth = TRUE)
d$site <- factor(ifelse(d$x5 > 0, "north", ifelse(d$x6 > 0, "s\\u00fcd", "west")),
  c("west", "north", "s\\u00fcd"))
d <- transform(d, score = plogis(x1 + x2), count = floor(exp(x7 / 2 + true_y)), time = x8 / 10,
  id = seq_along(y), died = ifelse(x9 + true_y > 1, "yes", "no"))
sheet <- transform(na.omit(d[c("id", "y")]), y = c("no", "gout")[y + 1])
each <- function(...) suppressWarnings(ssl_regress(..., strata = "stratum", repeats = 2))
results <- list(
  outcome = each(y ~ site + poly(x3, 2), d, score = "score", auxiliary = "x4"),
  exposure = each(died ~ y * site + x3, d, phenotype = "y", score = ~score, threshold = 0.3),
  rate = each(count ~ y + offset(time), d, phenotype = "y", link = "log", level = 0.9, seed = 4),
  sheet = each(log1p(count) ~ ., d[c("id", "count", "stratum", "x1")], phenotype = "y",
    link = "identity", labels = sheet, id = "id", positive = "gout", basis = ~ I(x1^3)),
  streamed = each(count ~ offset(time) + y, "cohort.parquet", phenotype = "y", link = "log"),
  loaded = ssl_load("python.json")
)
ssl_save(results$exposure, "r.json")
ssl_report(results$exposure, "report.docx", title = "Death and the phenotype")
writeLines(capture.output(results$exposure), "printed.txt", useBytes = TRUE)
write_tables(c(unlist(lapply(results, Filter, f = is.data.frame), recursive = FALSE), list(
  covariance = as.data.frame(vcov(results$exposure, "uncorrected")),
  more = ssl_allocate(results$exposure, 100),
  needed = ssl_labels_needed(results$rate, "y", half_width = 0.15)
)))
"""


def test_r_and_python_agree(run_r, tmp_path):
    d = pyssl.datasets.simulate("ii", size=2000, labeled=400, strata=4, seed=3, truth=True)
    site = np.select([d.x5 > 0, d.x6 > 0], ["north", "süd"], "west")
    d = d.assign(
        site=pd.Categorical(site, ["west", "north", "süd"]),
        score=1 / (1 + np.exp(-(d.x1 + d.x2))),
        count=np.floor(np.exp(d.x7 / 2 + d.true_y)),
        time=d.x8 / 10,
        id=d.index + 1,
        died=np.where(d.x9 + d.true_y > 1, "yes", "no"),
    )
    d.to_parquet(parquet := tmp_path / "cohort.parquet")
    sheet = d[["id", "y"]].dropna().assign(y=lambda rows: rows.y.map({0: "no", 1: "gout"}))

    def each(*given, **options):
        return quietly(pyssl.regress, *given, strata="stratum", repeats=2, **options)

    rate = {"phenotype": "y", "link": "log", "offset": "time"}
    joined = {"labels": sheet, "id": "id", "positive": "gout", "basis": "~ I(x1^3)"}
    few = d[["id", "count", "stratum", "x1"]]
    results = {
        "outcome": each("y ~ site + poly(x3, 2)", d, score="score", auxiliary="x4"),
        "exposure": each("died ~ y * site + x3", d, phenotype="y", score="score", threshold=0.3),
        "rate": each("count ~ y", d, level=0.9, seed=4, **rate),
        "sheet": each("log1p(count) ~ .", few, phenotype="y", link="identity", **joined),
        "streamed": each("count ~ y", parquet, **rate),
        "loaded": each("y ~ x1", d),
    }
    results["loaded"].save(tmp_path / "python.json")

    run_r(WRITE_TABLES + SCRIPT)

    expected = {
        f"{name}.{title}": table
        for name, result in results.items()
        for title, table in result._record.tables.items()
    }
    expected |= {
        "covariance": results["exposure"].covariance("uncorrected"),
        "more": pyssl.allocate(results["exposure"], 100),
        "needed": pyssl.labels_needed(results["rate"], metric="y", half_width=0.15),
    }
    assert_same_tables(tmp_path, expected)
    printed = (tmp_path / "printed.txt").read_text().strip()
    assert printed == repr(pyssl.load(tmp_path / "r.json")) == repr(results["exposure"])
    assert Document(tmp_path / "report.docx").paragraphs[0].text == "Death and the phenotype"
