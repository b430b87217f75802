"""The paper's robustness augmentation (section 3.2), for many fits at once."""

from __future__ import annotations

import numpy as np

from .._arrays import Array, ratio, row_dots
from .._numerics.links import Link
from .._numerics.newton import Solution, newton
from .._numerics.regression import in_batches, with_ridge

# Gives a separated fold a unique solution, close to its limit. If the regressor is constant on
# the fold, the far smaller first entry lets the intercept take the whole shift.
_RIDGE = np.array([1e-11, 1e-8])
_ITERATIONS = 300


def augment(
    regressor: Array, offset: Array, outcome: Array, weights: Array, link: Link
) -> Solution:
    """Solve `sum_i w_i z_i (y_i - g(offset_i + nu' z_i)) = 0`, with `z = (1, regressor)`.

    All but `outcome` are (fits, n); the solution is nu, (fits, 2).
    """

    def solve(batch: slice) -> Solution:
        shares = ratio(weights[batch], weights[batch].sum(axis=1, keepdims=True), 0.0)
        arrays = [regressor[batch], offset[batch], np.broadcast_to(outcome, shares.shape), shares]

        def equations(shift: Array, active: Array) -> tuple[Array, Array]:
            z, start, y, share = (
                arrays if len(active) == len(shares) else (a[active] for a in arrays)
            )
            mean, slope = link.mean_and_slope(z * -shift[:, 1:] - shift[:, :1] - start)
            residual = y - mean
            slope *= share
            cross = row_dots(slope, z)
            score = np.c_[row_dots(residual, share), row_dots(residual * share, z)]
            hessian = np.c_[slope.sum(axis=1), cross, cross, row_dots(slope * z, z)]
            return score, hessian.reshape(-1, 2, 2)

        ridge = np.broadcast_to(_RIDGE, (len(shares), 2))
        return newton(with_ridge(equations, ridge), np.zeros(ridge.shape), iterations=_ITERATIONS)

    return in_batches(solve, *weights.shape)
