"""The imputation model: each patient's risk, from the whole basis."""

from __future__ import annotations

from .. import _progress
from .._numerics.arrays import Array
from .._numerics.newton import RESAMPLE_TOLERANCE, TOLERANCE
from .._numerics.regression import slopes_only
from .base import Analysis, shared
from .separation import regress_finitely
from .shrinkage import adaptive_imputation


@shared
def imputation_fits(analysis: Analysis) -> Array:
    """The paper's gamma, on all the labels and on each fold's training rows; (fits, q)."""
    _progress.stage("Imputing outcomes")
    if analysis.adaptive:
        return adaptive_imputation(analysis).fits
    return ridge_imputation(analysis, analysis.resampling.training)


@shared
def perturbed_imputation(analysis: Analysis) -> Array:
    _progress.stage("Resampling")
    multipliers = analysis.resampling.perturbations
    assert multipliers is not None
    if analysis.adaptive:
        return adaptive_imputation(analysis).refit(multipliers)
    return ridge_imputation(
        analysis, multipliers, imputation_fits(analysis)[:1], RESAMPLE_TOLERANCE
    )


@shared
def held_out_risk(analysis: Analysis) -> Array:
    """Each labeled row's imputed risk, averaged over the fits that never saw it."""
    risk = analysis.held_out_mean(imputation_fits(analysis), analysis.study.rows.basis)
    return risk.mean(axis=0)


def ridge_imputation(
    analysis: Analysis, multipliers: Array, start: Array | None = None, tolerance: float = TOLERANCE
) -> Array:
    basis = analysis.study.rows.basis
    ridge = slopes_only(analysis.penalty, len(basis))
    found = regress_finitely(
        analysis, basis, multipliers * analysis.labels.weight, ridge, start, tolerance
    )
    if failed := int((~found.converged).sum()):
        analysis.doubts.note(
            f"The imputation model did not converge in {failed} of {len(multipliers)} fits, as "
            "happens when its basis separates the labels; a weak penalty was added to those. "
            "Use a larger penalty, or penalty='auto'."
        )
    return found.coef
