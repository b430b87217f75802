"""Every feature gives the same numbers from R, under each host, as from Python."""

import numpy as np
import pandas as pd
from helpers import DATA, quietly
from parity import WRITE_TABLES, assert_same_tables
from scipy.special import expit

import pyssl
from pyssl._metrics import definitions
from pyssl._options import ESTIMATORS

METRICS = tuple(definitions())
FORMULA = "y ~ poly(x1, 2) + ns(x2, df = 2) + site * x3 + I(x4^2 > 1)"
SCRIPT = f"""
library(pyssl)
library(splines)
d <- ssl_simulate("ii", size = 2000, labeled = 400, strata = 4, seed = 3, truth = TRUE)
d$site <- ifelse(d$x5 > 0, "north", ifelse(d$x6 > 0, "s\\u00fcd", "west"))
d$score <- plogis(d$x1 + d$x2)
d$chance <- ifelse(d$x1 > 0, 0.3, 0.2)
d$count <- floor(exp(d$x1))
types <- c("none", "type 2", "type 1")
typed <- transform(d, type = factor(types[1 + y * (1 + (x3 > 0))]),
  call = types[1 + (score > 0.5) * (1 + (x3 + x4 > 0))])
gappy <- transform(d, x2 = replace(x2, x7 > 1, NA), site = replace(site, x8 > 1, NA))
s <- "stratum"
results <- suppressWarnings(list(
  default = ssl_fit({FORMULA}, d, strata = s, auxiliary = "score"),
  every = ssl_fit(y ~ x1 + x2, d, strata = s, estimators = c{ESTIMATORS}, metrics = c{METRICS},
    false_negative_cost = 3, link = "probit", penalty = 0.01, basis = ~ x1:x2, repeats = 1,
    variance = "perturbation", resamples = 20, level = 0.8, threshold = 0.4, seed = 9),
  components = ssl_fit(y ~ x1 + x2 + x3, d, components = c(2, 1), probabilities = "chance"),
  fitted = ssl_fit(y ~ x1 + x2, d, strata = s, target = "fitted", repeats = 2),
  streamed = ssl_fit({FORMULA}, "cohort.parquet", strata = c(s, "site"), repeats = 2),
  score = ssl_evaluate(d, "y", "score", strata = s, by = "site"),
  streamed_score = ssl_evaluate("cohort.parquet", "y", "score", metrics = "auc"),
  pair = ssl_compare(list(a = y ~ x1, b = "score"), d, strata = s, repeats = 2),
  streamed_pair = ssl_compare(list(a = y ~ x1, b = y ~ x2), "cohort.parquet", repeats = 2),
  counted = ssl_evaluate(gappy, "y", "count", strata = s, threshold = 2, inclusive = TRUE,
    auxiliary = "site", basis = ~ log1p(abs(x2)), repeats = 2),
  cut_apart = ssl_compare(list(a = "count", b = y ~ x1), d, threshold = c(a = 1), by = "site",
    metrics = c("ppv", "lr_negative"), repeats = 2),
  gaps = ssl_fit({FORMULA}, gappy, missing = "indicator", by = s, metrics = "ppv", repeats = 2),
  against = ssl_evaluate(d, "y", "score", by = c(s, "site"), reference = list(2, "west"),
    metrics = c("kappa", "balanced_accuracy", "mcc"), repeats = 2),
  regression = ssl_regress(count ~ y * site, d, phenotype = "y", score = "score", link = "log",
    strata = s, repeats = 2),
  classes = ssl_evaluate(typed, "type", "call", classes = types, strata = s, by = "site",
    auxiliary = "x3", repeats = 2),
  loaded = ssl_load("python.json")
))
tables <- unlist(lapply(results, Filter, f = is.data.frame), recursive = FALSE)
costs <- c("2" = 2, "1" = 1, "3" = 1, "4" = 1)
plan <- ssl_allocate(results$score, 150, "auc", minimum = 105, costs = costs)
needed <- ssl_labels_needed(results$default, "x3", half_width = 0.15)
several <- ssl_labels_needed(results$pair, half_width = c(auc = 0.02, omr = 0.03))
study <- ssl_plan(d, "count", threshold = 2, inclusive = TRUE, sensitivity = 0.7, ppv = 0.6,
  half_width = c(ppv = 0.06, npv = 0.03))
planned <- transform(d, band = study$strata, mrn = sprintf("%05d", seq_len(nrow(d))))
sheet <- ssl_sample(planned, study, "band", "case", id = "mrn", blinded = "s.csv", read_twice = 0.1)
pdf(NULL)
for (one in list(study, several, needed)) plot(one)
for (kind in c("decision", "precision_recall", "subgroups")) plot(results$score, kind)
plot(results$cut_apart, "subgroup_differences")
ssl_save(results$default, "r.json")
ssl_save(results$components, "components.json")
ssl_save(results$gaps, "gaps.json")
ssl_report(results$score, "report.html", title = "A score by site")
old <- read.csv("{DATA}/format-1-predictions.csv")
write_tables(c(tables, list(
  filled = lapply(list(kept = results$gaps, saved = ssl_load("gaps.json")), predict, gappy),
  several = several, sheet = sheet, study = study$allocation, forecast = study$expected,
  bands = planned["band"], cohort = d, plan = plan, expected = attr(plan, "expected"),
  needed = needed,
  curve = attr(needed, "curve"), drawn = ssl_sample(d, plan, s, "y", seed = 4),
  cut = ssl_threshold_for(results$score, ppv = 0.8), strata = list(s = ssl_stratify(d$x1, 0.9)),
  predicted = lapply(Filter(function(one) inherits(one, "ssl_fit"), results), predict, d),
  old = lapply(c(python = "python", r = "r"), function(language) {{
    predict(ssl_load(sprintf("{DATA}/format-1-%s.json", language)), old)
  }})
)))
"""


