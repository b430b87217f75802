"""What a further wave is planned for when the caller names nothing, and the note that says so."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from .._errors import listed
from .._results import phrases
from .._results.kinds import regression_terms
from .._results.kinds.regression import Regression
from .._results.kinds.regression_scale import scale_of
from .._results.record import Record
from .._results.result import Result
from .checks import either_name, metrics_and_goals

_USUAL = "brier"
_USEFUL = ("sensitivity", "ppv", "prevalence")


class Aim(NamedTuple):
    """The metrics or terms, and the wanted half-width of each if any was given."""

    names: Sequence[str]
    goals: Array | None
    is_default: bool


def aim_of(source: Any, metric: Any, metrics: Any, half_width: Any) -> Aim:
    """The default is the Brier score, and for a regression its terms of interest."""
    usual = [_USUAL]
    if isinstance(source, Regression):
        usual = regression_terms.of_interest(source._record)
    names, goals = metrics_and_goals(either_name(metric, metrics), half_width, usual)
    return Aim(names, goals, names is usual)


def note_on(source: Any, aim: Aim) -> str:
    """What a reader might otherwise mistake about a forecast; empty if there is nothing."""
    if isinstance(source, Regression):
        return _of_regression(source._record, aim)
    return _of_brier(source._record) if isinstance(source, Result) and aim.is_default else ""


def _of_brier(record: Record) -> str:
    sentences = ["This is for the Brier score, which is the default metric."]
    if phrases.only_calls(record):
        sentences.append(
            "For a 0/1 rule that is only the share misclassified, which is small and precise for "
            "any rare disease."
        )
    in_pilot = set(record.tables["spreads"]["target"])
    if useful := [name for name in _USEFUL if name in in_pilot]:
        advice = f"name them with metrics, such as {listed(useful)}"
    else:
        advice = f"analyse the pilot again with metrics such as {listed(_USEFUL)}"
    return " ".join([*sentences, f"To plan for the metrics that you will report, {advice}."])


def _of_regression(record: Record, aim: Aim) -> str:
    scale, sentences = scale_of(record), []
    if aim.is_default:
        noun = "coefficient" if len(aim.names) == 1 else "coefficients"
        sentences.append(
            f"This is for the {noun} of {listed(aim.names)}. Name any other term with metrics."
        )
    if scale.is_ratio:
        width = 0.5 if aim.goals is None else aim.goals[0]
        with np.errstate(over="ignore"):
            factor = np.exp(width)
        sentences.append(
            f"Half-widths are of the log of the {scale.measure}: at {width:.3g}, the limits are "
            f"about the estimate divided and multiplied by {factor:.3g}."
        )
    return " ".join(sentences)


def text_with(table: str, note: str) -> str:
    return f"{table}\n\n{textwrap.fill(note, 88)}" if note else table


def html_with(table: str, note: str) -> str:
    return f"{table}<p>{html.escape(note)}</p>" if note else table
