"""The semi-supervised estimators: impute every outcome, then use the whole cohort."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._inference.assessment import Assessment
from .._inference.gradient import Nudges
from .._inference.influence import Influence, covariance, terms
from .._inference.tally import Fits
from .._numerics.arrays import Array, ratio
from .base import Analysis, Coefficients, Estimate, shared
from .bias_reduction import regress_unbiased
from .imputation import held_out_risk, imputation_fits, perturbed_imputation
from .projection import coefficient_influence, cohort_levers, impute, project
from .weighted import supervised_fits


@dataclass(frozen=True)
class Projection:
    """The model fitted to imputed outcomes, and what it is mixed with.

    The means are held out, (repeats, n). With `penalty="auto"`, `lever` carries the usual
    correction for the degrees of freedom that the model takes.
    """

    fits: Array
    imputation: Array
    imputed_mean: Array
    labeled_fits: Array
    labeled_mean: Array
    lever: Array


@shared
def projection(analysis: Analysis, rule: int) -> Projection:
    model, rows = analysis.study.models[rule], analysis.study.rows
    assert model is not None
    imputation, labeled_fits = imputation_fits(analysis), supervised_fits(analysis, rule)
    inflation = 1.0
    if analysis.adaptive:
        inflation = np.sqrt(len(rows) / (len(rows) - len(model.terms)))
        # The model's own equations must hold for the imputations, or consistency is lost.
        repair = regress_unbiased(analysis, rows.inputs[rule], imputation @ rows.basis)
        imputation = imputation + repair @ model.loadings
        labeled_fits = regress_unbiased(analysis, rows.inputs[rule])
    fits = project(analysis, rule, partial(impute, imputation, analysis.link), labeled_fits)
    return Projection(
        fits,
        imputation[0],
        analysis.held_out_mean(imputation, rows.basis),
        labeled_fits,
        analysis.held_out_mean(labeled_fits, rows.inputs[rule]),
        inflation * cohort_levers(analysis, rule, fits[0]),
    )


def _mixing_weights(analysis: Analysis, found: Projection) -> Array:
    """The paper's W: the share of the imputation estimator that minimises each variance."""
    imputed, labeled = (
        terms(
            coefficient_influence(analysis, found.lever, found.labeled_mean, mean), analysis.labels
        )
        for mean in (found.imputed_mean, found.labeled_mean)
    )
    own, other = (imputed**2).sum(axis=0), (labeled**2).sum(axis=0)
    common = (imputed * labeled).sum(axis=0)
    steadier = (own + other) / 2 / len(analysis.labels)
    share = ratio(other + steadier - common, own + other + 2 * steadier - 2 * common, 0.5)
    return share.clip(0, 1) if analysis.adaptive else share


def ssl_coefficients(analysis: Analysis, rule: int, mix: bool) -> Coefficients | None:
    if analysis.study.models[rule] is None:
        return None
    found = projection(analysis, rule)
    share = _mixing_weights(analysis, found) if mix else np.ones(found.fits.shape[1])
    mean = share * found.imputed_mean[..., None] + (1 - share) * found.labeled_mean[..., None]
    return Coefficients(
        share * found.fits + (1 - share) * found.labeled_fits,
        coefficient_influence(analysis, found.lever, found.labeled_mean, mean),
    )


def nudged_fits(analysis: Analysis, rule: int) -> Nudges:
    found, labels = projection(analysis, rule), analysis.labels
    influence = coefficient_influence(analysis, found.lever, found.labeled_mean, found.imputed_mean)
    spread = covariance(influence, labels)
    # Perturbation needs the gradient only for the cohort's own small variance.
    repair = analysis.options.variance == "influence"
    return Nudges.around(rule, found.fits[0], spread, found.imputation, labels.weight, repair)


def imputed_assessment(
    analysis: Analysis,
    metrics: Sequence[str],
    fits: Fits,
    coefficients: Coefficients | None,
    risk: Array,
    perturbed_fits: Array | None,
) -> Assessment:
    """`risk` is the held-out imputation of each labeled row."""
    labels, multipliers = analysis.labels, analysis.resampling.perturbations
    perturbed = None
    if multipliers is not None:
        coef = coefficients.perturbed(multipliers, labels) if coefficients else None
        weights = multipliers * labels.weight
        weights /= weights.sum(axis=1, keepdims=True)
        # Differences between rules can be too small for single precision.
        rough = len(analysis.study.models) == 1
        perturbed = Fits(fits.rule, coef, weights, perturbed_fits, fits.augment, rough)

    def influence_of(total: Array, slope: Array) -> Influence:
        return Influence(total, slope * (labels.outcome - risk)[:, None], slope)

    return Assessment(
        metrics, fits, perturbed, coefficients.influence if coefficients else None, influence_of
    )


def _estimate(analysis: Analysis, rule: int, mix: bool) -> Estimate:
    coefficients, imputation = ssl_coefficients(analysis, rule, mix), imputation_fits(analysis)
    resampling = analysis.resampling
    weights = resampling.testing * analysis.labels.weight
    coef = coefficients.fits if coefficients else None
    fits = Fits(rule, coef, weights, imputation, augment=not analysis.adaptive)
    perturbed = None if resampling.perturbations is None else perturbed_imputation(analysis)
    assessment = imputed_assessment(
        analysis, analysis.options.metrics, fits, coefficients, held_out_risk(analysis), perturbed
    )
    return Estimate(coefficients, [assessment])


def ssl(analysis: Analysis, rule: int) -> Estimate:
    return _estimate(analysis, rule, mix=True)


def ssl_plain(analysis: Analysis, rule: int) -> Estimate:
    return _estimate(analysis, rule, mix=False)
