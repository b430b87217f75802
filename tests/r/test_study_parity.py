"""One study folder gives the same numbers from Python, R and the command line."""

import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import quietly
from parity import WRITE_TABLES, assert_same_tables

import pyssl

COHORT = """
library(pyssl)
d <- read.csv("cohort.csv", colClasses = c(mrn = "character"))
d$day <- as.Date(d$day)
"""
DRAW = """
plan <- ssl_plan(d, "rule", budget = 300, sensitivity = 0.8, ppv = 0.7)
ssl_sample(d, plan, id = "mrn", outcome = "case", study = "gout", reviewers = c("A", "B"),
  read_twice = 0.2, seed = 3)
"""
OPEN = """
d <- d[rev(seq_len(nrow(d))), ]
results <- suppressWarnings(list(
  score = ssl_evaluate(d, score = "revised", study = "gout"),
  model = ssl_fit(case ~ age + rule, d, study = "gout", repeats = 2),
  pair = ssl_compare(list(a = "rule", b = "revised"), d, study = "gout", repeats = 2)
))
found <- ssl_status("gout")
writeLines(capture.output(found), "status.txt")
suppressWarnings(ssl_reread(d, "gout", "revised", reviewer = "C"))
tables <- unlist(lapply(results, Filter, f = is.data.frame), recursive = FALSE)
write_tables(c(tables, found[c("progress", "agreement")], list(labels = found$labels["case"])))
"""


def visits():
    """Two rows for each patient, which a rule may put in different strata."""
    rng = np.random.default_rng(0)
    truth = (rng.random(1500) < 0.2).repeat(2)
    rule = rng.random(3000) < np.where(truth, 0.8, 0.08)
    return pd.DataFrame(
        {
            "mrn": [f"{k // 2:05d}" for k in range(3000)],
            "day": ["2024-01-05", "2024-06-07"] * 1500,
            "age": rng.integers(20, 90, 3000),
            "rule": rule * 1,
            "revised": (rule & (rng.random(3000) < np.where(truth, 0.95, 0.5))) * 1,
            "truth": np.where(truth, "yes", "no"),
        }
    )


def fill_in(folder, answers):
    """Reviewer B cannot find a few charts, and slips on others."""
    for path in folder.glob("sheets/*.xlsx"):
        book = openpyxl.load_workbook(path)
        for k, (chart, answer, _) in enumerate(book.active.iter_rows(min_row=2)):
            slips = {0: "not found", 1: "yes"} if path.stem.endswith("B") else {}
            answer.value = slips.get(k % 20, answers[chart.value])
        book.save(path)


def draw(d, study):
    plan = pyssl.plan(d, score="rule", budget=300, sensitivity=0.8, ppv=0.7)
    given = {"reviewers": ["A", "B"], "read_twice": 0.2, "seed": 3}
    pyssl.sample(d, plan, id="mrn", outcome="case", study=study, **given)


def python_tables(d, study):
    results = {
        "score": pyssl.evaluate(d, score="revised", study=study),
        "model": pyssl.fit("case ~ age + rule", d, study=study, repeats=2),
        "pair": pyssl.compare({"a": "rule", "b": "revised"}, d, study=study, repeats=2),
    }
    found = pyssl.status(study)
    tables = {"progress": found.progress, "agreement": found.agreement}
    return (tables | {"labels": found.labels[["case"]]}) | {
        f"{name}.{title}": table
        for name, result in results.items()
        for title, table in result._record.tables.items()
    }


@pytest.mark.parametrize("drawn_in", ["R", "Python"])
def test_a_study_opens_everywhere(drawn_in, run_r, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (d := visits()).to_csv("cohort.csv", index=False)
    draw(d, "twin")
    if drawn_in == "R":
        run_r(COHORT + DRAW)
    else:
        draw(d, "gout")
    for study in ("gout", "twin"):
        fill_in(tmp_path / study, dict(zip(d.mrn, d.truth, strict=True)))
    expected, summary = quietly(python_tables, d[::-1], "gout"), repr(pyssl.status("gout"))

    command = ["evaluate", "cohort.csv", "--study", "gout", "--score", "revised"]
    subprocess.run([sys.executable, "-m", "pyssl", *command, "--save", "cli.json"], check=True)
    pd.testing.assert_frame_equal(pyssl.load("cli.json").accuracy, expected["score.accuracy"])

    run_r(WRITE_TABLES + COHORT + OPEN)
    assert_same_tables(tmp_path, expected)
    assert (tmp_path / "status.txt").read_text().strip() == summary.strip()
    ours = quietly(pyssl.reread, d, study="twin", score="revised", reviewer="C")
    theirs = pyssl.read("gout/sheets/reread-1-C.xlsx")
    assert len(theirs) and theirs.mrn.tolist() == pyssl.read(ours).mrn.tolist()
