"""Weighted regression with Firth's bias reduction, carried over to unequal weights."""

from __future__ import annotations

import numpy as np

from .._arrays import Array, inverse_times
from .._estimates import LINEAR_SHIFT
from .._numerics.regression import regress
from .._study import Study
from .separation import Regression

_ROUNDS = 4
_ITERATIONS = 100


def _leverage(study: Study, columns: Array, eta: Array) -> Array:
    """`w_i v_i Var(eta_i)`, from the sandwich variance; with equal weights, the hat values / n."""
    weight = study.design.weight
    mean = study.link.mean(eta)
    spread = mean * (1 - mean) + 1e-9
    unit = inverse_times((columns * weight * spread) @ columns.T, columns)
    own_shift = weight * (unit.T * columns).sum(axis=0)
    variance = (unit.T * weight**2 * spread / (1 + (own_shift / LINEAR_SHIFT) ** 2)) @ unit
    variance *= study.design.clusters.design_effect
    return weight * spread * ((variance @ columns) * columns).sum(axis=0)


def regress_unbiased(study: Study, columns: Array, offset: Array | None = None) -> Regression:
    """All the labels, then each fold: (fits, p). `offset` is (fits, n).

    Each row gains half a case and half a non-case, weighted by its leverage. That removes the
    leading bias of the logit, and keeps the coefficients finite under separation.
    """
    weight, training = study.design.weight, study.design.folds.training
    warnings: list[str] = []
    offset = np.zeros(training.shape) if offset is None else offset

    def solve(fits: slice, leverage: Array, start: Array) -> Array:
        # Fewer rows have more leverage each.
        added = leverage / training[fits].mean(axis=1, keepdims=True)
        outcome = (weight * study.outcome + added / 2) / (weight + added)
        found = regress(
            columns,
            outcome,
            training[fits] * (weight + added),
            study.link,
            # Settles a column that is constant on a fold's training rows.
            ridge=1e-8,
            offset=offset[fits],
            start=start,
            iterations=_ITERATIONS,
        )
        warnings.extend(found.warnings("The bias-reduced fit"))
        return found.coef

    coef = np.zeros((1, len(columns)))
    for _ in range(_ROUNDS):
        leverage = _leverage(study, columns, offset[0] + coef[0] @ columns)
        coef = solve(slice(1), leverage, coef)
    return Regression(solve(slice(None), leverage, coef), warnings)
