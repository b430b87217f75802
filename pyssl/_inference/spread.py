"""What planning needs to know of an estimate: how one more label in each stratum would act."""

from __future__ import annotations

import numpy as np

from .._numerics.arrays import Array, finite
from .bootstrap import Draws

# The share of one unseen label at which the metric's curvature is measured.
_STEP = 0.2


def unseen_effects(draws: Draws, strata: int) -> Array:
    """The most that a share of the cohort in each stratum can lower a metric, and raise it."""
    cells, effect = draws.cells, draws.effect[..., 0]
    real, most = slice(-cells.lacking), np.zeros((2, strata))
    for side, sign in zip(most, (-1, 1), strict=True):
        np.maximum.at(side, cells.rows.stratum[real], finite(sign * effect[:, real]).max(axis=0))
    return most


def curvature(draws: Draws, estimate: float) -> float:
    """The k for which the unseen label that matters most moves a metric by `x / (1 + k x)`,
    where x is its first-order effect. That is exact for a ratio.
    """
    gain = finite(np.abs(draws.effect[..., 0])) * draws.cells.weight
    outcome, cell = np.unravel_index(gain.argmax(), gain.shape)
    shares = _STEP * draws.cells.weight[cell] * np.array([[1.0], [2.0]])
    one, two = draws.centred(lambda change: shares * change[outcome, cell])[:, 0] - estimate
    measurable = np.isfinite(one + two) and min(abs(one), abs(two)) > 1e-6
    return round(float(2 / two - 1 / one), 3) if measurable else 0.0
