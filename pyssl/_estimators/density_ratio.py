"""The density-ratio estimator: tilt the labeled rows' weights until they match the cohort."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import _progress
from .._arrays import Array, Gram, inverse_times
from .._design.influence import Influence
from .._engine.blocks import Block
from .._estimates import Estimate
from .._numerics.newton import RESAMPLE_TOLERANCE, TOLERANCE, Solution, newton
from .._numerics.regression import in_batches, slopes_only, with_ridge
from .._study import Study
from .problem import Problem
from .separation import fit_model
from .weighted import weighted_estimate

_ITERATIONS = 60
# In standard deviations: how far a reweighted mean may stay from the cohort's.
_LARGEST_GAP = 0.05
_LEAST_ROOM = 0.05
# A partial match is weakened until no handful of rows holds all the weight.
_WIDEST_LOG_RATIO, _LARGEST_PENALTY = 6.0, 1e60


def _basis_sums(block: Block) -> list[Array]:
    return [block.counted(block.basis).sum(axis=1)]


def _tilts(coef: Array, basis: Array) -> Array:
    return np.exp((coef @ basis).clip(-300.0, 50.0))


def _match(
    basis: Array,
    target: Array,
    weights: Array,
    penalty: float,
    start: Array,
    tolerance: float = TOLERANCE,
) -> Solution:
    """Solve `sum_i w_i phi_i exp(alpha' phi_i) + penalty alpha = target`, in a batch."""
    gram, ridge = Gram(basis, len(weights)), slopes_only(penalty, len(basis))

    def solve(batch: slice) -> Solution:
        def equations(coef: Array, active: Array) -> tuple[Array, Array]:
            tilted = weights[batch][active] * _tilts(coef, basis)
            return target - tilted @ basis.T, gram(tilted)

        shape = (len(weights[batch]), len(basis))
        penalised = with_ridge(equations, np.broadcast_to(ridge, shape))
        return newton(
            penalised, np.broadcast_to(start, shape), iterations=_ITERATIONS, tolerance=tolerance
        )

    return in_batches(solve, *weights.shape)


def _reweighting(study: Study, penalty: float, warnings: list[str]) -> tuple[Array, float, Array]:
    """The cohort's means, the penalty that was used, and the paper's alpha."""
    _progress.stage("Reweighting the labels")
    basis, weight = study.rows.basis, study.design.weight
    [target] = study.cohort.mean(_basis_sums)
    start = np.zeros(len(basis))
    found = _match(basis, target, weight[None], penalty, start)
    if not found.converged[0] or penalty * np.abs(found.coef[0, 1:]).max(initial=0) > _LARGEST_GAP:
        penalty = max(penalty, len(weight) ** -0.5)
        found = _match(basis, target, weight[None], penalty, start)
        while penalty < _LARGEST_PENALTY and np.ptp(found.coef @ basis) > _WIDEST_LOG_RATIO:
            penalty *= 4
            found = _match(basis, target, weight[None], penalty, start)
        warnings.append(
            "The labeled rows cannot be reweighted to match the cohort on the whole basis. "
            f"density_ratio matches it only in part, with penalty {penalty:.2g}, and should not "
            "be trusted. Use a smaller basis, or label rows more like the rest of the cohort."
        )
        warnings += found.warnings("The density ratio")
    return target, penalty, found.coef[0]


def density_ratio(problem: Problem) -> Estimate:
    """The ratios never see an outcome, so every fold shares those of the whole sample."""
    study, basis = problem.study, problem.study.rows.basis
    warnings: list[str] = []
    target, penalty, alpha = _reweighting(study, problem.fitting.ridge(study), warnings)
    tilt = _tilts(alpha, basis)
    weight = study.design.weight * tilt
    gram = (basis * weight) @ basis.T + np.diag(slopes_only(penalty, len(basis)))
    unit = inverse_times(gram, basis) * weight[:, None]
    room = np.maximum(1 - (unit * basis.T).sum(axis=1), _LEAST_ROOM)

    def adjust(influence: Influence) -> Influence:
        # Proposition 1's residuals from the basis, each with its own row left out.
        unexplained = influence.total - basis.T @ (unit.T @ influence.total)
        residual = (tilt / room)[:, None] * unexplained
        return Influence(influence.total, residual, tilt[:, None] * influence.slope)

    def reweight(multipliers: Array) -> Array:
        weights = multipliers * study.design.weight
        found = _match(basis, target, weights, penalty, alpha, RESAMPLE_TOLERANCE)
        warnings.extend(found.warnings("The perturbed density ratio"))
        return weights * _tilts(found.coef, basis)

    model = fit_model(study, problem.rule, weight) if problem.model else None
    estimate = weighted_estimate(problem, weight, model, adjust, reweight)
    return replace(estimate, warnings=warnings + estimate.warnings)
