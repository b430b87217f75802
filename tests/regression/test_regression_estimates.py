"""The coefficients of `regress`, against fits that share no code with it."""

import numpy as np
import pytest
from exposure_study import (
    MODELS,
    design_weights,
    estimates,
    plain_fit,
    regressed,
    root_of,
    study_cohort,
    written_out,
)
from helpers import quietly, rows_of
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import LinearRegression, LogisticRegression, PoissonRegressor

import pyssl
from pyssl._regression import estimators

EVERY_MODEL = pytest.mark.parametrize("name", MODELS)


def fitted(name, cohort, **options):
    formula, own, _ = MODELS[name]
    return regressed(formula, cohort, **own | options)


@EVERY_MODEL
def test_with_every_label_it_is_the_ordinary_fit(name):
    cohort = study_cohort(size=900, labeled=(0, 0))
    result = fitted(name, cohort.assign(case=cohort.truth))
    response, x, offset, _ = written_out(name, cohort, cohort.truth)
    exact = {"solver": "newton-cholesky", "tol": 1e-12}
    peer = {
        "logit": LogisticRegression(C=1e15, **exact),
        "log": PoissonRegressor(alpha=0, **exact),
        "identity": LinearRegression(),
    }[result.settings["link"]]
    # A rate weighted by its time is the same as a count with an offset.
    peer.fit(x[:, 1:], response / np.exp(offset), sample_weight=np.exp(offset))
    covariance = plain_fit(name, cohort, cohort.truth)[1]
    for estimator in ("ssl", "supervised"):
        rows = rows_of(result.coefficients, estimator)
        expected = np.append(peer.intercept_, peer.coef_)
        np.testing.assert_allclose(rows.estimate, expected, atol=1e-6)
        np.testing.assert_allclose(rows.std_error, np.sqrt(np.diag(covariance)), rtol=0.03)


@EVERY_MODEL
def test_supervised_is_the_weighted_fit_and_uncorrected_the_rules(name):
    cohort = study_cohort()
    result, (rows, weight) = fitted(name, cohort), design_weights(cohort)
    expected = plain_fit(name, rows, rows.case, weight)[0]
    np.testing.assert_allclose(estimates(result, "supervised"), expected, atol=1e-6)
    coef, covariance = plain_fit(name, cohort, cohort.rule)
    np.testing.assert_allclose(estimates(result, "uncorrected"), coef, atol=1e-6)
    np.testing.assert_allclose(result.covariance("uncorrected"), covariance, rtol=1e-3, atol=1e-9)


@EVERY_MODEL
def test_ssl_solves_the_equations_as_they_are_written(name, monkeypatch):
    """The twin is handed the imputed risks, and sums over the patients one at a time."""
    fits, original = [], estimators.semisupervised
    monkeypatch.setattr(
        estimators, "semisupervised", lambda *args: fits.append(original(*args)) or fits[-1]
    )
    cohort = study_cohort(size=700, labeled=(120, 80))
    result, (rows, weight) = fitted(name, cohort), design_weights(cohort)
    risk = np.array(fits[0][0].sampled_risk, dtype=float)
    risk[rows.index] = fits[0][0].risk
    assert np.corrcoef(risk, cohort.truth)[0, 1] > 0.5
    versions = [written_out(name, cohort, np.full(len(cohort), y)) for y in (0, 1)]
    reviews = dict(zip(rows.index, zip(weight, rows.case, strict=True), strict=True))

    def u(coef, row, y):
        response, x, offset, mean = versions[y]
        return x[row] * (response[row] - mean(x[row] @ coef + offset[row]))

    def equations(coef):
        total = 0
        for row, m in enumerate(risk):
            change = u(coef, row, 1) - u(coef, row, 0)
            total += u(coef, row, 0) + m * change
            if row in reviews:
                w, y = reviews[row]
                total += w * (y - m) * change
        return total / len(cohort)

    expected = root_of(equations, versions[0][1].shape[1])
    np.testing.assert_allclose(estimates(result), expected, atol=1e-5)
    assert np.abs(expected - estimates(result, "supervised")).max() > 1e-3


