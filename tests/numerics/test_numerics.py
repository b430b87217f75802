from functools import partial

import numpy as np
import pytest
from helpers import QUICK, assert_same_numbers, quietly
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import LogisticRegression

import pyssl
from pyssl._accuracy.augmentation import augment
from pyssl._accuracy.tally import Job
from pyssl._basis.terms import Splines, spline_knots
from pyssl._numerics.links import LINKS
from pyssl._numerics.regression import regress, slopes_only


def problem(seed, rows=80):
    rng = np.random.default_rng(seed)
    columns = np.r_[np.ones((1, rows)), rng.normal(size=(3, rows))]
    outcome = (columns[1] + rng.logistic(size=rows) > 0).astype(float)
    return columns, outcome, rng.integers(1, 4, rows)


@given(st.integers(0, 10**6), st.sampled_from(list(LINKS)))
def test_a_weight_of_two_is_a_repeated_row(seed, link):
    columns, outcome, weight = problem(seed)
    rows = np.repeat(np.arange(len(weight)), weight)
    weighted = regress(columns, outcome, weight[None] * 1.0, LINKS[link])
    repeated = regress(columns[:, rows], outcome[rows], np.ones((1, len(rows))), LINKS[link])
    np.testing.assert_allclose(weighted.coef, repeated.coef, atol=1e-9)
    score = columns @ (weight * (outcome - LINKS[link].mean(weighted.coef[0] @ columns)))
    np.testing.assert_allclose(score, 0, atol=1e-8)


@given(st.integers(0, 10**6), st.floats(1e-4, 1.0), st.floats(-30, 30))
def test_ridge_matches_scikit_learn_from_any_start(seed, penalty, start):
    columns, outcome, weight = problem(seed)
    found = regress(
        columns,
        outcome,
        weight[None] * 1.0,
        LINKS["logit"],
        ridge=slopes_only(penalty, 4),
        start=np.full(4, start),
        iterations=100,
    )
    peer = LogisticRegression(C=1 / penalty / weight.sum(), solver="newton-cholesky", tol=1e-12)
    peer.fit(columns[1:].T, outcome, weight)
    np.testing.assert_allclose(found.coef[0], np.r_[peer.intercept_, peer.coef_[0]], atol=1e-6)


@pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)
@pytest.mark.parametrize(
    ("calls", "outcome", "limit"),
    [
        ([0, 0, 1, 1], [0, 0, 1, 1], [0, 1]),
        ([0, 0, 1, 1], [0, 0, 0, 1], [0, 0.5]),
        ([0, 0, 0, 0], [0, 0, 0, 1], [0.25, 0.25]),
        ([1, 1, 1, 1], [0, 1, 1, 1], [0.75, 0.75]),
        ([0, 1, 0, 1], [0, 0, 0, 0], [0, 0]),
    ],
)
def test_augmentation_reaches_its_limit_on_a_degenerate_fold(link, calls, outcome, limit):
    calls = np.array([calls], dtype=float)
    found = augment(calls, np.zeros((1, 4)), np.array(outcome), np.ones((1, 4)), link)
    assert found.converged.all()
    intercept, slope = found.coef[0]
    np.testing.assert_allclose(
        link.mean(np.array([intercept, intercept + slope])), limit, atol=2e-3
    )


def test_knots_of_a_count_that_is_mostly_zero_lie_between_its_extremes():
    counts = np.r_[np.zeros(90), 1, 1, 2, 3, 4, 9]
    assert spline_knots(counts, 0, 9, 3).tolist() == [0, 2, 9]
    two_valued = np.array([[0.0, 1, 1, 0]])
    splines = Splines.learn(two_valued, np.zeros(1), np.ones(1), np.arange(1), 3)
    assert splines(two_valued).shape == (0, 4)


def test_a_fixed_scores_folds_average_as_their_own_sums_would(cohort, monkeypatch):
    metrics = ["brier", "ppv", "auc", "average_precision", "calibration_slope"]
    options = {"outcome": "y", "score": "score", "auxiliary": "b", "by": "site", "metrics": metrics}
    analyse = partial(pyssl.evaluate, cohort, **options, **QUICK)
    together = quietly(analyse)
    monkeypatch.setattr(Job, "pooled", False)
    assert_same_numbers(together, quietly(analyse), tables=["accuracy", "subgroups"])
