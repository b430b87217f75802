"""What `allocate` and `labels_needed` plan for when no metric is named."""

import numpy as np
import pandas as pd
import pytest
from helpers import RULE, quietly, review_cohort, rows_of
from scipy.special import expit

import pyssl

STRATA = {"phenotype": "case", "score": "rule", "strata": "cell", "repeats": 2}


def unread(rng, size=12_000):
    truth, age = rng.random(size) < 0.15, rng.normal(60, 10, size)
    stroke = (rng.random(size) < expit(-2 + truth)) * 1
    rule = (rng.random(size) < expit(-3 + 4.5 * truth + 0.7 * stroke)) * 1
    columns = {"truth": truth * 1, "age": age, "stroke": stroke, "rule": rule}
    return pd.DataFrame(columns | {"cell": 2 * rule + stroke, "case": np.nan})


def read(cohort, allocation, seed):
    drawn = pyssl.sample(cohort, allocation, strata="cell", outcome="case", seed=seed)
    return cohort.assign(case=cohort.case.fillna(drawn.truth))


@pytest.fixture(scope="module")
def cohort():
    return read(unread(np.random.default_rng(0)), dict.fromkeys(range(4), 80), 0)


def test_a_regression_plans_for_the_phenotypes_terms_or_else_for_all(cohort):
    for formula, terms in (
        ("stroke ~ age + case", ["case"]),
        ("stroke ~ age * case", ["case", "age:case"]),
        ("case ~ stroke + age", ["stroke", "age"]),
    ):
        pilot = quietly(pyssl.regress, formula, cohort, **STRATA)
        split, needed = pyssl.allocate(pilot, 200), pyssl.labels_needed(pilot, half_width=2)
        assert split.expected.metric.unique().tolist() == needed.metric.unique().tolist() == terms
        named = pyssl.allocate(pilot, 200, metrics=terms)
        assert split.additional.tolist() == named.additional.tolist()
        assert repr(terms[0]) in split.note and "This is for" not in named.note
        assert "multiplied by 7.39" in needed.note
    with pytest.raises(pyssl.InputError, match="'stroke', 'age'"):
        pyssl.allocate(pilot, 200, metric="ppv")


def test_the_forecast_is_met_by_a_real_second_wave():
    ratios = []
    for seed in range(8):
        cohort = read(unread(np.random.default_rng(seed)), dict.fromkeys(range(4), 80), seed)
        pilot = quietly(pyssl.regress, "stroke ~ case + age", cohort, **STRATA)
        needed = pyssl.labels_needed(pilot, half_width=0.3)
        cohort = read(cohort, pyssl.allocate(pilot, needed.additional[0]), seed)
        final = quietly(pyssl.regress, "stroke ~ case + age", cohort, **STRATA)
        row = rows_of(final.coefficients, "ssl").loc["case"]
        assert needed.additional[0] > 100
        ratios.append((row.conf_high - row.conf_low) / 2 / 0.3)
    assert np.median(ratios) == pytest.approx(1, abs=0.12)


def test_an_open_interval_warns_the_planner(cohort):
    separated = cohort.assign(case=cohort.case * cohort.stroke)
    pilot = quietly(pyssl.regress, "case ~ stroke", separated, **STRATA)
    with pytest.warns(pyssl.PysslWarning, match="'stroke' is open"):
        assert pyssl.allocate(pilot, 100).additional.sum() == 100


def test_the_brier_default_keeps_its_numbers_and_names_the_useful_metrics():
    pilot = quietly(pyssl.evaluate, review_cohort(), **RULE)
    for plan in (
        lambda **metrics: pyssl.allocate(pilot, 100, **metrics),
        lambda **metrics: pyssl.labels_needed(pilot, half_width=0.1, **metrics),
    ):
        usual, named = plan(), plan(metrics="brier")
        pd.testing.assert_frame_equal(usual, named)
        for text in (" ".join(repr(usual).split()), usual._repr_html_()):
            assert "Brier score" in text and "0/1 rule" in text and "sensitivity" in text
        assert named.note == plan(metric="ppv").note == ""
