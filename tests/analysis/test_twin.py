"""The batched code against a slow literal twin, on the same folds and perturbations."""

import numpy as np
import pandas as pd
import pytest
from helpers import rows_of, small_cohort
from twin import Twin
from twin_default import METRICS, DefaultTwin

import pyssl
from pyssl._design.sampling import SamplingDesign


@pytest.fixture
def draws(monkeypatch):
    drawn, draw = [], SamplingDesign.of

    def recording(*arguments):
        drawn.append(draw(*arguments))
        return drawn[-1]

    monkeypatch.setattr(SamplingDesign, "of", recording)
    return drawn


@pytest.mark.parametrize(
    ("link", "threshold", "penalty"),
    [("logit", 0.5, "paper"), ("probit", 0.3, 0.01), ("cloglog", 0.4, 0.001)],
)
def test_batched_code_matches_the_twin(draws, link, threshold, penalty):
    cohort = small_cohort(size=1200, labeled=(150, 150))
    options = {"link": link, "threshold": threshold, "penalty": penalty, "folds": 3, "repeats": 2}
    fits = {
        variance: pyssl.fit(
            "y ~ a + b", cohort, strata="stratum", variance=variance, resamples=12, **options
        )
        for variance in ("influence", "perturbation")
    }
    twin = Twin(
        cohort[["a", "b"]].to_numpy(),
        cohort.y.to_numpy(),
        cohort.stratum.to_numpy(),
        (draws[-1].folds.held_out_by - 1) % 3,
        draws[-1].perturbations,
        np.log(4) / 300**1.5 if penalty == "paper" else penalty,
        link,
        threshold,
    )
    for estimator, expected in twin.run().items():
        for variance, fit in fits.items():
            coefficients = rows_of(fit.coefficients, estimator)
            np.testing.assert_allclose(coefficients.estimate, expected["coefficients"], atol=1e-7)
            np.testing.assert_allclose(coefficients.std_error, expected[variance], atol=1e-7)
            for metric in ("brier", "omr"):
                row = rows_of(fit.accuracy, estimator).loc[metric]
                for column in ("estimate", "apparent", "cross_validated"):
                    assert row[column] == pytest.approx(expected[metric][column], abs=1e-6)
                if variance == "perturbation":
                    assert row.std_error == pytest.approx(expected[metric][variance], abs=1e-7)


@pytest.mark.parametrize(("target", "threshold"), [("best", 0.45), ("fitted", 0.75)])
def test_the_default_matches_its_twin(draws, target, threshold):
    cohort = small_cohort(size=1200, labeled=(60, 120))
    options = {"target": target, "threshold": threshold, "folds": 3, "repeats": 2}
    fit = pyssl.fit(
        "y ~ a + b", cohort, strata="stratum", auxiliary="score", metrics=list(METRICS), **options
    )
    [drawn] = draws
    exponentials, normal, _ = drawn.multipliers._drawn
    twin = DefaultTwin(
        cohort[["a", "b", "score"]].to_numpy(),
        cohort.y.to_numpy(),
        cohort.stratum.to_numpy(),
        (drawn.folds.held_out_by - 1) % 3,
        exponentials,
        normal[:, 0],
        threshold,
    )
    for estimator in ("ssl", "supervised"):
        thetas, influence = getattr(twin, estimator)()
        by_term = zip(*(np.moveaxis(p @ twin.to_original.T, -1, 0) for p in influence), strict=True)
        rows = rows_of(fit.coefficients, estimator)
        np.testing.assert_allclose(rows.estimate, twin.to_original @ thetas[0], atol=1e-6)
        np.testing.assert_allclose(rows.std_error**2, [twin.guarded(*p) for p in by_term], 1e-5)
        expected = pd.DataFrame(twin.accuracy(estimator, target)).T
        found = rows_of(fit.accuracy, estimator)[list(expected)]
        np.testing.assert_allclose(found, expected, atol=1e-6)


def test_folds_are_balanced_within_strata_and_hold_every_row_out_once(draws):
    cohort = small_cohort(labeled=(31, 200))
    pyssl.fit("y ~ a", cohort, strata="stratum", folds=6, repeats=3, variance="perturbation")
    [drawn] = draws
    left_out = (1 - drawn.folds.training[1:]).reshape(3, 6, -1)
    assert (left_out.sum(axis=1) == 1).all()
    low = (cohort.dropna().stratum == "low").to_numpy()
    assert set(left_out[..., low].sum(axis=2).ravel()) == {5, 6}
    assert drawn.perturbations.mean() == pytest.approx(1, abs=0.01)
    assert drawn.perturbations.var() == pytest.approx(1, abs=0.02)
