"""Answers R's requests. Errors and warnings go back as data, and R raises them."""

from __future__ import annotations

import time
import traceback
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import _progress, datasets
from .._analysis.pipeline import analyse, run
from .._arguments import Expanded, Score
from .._arrays import Array
from .._errors import CALLED_FROM_R, InputError, MissingExtraError, PysslWarning, warn
from .._folder import record as study_records
from .._folder.status import status
from .._formula.terms import Terms
from .._io import wire
from .._io.files import read
from .._options import Options
from .._planning.allocation import allocate
from .._planning.budget import labels_needed
from .._planning.drawing import cohort_to_sample, draw_sample, stratify
from .._planning.planner import plan
from .._regression.arguments import read_regression
from .._reread import reread
from .._results import storage
from .._results.kinds.binary import OneRule
from .._results.kinds.class_plot import axis_labels, cell_texts
from .._results.kinds.classes import ClassEvaluation
from .._results.kinds.regression_scale import estimator_label, estimators_shown, scale_of
from .._results.phrases import METRIC_NAMES
from .._results.record import Record
from .._results.result import KINDS, Regression, Result, from_document, load
from .._review.adjudication import adjudicate
from .regression import read_built


def result_message(result: Result) -> dict[str, Any]:
    """A result as R holds it.

    `document` is the saved form, which R hands back for later work. `layout` tells R which tables
    to show and how to draw them, so that R need not know the kind. `kinds` become its classes.
    """
    record = result._record
    texts = {"summary": repr(result), "document": storage.dumps(record)}
    layout: dict[str, Any] = {
        "main": list(result._main_tables),
        "tidy": list(result._tidy_tables),
        "plots": {name: plot.style for name, plot in result._plots.items()},
    }
    if isinstance(result, Regression):
        layout["measure"] = scale_of(record).measure.capitalize()
        layout["estimators"] = {
            one: estimator_label(record, one) for one in estimators_shown(record)
        }
    if isinstance(result, ClassEvaluation):
        layout |= {"classes": axis_labels(record), "cells": cell_texts(record)}
    kinds = [name for name, kind in KINDS.items() if isinstance(result, kind)]
    shown = {"metric_labels": result._metric_labels(), "layout": layout, "kinds": kinds}
    return {**vars(record), **texts, **shown}


def _threshold_for(document: str, **given: Any) -> pd.DataFrame:
    result = from_document(document)
    if not isinstance(result, OneRule):
        raise InputError("Give a result of ssl_fit() or ssl_evaluate().")
    return result.threshold_for(**given)


def _rule(sent: Any) -> Any:
    """R sends a formula's columns ready made, with its factors for their levels to be checked."""
    if not isinstance(sent, dict):
        return sent
    variables = {part["label"]: {"column": part["key"]} for part in sent["columns"]}
    terms = tuple((label,) for label in variables)
    factors = {part["label"]: {"column": part["key"]} for part in sent["factors"]}
    return Expanded(sent["text"], Terms(factors | variables, terms), sent["outcome"])


def _analyse(
    kind: str, rules: dict[str, Any], data: Any, outcome: Any, options: dict[str, Any]
) -> dict[str, Any]:
    if "basis" in options:
        options["basis"] = _rule(options["basis"])
    ready = {
        name: Score(sent) if kind == "evaluation" else _rule(sent) for name, sent in rules.items()
    }
    record: Record = analyse(kind, ready, data, outcome, options)._record
    # Only R saw the gaps in a formula's columns. What it has to say of them is kept too.
    of_gaps = (sent["warning"] for sent in rules.values() if isinstance(sent, dict))
    for message in dict.fromkeys(filter(None, of_gaps)):
        warn(message)
        record = replace(record, warnings=[*record.warnings, message])
    if record.model and isinstance(sent := rules["formula"], dict):
        # The columns came ready made; a saved model needs R's recipe for them.
        predictors = sent["recipe"] and {**record.model["predictors"], "design": sent["recipe"]}
        components = record.model["predictors"]["components"]
        record = replace(record, model={**record.model, "predictors": predictors})
        return {**result_message(KINDS[record.kind](record)), "components": components}
    return result_message(KINDS[record.kind](record))


def _regress(formula: Any, data: Any, options: dict[str, Any]) -> dict[str, Any]:
    """The formula is text if the data is a file. Otherwise R has built its columns."""
    if "basis" in options:
        options["basis"] = _rule(options["basis"])
    reader = read_regression if isinstance(formula, str) else read_built
    return result_message(run("regression", partial(reader, formula, data, options)))


def _allocate(source: Any, **given: Any) -> dict[str, Any]:
    table = allocate(from_document(source) if isinstance(source, str) else source, **given)
    return {"table": table, "expected": table.expected, "note": table.note or None}


def _adjudicate(**given: Any) -> dict[str, Any]:
    table = adjudicate(**given)
    return {"table": table, "agreement": table.agreement}


