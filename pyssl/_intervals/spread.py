"""What planning needs to know of an estimate: how one more label in each stratum would act."""

from __future__ import annotations

import numpy as np

from .._arrays import Array, finite, ratio
from .statistic import Statistic

# What a result keeps of each stratum, beside its spread.
SHAPE = ["third_moment", "unseen_down", "unseen_up", "curvature_down", "curvature_up"]
# The share of one unseen label at which the metric's curvature is measured.
_STEP = 0.2
# Rounding error must not decide between equal cells.
_DIGITS = 9


def unseen_effects(statistic: Statistic, unit: float, strata: int) -> tuple[Array, Array]:
    """The most that a share of the cohort in each stratum can lower a metric, and raise it; and
    the k for which that move is `x / (1 + k x)`, where x is its first order. Each is (2, strata).

    That form is exact for a ratio. Rounding is in the metric's `unit`, so that of costs is free.
    """
    cells, estimate = statistic.cells, statistic.estimate[0]
    effect = finite(statistic.unseen_effect()[:, : len(cells.weight) - cells.hypothetical, 0])
    most, outcome, cell = np.zeros((2, strata)), *np.zeros((2, 2, strata), dtype=np.intp)
    for side, sign in enumerate((-1, 1)):
        gain = (sign * effect).max(axis=0)
        # Assigned in rising order, so that each stratum is left with its largest.
        order = np.argsort((gain / unit).round(_DIGITS), kind="stable")
        cell[side, cells.stratum[order]] = order
        most[side, cells.stratum[order]] = gain[order].clip(min=0)
        outcome[side] = (sign * effect[:, cell[side]]).argmax(axis=0)
    shares = _STEP * cells.weight[cell] * np.array([1.0, 2.0])[:, None, None]
    moved = statistic.moved(lambda change: (shares * change[outcome, cell, 0]).reshape(-1, 1))
    one, two = (moved.reshape(shares.shape) - estimate) / unit
    measurable = (most > 0) & (np.minimum(np.abs(one), np.abs(two)) > 1e-6) & np.isfinite(one + two)
    return most, np.where(measurable, ratio(2.0, two) - ratio(1.0, one), 0.0).round(3) / unit
