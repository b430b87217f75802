from functools import partial
from itertools import product

import numpy as np
import pytest
from helpers import QUICK, assert_same_numbers, quietly
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.linear_model import LogisticRegression

import pyssl
from pyssl._accuracy.augmentation import augment
from pyssl._accuracy.tally import Job
from pyssl._accuracy.unseen import Cells
from pyssl._basis.terms import Splines, spline_knots
from pyssl._design import resampling
from pyssl._design.sampling import SamplingDesign
from pyssl._intervals.bootstrap import Tail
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


@pytest.mark.parametrize("cluster", [None, "family"])
@pytest.mark.parametrize("estimator", ["ssl", "density_ratio"])
def test_a_curve_is_drawn_as_its_points_would_be(cohort, monkeypatch, cluster, estimator):
    options = {"outcome": "y", "score": "score", "estimators": estimator, "cluster": cluster}
    analyse = partial(pyssl.evaluate, cohort.assign(family=cohort.index // 6), **options, **QUICK)
    together = quietly(analyse)
    monkeypatch.setattr(SamplingDesign, "bootstrap_of_curve", SamplingDesign.bootstrap)
    monkeypatch.setattr(resampling, "_SPARSE", -1)
    assert_same_numbers(together, quietly(analyse), tables=["thresholds", "calibration"])


def test_a_fixed_scores_folds_average_as_their_own_sums_would(cohort, monkeypatch):
    metrics = ["brier", "ppv", "auc", "average_precision", "calibration_slope"]
    options = {"outcome": "y", "score": "score", "auxiliary": "b", "by": "site", "metrics": metrics}
    analyse = partial(pyssl.evaluate, cohort, **options, **QUICK)
    together = quietly(analyse)
    monkeypatch.setattr(Job, "pooled", False)
    assert_same_numbers(together, quietly(analyse), tables=["accuracy", "subgroups"])


@given(st.integers(0, 10**6), st.integers(1, 150), st.sampled_from([0.05, 1.0, 5.0]))
def test_unseen_labels_fill_the_best_cells_in_turn(seed, count, usual_room):
    rng, labels = np.random.default_rng(seed), np.arange(1.0, 9)
    effect, weight = rng.normal(size=(2, count, 2)), rng.uniform(0.001, 0.01, count)
    room = rng.exponential(usual_room, count)
    for sign, band in product((-1, 1), (0, 1)):
        gain = (sign * effect[..., band]).max(axis=0) * weight
        left, expected = labels, 0.0
        for best in np.argsort(-gain)[: (gain > 0).sum()]:
            spent = np.minimum(left, room[best])
            left, expected = left - spent, expected + sign * spent * gain[best]
        outcome, cell, shares = Cells(None, None, weight, room, 0).take(effect, sign, labels)
        found = (shares * effect[outcome, cell, [0, 1]]).sum(axis=1)
        np.testing.assert_allclose(found[:, band], expected, atol=1e-12)


@given(st.integers(0, 10**6), st.floats(3e-4, 0.4999), st.sampled_from([0, 0.01, 0.3]))
def test_tails_that_share_draws_read_as_a_full_sort_would(seed, share, undefined):
    rng, count = np.random.default_rng(seed), resampling.DRAWS
    lower, upper, shared = halves = rng.normal(size=(3, count // 2, 2)).round(3)
    halves[rng.random(halves.shape) < undefined] = np.nan
    shift, scores = rng.normal(size=2), stats.norm.ppf((np.arange(count) + 0.5) / count)
    expected = [
        np.interp(stats.norm.ppf(share), scores, np.sort(np.fmax(band, -3)))
        for sign, own in ((-1, lower), (1, upper))
        for band in -sign * (np.r_[own, shared] + shift).T
    ]
    tails = Tail([lower, shared], -1, shift, -3), Tail([upper, shared], 1, shift, -3)
    found = np.concatenate([tail.quantile(share) for tail in tails])
    np.testing.assert_allclose(found, expected, atol=1e-9)
