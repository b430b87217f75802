"""Whatever the user passes as data, as a frame or a `Table`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .._cohort.outcome import Labeling, label_sheet
from .._cohort.tables import FrameTable, Table
from .._errors import InputError
from .._options import Options
from .distributed import DaskTable
from .embedded_r import frame_from_r
from .files import read
from .parquet import ParquetTable, is_parquet


def _library(data: Any) -> str:
    return type(data).__module__.split(".")[0]


def _is_dask_frame(data: Any) -> bool:
    return _library(data) in ("dask", "dask_expr") and hasattr(data, "columns")


def _from_polars(column: Any) -> Any:
    """Column by column, since polars' own conversion needs pyarrow."""
    if column.dtype.is_numeric() and not (column.dtype.is_integer() and column.null_count()):
        return column.to_numpy()
    if hasattr(levels := getattr(column.dtype, "categories", None), "to_list"):
        return pd.Categorical(column.to_list(), levels.to_list())  # type: ignore[union-attr]
    return pd.Series(column.to_list(), dtype=object).convert_dtypes()


def as_frame(data: Any, name: str = "data", text: Sequence[str] = ()) -> pd.DataFrame:
    """`text` names the columns that a file must not turn into numbers."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, str | os.PathLike):
        return read(data, text=text)
    if _library(data) == "polars" and hasattr(data, "lazy"):
        return pd.DataFrame({column.name: _from_polars(column) for column in data.lazy().collect()})
    if _library(data) == "pyarrow" and hasattr(data, "column_names"):
        return data.to_pandas()
    if _is_dask_frame(data):
        return data.compute()
    if _library(data) == "rpy2":
        return frame_from_r(data)
    raise InputError(
        f"{name} must be a data frame or the path of a file, not a {type(data).__name__}."
    )


def as_table(data: Any, text: Sequence[str] = ()) -> Table:
    if isinstance(data, str | os.PathLike):
        path = Path(data).expanduser()
        if path.exists() and is_parquet(path):
            return ParquetTable(path)
    return DaskTable(data) if _is_dask_frame(data) else FrameTable(as_frame(data, text=text))


def labeling_of(table: Table, outcome: str, options: Options) -> Labeling:
    if options.id is not None:
        table.require([options.id])
    if options.labels is None or options.id is None:
        return Labeling(outcome, in_table=True, reviewed=options.reviewed)
    sheet = label_sheet(as_frame(options.labels, "labels", [options.id]), options.id, outcome)
    return Labeling(outcome, outcome in table.columns, options.reviewed, options.id, sheet)
