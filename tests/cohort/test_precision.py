"""Scores and thresholds that were held in single or half precision."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_numbers, quietly, small_cohort

import pyssl
from pyssl._data.cutoffs import Cutoff
from pyssl._data.scores import Scale

SCORE = {"outcome": "y", "score": "score", "strata": "stratum", "repeats": 1}
TIES = [(0.7, True), (0.7, False), (0.3, True), (0.3, False)]


@pytest.fixture
def tenths():
    cohort = small_cohort()
    return cohort.assign(score=cohort.score.round(1).clip(0.1, 0.9))


def flagged(result):
    return result.confusion.query("call == 1 and estimator == 'ssl'").estimate.sum()


@pytest.mark.parametrize(("threshold", "inclusive"), TIES)
@pytest.mark.parametrize(("kind", "tolerance"), [("float32", 1e-5), ("float16", 5e-3)])
def test_a_tie_falls_as_in_double_precision(tenths, kind, tolerance, threshold, inclusive):
    options = {"threshold": threshold, "inclusive": inclusive, **SCORE}
    found = pyssl.evaluate(tenths.astype({"score": kind}), **options)
    right = pyssl.evaluate(tenths, **options)
    calls = tenths.score >= threshold if inclusive else tenths.score > threshold
    assert flagged(found) == pytest.approx(calls.sum())
    assert_same_numbers(found, right, tolerance, ["thresholds", "decision", "calibration"])
    assert found.thresholds.threshold.equals(right.thresholds.threshold)
    assert found.calibration.score_high.equals(right.calibration.score_high)


@pytest.mark.parametrize("name", ["cohort.parquet", "cohort.dta"])
def test_files_in_single_precision(tenths, tmp_path, name):
    path, narrow = tmp_path / name, tenths.astype({"score": "float32"})
    if path.suffix == ".dta":
        narrow.to_stata(path, write_index=False)
    else:
        narrow.to_parquet(path)
    found = pyssl.evaluate(path, threshold=0.7, inclusive=True, **SCORE)
    assert flagged(found) == pytest.approx((tenths.score >= 0.7).sum())


def test_each_rule_has_its_own_precision(tenths):
    cohort = tenths.assign(widened=tenths.score.astype("float32").astype(float))
    rules = {"double": "score", "single": "widened"}
    found = quietly(pyssl.compare, rules, cohort, outcome="y", threshold=0.3, metrics="omr")
    np.testing.assert_allclose(found.differences.estimate, 0, atol=1e-12)


@pytest.mark.parametrize(("threshold", "inclusive"), TIES)
def test_a_plan_flags_the_same_rows(tenths, threshold, inclusive):
    options = {"score": "score", "threshold": threshold, "inclusive": inclusive, "budget": 200}
    found = pyssl.plan(tenths.astype({"score": "float32"}), **options)
    right = pyssl.plan(tenths, **options)
    np.testing.assert_array_equal(found.strata, right.strata)
    np.testing.assert_allclose(found.expected.estimate, right.expected.estimate, rtol=1e-6)


def test_another_scales_thresholds_are_written_as_decimals(tenths):
    cohort = tenths.assign(score=(20_000 + 11 * tenths.score).round(1))
    options = {"threshold": 20_007.7, "inclusive": True, **SCORE}
    found = pyssl.evaluate(cohort.astype({"score": "float32"}), **options)
    assert flagged(found) == pytest.approx((cohort.score >= 20_007.7).sum())
    assert found.roc.threshold.unique().tolist() == sorted(set(cohort.score))[1:]


@pytest.mark.parametrize("inclusive", [True, False])
@pytest.mark.parametrize(
    ("kind", "given"),
    [("float64", np.float32), ("float32", np.float32), ("float16", np.float16)],
)
def test_a_threshold_in_low_precision_is_its_decimal(tenths, kind, given, inclusive):
    cohort = tenths.astype({"score": kind})
    found = pyssl.evaluate(cohort, threshold=given(0.7), inclusive=inclusive, **SCORE)
    assert flagged(found) == pytest.approx((tenths.score > (0.65 if inclusive else 0.75)).sum())
    assert found.settings["threshold"] == 0.7
    assert found.roc.threshold.between(0.695, 0.705).sum() == 2


@pytest.mark.parametrize(
    "values",
    [
        [0.3, np.nextafter(0.7, 0), 0.7, np.nextafter(0.7, 1)],
        [0.0, 0.25, 0.5, 0.75],
        np.arange(1025) / 1024,
        [1.0, 2.0, 512.5, 100_000.5, 2.0**24],
        [*[float(np.float32(0.7))] * 100, 0.1],
    ],
)
def test_double_precision_is_compared_exactly(values):
    score = np.array(values)
    near = np.r_[score, np.nextafter(score, -1), np.nextafter(score, 1e9), 0.7, 0.8, 512.4]
    for scale in Scale.of(score), Scale.of(score[:-1]) + Scale.of(score[-1:]):
        np.testing.assert_array_equal(Cutoff(None, False, scale).bound_of(near), near)
        np.testing.assert_array_equal(
            Cutoff(None, True, scale).bound_of(near), np.nextafter(near, -np.inf)
        )


@pytest.mark.parametrize("inclusive", [True, False])
@pytest.mark.parametrize("kind", ["float32", "float16"])
def test_a_threshold_beside_a_score_is_no_tie(kind, inclusive):
    written = np.arange(101) / 100
    score = written.astype(kind).astype(float)
    # The first block alone shows nothing.
    scale = Scale.of(score[:1]) + Scale.of(score[1:])
    near = np.r_[written, written - 1e-10, written + 1e-10, -1e300, 1e300][:, None]
    right = written >= near if inclusive else written > near
    np.testing.assert_array_equal(score > Cutoff(None, inclusive, scale).bound_of(near), right)


def test_a_threshold_from_the_curves_gives_its_row(cohort):
    rng = np.random.default_rng(0)
    cohort["score"] = pd.Series(cohort.score * rng.uniform(0.9, 1, len(cohort)), dtype="float32")
    rows = pyssl.evaluate(cohort, inclusive=True, **SCORE).roc.query("estimator == 'supervised'")
    row = rows[rows.threshold.round(2) != rows.threshold].iloc[25]
    assert str(row.threshold) in cohort.score.to_numpy().astype(str)
    again = pyssl.evaluate(cohort, threshold=row.threshold, inclusive=True, **SCORE).accuracy
    own = again.query("estimator == 'supervised' and metric == 'sensitivity'")
    assert own.estimate.item() == pytest.approx(row.sensitivity)
