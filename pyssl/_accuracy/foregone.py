"""Differences that are 0 by construction, whatever the labels say. They are never tested."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .._arrays import Array
from .._estimates import Estimate
from .._metrics import CASES, CELLS, FN, FP, SIZE, TN, TP, Metric
from .._options import Options
from .._study import Study
from .means import Means
from .subjects import Subject

_ROUNDING = 1e-8


@dataclass(frozen=True)
class Foregone:
    """`texts` has each rule's formula or column, and `leads` its first estimator's estimate."""

    study: Study
    options: Options
    texts: list[str]
    leads: list[Estimate]
    _fixed: dict[tuple[Metric, Subject], float | None] = field(default_factory=dict)

    def __call__(self, metric: Metric, one: Subject, other: Subject) -> bool:
        """Whether the metric's true value must be the same for the two."""
        if one.group == other.group and self._reads_the_same(metric, one.rule, other.rule):
            return True
        for key in {(metric, one), (metric, other)}.difference(self._fixed):
            self._fixed[key] = self._fixed_value(*key)
        value = self._fixed[metric, one]
        return value is not None and value == self._fixed[metric, other]

    def _reads_the_same(self, metric: Metric, one: int, other: int) -> bool:
        """The prevalence reads no score, and a metric such as the AUC reads no threshold."""
        if metric.of_counts and not metric.uses_calls:
            return True
        if not self._have_one_score(one, other):
            return False
        first, second = (self.study.cutoffs[rule] for rule in (one, other))
        same_calls = first.scale.is_call and not metric.weighs_by_threshold
        return not metric.uses_calls or same_calls or first.bound == second.bound

    def _have_one_score(self, one: int, other: int) -> bool:
        """They are the same column, or models with the same terms in any order."""
        first, second = self.study.models[one], self.study.models[other]
        if first is None or second is None:
            return self.texts[one] == self.texts[other]
        # Principal components of different columns have the same names.
        columns = self.study.rows.inputs
        return set(first.terms) == set(second.terms) and _spans(columns[one], columns[other])

    def _fixed_value(self, metric: Metric, subject: Subject) -> float | None:
        """The metric's true value, if the outcomes cannot change it."""
        if self.study.models[subject.rule]:
            return self._of_the_best_model(metric, subject)
        if subject.group is None or self.texts[subject.rule] not in self.options.by:
            return None
        # The subgroups are made of the score, so it is constant within each.
        rows = self.study.rows
        scores = rows.inputs[subject.rule][rows.group == subject.group]
        if not len(scores) or not metric.of_counts or metric.weighs_by_threshold:
            return metric.chance
        return _of_a_constant_call(metric, scores[0] > self.study.cutoffs[subject.rule].bound)

    def _of_the_best_model(self, metric: Metric, subject: Subject) -> float | None:
        """Its residuals are orthogonal to its columns. So it is calibrated among any patients whose
        recalibration would use only combinations of those columns.
        """
        terms, fitted = metric.recalibration_terms, self.leads[subject.rule].coefficients
        if not terms or fitted is None or self.options.target != "best":
            return None
        if terms > 1 and self.options.link != "logit":
            return None
        rows = self.study.sample
        columns = rows.inputs[subject.rule]
        inside = (rows.group == subject.group) | (subject.group is None)
        wanted = inside * (fitted.fits[0] @ columns) ** np.arange(terms)[:, None]
        return terms - 1.0 if _spans(columns, wanted) else None


def _spans(columns: Array, wanted: Array) -> bool:
    fitted = np.linalg.lstsq(columns.T, wanted.T, None)[0].T @ columns
    return bool(np.abs(wanted - fitted).max() < _ROUNDING)


def _of_a_constant_call(metric: Metric, is_flagged: bool) -> float | None:
    """The metric where everyone has this call, if it is the same at two prevalences."""
    cases = np.array([0.25, 0.5])
    filled: Means = {TP: cases, FP: 1 - cases} if is_flagged else {FN: cases, TN: 1 - cases}
    means: Means = {
        **dict.fromkeys(CELLS, 0 * cases),
        **filled,
        CASES: cases,
        SIZE: np.ones(2),
    }
    with np.errstate(divide="ignore", invalid="ignore"):
        first, second = np.divide(*metric.fraction(*(means[name] for name in metric.means)))
    return float(first) if first == second else None
