"""The one writer of files. Each is replaced whole or not at all."""

from __future__ import annotations

import datetime
import gzip
import io
import math
import os
import shutil
import uuid
from pathlib import Path
from typing import Any

import pandas as pd

from .._errors import InputError, import_extra, listed
from .._formula.values import as_text
from .defusing import defused
from .formats import TABLE_FORMATS, format_of, is_gzipped
from .json_tables import as_json, as_json_cell

# What a tab of a workbook can hold.
_MOST_ROWS, _MOST_COLUMNS, _MOST_CHARACTERS, _MOST_DIGITS = 1_048_575, 16_384, 32_767, 15


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    target = Path(path).expanduser()
    content = content.encode() if isinstance(content, str) else content
    try:
        if target.exists() and not target.is_file() and not target.is_dir():
            # A pipe or a device is written to, never replaced.
            target.write_bytes(content)
        else:
            _replace(target.resolve(), content)
    except OSError as error:
        raise InputError(
            f"'{path}' cannot be written: {error.strerror}. Any earlier file there is unchanged. "
            "Check the folder, its permissions and its free space."
        ) from error


def _replace(target: Path, content: bytes) -> None:
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            if target.is_file():
                shutil.copymode(target, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def table_format(path: str | os.PathLike[str]) -> str:
    """The format that the extension names, or CSV if it names none."""
    form = format_of(path) or "csv"
    if form not in TABLE_FORMATS:
        raise InputError(
            f"A table cannot be written as .{form}. End the name of '{path}' in .csv, .tsv, .xlsx, "
            ".parquet or .json."
        )
    return form


def table_bytes(table: pd.DataFrame, path: str | os.PathLike[str], defuse: bool = True) -> bytes:
    """The table, without its index, in the format that the path's extension names.

    With `defuse`, a text file's cells that look like formulas get a leading apostrophe.
    """
    form, table = table_format(path), pd.DataFrame(table)
    if form in ("parquet", "json") and len(twice := table.columns[table.columns.duplicated()]):
        raise InputError(f"'{path}' cannot hold two columns named {listed(twice)}. Rename one.")
    if form == "xlsx":
        return _as_workbook(plain_cells(table))
    if form == "parquet":
        return _as_parquet(table)
    if form == "json":
        return as_json({"table": plain_cells(table)}).encode()
    content = as_delimited(table, "\t" if form == "tsv" else ",", defuse).encode()
    return gzip.compress(content, mtime=0) if is_gzipped(path) else content


def plain_cells(table: pd.DataFrame) -> pd.DataFrame:
    """The cells as built-in Python values. A float32 0.7 stays 0.7, not 0.699999988."""
    cells = pd.DataFrame(table).astype(object)
    for k, dtype in enumerate(table.dtypes):
        if dtype.kind == "f" and dtype.itemsize < 8:
            short = table.iloc[:, k].to_numpy(f"f{dtype.itemsize}", na_value=math.nan).astype(str)
            cells.iloc[:, k] = short.astype(float)
    return cells


def as_delimited(table: pd.DataFrame, separator: str = ",", defuse: bool = True) -> str:
    cells = plain_cells(table)
    if defuse:
        # Through a list, since `map` would turn whole numbers beside a blank into floats.
        rows = [list(map(defused, row)) for row in cells.to_numpy().tolist()]
        cells = pd.DataFrame(rows, columns=list(map(defused, cells.columns)), dtype=object)
    return cells.to_csv(index=False, sep=separator, lineterminator="\n")


def _as_parquet(table: pd.DataFrame) -> bytes:
    import_extra("pyarrow", "Writing Parquet")
    table = table.rename(columns=str)
    for name in table:
        # A Parquet column has one type, so numbers among words become text.
        if pd.api.types.infer_dtype(table[name]) in ("mixed", "mixed-integer"):
            table[name] = table[name].map(as_text, na_action="ignore")
    return table.to_parquet(index=False)


def _as_workbook(table: pd.DataFrame) -> bytes:
    openpyxl = import_extra("openpyxl", "Writing a workbook")
    if len(table) > _MOST_ROWS or table.shape[1] > _MOST_COLUMNS:
        raise InputError(
            f"A workbook holds {_MOST_ROWS:,} rows of {_MOST_COLUMNS:,} columns, and the table has "
            f"{len(table):,} of {table.shape[1]:,}. Write it as .csv or .parquet."
        )
    rows = [list(map(_workbook_value, row)) for row in (table.columns, *table.to_numpy().tolist())]
    illegal = openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE
    for number, row in enumerate(rows, 1):
        for name, value in zip(table.columns, row, strict=True):
            if isinstance(value, str) and (len(value) > _MOST_CHARACTERS or illegal.search(value)):
                raise InputError(
                    f"A workbook cannot hold the text of '{name}' in row {number}, which is too "
                    "long or has a control character. Write the table as .csv or .parquet."
                )
    book = openpyxl.Workbook(write_only=True)
    tab = book.create_sheet("Sheet1")

    def as_cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        cell = openpyxl.cell.WriteOnlyCell(tab, value)
        cell.data_type, cell.number_format = "s", "@"
        return cell

    for row in rows:
        tab.append(list(map(as_cell, row)))
    book.save(content := io.BytesIO())
    return content.getvalue()


def _workbook_value(value: Any) -> Any:
    """A value for a cell, as text if a spreadsheet would alter it as a number or a date."""
    value = as_json_cell(value) if pd.api.types.is_scalar(value) else str(value)
    if value is None or value == "":
        return None
    if pd.api.types.is_integer(value):
        return int(value) if abs(int(value)) < 10**_MOST_DIGITS else str(value)
    if pd.api.types.is_bool(value) or pd.api.types.is_float(value):
        return value
    if isinstance(value, datetime.date) and value.year >= 1900:
        return str(value) if getattr(value, "tzinfo", None) else value
    return str(value)
