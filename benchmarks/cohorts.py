"""The cohorts on which the defaults are judged. All but NHANES are simulated."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyssl import datasets
from pyssl.datasets._neuropathy import FORMULA as NEUROPATHY

from . import truth

X = [f"x{k}" for k in range(1, 11)]
LINEAR = "y ~ " + " + ".join(X)
# The paper's v2: x1 with every other predictor, and x2 with every later one.
PRODUCTS = " + ".join([f"x1:{x}" for x in X[1:]] + [f"x2:{x}" for x in X[2:]])
NOISE = [f"noise{k}" for k in range(50)]
NHANES = "reviewed ~ Age + Gender + BMI + BPSysAve + TotChol + DirectChol"
_POPULATION_SEEDS = range(10**6, 10**6 + 100)


@dataclass(frozen=True)
class Cohort:
    """`draw(seed=)` gives a partly labeled cohort whose column `truth` has every label."""

    draw: Callable[..., pd.DataFrame]
    formula: str = LINEAR
    options: dict[str, Any] = field(default_factory=lambda: {"strata": "stratum"})
    truth: str = "true_y"
    finite: bool = False

    def population(self) -> pd.DataFrame:
        """About two million rows, or the cohort itself if only its labels are redrawn."""
        seeds = [0] if self.finite else _POPULATION_SEEDS
        draws = (self.draw(seed=seed).drop(columns=NOISE, errors="ignore") for seed in seeds)
        return pd.concat(draws, ignore_index=True)

    def true_values(self) -> dict[str, float]:
        return truth.model_values(self.formula, self.population(), self.truth)


def relabel(
    cohort: pd.DataFrame, truth: str, strata: str, counts: dict[Any, int], seed: int
) -> pd.Series:
    """The outcome with `counts[s]` rows of each stratum revealed at random."""
    rng = np.random.default_rng([seed, 1])
    rows = [
        rng.choice(cohort.index[cohort[strata] == stratum], count, replace=False)
        for stratum, count in counts.items()
    ]
    return cohort[truth].where(cohort.index.isin(np.concatenate(rows)))


def _rare(seed: int) -> pd.DataFrame:
    cohort, rng = datasets.simulate("i", seed=seed), np.random.default_rng([seed, 2])
    signal = cohort.x1 + cohort.x2 + (cohort.x3 + cohort.x4) / 2
    cohort["true_y"] = (signal + rng.logistic(size=len(cohort)) > 7.8).astype(int)
    cohort["stratum"] = (cohort.x1 + cohort.x2 + rng.normal(size=len(cohort)) > 3.5).astype(int)
    return cohort.assign(y=relabel(cohort, "true_y", "stratum", {0: 200, 1: 200}, seed))


def _registry(seed: int) -> pd.DataFrame:
    cohort = datasets.simulate("ii", size=3_000, seed=seed, truth=True)
    cohort["stratum"] = (cohort.x1 + cohort.x3 > 3).astype(int)
    counts = {0: 200, 1: int(cohort.stratum.sum())}
    return cohort.assign(y=relabel(cohort, "true_y", "stratum", counts, seed))


def _noisy(seed: int) -> pd.DataFrame:
    cohort, rng = datasets.simulate("iii", seed=seed, truth=True), np.random.default_rng([seed, 3])
    hint = cohort.true_y ^ (rng.random(len(cohort)) < 0.1)
    noise = pd.DataFrame(rng.standard_normal((len(cohort), len(NOISE))), columns=NOISE)
    return pd.concat([cohort.assign(hint=hint), noise], axis=1)


@cache
def _nhanes_file() -> pd.DataFrame:
    return pd.read_csv(Path(os.environ["PYSSL_COHORTS"], "nhanes_diabetes.csv"))


def _nhanes(seed: int) -> pd.DataFrame:
    cohort = _nhanes_file()
    return cohort.assign(reviewed=relabel(cohort, "Diabetes", "enriched", {0: 250, 1: 250}, seed))


def paper_setting(setting: str, labeled: int = 200, strata: int = 2) -> Cohort:
    """Settings (i) to (iii), with the paper's 20,000 unlabeled rows and its bases."""
    draw = partial(
        datasets.simulate,
        setting,
        size=20_000 + labeled,
        labeled=labeled,
        strata=strata,
        truth=True,
    )
    basis = f"~ {PRODUCTS} + factor(stratum)" if setting == "ii" else "spline"
    return Cohort(draw, options={"strata": "stratum", "basis": basis})


def grid() -> dict[str, Cohort]:
    cohorts = {
        **{f"({setting})": paper_setting(setting) for setting in ("i", "ii", "iii")},
        "neuropathy": Cohort(
            partial(datasets.neuropathy, truth=True),
            NEUROPATHY,
            {"strata": "neuro_exam"},
            "true_neuropathy",
        ),
        "3% prevalence": Cohort(_rare),
        "one stratum fully labeled": Cohort(_registry),
        "50 useless auxiliary": Cohort(_noisy, options={"strata": "stratum", "auxiliary": NOISE}),
        "50 useless and 1 useful": Cohort(
            _noisy, options={"strata": "stratum", "auxiliary": [*NOISE, "hint"]}
        ),
    }
    if "PYSSL_COHORTS" in os.environ:
        cohorts["NHANES"] = Cohort(_nhanes, NHANES, {"strata": "enriched"}, "Diabetes", finite=True)
    return cohorts
