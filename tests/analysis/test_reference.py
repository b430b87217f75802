"""Against the authors' own package."""

import json

import pytest
from helpers import DATA, QUICK, REFERENCE, quietly, reference_cohort, rows_of

import pyssl

VALUES = json.loads((DATA / "reference_values.json").read_text())


@pytest.mark.parametrize("case", VALUES)
def test_matches_the_reference(case):
    estimator, _, penalty = case.partition(", penalty ")
    options = {"penalty": float(penalty)} if penalty else {}
    fit = quietly(
        pyssl.fit, REFERENCE, reference_cohort(), estimators=estimator, **QUICK, **options
    )
    apparent = rows_of(fit.accuracy, estimator).apparent
    found = {
        "coefficients": fit.coefficients.estimate.tolist(),
        "apparent_brier": apparent["brier"],
        "apparent_omr": apparent["omr"],
    }
    for name, expected in VALUES[case].items():
        assert found[name] == pytest.approx(expected, abs=1e-6)
