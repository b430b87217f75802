"""Results as versioned JSON."""

from __future__ import annotations

import json
from typing import Any

import pandas as pd

from .._errors import InputError
from .._formula.predictors import Predictors
from .._io.json_tables import as_json_cell
from .._numerics.links import LINKS
from . import summary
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


def loads(text: str | bytes, source: str) -> Record:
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
        record = Record(
            document["kind"], tables, document["settings"], document["warnings"], document["model"]
        )
        _check(record)
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(f"{source} is damaged ({error!r}). Save the result again.") from error
    return record


def _check(record: Record) -> None:
    """Raise now, rather than at first use, if a part is missing."""
    summary.sections(record)
    LINKS[record.settings["link"]]
    model: Any = record.model
    if record.kind == "fit" and model["predictors"] is not None:
        terms = record.tables["coefficients"]["estimator"].value_counts().iloc[0]
        if len(Predictors.from_plain(model["predictors"]).names) + 1 != terms:
            raise ValueError("the terms and the coefficients differ in number")
