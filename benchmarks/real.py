"""Public, fully labeled cohorts, read from the folder PYSSL_COHORTS; docs/validation.md has their
sources. The labels are hidden and redrawn, and the truth is the whole file's.
"""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .cohorts import NHANES, relabel

# The file, its true outcome, the rule, the threshold, the strata, and the labels in each.
_SCORES = {
    "nwtco": ("nwtco", "central_unfavorable", "local_unfavorable", 0.5, "score > 0.5", (100, 100)),
    "ecg, by flag": ("ecg", "gold_standard", "dnn_probability", 0.5, "score > 0.5", (300, 60)),
    "ecg, one stratum": ("ecg", "gold_standard", "dnn_probability", 0.5, "score > 1", (400,)),
    "support2": ("support2", "dead_180d", "model_risk_6m", 0.5, "score > 0.5", (150, 150)),
    "hanna": ("hanna_coherence", "coherent", "(chatgpt - 1) / 4", 0.3, "score > 0.3", (100, 60)),
    "hpc, class L": ("hpc_cv", "obs == 'L'", "L", 0.5, "score > 0.5", (100, 100)),
}
_MODELS = {
    "readmission": (
        "readmission",
        "readmitted",
        "y ~ log1p(n_previous_visits) + duration + n_diagnoses + n_procedures + n_medications",
        0.15,
        "n_previous_visits >= 2",
        (200, 200),
    ),
    "NHANES": (
        "nhanes_diabetes",
        "Diabetes",
        "y ~" + NHANES.split("~")[1],
        0.5,
        "enriched",
        (250, 250),
    ),
}
TITLES = {"score": list(_SCORES), "model": list(_MODELS)}
# Only for the study of clusters.
_SCORES["hanna, 40 prompts"] = (*_SCORES["hanna"][:4], "score > 1", (440,))


@dataclass(frozen=True, eq=False)
class RealCohort:
    rows: pd.DataFrame
    formula: str
    threshold: float
    labels: tuple[int, ...]

    @property
    def options(self) -> dict[str, Any]:
        return {"strata": "stratum", "threshold": self.threshold}

    def population(self, rng: np.random.Generator, size: int) -> pd.DataFrame:
        return self.rows

    def draw(self, seed: int) -> pd.DataFrame:
        counts = dict(enumerate(self.labels))
        return self.rows.assign(y=relabel(self.rows, "risk", "stratum", counts, seed))


@cache
def cohort(title: str) -> RealCohort:
    file, outcome, rule, threshold, strata, labels = (_SCORES | _MODELS)[title]
    rows = pd.read_csv(Path(os.environ["PYSSL_COHORTS"], f"{file}.csv"))
    rows["risk"] = rows.eval(outcome).astype(float)
    if title in _SCORES:
        rows["score"] = rows.eval(rule).astype(float)
    return RealCohort(rows.assign(stratum=rows.eval(strata).astype(int)), rule, threshold, labels)
