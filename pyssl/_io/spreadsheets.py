"""Workbooks, as a grid of cells that keep the types they were saved with."""

from __future__ import annotations

import posixpath
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from .._errors import InputError, PysslWarning, import_extra, listed
from .._options import choice
from .cells import header_of
from .wanted import Wanted

SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def read_sheet(path: Path, sheet: str | None, wanted: Wanted) -> pd.DataFrame:
    calamine = import_extra("python_calamine", "Reading a spreadsheet", "python-calamine")
    with calamine.CalamineWorkbook.from_path(str(path)) as book:
        names = book.sheet_names if sheet is None else [choice("sheet", sheet, book.sheet_names)]
        cells = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names
        }
    grids = {name: pd.DataFrame(rows, dtype=object) for name, rows in cells.items() if rows}
    if len(grids) > 1 and wanted.named:
        held = {
            name: len(set(wanted.named) & set(wanted.spellings(header_of(grid)[1])))
            for name, grid in grids.items()
        }
        # A column may be on the labels sheet instead, so the best sheet need not have them all.
        grids = {name: grid for name, grid in grids.items() if held[name] == max(held.values())}
    if len(grids) != 1:
        raise InputError(
            f"'{path}' has data on the sheets {listed(grids)}. Say which to read with sheet."
            if grids
            else f"'{path}' is empty."
        )
    [(name, grid)] = grids.items()
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        for row, column, text in _error_cells(path, name):
            grid.loc[row, column] = text
    elif path.suffix.lower() != ".ods" and grid.eq("").any(axis=None):
        warnings.warn(
            f"In '{path}', an error cell such as #REF! cannot be told from a blank one. If it may "
            "have any, save it as .xlsx.",
            PysslWarning,
            stacklevel=4,
        )
    return grid.map(_cell)


def _cell(value: Any) -> Any:
    """True must not pass for the number 1."""
    return str(value) if isinstance(value, bool) else "" if pd.isna(value) else value


def _error_cells(path: Path, sheet: str) -> Iterator[tuple[int, int, str]]:
    """calamine reads them as blanks, so they are looked up in the sheet's own XML."""
    with zipfile.ZipFile(path) as archive:
        book, links = (
            ElementTree.fromstring(archive.read(f"xl/{name}"))
            for name in ("workbook.xml", "_rels/workbook.xml.rels")
        )
        entry = next(one for one in book.iterfind(".//{*}sheet") if one.get("name") == sheet)
        link = next(value for key, value in entry.items() if key.endswith("}id"))
        target = next(one.attrib["Target"] for one in links if one.get("Id") == link)
        content = archive.read(posixpath.normpath(posixpath.join("/xl", target))[1:])
    if b'"e"' not in content:
        return
    row = 0
    for line in ElementTree.fromstring(content).iterfind(".//{*}row"):
        row, column = int(line.get("r", row + 1)), 0
        for cell in line.iterfind("{*}c"):
            letters = cell.get("r", "").rstrip("0123456789")
            places = (26**k * (ord(letter) - 64) for k, letter in enumerate(reversed(letters)))
            column = sum(places) or column + 1
            if cell.get("t") == "e":
                yield row - 1, column - 1, cell.findtext("{*}v") or "#VALUE!"
