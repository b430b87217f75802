"""Whatever the user passes as data, as a frame or a `Table`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .._cohort.labeling import Labeling, sheet_answers
from .._cohort.outcome import Coding
from .._cohort.tables import FrameTable, Table, require_columns
from .._errors import InputError
from .._options import Options
from .distributed import DaskTable
from .embedded_r import frame_from_r
from .files import File
from .parquet import ParquetTable, is_parquet


def _library(data: Any) -> str:
    return type(data).__module__.split(".")[0]


def _file(data: Any) -> File | None:
    return (
        File(data)
        if isinstance(data, str | os.PathLike)
        else data
        if isinstance(data, File)
        else None
    )


def _is_dask_frame(data: Any) -> bool:
    return _library(data) in ("dask", "dask_expr") and hasattr(data, "columns")


def _from_polars(column: Any) -> Any:
    """Column by column, since polars' own conversion needs pyarrow."""
    if column.dtype.is_numeric() and not (column.dtype.is_integer() and column.null_count()):
        return column.to_numpy()
    if hasattr(levels := getattr(column.dtype, "categories", None), "to_list"):
        return pd.Categorical(column.to_list(), levels.to_list())  # type: ignore[union-attr]
    return pd.Series(column.to_list(), dtype=object).convert_dtypes()


def as_frame(
    data: Any, name: str = "data", text: Sequence[str] = (), verbatim: str | None = None
) -> pd.DataFrame:
    """`text` names the columns that a file must not turn into numbers; see `File.read`."""
    if isinstance(data, pd.DataFrame):
        return data
    if file := _file(data):
        return file.read(text, verbatim)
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


def as_table(data: Any, text: Sequence[str] = (), verbatim: str | None = None) -> Table:
    if file := _file(data):
        path = Path(file.path).expanduser()
        if path.exists() and is_parquet(path):
            return ParquetTable(path)
    return (
        DaskTable(data)
        if _is_dask_frame(data)
        else FrameTable(as_frame(data, "data", text, verbatim))
    )


def as_sheet(
    data: Any, name: str, id_column: str, outcome: str, others: Sequence[str] = ()
) -> pd.DataFrame:
    sheet = as_frame(data, name, [id_column, *others], outcome)
    columns = [str(column) for column in sheet.columns]
    require_columns(columns, [id_column, outcome, *others], name)
    return pd.DataFrame(sheet).set_axis(columns, axis=1).reset_index(drop=True)


def labeling_of(
    table: Table, outcome: str, options: Options
) -> tuple[Labeling, pd.DataFrame | None]:
    """And the labels sheet, if there is one."""
    coding, reviewed = (
        Coding.of(options.positive, options.negative, options.unresolved),
        options.reviewed,
    )
    if options.labels is None or options.id is None:
        return Labeling(outcome, coding, True, reviewed, options.id), None
    sheet = as_sheet(options.labels, "labels sheet", options.id, outcome)
    in_sheet = reviewed if reviewed in sheet.columns else None
    answers, warnings = sheet_answers(sheet, options.id, outcome, in_sheet, coding)
    if in_sheet and reviewed not in table.columns:
        reviewed = None
    shared, in_table = options.cluster == options.id, outcome in table.columns
    return Labeling(
        outcome, coding, in_table, reviewed, options.id, answers, shared, warnings
    ), sheet
