"""Checks on what the planning functions are given."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Array
from .._errors import InputError, listed
from .._formula.values import as_text, plain
from .._options import for_each, names


def metrics_and_goals(
    metrics: Any, half_width: Any, usual: Sequence[str]
) -> tuple[Sequence[str], Array | None]:
    """The metrics' names, and the wanted half-width of each (None if there are no goals).

    `half_width` is None, one number for all the metrics, or one for each, in order or by name.
    """
    goals = for_each("half_width", half_width, 0)
    asked = names("metrics", metrics) or (tuple(goals) if isinstance(goals, dict) else ()) or usual
    if isinstance(goals, dict):
        goals = [goals[name] for name in asked] if set(goals) == set(asked) else []
    if goals is None:
        return asked, None
    if not isinstance(goals, float) and len(goals) != len(asked):
        raise InputError(f"half_width must be one number, or one for each of {listed(asked, 20)}.")
    return asked, np.broadcast_to(goals, len(asked))


def either_name(metric: Any, metrics: Any) -> Any:
    """The value of `metric` or of `metrics`, whichever was given; None if neither was."""
    if names("metric", metric) == ("brier",):
        return metrics
    if metrics is not None:
        raise InputError("Give metric or metrics, not both.")
    return metric


def stratum_names(column: pd.Series) -> list[Any]:
    if column.empty or column.isna().any() or not column.map(as_text).is_unique:
        raise InputError("The table must have one row for each stratum, each with its name.")
    return [plain(name) for name in column.tolist()]


def numbers(column: pd.Series, least: float, most: float = 1e15, whole: bool = False) -> Array:
    """The column as an array, after checking that its values are from `least` to `most`."""
    values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    good = (values >= least) & (values <= most) & (not whole or values == np.floor(values))
    if not good.all():
        span = f"from {least:g} to {most:g}" if most < 1e15 else f"of at least {least:g}"
        span = "that are finite" if least < -1e15 else span
        raise InputError(
            f"'{column.name}' must hold {'whole ' if whole else ''}numbers {span}, "
            f"not {listed(column[~good])}."
        )
    return values.astype(np.int64) if whole else values
