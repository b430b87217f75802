"""The default interval's steps on their own, apart from any metric."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from test_intervals import mid_p

import pyssl
from pyssl._design.influence import Influence
from pyssl._design.resampling import DRAWS
from pyssl._design.sampling import SamplingDesign
from pyssl._intervals.default import Tail, UnseenLabel, interval
from pyssl._intervals.statistic import Cells, Part, SampledMeans, Statistic

LABELS, COHORT = 200, 50_000


@pytest.fixture(scope="module")
def design():
    """That of a simple random sample, taken from an analysis."""
    drawn, draw = [], SamplingDesign.of
    rows = np.arange(COHORT)
    cohort = pd.DataFrame({"y": np.where(rows < LABELS, rows % 2, np.nan), "rule": rows // 2 % 2})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(SamplingDesign, "of", lambda *a: drawn.append(draw(*a)) or drawn[-1])
        pyssl.evaluate(cohort, outcome="y", score="rule", metrics="prevalence", repeats=1)
    return drawn[0]


def mean_of(y, design):
    """The mean of a yes-or-no outcome, as a `Statistic` with one band and one cell."""
    mean, values = np.array([y.mean()]), y[None, :, None]
    influence = Influence(total=values, residual=values, slope=np.ones_like(values))
    means = SampledMeans(
        design,
        centre={"y": mean[None]},
        influence={"y": influence},
        with_errors=lambda errors: {"y": mean + errors["y"]},
        # An unseen non-case or case takes the place of an average label.
        unseen={"y": np.array([0.0, 1.0])[:, None, None] - mean},
    )
    cells = Cells(np.zeros(1, int), weight=np.array([1 / len(y)]), capacity=np.array([len(y)]))
    return Statistic(mean, influence, cells, (Part(means, lambda m: m["y"], {"y": np.ones(1)}),))


@pytest.mark.parametrize("events", [0, 1, 5, 30, 100, 198, 200])
def test_an_estimate_that_is_no_metric_gets_the_mid_p_interval(design, events):
    found = interval(mean_of((np.arange(LABELS) < events) * 1.0, design), 0.95, (0.0, 1.0))
    low, high = mid_p(events, LABELS)
    assert found["estimate"] == events / LABELS
    # The draws alone move a limit by about 1.5% of the width.
    limits = np.r_[found["conf_low"], found["conf_high"]]
    np.testing.assert_allclose(limits, [low, high], atol=0.05 * (high - low), rtol=0)


@given(st.integers(0, 10**6), st.integers(1, 400), st.sampled_from([0.01, 0.05, 1.0, 5.0]))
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
        label = UnseenLabel.placed(Cells(None, weight, room), sign * effect)
        found = (label.shares * effect[label.outcome, label.cell, [0, 1]]).sum(axis=1)
        np.testing.assert_allclose(found[:, band], expected, atol=1e-12)


@pytest.mark.parametrize("full", [1, 47, 60, 149, 200])
def test_cells_without_room_are_passed_over(full):
    room = np.r_[np.zeros(full), 1.0, 0.0, 1.0, 5.0]
    effect = np.array([np.zeros(len(room)), np.linspace(2, 1, len(room))])[..., None]
    label = UnseenLabel.placed(Cells(None, np.ones(len(room)), room), effect)
    assert label.cell[:, 0].tolist() == [full, full + 2, full + 3]
    assert label.shares[[0, 3], :, 0].tolist() == [[1, 0, 0], [1, 1, 2]]


@given(st.integers(0, 10**6), st.floats(3e-4, 0.4999), st.sampled_from([0, 0.01, 0.3]))
def test_a_tail_reads_as_a_full_sort_would(seed, share, undefined):
    rng, scores = np.random.default_rng(seed), stats.norm.ppf((np.arange(DRAWS) + 0.5) / DRAWS)
    values = rng.normal(size=(DRAWS, 2)).round(3)
    values[rng.random(values.shape) < undefined] = np.nan
    for side in (-1, 1):
        expected = [
            -side * np.interp(stats.norm.ppf(share), scores, np.sort(np.fmax(band, -3)))
            for band in -side * values.T
        ]
        found = Tail.of(values.copy(), side, 3 * side).limit(1 - 2 * share)
        np.testing.assert_allclose(found, expected, atol=1e-9)
