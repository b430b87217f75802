"""Probabilities for new rows, from a fitted model."""

from __future__ import annotations

import warnings
from collections import Counter
from functools import partial
from operator import add
from typing import Any

import numpy as np
import pandas as pd

from ._arrays import Array
from ._data.scan import count_faults, refuse_faults
from ._errors import InputError, PysslWarning, listed
from ._formula.predictors import Predictors
from ._io.distributed import is_shuffled
from ._io.sources import as_table, is_dask_frame
from ._io.wanted import Wanted
from ._numerics.links import LINKS


def predict(stored: dict[str, Any] | None, coef: Array, link: str, data: Any) -> Any:
    """`g(coef' x)` for each row. `stored` says how x is made, as a result keeps it."""
    if stored is None:
        raise InputError(
            "This model's formula calls an R function that only R can run, so it cannot predict "
            "here. Refit it with that term computed as a column of the data."
        )
    predictors = Predictors.from_plain(stored)
    columns = predictors.design.columns
    if isinstance(data, np.ndarray | list):
        data = _named(np.asarray(data), columns)
    if is_dask_frame(data) and is_shuffled(data):
        # An array could not be matched to rows whose order changes.
        return data.map_partitions(partial(_of_partition, stored, coef, link), meta=(None, float))
    table = as_table(data, Wanted(columns, only=True, text=predictors.design.text_columns))
    table.require(columns)
    if table.size == 0:
        return np.empty(0)
    parts, gaps = zip(*table.reduce(columns, partial(_linear, predictors, coef), add), strict=True)
    if new := sorted({name for names in gaps for name in names} - set(predictors.design.indicated)):
        warnings.warn(
            f"{listed(new)} had no gaps when the model was fitted, so its gaps have no term of "
            "their own, and were only filled with a typical value.",
            PysslWarning,
            stacklevel=3,
        )
    return LINKS[link].mean(np.concatenate(parts))


def _of_partition(stored: dict[str, Any], coef: Array, link: str, frame: pd.DataFrame) -> pd.Series:
    return pd.Series(predict(stored, coef, link, frame), frame.index)


def _linear(predictors: Predictors, coef: Array, frame: pd.DataFrame, _: int) -> list[Any]:
    missing, infinite = count_faults(frame, frame.columns)
    refuse_faults(Counter() if predictors.design.fillers else missing, infinite)
    return [(coef[0] + coef[1:] @ predictors.matrix(frame), list(missing))]


def _named(values: Array, columns: list[str]) -> pd.DataFrame:
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or values.shape[1] != len(columns):
        raise InputError(
            f"The array has shape {values.shape}, but the model needs one row a patient and "
            f"{len(columns)} columns. A data frame with named columns also works."
        )
    return pd.DataFrame(values, columns=columns)
