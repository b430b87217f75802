"""Strata to plan for: from a pilot's result, or from a table of guesses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._cohort.tables import require_columns
from .._errors import InputError
from .._options import choice
from .._results.result import Result
from .checks import numbers, stratum_names
from .forecast import Strata, Target


def _reported(result: Result, name: str, estimator: str) -> float:
    tables = result._record.tables
    for title, column in (
        ("differences", "metric"),
        ("accuracy", "metric"),
        ("coefficients", "term"),
    ):
        rows = tables.get(title)
        if rows is not None and len(
            own := rows[(rows[column] == name) & (rows.estimator == estimator)]
        ):
            return float(own["conf_high"].iloc[0] - own["conf_low"].iloc[0]) / 2
    return np.nan


def of_result(result: Any, names: Sequence[str], estimator: str | None) -> Strata:
    """Of a comparison, the targets are its differences."""
    if not isinstance(result, Result):
        raise InputError(f"Plan from the result of a pilot, not a {type(result).__name__}.")
    spreads = result._table("spreads", "plan from one rule, or from a new comparison of two")
    design = result.design.query("labeled > 0")
    name = result._estimator(None) if estimator is None else estimator
    name = choice("estimator", name, list(spreads.estimator.unique()))
    spreads = spreads[spreads.estimator == name]

    def target(metric: str) -> Target:
        rows = spreads[spreads.target == choice("metric", metric, list(spreads.target.unique()))]
        # The first release kept only the variances.
        more = rows.reindex(columns=["third_moment", "unseen_down", "unseen_up", "curvature"])
        third, down, up, curvature = more.fillna(0.0).to_numpy()[: len(design)].T
        return Target(
            metric,
            rows["spread"].to_numpy()[: len(design)],
            float(rows["cohort_variance"].iloc[0]),
            third,
            np.array([down, up]),
            curvature[0],
            reported=_reported(result, metric, name),
        )

    counts = design["size"].to_numpy(), design["labeled"].to_numpy()
    targets = list(map(target, names))
    return Strata(design["stratum"].tolist(), *counts, targets, result.settings["level"])


def of_guesses(table: pd.DataFrame) -> Strata:
    require_columns(list(table.columns), ["stratum", "size"], "table")
    names = stratum_names(table["stratum"])
    size = numbers(table["size"], 1, whole=True)
    labeled = np.zeros_like(size)
    if "labeled" in table:
        labeled = numbers(table["labeled"], 0, whole=True)
    if (labeled > size).any():
        raise InputError("The table has a stratum with more labels than rows. Correct it.")
    if ("spread" in table) == ("prevalence" in table):
        raise InputError("The table needs one column of guesses: 'spread' or 'prevalence'.")
    if "spread" in table:
        return Strata(names, size, labeled, [Target("guessed", numbers(table["spread"], 0))])
    risk = numbers(table["prevalence"], 0, 1)
    variance, unseen = risk * (1 - risk), np.array([risk, 1 - risk])
    target = Target("prevalence", np.sqrt(variance), 0.0, variance * (1 - 2 * risk), unseen)
    return Strata(names, size, labeled, [target])
