"""The result of `pyssl.fit`."""

from typing import Any

import pandas as pd

from ..._arrays import Array
from ..._formula.predictors import Predictors
from ..._prediction import predict
from ..base import Table
from .binary import OneRule


class Fit(OneRule):
    """A model and its accuracy, from `pyssl.fit`."""

    coefficients = Table("A row for each term and estimator.")

    def _title(self) -> str:
        return f"Accuracy of the model {self._record.settings['formula']}"

    def _interval_methods(self) -> list[str]:
        shape = "normal" if self._record.settings["variance"] == "perturbation" else "t"
        sentence = f"The coefficients have {shape} intervals, from their influence functions."
        return [*super()._interval_methods(), sentence]

    def _check(self) -> None:
        super()._check()
        model: Any = self._record.model
        if model["predictors"] is not None:
            terms = self._record.tables["coefficients"]["estimator"].value_counts().iloc[0]
            if len(Predictors.from_plain(model["predictors"]).names) + 1 != terms:
                raise ValueError("the terms and the coefficients differ in number")

    def covariance(self, estimator: str | None = None) -> pd.DataFrame:
        """The coefficients' covariance matrix; by default the first estimator's."""
        assert self._record.model is not None
        rows, name = self.coefficients, self._estimator(estimator)
        terms = rows.loc[rows["estimator"] == name, "term"].tolist()
        return pd.DataFrame(self._record.model["covariance"][name], index=terms, columns=terms)

    def predict(self, data: Any, *, estimator: str | None = None) -> Array:
        """Each row's probability of being a case; by default from the first estimator.

        A Dask frame whose row order is not fixed, as after a merge, gets a lazy column instead of
        an array: use it in `data.assign`.
        """
        record, rows = self._record, self.coefficients
        assert record.model is not None
        coef = rows.loc[rows["estimator"] == self._estimator(estimator), "estimate"].fillna(0.0)
        return predict(record.model["predictors"], coef.to_numpy(), record.settings["link"], data)
