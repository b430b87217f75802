"""Results as versioned JSON, and files that are replaced whole or not at all."""

from __future__ import annotations

import json
import os
import shutil
import uuid
from math import inf
from pathlib import Path
from typing import Any

import pandas as pd

from .._errors import InputError
from .._formula.predictors import Predictors
from .._numerics.links import LINKS
from . import summary
from .record import Record

FORMAT, VERSION = "pyssl-result", 1

_TYPES = {"f": "float", "i": "integer", "b": "boolean"}
_DTYPES = {"float": float, "integer": "int64", "boolean": bool, "text": None}


def as_json_cell(cell: Any) -> Any:
    """JSON has neither NaN nor infinity."""
    return None if pd.isna(cell) else json.dumps(cell) if cell in (inf, -inf) else cell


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


def write_atomically(path: str | os.PathLike[str], text: str) -> None:
    target = Path(path).expanduser()
    try:
        if target.exists() and not target.is_file() and not target.is_dir():
            # A pipe or a device is written to, never replaced.
            target.write_text(text, encoding="utf-8")
        else:
            _replace(target.resolve(), text)
    except OSError as error:
        raise InputError(
            f"'{path}' cannot be written: {error.strerror}. Any earlier file there is unchanged. "
            "Check the folder, its permissions and its free space."
        ) from error


def _replace(target: Path, text: str) -> None:
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("x", encoding="utf-8", newline="") as file:
            if target.is_file():
                shutil.copymode(target, draft)
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
