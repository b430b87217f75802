"""Writes a command's result to stdout and to the files that its flags name."""

from __future__ import annotations

import sys
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from .._arrays import Array
from .._errors import InputError, import_extra
from .._folder.status import Status
from .._io.files import File
from .._io.json_tables import as_json
from .._io.wanted import Wanted
from .._io.writing import as_delimited, plain_cells, table_bytes, table_format, write_atomically
from .._options import choice
from .._planning.allocation import Allocation
from .._planning.budget import LabelsNeeded
from .._planning.planner import Plan
from .._planning.sheet import with_text_ids, write_new_sheet
from .._results.result import Result
from .._review.adjudication import Adjudication
from . import guard
from .targets import Targets

Tables = dict[str, pd.DataFrame]


class HandedOut(NamedTuple):
    """A summary of the workbooks written for a study, and the drawn rows, if any."""

    summary: str
    rows: pd.DataFrame | None = None


def deliver(value: Any, targets: Targets, arguments: dict[str, Any]) -> None:
    if not isinstance(value, HandedOut):
        _write(value, targets, arguments)
    elif targets.output is None and targets.output_format in (None, "text"):
        print(value.summary)
    else:
        print(value.summary, file=sys.stderr)
        _write(value.rows, targets, arguments)


def _write(value: Any, targets: Targets, arguments: dict[str, Any]) -> None:
    """Write the outputs, after checking that none would overwrite answers."""
    is_sheet = bool(arguments.get("blinded"))
    tables = _tables(with_text_ids(value) if is_sheet else value)
    if targets.table is not None:
        name = choice("--table", targets.table, list(tables))
        tables = {name: tables[name], **tables}
    content = _content(value, tables, targets)
    if targets.output is not None and not is_sheet:
        guard.refuse_answers(targets.output, partial(_is_own_output, tables, arguments))
    for path in (targets.save, targets.report):
        if path is not None:
            guard.refuse_answers(path)
    if isinstance(value, Allocation | LabelsNeeded) and value.note and not targets.is_summary:
        print(value.note, file=sys.stderr)
    if targets.cohort_output is not None:
        _write_with_strata(targets.cohort_output, value.strata, arguments)
    if targets.save is not None:
        value.save(targets.save)
    if targets.report is not None:
        write_report(value, targets)
    if targets.plot is not None:
        _write_plot(value, targets.plot)
    if targets.output is None:
        sys.stdout.write(content.decode())
        sys.stdout.flush()
    elif is_sheet:
        write_new_sheet(tables["sample"], targets.output, content)
    else:
        write_atomically(targets.output, content)


def write_report(result: Result, targets: Targets) -> None:
    assert targets.report is not None
    guard.refuse_answers(targets.report)
    result.report(targets.report, title=targets.title)


def _tables(value: Any) -> Tables:
    if isinstance(value, Result):
        return {name: rows for name, rows in value._record.tables.items() if name != "spreads"}
    if isinstance(value, Plan):
        # The allocation includes each stratum's range of scores, which `sample --study` needs.
        return {"allocation": value._table, "expected": value.expected, "curve": value.curve}
    if isinstance(value, Status):
        return {"progress": value.progress, "labels": value.labels, "agreement": value.agreement}
    if isinstance(value, LabelsNeeded):
        return {"needed": value, "curve": value.curve}
    if isinstance(value, Allocation):
        return {"allocation": value, "expected": value.expected}
    if isinstance(value, Adjudication):
        return {"labels": value, "agreement": value.agreement}
    return {"sample": value}


def _content(value: Any, tables: Tables, targets: Targets) -> bytes:
    form, first = targets.output_format, next(iter(tables.values()))
    if form == "json":
        about = {}
        if isinstance(value, Result):
            about = {"settings": value.settings, "warnings": value.warnings}
        return as_json(
            {name: plain_cells(table) for name, table in tables.items()}, **about
        ).encode()
    if form == "csv" or "sample" in tables:
        if targets.output is None:
            return as_delimited(first).encode()
        return table_bytes(first, targets.output)
    text = repr(value) if targets.table is None else first.to_string(index=False)
    return f"{text}\n".encode()


def _is_own_output(tables: Tables, arguments: dict[str, Any], old: pd.DataFrame) -> bool:
    """Whether this command could have written the table, and nobody has added to it since."""
    if "sample" in tables:
        return guard.is_unfilled_sample(old, tables["sample"], arguments)
    for name, new in tables.items():
        if name == "labels" and guard.is_untouched_adjudication(old, new):
            return True
        if name != "labels" and list(old.columns) == list(new.columns):
            return True
    return False


def _write_with_strata(path: str, strata: Array, arguments: dict[str, Any]) -> None:
    cohort: File = arguments["file"]
    form, rows = table_format(path), cohort.read(Wanted())
    if "stratum" in rows.columns.str.casefold():
        raise InputError("The cohort has a column 'stratum' already. Rename it.")
    if form in ("csv", "tsv"):
        # Every cell stays as it was written.
        rows = cohort.read(Wanted(text=list(rows.columns), verbatim=True))
    elif form != "parquet":
        rows = cohort.read(Wanted(codes=list(rows.columns)))
    guard.refuse_answers(path, partial(guard.is_stratified_cohort, arguments=arguments))
    write_atomically(path, table_bytes(rows.assign(stratum=strata), path, defuse=False))


def _write_plot(value: Any, path: str) -> None:
    figure = import_extra("matplotlib.figure", "A plot").Figure((6, 4), layout="constrained")
    if (suffix := Path(path).suffix[1:].lower()) not in figure.canvas.get_supported_filetypes():
        raise InputError(f"A plot cannot be written as '{suffix}'. End its name in .png or .pdf.")
    value.plot(figure.subplots())
    figure.savefig(Path(path).expanduser(), dpi=150)
