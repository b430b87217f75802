"""How many reviews `supervised` needs to print an interval as narrow as that of `ssl`."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import pyssl

from . import real
from .cohorts import grid, relabel
from .runner import Cell

_FIRST_SEED, _DRAWS = 9000, 25
# `supervised` is given each of these multiples of the reviews, in every stratum that has them.
_MULTIPLES = (1, 1.5, 2.5, 5)
_REAL_AUXILIARY = {
    "nwtco": ["rel", "stage"],
    "ecg, by flag": ["medical_students"],
    "support2": ["physician_risk_6m"],
    "hanna": ["beluga13b", "orcaplatypus", "mistral7b", "llama13b"],
    "hpc, class L": ["VF", "F", "M"],
    "NHANES": ["HealthGen", "Race1", "PhysActive"],
}


@dataclass(frozen=True)
class _Study:
    """`draw(seed)` gives a cohort with the columns `truth` and `stratum`."""

    draw: Callable[[int], pd.DataFrame]
    labels: dict[Any, int]
    analyse: Callable[..., Any]
    auxiliary: list[str]


def _simulated(name: str) -> _Study:
    """In the paper's settings, the auxiliary column is the label, made wrong one time in ten."""
    known = grid()[name]
    outcome, strata = known.formula.split(" ~")[0], known.options["strata"]

    def draw(seed: int) -> pd.DataFrame:
        cohort = known.draw(seed=seed)
        wrong = np.random.default_rng([seed, 3]).random(len(cohort)) < 0.1
        truth = cohort[known.truth]
        return cohort.assign(truth=truth, stratum=cohort[strata], hint=truth ^ wrong)

    labels = dict(draw(0).dropna(subset=outcome).stratum.value_counts())
    analyse = partial(pyssl.fit, "y ~" + known.formula.split("~")[1], **known.options)
    return _Study(draw, labels, analyse, ["note_score" if name == "neuropathy" else "hint"])


def _real(title: str) -> _Study:
    known = real.cohort(title)
    analyse = partial(pyssl.evaluate, outcome="y", score="score", **known.options)
    if title in real.TITLES["model"]:
        analyse = partial(pyssl.fit, known.formula, **known.options)
    cohort = known.rows.assign(truth=known.rows.risk)
    return _Study(lambda _: cohort, dict(enumerate(known.labels)), analyse, _REAL_AUXILIARY[title])


def _run(make: Callable[[], _Study], number: int) -> pd.DataFrame:
    study, seed = make(), _FIRST_SEED + number
    cohort, tables = study.draw(seed), []
    sizes = cohort.stratum.value_counts()
    runs = [("ssl", 1, None), ("ssl", 1, study.auxiliary)]
    for estimator, multiple, auxiliary in runs + [("supervised", k, None) for k in _MULTIPLES]:
        counts = {name: min(round(multiple * n), sizes[name]) for name, n in study.labels.items()}
        data = cohort.assign(y=relabel(cohort, "truth", "stratum", counts, seed))
        options = {"estimators": estimator, "auxiliary": auxiliary, "repeats": 2, "seed": seed}
        rows = study.analyse(data, **options).accuracy
        about = {"multiple": multiple, "labels": sum(counts.values()), "aided": bool(auxiliary)}
        tables.append(rows.assign(target=rows.metric, **about))
    return pd.concat(tables)


def cells() -> dict[str, Cell]:
    makers = {name: partial(_simulated, name) for name in ("(i)", "(ii)", "(iii)", "neuropathy")}
    if "PYSSL_COHORTS" in os.environ:
        makers |= {title: partial(_real, title) for title in _REAL_AUXILIARY}
    return {name: Cell(partial(_run, make), dict, _DRAWS) for name, make in makers.items()}


def _matching(rows: pd.DataFrame, aided: bool) -> str:
    """The median over the metrics, and their range. Widths are interpolated on a log scale."""
    alone = rows[rows.estimator == "supervised"]
    widths = np.log(alone.pivot_table("width", "multiple", "target", "median")).cummin()
    labels = np.log(alone.groupby("multiple").labels.mean())
    goals = rows[(rows.estimator == "ssl") & (rows.aided == aided)].groupby("target").width.median()
    needed = [np.interp(-np.log(goal), -widths[name], labels) for name, goal in goals.items()]

    def text(value: float) -> str:
        return f"{round(np.exp(value), -1):,.0f}{'+' if value >= labels.max() else ''}"

    return f"{text(np.median(needed))} ({text(min(needed))} to {text(max(needed))})"


def tables(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    rows = rows.assign(width=rows.conf_high - rows.conf_low)
    lines = [
        {
            "cohort": name,
            "reviews that `ssl` has": f"{own.labels.min():,}",
            "`supervised` needs": _matching(own, False),
            "and with auxiliary columns for `ssl`": _matching(own, True),
        }
        for name, own in rows.groupby("cell", sort=False)
    ]
    return {"worth": pd.DataFrame(lines)}
