"""The semi-supervised estimators: impute every outcome, then use the whole cohort."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._arrays import Array, ratio
from .._design.influence import Influence
from .._estimates import Batch, Coefficients, CrossFit, Estimate
from .._intervals.default import terms
from .._metrics import Metric
from .._study import Study
from .problem import Problem


def _mixing_weights(problem: Problem) -> Array:
    """The paper's W: the share of the imputation estimator that minimises each variance."""
    found, design = problem.projection, problem.study.design
    imputed, labeled = (
        terms(design, found.influence(mean)).stacked
        for mean in (found.imputed_mean, found.labeled_mean)
    )
    own, other = (imputed**2).sum(axis=0), (labeled**2).sum(axis=0)
    common = (imputed * labeled).sum(axis=0)
    stabiliser = (own + other) / 2 / len(design)
    share = ratio(other + stabiliser - common, own + other + 2 * stabiliser - 2 * common, 0.5)
    return share.clip(*problem.fitting.mixing_range)


def ssl_coefficients(problem: Problem, mix: bool) -> Coefficients | None:
    """`W theta_imputed + (1 - W) theta_supervised`, with W = 1 unless `mix`."""
    if problem.model is None:
        return None
    found = problem.projection
    share = _mixing_weights(problem) if mix else np.ones(found.fits.shape[1])
    mean = share * found.imputed_mean[..., None] + (1 - share) * found.labeled_mean[..., None]
    fits = share * found.fits + (1 - share) * found.labeled_fits
    return Coefficients(fits, found.influence(mean))


def imputed_cross_fit(
    study: Study,
    metrics: Sequence[Metric],
    batch: Batch,
    coefficients: Coefficients | None,
    risk: Array,
    perturbed_imputation: Array | None,
) -> CrossFit:
    """`risk` is the held-out imputation of each labeled row."""
    weight, multipliers, perturbed = study.design.weight, study.design.perturbations, None
    if multipliers is not None:
        coef = coefficients.perturbed(multipliers, weight) if coefficients else None
        weights = multipliers * weight / (multipliers @ weight)[:, None]
        perturbed = replace(batch, coef=coef, weights=weights, imputation=perturbed_imputation)

    def influence_of(total: Array, slope: Array) -> Influence:
        return Influence(total, slope * (study.outcome - risk)[:, None], slope)

    return CrossFit(metrics, batch, perturbed, coefficients, influence_of)


def semisupervised(problem: Problem, mix: bool) -> Estimate:
    study, imputation = problem.study, problem.imputation
    coefficients, augment = ssl_coefficients(problem, mix), problem.fitting.augment
    weights = study.design.folds.testing * study.design.weight
    coef = coefficients.fits if coefficients else None
    batch = Batch(problem.rule, coef, weights, imputation.fits, augment, rounded=not augment)
    risk = study.design.folds.held_out(batch.risks(study.rows, study.link)).mean(axis=0)
    found = imputed_cross_fit(
        study, problem.metrics, batch, coefficients, risk, imputation.perturbed
    )
    found = replace(found, needs_levelling=problem.fitting.bias_reduced)
    return Estimate(coefficients, [found], problem.projection.warnings if coefficients else [])
