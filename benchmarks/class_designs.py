"""Studies of a rule that calls one of several classes: simulated ones by seed, and a real one."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

import pyssl

_POPULATION = 1_000_000
# A study that expects fewer reviews of its rarest class would have merged that class.
_FEWEST_OF_A_CLASS = 2
_HPC_CLASSES = ["VF", "F", "M", "L"]


def true_values(outcome: pd.Series, call: pd.Series) -> dict[str, float]:
    """The overall metrics, and each class's as "metric of class"."""
    classes = outcome.unique()
    matrix = pd.crosstab(call, outcome, normalize=True).reindex(classes, fill_value=0)[classes]
    hits, called, met = np.diag(matrix), matrix.sum(axis=1), matrix.sum(axis=0)
    by_class = {
        "sensitivity": hits / met,
        "specificity": 1 - (called - hits) / (1 - met),
        "ppv": hits / called,
        "f1": 2 * hits / (called + met),
        "prevalence": met,
    }
    return {
        "omr": 1 - hits.sum(),
        "kappa": (hits.sum() - called @ met) / (1 - called @ met),
        "macro_f1": by_class["f1"].mean(),
        "balanced_accuracy": by_class["sensitivity"].mean(),
    } | {f"{name} of {k}": values[k] for name, values in by_class.items() for k in classes}


def _reviewed(cohort: pd.DataFrame, labels: int, seed: int) -> pd.DataFrame:
    """The strata share the reviews equally, as far as they have the rows."""
    sizes = cohort.stratum.value_counts()
    wanted = sizes.clip(upper=labels // len(sizes))
    drawn = pyssl.sample(cohort, wanted, strata="stratum", cluster="cluster", seed=seed)
    return cohort.assign(y=drawn.y)


@dataclass(frozen=True)
class Design:
    """The rule sees noisy evidence for each class, and calls the likeliest.

    Neighbouring classes are confused most, and a `hidden` share of patients look like the commonest
    class whatever they are. With `rows` over 1, a cluster's rows share their class.
    """

    shares: tuple[float, ...]
    signal: tuple[float, ...]
    hidden: float
    strata: str
    has_chances: bool
    size: int
    labels: int
    rows: int

    @property
    def options(self) -> dict[str, Any]:
        classes = range(len(self.shares))
        return {
            "classes": list(classes),
            "auxiliary": [f"chance{k}" for k in classes] if self.has_chances else None,
            "cluster": "cluster" if self.rows > 1 else None,
        }

    def population(self, rng: np.random.Generator, size: int) -> pd.DataFrame:
        classes, cluster = np.arange(len(self.shares)), np.arange(size) // self.rows
        y = rng.choice(classes, size, p=self.shares)[cluster]
        looks = np.where(rng.random(size) < self.hidden, 0, y)
        likeness = 0.3 ** np.abs(looks[:, None] - classes)
        evidence = np.array(self.signal) * likeness + rng.standard_normal(likeness.shape)
        chances = softmax(2 * evidence + np.log(self.shares), axis=1)
        call, site = chances.argmax(axis=1), rng.choice(3, size, p=[0.6, 0.3, 0.1])[cluster]
        stratum = {"call": call, "commonest": 1 * (call > 0), "site": site, "none": 0 * site}
        columns = {"y": y, "call": call, "stratum": stratum[self.strata], "cluster": cluster}
        return pd.DataFrame(columns | {f"chance{k}": chances[:, k] for k in classes})

    def draw(self, seed: int) -> pd.DataFrame:
        rng = np.random.default_rng([seed, self.size])
        return _reviewed(self.population(rng, self.size), self.labels, seed)

    def true_values(self) -> dict[str, float]:
        rows = self.population(np.random.default_rng(1), _POPULATION)
        return true_values(rows.y, rows.call)


def _propose(rng: np.random.Generator, classes: int) -> Design:
    rarest = np.exp(rng.uniform(np.log(0.005), np.log(0.2)))
    shares = np.sort(rarest ** np.r_[0, 1, rng.random(classes - 2)])[::-1]
    return Design(
        shares=tuple(shares / shares.sum()),
        signal=tuple(rng.uniform(2, 6) * rng.uniform(0.7, 1.3, classes)),
        hidden=rng.choice([0.0, rng.uniform(0.02, 0.2)]),
        strata=rng.choice(["call", "call", "call", "commonest", "site", "none"]),
        has_chances=rng.random() < 0.35,
        size=int(rng.uniform(4_000, 12_000)),
        labels=int(classes * np.exp(rng.uniform(np.log(30), np.log(150)))),
        rows=int(rng.choice([1, 1, 1, 1, 2])),
    )


@cache
def random_design(seed: int) -> Design:
    """Eight seeds in a row have from 3 to 10 classes."""
    for attempt in count():
        design = _propose(np.random.default_rng([seed, attempt, 3]), 3 + seed % 8)
        met = pd.concat([design.draw(k).y for k in range(5)]).value_counts()
        if len(met) == len(design.shares) and met.min() >= 5 * _FEWEST_OF_A_CLASS:
            break
    return design


@dataclass(frozen=True)
class Hpc:
    """hpc_cv.csv, from the folder PYSSL_COHORTS, with 400 labels redrawn."""

    by_call: bool
    has_chances: bool

    @property
    def options(self) -> dict[str, Any]:
        return {"classes": _HPC_CLASSES, "auxiliary": _HPC_CLASSES if self.has_chances else None}

    def _rows(self) -> pd.DataFrame:
        rows = pd.read_csv(Path(os.environ["PYSSL_COHORTS"], "hpc_cv.csv"))
        stratum = rows.pred if self.by_call else "all"
        return rows.assign(y=rows.obs, call=rows.pred, stratum=stratum, cluster=rows.index)

    def draw(self, seed: int) -> pd.DataFrame:
        return _reviewed(self._rows(), 400, seed)

    def true_values(self) -> dict[str, float]:
        return true_values(self._rows().y, self._rows().call)
