"""Whatever the user passes as data, as a frame or a `Table`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .._engine.tables import FrameTable, RenamedTable, Table, require_columns
from .._errors import InputError
from .._labels.outcome import MISSING_WORDS, Coding
from .._options import Options
from .distributed import DaskTable, in_fixed_order
from .embedded_r import frame_from_r
from .files import File
from .parquet import ParquetTable, from_arrow, is_parquet
from .wanted import Wanted

_ANYTHING = Wanted()


def _library(data: Any) -> str:
    return type(data).__module__.split(".")[0]


def _file(data: Any) -> File | None:
    if isinstance(data, str | os.PathLike):
        return File(data)
    return data if isinstance(data, File) else None


def is_dask_frame(data: Any) -> bool:
    return _library(data) in ("dask", "dask_expr") and hasattr(data, "columns")


def _from_polars(column: Any) -> Any:
    """Convert column by column, since polars' own conversion needs pyarrow."""
    if column.dtype.is_float() or (column.dtype.is_integer() and not column.null_count()):
        return column.to_numpy()
    if hasattr(levels := getattr(column.dtype, "categories", None), "to_list"):
        return pd.Categorical(column.to_list(), levels.to_list())  # type: ignore[union-attr]
    if column.dtype.is_integer():
        return pd.array(column.to_list(), "UInt64" if str(column.dtype) == "UInt64" else "Int64")
    return pd.Series(column.to_list(), dtype=object).convert_dtypes()


def as_frame(data: Any, name: str = "data", wanted: Wanted = _ANYTHING) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if file := _file(data):
        return file.read(wanted).reset_index(drop=True)
    if _library(data) == "polars" and hasattr(data, "lazy"):
        return pd.DataFrame({column.name: _from_polars(column) for column in data.lazy().collect()})
    if _library(data) == "pyarrow" and hasattr(data, "column_names"):
        return from_arrow(data)
    if is_dask_frame(data):
        return in_fixed_order(data).compute()
    if _library(data) == "rpy2":
        return frame_from_r(data)
    raise InputError(
        f"{name} must be a data frame or the path of a file, not a {type(data).__name__}."
    )


def as_table(data: Any, wanted: Wanted) -> Table:
    table: Table
    if file := _file(data):
        path = Path(file.path).expanduser()
        if path.exists() and is_parquet(path):
            table = ParquetTable(path)
        else:
            table = FrameTable(frame := file.read(wanted))
            table.row_numbers = frame.index.to_numpy()
    else:
        table = DaskTable(data) if is_dask_frame(data) else FrameTable(as_frame(data))
    columns = wanted.spellings(table.columns)
    return table if columns == table.columns else RenamedTable(table, columns)


def wanted_by(options: Options, outcome: str | None, others: Sequence[str], only: bool) -> Wanted:
    """The columns that the options need from a cohort. `others` are those of its rules."""
    single = outcome, options.reviewed, options.probabilities, *options.ids
    codes = [*options.strata, *options.by]
    named = [*filter(None, single), *codes, *options.auxiliary, *others]
    coding = Coding.from_options(options)
    outcomes = [outcome] if outcome else []
    return Wanted(
        named,
        only,
        ids=options.ids,
        codes=codes,
        # A word such as N/A may have been named as an answer.
        answers=outcomes if coding.named & MISSING_WORDS else [],
        outcomes=outcomes,
        unresolved=coding.unresolved_words,
    )


def as_sheet(
    data: Any,
    name: str,
    ids: Sequence[str],
    outcomes: Sequence[str],
    coding: Coding,
    optional: Sequence[str] = (),
    codes: Sequence[str] = (),
) -> pd.DataFrame:
    """A sheet of reviews. It must have the columns `ids` and `outcomes`, and may have `optional`
    ones, of which `codes` are kept as written.
    """
    wanted = Wanted(
        [*ids, *outcomes, *optional],
        only=True,
        ids=ids,
        codes=codes,
        answers=outcomes,
        outcomes=outcomes,
        unresolved=coding.unresolved_words,
    )
    sheet = as_frame(data, name, wanted)
    columns = wanted.spellings(map(str, sheet.columns))
    require_columns(columns, [*ids, *outcomes], name)
    return pd.DataFrame(sheet).set_axis(columns, axis=1).reset_index(drop=True)
