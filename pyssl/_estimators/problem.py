"""What an estimator is given, with the fits that several of them start from."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from .._arrays import Array
from .._metrics import Metric
from .._study import Model, Study
from .imputation import Imputation
from .projection import Projection
from .separation import Regression, fit_model


@dataclass(frozen=True)
class Fitting:
    """The part of a procedure that estimators follow.

    `ridge` gives the paper's lambda, which `impute` is handed. `mixing_range` bounds its W.
    """

    impute: Callable[[Study, float], Imputation]
    ridge: Callable[[Study], float]
    bias_reduced: bool
    mixing_range: tuple[float, float]
    augment: bool


@dataclass(frozen=True)
class Problem:
    """One of a study's rules."""

    study: Study
    rule: int
    fitting: Fitting
    imputation: Imputation

    @property
    def metrics(self) -> list[Metric]:
        return self.study.metrics

    @property
    def threshold(self) -> float:
        return self.study.cutoffs[self.rule].bound

    @property
    def model(self) -> Model | None:
        return self.study.models[self.rule]

    @property
    def columns(self) -> Array:
        """The model's, on the labeled rows."""
        return self.study.rows.inputs[self.rule]

    @cached_property
    def supervised(self) -> Regression:
        return fit_model(self.study, self.rule, self.study.design.weight)

    @cached_property
    def projection(self) -> Projection:
        fits = self.imputation.fits, self.supervised.coef
        return Projection.of(self.study, self.rule, *fits, self.fitting.bias_reduced)
