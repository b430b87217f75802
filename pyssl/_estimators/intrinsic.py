"""The intrinsic efficient estimator: each target's imputation minimises its variance."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import null_space

from .. import _progress
from .._arrays import Array, ratio
from .._engine.blocks import Block
from .._estimates import Batch, Coefficients, CrossFit, Estimate
from .._metrics import Metric
from .._numerics.constrained import ConstrainedProblem
from .._numerics.links import Link
from .._numerics.regression import slopes_only
from .cohort_fits import impute, project
from .problem import Problem
from .projection import coefficient_influence
from .semisupervised import imputed_cross_fit, ssl_coefficients

_MOST_CELLS = 20_000_000


def _minimise(
    problem: Problem,
    warnings: list[str],
    sensitivity: Array,
    multipliers: Array,
    start: Array,
    call: Array | None = None,
) -> tuple[Array, Array]:
    """The imputation (fits, q) that minimises `sum (w_i sensitivity_i (y_i - m_i))^2`.

    The model's equations keep holding. `call` (fits, n) is one more column and constraint; its
    coefficient is returned beside the basis's.
    """
    study, model, basis = problem.study, problem.model, problem.study.rows.basis
    loadings = model.loadings if model else np.eye(len(basis))[:1]
    rotation, bound = np.r_[loadings, null_space(loadings).T], len(loadings)
    columns, start = rotation @ basis, np.linalg.solve(rotation.T, start.T).T
    start = np.broadcast_to(start, (len(multipliers), len(basis)))
    weights = multipliers * study.design.weight
    costs = weights * study.design.weight * sensitivity**2
    costs = ratio(costs, costs.sum(axis=1, keepdims=True), 0.0)
    solutions = []
    for fits in np.array_split(np.arange(len(start)), -(-start.size * len(basis.T) // _MOST_CELLS)):
        stack, first = np.broadcast_to(columns, (len(fits), *columns.shape)), start[fits]
        if call is not None:
            stack = np.insert(stack, bound, np.broadcast_to(call, weights.shape)[fits], axis=1)
            first = np.insert(first, bound, 0.0, axis=1)
        constrained = ConstrainedProblem(
            stack,
            costs[fits],
            weights[fits],
            study.outcome,
            bound + (call is not None),
            slopes_only(problem.fitting.ridge(study), first.shape[1]),
            study.link,
        )
        solutions.append(constrained.solve(first))
    if not all(solution.converged.all() for solution in solutions):
        warnings.append(
            "The intrinsic estimator did not converge in some of its fits, and their last values "
            "were used; its problem is not convex. Use a smaller basis or a larger penalty."
        )
    coef = np.concatenate([solution.coef for solution in solutions])
    if call is None:
        return coef @ rotation, np.zeros(len(coef))
    return np.delete(coef, bound, axis=1) @ rotation, coef[:, bound]


def _coefficients(problem: Problem, warnings: list[str]) -> Coefficients:
    """Each coefficient, on the user's scale, comes from an imputation of its own."""
    study, model, found = problem.study, problem.model, problem.projection
    assert model is not None
    back, training = model.scaling.to_original, study.design.folds.training
    unit = found.unit @ back
    imputations = [
        _minimise(problem, warnings, column, training, problem.imputation.fits)[0]
        for column in unit.T
    ]
    imputer = partial(impute, np.array([each[0] for each in imputations]), study.link)
    fits, failures = project(study, problem.rule, imputer, np.tile(found.fits[0], (len(back), 1)))
    warnings += found.warnings + failures
    means = np.stack([study.held_out_mean(each, study.rows.basis) for each in imputations], axis=-1)
    influence = coefficient_influence(study.outcome, unit, found.labeled_mean, means)
    forth = np.linalg.inv(back)
    return Coefficients(np.diag(fits @ back)[None] @ forth, influence @ forth)


def loss_gradient(
    of_call: bool,
    eta: Array,
    columns: Array,
    outcome: Array,
    weights: Array,
    link: Link,
    cut: float,
) -> Array:
    """Appendix G.1's derivative of the metric in the coefficients, (fits, p)."""
    score, slope = link.mean_and_slope(-eta)
    if not of_call:
        change = -2 * (outcome - score)
    else:
        width = np.maximum(score.std(axis=1, keepdims=True), 1e-3) * len(outcome) ** -0.25
        kernel = np.exp(-0.5 * ((score - cut) / width) ** 2) / (width * np.sqrt(2 * np.pi))
        change = (1 - 2 * outcome) * kernel
    return (weights * slope * change) @ columns.T / weights.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class _Calls:
    """The paper's Y under the preliminary fits: the score, or whether it passes the threshold."""

    batch: Batch
    link: Link
    threshold: float | None

    def __call__(self, block: Block, tile: slice = slice(None)) -> Array:
        score = self.batch.scores(block, self.link, tile)
        return score if self.threshold is None else (score > self.threshold).astype(float)

    def impute(self, imputation: Array, shift: Array, block: Block, tile: slice) -> Array:
        return self.link.mean(
            imputation[tile] @ block.basis + shift[tile, None] * self(block, tile)
        )


def _cross_fit(problem: Problem, metric: Metric, warnings: list[str]) -> CrossFit:
    study, design, rule, link = (
        problem.study,
        problem.study.design,
        problem.rule,
        problem.study.link,
    )
    first, of_call = ssl_coefficients(problem, mix=True), metric.uses_calls
    weights, training = design.folds.testing * design.weight, design.folds.training
    preliminary = Batch(rule, first.fits if first else None, weights[:, :0])
    calls = _Calls(preliminary, link, problem.threshold if of_call else None)
    call = np.broadcast_to(calls(study.rows), weights.shape)
    sensitivity = 1 - 2 * call
    if first:
        labeled = problem.columns, study.outcome, training * design.weight
        eta = first.fits @ problem.columns
        gradient = loss_gradient(of_call, eta, *labeled, link, problem.threshold)
        sensitivity += gradient @ problem.projection.unit.T
    start = problem.imputation.fits
    imputation, shift = _minimise(problem, warnings, sensitivity, training, start, call)
    imputer = partial(calls.impute, imputation, shift)
    risk = design.folds.held_out(imputer(study.rows, slice(None)))
    coefficients = perturbed = None
    if first:
        fits, failures = project(study, rule, imputer, first.fits)
        coefficients = Coefficients(fits, problem.projection.influence(risk))
        warnings += failures
    if design.perturbations is not None:
        perturbed, _ = _minimise(
            problem, warnings, sensitivity[0], design.perturbations, imputation[:1], call[0]
        )
    # The augmentation refits the call's coefficient, at the final model.
    batch = Batch(rule, fits if first else None, weights, imputation, augment=True)
    return imputed_cross_fit(study, [metric], batch, coefficients, risk.mean(axis=0), perturbed)


def intrinsic(problem: Problem) -> Estimate:
    _progress.stage("Minimising variances")
    warnings: list[str] = []
    coefficients = _coefficients(problem, warnings) if problem.model else None
    metrics = [metric for metric in problem.metrics if metric.is_squared_error]
    return Estimate(coefficients, [_cross_fit(problem, one, warnings) for one in metrics], warnings)
