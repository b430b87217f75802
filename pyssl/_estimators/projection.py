"""The model's estimating equation over the whole cohort, with imputed outcomes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .. import _progress
from .._cohort.blocks import Block, Cohort, StreamedCohort
from .._cohort.influence import Influence
from .._cohort.study import Study
from .._numerics.arrays import Array, Gram, inverse_times
from .._numerics.links import Link
from .._numerics.newton import Solution, newton
from .bias_reduction import regress_unbiased
from .separation import Regression

# From a block and a batch of fits to their imputed outcomes, (fits, rows).
Imputer = Callable[[Block, slice], Array]

# Newton's last step leaves about the square of its length.
_TOLERANCE, _PREVIEW_TOLERANCE = 1e-4, 3e-2
_ITERATIONS = 40
# A Hessian taken this close by still serves.
_HESSIAN_REACH = 5e-3
# A sample's solution this near the cohort's is finished by one pass.
_SAMPLE_REACH = 0.2


def impute(imputation: Array, link: Link, block: Block, tile: slice) -> Array:
    return link.mean_of_negated(-imputation[tile] @ block.basis)


@dataclass(frozen=True)
class Projection:
    """The model fitted to imputed outcomes, and the supervised fits that it is mixed with.

    The means are held out, (repeats, n). `unit` is the `unit_influence`, and `supervised_unit`
    that of the plain supervised fit.
    """

    fits: Array
    imputation: Array
    imputed_mean: Array
    labeled_fits: Array
    labeled_mean: Array
    unit: Array
    supervised_unit: Array
    outcome: Array
    warnings: list[str]

    @classmethod
    def of(
        cls, study: Study, rule: int, imputation: Array, labeled_fits: Array, bias_reduced: bool
    ) -> Projection:
        model, columns, basis = study.models[rule], study.rows.inputs[rule], study.rows.basis
        assert model is not None
        inflation, warnings, supervised = 1.0, list[str](), labeled_fits[0]
        if bias_reduced:
            inflation = np.sqrt(len(study.rows) / (len(study.rows) - len(model.terms)))
            # The model's own equations must hold for the imputations, or consistency is lost.
            repair = regress_unbiased(study, columns, imputation @ basis)
            imputation = imputation + repair.coef @ model.loadings
            labeled_fits, warnings = regress_unbiased(study, columns)
            warnings += repair.warnings
        imputer = partial(impute, imputation, study.link)
        found, information = _project_folds(study, rule, imputer, labeled_fits, supervised)
        return cls(
            found.coef,
            imputation[0],
            study.held_out_mean(imputation, basis),
            labeled_fits,
            study.held_out_mean(labeled_fits, columns),
            inflation * inverse_times(information[0], columns),
            inverse_times(information[1], columns),
            study.outcome,
            warnings + found.warnings,
        )

    def influence(self, imputed_mean: Array) -> Influence:
        return coefficient_influence(self.outcome, self.unit, self.labeled_mean, imputed_mean)


def project(study: Study, rule: int, imputer: Imputer, start: Array) -> Regression:
    """Solve `sum_i x_i (m_i - g(theta' x_i)) = 0` for each fit: the paper's theta-check."""
    _progress.stage("Fitting to the cohort")
    found = _solve(study.cohort, rule, imputer, study.link, start, _TOLERANCE)
    return Regression(found.coef, found.warnings("The fit to the imputed outcomes"))


def _project_folds(
    study: Study, rule: int, imputer: Imputer, start: Array, other: Array
) -> tuple[Regression, Array]:
    """`project`, with the information at its first fit and at `other` coefficients."""
    cohort, link = study.cohort, study.link

    def sums(coef: Array, imputer: Imputer | None = None) -> Callable[[Block], list[Array]]:
        return partial(_sums, rule, link, coef, imputer, True)

    if isinstance(cohort, StreamedCohort):
        # Only the first fit visits every row. The folds keep their distance from it in the sample.
        _progress.stage("Fitting to the cohort")
        sampled = _solve(cohort.preview, rule, imputer, link, start, _TOLERANCE)
        first = sampled.coef[:1]
        fitted, information, imputed = cohort.mean(
            sums(np.r_[first, [other]], partial(_first_only, imputer)), light=True
        )
        step = inverse_times(information[0], (imputed[0] - fitted[0])[:, None])
        if sampled.converged.all() and np.abs(step).max() < _SAMPLE_REACH:
            # The sample also shows how the equations bend along that step.
            (before, after), (slope, _), _ = cohort.preview.mean(sums(np.r_[first, first + step]))
            step -= inverse_times(information[0], (after - before - slope @ step[0])[:, None])
            information[0] += cohort.preview.mean(sums(first + step))[1][0] - slope
            return Regression(sampled.coef + step, []), information
    found = project(study, rule, imputer, start)
    return found, cohort.mean(sums(np.array([found.coef[0], other])))[1]


def _first_only(imputer: Imputer, block: Block, _: slice) -> Array:
    return imputer(block, slice(1))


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
    counted = block.counted(columns).T
    gram = Gram(columns, len(coef)) if curvature else None
    fitted, imputed = np.empty_like(coef), np.zeros_like(coef)
    hessian = np.zeros((*coef.shape, len(columns)))
    for tile in block.tiles(len(coef)):
        if gram is None:
            mean = link.mean_of_negated(-coef[tile] @ columns)
        else:
            mean, slope = link.mean_and_slope(-coef[tile] @ columns)
            hessian[tile] = gram(block.counted(slope))
        fitted[tile] = mean @ counted
        if imputer is not None:
            imputed[tile] = imputer(block, tile) @ counted
    return [fitted, hessian, imputed]


def unit_influence(study: Study, rule: int, coef: Array) -> Array:
    """`A^-1 x_i` for each labeled row, (n, p), with the information A taken over the cohort."""
    summand = partial(_sums, rule, study.link, coef[None], None, True)
    return inverse_times(study.cohort.mean(summand)[1][0], study.rows.inputs[rule])


def coefficient_influence(
    outcome: Array, unit: Array, model_mean: Array, imputed_mean: Array
) -> Influence:
    """The means are held out, (repeats, n); `imputed_mean` may differ by coefficient too."""
    total = unit * (outcome - model_mean)[..., None]
    residual = unit * (outcome[:, None] - np.atleast_3d(imputed_mean))
    return Influence(total, residual, np.broadcast_to(unit, total.shape))
