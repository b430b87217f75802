"""Weighted binary regression on the labeled rows, for many rows of weights at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .. import _progress
from .._arrays import Array, Gram
from .._engine.threads import even_slices, ordered_map
from .links import Link
from .newton import TOLERANCE, Equations, Solution, newton

# Fits are solved in batches whose working arrays stay near the processor's cache.
_BATCH_CELLS = 110_000


def in_batches(solve: Callable[[slice], Solution], fits: int, cells_per_fit: int) -> Solution:
    batches = even_slices(fits, max(_BATCH_CELLS // cells_per_fit, 2))
    parts = []
    for part in ordered_map(solve, batches):
        parts.append(part)
        _progress.advance(len(parts) / len(batches))
    return Solution(
        np.concatenate([part.coef for part in parts]),
        np.concatenate([part.converged for part in parts]),
        np.concatenate([part.step for part in parts]),
    )


def with_ridge(equations: Equations, ridge: Array) -> Equations:
    """Add `sum(ridge * coef**2) / 2` to each objective; `ridge` is (fits, k)."""
    diagonal = np.arange(ridge.shape[1])

    def penalised(coef: Array, active: Array) -> tuple[Array, Array]:
        score, hessian = equations(coef, active)
        hessian[:, diagonal, diagonal] += ridge[active]
        return score - ridge[active] * coef, hessian

    return penalised


def slopes_only(penalty: float, size: int) -> Array:
    """A ridge that leaves the intercept, column 0, free."""
    return np.r_[0.0, np.full(size - 1, penalty)]


def regress(
    columns: Array,
    outcome: Array,
    weights: Array,
    link: Link,
    *,
    ridge: Array | float = 0.0,
    offset: Array | None = None,
    start: Array | None = None,
    iterations: int = 30,
    tolerance: float = TOLERANCE,
) -> Solution:
    """Solve `sum_i weights_i columns_i (outcome_i - g(offset_i + coef' columns_i)) = ridge coef`.

    `columns` is (k, n) and `weights` is (fits, n). `outcome`, `offset`, `ridge` and `start` have
    one row for all fits, or one each. Weights are scaled to sum to 1 in each fit.
    """
    fits, size = len(weights), len(columns)
    gram = Gram(columns, fits)
    ridges = np.broadcast_to(ridge, (fits, size))
    starts = np.broadcast_to(0.0 if start is None else start, (fits, size))
    outcomes = np.broadcast_to(outcome, weights.shape)
    offsets = None if offset is None else np.broadcast_to(offset, weights.shape)

    def solve(batch: slice) -> Solution:
        shares = weights[batch] / weights[batch].sum(axis=1, keepdims=True)

        def equations(coef: Array, active: Array) -> tuple[Array, Array]:
            rows = slice(None) if len(active) == len(shares) else active
            negated = -coef @ columns
            if offsets is not None:
                negated -= offsets[batch][rows]
            mean, slope = link.mean_and_slope(negated)
            residual = np.subtract(outcomes[batch][rows], mean, out=mean)
            share = shares[rows]
            residual *= share
            slope *= share
            return residual @ columns.T, gram(slope)

        penalised = with_ridge(equations, ridges[batch])
        return newton(penalised, starts[batch], iterations=iterations, tolerance=tolerance)

    return in_batches(solve, fits, columns.shape[1])
