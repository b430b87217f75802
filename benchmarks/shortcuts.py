"""How far a large cohort's weighted sample moves its numbers, in standard errors."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from scipy.special import expit

import pyssl
from pyssl.datasets import simulate

from .cohorts import LINEAR

TABLES = ["coefficients", "accuracy", "subgroups", "gaps"]
CURVES = ["thresholds", "decision", "calibration"]
# The most that a number in `TABLES` may move. `CURVES` may move as far as another seed moves them.
LARGEST_MOVE = 0.1

_ROWS = 1_000_000
# The tests use lower seeds.
_COHORT_SEEDS = (801, 802)
_NUMBERS = ["estimate", "conf_low", "conf_high"]
_EVERY_ROW = {
    "pyssl._accuracy.importance._ROWS_FOR_A_LABEL": 10**12,
    "pyssl._engine.streaming._SAMPLE_CELLS": 10**15,
    "pyssl._estimators.cohort_fits._PASS_TOLERANCE": 1e-4,
}


def rare_cohort(size: int, seed: int = 0) -> pd.DataFrame:
    """Simulated: 1% are cases, and 0.5% are in the small subgroup. Four strata have 150 labels."""
    rng = np.random.default_rng([seed, 9])
    a, b, noise = rng.standard_normal((3, size))
    truth = rng.random(size) < expit(-6.6 + 2 * a + 0.8 * b + 0.3 * a * b)
    cohort = pd.DataFrame({"a": a, "b": b, "score": expit(-6 + 2 * a + noise / 2), "y": np.nan})
    cohort["small"] = (rng.random(size) < 0.005) * 1
    cohort["stratum"] = (a + b / 2 > 2.2) + 2 * cohort.small
    for rows in cohort.groupby("stratum").indices.values():
        drawn = rng.choice(rows, min(150, len(rows)), replace=False)
        cohort.loc[drawn, "y"] = truth[drawn] * 1.0
    return cohort


@contextmanager
def on_every_row() -> Iterator[None]:
    """The weighted sample is the whole cohort, and the main fit is solved to full precision."""
    with ExitStack() as stack:
        for name, value in _EVERY_ROW.items():
            stack.enter_context(mock.patch(name, value))
        yield


def _by_row(table: pd.DataFrame) -> pd.DataFrame:
    """Indexed by what each row is about, since two results may differ in their thresholds."""
    keys = [*table.select_dtypes(exclude="number"), *table.columns.intersection(["threshold"])]
    return table.set_index([*keys, table.groupby(keys).cumcount()])


def _largest_move(table: pd.DataFrame, reference: pd.DataFrame, undefined: float) -> float:
    table, reference = _by_row(table).align(_by_row(reference), join="inner", axis=0)
    ours, theirs = table[_NUMBERS], reference[_NUMBERS]
    change = (ours - theirs).abs().mask(ours.isna() != theirs.isna(), undefined)
    return float((change.max(axis=1) / reference.std_error.fillna(0).clip(lower=1e-9)).max())


def between(result: Any, reference: Any, titles: list[str], undefined: float = np.inf) -> pd.Series:
    """Each table's largest move of an estimate or limit, in the reference's standard errors.

    A number that only one of the two has counts as a move of `undefined`.
    """
    pairs = {title: (getattr(result, title), getattr(reference, title)) for title in titles}
    return pd.Series({title: _largest_move(*pair, undefined) for title, pair in pairs.items()})


def moves(analyse: Callable[..., Any], titles: list[str]) -> pd.DataFrame:
    """For each table, how far the `sample` moves it from the analysis with every fit on every row.
    For each curve, also how far another `seed` moves it.
    """
    sampled = analyse()
    with on_every_row():
        found = {"sample": between(sampled, analyse(), titles)}
    if curves := [title for title in titles if title in CURVES]:
        # A point that one seed leaves undefined must not excuse every move.
        reseeded = analyse(seed=sampled.settings["seed"] + 1)
        found["seed"] = between(reseeded, sampled, curves, undefined=0.0)
    return pd.DataFrame(found, index=titles, columns=["sample", "seed"], dtype=float)


def too_far(found: pd.DataFrame) -> pd.Series:
    """For each row of `moves`, whether it moved further than the tests allow."""
    return ~(found["sample"] <= found["seed"].fillna(LARGEST_MOVE))


def _of_one_seed(size: int, seed: int) -> pd.DataFrame:
    rare, options = rare_cohort(size, seed), {"strata": "stratum", "progress": False}
    common = simulate("iii", size=size, labeled=500, seed=seed)
    of_rare = options | {"by": "small", "threshold": 0.2}
    fit_rare = partial(pyssl.fit, "y ~ a + b", rare, **of_rare)
    fit_common = partial(pyssl.fit, LINEAR, common, by="stratum", **options)
    papers = {"penalty": "paper", "variance": "perturbation", "metrics": ("brier", "omr")}
    evaluate = partial(pyssl.evaluate, rare, outcome="y", score="score", **of_rare)
    analyses = {
        "`fit`, rare": (fit_rare, TABLES + CURVES),
        '`fit`, rare, `target="fitted"`': (partial(fit_rare, target="fitted"), TABLES + CURVES),
        "`evaluate`, rare": (evaluate, TABLES[1:] + CURVES),
        "`fit`, setting (iii)": (fit_common, TABLES + CURVES),
        "`fit`, setting (iii), the paper's procedure": (partial(fit_common, **papers), TABLES),
    }
    return pd.concat({name: moves(*analysis) for name, analysis in analyses.items()})


def measure(shrink: int = 1) -> pd.DataFrame:
    """A row for each analysis and a column for each table. Cohorts are `shrink` times smaller."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pyssl.PysslWarning)
        found = pd.concat(_of_one_seed(_ROWS // shrink, seed) for seed in _COHORT_SEEDS)
    found = found.groupby(level=[0, 1], sort=False).max()
    cells = [
        f"{sample:.1%}" + ("" if np.isnan(seed) else f" ({seed:.0%})")
        for sample, seed in found.itertuples(index=False)
    ]
    table = pd.Series(cells, found.index).unstack(fill_value="")
    return table.loc[found.index.unique(0), TABLES + CURVES].reset_index(names="")
