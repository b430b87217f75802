"""Chooses the metrics and thresholds, and checks that they suit the scores."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError, listed
from .._metrics import Metric, definitions
from .._options import INTRINSIC_METRICS, USUAL_THRESHOLD, Options, between
from .scores import Scale

# Single precision keeps any decimal of this many digits.
_SINGLE_DIGITS = 6


@dataclass(frozen=True)
class Cutoff:
    """A rule's threshold. It is None if the score has no default one and no metric needs one."""

    threshold: float | None
    inclusive: bool
    scale: Scale

    def bound_of(self, thresholds: Any) -> Any:
        """For each threshold, the bound b such that a row is flagged exactly when `score > b`.

        A score counts as the decimal that it is written as: 0.7 in single precision equals a
        threshold of 0.7. Only the representable score nearest to the threshold is in doubt, so the
        bound moves just far enough to put that score on the correct side.
        """
        nearest, written = self.scale.held(thresholds), self.scale.written(thresholds)
        is_tie = (thresholds == written) | (thresholds == nearest)
        is_flagged = np.where(is_tie, self.inclusive, written > thresholds)
        below = np.minimum(thresholds, np.nextafter(nearest, -np.inf))
        return np.where(is_flagged, below, np.maximum(thresholds, nearest))

    @property
    def bound(self) -> float:
        return np.inf if self.threshold is None else float(self.bound_of(self.threshold))


def _briefly(value: float) -> str:
    """Six digits, or all those of a large whole part."""
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:g}"


def _runs(name: str, scale: Scale) -> str:
    return f"'{name}' runs from {_briefly(scale.lowest)} to {_briefly(scale.highest)}"


def suitable_metrics(options: Options, scales: Mapping[str, Scale]) -> list[Metric]:
    """The requested or default metrics, checked against the `scales` of the fixed scores."""
    by_name = definitions(options.false_positive_cost, options.false_negative_cost)
    off_scale = [_runs(name, scale) for name, scale in scales.items() if not scale.is_probability]
    if options.metrics is None:
        metrics = [
            m for m in by_name.values() if m.usual and not (off_scale and m.needs_probability)
        ]
    elif of_classes := [name for name in options.metrics if name not in by_name]:
        raise InputError(
            f"{listed(of_classes)} is for an outcome with several classes. List them with classes "
            "in evaluate, or ask for 'f1'."
        )
    else:
        metrics = [by_name[name] for name in options.metrics]
    if off_scale and (unfit := [metric.name for metric in metrics if metric.needs_probability]):
        raise InputError(
            f"A probability is needed for {listed(unfit)}, but the score {off_scale[0]}. Take that "
            "out of metrics, or rescale the score if it is a percentage or a logit."
        )
    if options.estimators == ("intrinsic",) and not any(m.is_squared_error for m in metrics):
        raise InputError(
            f"The intrinsic estimator measures only {listed(INTRINSIC_METRICS)}. Add one to "
            "metrics, or add to estimators."
        )
    return metrics


def cutoffs(
    options: Options,
    rules: Mapping[str, str | None],
    scales: Mapping[str, Scale],
    metrics: Sequence[Metric],
) -> list[Cutoff]:
    """Each rule's cutoff. `rules` maps its name to its score's column, or to None for a model."""
    given = options.threshold
    if isinstance(given, tuple) and len(given) != len(rules):
        raise InputError(f"threshold has {len(given)} values. Give one, or one for each rule.")
    if not isinstance(given, dict):
        each = given if isinstance(given, tuple) else [given] * len(rules)
        given = dict(zip(rules, each, strict=True))
    if unknown := [name for name in given if name not in rules]:
        raise InputError(
            f"threshold names {listed(unknown)}, but the rules are {listed(rules, 20)}. Correct it."
        )
    needed = [metric for metric in metrics if metric.uses_calls]
    return [
        _cutoff(given.get(name), options.inclusive, column, scales, needed)
        for name, column in rules.items()
    ]


def _as_meant(threshold: float, scale: Scale) -> float:
    """Undo single-precision rounding of a threshold: 0.699999988 becomes 0.7."""
    if scale.precision < 64 and scale.held(threshold) == threshold:
        return float(scale.written(threshold))
    its_scale, typed = Scale.of(np.array([threshold])), float(f"{threshold:.{_SINGLE_DIGITS}g}")
    return typed if its_scale.precision == 32 and its_scale.held(typed) == threshold else threshold


def _cutoff(
    threshold: float | None,
    inclusive: bool,
    column: str | None,
    scales: Mapping[str, Scale],
    needed: list[Metric],
) -> Cutoff:
    scale = Scale() if column is None else scales[column]
    if threshold is not None:
        threshold = _as_meant(threshold, scale)
    elif scale.is_probability:
        threshold = float(USUAL_THRESHOLD)
    cutoff = Cutoff(threshold, inclusive, scale)
    if column is None or any(metric.weighs_by_threshold for metric in needed):
        between("threshold", threshold, 0, 1)
    elif threshold is None and needed:
        raise InputError(
            f"The score {_runs(column, scale)}, so it is not a probability, and "
            f"{listed((metric.name for metric in needed), 3)} cannot be had without a threshold. "
            "Give one on the score's own scale, or ask only for metrics such as 'auc'."
        )
    elif threshold is not None:
        lowest, highest = scale.span
        if not lowest <= cutoff.bound < highest:
            raise InputError(
                f"threshold is {threshold:.15g}, but the score {_runs(column, scale)}, so "
                f"{'nobody' if cutoff.bound >= highest else 'everybody'} would be flagged. Give "
                "it on the score's own scale; inclusive decides a score that equals it."
            )
    return cutoff
