"""A 0/1 rule with strata by the rule, beside R's survey package on the same simulated draws."""

from __future__ import annotations

import subprocess
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import pyssl

from .cohorts import relabel
from .runner import Cell, estimates

METRICS = ("sensitivity", "prevalence", "ppv")
_SIZE, _DRAWS = 20_000, 400


@dataclass(frozen=True)
class Rule:
    prevalence: float
    sensitivity: float
    false_positive_rate: float
    labels: tuple[int, int]

    def __str__(self) -> str:
        shares = f"{self.prevalence:.1%}, {self.sensitivity}, {self.false_positive_rate:.1%}"
        return f"{shares}; {self.labels[0]} + {self.labels[1]}"

    def true_values(self) -> dict[str, float]:
        hits = self.prevalence * self.sensitivity
        ppv = hits / (hits + (1 - self.prevalence) * self.false_positive_rate)
        return {"sensitivity": self.sensitivity, "prevalence": self.prevalence, "ppv": ppv}

    def draw(self, seed: int) -> pd.DataFrame:
        rng = np.random.default_rng([seed, 5])
        case = rng.random(_SIZE) < self.prevalence
        flagged = rng.random(_SIZE) < np.where(case, self.sensitivity, self.false_positive_rate)
        cohort = pd.DataFrame({"truth": case * 1, "rule": flagged * 1})
        counts = dict(enumerate(np.minimum(self.labels, np.bincount(flagged))))
        return cohort.assign(y=relabel(cohort, "truth", "rule", counts, seed))


RULES = [
    Rule(0.02, 0.8, 0.005, (100, 100)),
    Rule(0.05, 0.8, 0.01, (100, 100)),
    Rule(0.005, 0.7, 0.002, (500, 100)),
    Rule(0.15, 0.85, 0.03, (100, 100)),
]


def _ours(rule: Rule, seed: int) -> pd.DataFrame:
    options = {"strata": "rule", "metrics": METRICS, "estimators": "ssl", "repeats": 1}
    return estimates(pyssl.evaluate(rule.draw(seed), outcome="y", score="rule", **options))


def theirs(rule: Rule, seeds: list[int]) -> pd.DataFrame:
    """All the draws in one call, since R takes longer to start than to work."""
    reviews = [
        cohort.assign(
            review=seed, weight=1 / cohort.y.notna().groupby(cohort.rule).transform("mean")
        )
        for seed in seeds
        for cohort in [rule.draw(seed)]
    ]
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "reviews.csv"), Path(folder, "intervals.csv")
        pd.concat(cohort.dropna() for cohort in reviews).to_csv(files[0], index=False)
        subprocess.run(["Rscript", Path(__file__).with_suffix(".R"), *files], check=True)
        rows = pd.read_csv(files[1])
    return rows.assign(cell=str(rule), truth=rows.target.map(rule.true_values()))


def cells() -> dict[str, Cell]:
    return {str(rule): Cell(partial(_ours, rule), rule.true_values, _DRAWS) for rule in RULES}
