"""Weighted regression with Firth's bias reduction, carried over to unequal weights."""

from __future__ import annotations

import numpy as np

from .._numerics.arrays import Array
from .._numerics.regression import regress
from .base import Analysis
from .projection import levers

_ROUNDS = 4
_ITERATIONS = 100
# In logits: how far one outcome can pull its own fit before the pull is no longer linear.
_LINEAR_PULL = 5.0


def _leverage(analysis: Analysis, columns: Array, eta: Array) -> Array:
    """`w_i v_i Var(eta_i)`, from the sandwich variance; with equal weights, the hat values / n."""
    weight = analysis.labels.weight
    mean = analysis.link.mean(eta)
    spread = mean * (1 - mean) + 1e-9
    lever = levers((columns * weight * spread) @ columns.T, columns)
    pull = weight * (lever.T * columns).sum(axis=0)
    variance = (lever.T * weight**2 * spread / (1 + (pull / _LINEAR_PULL) ** 2)) @ lever
    return weight * spread * ((variance @ columns) * columns).sum(axis=0)


def regress_unbiased(analysis: Analysis, columns: Array, offset: Array | None = None) -> Array:
    """All the labels, then each fold: (fits, p). `offset` is (fits, n).

    Each row gains half a case and half a non-case, weighted by its leverage. That removes the
    leading bias of the logit, and keeps the coefficients finite under separation.
    """
    labels, training = analysis.labels, analysis.resampling.training
    offset = np.zeros(training.shape) if offset is None else offset

    def solve(fits: slice, leverage: Array, start: Array) -> Array:
        # Fewer rows have more leverage each.
        added = leverage / training[fits].mean(axis=1, keepdims=True)
        outcome = (labels.weight * labels.outcome + added / 2) / (labels.weight + added)
        found = regress(
            columns,
            outcome,
            training[fits] * (labels.weight + added),
            analysis.link,
            # Settles a column that is constant on a fold's training rows.
            ridge=1e-8,
            offset=offset[fits],
            start=start,
            iterations=_ITERATIONS,
        )
        analysis.doubts.note_unconverged("The bias-reduced fit", found.converged)
        return found.coef

    coef = np.zeros((1, len(columns)))
    for _ in range(_ROUNDS):
        leverage = _leverage(analysis, columns, offset[0] + coef[0] @ columns)
        coef = solve(slice(1), leverage, coef)
    return solve(slice(None), leverage, coef)
