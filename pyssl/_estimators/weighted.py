"""Estimators that weight the labeled rows and impute nothing."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._inference.assessment import Assessment
from .._inference.influence import Influence
from .._inference.resampling import fix_stratum_totals
from .._inference.tally import Fits
from .._numerics.arrays import Array
from .base import Analysis, Coefficients, Estimate, shared
from .projection import coefficient_influence, cohort_levers, levers
from .separation import note_separation, regress_finitely


def fit_weighted(analysis: Analysis, rule: int, weight: Array) -> Array:
    """The model on all the labels and on each fold's training rows, (fits, p)."""
    model = analysis.study.models[rule]
    assert model is not None
    weights = analysis.resampling.training * weight
    found = regress_finitely(analysis, analysis.study.rows.inputs[rule], weights)
    note_separation(analysis, found, model.terms)
    return found.coef


@shared
def supervised_fits(analysis: Analysis, rule: int) -> Array:
    return fit_weighted(analysis, rule, analysis.labels.weight)


def weighted_estimate(
    analysis: Analysis,
    rule: int,
    weight: Array,
    model: tuple[Array, Array] | None,
    adjust: Callable[[Influence], Influence],
    reweight: Callable[[Array], Array] | None = None,
) -> Estimate:
    """`model` is the fits and their levers; `adjust` accounts for `weight` not being the design's.

    `reweight` turns perturbations into weights, where multiplying by `weight` is not enough.
    """
    labels, resampling = analysis.labels, analysis.resampling
    coefficients = None
    if model is not None:
        mean = analysis.held_out_mean(model[0], analysis.study.rows.inputs[rule])
        influence = coefficient_influence(analysis, model[1], mean, mean)
        coefficients = Coefficients(model[0], adjust(influence))
    # A fixed score was not fitted to these rows, so there is nothing to hold out.
    testing = resampling.testing if coefficients else resampling.testing[:1]
    fits = Fits(rule, coefficients.fits if coefficients else None, testing * weight)
    perturbed = None
    if resampling.perturbations is not None:
        multipliers = fix_stratum_totals(resampling.perturbations, labels)
        coef = coefficients.perturbed(multipliers, labels) if coefficients else None
        weights = reweight(multipliers) if reweight else multipliers * weight
        perturbed = Fits(rule, coef, weights)

    def influence_of(total: Array, slope: Array) -> Influence:
        return adjust(Influence(total, total, slope))

    of_coef = coefficients.influence if coefficients else None
    assessment = Assessment(analysis.options.metrics, fits, perturbed, of_coef, influence_of)
    return Estimate(coefficients, [assessment])


def supervised(analysis: Analysis, rule: int) -> Estimate:
    """The paper's SL: the labeled rows, each weighted by the patients it stands for."""
    model = None
    if analysis.study.models[rule]:
        fits = supervised_fits(analysis, rule)
        model = fits, cohort_levers(analysis, rule, fits[0])
    return weighted_estimate(analysis, rule, analysis.labels.weight, model, lambda same: same)


def unweighted(analysis: Analysis, rule: int) -> Estimate:
    """Ignores the design, and so is biased wherever the strata differ."""
    labels = analysis.labels
    weight = np.full(len(labels), 1 / len(labels))
    model = None
    if analysis.study.models[rule]:
        fits, columns = fit_weighted(analysis, rule, weight), analysis.study.rows.inputs[rule]
        _, slope = analysis.link.mean_and_slope(-fits[0] @ columns)
        model = fits, levers((columns * weight * slope) @ columns.T, columns)
    tilt = (weight / labels.weight)[:, None]
    return weighted_estimate(
        analysis, rule, weight, model, lambda influence: influence.map(lambda part: tilt * part)
    )
