"""Kappa, balanced accuracy and the Matthews correlation, against scikit-learn."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, RULE, quietly, review_cohort, rows_of, rule_cohort
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as sk

import pyssl
from pyssl._metrics import definitions

PEERS = {
    "kappa": sk.cohen_kappa_score,
    "balanced_accuracy": sk.balanced_accuracy_score,
    "mcc": sk.matthews_corrcoef,
}
NAMES = list(PEERS)


def peers(outcome, call, weight=None):
    return {name: peer(outcome, call, sample_weight=weight) for name, peer in PEERS.items()}


def of_cells(tp, fp, fn, tn):
    return peers([1, 0, 1, 0], [1, 1, 0, 0], np.array([tp, fp, fn, tn], dtype=float))


@given(st.lists(st.floats(1e-4, 1), min_size=4, max_size=4))
def test_the_definitions_hold_for_any_table(cells):
    found = {name: np.divide(*definitions()[name].fraction(*cells)) for name in NAMES}
    assert found == pytest.approx(of_cells(*cells), abs=1e-7)


@pytest.mark.parametrize("estimator", ["ssl", "supervised"])
def test_with_every_label_subgroups_and_differences_are_scikit_learns(cohort, estimator):
    cohort["wrong"] = (cohort.a < 0) * 1
    options = {"by": "site", "estimators": estimator, "metrics": NAMES, "repeats": 1}
    rules = {"score": "score", "wrong": "wrong"}
    found = quietly(pyssl.compare, rules, cohort, outcome="truth", **options)
    for (model, site), rows in found.subgroups.groupby(["model", "group"]):
        own = cohort[cohort.site == site]
        expected = peers(own.truth, own[model] > 0.5)
        assert rows.set_index("metric").estimate.to_dict() == pytest.approx(expected)
    right, wrong = (pd.Series(peers(cohort.truth, cohort[name] > 0.5)) for name in rules)
    assert wrong.kappa < 0
    np.testing.assert_allclose(found.differences.estimate, wrong - right)


@pytest.mark.parametrize("variance", ["influence", "perturbation"])
def test_their_intervals_match_a_plain_bootstrap(variance):
    cohort = rule_cohort((80_000, 20_000), (600, 400), (90, 280))
    found = quietly(pyssl.evaluate, cohort, metrics=NAMES, variance=variance, **RULE)
    rng = np.random.default_rng(0)
    risks = zip(rng.binomial(400, 0.7, 300) / 400, rng.binomial(600, 0.15, 300) / 600, strict=True)
    draws = pd.DataFrame(of_cells(p, 1 - p, 4 * q, 4 * (1 - q)) for p, q in risks)
    for estimator in ("ssl", "supervised"):
        rows = rows_of(found.accuracy, estimator)
        np.testing.assert_allclose((rows.conf_high - rows.conf_low) / 3.92, draws.std(), rtol=0.15)


def test_bounds_are_the_extremes_over_every_way_to_resolve_the_charts():
    cohort = review_cohort()
    cohort.loc[[100, 101, 102, 2500, 2501], "y"] = 9
    found = quietly(pyssl.evaluate, cohort, metrics=NAMES, unresolved=9, **RULE).bounds
    low, high = 2400 / 103, 600 / 102
    every = pd.DataFrame(
        of_cells(high * (70 + hit), high * (32 - hit), low * (10 + miss), low * (93 - miss))
        for hit, miss in product(range(3), range(4))
    )
    np.testing.assert_allclose(found.lowest, every.min(), atol=1e-6)
    np.testing.assert_allclose(found.highest, every.max(), atol=1e-6)


def test_a_rule_that_flags_nobody_has_no_correlation(cohort):
    cohort["score"] /= 3
    with pytest.warns(pyssl.PysslWarning, match="mcc is undefined.*positive calls"):
        found = pyssl.evaluate(cohort, outcome="y", score="score", metrics=NAMES, **QUICK)
    np.testing.assert_allclose(rows_of(found.accuracy, "ssl").estimate, [0, 0.5, np.nan], atol=1e-9)
