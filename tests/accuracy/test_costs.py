"""The unit of the costs changes nothing but the unit of the answers."""

import numpy as np
import pytest
from helpers import RULE, quietly, review_cohort, small_cohort

import pyssl

UNITS = [1e-4, 40, 1e6]
WEIGHTED = {"metric": "weighted_omr"}


def costs(unit):
    return {"false_positive_cost": unit / 40, "false_negative_cost": unit}


def pilot(unit, kind):
    options = {"metrics": ["weighted_omr", "ppv"], **costs(unit)}
    if kind == "rule":
        return pyssl.evaluate(review_cohort(), **RULE | options)
    options |= {"outcome": "y", "strata": "stratum", "repeats": 1}
    cohort = small_cohort().eval("other = score ** 2")
    if kind == "comparison":
        return quietly(pyssl.compare, {"a": "score", "b": "other"}, cohort, **options)
    return quietly(pyssl.evaluate, cohort, score="score", variance=kind, **options)


def test_labels_needed_knows_the_costs(tmp_path):
    pilot(40, "rule").save(tmp_path / "pilot.json")
    needed = pyssl.labels_needed(pyssl.load(tmp_path / "pilot.json"), half_width=0.7, **WEIGHTED)
    # As with both costs and the half-width divided by 40.
    assert needed.additional[0] == 665 and needed.half_width[0] == pytest.approx(0.7, abs=1e-3)


@pytest.mark.parametrize("kind", ["rule", "influence", "perturbation", "comparison"])
def test_a_pilots_forecasts_follow_the_unit(kind):
    def answers(unit):
        found = pilot(unit, kind)
        row = found.accuracy.query("metric == 'weighted_omr'").iloc[0]
        needed = pyssl.labels_needed(found, half_width=0.025 * unit, **WEIGHTED)
        split = pyssl.allocate(found, 200, **WEIGHTED)
        both = pyssl.allocate(found, 200, metrics=["weighted_omr", "ppv"])
        scaled = [row.conf_low, row.conf_high, *needed.half_width, *split.expected.half_width]
        return [*np.divide(scaled, unit), *needed.labels, *split.additional, *both.additional]

    right = answers(1)
    for unit in UNITS:
        np.testing.assert_allclose(answers(unit), right, rtol=1e-6)


def test_a_plan_follows_the_unit(cohort):
    def answers(unit):
        goal = {"weighted_omr": 0.02 * unit}
        found = pyssl.plan(cohort, score="score", half_width=goal, **costs(unit))
        return [*found.allocation.additional, *found.expected.half_width / unit]

    right = answers(1)
    for unit in UNITS:
        np.testing.assert_allclose(answers(unit), right, rtol=1e-6)


@pytest.mark.parametrize("unit", [1, *UNITS])
@pytest.mark.parametrize(("reviewed", "is_far"), [(100, False), (10, True)])
def test_an_unseen_case_is_judged_against_the_range(unit, reviewed, is_far):
    cohort = review_cohort((reviewed, 100), (1, 70))
    found = quietly(pyssl.evaluate, cohort, metrics="weighted_omr", **RULE | costs(unit))
    assert ("One unseen case" in repr(found)) == is_far