def _labels_needed(document: str, **given: Any) -> dict[str, Any]:
    table = labels_needed(from_document(document), **given)
    target = table.target | {"labels": METRIC_NAMES}
    return {"table": table, "curve": table.curve, "target": target, "note": table.note or None}


def _plan(**given: Any) -> dict[str, Any]:
    planned = plan(**given)
    tables = {
        "allocation": planned.allocation,
        "expected": planned.expected,
        "curve": planned.curve,
    }
    target = {
        "half_width": list(planned.goals.values()),
        "level": planned.level,
        "labels": METRIC_NAMES,
    }
    more = {
        "strata": pd.DataFrame({"stratum": planned.strata}),
        "shares": planned.allocation.expected,
    }
    spans = planned._table.drop(columns=planned.allocation.columns.drop("stratum"))
    return tables | more | {"spans": spans, "target": target, "summary": repr(planned)}


def _sample(options: dict[str, Any], data: Any, outcome: Any, **given: Any) -> dict[str, Any]:
    """R has the rows of its own frame, so those are sent back only if they came from a file."""
    checked = Options(**options)
    frame = cohort_to_sample(data, outcome, checked)
    drawn = draw_sample(frame, outcome=outcome, options=checked, **given)
    return {
        "positions": pd.DataFrame({"row": drawn.rows + 1}),
        "rows": frame.take(drawn.rows) if isinstance(data, str) else None,
        "sheet": drawn.sheet,
        "summary": drawn.summary,
    }


def _study_columns(study: Any) -> dict[str, Any]:
    record = study_records.load(study)
    names = {"id": record.id, "outcome": record.outcome, "cluster": record.cluster}
    return names | {"keys": record.key_columns}


def _status(**given: Any) -> dict[str, Any]:
    state = status(**given)
    tables = {"progress": state.progress, "table": state.labels, "agreement": state.agreement}
    return tables | {"summary": repr(state)}


def _reread(**given: Any) -> str | None:
    path = reread(**given)
    return None if path is None else str(path)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "analyse": _analyse,
    "regress": _regress,
    "neuropathy": datasets.neuropathy,
    "claims": datasets.claims,
    "simulate": datasets.simulate,
    "threshold_for": _threshold_for,
    "save": lambda document, path: from_document(document).save(path),
    "report": lambda document, **given: from_document(document).report(**given),
    "read": read,
    "adjudicate": _adjudicate,
    "allocate": _allocate,
    "labels_needed": _labels_needed,
    "plan": _plan,
    "sample": _sample,
    "study_columns": _study_columns,
    "status": _status,
    "reread": _reread,
    "stratify": lambda scores, quantiles: pd.DataFrame(
        {"stratum": stratify(scores["score"], quantiles)}
    ),
    "load": lambda path: result_message(load(path)),
}


def _reporting(
    when: str, listener: _progress.Listener, pressed: Callable[[], bool]
) -> _progress.Listener:
    """Passes progress on to R's bar when that is due, and stops at a Ctrl-C that R is holding."""
    delay = {"always": 0.0, "when_slow": _progress.QUIET_SECONDS}.get(when, np.inf)
    due = time.monotonic() + delay

    def report(stage: str, share: float) -> None:
        if time.monotonic() >= due:
            listener(stage, share)
        if pressed():
            raise KeyboardInterrupt

    return report


def respond(
    text: str,
    numbers: Array,
    listener: _progress.Listener,
    pressed: Callable[[], bool] = lambda: False,
) -> tuple[str, Array]:
    request = wire.decode(text, numbers)
    answer: dict[str, Any] = {"value": None, "error": None}
    # Listening, even if nothing is drawn, also keeps Python's own bar from starting.
    progress = _progress.listening(_reporting(request["progress"], listener, pressed))
    token = CALLED_FROM_R.set(True)
    with warnings.catch_warnings(record=True) as caught, progress:
        warnings.simplefilter("always", PysslWarning)
        try:
            answer["value"] = _OPERATIONS[request["operation"]](**request["arguments"])
        except InputError as error:
            answer["error"] = {"class": "pyssl_input_error", "message": str(error)}
        except MissingExtraError as error:
            answer["error"] = {"class": "pyssl_setup_error", "message": str(error)}
            answer["missing"] = error.name
        except Exception as error:
            # R prints only the start of a long message, and a traceback ends with its cause.
            message = f"{type(error).__name__}: {error}\n\n{traceback.format_exc()}"
            answer["error"] = {"class": "pyssl_internal_error", "message": message}
        finally:
            CALLED_FROM_R.reset(token)
    answer["warnings"] = [str(w.message) for w in caught if w.category is PysslWarning]
    return wire.encode(answer)


def respond_in_bytes(
    text: str, numbers: bytearray, listener: _progress.Listener, pressed: Callable[[], bool]
) -> list[Any]:
    """For reticulate, which passes only a bytearray through unchanged in every version."""
    reply, values = respond(text, np.frombuffer(numbers), listener, pressed)
    return [reply, bytearray(values)]
