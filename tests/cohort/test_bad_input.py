"""Bad input names its cause, and a doubtful result says so."""

import numpy as np
import pytest
from helpers import QUICK, rows_of

import pyssl


def first_row(column, value):
    return lambda cohort: cohort.assign(**{column: cohort[column].where(cohort.index > 0, value)})


@pytest.mark.parametrize(
    ("formula", "change", "message"),
    [
        ("y ~ cuont", None, "no column 'cuont'. Did you mean 'count'"),
        ("z ~ a", None, "no column 'z'"),
        ("a + b", None, "must start with the outcome"),
        ("y ~ a + y", None, "also used as an input"),
        ("count ~ a", None, "must be binary"),
        ("y ~ a", lambda c: c.assign(y=c.y * 0), "one class only"),
        ("y ~ a", lambda c: c.assign(y=np.nan), "No row has a value of 'y'"),
        ("y ~ a", lambda c: c[:0], "no rows"),
        ("y ~ a", lambda c: c.assign(y=c.y.where(c.stratum == "low")), "in stratum 'high'"),
        ("y ~ a", first_row("a", np.nan), "missing: 'a' in 1 row"),
        ("y ~ a", first_row("a", np.inf), "infinite: 'a' in 1 row"),
        ("y ~ a", first_row("stratum", None), "missing: 'stratum' in 1 row"),
        ("y ~ site", first_row("site", ""), "missing: 'site' in 1 row"),
        ("y ~ a + b + c", lambda c: c.assign(c=c.a - 2 * c.b), "'c' is a combination of 'a', 'b'"),
        ("y ~ a + c", lambda c: c.assign(c=0.1), "'c' is constant"),
        ("y ~ a", lambda c: c.rename(columns={"b": "a"}), "several columns named 'a'"),
    ],
)
def test_bad_data(cohort, formula, change, message):
    with pytest.raises(pyssl.InputError, match=message):
        pyssl.fit(formula, change(cohort) if change else cohort, **QUICK)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("folds", 1), ("folds", 2.5), ("folds", 241), ("repeats", 0), ("repeats", 5000),
        ("resamples", 10**6), ("knots", 2), ("threshold", 1), ("threshold", "high"),
        ("level", 95), ("level", np.nan), ("penalty", -1), ("penalty", "lasso"), ("seed", -1),
        ("link", "log"), ("basis", "forest"), ("variance", "bootstrap"), ("metrics", "youden"),
        ("estimators", []), ("strata", [0, 1]), ("fold", 3), ("progress", "yes"),
    ],
)  # fmt: skip
def test_bad_option(cohort, option, value):
    with pytest.raises(pyssl.InputError, match=option):
        pyssl.fit("y ~ a", cohort, **{option: value})


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog"])
@pytest.mark.parametrize("penalty", ["auto", "paper", 0])
@pytest.mark.parametrize("complete", [True, False])
def test_separation_names_the_term_and_stays_finite(cohort, link, penalty, complete):
    cohort["tell"] = cohort.truth * (1 if complete else cohort.index % 9 == 0)
    with pytest.warns(pyssl.PysslWarning) as caught:
        fit = pyssl.fit("y ~ a + tell", cohort, link=link, penalty=penalty, **QUICK)
    assert any("Separation by 'tell' in the labeled rows" in str(w.message) for w in caught)
    assert fit.coefficients.estimate.abs().max() < 100
    assert np.isfinite(fit.accuracy[["estimate", "std_error"]]).all(axis=None)
    assert rows_of(fit.accuracy, "ssl").estimate["brier"] < 0.2
