"""The model fitted to the whole cohort's imputed outcomes, and its influence function."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._arrays import Array, inverse_times
from .._design.influence import Influence
from .._study import Study
from .bias_reduction import regress_unbiased
from .cohort_fits import impute, information, project


@dataclass(frozen=True)
class Projection:
    """The model fitted to imputed outcomes, and the supervised fits that it is mixed with.

    The means are held out, (repeats, n). `unit` is the `unit_influence`.
    """

    fits: Array
    imputation: Array
    imputed_mean: Array
    labeled_fits: Array
    labeled_mean: Array
    unit: Array
    outcome: Array
    warnings: list[str]

    @classmethod
    def of(
        cls, study: Study, rule: int, imputation: Array, labeled_fits: Array, bias_reduced: bool
    ) -> Projection:
        model, columns, basis = study.models[rule], study.rows.inputs[rule], study.rows.basis
        assert model is not None
        inflation, warnings = 1.0, list[str]()
        if bias_reduced:
            inflation = np.sqrt(len(study.rows) / (len(study.rows) - len(model.terms)))
            # The model's own equations must hold for the imputations, or consistency is lost.
            repair = regress_unbiased(study, columns, imputation @ basis)
            imputation = imputation + repair.coef @ model.loadings
            labeled_fits, warnings = regress_unbiased(study, columns)
            warnings += repair.warnings
        found = project(study, rule, partial(impute, imputation, study.link), labeled_fits)
        return cls(
            found.coef,
            imputation[0],
            study.held_out_mean(imputation, basis),
            labeled_fits,
            study.held_out_mean(labeled_fits, columns),
            inflation * unit_influence(study, rule, found.coef[0]),
            study.outcome,
            warnings + found.warnings,
        )

    def influence(self, imputed_mean: Array) -> Influence:
        return coefficient_influence(self.outcome, self.unit, self.labeled_mean, imputed_mean)


def unit_influence(study: Study, rule: int, coef: Array) -> Array:
    """`A^-1 x_i` for each labeled row, (n, p), with the information A taken over the cohort."""
    return inverse_times(information(study, rule, coef), study.rows.inputs[rule])


def coefficient_influence(
    outcome: Array, unit: Array, model_mean: Array, imputed_mean: Array
) -> Influence:
    """The means are held out, (repeats, n); `imputed_mean` may differ by coefficient too."""
    total = unit * (outcome - model_mean)[..., None]
    residual = unit * (outcome[:, None] - np.atleast_3d(imputed_mean))
    return Influence(total, residual, np.broadcast_to(unit, total.shape))
