"""The commands. To add one, write a function and list it in `COMMANDS`."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

from .. import _api, datasets
from .._errors import InputError, counted
from .._folder.status import status
from .._io.files import File, read
from .._io.json_tables import grids_in, is_saved_result
from .._options import Options
from .._planning.allocation import allocate
from .._planning.budget import labels_needed
from .._planning.drawing import cohort_to_sample, draw_sample, sample
from .._planning.planner import plan
from .._reread import reread
from .._results.result import load
from .._review.adjudication import adjudicate
from ..datasets._neuropathy import FORMULA
from .output import HandedOut, deliver, write_report
from .parser import number_or_text
from .targets import Targets, report_path

Given = dict[str, Any]


def _take(given: Given, *names: str) -> Given:
    return {name: given.pop(name) for name in names if name in given}


def _pairs(texts: list[str], flag: str, of_numbers: bool = False) -> dict[str, str]:
    """A number has no "=", so its name may have one, as in "codes>=2=900"."""
    pairs = [text.rpartition("=") if of_numbers else text.partition("=") for text in texts]
    values = {name.strip(): value.strip() for name, _, value in pairs}
    if len(values) < len(pairs) or not all(name and value for name, _, value in pairs):
        raise InputError(f"Each {flag} must be NAME=VALUE, with a name of its own.")
    return values


def _numbers(texts: list[str], flag: str) -> Any:
    """One number, several in order, or NAME=X for each."""
    if any("=" in text for text in texts):
        pairs = _pairs(texts, flag, of_numbers=True).items()
        return {name: number_or_text(text) for name, text in pairs}
    return number_or_text(texts[0]) if len(texts) == 1 else list(map(number_or_text, texts))


def _sizes(texts: list[str]) -> dict[str, Any]:
    pairs = _pairs(texts, "--sizes", of_numbers=True).items()
    return {name: int(size) if size.isdecimal() else number_or_text(size) for name, size in pairs}


def _label_files(paths: list[str], sheets: list[str], hints: Given) -> File | list[File]:
    if not paths:
        raise InputError("--labels-sheet names a tab of --labels. Give that too, or use --sheet.")
    pairs: list[tuple[str, str | None]]
    if not sheets:
        pairs = [(path, None) for path in paths]
    elif len(paths) == 1 or len(sheets) == 1:
        pairs = [(path, sheet) for path in paths for sheet in sheets]
    elif len(paths) == len(sheets):
        pairs = list(zip(paths, sheets, strict=True))
    else:
        raise InputError(
            f"There are {counted(len(paths), 'file')} in --labels, and {len(sheets)} of "
            "--labels-sheet. Name one tab for all the files, or one for each."
        )
    files = [File(path, **hints | {"sheet": sheet}) for path, sheet in dict.fromkeys(pairs)]
    return files[0] if len(files) == 1 else files


def _as_arguments(given: Given) -> Given:
    """Convert the flags' text to the arguments that the functions take."""
    given, hints = dict(given), {}
    if "file" in given:
        hints = _take(given, "encoding", "decimal", "sheet")
        given["file"] = File(Path(given["file"]), **hints)
    for name in given.keys() & {"threshold", "half_width"}:
        given[name] = _numbers(given[name], "--" + name.replace("_", "-"))
    for name, flag in (("costs", "--cost"), ("models", "--model")):
        if name in given:
            given[name] = _pairs(given[name], flag, of_numbers=name == "costs")
    if "sizes" in given:
        given["sizes"] = _sizes(given["sizes"])
    if "labels" in given or "labels_sheet" in given:
        sheets = given.pop("labels_sheet", [])
        given["labels"] = _label_files(given.get("labels", []), sheets, hints)
    return given


def _demo() -> Any:
    print("A simulated cohort, with the design of a diabetic neuropathy study.\n", file=sys.stderr)
    return _api.fit(FORMULA, datasets.neuropathy(), strata="neuro_exam")


def _fit(file: File, formula: str, **options: Any) -> Any:
    return _api.fit(formula, file, **options)


def _evaluate(file: File, **options: Any) -> Any:
    return _api.evaluate(file, **options)


def _compare(file: File, models: dict[str, str], **options: Any) -> Any:
    return _api.compare(models, file, **options)


def _regress(file: File, formula: str, **options: Any) -> Any:
    return _api.regress(formula, file, **options)


def _report(file: File) -> Any:
    return load(file.path)


def _plan(file: File, **options: Any) -> Any:
    return plan(file, **options)


def _labels_needed(file: File, **options: Any) -> Any:
    return labels_needed(load(file.path), **options)


def _is_pilot(path: Path) -> bool:
    """Whether the file is a saved result. Any JSON file is, unless it holds plain tables."""
    if path.suffix.lower() != ".json":
        return False
    try:
        document = json.loads(path.expanduser().read_bytes())
    except (OSError, ValueError):
        return True
    if is_saved_result(document) or (isinstance(document, dict) and "settings" in document):
        return True
    return not grids_in(document)


def _allocate(file: File, **options: Any) -> Any:
    return allocate(load(file.path) if _is_pilot(Path(file.path)) else file, **options)


def _sample(file: File, allocation: str, **given: Any) -> Any:
    table = read(allocation, text="stratum")
    if "study" not in given:
        return sample(file, table, **given)
    outcome = given.pop("outcome", None)
    handout = _take(given, "blinded", "read_twice", "reviewers")
    options = Options(**given)
    frame = cohort_to_sample(file, outcome, options)
    drawn = draw_sample(frame, table, outcome, options, **handout)
    rows = frame.take(drawn.rows) if drawn.sheet is None else drawn.sheet
    return HandedOut(str(drawn.summary), rows)


def _reread(file: File, **options: Any) -> Any:
    return HandedOut(str(reread(file, **options) or "No chart needs another reading."))


def _adjudicate(file: File, **options: Any) -> Any:
    return adjudicate(file, **options)


COMMANDS: dict[str, Callable[..., Any]] = {
    "demo": _demo,
    "fit": _fit,
    "evaluate": _evaluate,
    "compare": _compare,
    "regress": _regress,
    "report": _report,
    "plan": _plan,
    "labels-needed": _labels_needed,
    "allocate": _allocate,
    "sample": _sample,
    "status": status,
    "reread": _reread,
    "adjudicate": _adjudicate,
}


def run(given: Given) -> None:
    name = given.pop("command")
    if name == "report":
        given["report"] = report_path(given.pop("output"))
    targets = Targets(**_take(given, *(flag.name for flag in fields(Targets))))
    inputs = [*map(given.get, ("file", "allocation", "study")), *given.get("labels", [])]
    targets.check([path for path in inputs if path is not None])
    arguments = _as_arguments(given)
    value = COMMANDS[name](**arguments)
    if name == "report":
        write_report(value, targets)
    else:
        deliver(value, targets, arguments)
