"""Fits a model to the cohort's imputed outcomes, for many imputations at once."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from .. import _progress
from .._arrays import Array, Gram, inverse_times, summed
from .._engine.blocks import Block, Cohort
from .._numerics.links import Link
from .._numerics.newton import Solution, newton
from .._study import Study
from .separation import Regression

# From a block and a slice of the fits to their imputed outcomes, (fits, rows).
Imputer = Callable[[Block, slice], Array]

# Newton's method ends with a step this short, and leaves an error of about its square. A pass over
# a large cohort is costly, and starts from a sample's solution, so there a longer step may be last.
_TOLERANCE, _PASS_TOLERANCE = 1e-4, 0.1
# The first steps need less precision, until they are this short.
_ROUGH_TOLERANCE = 1e-2
_ITERATIONS = 40


def project(study: Study, rule: int, imputer: Imputer, start: Array) -> Regression:
    """The paper's theta-check: solves `sum_i x_i (m_i - g(theta' x_i)) = 0` for each fit's m.

    The first fit's sums are the whole cohort's. The others differ from it little, and those
    differences come from the cohort's sample.
    """
    _progress.stage("Fitting to the cohort")
    cohort, model_side = study.cohort, partial(_model_side, rule, study.link)

    def first_fit(rows: Cohort, start: Array, tolerance: float) -> Solution:
        def equations(coef: Array, _: Array) -> tuple[Array, Array]:
            imputed, fitted, slope = rows.mean(
                partial(_both_sides, rule, study.link, imputer, coef)
            )
            return imputed - fitted, slope

        return newton(equations, start, iterations=_ITERATIONS, tolerance=tolerance)

    near = first_fit(cohort.preview, start[:1], _TOLERANCE)
    first = first_fit(cohort, near.coef if near.converged[0] else start[:1], _PASS_TOLERANCE)
    [imputed] = cohort.sample.mean(partial(_imputed_side, rule, imputer, len(start)))
    fitted, [slope] = cohort.sample.mean(partial(model_side, first.coef))
    differences = imputed - imputed[0]

    def equations(coef: Array, active: Array, rough: bool = False) -> tuple[Array, Array]:
        own, hessians = cohort.sample.mean(partial(model_side, coef), rough)
        return fitted + differences[active] - own, hessians

    start = first.coef + inverse_times(slope, differences.T)
    near = newton(partial(equations, rough=True), start, tolerance=_ROUGH_TOLERANCE)
    start = np.where(near.converged[:, None], near.coef, start)
    every = newton(equations, start, iterations=_ITERATIONS, tolerance=_TOLERANCE)
    every.converged[0] &= first.converged[0]
    return Regression(every.coef, every.warnings("The fit to the imputed outcomes"))


def information(study: Study, rule: int, coef: Array) -> Array:
    """The paper's `A = mean of g'(theta' x) x x'`, over the cohort."""
    return study.cohort.sample.mean(partial(_model_side, rule, study.link, coef[None]))[1][0]


def impute(imputation: Array, link: Link, block: Block, tile: slice) -> Array:
    return link.mean_of_negated(-imputation[tile] @ block.basis)


def _imputed_side(rule: int, imputer: Imputer, fits: int, block: Block) -> list[Array]:
    """`sum x m` for each of the first `fits`."""
    columns = block.counted(block.inputs[rule]).T
    return [np.concatenate([summed(imputer(block, tile), columns) for tile in block.tiles(fits)])]


def _model_side(rule: int, link: Link, coef: Array, block: Block) -> list[Array]:
    """`sum x g(theta' x)` for each fit, and its derivative in theta."""
    columns = block.inputs[rule]
    fitted, hessian = np.empty(coef.shape), np.empty((*coef.shape, len(columns)))
    # An overflow shows as a fit that does not converge.
    with np.errstate(over="ignore", invalid="ignore"):
        gram, counted = Gram(columns, len(coef)), block.counted(columns).T
        for tile in block.tiles(len(coef)):
            mean, slope = link.mean_and_slope(-coef[tile].astype(columns.dtype) @ columns)
            fitted[tile], hessian[tile] = summed(mean, counted), gram(block.counted(slope))
    return [fitted, hessian]


def _both_sides(rule: int, link: Link, imputer: Imputer, coef: Array, block: Block) -> list[Array]:
    return _imputed_side(rule, imputer, 1, block) + _model_side(rule, link, coef, block)
