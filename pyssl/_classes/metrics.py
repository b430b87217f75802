"""Each class's metrics, and those of all classes together, with the default interval."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property, partial, reduce
from operator import add
from typing import Any

import numpy as np

from .._accuracy.mean_estimates import value_of_draws
from .._accuracy.means import divide, feasible, gradient, value
from .._arrays import Array, finite
from .._class_metrics import OverallMetric
from .._intervals.default import draws, interval
from .._intervals.intervals import Columns
from .._intervals.statistic import Means, Part, SampledMeans, Statistic
from .._metrics import CASES, FN, FP, SIZE, TN, TP, Metric, definitions
from .matrix import Matrix

_OF_OVERALL = (TP, FP, FN)
_COMPLEX_STEP = 1e-30


def two_by_two(called: Array, outcome: Array) -> Means:
    """The table of each class against the rest."""
    other_call = called.sum(axis=-1, keepdims=True) - called
    other_outcome = outcome.sum(axis=-1, keepdims=True) - outcome
    return {
        TP: called * outcome,
        FP: called * other_outcome,
        FN: other_call * outcome,
        TN: other_call * other_outcome,
    }


def with_margins(cells: dict[Any, Any]) -> dict[Any, Any]:
    cases = cells[TP] + cells[FN]
    return cells | {CASES: cases, SIZE: cases + cells[FP] + cells[TN]}


def _feasible(cells: Means) -> Means:
    means = feasible(with_margins(cells))
    return means | {name: np.maximum(means[name], 0.0) for name in (CASES, SIZE)}


@dataclass(frozen=True)
class ClassMetrics:
    """Gives each metric as the columns of its interval, at this `level`."""

    matrix: Matrix
    level: float
    _found: dict[str, Columns] = field(default_factory=dict, init=False)

    @cached_property
    def _by_class(self) -> SampledMeans:
        """The classes are its bands."""
        means = self.matrix.sampled(two_by_two, _feasible)
        return replace(means, centre=_feasible(means.centre), unseen=with_margins(means.unseen))

    @cached_property
    def _labeled(self) -> Means:
        return self.matrix.of_shares(two_by_two, self.matrix.labeled)

    def _hidden(self, means: tuple[Any, ...]) -> Array:
        """For each class, whether these means depend on rows that no label speaks for."""
        called, other = self.matrix.unreviewed
        sides = {TP: called, FP: called, FN: other, TN: other}
        return np.any([sides.get(mean, called | other) for mean in means], axis=0)

    def of_each_class(self, metric: Metric) -> Columns:
        """It is NaN for a class whose reviews lack a group of patients that the metric needs.

        It is kept, since a mean over the classes reads it too.
        """
        if metric.name not in self._found:
            self._found[metric.name] = self._of_each_class(metric)
        return self._found[metric.name]

    def _of_each_class(self, metric: Metric) -> Columns:
        means = self._by_class
        groups = [sum(self._labeled[cell][0] for cell in group.cells) for group in metric.needs]
        is_known = np.all(groups, axis=0) & ~self._hidden(metric.means)
        estimate = np.where(is_known, value(metric, means.centre)[0], np.nan)
        slopes = gradient(metric, means.centre, estimate)
        influence = with_margins(means.influence)
        parts = (influence[name].map(partial(np.multiply, one)) for name, one in slopes.items())
        part = Part(means, partial(value_of_draws, metric), slopes)
        statistic = Statistic(estimate, reduce(add, parts), self.matrix.cells, (part,))
        return interval(statistic, self.level, metric.range)

    @cached_property
    def _apart(self) -> SampledMeans:
        """The same means and draws, with a name for each cell of each class, and so one band."""
        means = self._by_class

        def apart(by_cell: Means) -> Means:
            classes = range(self.matrix.classes)
            return {
                (cell, k): by_cell[cell][..., k : k + 1] for cell in _OF_OVERALL for k in classes
            }

        centre, unseen, drawn = map(apart, (means.centre, means.unseen, draws(means)))
        return replace(means, centre=centre, unseen=unseen, drawn=drawn)

    def _counted(self, metric: OverallMetric) -> Array:
        """The classes over which an average is taken: those whose own ratio the reviews define."""
        return metric.fraction(*(self._labeled[cell][0] for cell in _OF_OVERALL))[1] > 0

    def overall(self, metric: OverallMetric) -> Columns:
        columns = interval(self._statistic(metric), self.level, metric.range)
        if metric.mean_of is None:
            return columns
        counted, low, high = self._counted(metric), columns["conf_low"], columns["conf_high"]
        if self.matrix.classes > 2:
            # One unseen label serves one class, but every rare class may lack one. So the limits
            # reach at least as far as the classes' own margins do, added in quadrature.
            each = self.of_each_class(definitions()[metric.mean_of])
            below, above = (
                np.linalg.norm(finite(each[end] - each["estimate"])) / max(counted.sum(), 1)
                for end in ("conf_low", "conf_high")
            )
            low = np.minimum(low, np.maximum(columns["estimate"] - below, 0))
            high = np.maximum(high, np.minimum(columns["estimate"] + above, 1))
        # A class that is left out could have any ratio from 0 to 1.
        known = counted.mean()
        return columns | {"conf_low": known * low, "conf_high": known * high + (1 - known)}

    def gap(self, reference: ClassMetrics, metric: OverallMetric) -> Columns:
        """This subgroup's metric less another's. It is NaN if either average leaves a class out."""
        span = metric.range[1] - metric.range[0]
        difference = self._statistic(metric) - reference._statistic(metric)
        if metric.is_average and not (self._counted(metric) & reference._counted(metric)).all():
            difference = replace(difference, estimate=np.full(1, np.nan))
        return interval(difference, self.level, (-span, span))

    def _statistic(self, metric: OverallMetric) -> Statistic:
        means, classes = self._apart, self.matrix.classes
        centre = np.array([self._by_class.centre[cell][0] for cell in _OF_OVERALL])
        top, bottom = metric.fraction(*centre)
        own = divide(np.atleast_1d(top), np.atleast_1d(bottom))
        counted = self._counted(metric) & np.isfinite(own)
        shares = counted / max(counted.sum(), 1)

        def combined(top: Array, bottom: Array) -> Array:
            if not metric.is_average:
                return divide(top, bottom)
            # A draw that leaves a rare class without patients leaves its ratio as it was.
            ratios = divide(top, bottom, finite(own)[:, None, None]).clip(0, 1)
            return np.tensordot(shares, ratios, 1)

        def function(values: Means) -> Array:
            cells = np.reshape(list(values.values()), (3, classes, -1, 1)).clip(0)
            return combined(*metric.fraction(*cells))

        steps = 1j * _COMPLEX_STEP * np.eye(centre.size).reshape(3, classes, -1)
        top, bottom = map(np.atleast_2d, metric.fraction(*(centre[..., None] + steps)))
        changes = (top.imag - finite(own)[:, None] * bottom.imag) / _COMPLEX_STEP
        slopes = (shares @ divide(changes, bottom.real, 0.0)).reshape(3, classes, 1)
        is_known = counted.any() and not self._hidden((SIZE,)).any()
        estimate = np.array([shares @ finite(own) if is_known else np.nan])
        influence = reduce(
            add,
            (means.influence[cell] @ one for cell, one in zip(_OF_OVERALL, slopes, strict=True)),
        )
        named = dict(zip(means.centre, slopes.reshape(-1, 1), strict=True))
        return Statistic(estimate, influence, self.matrix.cells, (Part(means, function, named),))
