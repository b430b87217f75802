"""A model's coefficients on the user's scale: their table, and what a result stores of them."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Array, ratio
from .._estimates import Estimate
from .._intervals.default import terms
from .._intervals.intervals import Intervals
from .._options import Options
from .._study import Model


class ModelTables:
    def __init__(
        self, model: Model, estimates: dict[str, Estimate], options: Options, intervals: Intervals
    ) -> None:
        back = model.scaling.to_original
        found = {name: one.coefficients for name, one in estimates.items() if one.coefficients}
        self.terms = model.terms
        self.influences = {name: one.influence @ back for name, one in found.items()}
        self._model, self._intervals, self._shown = model, intervals, options.estimators
        self._estimates = {name: one.fits[0] @ back for name, one in found.items()}
        self._spreads = {k: intervals.coefficients(one) for k, one in self.influences.items()}
        self._all_terms = ["(Intercept)", *model.predictors.names]
        self._estimable = np.r_[0, model.scaling.keep + 1]

    def _padded(self, values: Array, otherwise: float) -> Array:
        """With entries for the terms that could not be estimated."""
        full = np.full((len(self._all_terms),) * values.ndim, otherwise)
        full[np.ix_(*[self._estimable] * values.ndim)] = values
        return full

    def coefficients(self) -> pd.DataFrame:
        estimators, baseline = self._shown, self._spreads["supervised"]
        parts = [
            {
                **self._intervals.wald(self._estimates[name], *self._spreads[name]),
                "relative_efficiency": ratio(baseline[0], self._spreads[name][0]),
            }
            for name in estimators
        ]
        numbers = {
            column: np.ravel([self._padded(part[column], np.nan) for part in parts], order="F")
            for column in parts[0]
        }
        names = [term for term in self._all_terms for _ in estimators]
        return pd.DataFrame(
            {"term": names, "estimator": list(estimators) * len(self._all_terms), **numbers}
        )

    def stored(self) -> dict[str, Any]:
        covariances, freedom = {}, {}
        for name in self._shown:
            matrix = terms(self._intervals.variances.design, self.influences[name]).covariance
            variance, degrees = self._spreads[name]
            # Keeps the correlations, and agrees with the reported standard errors.
            scale = np.sqrt(ratio(variance, np.diag(matrix), 1.0))
            covariances[name] = self._padded(scale * matrix * scale[:, None], 0.0).tolist()
            padded = self._padded(degrees, np.inf).tolist()
            freedom[name] = [count if np.isfinite(count) else None for count in padded]
        return {
            "predictors": asdict(self._model.predictors),
            "covariance": covariances,
            "freedom": freedom,
        }
