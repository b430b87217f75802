"""How often `compare` finds a difference between rules that are equally good."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

import pyssl

from .cohorts import relabel
from .runner import Cell

METRICS = ("brier", "omr", "auc", "sensitivity")
PAIRS = {
    "two fixed scores": ("score1", "score2"),
    "two models": ("y ~ x1", "y ~ x2"),
    "a model and its true score": ("y ~ x1 + x2", "risk"),
    "nested, 1 useless term": ("y ~ x1 + x2", "y ~ x1 + x2 + x3"),
    "nested, 5 useless terms": ("y ~ x1 + x2", "y ~ x1 + x2 + x3 + x4 + x5 + x6 + x7"),
}


def _cohort(seed: int) -> pd.DataFrame:
    """x1 and x2 play the same part; the other columns play none."""
    rng = np.random.default_rng([seed, 4])
    cohort = pd.DataFrame(rng.normal(size=(5000, 7)), columns=[f"x{k}" for k in range(1, 8)])
    cohort["risk"] = expit(cohort.x1 + cohort.x2 - 1)
    cohort["true_y"] = (rng.random(len(cohort)) < cohort.risk) * 1
    cohort["stratum"] = (cohort.x1 + cohort.x2 + rng.normal(size=len(cohort)) > 1) * 1
    outcome = relabel(cohort, "true_y", "stratum", {0: 150, 1: 150}, seed)
    return cohort.assign(y=outcome, score1=expit(cohort.x1 - 1), score2=expit(cohort.x2 - 1))


def _compare(pair: tuple[str, str], seed: int) -> pd.DataFrame:
    options = {"strata": "stratum", "metrics": METRICS, "repeats": 3, "progress": False}
    models = dict(zip("ab", pair, strict=True))
    found = pyssl.compare(models, _cohort(seed), outcome="y", seed=seed, **options)
    return found.differences.rename(columns={"metric": "target"})


def cells() -> dict[str, Cell]:
    no_difference = partial(dict.fromkeys, METRICS, 0.0)
    return {name: Cell(partial(_compare, pair), no_difference, 100) for name, pair in PAIRS.items()}