def with_gaps(d):
    return d.assign(x2=d.x2.mask(d.x7 > 1), site=d.site.mask(d.x8 > 1))


def python_results(d, parquet):
    s = "stratum"
    every = {
        "estimators": ESTIMATORS, "metrics": METRICS, "false_negative_cost": 3, "link": "probit",
        "penalty": 0.01, "basis": "~ x1:x2", "repeats": 1, "variance": "perturbation",
        "resamples": 20, "level": 0.8, "threshold": 0.4, "seed": 9,
    }  # fmt: skip
    types = pd.Series(["none", "type 2", "type 1"])
    typed = d.assign(
        type=(d.y * (1 + (d.x3 > 0))).map(types),
        call=((d.score > 0.5) * (1 + (d.x3 + d.x4 > 0))).map(types),
    )
    of_classes = {"outcome": "type", "score": "call", "classes": list(types), "auxiliary": "x3"}
    return {
        "default": pyssl.fit(FORMULA, d, strata=s, auxiliary="score"),
        "every": pyssl.fit("y ~ x1 + x2", d, strata=s, **every),
        "components": pyssl.fit("y ~ x1 + x2 + x3", d, components=(2, 1), probabilities="chance"),
        "fitted": pyssl.fit("y ~ x1 + x2", d, strata=s, target="fitted", repeats=2),
        "streamed": pyssl.fit(FORMULA, parquet, strata=[s, "site"], repeats=2),
        "score": pyssl.evaluate(d, outcome="y", score="score", strata=s, by="site"),
        "streamed_score": pyssl.evaluate(parquet, outcome="y", score="score", metrics="auc"),
        "pair": pyssl.compare({"a": "y ~ x1", "b": "score"}, d, strata=s, repeats=2),
        "streamed_pair": pyssl.compare({"a": "y ~ x1", "b": "y ~ x2"}, parquet, repeats=2),
        "counted": pyssl.evaluate(
            with_gaps(d),
            outcome="y",
            score="count",
            strata=s,
            threshold=2,
            inclusive=True,
            auxiliary="site",
            basis="~ log1p(abs(x2))",
            repeats=2,
        ),
        "cut_apart": pyssl.compare(
            {"a": "count", "b": "y ~ x1"},
            d,
            threshold={"a": 1},
            by="site",
            metrics=["ppv", "lr_negative"],
            repeats=2,
        ),
        "gaps": pyssl.fit(
            FORMULA, with_gaps(d), missing="indicator", by=s, metrics="ppv", repeats=2
        ),
        "against": pyssl.evaluate(
            d,
            outcome="y",
            score="score",
            by=[s, "site"],
            reference=(2, "west"),
            metrics=["kappa", "balanced_accuracy", "mcc"],
            repeats=2,
        ),
        "regression": pyssl.regress(
            "count ~ y * site", d, phenotype="y", score="score", link="log", strata=s, repeats=2
        ),
        "classes": pyssl.evaluate(typed, strata=s, by="site", repeats=2, **of_classes),
        "loaded": pyssl.fit(FORMULA, d, repeats=1),
    }


