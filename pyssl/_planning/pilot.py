"""Strata to plan for: from a pilot's result, or from a table of guesses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._engine.tables import require_columns
from .._errors import InputError, listed, warn
from .._intervals.spread import SHAPE
from .._options import choice
from .._results import findings
from .._results.record import Record
from .._results.result import Result
from .checks import numbers, stratum_names
from .forecast import Strata, Target

_FEW_OF_AN_OUTCOME = 10


# By kind, name and estimator: how far an estimate could fall and rise, and its half-width.
Reported = dict[tuple[str, str, str], tuple[tuple[float, float], float]]
_UNBOUNDED = (np.inf, np.inf)


def reported(record: Record) -> Reported:
    """Of each "metric" and each "coefficient". A comparison's metrics are its differences."""
    metrics, found = findings.metrics(record), Reported()
    main = "differences" if "differences" in record.tables else "accuracy"
    for title, kind, column in (
        (main, "metric", "metric"),
        ("coefficients", "coefficient", "term"),
    ):
        if (table := record.tables.get(title)) is None:
            continue
        columns = (column, "estimator", "estimate", "conf_low", "conf_high")
        for name, estimator, estimate, low, high in zip(
            *(table[one].tolist() for one in columns), strict=True
        ):
            least, most = metrics[name].range if title == "accuracy" else (-np.inf, np.inf)
            moves = estimate - least, most - estimate
            found.setdefault((kind, name, estimator), (moves, (high - low) / 2))
    return found


def targets(
    record: Record, estimator: str, known: Reported, strata: int
) -> dict[tuple[str, str], Target]:
    """One estimator's, by kind and name. Each has a row of `spreads` for each stratum."""
    table, found = record.tables["spreads"], {}
    own = np.flatnonzero(np.asarray(table["estimator"]) == estimator).reshape(-1, strata)
    # Results saved by the first release lack the columns of the shape, which then count as 0.
    columns = [
        table[name].to_numpy()[own] if name in table else np.zeros(own.shape)
        for name in ("spread", "cohort_variance", *SHAPE)
    ]
    shape = np.stack(columns[2:], axis=1)
    shape[np.isnan(shape)] = 0.0
    third, unseen, curvature = shape[:, 0], shape[:, 1:3], shape[:, 3:]
    # A stratum's ordinary labels take the curvature of the larger of its two unseen effects.
    ordinary = np.where(unseen[:, :1] >= unseen[:, 1:], curvature[:, :1], curvature[:, 1:])
    curvature = np.concatenate([curvature, ordinary], axis=1)
    metrics = {name for kind, name, _ in known if kind == "metric"}
    for k, name in enumerate(np.asarray(table["target"])[own[:, 0]]):
        # The metrics come first, and a term may have the name of one.
        kind = "metric" if name in metrics and ("metric", name) not in found else "coefficient"
        found[kind, name] = Target(
            name,
            columns[0][k],
            float(columns[1][k, 0]),
            third[k],
            unseen[k],
            curvature[k],
            *known.get((kind, name, estimator), (_UNBOUNDED, np.nan)),
        )
    return found


def strata_of(record: Record) -> Strata:
    """Those that have labels, with no targets yet."""
    design = record.tables["design"]
    labeled = design["labeled"].to_numpy()
    read, unresolved = labeled > 0, findings.drawn(record).to_numpy() - labeled
    names, size = (design[name].to_numpy()[read] for name in ("stratum", "size"))
    level, areas = record.settings["level"], findings.of_areas(record)
    return Strata(names.tolist(), size, labeled[read], [], level, unresolved[read], areas)


def of_result(result: Any, names: Sequence[str], estimator: str | None) -> Strata:
    """The strata and targets of a pilot's result. For a comparison, the targets are differences."""
    if not isinstance(result, Result):
        raise InputError(f"Plan from the result of a pilot, not a {type(result).__name__}.")
    if result._record.settings.get("classes"):
        raise InputError(
            "Labels cannot be planned from an evaluation of several classes. Evaluate the class "
            "that matters most against the rest, with positive in the place of classes and a score "
            "that is 1 where the rule calls it, and plan from that result."
        )
    spreads = result._table("spreads", "plan from one rule, or from a new comparison of two")
    name = result._estimator(None) if estimator is None else estimator
    name = choice("estimator", name, list(spreads.estimator.unique()))
    record, known = result._record, dict[str, Target]()
    strata = strata_of(record)
    for target in targets(record, name, reported(record), len(strata.names)).values():
        known.setdefault(target.name, target)
    return replace(strata, targets=[known[choice("metric", one, list(known))] for one in names])


def warn_if_thin(result: Result, strata: Strata) -> None:
    """Warn if the pilot has too few cases or non-cases to estimate the variances reliably."""
    labeled, cases = (int(result.design[column].sum()) for column in ("labeled", "cases"))
    count, kind = min((cases, "cases"), (labeled - cases, "non-cases"))
    if count < _FEW_OF_AN_OUTCOME:
        warn(
            f"The pilot has too few {kind} for a reliable forecast: {count} in {labeled:,} labels. "
            "The intervals may turn out several times wider or narrower. Review a further wave and "
            "forecast again, or use plan with a guessed sensitivity and PPV."
        )
    if unsettled := [target.name for target in strata.targets if np.isinf(target.reported)]:
        warn(
            f"The pilot's interval of {listed(unsettled)} is open, so its forecast is unreliable. "
            "Review a further wave and forecast again."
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
