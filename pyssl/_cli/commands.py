"""What each command does with its arguments."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

from .. import _api, datasets
from .._errors import InputError
from .._io.files import File, read
from .._planning.allocation import Allocation, allocate
from .._planning.budget import LabelsNeeded, labels_needed
from .._planning.drawing import sample
from .._planning.planner import Plan, plan
from .._results.result import Result, load
from .._results.storage import write_atomically
from .._review.adjudication import Adjudication, adjudicate
from ..datasets._neuropathy import FORMULA
from . import output


def _take(given: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: given.pop(name) for name in names if name in given}


def _pairs(texts: list[str], flag: str) -> dict[str, str]:
    pairs = [text.partition("=") for text in texts]
    found = {name.strip(): value.strip() for name, _, value in pairs}
    if len(found) < len(pairs) or not all(name and value for name, _, value in pairs):
        raise InputError(f"Each {flag} must be NAME=VALUE, with a name of its own.")
    return found


def _numbers(texts: list[str], flag: str) -> Any:
    """One number, several in order, or NAME=X for each. Other text is left to be refused."""

    def number(text: str) -> float | str:
        try:
            return float(text)
        except ValueError:
            return text

    if any("=" in text for text in texts):
        return {name: number(text) for name, text in _pairs(texts, flag).items()}
    return number(texts[0]) if len(texts) == 1 else list(map(number, texts))


def _plan(cohort: File, given: dict[str, Any]) -> Plan:
    target = given.pop("cohort_output", None)
    found = plan(cohort, **given)
    if target is not None:
        output.write_with_strata(cohort, found.strata, Path(target).expanduser())
    return found


def _compute(command: str, given: dict[str, Any]) -> Any:
    if command == "demo":
        print(
            "A simulated cohort, with the design of a diabetic neuropathy study.\n", file=sys.stderr
        )
        return _api.fit(FORMULA, datasets.neuropathy(), strata="neuro_exam")
    file = Path(given.pop("file"))
    hints = _take(given, "encoding", "decimal", "sheet")
    for name in given.keys() & {"threshold", "half_width"}:
        given[name] = _numbers(given[name], "--" + name.replace("_", "-"))
    if command == "labels-needed":
        return labels_needed(load(file), **given)
    if command == "plan":
        return _plan(File(file, **hints), given)
    if command == "allocate":
        if "costs" in given:
            given["costs"] = _pairs(given["costs"], "--cost")
        return allocate(load(file) if file.suffix == ".json" else File(file, **hints), **given)
    data = File(file, **hints)
    if command == "adjudicate":
        return adjudicate(data, **given)
    if "sizes" in given:
        sizes = _pairs(given["sizes"], "--sizes").items()
        given["sizes"] = {name: int(size) if size.isdecimal() else size for name, size in sizes}
    if "labels" in given:
        sheet = given.pop("labels_sheet", None)
        given["labels"] = File(given["labels"], **{**hints, "sheet": sheet})
    if command == "sample":
        allocation = read(given.pop("allocation"), text="stratum").map(output.restored)
        return sample(data, allocation, **given)
    if command == "compare":
        return _api.compare(_pairs(given.pop("models"), "--model"), data, **given)
    if command == "evaluate":
        return _api.evaluate(data, **given)
    return _api.fit(given.pop("formula"), data, **given)


def _render(value: Any, form: str, table: str | None) -> str:
    about = {}
    if isinstance(value, Result):
        tables = {name: rows for name, rows in value._record.tables.items() if name != "spreads"}
        about = {"settings": value.settings, "warnings": value.warnings}
    elif isinstance(value, Plan):
        tables = {"allocation": value.allocation, "expected": value.expected, "curve": value.curve}
    elif isinstance(value, LabelsNeeded):
        tables = {"needed": value, "curve": value.curve}
    elif isinstance(value, Allocation):
        tables = {"allocation": value, "expected": value.expected}
    elif isinstance(value, Adjudication):
        tables = {"labels": value, "agreement": value.agreement}
    else:
        tables, form = {"sample": value}, "csv" if form == "text" else form
    if form == "csv":
        return output.as_csv(tables, table)
    return output.as_json(tables, **about) if form == "json" else f"{value!r}\n"


def _check_targets(given: dict[str, Any], targets: list[str]) -> None:
    """Before the work, so that none is lost; and no input is overwritten."""
    taken = {
        Path(given[name]).resolve() for name in ("file", "labels", "allocation") if name in given
    }
    for target in targets:
        path = Path(target).expanduser().resolve()
        if path in taken:
            raise InputError(f"'{target}' is also another file of this command. Choose a new name.")
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(
                f"'{target}' cannot be written: it must be a file in a folder that exists."
            )
        taken.add(path)


def run(given: dict[str, Any]) -> None:
    files, shape = _take(given, "output", "save", "report", "plot"), _take(given, "format", "table")
    _check_targets(given, [*files.values(), *filter(None, [given.get("cohort_output")])])
    if given.get("blinded") and "output" in files and not shape:
        given["blinded"] = files.pop("output")
        _compute(given.pop("command"), given)
        return
    suffix = Path(files.get("output", "")).suffix.lower()
    implied = suffix[1:] if suffix in (".csv", ".json") else "csv" if "table" in shape else "text"
    value = _compute(given.pop("command"), given)
    if "save" in files:
        value.save(files["save"])
    if "report" in files:
        value.report(files["report"])
    if "plot" in files:
        output.write_plot(value, files["plot"])
    text = _render(value, shape.get("format", implied), shape.get("table"))
    if "output" in files:
        write_atomically(files["output"], text)
    else:
        sys.stdout.write(text)
        sys.stdout.flush()
