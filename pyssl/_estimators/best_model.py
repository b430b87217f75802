"""What `target="best"` needs to know of the error in a model's coefficients."""

from __future__ import annotations

import numpy as np

from .._arrays import Array, ratio
from .._design.sampling import SamplingDesign
from .._estimates import Batch, SigmaPoints
from .._intervals.default import terms
from .._numerics.regression import regress
from .problem import Problem

# The jackknife of the gradient leaves out at most this many parts of the labels, in turn.
_PARTS = 6
# Keeps the intercept finite if the estimated prevalence is 0 or 1.
_RIDGE = 1e-8


def sigma_points(problem: Problem, repair: bool) -> SigmaPoints:
    """Around the model's fit to the imputed outcomes."""
    projection, design = problem.projection, problem.study.design
    covariance = terms(design, projection.influence(projection.imputed_mean)).covariance
    coef, spread = projection.fits[0], np.cov(problem.study.sample.inputs[problem.rule])
    return SigmaPoints.around(
        Batch(problem.rule, coef[None], design.weight[None], projection.imputation[None]),
        _levelled(problem),
        covariance,
        [design.weight, *_jackknife_weights(design)] if repair else [],
        float(ratio((spread * covariance).sum(), np.dot(np.dot(coef, spread), coef), 0.0)),
    )


def _jackknife_weights(design: SamplingDesign) -> Array:
    """The parts are the first repeat's folds, so they keep clusters whole and strata in balance."""
    count = min(design.folds.count, _PARTS)
    part = design.folds.held_out_by[0] % count
    return design.weight * (part != np.arange(count)[:, None]) * count / (count - 1)


def _levelled(problem: Problem) -> Array:
    """The coefficients, with the intercept at which the mean score is the estimated prevalence.

    That holds for the best-fitting model. Bias reduction pulls every score toward a half, so with
    a rare outcome its model flags too many.
    """
    study, coef, imputation = (
        problem.study,
        problem.projection.fits[0],
        problem.projection.imputation,
    )
    residuals = study.outcome - study.link.mean(imputation @ study.rows.basis)
    risk = study.link.mean(imputation @ study.sample.basis)
    prevalence = np.clip(risk.mean() + study.design.weight @ residuals, 0, 1)
    columns, ones = study.sample.inputs[problem.rule], np.ones((1, len(risk)))
    shift = regress(ones, prevalence, ones, study.link, ridge=_RIDGE, offset=coef @ columns).coef
    return coef + np.pad(shift[0], (0, len(coef) - 1))
