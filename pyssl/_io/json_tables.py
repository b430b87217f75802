"""Tables as JSON: under each one's name, a list of its rows."""

from __future__ import annotations

import json
from collections.abc import Mapping
from math import inf
from pathlib import Path
from typing import Any

import pandas as pd

from .._errors import InputError
from .._options import choice


def as_json_cell(cell: Any) -> Any:
    """A cell as a value that JSON allows, which excludes NaN and infinity."""
    return None if pd.isna(cell) else json.dumps(cell) if cell in (inf, -inf) else cell


def as_json(tables: Mapping[str, pd.DataFrame], **about: Any) -> str:
    rows = {
        name: [{k: as_json_cell(v) for k, v in row.items()} for row in table.to_dict("records")]
        for name, table in tables.items()
    }
    return json.dumps({**rows, **about}, indent=1, default=str) + "\n"


def is_saved_result(document: Any) -> bool:
    return isinstance(document, dict) and document.get("format") == "pyssl-result"


def grids_in(document: Any) -> dict[str, pd.DataFrame]:
    """Each table as a grid of cells, whose first row is the header."""
    if is_saved_result(document):
        return {
            title: _grid({name: column["values"] for name, column in table.items()})
            for title, table in document["tables"].items()
        }
    parts = document if isinstance(document, dict) else {"table": document}
    grids = {}
    for title, rows in parts.items():
        if title != "warnings" and isinstance(rows, list) and all(type(r) is dict for r in rows):
            names = dict.fromkeys(name for row in rows for name in row)
            grids[title] = _grid({name: [row.get(name) for row in rows] for name in names})
    return grids


def read_json_grid(path: Path, sheet: str | None, encoding: str | None) -> pd.DataFrame:
    """The first table, or the one that `sheet` names."""
    grids = grids_in(json.loads(path.read_text(encoding) if encoding else path.read_bytes()))
    if not grids:
        raise InputError(f"'{path}' holds no table. In JSON, a table is a list of rows.")
    return grids[next(iter(grids)) if sheet is None else choice("sheet", sheet, list(grids))]


def _grid(columns: dict[str, list[Any]]) -> pd.DataFrame:
    cells = {k: [name, *map(_cell, values)] for k, (name, values) in enumerate(columns.items())}
    return pd.DataFrame(cells, dtype=object)


def _cell(value: Any) -> Any:
    """A JSON value as a cell. True stays distinct from 1, and a long id keeps its digits."""
    if isinstance(value, bool | list | dict) or (isinstance(value, int) and abs(value) >= 2**53):
        return json.dumps(value, ensure_ascii=False)
    return "" if pd.isna(value) else value
