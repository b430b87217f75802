"""A model's coefficients on the user's scale: their table, and what a result stores of them."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from .._cohort.study import Model
from .._inference.influence import Influence, covariance
from .._inference.intervals import Inference
from .._numerics.arrays import Array, ratio


class ModelTables:
    """`found` maps each estimator to its standardised coefficients and their influence."""

    def __init__(
        self, model: Model, found: dict[str, tuple[Array, Influence]], inference: Inference
    ) -> None:
        back = model.scaling.to_original
        self.terms = model.terms
        self.influences = {
            name: pair[1].map(lambda part: part @ back) for name, pair in found.items()
        }
        self._model, self._inference = model, inference
        self._estimates = {name: pair[0] @ back for name, pair in found.items()}
        self._spreads = {name: inference.spread(one) for name, one in self.influences.items()}
        self._all_terms = ["(Intercept)", *model.predictors.names]
        self._estimable = np.r_[0, model.scaling.keep + 1]

    def _padded(self, values: Array, otherwise: float) -> Array:
        """With entries for the terms that could not be estimated."""
        full = np.full((len(self._all_terms),) * values.ndim, otherwise)
        full[np.ix_(*[self._estimable] * values.ndim)] = values
        return full

    def coefficients(self) -> pd.DataFrame:
        estimators, baseline = self._inference.options.estimators, self._spreads["supervised"]
        parts = [
            {
                **self._inference.wald(self._estimates[name], self._spreads[name]),
                "relative_efficiency": ratio(baseline.variance, self._spreads[name].variance),
            }
            for name in estimators
        ]
        numbers = {
            column: np.ravel([self._padded(part[column], np.nan) for part in parts], order="F")
            for column in parts[0]
        }
        terms = [term for term in self._all_terms for _ in estimators]
        return pd.DataFrame(
            {"term": terms, "estimator": list(estimators) * len(self._all_terms), **numbers}
        )

    def stored(self) -> dict[str, Any]:
        covariances, freedom = {}, {}
        for name in self._inference.options.estimators:
            matrix, spread = (
                covariance(self.influences[name], self._inference.labels),
                self._spreads[name],
            )
            # Keeps the correlations, and agrees with the reported standard errors.
            scale = np.sqrt(ratio(spread.variance, np.diag(matrix), 1.0))
            covariances[name] = self._padded(scale * matrix * scale[:, None], 0.0).tolist()
            degrees = self._padded(spread.freedom, np.inf).tolist()
            freedom[name] = [count if np.isfinite(count) else None for count in degrees]
        return {
            "predictors": asdict(self._model.predictors),
            "covariance": covariances,
            "freedom": freedom,
        }
