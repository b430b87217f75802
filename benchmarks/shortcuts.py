"""How far the shortcuts for a large cohort move its numbers, in standard errors."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from scipy.special import expit

TABLES = ["accuracy", "subgroups", "gaps", "thresholds", "decision", "calibration"]
_NUMBERS = ["estimate", "conf_low", "conf_high"]
_EXACT = {
    "pyssl._engine.streaming._SAMPLE_ROWS": 10**12,
    "pyssl._engine.streaming._SAMPLE_CELLS": 10**15,
    "pyssl._estimators.streamed_fits._SAMPLE_REACH": -1,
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


def moves(analyse: Callable[[], Any], tables: list[str]) -> pd.Series:
    """Each table's largest, beside the same analysis with every fit on every row."""
    quick = analyse()
    with ExitStack() as stack:
        for name, value in _EXACT.items():
            stack.enter_context(mock.patch(name, value))
        exact = analyse()
    found = {}
    for title in tables:
        ours, theirs = getattr(quick, title), getattr(exact, title)
        if "threshold" in ours:
            pd.testing.assert_series_equal(ours.threshold, theirs.threshold)
        change = ours[_NUMBERS] - theirs[_NUMBERS]
        found[title] = (change.abs().max(axis=1) / theirs.std_error).max()
    return pd.Series(found)
