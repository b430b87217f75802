"""Newton's method for a batch of convex problems."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._arrays import Array, solve_each

# From the coefficients (b, k) of the fits with the given indices to their scores (b, k), which
# point downhill, and Hessians (b, k, k).
Equations = Callable[[Array, Array], tuple[Array, Array]]

# For a step's length. Resamples are only used for their spread, and can stop sooner.
TOLERANCE, RESAMPLE_TOLERANCE = 1e-6, 1e-3

_FLOOR = 1e-14
_LONGEST_FIRST_STEP = 4.0


@dataclass(frozen=True)
class Solution:
    """`coef` is (fits, k). `step` is the last Newton step: where a diverging fit was heading."""

    coef: Array
    converged: Array
    step: Array

    def warnings(self, what: str) -> list[str]:
        failed = int((~self.converged).sum())
        message = (
            f"{what} did not converge in {failed} of {len(self.coef)} fits, and its last value "
            "was used. Try a simpler basis or a larger penalty."
        )
        return [message] if failed else []


def newton(
    equations: Equations, start: Array, *, iterations: int = 30, tolerance: float = TOLERANCE
) -> Solution:
    """Find each fit's root, dropping fits from the batch as they converge.

    A step shorter than `tolerance` is taken and ends the fit, so the error left is about its
    square. The search needs no objective: a move is halved if the score at its end points
    sharply back. Coefficients should be on standardised columns.
    """
    coef = np.array(start, dtype=float)
    fits, size = coef.shape
    converged = np.zeros(fits, dtype=bool)
    step, move, descent = np.zeros_like(coef), np.zeros_like(coef), np.zeros(fits)
    active = np.arange(fits)
    diagonal = np.arange(size)
    for _ in range(iterations):
        score, hessian = equations(coef[active] + move[active], active)
        accepted = (score * move[active]).sum(axis=1) >= -0.5 * descent[active]
        if not accepted.all():
            move[active[~accepted]] /= 2
            descent[active[~accepted]] /= 2
            score, hessian = score[accepted], hessian[accepted]
        moved = active[accepted]
        coef[moved] += move[moved]
        hessian[:, diagonal, diagonal] *= 1 + _FLOOR
        hessian[:, diagonal, diagonal] += _FLOOR
        step[moved] = full_step = solve_each(hessian, score)
        length = np.abs(full_step).max(axis=1)
        reach = _LONGEST_FIRST_STEP + np.abs(coef[moved]).max(axis=1)
        move[moved] = full_step * (reach / np.maximum(length, reach))[:, None]
        descent[moved] = (score * move[moved]).sum(axis=1)
        finished = moved[length < tolerance]
        coef[finished] += step[finished]
        converged[finished] = True
        active = active[~converged[active]]
        if not len(active):
            break
    return Solution(coef, converged, step)
