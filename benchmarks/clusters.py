"""The random designs again, with clusters and unresolved charts; and two real clustered cohorts."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

import pyssl

from . import coverage, real
from .designs import random_design
from .runner import Cell

FIRST_SEED = 2000
_DRAWS, _UNRESOLVED = 150, -1


@dataclass(frozen=True, eq=False)
class Clustered:
    """Each row is a copy of its cluster's first with chance `likeness`, so the truth is unchanged.

    `whole` clusters, such as patients, are drawn by `pyssl.sample`. Otherwise, as for sites, rows
    are drawn one by one. `unresolved` is each stratum's share of charts without an answer.
    """

    base: Any
    whole: bool
    unresolved: np.ndarray
    clusters: int = 0
    likeness: float = 0.0
    column: str = "cluster"

    def __getattr__(self, name: str) -> Any:
        return getattr(vars(self)["base"], name)

    @property
    def options(self) -> dict[str, Any]:
        more = {"probabilities": None, "cluster": self.column, "unresolved": _UNRESOLVED}
        return self.base.options | more

    def _cohort(self, rng: np.random.Generator) -> pd.DataFrame:
        if not self.clusters:
            return self.base.rows.assign(truth=self.base.rows.risk)
        rows = self.base.population(rng, self.base.size)
        cluster = np.sort(rng.integers(self.clusters, size=len(rows)))
        first = np.searchsorted(cluster, cluster)
        source = np.where(rng.random(len(rows)) < self.likeness, first, np.arange(len(rows)))
        return rows.iloc[source].reset_index(drop=True).assign(cluster=cluster)

    def draw(self, seed: int) -> pd.DataFrame:
        rng = np.random.default_rng([seed, 6])
        cohort = self._cohort(rng)
        sizes = cohort.stratum.value_counts().items()
        wanted = {stratum: min(self.base.labels[stratum], size) for stratum, size in sizes}
        column = self.column if self.whole else None
        drawn = pyssl.sample(cohort, wanted, strata="stratum", cluster=column, seed=seed)
        lost = rng.random(len(drawn)) < self.unresolved[drawn.stratum]
        return cohort.assign(y=drawn.truth.where(~lost, _UNRESOLVED))


@cache
def _random(seed: int, kind: str) -> Clustered:
    rng, base = np.random.default_rng([seed, 7]), random_design(seed, kind)
    unresolved = rng.uniform(0, 0.25, 6) * (rng.random() < 0.7)
    if rng.random() < 0.3:
        return Clustered(base, False, unresolved, rng.integers(30, 100), rng.uniform(0.1, 0.3))
    # Small enough for the labels to span at least 30 clusters.
    labels = sum(base.labels[stratum] for stratum in base.draw(0).stratum.unique())
    rows = rng.uniform(1, np.clip(labels / 50, 1, 6))
    return Clustered(base, True, unresolved, int(base.size / rows), rng.uniform(0.2, 1))


@cache
def _real(title: str, column: str) -> Clustered:
    return Clustered(real.cohort(title), True, np.full(2, 0.1), column=column)


def cells() -> dict[str, Cell]:
    found = {}
    makers = {str(seed): partial(_random, seed, "score") for seed in FIRST_SEED + np.arange(14)}
    if "PYSSL_COHORTS" in os.environ:
        makers["ecg, by patient"] = partial(_real, "ecg, one stratum", "patient")
        makers["hanna, by prompt"] = partial(_real, "hanna, 40 prompts", "prompt")
    for title, make in makers.items():
        analyse = partial(coverage.run, coverage.evaluate, make)
        found[f"evaluate: {title}"] = Cell(analyse, partial(coverage.true_score, make), _DRAWS)
    for seed in range(FIRST_SEED, FIRST_SEED + 3):
        analyse = partial(coverage.run, coverage.fitted, partial(_random, seed, "model"))
        found[f"fit, fitted: {seed}"] = Cell(analyse, dict, _DRAWS)
    return found