def test_every_feature_agrees(run_r, tmp_path):
    d = pyssl.datasets.simulate("ii", size=2000, labeled=400, strata=4, seed=3, truth=True)
    d["site"] = np.select([d.x5 > 0, d.x6 > 0], ["north", "süd"], "west")
    # This is R's plogis to the last bit, which numpy's exp is not on every processor.
    d["score"] = expit(d.x1 + d.x2)
    d["chance"] = np.where(d.x1 > 0, 0.3, 0.2)
    d["count"] = np.floor(np.exp(d.x1))
    d.to_parquet(tmp_path / "cohort.parquet")
    results = quietly(python_results, d, tmp_path / "cohort.parquet")
    results["loaded"].save(tmp_path / "python.json")

    run_r(WRITE_TABLES + SCRIPT)

    plan = pyssl.allocate(results["score"], 150, metric="auc", minimum=105, costs=[1, 2, 1, 1])
    needed = pyssl.labels_needed(results["default"], metric="x3", half_width=0.15)
    several = quietly(pyssl.labels_needed, results["pair"], half_width={"auc": 0.02, "omr": 0.03})
    study = pyssl.plan(
        d,
        score="count",
        threshold=2,
        inclusive=True,
        sensitivity=0.7,
        ppv=0.6,
        half_width={"ppv": 0.06, "npv": 0.03},
    )
    planned = d.assign(band=study.strata, mrn=[f"{k + 1:05d}" for k in d.index])
    sheet = pyssl.sample(
        planned,
        study,
        strata="band",
        outcome="case",
        id="mrn",
        blinded=tmp_path / "s.csv",
        read_twice=0.1,
    )
    fits = {name: one for name, one in results.items() if isinstance(one, pyssl.Fit)}
    expected = {
        **{
            f"{name}.{title}": table
            for name, result in results.items()
            for title, table in result._record.tables.items()
        },
        "filled": dict.fromkeys(["kept", "saved"], fits["gaps"].predict(with_gaps(d))),
        "several": several,
        "sheet": sheet,
        "study": study.allocation,
        "forecast": study.expected,
        "bands": planned[["band"]],
        "cohort": d,
        "plan": plan,
        "expected": plan.expected,
        "needed": needed,
        "curve": needed.curve,
        "drawn": pyssl.sample(d, plan, strata="stratum", outcome="y", seed=4),
        "cut": results["score"].threshold_for(ppv=0.8),
        "strata": {"s": pyssl.stratify(d.x1, [0.9])},
        "predicted": {name: fit.predict(d) for name, fit in fits.items()},
        "old": pd.read_csv(DATA / "format-1-predictions.csv")[["python", "r"]],
    }
    assert_same_tables(tmp_path, expected)
    for file, name in (("r", "default"), ("components", "components"), ("gaps", "gaps")):
        saved, rows = pyssl.load(tmp_path / f"{file}.json"), with_gaps(d) if name == "gaps" else d
        np.testing.assert_allclose(saved.predict(rows), fits[name].predict(rows), atol=1e-10)
    page = (tmp_path / "report.html").read_text()
    assert "Differences between subgroups" in page and "<title>A score by site</title>" in page
