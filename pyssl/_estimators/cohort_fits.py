"""Solves a model's estimating equation over the cohort, for many imputations at once."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from .. import _progress
from .._arrays import Array, Gram, single, summed
from .._engine.blocks import Block, Cohort, HeldCohort
from .._numerics.links import Link
from .._numerics.newton import Solution, newton
from .._study import Study
from .separation import Regression

# From a block and a batch of fits to their imputed outcomes, (fits, rows).
Imputer = Callable[[Block, slice], Array]

# Newton's last step leaves about the square of its length.
_TOLERANCE, _PREVIEW_TOLERANCE = 1e-4, 3e-2
_ITERATIONS, _ROUGH_ITERATIONS = 40, 8
# A Hessian taken this close by still serves; in single precision, up to this condition number.
_HESSIAN_REACH, _WORST_CONDITION = 5e-3, 1e4


def project(study: Study, rule: int, imputer: Imputer, start: Array) -> Regression:
    """Solve `sum_i x_i (m_i - g(theta' x_i)) = 0` for each fit: the paper's theta-check."""
    _progress.stage("Fitting to the cohort")
    found = solve(study.cohort, rule, imputer, study.link, start)
    return Regression(found.coef, found.warnings("The fit to the imputed outcomes"))


def information(study: Study, rule: int, coef: Array) -> Array:
    """The paper's A, over the cohort, at each row of `coef`."""
    return study.cohort.mean(partial(equation_sums, rule, study.link, coef, None, True))[1]


def impute(imputation: Array, link: Link, block: Block, tile: slice) -> Array:
    return link.mean_of_negated(-imputation[tile] @ block.basis)


class _Equations:
    """For `newton`. Keeps the imputed side, which never changes, and Hessians while they serve."""

    def __init__(self, cohort: Cohort, rule: int, imputer: Imputer, link: Link, start: Array):
        self._cohort, self._sums, self._imputer = (
            cohort,
            partial(equation_sums, rule, link),
            imputer,
        )
        self._target: Array | None = None
        self._hessians = np.empty((*start.shape, start.shape[1]))
        self._taken_at = np.full(start.shape, np.inf)

    def __call__(self, coef: Array, active: Array) -> tuple[Array, Array]:
        stale = np.abs(coef - self._taken_at[active]).max() > _HESSIAN_REACH
        imputer = self._imputer if self._target is None else None
        fitted, hessian, imputed = self._cohort.mean(partial(self._sums, coef, imputer, stale))
        self._target = imputed if self._target is None else self._target
        if stale:
            self._hessians[active], self._taken_at[active] = hessian, coef
        return self._target[active] - fitted, self._hessians[active]

    def approach(self, start: Array, tolerance: float) -> Array:
        """Nearer values, found in single precision."""

        def roughly(coef: Array, active: Array) -> tuple[Array, Array]:
            return self(single(coef), active)

        with np.errstate(all="ignore"):
            near = newton(roughly, start, iterations=_ROUGH_ITERATIONS, tolerance=tolerance)
        if not near.converged.all() or np.linalg.cond(self._hessians[0]) > _WORST_CONDITION:
            self._taken_at[:] = np.inf
        return np.where(near.converged[:, None], near.coef, start)


def solve(cohort: Cohort, rule: int, imputer: Imputer, link: Link, start: Array) -> Solution:
    equations = _Equations(cohort, rule, imputer, link, start)
    if cohort.preview is not None:
        preview = _Equations(cohort.preview, rule, imputer, link, start)
        start = preview.approach(start, _PREVIEW_TOLERANCE)
        # A stream is cut into blocks differently on each route, and would round differently.
        if isinstance(cohort, HeldCohort):
            start = equations.approach(start, _HESSIAN_REACH)
    return newton(equations, start, iterations=_ITERATIONS, tolerance=_TOLERANCE)


def equation_sums(
    rule: int, link: Link, coef: Array, imputer: Imputer | None, curvature: bool, block: Block
) -> list[Array]:
    """The model's side, its Hessian and the imputed side. The first two as precisely as `coef`."""
    exact = block.inputs[rule]
    columns = single(exact) if coef.dtype == np.float32 else exact
    fitted, imputed = np.zeros((2, *coef.shape))
    hessian = np.zeros((*coef.shape, len(columns)))
    # An overflow shows as a fit that does not converge.
    with np.errstate(over="ignore", invalid="ignore"):
        gram, counted = Gram(columns, len(coef)) if curvature else None, block.counted(columns).T
        for tile in block.tiles(len(coef), coef.itemsize):
            if gram is None:
                mean = link.mean_of_negated(-coef[tile] @ columns)
            else:
                mean, slope = link.mean_and_slope(-coef[tile] @ columns)
                hessian[tile] = gram(block.counted(slope))
            fitted[tile] = summed(mean, counted)
    if imputer is not None:
        counted = block.counted(exact).T
        for tile in block.tiles(len(coef)):
            imputed[tile] = summed(imputer(block, tile), counted)
    return [fitted, hessian, imputed]
