"""The cohort's own counts, where much of it was read."""

import numpy as np
import pandas as pd
import pytest
from helpers import quietly
from pinned import EVERY

import pyssl

SCORE = {"outcome": "y", "score": "score", "strata": "flag", "repeats": 1, "resamples": 30}
COUNTS = ["estimate", "conf_low", "conf_high"]


def scored(size=3000, unread=0):
    """100 flagged patients, 22 of them non-cases; 150 of the others were read."""
    rng = np.random.default_rng(0)
    score = np.r_[rng.uniform(0.5, 1, 100), rng.uniform(0, 0.5, size - 100)]
    y = np.r_[np.zeros(22), np.ones(78 + 10), np.zeros(140), np.full(size - 250, np.nan)]
    y[100 - unread : 100] = np.nan
    return pd.DataFrame({"score": score, "flag": 1 * (score > 0.5), "y": y})


def assert_exact(table):
    flagged = table.query("call == 1")
    assert flagged.labeled.tolist() == [78, 22] * table.estimator.nunique()
    assert flagged[COUNTS].eq(flagged.labeled, axis=0).all(axis=None)
    others = table.query("call == 0")
    assert (others.conf_low < others.conf_high).all()


@pytest.mark.parametrize("size", [3000, 70_000])
@pytest.mark.parametrize(
    "options", [{}, {"variance": "perturbation"}, {"variance": "perturbation", "penalty": "paper"}]
)
def test_a_side_that_was_read_in_full_is_exact(size, options):
    found = quietly(pyssl.evaluate, scored(size), estimators=EVERY, **SCORE | options)
    assert_exact(found.confusion)


@pytest.mark.parametrize("variance", ["influence", "perturbation"])
@pytest.mark.parametrize("design", ["probabilities", "sizes"])
def test_it_is_exact_however_the_design_is_given(design, variance):
    cohort = scored().eval("chance = flag + (1 - flag) * 0.04")
    options = {"strata": None, "probabilities": "chance"}
    if design == "sizes":
        cohort, options = cohort.dropna(), {"sizes": {0: 2900, 1: 100}}
    assert_exact(quietly(pyssl.evaluate, cohort, variance=variance, **SCORE | options).confusion)


@pytest.mark.parametrize("size", [3000, 70_000])
@pytest.mark.parametrize("variance", ["influence", "perturbation"])
def test_one_unread_chart_leaves_one_in_doubt(size, variance):
    table = quietly(pyssl.evaluate, scored(size, unread=1), variance=variance, **SCORE).confusion
    false_positives = table.query("call == 1 and outcome == 0")
    np.testing.assert_allclose(false_positives[["conf_low", "conf_high"]], [[22, 23]] * 2)


@pytest.mark.parametrize("classes", [None, [0, 1]])
def test_no_limit_counts_more_patients_than_have_the_call(classes):
    cohort = pd.DataFrame({"rule": np.repeat([0, 1], [20_000, 500]), "y": np.nan})
    cohort.loc[:299, "y"], cohort.loc[20_000:20_099, "y"] = 0, 1 * (np.arange(100) > 1)
    cohort.loc[0, "y"] = 1
    options = {"outcome": "y", "score": "rule", "strata": "rule", "classes": classes}
    table = quietly(pyssl.evaluate, cohort, **options).confusion
    call = table.call.astype(int)
    others_read = table.groupby([call, "estimator"]).labeled.transform("sum") - table.labeled
    assert (table.conf_high <= call.map({0: 20_000, 1: 500}) - others_read + 1e-6).all()
