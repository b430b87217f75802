"""Fits that would run off to infinity: hold them finite, and say so."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._errors import listed
from .._numerics.newton import TOLERANCE, Solution
from .._numerics.regression import regress, slopes_only
from .._study import Study

# The standard deviations of a weak normal prior on standardised coefficients.
_SLOPE_PRIOR, _INTERCEPT_PRIOR = 2.5, 10.0
# A separated fit moves its margin by about 1 an iteration, and never stops.
_ITERATIONS = 25


def weak_ridge(study: Study, weight: Array, size: int) -> Array:
    precision = slopes_only(_SLOPE_PRIOR**-2, size)
    precision[0] = _INTERCEPT_PRIOR**-2
    return precision / study.design.effective(weight)


def regress_finitely(
    study: Study,
    columns: Array,
    weights: Array,
    warnings: list[str],
    ridge: Array | float = 0.0,
    start: Array | None = None,
    tolerance: float = TOLERANCE,
) -> Solution:
    """Refit with a weak ridge wherever there is no solution; `converged` marks the others."""
    outcome, link = study.outcome, study.link
    if start is None and len(weights) > 1:
        start = regress_finitely(study, columns, weights[:1], warnings, ridge).coef
    found = regress(
        columns,
        outcome,
        weights,
        link,
        ridge=ridge,
        start=start,
        iterations=_ITERATIONS,
        tolerance=tolerance,
    )
    if found.converged.all():
        return found
    held = ridge + weak_ridge(study, weights[0], len(columns))
    refit = regress(columns, outcome, weights[~found.converged], link, ridge=held, iterations=100)
    warnings += refit.warnings("The ridge fit that replaces a separated one")
    found.coef[~found.converged] = refit.coef
    return found


class Regression(NamedTuple):
    coef: Array
    warnings: list[str]


def fit_model(study: Study, rule: int, weight: Array) -> Regression:
    """The model on all the labels and on each fold's training rows, (fits, p)."""
    model, weights = study.models[rule], study.design.folds.training * weight
    assert model is not None
    warnings: list[str] = []
    found = regress_finitely(study, study.rows.inputs[rule], weights, warnings)
    return Regression(found.coef, warnings + _separation(found, model.terms))


def _separation(found: Solution, terms: Sequence[str]) -> list[str]:
    """Name the terms along which the first failed fit was diverging."""
    failed = np.flatnonzero(~found.converged)
    if not len(failed):
        return []
    heading = np.abs(found.step[failed[0]])
    slopes = heading[1:].max(initial=0.0)
    large = heading[1:] > 0.2 * slopes if slopes > 1e-3 * heading[0] else np.empty(0, dtype=bool)
    culprits = [terms[1 + k] for k in np.argsort(-heading[1 : 1 + len(large)]) if large[k]]
    where = (
        "the labeled rows"
        if failed[0] == 0
        else f"{len(failed)} of the {len(found.coef) - 1} cross-validation fits"
    )
    return [
        f"Separation by {listed(culprits or terms[:1])} in {where}: cases and non-cases are split "
        "perfectly, so the likelihood has no maximum. A weak penalty keeps the coefficients "
        "finite, but their size means little. Drop or merge the term, or label more rows."
    ]
