"""A simulated claims cohort with a rare disease, and two reviewers who sometimes err."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import expit

from .._arrays import Array
from .._options import whole

_SIZE = 40_000
# Of cases, the share whose care leaves no claims; of the others, those worked up for the disease.
_TREATED_ELSEWHERE, _WORKED_UP = 0.12, 0.012
_CHART_LOST = 0.05
# How often a reviewer calls a non-case, and a case, "yes".
_SAYS_YES = (0.01, 0.95)


def claims(*, seed: int = 0, truth: bool = False) -> pd.DataFrame:
    """A simulated cohort of 40,000 insured patients, 2% with a disease, and none reviewed yet.

    Parameters
    ----------
    seed : int
        Each gives a new cohort from the same population.
    truth : bool
        Whether to add `true_disease`, and `reading_a` and `reading_b`: what two simulated
        reviewers would answer for each chart, "yes", "no" or "not found".

    Returns
    -------
    DataFrame
        `patient_id`, `age`, `sex`, the counts `codes` of the disease's diagnosis and
        `specialist_visits`, and `drug`, 1 if its usual treatment was dispensed.

    Examples
    --------
    >>> pyssl.datasets.claims().shape
    (40000, 6)
    """
    rng = np.random.default_rng(whole("seed", seed, 0))
    age, female = rng.normal(55, 16, _SIZE).clip(18, 95).round(), rng.random(_SIZE) < 0.52
    disease = rng.random(_SIZE) < expit(-4.35 + 0.02 * (age - 55) + 0.7 * female)
    treated = disease & (rng.random(_SIZE) > _TREATED_ELSEWHERE)
    suspected = ~disease & (rng.random(_SIZE) < _WORKED_UP)
    cohort = pd.DataFrame(
        {
            "patient_id": [f"P{number:05d}" for number in range(1, _SIZE + 1)],
            "age": age.astype(int),
            "sex": np.where(female, "female", "male"),
            "codes": treated * rng.poisson(4, _SIZE) + suspected * (1 + rng.poisson(0.35, _SIZE)),
            "specialist_visits": rng.poisson(0.08 + 2.5 * treated + 0.7 * suspected),
            "drug": (rng.random(_SIZE) < 0.01 + 0.7 * treated + 0.08 * suspected) * 1,
        }
    )
    lost = rng.random(_SIZE) < _CHART_LOST
    first, second = (simulated_reading(disease, lost, rng) for _ in range(2))
    hidden = {"true_disease": disease * 1, "reading_a": first, "reading_b": second}
    return cohort.assign(**hidden) if truth else cohort


def simulated_reading(disease: Array, lost: Array, rng: np.random.Generator) -> Array:
    """What one reviewer would answer for each chart."""
    says_yes = rng.random(len(disease)) < np.take(_SAYS_YES, disease * 1)
    return np.where(lost, "not found", np.where(says_yes, "yes", "no"))
