"""Whatever the user passes as data, as a `Table`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from .._cohort.tables import FrameTable, Table
from .._errors import InputError


def as_frame(data: Any, name: str = "data", text: Sequence[str] = ()) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    raise InputError(f"{name} must be a data frame, not a {type(data).__name__}.")


def as_table(data: Any, text: Sequence[str] = ()) -> Table:
    return FrameTable(as_frame(data, text=text))
