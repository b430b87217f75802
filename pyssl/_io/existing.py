"""Reads an existing file, to check what would be lost by overwriting it."""

from __future__ import annotations

import json
import os
import warnings
import zipfile
from collections import Counter
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from .._errors import InputError, MissingExtraError, PysslWarning
from .._formula.values import as_text
from .._labels.outcome import word
from .cells import header_of, is_table
from .delimited import read_rows
from .files import File
from .formats import format_of
from .json_tables import grids_in, is_saved_result
from .spreadsheets import read_tabs
from .wanted import Wanted
from .writing import plain_cells


def has_content(path: str | os.PathLike[str]) -> bool:
    """Whether the path is a file that is not empty. A pipe or a device is not."""
    file = Path(path).expanduser()
    return file.is_file() and file.stat().st_size > 0


def refuse_manuscript(path: str | os.PathLike[str]) -> None:
    """Raise an error if a Word file is there, unless it is a report that nobody has edited.

    A report has no author, and a word processor that saves it changes its date.
    """
    if not has_content(path):
        return
    try:
        with zipfile.ZipFile(Path(path).expanduser()) as document:
            about = ElementTree.fromstring(document.read("docProps/core.xml"))
        created, modified = about.findtext("{*}created"), about.findtext("{*}modified")
        is_own = bool(created) and created == modified and not about.findtext("{*}creator")
    except (zipfile.BadZipFile, KeyError, ElementTree.ParseError):
        is_own = False
    if not is_own:
        raise InputError(
            f"'{path}' exists, and is not a report as pyssl left it. Move it, or choose a new name."
        )


def as_texts(table: pd.DataFrame) -> pd.DataFrame:
    """Every cell as text that is the same in any format, with '' for a blank."""
    rows = [list(map(_text, row)) for row in plain_cells(table).to_numpy().tolist()]
    return pd.DataFrame(rows, columns=[str(name).strip() for name in table.columns], dtype=object)


def _text(cell: Any) -> str:
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return ""
    text = as_text(cell).strip().removesuffix(" 00:00:00")
    # Whole numbers may be ids, in which every digit counts.
    if text.lstrip("-").isdecimal():
        return text
    try:
        # The formats keep different numbers of a fraction's digits.
        return word(float(f"{float(text):.10g}") if float(text) % 1 else text)
    except ValueError:
        return text.casefold()


def tables_in(path: str | os.PathLike[str]) -> list[pd.DataFrame] | None:
    """Each table, through `as_texts`; None if the file cannot be read.

    A summary, a report or a saved result has none.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PysslWarning)
            return [as_texts(table) for table in _tables(Path(path).expanduser())]
    except (MissingExtraError, MemoryError):
        raise
    except Exception:
        # Each library has errors of its own for a damaged file.
        return None


def _tables(path: Path) -> list[pd.DataFrame]:
    form = format_of(path)
    if form == "parquet":
        return [File(path).read(Wanted())]
    if form == "xlsx":
        tabs = read_tabs(path)
        if any(tab.uncomputed for tab in tabs):
            raise InputError("Its formulas have no stored value.")
        grids = [tab.grid for tab in tabs]
    else:
        grids = _text_grids(path, form)
    return [_under_header(grid) for grid in grids if is_table(grid)]


def _text_grids(path: Path, form: str | None) -> list[pd.DataFrame]:
    try:
        document = json.loads(path.read_bytes())
    except ValueError:
        rows = read_rows(path)
        is_data = form in ("csv", "tsv") or _is_delimited(rows)
        return [pd.DataFrame(rows, dtype=object).fillna("")] if is_data else []
    return [] if is_saved_result(document) else list(grids_in(document).values())


def _is_delimited(rows: list[list[str]]) -> bool:
    """Whether the text is a delimited table, and not prose or a padded, printed table."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return False
    [(width, count)] = widths.most_common(1)
    start = next(k for k, row in enumerate(rows) if len(row) == width)
    is_padded = any("  " in cell.strip() for cell in rows[start])
    return not is_padded and count >= 0.8 * sum(map(bool, rows[start:])) and count > 1


def _under_header(grid: pd.DataFrame) -> pd.DataFrame:
    """The cells below the header, without empty rows and empty unnamed columns."""
    start, names = header_of(grid)
    body = grid.iloc[start + 1 :].set_axis(names, axis=1)
    filled = body.ne("").to_numpy()
    return body.loc[filled.any(axis=1), filled.any(axis=0) | (body.columns != "")]
