"""Means of the cohort, and a metric's value and gradient in them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from operator import iadd

import numpy as np

from .._arrays import Array, finite
from .._metrics import CASES, CELLS, CONCORDANT, FN, FP, OF_RANKS, PAIRS, SIZE, TN, TP, Mean, Metric

# Each entry is (k, bands) or, if no threshold is involved, (k, 1), for k fits, draws or patients.
Means = dict[Mean, Array]

# With SIZE, CASES and TP, the sum from which the 2 x 2 table follows.
FLAGGED = "flagged"

# Below this share of the cohort, a denominator is rounding error.
_NOTHING = 1e-12
_COMPLEX_STEP = 1e-30
_STEEP = 1e12 / _COMPLEX_STEP


@dataclass(frozen=True)
class Tally:
    """The means under each of a batch of fits.

    Where residuals repaired the imputations, `repair` is what they added, and `reviewed` the
    share of the cohort that their weights stand for.
    """

    means: Means
    repair: Means | None = None
    reviewed: Means | None = None

    def map(self, change: Callable[[Array], Array]) -> Tally:
        parts = self.means, self.repair, self.reviewed
        return Tally(*(part and {k: change(v) for k, v in part.items()} for part in parts))  # type: ignore[arg-type]

    def pooled(self, imputed: bool = False) -> Tally:
        """The average over folds. Metrics are ratios of these averages, never the reverse."""
        mean = self.map(lambda part: part.mean(axis=0, keepdims=True))
        if imputed:
            # Imputed pairs multiply a fold's noise by itself; only the pooled noise belongs there.
            mean.means[CONCORDANT] += self.means[CASES].var() / 2
            mean.means[PAIRS] += self.means[CASES].var()
        return mean

    @property
    def scales(self) -> Means:
        """Post-stratification: the patients whom each mean's residuals speak for, as the cohort
        counts them over as the labels' weights do, where the weights overstate them.
        """
        if self.reviewed is None:
            return {}
        size, flagged, unflagged = (
            divide(of(self.means), of(self.reviewed), 1.0).clip(0, 1)
            for of in (lambda m: m[SIZE], lambda m: m[FLAGGED], lambda m: m[SIZE] - m[FLAGGED])
        )
        scales = {name: size for name in self.means if name not in (*OF_RANKS, FLAGGED)}
        return scales | {TP: flagged, FP: flagged, FN: unflagged, TN: unflagged}

    def calibrated(self) -> Means:
        repair = self.repair or {}
        return self.means | {
            name: self.means[name] + (scale - 1) * repair[name]
            for name, scale in self.scales.items()
        }


def with_cells(means: Means) -> Means:
    misses = means[CASES] - means[TP]
    unflagged = means[SIZE] - means[FLAGGED]
    return means | {FP: means[FLAGGED] - means[TP], FN: misses, TN: unflagged - misses}


def feasible(means: Means) -> Means:
    """Residuals can push a nearly empty cell below zero; this keeps it within its margin."""
    found = dict(means)
    for cases, others in (TP, FP), (FN, TN):
        margin = means[cases] + means[others]
        margin.clip(0, np.inf, out=margin)
        found[cases] = kept = means[cases].clip(0, np.inf)
        np.minimum(kept, margin, out=kept)
        found[others] = np.subtract(margin, kept, out=margin)
    return found


def divide(top: Array, bottom: Array, otherwise: Array | float = np.nan) -> Array:
    if bottom.min() > _NOTHING:
        return top / bottom
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        quotient = top / bottom
    np.copyto(quotient, otherwise, where=~(bottom > _NOTHING))
    return quotient


def value(metric: Metric, means: Means) -> Array:
    """The means must be `feasible`, which alone keeps a metric of the cells within its range."""
    top, bottom = metric.fraction(*(means[name] for name in metric.means))
    is_ratio = metric.range == (0, np.inf)
    found = divide(top, bottom, np.where(top > _NOTHING, np.inf, np.nan) if is_ratio else np.nan)
    return found if set(CELLS).issuperset(metric.means) else found.clip(*metric.range, out=found)


def gradient(metric: Metric, means: Means, at: Array) -> Means:
    """`(d top - at * d bottom) / bottom` in each mean, where `at` is the metric's estimate.

    An infinite metric has only a direction: it falls as its denominator rises, and so steeply
    that in a difference the unseen label goes there.
    """
    steps = 1j * _COMPLEX_STEP * np.eye(len(metric.means))[..., None]
    top, bottom = metric.fraction(*map(np.add, (means[name] for name in metric.means), steps))
    slopes = divide((top.imag - finite(at) * bottom.imag) / _COMPLEX_STEP, bottom.real, 0.0)
    slopes = np.where(np.isinf(at), -bottom.imag * _STEEP, finite(slopes))
    return dict(zip(metric.means, slopes, strict=True))


def along(slopes: Means, change: Means) -> Array:
    """The first-order change in a metric whose gradient is `slopes`."""
    return reduce(iadd, (slope * change[name] for name, slope in slopes.items()))
