"""What `fit` promises a user."""

import dataclasses
import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, assert_same_numbers, quietly, rows_of, small_cohort
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

import pyssl

BOTH_PROCEDURES = pytest.mark.parametrize("penalty", ["auto", "paper"])


def test_tables_have_the_promised_columns(cohort):
    fit = pyssl.fit("y ~ b + a", cohort, **QUICK)
    interval = ["estimator", "estimate", "std_error", "conf_low", "conf_high"]
    last = "relative_efficiency"
    assert list(fit.accuracy) == ["metric", *interval, "apparent", "cross_validated", last]
    assert list(fit.coefficients) == ["term", *interval, "p_value", last]
    assert fit.coefficients.term.unique().tolist() == ["(Intercept)", "b", "a"]
    groups = cohort.groupby("stratum").y
    expected = groups.agg(size="size", labeled="count", cases="sum").astype(int).reset_index()
    expected["weight"] = expected["size"] / expected.labeled
    pd.testing.assert_frame_equal(fit.design, expected)


@given(st.floats(1e-6, 1e6), st.floats(-100, 100), st.sampled_from(["auto", "paper"]))
def test_units_change_nothing(scale, shift, penalty):
    cohort = small_cohort()
    converted = cohort.assign(a=(cohort.a + shift) * scale, count=cohort["count"] * scale)
    first, second = (
        quietly(pyssl.fit, "y ~ a + b", data, auxiliary="count", penalty=penalty, **QUICK)
        for data in (cohort, converted)
    )
    assert_same_numbers(first, second, 1e-7, ["accuracy"])
    np.testing.assert_allclose(first.predict(cohort), second.predict(converted), atol=1e-8)


@BOTH_PROCEDURES
def test_names_of_strata_change_nothing(cohort, penalty):
    renamed = cohort.assign(site=cohort.site.map({"east": 9, "North": 5, "west": 1}))
    first, second = (
        pyssl.fit("y ~ a + b", data, strata=["site", "stratum"], penalty=penalty, repeats=2)
        for data in (cohort, renamed)
    )
    assert len(first.design) == 6
    assert_same_numbers(first, second, 0)


def test_a_seed_fixes_the_result(cohort):
    options = {**QUICK, "variance": "perturbation", "resamples": 20}
    first, again, other = (pyssl.fit("y ~ a", cohort, seed=s, **options) for s in (1, 1, 2))
    assert_same_numbers(first, again, 0)
    assert first.accuracy.std_error[0] != other.accuracy.std_error[0]


def test_arrays_give_the_same_as_a_formula(cohort):
    x = cohort[["a", "b"]].to_numpy()
    arrays = pyssl.fit_arrays(
        x, cohort.y.to_numpy(), strata=cohort.stratum, auxiliary=cohort["count"], repeats=2
    )
    formula = pyssl.fit("y ~ a + b", cohort, auxiliary="count", **QUICK)
    assert_same_numbers(arrays, formula, 0)
    np.testing.assert_array_equal(arrays.predict(x), formula.predict(cohort))
    with pytest.raises(pyssl.InputError, match="x has 10 rows and y has 1,500"):
        pyssl.fit_arrays(x[:10], cohort.y)


def test_predict_applies_the_coefficients(cohort):
    fit = pyssl.fit("y ~ a + site", cohort, **QUICK)
    intercept, slope, _, west = rows_of(fit.coefficients, "supervised").estimate
    new = pd.DataFrame({"a": [0.5, 2.0], "site": ["west", "east"]})
    expected = expit([intercept + 0.5 * slope + west, intercept + 2 * slope])
    np.testing.assert_allclose(fit.predict(new, estimator="supervised"), expected)
    np.testing.assert_allclose(
        np.sqrt(np.diag(fit.covariance())), rows_of(fit.coefficients, "ssl").std_error
    )


