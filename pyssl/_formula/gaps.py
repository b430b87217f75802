"""Missing values: each is replaced by a fixed filler, and marked by an indicator."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Array
from .._errors import InputError
from .syntax import quoted
from .values import Categories, plain, read_column

NOT_TEXT = "fiubmM"
_PREFIX = "is.na("


def gaps_in(column: pd.Series) -> Array:
    gaps = column.isna().to_numpy()
    if column.dtype.kind in NOT_TEXT:
        return gaps
    # Blank text is how many readers deliver a missing category.
    return gaps | column.astype("string").str.strip().eq("").to_numpy(bool, na_value=False)


def indicator_name(column: str) -> str:
    """The indicator's name, as R would write the term."""
    return f"{_PREFIX}{quoted(column)})TRUE"


def is_indicator(term: str) -> bool:
    return term.startswith(_PREFIX)


def filler_of(column: pd.Series) -> Any:
    """The value that replaces a missing one: the lower median, or the baseline category."""
    known = column[~gaps_in(column)]
    if known.empty:
        raise InputError(f"'{column.name}' has no value in any row that was read. Leave it out.")
    values = read_column(known)
    if isinstance(values, Categories):
        return values.values[values.codes.min()]
    return plain(values.min() if values.dtype == bool else np.sort(values)[(len(values) - 1) // 2])


def filled(frame: pd.DataFrame, fillers: dict[str, Any]) -> pd.DataFrame:
    changed = {}
    for name, filler in fillers.items():
        column = frame[name]
        if (gaps := gaps_in(column)).any():
            if column.dtype.kind in "fiu" and not isinstance(filler, str | bool):
                column = column.astype(float)
            elif not (column.dtype == "category" and filler in column.cat.categories):
                column = column.astype(object)
            changed[name] = column.where(~gaps, filler)
    if changed:
        frame = frame.copy(deep=False)
        for name, column in changed.items():
            frame[name] = column
    return frame
