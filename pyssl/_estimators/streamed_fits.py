"""Fits every fold to a streamed cohort in two passes, starting from its sample.

A label near a threshold changes sides with the slightest error in a fit, so these aim at errors far
below those of the statistics.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from .. import _progress
from .._arrays import Array, inverse_times, single, solve_each, summed
from .._engine.blocks import Block, HeldCohort
from .._engine.streaming import StreamedCohort
from .._numerics.links import Link
from .._study import Study
from .cohort_fits import equation_sums, impute, solve
from .separation import Regression

# A sample's solution this near the cohort's is finished by the two passes.
_SAMPLE_REACH = 0.2


def project_streamed(
    study: Study, rule: int, imputation: Array, start: Array, other: Array
) -> tuple[Regression, Array] | None:
    """The fits, and the information at the first and at `other` coefficients.

    None if the cohort is not streamed, or its sample misleads.
    """
    cohort, link = study.cohort, study.link
    if not isinstance(cohort, StreamedCohort):
        return None
    _progress.stage("Fitting to the cohort")
    preview = cohort.preview
    sampled = solve(preview, rule, partial(impute, imputation, link), link, start)
    if not sampled.converged.all():
        return None

    def of_first(coef: Array) -> partial[list[Array]]:
        imputer = partial(impute, imputation[:1], link)
        return partial(equation_sums, rule, link, coef[None], imputer, True)

    def hessians(rows: HeldCohort, coef: Array, first: Array) -> Array:
        """Each fit's, as the cohort's `first` and a sample's difference from it."""
        found = rows.mean(partial(equation_sums, rule, link.hasty, coef, None, True))[1]
        return found - found[0] + first + 1e-12 * np.eye(len(first))

    even = partial(_even_chances, cohort.sample_rows / cohort.table.size)
    (fitted, [slope], imputed), sample = cohort.mean_and_sample(of_first(sampled.coef[0]), even)
    [step] = inverse_times(slope, (imputed - fitted).T)
    if not np.abs(step).max() < _SAMPLE_REACH:
        return None
    # The preview shows how the equations bend along that step.
    (before, [seen], _), (after, _, _) = (
        preview.mean(of_first(sampled.coef[0] + moved)) for moved in (0, step)
    )
    coef = sampled.coef + step + inverse_times(slope, (before - after + step @ seen).T)
    roughly = hessians(preview, coef, slope)
    coef += solve_each(
        roughly, sample.mean(partial(_beyond_first, rule, link, imputation, coef))[0]
    )

    # The last step must start where the single-precision equations are taken.
    coef = single(coef).astype(float)
    residuals, slopes = cohort.mean(partial(_equations, rule, link, imputation, coef, other))
    # A Hessian from halfway along a step allows for its bend.
    halfway = coef + solve_each(roughly, residuals) / 2
    steps = solve_each(hessians(sample, halfway, slopes[0]), residuals)
    if not np.abs(steps).max() < _SAMPLE_REACH:
        return None
    before, after = (preview.mean(of_first(coef[0] + moved))[1][0] for moved in (0, steps[0]))
    slopes[0] += after - before
    return Regression(coef + steps, []), slopes


def _even_chances(share: float, block: Block) -> Array:
    return np.full(len(block), share)


def _equations(
    rule: int, link: Link, imputation: Array, coef: Array, other: Array, block: Block
) -> list[Array]:
    """Every fit's equations; and the information at the first fit and at `other` coefficients."""
    columns = block.inputs[rule]
    risk = link.mean_of_negated(-imputation[0] @ block.basis)
    mean, slope = link.mean_and_slope(-np.array([coef[0], other]) @ columns)
    [differences] = _beyond_first(rule, link, imputation, coef, block)
    residuals = summed(columns, risk - mean[0]) + differences
    return [residuals, np.array([summed(columns * one, columns.T) for one in slope])]


def _beyond_first(
    rule: int, link: Link, imputation: Array, coef: Array, block: Block
) -> list[Array]:
    """Each fit's equations less the first's. Rows are in single precision, whose errors average
    out; their sum is not, or it would depend on how a route cuts its blocks.
    """
    found, counted = np.empty(coef.shape), block.counted(block.inputs[rule])
    basis, columns = single(block.basis), single(block.inputs[rule])
    imputation, coef = single(-imputation), single(-coef)
    for tile in block.tiles(len(coef), coef.itemsize):
        gap = link.mean_of_negated(imputation[tile] @ basis)
        gap -= link.mean_of_negated(coef[tile] @ columns)
        found[tile] = summed(counted, gap.astype(float).T).T
    return [found - found[0]]