def test_a_written_basis_is_exactly_its_terms(cohort):
    options = {**QUICK, "penalty": 0, "estimators": "ssl_plain"}
    written = pyssl.fit("y ~ a + b", cohort, basis="~ a:b + stratum", **options)
    named = pyssl.fit("y ~ a + b", cohort, basis="interactions", **options)
    assert_same_numbers(written, named, 1e-7)
    without = pyssl.fit("y ~ a + b", cohort, basis="~ a:b", **options)
    assert abs(without.accuracy.estimate[0] - named.accuracy.estimate[0]) > 1e-6


@BOTH_PROCEDURES
def test_an_informative_auxiliary_column_narrows_the_intervals(cohort, penalty):
    cohort["hint"] = cohort.truth ^ (np.random.default_rng(0).random(len(cohort)) < 0.05)
    fit = pyssl.fit("y ~ a + b", cohort, auxiliary="hint", penalty=penalty, **QUICK)
    assert rows_of(fit.accuracy, "ssl").relative_efficiency["brier"] > 1.5
    assert "further reviews beyond these 240" in " ".join(str(fit).split())


def test_a_fully_labeled_cohort_keeps_its_own_variance(cohort):
    fit = quietly(pyssl.fit, "truth ~ 1", cohort, metrics="prevalence", estimators="supervised")
    share = cohort.truth.mean()
    assert fit.accuracy.std_error[0] == pytest.approx(np.sqrt(share * (1 - share) / len(cohort)))


def test_a_result_is_immutable_and_holds_no_rows():
    small, large = (pyssl.fit("y ~ a", small_cohort(size=n), **QUICK) for n in (1500, 15000))
    assert len(pickle.dumps(large)) < 1.1 * len(pickle.dumps(small))
    table = small.accuracy
    table.loc[0, "estimate"] = -1
    assert small.accuracy.estimate[0] > 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        small.accuracy = table


def test_the_summary_shows_the_numbers_and_escapes_html(cohort):
    fit = pyssl.fit("y ~ `<b>`", cohort.rename(columns={"b": "<b>"}), level=0.9, **QUICK)
    estimate = f"{fit.accuracy.estimate[0]:.3f}"
    for text in (str(fit), fit._repr_html_()):
        assert estimate in text
        assert "90% interval" in text
        assert "What the unlabeled rows gained" in text
    assert "<b>" not in fit._repr_html_()


@pytest.mark.parametrize("progress", [True, False, None])
def test_progress_goes_to_stderr_when_asked_for(cohort, capsys, progress):
    pyssl.fit("y ~ a", cohort, progress=progress, **QUICK)
    printed = capsys.readouterr()
    assert printed.out == ""
    assert ("Reading the cohort" in printed.err) == bool(progress)


def test_options_are_keyword_only_with_the_promised_defaults():
    parameters = inspect.signature(pyssl.fit).parameters
    promised = {
        "strata": None, "basis": "spline", "knots": 3, "estimators": ("ssl", "supervised"),
        "threshold": 0.5, "link": "logit", "penalty": "auto", "folds": 6, "repeats": 20,
        "variance": "influence", "resamples": 500, "level": 0.95, "seed": 0,
    }  # fmt: skip
    assert {name: parameters[name].default for name in promised} == promised
    assert {parameters[name].kind for name in promised} == {inspect.Parameter.KEYWORD_ONLY}


def test_the_neuropathy_cohort_has_the_papers_design():
    cohort = pyssl.datasets.neuropathy(truth=True)
    design = cohort.groupby("neuro_exam").neuropathy.agg(["size", "count"])
    assert design.to_numpy().tolist() == [[13608, 70], [3218, 538]]
    assert cohort.true_neuropathy.mean() == pytest.approx(0.17, abs=0.01)
    assert (cohort.dropna().neuropathy == cohort.dropna().true_neuropathy).all()
    counts = cohort.iloc[:, 3:13]
    assert ((counts == 0).mean() > 0.25).all() and (counts.skew() > 2).all()
    assert cohort.patient_id.is_unique
    assert "true_neuropathy" not in pyssl.datasets.neuropathy()
