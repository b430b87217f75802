"""The model's estimating equation over the whole cohort, with imputed outcomes."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from .. import _progress
from .._cohort.blocks import Block, Cohort
from .._inference.influence import Influence
from .._numerics.arrays import Array, Gram
from .._numerics.links import Link
from .._numerics.newton import Solution, newton
from .base import Analysis

# From a block and a batch of fits to their imputed outcomes, (fits, rows).
Imputer = Callable[[Block, slice], Array]

# Newton's last step leaves about the square of its length.
_TOLERANCE, _PREVIEW_TOLERANCE = 1e-4, 3e-2
_ITERATIONS = 40
# A Hessian taken this close by still serves.
_HESSIAN_REACH = 5e-3


def impute(imputation: Array, link: Link, block: Block, tile: slice) -> Array:
    return link.mean_of_negated(-imputation[tile] @ block.basis)


def project(analysis: Analysis, rule: int, imputer: Imputer, start: Array) -> Array:
    """Solve `sum_i x_i (m_i - g(theta' x_i)) = 0` for each fit: the paper's theta-check."""
    _progress.stage("Fitting to the cohort")
    found = _solve(analysis.study.cohort, rule, imputer, analysis.link, start, _TOLERANCE)
    analysis.doubts.note_unconverged("The fit to the imputed outcomes", found.converged)
    return found.coef


def _solve(
    cohort: Cohort, rule: int, imputer: Imputer, link: Link, start: Array, tolerance: float
) -> Solution:
    if cohort.preview is not None:
        rough = _solve(cohort.preview, rule, imputer, link, start, _PREVIEW_TOLERANCE)
        start = np.where(rough.converged[:, None], rough.coef, start)
    target = None
    hessians, taken_at = np.empty((*start.shape, start.shape[1])), np.full(start.shape, np.inf)

    def equations(coef: Array, active: Array) -> tuple[Array, Array]:
        nonlocal target
        stale = np.abs(coef - taken_at[active]).max() > _HESSIAN_REACH
        # The imputed side never changes, so only the first pass computes it.
        summand = partial(_sums, rule, link, coef, imputer if target is None else None, stale)
        fitted, hessian, imputed = cohort.mean(summand)
        target = imputed if target is None else target
        if stale:
            hessians[active], taken_at[active] = hessian, coef
        return target[active] - fitted, hessians[active]

    return newton(equations, start, iterations=_ITERATIONS, tolerance=tolerance)


def _sums(
    rule: int, link: Link, coef: Array, imputer: Imputer | None, curvature: bool, block: Block
) -> list[Array]:
    columns = block.inputs[rule]
    gram = Gram(columns, len(coef)) if curvature else None
    fitted, imputed = np.empty_like(coef), np.zeros_like(coef)
    hessian = np.zeros((*coef.shape, len(columns)))
    for tile in block.tiles(len(coef)):
        if gram is None:
            mean = link.mean_of_negated(-coef[tile] @ columns)
        else:
            mean, slope = link.mean_and_slope(-coef[tile] @ columns)
            hessian[tile] = gram(slope)
        fitted[tile] = mean @ columns.T
        if imputer is not None:
            imputed[tile] = imputer(block, tile) @ columns.T
    return [fitted, hessian, imputed]


def cohort_levers(analysis: Analysis, rule: int, coef: Array) -> Array:
    """`A^-1 x_i` for each labeled row, (n, p), with the information A taken over the cohort."""
    summand = partial(_sums, rule, analysis.link, coef[None], None, True)
    return levers(analysis.study.cohort.mean(summand)[1][0], analysis.study.rows.inputs[rule])


def levers(information: Array, columns: Array) -> Array:
    return np.linalg.solve(information + 1e-12 * np.eye(len(columns)), columns).T


def coefficient_influence(
    analysis: Analysis, lever: Array, model_mean: Array, imputed_mean: Array
) -> Influence:
    """The means are held out, (repeats, n); `imputed_mean` may differ by coefficient too."""
    outcome = analysis.labels.outcome[:, None]
    total = lever * (outcome - model_mean[..., None])
    residual = lever * (outcome - np.atleast_3d(imputed_mean))
    return Influence(total, residual, np.broadcast_to(lever, total.shape))