def test_the_reviews_remove_a_bias_that_the_rule_has():
    cohort = study_cohort(size=40_000, labeled=(2500, 1500))
    truth = plain_fit("response", cohort, cohort.truth)[0][1]
    table = fitted("response", cohort).coefficients.set_index(["term", "estimator"]).loc["drug"]
    errors = (table.estimate - truth).abs() / table.std_error
    assert errors["ssl"] < 3 and errors["supervised"] < 3 and errors["uncorrected"] > 8
    assert table.std_error["ssl"] < table.std_error["supervised"]


@settings(max_examples=10)
@given(st.integers(0, 1000), st.floats(0.01, 100), st.floats(-500, 500), st.floats(0.01, 1000))
def test_units_change_only_what_they_should(seed, stretch, shift, currency):
    cohort = study_cohort(seed, 800, (100, 80))
    changed = cohort.assign(age=stretch * cohort.age + shift, cost=currency * cohort.cost)
    first, second = (
        regressed("cost ~ case + age", one, link="identity").coefficients.query(
            "term != '(Intercept)'"
        )
        for one in (cohort, changed)
    )
    unit = currency / np.where(first.term == "age", stretch, 1)
    for column in ("estimate", "conf_low", "conf_high"):
        gap = (second[column] / unit - first[column]) / first.std_error
        assert gap.abs().max() < 1e-2
    assert (first.conf_low < first.estimate).all() and (first.estimate < first.conf_high).all()


def test_separation_warns_and_leaves_the_interval_open():
    cohort = study_cohort()
    cohort.loc[cohort.case.notna() & (cohort.drug == 0), "case"] = 0
    with pytest.warns(pyssl.PysslWarning, match="do not settle .*'drug'"):
        result = pyssl.regress("case ~ drug + age", cohort, score="rule", strata="rule", repeats=2)
    for estimator in ("ssl", "supervised"):
        rows = rows_of(result.coefficients, estimator)
        assert np.isfinite(rows.estimate).all() and np.isnan(rows.p_value["drug"])
        assert rows.conf_high["drug"] == np.inf and np.isfinite(rows.conf_high["age"])


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("stroke ~ age", {}, "does not use the phenotype 'case'"),
        ("~ case", {}, "must start with the response"),
        ("case ~ case + age", {}, "both sides"),
        ("stroke ~ case - 1", {}, "removes the intercept"),
        ("stroke ~ case + height", {}, "height"),
        ("stroke ~ case + age + I(2 * age)", {}, "collinear"),
        ("visits ~ case", {}, "must be 0/1"),
        ("I(age - 60) ~ case", {"link": "log"}, "must not be negative"),
        ("sex ~ case", {}, "must hold numbers or yes/no"),
        ("stroke ~ case", {"link": "probit"}, "link"),
        ("stroke ~ case", {"estimators": "intrinsic"}, "estimators"),
        ("stroke ~ case", {"score": None, "threshold": 2}, "Name its column with score"),
        ("stroke ~ case", {"offset": ["age", "cost"]}, "one column"),
        ("stroke ~ case + gappy", {}, "gappy"),
        ("gappy ~ case", {}, "gappy"),
    ],
)
def test_bad_input_is_named(formula, options, message):
    cohort = study_cohort(size=600, labeled=(60, 60))
    with pytest.raises(pyssl.InputError, match=message):
        regressed(formula, cohort.assign(gappy=cohort.drug.mask(cohort.index == 5)), **options)


def test_fit_sends_a_reviewed_predictor_to_regress():
    cohort = study_cohort()
    with pytest.raises(pyssl.InputError, match="use regress with phenotype 'case'") as error:
        pyssl.fit("stroke ~ case + age", cohort)
    assert "indicator" not in str(error.value)
    obeyed = quietly(
        pyssl.fit, "stroke ~ case + age", cohort, missing="indicator", metrics="brier", repeats=1
    )
    assert any("use regress" in text and "biased" in text for text in obeyed.warnings)
