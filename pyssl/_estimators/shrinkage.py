"""The imputation model of `penalty="auto"`: each term is shrunk by how much it seems to help.

Estimates stay consistent whatever this model is, so it is tuned for prediction alone.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import softmax

from .._arrays import Array, ratio
from .._basis.features import Role
from .._basis.terms import cross_products
from .._numerics.regression import regress
from .._study import Study
from .imputation import Imputation
from .separation import weak_ridge

# Design weights are raised to this power: heavy rows matter most, but all rows are informative.
_TEMPERING = 0.5
# The candidate priors: what share of a role's terms matter, and their variance in squared SEs.
_SHARES, _STRENGTHS = (
    grid.ravel() for grid in np.meshgrid([0.02, 0.1, 0.3, 0.999], [0.1, 1.0, 4.0, 16.0, 64.0])
)
_RIDGE_MULTIPLES = 4.0 ** np.arange(-3, 4)
_TUNING_FITS = 12
_ITERATIONS = 100


def adaptive_imputation(study: Study, _: float) -> Imputation:
    """The ridge acts on the columns `rotation @ basis`, and is learned rather than given."""
    weight = study.design.weight**_TEMPERING
    weight /= weight.sum()
    weights, outcome = study.design.folds.training * weight, study.outcome
    warnings: list[str] = []

    def fit(columns: Array, weights: Array, ridge: Array, start: Array | None = None) -> Array:
        found = regress(
            columns, outcome, weights, study.link, ridge=ridge, start=start, iterations=_ITERATIONS
        )
        warnings.extend(found.warnings("The imputation model"))
        return found.coef

    core, columns = study.roles == Role.CORE, study.rows.basis
    ridge, coef = np.zeros((2, len(weights), len(core)))
    ridge[:, core] = weak_ridge(study, weight, core.sum())
    coef[:, core] = fit(columns[core], weights, ridge[:, core])
    rotation = np.eye(len(core))
    if not core.all():
        mean, slope = study.link.mean_and_slope(-coef @ columns)
        rotation = _orthogonalise(study, weight * slope[0])
        columns = rotation @ columns
        # Each fold weighs the evidence on its own rows, so held-out residuals stay honest.
        score = (weights * (outcome - mean)) @ columns.T
        evidence = ratio(score**2, (weights**2 * mean * (1 - mean)) @ columns.T**2, 0.0)
        evidence /= study.design.clusters.design_effect
        for role in set(study.roles[~core].tolist()):
            ridge[:, study.roles == role] = 1 / _signal_variance(evidence[:, study.roles == role])
        ridge[:, ~core] *= _best_multiple(study, fit, columns, weights, ridge, coef)
        coef = fit(columns, weights, ridge, fit(columns, weights[:1], ridge[0], coef[0]))
    perturbed = study.design.perturbations
    if perturbed is not None:
        perturbed = fit(columns, perturbed * weight, ridge[0], coef[0]) @ rotation
    return Imputation(coef @ rotation, perturbed, warnings)


def _orthogonalise(study: Study, information: Array) -> Array:
    """Strip from each added term what simpler terms already say, and give it unit information."""
    core = study.roles == Role.CORE
    linear = core | (study.roles == Role.AUXILIARY)
    curved = study.roles == Role.NONLINEAR_AUXILIARY
    rotation = np.eye(len(core))
    if curved.any():
        # The labeled rows may be fewer than the auxiliary columns; the cohort's are not.
        gram = cross_products(study.sample.basis, study.rows.basis)
        overlap = np.linalg.solve(gram[np.ix_(linear, linear)], gram[np.ix_(linear, curved)])
        rotation[np.ix_(curved, linear)] = -overlap.T
    columns = rotation @ study.rows.basis
    gram = (columns * information) @ columns.T
    overlap = np.linalg.lstsq(gram[np.ix_(core, core)], gram[np.ix_(core, ~core)], rcond=None)[0]
    rotation[~core] -= overlap.T @ rotation[core]
    spread = (rotation[~core] @ study.rows.basis) ** 2 @ information
    # A term of which the labels say almost nothing must not be blown up to unit information.
    floor = 1e-3 * np.diag(gram)[~core]
    rotation[~core] /= np.sqrt(np.maximum(spread, floor + 1e-12))[:, None]
    return rotation


def _signal_variance(evidence: Array) -> Array:
    """Each term's expected squared effect, in squared SEs, given all the squared z-scores.

    The prior is a spike and a slab, averaged over `_SHARES` and `_STRENGTHS`. One strong column
    among dozens of idle ones is then left nearly free, while the rest are held near zero.
    """
    squared = evidence[..., None]
    kept = _STRENGTHS / (1 + _STRENGTHS)
    slab = np.log(_SHARES) + 0.5 * (np.log1p(-kept) + kept * squared)
    either = np.logaddexp(slab, np.log1p(-_SHARES))
    effect = np.exp(slab - either) * (kept**2 * squared + kept)
    return (effect * softmax(either.sum(axis=1, keepdims=True), axis=-1)).sum(axis=-1)


def _best_multiple(
    study: Study,
    fit: Callable[..., Array],
    columns: Array,
    weights: Array,
    ridge: Array,
    start: Array,
) -> float:
    """Scale the added terms' ridge to minimise the held-out squared error of the first repeats."""
    folds, outcome = study.design.folds.count, study.outcome
    tuning = slice(1, 1 + folds * -(-_TUNING_FITS // folds))
    scale = np.where(study.roles == Role.CORE, 1.0, _RIDGE_MULTIPLES[:, None])
    ridges = (scale[:, None] * ridge[tuning]).reshape(-1, len(columns))
    copies = (len(scale), 1)
    starts = np.tile(start[tuning], copies)
    coef = fit(columns, np.tile(weights[tuning], copies), ridges, starts)
    errors = (outcome - study.link.mean(coef @ columns)) ** 2
    testing = study.design.folds.testing[tuning] * weights[0]
    loss = (errors.reshape(len(scale), *testing.shape) * testing).sum(axis=(1, 2))
    # Near-ties are averaged, so the choice moves smoothly with the data.
    closeness = softmax(-study.design.effective(weights[0]) * loss / (2 * loss.min() + 1e-12))
    return float(np.exp(closeness @ np.log(_RIDGE_MULTIPLES)))
