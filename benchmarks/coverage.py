"""The default intervals on random designs, and on real cohorts with their labels redrawn."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import pyssl

from . import real, truth
from .designs import random_design
from .runner import Cell

# A `Design`, a `RealCohort`, or either with clusters.
Source = Any
Maker = Callable[[], Source]

# The method was developed on seeds below 2,000.
FIRST_SEED = 3000
REPEATS = 3
_POPULATION = {"score": 1_000_000, "best": 500_000, "fitted": 150_000}
# The further metrics' true values are slow to find for every fit.
_FEWER = 30_000
_PLENTY = 30
_REAL_DRAWS = 200


def _population(source: Source, purpose: str) -> pd.DataFrame:
    return source.population(np.random.default_rng(1), _POPULATION[purpose])


def true_score(make: Maker, further: bool = False) -> dict[str, float]:
    rows = _population(make(), "score")
    known = rows.risk.to_numpy(), rows.score.to_numpy(), make().threshold
    values = truth.further_accuracy(*known) if further else truth.expected_accuracy(*known)
    return values | {f"difference in {name}": 0.0 for name in values}


def true_best(make: Maker) -> dict[str, float]:
    rows = _population(make(), "best")
    score = truth.best_scores(truth.columns_of(make().formula, rows), rows.risk.to_numpy())
    return truth.expected_accuracy(rows.risk.to_numpy(), score, make().threshold)


@lru_cache(1)
def _new_patients(source: Source) -> tuple[np.ndarray, np.ndarray]:
    rows = _population(source, "fitted")
    return truth.columns_of(source.formula, rows), rows.risk.to_numpy()


def _differences(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(metric="difference in " + table.metric)


def evaluate(source: Source, cohort: pd.DataFrame, options: dict[str, Any]) -> Any:
    found = pyssl.evaluate(cohort, outcome="y", score="score", **options)
    return found, found.accuracy


def _subgroups(source: Source, cohort: pd.DataFrame, options: dict[str, Any]) -> Any:
    found = pyssl.evaluate(cohort, outcome="y", score="score", by="half", **options)
    return found, pd.concat([found.subgroups.query("group == 0"), _differences(found.gaps)])


def _compare(source: Source, cohort: pd.DataFrame, options: dict[str, Any]) -> Any:
    found = pyssl.compare({"score": "score", "rival": "rival"}, cohort, outcome="y", **options)
    return found, _differences(found.differences.query("metric != 'prevalence'"))


def _further(
    analyse: Callable[..., Any], source: Source, cohort: pd.DataFrame, options: Any
) -> Any:
    """A 0/1 rule has no logit."""
    graded = cohort.score.nunique() > 2
    metrics = [name for name in truth.FURTHER if graded or not name.startswith(("log", "cal"))]
    return analyse(source, cohort, options | {"metrics": metrics})


def best(source: Source, cohort: pd.DataFrame, options: dict[str, Any]) -> Any:
    found = pyssl.fit(source.formula, cohort, **options)
    return found, found.accuracy


def fitted(source: Source, cohort: pd.DataFrame, options: dict[str, Any]) -> Any:
    found, (x, risk) = (
        pyssl.fit(source.formula, cohort, target="fitted", **options),
        _new_patients(source),
    )
    accuracy = truth.expected_accuracy
    if "metrics" in options:
        accuracy, x, risk = truth.further_accuracy, x[:_FEWER], risk[:_FEWER]
    true = {
        name: accuracy(risk, expit(x @ rows.estimate.fillna(0)), source.threshold)
        for name, rows in found.coefficients.groupby("estimator")
    }
    rows = found.accuracy
    return found, rows.assign(own_truth=[true[r.estimator][r.metric] for r in rows.itertuples()])


def run(analyse: Callable[..., Any], make: Maker, seed: int) -> pd.DataFrame:
    source = make()
    options = source.options | {"seed": seed, "repeats": REPEATS, "progress": False}
    cohort = source.draw(seed)
    # A review that found no case, or missed a stratum, would be extended before it is analysed.
    if (
        cohort.y[cohort.y >= 0].nunique() < 2
        or not (cohort.y >= 0).groupby(cohort.stratum).any().all()
    ):
        return pd.DataFrame({"target": ["left out"]})
    found, rows = analyse(source, cohort, options)
    alarms = ["random sample" in message for message in found.warnings]
    design = found.design
    kept = ["metric", "estimator", "estimate", "conf_low", "conf_high", "p_value", "own_truth"]
    return (
        rows.filter(kept)
        .rename(columns={"metric": "target"})
        .assign(
            warned=not all(alarms),
            alarmed=any(alarms),
            plentiful=min(design.cases.min(), (design.labeled - design.cases).min()) >= _PLENTY,
        )
    )


_true_further = partial(true_score, further=True)
_ANALYSES = {
    "evaluate": (evaluate, true_score, "score", 80, 400),
    "subgroups": (_subgroups, true_score, "score", 10, 200),
    "compare": (_compare, true_score, "score", 10, 200),
    "fit, fitted": (fitted, dict, "model", 30, 300),
    "further, evaluate": (partial(_further, evaluate), _true_further, "score", 30, 200),
    "further, subgroups": (partial(_further, _subgroups), _true_further, "score", 4, 150),
    "further, compare": (partial(_further, _compare), _true_further, "score", 4, 150),
    "further, fitted": (partial(_further, fitted), dict, "model", 4, 150),
}


def cells_of(
    name: str, analyse: Callable[..., Any], true: Any, kind: str, seeds: range, draws: int
) -> dict[str, Cell]:
    """Named "analysis: design". The real cohorts need PYSSL_COHORTS, the folder of their files."""
    makers: dict[str, Maker] = {str(seed): partial(random_design, seed, kind) for seed in seeds}
    if "PYSSL_COHORTS" in os.environ and name.startswith(("evaluate", "fit")):
        makers |= {title: partial(real.cohort, title) for title in real.TITLES[kind]}
    return {
        f"{name}: {title}": Cell(
            partial(run, analyse, make),
            dict if true is dict else partial(true, make),
            draws if title.isdigit() else _REAL_DRAWS,
        )
        for title, make in makers.items()
    }


def cells() -> dict[str, Cell]:
    found: dict[str, Cell] = {}
    for name, (analyse, true, kind, designs, draws) in _ANALYSES.items():
        found |= cells_of(name, analyse, true, kind, range(FIRST_SEED, FIRST_SEED + designs), draws)
    return found
