"""From the arrays of `fit_arrays` to the formula and table that `fit` takes."""

from __future__ import annotations

from collections.abc import Sized
from typing import Any

import pandas as pd

from ._arguments import Expanded
from ._errors import InputError
from ._formula.terms import Terms
from ._io.sources import as_frame


def read_arrays(
    x: Any, y: Any, options: dict[str, Any]
) -> tuple[Expanded, pd.DataFrame, dict[str, Any]]:
    """Build a formula and a table from the arrays. Array options become column names."""
    if options["study"] is not None:
        raise InputError("A study finds its patients by id, which arrays lack. Use fit instead.")
    predictors = _columns(x, "x", len(y) if isinstance(y, Sized) else 0)
    outcome = _columns(y, "y", len(predictors))
    if outcome.shape[1] != 1:
        raise InputError(f"y must have one value a row, not {outcome.shape[1]}.")
    parts = [predictors, outcome.set_axis(["y"], axis=1)]
    named: dict[str, Any] = {}
    for option in ("strata", "auxiliary", "reviewed", "probabilities", "cluster", "by"):
        if options[option] is not None:
            part = _columns(options[option], option, len(predictors))
            names = [f"{option}{k + 1}" for k in range(part.shape[1])]
            parts.append(part.set_axis(names, axis=1))
            named[option] = names[0] if len(names) == 1 else names
    terms = Terms.of_columns(list(predictors.columns))
    formula = Expanded("y ~ " + (" + ".join(terms.variables) or "1"), terms, "y")
    return formula, pd.concat(parts, axis=1), options | named


def _columns(values: Any, name: str, rows: int) -> pd.DataFrame:
    if hasattr(values, "columns"):
        frame = as_frame(values, name).rename(columns=str)
    elif pd.api.types.is_list_like(values) and getattr(values, "ndim", 1) <= 2:
        frame = pd.DataFrame(values).infer_objects()
        frame.columns = [f"{name}{k + 1}" for k in range(frame.shape[1])]
    else:
        raise InputError(f"{name} must be an array with a row for each patient.")
    if len(frame) != rows:
        raise InputError(f"{name} has {len(frame):,} rows and y has {rows:,}. They must match.")
    return frame.reset_index(drop=True)
