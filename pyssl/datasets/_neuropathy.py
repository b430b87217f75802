"""A simulated cohort with the design of the paper's diabetic neuropathy study."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import expit

from .._options import whole

_SIZES, _LABELED, _PREVALENCE = (13_608, 3_218), (70, 538), (0.11, 0.42)

# The log mean of each count: baseline, then effects of the disease, of contact with the
# hospital and of the severity of diabetes. Last, the share of structural zeros.
_COUNTS = {
    "diabetes_codes": (1.5, 0.3, 0.7, 0.6, 0.20),
    "type2_codes": (1.1, 0.1, 0.7, 0.6, 0.30),
    "dn_codes": (-0.9, 2.0, 0.5, 0.2, 0.15),
    "diabetes_meds": (0.7, 0.9, 0.5, 0.7, 0.25),
    "neuro_manifestation_codes": (-1.0, 1.4, 0.5, 0.3, 0.30),
    "autonomic_codes": (-1.6, 1.0, 0.5, 0.1, 0.40),
    "normal_glucose": (1.0, -0.4, 0.8, -0.4, 0.25),
    "diabetic_mentions": (1.2, 0.4, 0.8, 0.5, 0.25),
    "hba1c_mentions": (0.5, 0.1, 0.7, 0.5, 0.35),
    "neuropathy_mentions": (-0.2, 1.3, 0.7, 0.1, 0.25),
    "visits": (2.3, 0.1, 0.9, 0.1, 0.0),
    "gabapentin_orders": (-0.8, 1.2, 0.5, 0.0, 0.45),
}
_DISPERSION = 2.0

FEATURES = ["neuro_exam", *list(_COUNTS)[:10]]
FORMULA = "neuropathy ~ neuro_exam + " + " + ".join(f"log1p({name})" for name in FEATURES[1:])


def neuropathy(*, seed: int = 0, truth: bool = False) -> pd.DataFrame:
    """A simulated cohort of 16,826 patients, 608 of them with a reviewed chart.

    Parameters
    ----------
    seed : int
        Each gives a new cohort from the same population.
    truth : bool
        Whether to add `true_neuropathy`, everyone's outcome.

    Returns
    -------
    DataFrame
        `patient_id`; the outcome `neuropathy`, missing unless reviewed; the stratum `neuro_exam`
        (70 labels of 13,608 where 0, and 538 of 3,218 where 1); ten counts of codes, orders and
        mentions in notes; and the auxiliary `visits`, `gabapentin_orders`, `age` and `note_score`,
        a text classifier's probability.

    Examples
    --------
    >>> int(pyssl.datasets.neuropathy().neuropathy.count())
    608
    """
    rng = np.random.default_rng(whole("seed", seed, 0))
    exam = rng.permutation(np.repeat([0, 1], _SIZES))
    size = len(exam)
    disease = (rng.random(size) < np.take(_PREVALENCE, exam)).astype(int)
    contact = rng.normal(0.4 * exam, 0.8)
    severity = rng.normal(0.4 * disease, 0.8)
    columns = {}
    for name, (base, *effects, zeros) in _COUNTS.items():
        mean = np.exp(base + np.dot(effects, [disease, contact, severity]))
        counts = rng.poisson(mean * rng.gamma(_DISPERSION, 1 / _DISPERSION, size))
        columns[name] = counts * (rng.random(size) >= zeros)
    columns["age"] = rng.normal(62 + 3 * disease, 12).clip(18, 99).round().astype(int)
    columns["note_score"] = expit(rng.normal(-2 + 3 * disease, 1.5)).round(3)
    outcome = np.full(size, np.nan)
    for stratum, count in enumerate(_LABELED):
        reviewed = rng.choice(np.flatnonzero(exam == stratum), count, replace=False)
        outcome[reviewed] = disease[reviewed]
    ids = [f"{number:06d}" for number in range(1, size + 1)]
    cohort = pd.DataFrame({"patient_id": ids, "neuropathy": outcome, "neuro_exam": exam, **columns})
    return cohort.assign(true_neuropathy=disease) if truth else cohort
