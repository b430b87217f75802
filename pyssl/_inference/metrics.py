"""The accuracy metrics: each one's value from a tally, and a row's influence on it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._numerics.arrays import Array, ratio
from .._options import Options
from .ranking import dense_ranks, histogram, mass_below
from .tally import Tally

# Below this share of the cohort, a denominator is rounding error.
_NOTHING = 1e-12


@dataclass(frozen=True)
class Scored:
    """The labeled rows' scores, blended over the full fit and the fits that left them out.

    `flagged` (n, bands) is how often a row fell in each band. `weight` is 0 outside the subgroup.
    """

    outcome: Array
    weight: Array
    score: Array
    squared_score: Array
    flagged: Array


class Metric(Protocol):
    @property
    def most(self) -> float:
        """The largest value it can take."""

    @property
    def needs(self) -> str:
        """The patients without whom it is undefined."""

    def value(self, tally: Tally) -> Array:
        """(fits, bands), or (fits, 1) if no threshold is involved."""

    def influence(self, value: Array, tally: Tally, rows: Scored) -> tuple[Array, Array]:
        """Each row's influence (n, bands) were it a case, and were it a non-case."""

    def support(self, rows: Scored) -> Array:
        """The rows' weights (n, bands) in the denominator."""


def _divide(top: Array, bottom: Array) -> Array:
    return ratio(top, np.where(bottom > _NOTHING, bottom, 0.0))


class Brier:
    most = 1.0
    needs = "labeled rows"

    def value(self, tally: Tally) -> Array:
        return _divide(tally.squared_error, tally.size).clip(0, 1)

    def influence(self, value: Array, tally: Tally, rows: Scored) -> tuple[Array, Array]:
        other = rows.squared_score[:, None]
        case = other + 1 - 2 * rows.score[:, None]
        return (case - value) / tally.size, (other - value) / tally.size

    def support(self, rows: Scored) -> Array:
        return rows.weight[:, None]


class Auc:
    most = 1.0
    needs = "both cases and non-cases"

    def value(self, tally: Tally) -> Array:
        return _divide(tally.concordant, tally.pairs).clip(0, 1)

    def influence(self, value: Array, tally: Tally, rows: Scored) -> tuple[Array, Array]:
        ranks = dense_ranks(rows.score[None])
        cases = rows.weight * rows.outcome
        masses = histogram(ranks, len(cases), (rows.weight - cases)[None], cases[None])[:, 0]
        totals = masses.sum(axis=1, keepdims=True)
        others_below, cases_below = ratio(mass_below(masses), totals)[:, ranks[0], None]
        prevalence = _divide(tally.cases, tally.size)
        return (
            _divide(others_below - value, tally.size * prevalence),
            _divide(1 - cases_below - value, tally.size * (1 - prevalence)),
        )

    def support(self, rows: Scored) -> Array:
        rarer = float(rows.outcome @ rows.weight < rows.weight.sum() / 2)
        return (rows.weight * (rows.outcome == rarer))[:, None]


@dataclass(frozen=True)
class ConfusionRatio:
    """A ratio of two weighted sums of (true +, false +, false -, true -)."""

    top: tuple[float, float, float, float]
    bottom: tuple[float, float, float, float]
    needs: str = "labeled rows"
    most: float = 1.0

    @staticmethod
    def _cells(tally: Tally) -> Array:
        # Residuals can push a nearly empty cell below zero.
        unflagged = np.maximum(tally.size - tally.flagged, 0.0)
        hits = tally.true_positive.clip(0, np.maximum(tally.flagged, 0.0))
        misses = (tally.cases - tally.true_positive).clip(0, unflagged)
        return np.stack([hits, tally.flagged - hits, misses, unflagged - misses], axis=-1)

    def value(self, tally: Tally) -> Array:
        cells = self._cells(tally)
        return _divide(cells @ self.top, cells @ self.bottom).clip(0, self.most)

    def influence(self, value: Array, tally: Tally, rows: Scored) -> tuple[Array, Array]:
        gains = np.c_[list(self.top)] - value * np.c_[list(self.bottom)]
        hit, alarm, miss, clear = _divide(gains, self._cells(tally) @ self.bottom)
        return miss + rows.flagged * (hit - miss), clear + rows.flagged * (alarm - clear)

    def support(self, rows: Scored) -> Array:
        hit, alarm, miss, clear = (share > 0 for share in self.bottom)
        is_case, is_flagged = rows.outcome[:, None] == 1, rows.flagged >= 0.5
        counts = np.where(is_flagged, np.where(is_case, hit, alarm), np.where(is_case, miss, clear))
        return rows.weight[:, None] * counts


def metric_named(name: str, options: Options) -> Metric:
    everyone = (1, 1, 1, 1)
    costs = options.false_positive_cost, options.false_negative_cost
    metrics: dict[str, Metric] = {
        "brier": Brier(),
        "auc": Auc(),
        "omr": ConfusionRatio((0, 1, 1, 0), everyone),
        "weighted_omr": ConfusionRatio((0, *costs, 0), everyone, most=max(costs)),
        "prevalence": ConfusionRatio((1, 0, 1, 0), everyone),
        "sensitivity": ConfusionRatio((1, 0, 0, 0), (1, 0, 1, 0), "cases"),
        "specificity": ConfusionRatio((0, 0, 0, 1), (0, 1, 0, 1), "non-cases"),
        "ppv": ConfusionRatio((1, 0, 0, 0), (1, 1, 0, 0), "rows scored above the threshold"),
        "npv": ConfusionRatio((0, 0, 0, 1), (0, 0, 1, 1), "rows scored at or below the threshold"),
        "f1": ConfusionRatio((2, 0, 0, 0), (2, 1, 1, 0), "cases or rows above the threshold"),
    }
    return metrics[name]
