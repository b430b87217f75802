"""Small simulated cohorts, and ways to read and compare results."""

import ast
import inspect
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import pyssl

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
REFERENCE = "y ~ x1 + x2 + x3 + x4"
QUICK = {"strata": "stratum", "repeats": 2}


def reference_cohort():
    return pd.read_csv(DATA / "reference_cohort.csv")


def small_cohort(seed=0, size=1500, labeled=(120, 120)):
    """Strata 'low' and 'high', an outcome that is not logistic in a and b, and a fixed score."""
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(2, size))
    truth = (rng.random(size) < expit(-1 + a + 0.6 * b + 0.5 * a * b)).astype(int)
    cohort = pd.DataFrame(
        {
            "y": np.nan,
            "stratum": np.where(a + rng.normal(size=size) > 0.7, "high", "low"),
            "a": a,
            "b": b,
            "count": rng.poisson(1 + truth),
            "site": rng.choice(["east", "North", "west"], size),
            "score": expit(-1 + a + truth + rng.normal(size=size) / 2).round(3),
            "truth": truth,
        }
    )
    for name, count in zip(["low", "high"], labeled, strict=True):
        rows = rng.choice(cohort.index[cohort.stratum == name], count, replace=False)
        cohort.loc[rows, "y"] = truth[rows]
    return cohort


def quietly(function, *args, **options):
    """For tests about something other than the warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pyssl.PysslWarning)
        return function(*args, **options)


def rows_of(table, estimator):
    return table[table.estimator == estimator].set_index(table.columns[0])


def assert_same_numbers(first, second, tolerance=1e-9, tables=("accuracy", "coefficients")):
    for name in tables:
        mine, theirs = (getattr(fit, name).select_dtypes("number") for fit in (first, second))
        assert mine.size
        pd.testing.assert_frame_equal(mine, theirs, rtol=tolerance, atol=tolerance)


def rule_cohort(sizes, reviewed, cases):
    """Strata by a 0/1 `rule`; each argument is for the unflagged, then the flagged."""
    outcomes = [
        np.r_[np.ones(found), np.zeros(read - found), np.full(size - read, np.nan)]
        for size, read, found in zip(sizes, reviewed, cases, strict=True)
    ]
    return pd.DataFrame({"rule": np.repeat([0, 1], sizes), "y": np.concatenate(outcomes)})


def python_options(name):
    parameters = inspect.signature(getattr(pyssl, name)).parameters.values()
    own = ("outcome", "score")
    return {p.name: p.default for p in parameters if p.kind == p.KEYWORD_ONLY and p.name not in own}


def documented_options(name):
    """Those that docs/reference.md gives to one function, with their defaults."""
    name, found = name.removesuffix("_arrays"), {}
    page = (ROOT / "docs" / "reference.md").read_text()
    for line in page.split("## Options")[1].split("##")[0].splitlines():
        if line.startswith("| `"):
            options, defaults, text = (cell.strip() for cell in line.split("|")[1:4])
            if f"Not for `{name}`" in text or ("Only for" in text and f"for `{name}`" not in text):
                continue
            options = re.findall(r"`(\w+)`", options)
            values = [None] * len(options)
            if defaults[0] in "`0123456789":
                values = ast.literal_eval(defaults.replace("`", "") + ",")
            found |= zip(options, values if len(values) == len(options) else [values], strict=True)
    return found


RULE = {"outcome": "y", "score": "rule", "strata": "rule", "repeats": 1}
# Of `review_cohort()`.
RIGHT = {"sensitivity": 420 / 660, "ppv": 0.7, "prevalence": 0.22}


def review_cohort(reviewed=(100, 100), cases=(10, 70)):
    """3,000 patients, of whom a rule flags 600."""
    cohort = rule_cohort((2400, 600), reviewed, cases)
    age = np.random.default_rng(0).normal(60, 12, len(cohort))
    return cohort.assign(age=age, mrn=[f"{k:05d}" for k in cohort.index])


def estimates(result):
    """The first estimator's, for those metrics of `RIGHT` that it has."""
    rows = rows_of(result.accuracy, result.settings["estimators"][0])
    return rows.estimate.reindex(list(RIGHT)).dropna().to_dict()
