"""Estimators that weight the labeled rows and impute nothing."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._arrays import Array, inverse_times
from .._design.influence import Influence
from .._estimates import Batch, Coefficients, CrossFit, Estimate
from .problem import Problem
from .projection import coefficient_influence, unit_influence
from .separation import Regression, fit_model


def weighted_estimate(
    problem: Problem,
    weight: Array,
    model: Regression | None,
    adjust: Callable[[Influence], Influence],
    reweight: Callable[[Array], Array] | None = None,
    unit: Array | None = None,
) -> Estimate:
    """`adjust` accounts for `weight` not being the design's.

    `reweight` turns perturbations into weights, where multiplying by `weight` is not enough.
    `unit` replaces the `unit_influence` of the cohort.
    """
    study, design, rule = problem.study, problem.study.design, problem.rule
    coefficients = None
    if model is not None:
        mean = study.held_out_mean(model.coef, problem.columns)
        unit = unit_influence(study, rule, model.coef[0]) if unit is None else unit
        influence = coefficient_influence(study.outcome, unit, mean, mean)
        coefficients = Coefficients(model.coef, adjust(influence))
    # A fixed score was not fitted to these rows, so there is nothing to hold out.
    testing = design.folds.testing if model else design.folds.testing[:1]
    batch, perturbed = Batch(rule, model.coef if model else None, testing * weight), None
    if design.perturbations is not None:
        multipliers = design.fix_stratum_totals(design.perturbations)
        coef = coefficients.perturbed(multipliers, design.weight) if coefficients else None
        perturbed = Batch(rule, coef, reweight(multipliers) if reweight else multipliers * weight)

    def influence_of(total: Array, slope: Array) -> Influence:
        return adjust(Influence(total, total, slope))

    found = CrossFit(problem.metrics, batch, perturbed, coefficients, influence_of)
    return Estimate(coefficients, [found], model.warnings if model else [])


def supervised(problem: Problem) -> Estimate:
    """The paper's SL: the labeled rows, each weighted by the patients it stands for."""
    model = problem.supervised if problem.model else None
    return weighted_estimate(problem, problem.study.design.weight, model, lambda same: same)


def unweighted(problem: Problem) -> Estimate:
    """Ignores the design, and so is biased wherever the strata differ."""
    study, model, unit = problem.study, None, None
    weight = np.full(len(study.design), 1 / len(study.design))
    if problem.model:
        model, columns = fit_model(study, problem.rule, weight), problem.columns
        _, slope = study.link.mean_and_slope(-model.coef[0] @ columns)
        unit = inverse_times((columns * weight * slope) @ columns.T, columns)
    tilt = (weight / study.design.weight)[:, None]
    return weighted_estimate(
        problem, weight, model, lambda found: found.map(lambda part: tilt * part), unit=unit
    )
