"""Workbooks, as a grid of cells that keep the types they were saved with."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from .._errors import InputError, import_extra, listed, warn
from .._options import choice
from .cells import header_of, is_table
from .wanted import Wanted
from .workbook_xml import faulty_cells

SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_XML_SUFFIXES = (".xlsx", ".xlsm")


@dataclass(frozen=True)
class Tab:
    """`uncomputed` has the row and column of each formula that has no stored value."""

    name: str
    is_hidden: bool
    grid: pd.DataFrame
    uncomputed: list[tuple[int, int]] = field(default_factory=list)


def read_sheet(path: Path, sheet: str | None, wanted: Wanted) -> Tab:
    tabs = read_tabs(path, sheet)
    tab = _best(path, tabs, wanted)
    if left_out := [other for other in tabs if other is not tab and _looks_like_table(other)]:
        names = [f"'{other.name}'" + (" (hidden)" if other.is_hidden else "") for other in left_out]
        warn(
            f"Only the tab '{tab.name}' of '{path}' was read, and not {', '.join(names)}. If rows "
            "there belong to the study, move them to that tab, under its header. If not, name the "
            "tab to read with sheet, or delete the others."
        )
    if path.suffix.lower() in (".xls", ".xlsb") and tab.grid.eq("").any(axis=None):
        warn(
            f"In '{path}', an error cell such as #REF! cannot be told from a blank one. If it may "
            "have any, save it as .xlsx."
        )
    return tab


def read_tabs(path: Path, sheet: str | None = None) -> list[Tab]:
    """Every tab that has data, or only the one named."""
    calamine = import_extra("python_calamine", "Reading a spreadsheet", "python-calamine")
    tabs = []
    with calamine.CalamineWorkbook.from_path(str(path)) as book:
        names = book.sheet_names if sheet is None else [choice("sheet", sheet, book.sheet_names)]
        visibility = {about.name: about.visible for about in book.sheets_metadata}
        for name in names:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            is_hidden = visibility[name] != calamine.SheetVisibleEnum.Visible
            tabs.append(_tab(path, name, is_hidden, rows))
    return [tab for tab in tabs if tab.uncomputed or tab.grid.ne("").any(axis=None)]


def _tab(path: Path, name: str, is_hidden: bool, rows: list[list[Any]]) -> Tab:
    grid = pd.DataFrame(rows, dtype=object)
    if path.suffix.lower() not in _XML_SUFFIXES:
        return Tab(name, is_hidden, grid.map(_cell))
    errors, uncomputed = faulty_cells(path, name)
    if places := [*errors, *uncomputed]:
        height = max(len(grid), *(row + 1 for row, _ in places))
        width = max(grid.shape[1], *(column + 1 for _, column in places))
        cells = grid.reindex(index=range(height), columns=range(width)).to_numpy(object, copy=True)
        for place in places:
            cells[place] = errors.get(place, "")
        grid = pd.DataFrame(cells, dtype=object)
    return Tab(name, is_hidden, grid.map(_cell), uncomputed)


def _cell(value: Any) -> Any:
    """A workbook's value as a cell. True stays distinct from the number 1."""
    return str(value) if isinstance(value, bool) else "" if pd.isna(value) else value


def _looks_like_table(tab: Tab) -> bool:
    return is_table(tab.grid) or len({column for _, column in tab.uncomputed}) > 1


def _best(path: Path, tabs: list[Tab], wanted: Wanted) -> Tab:
    if not tabs:
        raise InputError(f"'{path}' is empty.")
    tabs = [tab for tab in tabs if not tab.is_hidden] or tabs
    if len(tabs) > 1:
        held = [len(set(wanted.named) & set(wanted.spellings(header_of(t.grid)[1]))) for t in tabs]
        # A column may be on the labels sheet instead, so the best tab need not have them all.
        tabs = [tab for tab, count in zip(tabs, held, strict=True) if count == max(held)]
    if len(tabs) > 1:
        raise InputError(
            f"'{path}' has data on the sheets {listed(tab.name for tab in tabs)}. Say which to "
            "read with sheet."
        )
    return tabs[0]
