"""What planning the review gains on the neuropathy cohort, and whether its promises hold."""

from __future__ import annotations

from functools import partial

import pandas as pd

import pyssl

from .cohorts import grid
from .runner import Cell, estimates

COHORT = grid()["neuropathy"]
OPTIONS = {"strata": "neuro_exam", "repeats": 3, "progress": False}
WANTED = {"brier": 0.012, "sensitivity": 0.07}


def _fit(cohort: pd.DataFrame, metric: str, seed: int) -> pyssl.Fit:
    return pyssl.fit(COHORT.formula, cohort, metrics=metric, seed=seed, **OPTIONS)


def _reviewed(cohort: pd.DataFrame, allocation: object, seed: int) -> pd.DataFrame:
    drawn = pyssl.sample(cohort, allocation, strata="neuro_exam", outcome="neuropathy", seed=seed)
    return cohort.assign(neuropathy=cohort.neuropathy.fillna(drawn.true_neuropathy))


def _as_published(seed: int) -> pd.DataFrame:
    return estimates(_fit(COHORT.draw(seed=seed), "brier", seed)).assign(labels=608, large=70)


def _planned(metric: str, half_width: float | None, seed: int) -> pd.DataFrame:
    """A pilot of 100 in each stratum; then 408 more labels, or enough for `half_width`."""
    cohort = _reviewed(
        COHORT.draw(seed=seed).assign(neuropathy=float("nan")), {0: 100, 1: 100}, seed
    )
    pilot, budget = _fit(cohort, metric, seed), 408
    if half_width:
        budget = pyssl.labels_needed(pilot, metric=metric, half_width=half_width).additional[0]
    final = _fit(
        _reviewed(cohort, pyssl.allocate(pilot, budget, metric=metric), seed), metric, seed
    )
    return estimates(final).assign(labels=200 + budget, large=final.design.labeled[0])


def cells() -> dict[str, Cell]:
    analyses = {
        "70 + 538": _as_published,
        "pilot + 408": partial(_planned, "brier", None),
        **{f"pilot + enough for {name}": partial(_planned, name, WANTED[name]) for name in WANTED},
    }
    return {name: Cell(analyse, COHORT.true_values, 150) for name, analyse in analyses.items()}
