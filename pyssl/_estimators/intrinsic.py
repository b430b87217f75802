"""The intrinsic efficient estimator: each target's imputation minimises its variance."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import null_space

from .. import _progress
from .._cohort.blocks import Block
from .._inference.assessment import Assessment
from .._inference.tally import Fits
from .._numerics.arrays import Array, ratio
from .._numerics.constrained import ConstrainedProblem
from .._numerics.links import Link
from .._numerics.regression import slopes_only
from .._options import INTRINSIC_METRICS
from .base import Analysis, Coefficients, Estimate
from .imputation import imputation_fits
from .imputed import imputed_assessment, projection, ssl_coefficients
from .projection import coefficient_influence, impute, project

_MOST_CELLS = 20_000_000


def _minimise(
    analysis: Analysis,
    rule: int,
    sensitivity: Array,
    multipliers: Array,
    start: Array,
    call: Array | None = None,
) -> tuple[Array, Array]:
    """The imputation (fits, q) that minimises `sum (w_i sensitivity_i (y_i - m_i))^2`.

    The model's equations keep holding. `call` (fits, n) is one more column and constraint; its
    coefficient is returned beside the basis's.
    """
    model, basis = analysis.study.models[rule], analysis.study.rows.basis
    loadings = model.loadings if model else np.eye(len(basis))[:1]
    rotation, bound = np.r_[loadings, null_space(loadings).T], len(loadings)
    columns, start = rotation @ basis, np.linalg.solve(rotation.T, start.T).T
    start = np.broadcast_to(start, (len(multipliers), len(basis)))
    weights = multipliers * analysis.labels.weight
    costs = weights * analysis.labels.weight * sensitivity**2
    costs = ratio(costs, costs.sum(axis=1, keepdims=True), 0.0)
    solutions = []
    for fits in np.array_split(np.arange(len(start)), -(-start.size * len(basis.T) // _MOST_CELLS)):
        stack, first = np.broadcast_to(columns, (len(fits), *columns.shape)), start[fits]
        if call is not None:
            stack = np.insert(stack, bound, np.broadcast_to(call, weights.shape)[fits], axis=1)
            first = np.insert(first, bound, 0.0, axis=1)
        problem = ConstrainedProblem(
            stack,
            costs[fits],
            weights[fits],
            analysis.labels.outcome,
            bound + (call is not None),
            slopes_only(analysis.penalty, first.shape[1]),
            analysis.link,
        )
        solutions.append(problem.solve(first))
    if not all(solution.converged.all() for solution in solutions):
        analysis.doubts.note(
            "The intrinsic estimator did not converge in some of its fits, and their last values "
            "were used; its problem is not convex. Use a smaller basis or a larger penalty."
        )
    coef = np.concatenate([solution.coef for solution in solutions])
    if call is None:
        return coef @ rotation, np.zeros(len(coef))
    return np.delete(coef, bound, axis=1) @ rotation, coef[:, bound]


def _coefficients(analysis: Analysis, rule: int) -> Coefficients:
    """Each coefficient, on the user's scale, comes from an imputation of its own."""
    model, found = analysis.study.models[rule], projection(analysis, rule)
    assert model is not None
    back, training = model.scaling.to_original, analysis.resampling.training
    lever = found.lever @ back
    imputations = [
        _minimise(analysis, rule, column, training, imputation_fits(analysis))[0]
        for column in lever.T
    ]
    imputer = partial(impute, np.array([each[0] for each in imputations]), analysis.link)
    fits = project(analysis, rule, imputer, np.tile(found.fits[0], (len(back), 1)))
    means = [analysis.held_out_mean(each, analysis.study.rows.basis) for each in imputations]
    influence = coefficient_influence(analysis, lever, found.labeled_mean, np.stack(means, axis=-1))
    forth = np.linalg.inv(back)
    return Coefficients(
        np.diag(fits @ back)[None] @ forth, influence.map(lambda part: part @ forth)
    )


def loss_gradient(
    metric: str, eta: Array, columns: Array, outcome: Array, weights: Array, link: Link, cut: float
) -> Array:
    """Appendix G.1's derivative of the metric in the coefficients, (fits, p)."""
    score, slope = link.mean_and_slope(-eta)
    if metric == "brier":
        change = -2 * (outcome - score)
    else:
        width = np.maximum(score.std(axis=1, keepdims=True), 1e-3) * len(outcome) ** -0.25
        kernel = np.exp(-0.5 * ((score - cut) / width) ** 2) / (width * np.sqrt(2 * np.pi))
        change = (1 - 2 * outcome) * kernel
    return (weights * slope * change) @ columns.T / weights.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class _Calls:
    """The paper's Y under the preliminary fits: the score, or whether it passes the threshold."""

    fits: Fits
    link: Link
    threshold: float | None

    def __call__(self, block: Block, tile: slice = slice(None)) -> Array:
        score = self.fits.scores(block, self.link, tile)
        return score if self.threshold is None else (score > self.threshold).astype(float)

    def impute(self, imputation: Array, shift: Array, block: Block, tile: slice) -> Array:
        return self.link.mean(
            imputation[tile] @ block.basis + shift[tile, None] * self(block, tile)
        )


def _assessment(analysis: Analysis, rule: int, metric: str) -> Assessment:
    rows, labels, link = analysis.study.rows, analysis.labels, analysis.link
    resampling, threshold = analysis.resampling, analysis.options.threshold
    first = ssl_coefficients(analysis, rule, mix=True)
    weights = resampling.testing * labels.weight
    preliminary = Fits(rule, first.fits if first else None, weights[:, :0])
    calls = _Calls(preliminary, link, threshold if metric == "omr" else None)
    call = calls(rows)
    sensitivity = 1 - 2 * call
    if first:
        columns, training = rows.inputs[rule], resampling.training * labels.weight
        gradient = loss_gradient(
            metric, first.fits @ columns, columns, labels.outcome, training, link, threshold
        )
        sensitivity += gradient @ projection(analysis, rule).lever.T
    imputation, shift = _minimise(
        analysis, rule, sensitivity, resampling.training, imputation_fits(analysis), call
    )
    imputer = partial(calls.impute, imputation, shift)
    risk = resampling.held_out(imputer(rows, slice(None)))
    coefficients = None
    if first:
        found = projection(analysis, rule)
        influence = coefficient_influence(analysis, found.lever, found.labeled_mean, risk)
        coefficients = Coefficients(project(analysis, rule, imputer, first.fits), influence)
    perturbed = None
    if resampling.perturbations is not None:
        perturbed, _ = _minimise(
            analysis, rule, sensitivity[0], resampling.perturbations, imputation[:1], call[0]
        )
    # The augmentation refits the call's coefficient, at the final model.
    fits = Fits(
        rule, coefficients.fits if coefficients else None, weights, imputation, augment=True
    )
    return imputed_assessment(analysis, [metric], fits, coefficients, risk.mean(axis=0), perturbed)


def intrinsic(analysis: Analysis, rule: int) -> Estimate:
    imputation_fits(analysis)
    _progress.stage("Minimising variances")
    metrics = [metric for metric in analysis.options.metrics if metric in INTRINSIC_METRICS]
    coefficients = _coefficients(analysis, rule) if analysis.study.models[rule] else None
    return Estimate(coefficients, [_assessment(analysis, rule, metric) for metric in metrics])
