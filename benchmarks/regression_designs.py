"""Simulated studies that use a phenotype in a regression: each seed gives one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit, logit

import pyssl

from . import truth

# The formula and link. `y` is the phenotype; the other responses are 0/1, a count and a measure.
_MODELS = (
    ("y ~ exposed + age", "logit"),
    ("y ~ exposed + age + visits", "logit"),
    ("y ~ exposed + age", "log"),
    ("y ~ exposed + age", "identity"),
    ("event ~ y + age", "logit"),
    ("event ~ y * exposed + age", "logit"),
    ("event ~ y + exposed + age", "log"),
    ("admissions ~ y + exposed + age", "log"),
    ("pressure ~ y + exposed + age", "identity"),
)
_POPULATION = 1_000_000
# A study that expects fewer reviewed cases than this would not be run.
_FEWEST_CASES = 30


@dataclass(frozen=True)
class Design:
    """The rule's errors depend on the exposure and the event, by `bias` logits.

    The true risks bend in ways that neither the regression nor the imputation model has. With
    `rows` over 1, a cluster's rows share their exposure, their age and most of their phenotype.
    """

    formula: str
    link: str
    size: int
    exposed: float
    effect: float
    bend: float
    sensitivity: float
    false_alarms: float
    bias: float
    is_rule: bool
    crossed: bool
    labels: int
    rows: int
    intercept: float = 0.0

    @property
    def options(self) -> dict[str, Any]:
        return {
            "phenotype": "y",
            "score": "score",
            "link": self.link,
            "strata": "stratum",
            "offset": "log_years" if self.formula.startswith("admissions") else None,
            "cluster": "cluster" if self.rows > 1 else None,
        }

    def population(self, rng: np.random.Generator, size: int) -> pd.DataFrame:
        cluster = np.arange(size) // self.rows
        age, chance, shared = rng.standard_normal(size)[cluster], *rng.random((2, size))[:, cluster]
        exposed = (chance < expit(logit(self.exposed) + 0.3 * age)) * 1
        visits = np.log1p(rng.poisson(np.exp(0.5 * rng.standard_normal(size))))
        signal = self.effect * exposed + 0.5 * age + 0.3 * visits + self.bend * np.sin(2 * age)
        luck = np.where(rng.random(size) < 0.7, shared, rng.random(size))
        y = (luck < expit(self.intercept + signal)) * 1
        harm = self.effect * y + 0.3 * exposed + 0.3 * age + self.bend * y * (age > 0)
        event = (rng.random(size) < expit(harm - 1.5)) * 1
        years = rng.uniform(0.5, 3, size)
        tilt = self.bias * (exposed + event + self.bend * age * exposed - 0.5)
        evidence = np.where(y, logit(self.sensitivity), logit(self.false_alarms)) + tilt
        evidence += rng.logistic(size=size)
        flag = (evidence > 0) * 1
        other = event if self.formula.startswith("event") else exposed
        columns = {
            "event": event,
            "admissions": rng.poisson(years * np.exp(harm - 1) * rng.gamma(2, 0.5, size)),
            "pressure": 120 + 10 * harm + 12 * rng.standard_normal(size),
            "score": flag if self.is_rule else expit(evidence / 2),
            "stratum": flag + 2 * other * self.crossed,
        }
        about = {"cluster": cluster, "age": age, "exposed": exposed, "visits": visits, "y": y}
        return pd.DataFrame(about | columns | {"log_years": np.log(years)})

    def draw(self, seed: int) -> pd.DataFrame:
        cohort = self.population(np.random.default_rng([seed, self.size]), self.size)
        wanted = cohort.stratum.value_counts().clip(upper=self.labels)
        drawn = pyssl.sample(cohort, wanted, strata="stratum", cluster="cluster", seed=seed)
        return cohort.assign(y=drawn.y)

    def true_values(self) -> dict[str, float]:
        rows = self.population(np.random.default_rng(1), _POPULATION)
        offset = rows.log_years.to_numpy() if self.options["offset"] else 0.0
        response = rows[self.formula.split(" ~")[0]].to_numpy()
        coef = truth.regression(truth.columns_of(self.formula, rows), response, self.link, offset)
        return {f"theta{k}": value for k, value in enumerate(coef)}


def _propose(rng: np.random.Generator, seed: int) -> Design:
    def log_uniform(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    prevalence = log_uniform(0.01, 0.4)
    design = Design(
        *_MODELS[seed % len(_MODELS)],
        size=int(log_uniform(4_000, 15_000)),
        exposed=rng.uniform(0.1, 0.5),
        effect=rng.uniform(-0.3, 1),
        bend=rng.choice([0.0, rng.uniform(0.2, 0.6)]),
        sensitivity=rng.uniform(0.5, 0.95),
        false_alarms=prevalence * log_uniform(0.05, 0.7),
        bias=rng.choice([0.0, rng.uniform(0.2, 0.8)]),
        is_rule=rng.random() < 0.6,
        crossed=rng.random() < 0.5,
        labels=int(log_uniform(80, 600)),
        rows=int(rng.choice([1, 1, 1, 3])),
    )

    def excess(intercept: float) -> float:
        rows = replace(design, intercept=intercept).population(np.random.default_rng(0), 20_000)
        return rows.y.mean() - prevalence

    return replace(design, intercept=brentq(excess, -8, 2, xtol=0.01))


@cache
def random_design(seed: int) -> Design:
    for attempt in count():
        design = _propose(np.random.default_rng([seed, attempt, 2]), seed)
        if design.draw(0).y.sum() >= _FEWEST_CASES:
            break
    return design
