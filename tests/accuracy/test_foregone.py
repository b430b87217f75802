"""A difference that is 0 by construction keeps its row, and is never a test or a finding."""

import pytest
from helpers import QUICK, quietly, small_cohort

import pyssl
from pyssl._metrics import definitions

CALIBRATION = ["calibration_intercept", "calibration_slope"]


def untested(table):
    rows = table[table.p_value.isna() & table.estimate.notna()]
    assert ((rows.conf_low <= 0) & (rows.conf_high >= 0)).all()
    return set(rows.metric)


@pytest.mark.parametrize("paper", [{}, {"penalty": "paper", "variance": "perturbation"}])
def test_prevalence_is_tested_between_subgroups_but_not_between_rules(cohort, paper):
    options = {"by": "site", "metrics": ["prevalence", "ppv"], "resamples": 40, **QUICK, **paper}
    found = quietly(pyssl.compare, {"own": "y ~ a + b", "vendor": "score"}, cohort, **options)
    for table in (found.differences, found.subgroup_differences):
        assert untested(table) == {"prevalence"}
        assert (table.p_value.isna() == (table.metric == "prevalence")).all()
    assert found.gaps.p_value.notna().all()


def test_the_correction_for_overfitting_never_makes_prevalence_differ():
    for seed in range(15):
        rules = {"own": "y ~ a + b + count", "vendor": "score"}
        options = {"metrics": "prevalence", "level": 0.5, **QUICK}
        found = quietly(pyssl.compare, rules, small_cohort(seed), **options)
        assert untested(found.differences) == {"prevalence"}


def test_one_score_at_two_thresholds_differs_only_in_its_calls(cohort):
    def compared(*threshold):
        rules, options = {"one": "score", "two": "score"}, {"metrics": [*definitions()], **QUICK}
        return quietly(pyssl.compare, rules, cohort, outcome="y", threshold=threshold, **options)

    of_the_score = {"brier", "auc", "prevalence", "log_loss", "average_precision", *CALIBRATION}
    assert untested(compared(0.3, 0.6).differences) == of_the_score
    assert untested(compared(0.3, 0.3).differences) == set(definitions())


@pytest.mark.parametrize(
    ("options", "between_models", "between_sites"),
    [
        ({}, CALIBRATION, {"own lines": CALIBRATION, "own intercepts": CALIBRATION[:1]}),
        ({"link": "probit"}, CALIBRATION[:1], {"own lines": CALIBRATION[:1]}),
        ({"target": "fitted"}, [], {"own lines": []}),
    ],
)
def test_best_fitting_models_are_all_calibrated(cohort, options, between_models, between_sites):
    rules = {"plain": "y ~ a", "own intercepts": "y ~ a + site", "own lines": "y ~ a * site"}
    options = {"by": "site", "metrics": CALIBRATION, "estimators": "supervised", **options}
    found = quietly(pyssl.compare, rules, cohort, **options, **QUICK)
    assert untested(found.differences) == set(between_models)
    for model, expected in {"plain": [], **between_sites}.items():
        assert untested(found.gaps[found.gaps.model == model]) == set(expected)


def test_subgroups_made_of_the_score(cohort):
    options = {"score": "codes", "by": "codes", "threshold": 0.5, "outcome": "y", **QUICK}
    metrics = ["auc", "kappa", "balanced_accuracy", "sensitivity", "omr", "prevalence"]
    cohort["codes"] = cohort["count"].clip(upper=2)
    gaps = quietly(pyssl.evaluate, cohort, metrics=metrics, **options).gaps
    assert untested(gaps.query("reference == 0")) == set(metrics[:3])
    assert untested(gaps.query("reference == 1")) == set(metrics[:4])
