"""Results and tables as text, JSON or CSV."""

from __future__ import annotations

import json
import re
from typing import Any

import pandas as pd

from .._options import choice
from .._results.storage import as_json_cell

# A spreadsheet runs a cell that starts like this; an apostrophe in front keeps it text.
_RUNNABLE = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@])")


def _defused(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _RUNNABLE.match(cell) else cell


def restored(cell: Any) -> Any:
    """Undoes that apostrophe, for a table that this program wrote."""
    return cell[1:] if isinstance(cell, str) and cell[:1] == "'" and _RUNNABLE.match(cell) else cell


def as_csv(tables: dict[str, pd.DataFrame], name: str | None) -> str:
    table = tables[choice("--table", name or next(iter(tables)), list(tables))]
    safe = pd.DataFrame(table).astype(object).map(_defused).rename(columns=_defused)
    return safe.to_csv(index=False, lineterminator="\n")


def as_json(tables: dict[str, pd.DataFrame], **about: Any) -> str:
    rows = {
        name: [{k: as_json_cell(v) for k, v in row.items()} for row in table.to_dict("records")]
        for name, table in tables.items()
    }
    return json.dumps({**rows, **about}, indent=1, default=str) + "\n"
