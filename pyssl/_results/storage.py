"""Results as versioned JSON."""

import json
from collections.abc import Callable
from typing import Any

import pandas as pd

from .._errors import InputError
from .._io.json_tables import as_json_cell
from .record import Record

FORMAT, VERSION = "pyssl-result", 1

_TYPES = {"f": "float", "i": "integer", "b": "boolean"}
_DTYPES = {"float": float, "integer": "int64", "boolean": bool, "text": None}


def _column(values: pd.Series) -> dict[str, Any]:
    cells = list(map(as_json_cell, values.tolist()))
    return {"type": _TYPES.get(values.dtype.kind, "text"), "values": cells}


def dumps(record: Record) -> str:
    tables = {
        title: {name: _column(table[name]) for name in table}
        for title, table in record.tables.items()
    }
    document = {"format": FORMAT, "version": VERSION, **vars(record), "tables": tables}
    return json.dumps(document, allow_nan=False)


def loads(text: str | bytes, source: str, build: Callable[[Record], Any]) -> Any:
    """What `build` makes of the saved record. If it fails, the file is reported as damaged."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{source} is not a saved pyssl result, or was cut short. Save it again.")
    if document.get("version") != VERSION:
        raise InputError(
            f"{source} has format version {document.get('version')}, and this release reads up "
            f"to version {VERSION}. Upgrade pyssl."
        )
    try:
        tables = {
            title: pd.DataFrame(
                {k: pd.Series(v["values"], dtype=_DTYPES[v["type"]]) for k, v in table.items()}
            )
            for title, table in document["tables"].items()
        }
        settings, warnings, model = document["settings"], document["warnings"], document["model"]
        return build(Record(document["kind"], tables, settings, warnings, model))
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(f"{source} is damaged ({error!r}). Save the result again.") from error
