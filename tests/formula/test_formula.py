"""Formulas mean what they mean in R. tests/r compares them with R itself."""

import numpy as np
import pandas as pd
import pytest

import pyssl
from pyssl._formula.design import learn_design
from pyssl._formula.terms import expand

FRAME = pd.DataFrame(
    {
        "n": [1, 2, 3, 4],
        "x.y": [0.0, 1.0, 4.0, 9.0],
        "g": ["b", "a", "C", "a"],
        "on": [True, False, True, True],
    }
)


def columns(formula, frame=FRAME):
    design = learn_design(expand(formula, list(frame)), frame, frame)
    return dict(zip(design.names, design.matrix(frame).tolist(), strict=True))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("~ I(n^2)", {"I(n^2)": [1, 4, 9, 16]}),
        ("~ I(-n**2/2)", {"I(-n**2/2)": [-0.5, -2, -4.5, -8]}),
        ("~ sqrt(x.y)", {"sqrt(x.y)": [0, 1, 2, 3]}),
        ("~ log1p(n)", {"log1p(n)": np.log([2, 3, 4, 5])}),
        ("~ g", {"gb": [1, 0, 0, 0], "gC": [0, 0, 1, 0]}),
        ("~ on", {"onTRUE": [1, 0, 1, 1]}),
        ("~ n:on", {"n:onFALSE": [0, 2, 0, 0], "n:onTRUE": [1, 0, 3, 4]}),
        ("~ I(n > 1 & g == 'a')", {"I(n > 1 & g == 'a')TRUE": [0, 1, 0, 1]}),
        ("~ . - g - on", {"n": [1, 2, 3, 4], "x.y": [0, 1, 4, 9]}),
        ("~ n^2", {"n": [1, 2, 3, 4]}),
    ],
)
def test_columns(formula, expected):
    found = columns(formula)
    assert list(found) == list(expected)
    np.testing.assert_allclose(list(found.values()), list(expected.values()))


def test_a_categorical_keeps_its_own_baseline_and_drops_unused_levels():
    frame = FRAME.assign(g=pd.Categorical(FRAME.g, ["unused", "C", "b", "a"]))
    assert list(columns("~ g * n", frame)) == ["gb", "ga", "n", "gb:n", "ga:n"]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("~ n +", "cannot be read"),
        ("~ log(n", "is missing"),
        ("~ n - 1", "intercept"),
        ("~ 2 * n", "inside I"),
        ("~ n | g", "out of place"),
        ("~ print(n)", r"print\(\) is not one"),
        ("~ log(x.y)", "infinite or undefined in at least 1 row"),
        ("~ I(poly(n, 2) > 0)", "one value a row"),
        ("~ sqrt(g)", "arithmetic on text"),
        ("~ " + " * ".join(f"v{k}" for k in range(40)), "more than 5,000 terms"),
    ],
)
def test_a_bad_formula_is_explained(formula, message):
    with pytest.raises(pyssl.InputError, match=message):
        columns(formula)
