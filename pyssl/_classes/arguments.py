"""What an evaluation of several classes can be asked for."""

from __future__ import annotations

from dataclasses import replace
from math import ceil

from .._class_metrics import BY_CLASS, OVERALL, USUAL_BY_CLASS, OverallMetric
from .._data.specification import Specification
from .._errors import InputError, listed
from .._metrics import Metric, definitions
from .._options import Options

_ESTIMATORS = ("ssl", "supervised")
_ONLY_BINARY = (
    "threshold", "inclusive", "false_positive_cost", "false_negative_cost", "penalty", "variance",
    "resamples",
)  # fmt: skip
_AS_BINARY = "or name one class with positive, in the place of classes, for a binary analysis"


def chosen_metrics(options: Options) -> tuple[list[OverallMetric], list[Metric]]:
    """The overall metrics and those by class. Where `metrics` names none of a kind, the usual."""
    asked = options.metrics or ()
    if others := [name for name in asked if name not in (*OVERALL, *BY_CLASS)]:
        raise InputError(
            f"{listed(others)} is not defined for several classes. Choose from "
            f"{listed([*OVERALL, *BY_CLASS], 20)}, {_AS_BINARY}."
        )
    overall = [name for name in asked if name in OVERALL] or OVERALL
    by_class = [name for name in asked if name in BY_CLASS] or USUAL_BY_CLASS
    return [OVERALL[name] for name in overall], [definitions()[name] for name in by_class]


def for_preparing(asked: Specification) -> Specification:
    """Refuses the options that only a binary outcome has, and shares the repeats among the classes.

    Every class needs its own fit in every fold, so all the repeats for each would be slow.
    """
    options, usual = asked.options, Options()
    given = [name for name in _ONLY_BINARY if getattr(options, name) != getattr(usual, name)]
    given += [name for name in options.estimators if name not in _ESTIMATORS]
    if given:
        raise InputError(
            f"{listed(given)} does not apply to several classes. Leave it out, {_AS_BINARY}."
        )
    repeats = ceil(options.repeats / len(asked.labeling.coding.classes))
    # This metric asks nothing of the score.
    return replace(asked, options=options.changed(metrics="prevalence", repeats=repeats))
