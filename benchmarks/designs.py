"""Simulated validation studies that nobody chose: each seed gives a population and a design."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit, logit

_LAYOUTS = ("none", "flag", "flag", "band", "band", "site", "flag and site")
_CALIBRATION_ROWS = 100_000
# A study that expects fewer reviewed cases than this would not be run.
_FEWEST_CASES = {"score": 3, "model": 15}


@dataclass(frozen=True)
class Design:
    """A case is `hidden` with some chance, and then has the record of a non-case.

    `score` and `rival` are equally good, and so is either in both halves of `half`.
    `flagged` is the share of patients above the threshold, and `cuts` those at which bands meet.
    """

    kind: str
    size: int
    prevalence: float
    hidden: float
    strength: float
    slopes: tuple[float, ...]
    curvature: float
    noise: float
    calibration: tuple[float, float]
    is_rule: bool
    flagged: float
    layout: str
    cuts: tuple[float, ...]
    sites: tuple[float, ...]
    labels: tuple[int, ...]
    tilt: float
    auxiliary: bool
    intercept: float = 0.0

    @property
    def formula(self) -> str:
        return "y ~ " + " + ".join(f"x{k}" for k in range(len(self.slopes)))

    @property
    def threshold(self) -> float:
        """For a model, the true risk that the flagged patients pass."""
        if self.is_rule:
            return 0.5
        column = self._sample.risk if self.kind == "model" else self._sample.score
        return float(np.quantile(column, 1 - self.flagged).round(3).clip(0.01, 0.95))

    @cached_property
    def options(self) -> dict[str, Any]:
        return {
            "strata": "stratum",
            "threshold": self.threshold,
            "probabilities": "chance" if self.tilt else None,
            "auxiliary": "hint" if self.auxiliary else None,
        }

    @cached_property
    def _sample(self) -> pd.DataFrame:
        return self._patients(np.random.default_rng(0), _CALIBRATION_ROWS)

    @cached_property
    def _marks(self) -> np.ndarray:
        return np.quantile(self._sample.score, 1 - np.r_[self.flagged, self.cuts])

    def _patients(self, rng: np.random.Generator, size: int) -> pd.DataFrame:
        x = rng.standard_normal((len(self.slopes), size))
        # A skewed count and a yes/no column, among the measurements.
        x[1] = (np.log1p(np.floor(np.exp(x[1]))) - 0.55) / 0.6
        x[3:4] = 2.0 * (x[3:4] > 0.25) - 0.8
        site = rng.choice(len(self.sites), size, p=self.sites)
        linear = np.dot(self.slopes, x) + 0.15 * (site - 1)
        unseen = rng.standard_normal(size)
        signal = linear + self.curvature * (x[0] * x[1] + unseen)
        floor = self.hidden * self.prevalence
        visible = expit(self.intercept + self.strength * signal)
        guesses = linear + self.noise * rng.standard_normal((2, size))
        slope, shift = self.calibration
        score, rival = expit(slope * (self.intercept + self.strength * guesses) + shift)
        columns = {f"x{k}": column for k, column in enumerate(x)}
        columns |= {"site": site, "signal": signal, "risk": floor + (1 - floor) * visible}
        return pd.DataFrame(columns | {"score": score, "rival": rival})

    def population(self, rng: np.random.Generator, size: int) -> pd.DataFrame:
        rows = self._patients(rng, size)
        flag = (rows.score > self._marks[0]).to_numpy()
        stratum = {
            "none": 0,
            "flag": flag * 1,
            "band": (rows.score.to_numpy()[:, None] > self._marks[1:]).sum(axis=1),
            "site": rows.site,
            "flag and site": flag + 2 * (rows.site % 3),
        }[self.layout]
        if self.is_rule:
            rows = rows.assign(score=flag * 1, rival=(rows.rival > self._marks[0]) * 1)
        truth = (rng.random(size) < rows.risk) * 1
        hint = truth + rng.normal(scale=0.6, size=size)
        return rows.assign(stratum=stratum, truth=truth, hint=hint, half=rng.integers(2, size=size))

    def draw(self, seed: int) -> pd.DataFrame:
        """A new cohort, with new reviews. With a `tilt`, each chart is drawn on its own chance."""
        rng = np.random.default_rng([seed, self.size])
        cohort = self.population(rng, self.size)
        chance, drawn = np.empty(self.size), np.zeros(self.size, dtype=bool)
        favour = 1 + self.tilt * (cohort.x0.to_numpy() > 0.5)
        for stratum, rows in cohort.groupby("stratum").indices.items():
            wanted = min(self.labels[stratum], len(rows))
            chance[rows] = np.minimum(wanted * favour[rows] / favour[rows].sum(), 1)
            if self.tilt:
                drawn[rows] = rng.random(len(rows)) < chance[rows]
            else:
                drawn[rng.choice(rows, wanted, replace=False)] = True
        return cohort.assign(chance=chance, y=cohort.truth.where(drawn))


def _propose(rng: np.random.Generator, kind: str) -> Design:
    def log_uniform(low: float, high: float, size: int | None = None) -> Any:
        return np.exp(rng.uniform(np.log(low), np.log(high), size))

    prevalence = log_uniform(0.005, 0.5)
    flagged = float(expit(logit(prevalence) + rng.uniform(-0.7, 0.7)))
    slopes = rng.exponential(size=rng.integers(2, 7)) * 0.5 + 0.05
    bands = expit(logit(flagged) + 1.2 * (np.arange(rng.integers(1, 6)) - rng.uniform(0, 1.5)))
    labels = log_uniform(30, 500, 6) if rng.random() < 0.5 else np.full(6, log_uniform(30, 500))
    design = Design(
        kind=kind,
        size=int(log_uniform(3_000, 20_000)),
        prevalence=prevalence,
        hidden=rng.choice([0.0, rng.uniform(0.02, 0.3)]),
        strength=log_uniform(0.5, 12 if kind == "score" else 5),
        slopes=tuple(slopes / np.linalg.norm(slopes)),
        curvature=rng.choice([0.0, rng.uniform(0.1, 0.4)]),
        noise=log_uniform(0.02, 0.6),
        calibration=(log_uniform(0.5, 1.5), rng.normal(scale=0.5)),
        is_rule=kind == "score" and rng.random() < 0.5,
        flagged=flagged,
        layout=rng.choice(_LAYOUTS),
        cuts=tuple(bands[bands < 0.9]),
        sites=tuple(rng.dirichlet(np.full(rng.integers(2, 7), 4.0))),
        labels=tuple(labels.astype(int)),
        tilt=log_uniform(1, 5) if rng.random() < 0.25 else 0.0,
        auxiliary=rng.random() < 0.25,
    )
    signal, floor = design._sample.signal.to_numpy(), design.hidden * prevalence
    visible = (prevalence - floor) / (1 - floor)
    intercept = brentq(lambda b: expit(b + design.strength * signal).mean() - visible, -99, 99)
    return replace(design, intercept=intercept)


@cache
def random_design(seed: int, kind: str) -> Design:
    """`kind` is "score", for a rule or score made elsewhere, or "model", for one to be fitted."""
    for attempt in count():
        design = _propose(np.random.default_rng([seed, attempt, kind == "model"]), kind)
        cohort = design.draw(0)
        if cohort.risk @ cohort.chance >= _FEWEST_CASES[kind]:
            break
    return design
