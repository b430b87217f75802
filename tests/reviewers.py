"""Simulated reviewers, who fill in a study's workbooks."""

import numpy as np
import openpyxl
import pandas as pd

import pyssl

NEW = {"id": "mrn", "outcome": "case"}
QUICKLY = {"score": "rule", "repeats": 1, "metrics": ["sensitivity", "ppv", "prevalence"]}


def flagged_cohort(size=3000, seed=0):
    """A rule flags about a fifth. `truth` is what a careful reviewer would answer."""
    rng = np.random.default_rng(seed)
    rule = (rng.random(size) < 0.2) * 1
    truth = np.where(rng.random(size) < np.where(rule, 0.7, 0.1), "yes", "no")
    columns = {"rule": rule, "site": rng.integers(3, size=size), "truth": truth}
    return pd.DataFrame({"mrn": [f"{k:05d}" for k in range(size)], **columns})


def rows_in(path):
    sheet = openpyxl.load_workbook(path).worksheets[0]
    return [list(row) for row in sheet.iter_rows(values_only=True)]


def save_rows(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)


def fill(path, cohort, column="truth"):
    """Types an answer beside each id, and returns the ids."""
    book = openpyxl.load_workbook(path)
    answers, ids = dict(zip(cohort.mrn, cohort[column], strict=True)), []
    for chart, answer, _ in book.worksheets[0].iter_rows(min_row=2):
        answer.value = answers[chart.value]
        ids.append(chart.value)
    book.save(path)
    return ids


def reviewed_study(folder, cohort, counts=(100, 100), **options):
    """Draws a first wave by `rule`, and fills in its workbooks."""
    allocation = dict(enumerate(counts))
    drawn = pyssl.sample(cohort, allocation, strata="rule", study=folder, **NEW, **options)
    for path in (folder / "sheets").iterdir():
        fill(path, cohort)
    return drawn


def by_hand(rows, weight, score="rule"):
    """Weighted counts of the drawn `rows`."""
    case, flagged = rows.truth == "yes", rows[score] == 1
    hits = weight[case & flagged].sum()
    return {
        "sensitivity": hits / weight[case].sum(),
        "ppv": hits / weight[flagged].sum(),
        "prevalence": weight[case].sum() / weight.sum(),
    }


def stratum_weights(cohort, rows, column="rule"):
    return rows[column].map(cohort[column].value_counts() / rows[column].value_counts())


def supervised(result):
    rows = result.accuracy[result.accuracy.estimator == "supervised"]
    return dict(zip(rows.metric, rows.estimate, strict=True))
