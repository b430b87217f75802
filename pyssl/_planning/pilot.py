"""Strata to plan for: from a pilot's result, or from a table of guesses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._engine.tables import require_columns
from .._errors import InputError, warn
from .._intervals.spread import SHAPE
from .._options import choice
from .._results import findings
from .._results.result import Result
from .checks import numbers, stratum_names
from .forecast import Strata, Target

_FEW_OF_AN_OUTCOME = 10


def _reported(result: Result, name: str, estimator: str) -> tuple[tuple[float, float], float]:
    """How far the pilot's estimate could fall and rise, and its half-width."""
    tables, metrics = result._record.tables, findings.metrics(result._record)
    for title in ("differences", "accuracy", "coefficients"):
        if (table := tables.get(title)) is None:
            continue
        names = table["term" if title == "coefficients" else "metric"]
        rows = table[(names == name) & (table.estimator == estimator)]
        if len(rows):
            row = rows.iloc[0]
            low, high = metrics[name].range if title == "accuracy" else (-np.inf, np.inf)
            return (row.estimate - low, high - row.estimate), (row.conf_high - row.conf_low) / 2
    return (np.inf, np.inf), np.nan


def of_result(result: Any, names: Sequence[str], estimator: str | None) -> Strata:
    """The strata and targets of a pilot's result. For a comparison, the targets are differences."""
    if not isinstance(result, Result):
        raise InputError(f"Plan from the result of a pilot, not a {type(result).__name__}.")
    spreads = result._table("spreads", "plan from one rule, or from a new comparison of two")
    design = result.design.assign(drawn=findings.drawn(result._record)).query("labeled > 0")
    name = result._estimator(None) if estimator is None else estimator
    name = choice("estimator", name, list(spreads.estimator.unique()))
    spreads = spreads[spreads.estimator == name]

    def target(metric: str) -> Target:
        rows = spreads[spreads.target == choice("metric", metric, list(spreads.target.unique()))]
        # Results saved by the first release lack these columns, which then count as 0.
        shape = rows.reindex(columns=SHAPE).fillna(0.0).to_numpy()[: len(design)].T
        third, unseen, curvature = shape[0], shape[1:3], shape[3:]
        return Target(
            metric,
            rows["spread"].to_numpy()[: len(design)],
            float(rows["cohort_variance"].iloc[0]),
            third,
            unseen,
            # A stratum's ordinary labels take the curvature of the larger of its two unseen
            # effects.
            np.r_[curvature, np.take_along_axis(curvature, unseen.argmax(axis=0)[None], axis=0)],
            *_reported(result, metric, name),
        )

    counts = design["size"].to_numpy(), design["labeled"].to_numpy()
    targets = list(map(target, names))
    unresolved = (design["drawn"] - design["labeled"]).to_numpy()
    level, areas = result.settings["level"], findings.of_areas(result._record)
    return Strata(design["stratum"].tolist(), *counts, targets, level, unresolved, areas)


def warn_if_thin(result: Result) -> None:
    """Warn if the pilot has too few cases or non-cases to estimate the variances reliably."""
    labeled, cases = (int(result.design[column].sum()) for column in ("labeled", "cases"))
    count, kind = min((cases, "cases"), (labeled - cases, "non-cases"))
    if count < _FEW_OF_AN_OUTCOME:
        warn(
            f"The pilot has too few {kind} for a reliable forecast: {count} in {labeled:,} labels. "
            "The intervals may turn out several times wider or narrower. Review a further wave and "
            "forecast again, or use plan with a guessed sensitivity and PPV."
        )


def of_guesses(table: pd.DataFrame) -> Strata:
    """Strata from a table of sizes and guessed spreads. A prevalence p gives `sqrt(p (1 - p))`."""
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
