"""Results and tables as text, JSON or CSV."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

import pandas as pd

from .._errors import InputError, import_extra
from .._io.files import File
from .._io.parquet import is_parquet
from .._io.wanted import Wanted
from .._numerics.arrays import Array
from .._options import choice
from .._results.storage import as_json_cell, write_atomically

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


def write_with_strata(cohort: File, strata: Array, path: Path) -> None:
    """In CSV, every cell stays as it was written."""
    rows = cohort.read(Wanted())
    if "stratum" in rows.columns.str.casefold():
        raise InputError("The cohort has a column 'stratum' already. Rename it.")
    if is_parquet(path):
        import_extra("pyarrow", "Writing Parquet")
        rows.assign(stratum=strata).to_parquet(path, index=False)
    else:
        rows = cohort.read(Wanted(text=list(rows.columns))).assign(stratum=strata)
        write_atomically(path, rows.to_csv(index=False, lineterminator="\n"))


def write_plot(value: Any, path: str) -> None:
    figure = import_extra("matplotlib.figure", "A plot").Figure((6, 4), layout="constrained")
    if (suffix := Path(path).suffix[1:].lower()) not in figure.canvas.get_supported_filetypes():
        raise InputError(f"A plot cannot be written as '{suffix}'. End its name in .png or .pdf.")
    value.plot(figure.subplots())
    figure.savefig(Path(path).expanduser(), dpi=150)


def as_json(tables: dict[str, pd.DataFrame], **about: Any) -> str:
    rows = {
        name: [{k: as_json_cell(v) for k, v in row.items()} for row in table.to_dict("records")]
        for name, table in tables.items()
    }
    return json.dumps({**rows, **about}, indent=1, default=str) + "\n"
