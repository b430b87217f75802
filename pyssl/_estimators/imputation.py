"""The imputation model: each patient's risk, from the whole basis."""

from __future__ import annotations

from dataclasses import dataclass

from .. import _progress
from .._arrays import Array
from .._numerics.newton import RESAMPLE_TOLERANCE, TOLERANCE
from .._numerics.regression import slopes_only
from .._study import Study
from .separation import regress_finitely


@dataclass(frozen=True)
class Imputation:
    """The paper's gamma. `fits` (fits, q) are to all the labels, then to each fold."""

    fits: Array
    perturbed: Array | None
    warnings: list[str]

    def held_out_risk(self, study: Study) -> Array:
        """Each labeled row's imputed risk, averaged over the fits that left it out."""
        return study.held_out_mean(self.fits, study.rows.basis).mean(axis=0)


def ridge_imputation(study: Study, ridge: float) -> Imputation:
    """Minimises the weighted mean loss plus `(ridge / 2) |slopes|^2`."""
    basis, design = study.rows.basis, study.design
    warnings: list[str] = []

    def fit(multipliers: Array, start: Array | None, tolerance: float) -> Array:
        weights, penalty = multipliers * design.weight, slopes_only(ridge, len(basis))
        found = regress_finitely(study, basis, weights, warnings, penalty, start, tolerance)
        if failed := int((~found.converged).sum()):
            warnings.append(
                f"The imputation model did not converge in {failed} of {len(multipliers)} fits, as "
                "happens when its basis separates the labels; a weak penalty was added to those. "
                "Use a larger penalty, or penalty='auto'."
            )
        return found.coef

    fits, perturbed = fit(design.folds.training, None, TOLERANCE), None
    if design.perturbations is not None:
        _progress.stage("Resampling")
        perturbed = fit(design.perturbations, fits[:1], RESAMPLE_TOLERANCE)
    return Imputation(fits, perturbed, warnings)
