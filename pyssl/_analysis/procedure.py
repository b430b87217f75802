"""The default procedure and the paper's, chosen from the options in this one place."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._estimators.imputation import ridge_imputation
from .._estimators.problem import Fitting
from .._estimators.shrinkage import adaptive_imputation
from .._intervals.intervals import BootstrapIntervals, Intervals, PerturbationIntervals
from .._options import Options
from .._study import Study

_ADAPTIVE = Fitting(
    impute=adaptive_imputation,
    # Section 8's, for the estimators that do not use the tuned imputation as it is.
    ridge=lambda study: 1 / len(study.design),
    bias_reduced=True,
    mixing_range=(0.0, 1.0),
    augment=False,
)


def _papers_ridge(penalty: str | float, study: Study) -> float:
    """The number given, or `log(2p) / n^1.5`."""
    predictors = max(len(model.terms) - 1 if model else 1 for model in study.models)
    usual = float(np.log(2 * max(predictors, 1)) / len(study.design) ** 1.5)
    return usual if isinstance(penalty, str) else penalty


@dataclass(frozen=True)
class Procedure:
    """How models are fitted, how intervals are made, and how many perturbations those need."""

    fitting: Fitting
    intervals: type[Intervals]
    resamples: int

    @classmethod
    def of(cls, options: Options) -> Procedure:
        fitting = _ADAPTIVE
        if options.penalty != "auto":
            ridge = partial(_papers_ridge, options.penalty)
            fitting = Fitting(ridge_imputation, ridge, False, (-np.inf, np.inf), augment=True)
        if options.variance == "perturbation":
            return cls(fitting, PerturbationIntervals, options.resamples)
        return cls(fitting, BootstrapIntervals, 0)
