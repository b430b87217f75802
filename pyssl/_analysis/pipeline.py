"""Runs any kind of analysis, and adds what all results share: the design and the review."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from .. import _progress
from .._arguments import Request, read_arguments
from .._arrays import ratio
from .._data.reviews import Reviews
from .._engine.threads import serial_blas
from .._errors import InputError, recording_warnings, warn
from .._labels.outcome import is_self_evident
from .._planning.gain import gain
from .._results.record import Record
from .._results.result import KINDS
from .._review.agreement import agreement
from .._review.source import LabelSource
from .._version import __version__
from .accuracy import analyse_accuracy
from .classes import analyse_classes
from .output import Output
from .regression import analyse_regression
from .tables import Tables

# Each kind's analysis, and the table that holds its main estimates.
_ANALYSES: dict[str, tuple[Callable[[Request], Output], str]] = {
    "fit": (analyse_accuracy, "accuracy"),
    "evaluation": (analyse_accuracy, "accuracy"),
    "comparison": (analyse_accuracy, "accuracy"),
    "class_evaluation": (analyse_classes, "accuracy"),
    "regression": (analyse_regression, "coefficients"),
}


def analyse(
    kind: str, rules: Mapping[str, Any], data: Any, outcome: str | None, given: dict[str, Any]
) -> Any:
    """`rules` are as `read_arguments` takes them, and `given` are the options."""
    return run(kind, partial(read_arguments, kind, rules, data, outcome, given))


def run(kind: str, read: Callable[[], Request]) -> Any:
    """The result of one kind of analysis. What `read` warns of is kept with it too."""
    with recording_warnings() as warnings:
        request = read()
        labels, options = request.labels, request.asked.options
        kind = "class_evaluation" if labels.labeling.coding.classes else kind
        with serial_blas(), _progress.showing(options.progress):
            output = _ANALYSES[kind][0](request)
            for message in output.warnings:
                warn(message)
            tables = output.tables | _first_readings(kind, request)
    reviews = output.study.reviews
    settings = {"outcome": labels.labeling.outcome} | options.settings | output.settings
    settings |= _settings_of(reviews) | labels.settings
    tables |= _design(reviews, labels) | labels.tables | _readings(reviews, labels)
    record = Record(kind, tables, settings, warnings, output.model)
    return KINDS[kind](replace(record, tables=tables | gain(record)))


def _first_readings(kind: str, request: Request) -> Tables:
    """The main estimates as they were before any chart was read again."""
    labels = request.labels.before_rereading
    if labels is None:
        return {}
    analysis, main_table = _ANALYSES[kind]
    asked = replace(request.asked, labeling=labels.labeling, options=labels.options)
    try:
        tables = analysis(replace(request, labels=labels, asked=asked)).tables
        return {"first_readings": tables[main_table]}
    except InputError as error:
        warn(f"There is no estimate from the first readings alone. {error}")
        return {}


def _settings_of(reviews: Reviews) -> dict[str, Any]:
    return {
        "scales": {name: scale.kind for name, scale in reviews.scales.items()},
        "flagging_words": reviews.flagging_words,
        "gaps": reviews.gaps,
        "cluster": reviews.cluster,
        "reviews_only": reviews.table is None,
        "areas": reviews.row_area is not None,
        "pyssl_version": __version__,
    }


def _design(reviews: Reviews, labels: LabelSource) -> Tables:
    counts = reviews.counts
    design = counts[["stratum", "size", "resolved", "cases"]].rename(
        columns={"resolved": "labeled"}
    )
    if labels.labeling.coding.classes:
        design = design.drop(columns="cases")
    review = counts[["stratum", "drawn", "resolved"]]
    return {
        "design": design.assign(
            weight=ratio(counts["size"].to_numpy(), counts["resolved"].to_numpy())
        ),
        "review": review.assign(unresolved=counts["drawn"] - counts["resolved"]),
    }


def _readings(reviews: Reviews, labels: LabelSource) -> Tables:
    """The answers and the reviewers' agreement, where there is something to tell."""
    tables: dict[str, pd.DataFrame] = {}
    if labels.options.study is not None or not is_self_evident(reviews.answers):
        tables["answers"] = reviews.answers
    agreed = agreement(labels.readings, labels.options.level)
    return tables | ({"agreement": agreed} if agreed["charts"].any() else {})
