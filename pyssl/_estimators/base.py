"""What every estimator is given, and what it returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from .._cohort.sampling import Labels
from .._cohort.study import Study
from .._errors import Doubts
from .._inference.assessment import Assessment
from .._inference.influence import Influence
from .._inference.resampling import Resampling
from .._numerics.arrays import Array
from .._numerics.links import LINKS, Link
from .._options import Options


@dataclass(frozen=True)
class Analysis:
    study: Study
    options: Options
    resampling: Resampling
    doubts: Doubts
    memo: dict[Any, Any] = field(default_factory=dict)

    @property
    def labels(self) -> Labels:
        return self.study.labels

    @property
    def link(self) -> Link:
        return LINKS[self.options.link]

    @property
    def adaptive(self) -> bool:
        """Whether to go past the paper's estimators."""
        return self.options.penalty == "auto"

    @property
    def penalty(self) -> float:
        """The paper's lambda: the number given, `log(2p) / n^1.5`, or section 8's `1 / n`.

        The last serves the estimators that "auto" does not tune.
        """
        if self.adaptive:
            return 1 / len(self.labels)
        if not isinstance(self.options.penalty, str):
            return self.options.penalty
        predictors = max(len(model.terms) - 1 if model else 1 for model in self.study.models)
        return float(np.log(2 * max(predictors, 1)) / len(self.labels) ** 1.5)

    def held_out_mean(self, coef: Array, columns: Array) -> Array:
        """Each labeled row's probability under the fits that left it out; (repeats, n)."""
        return self.link.mean(self.resampling.held_out(coef @ columns))


Step = TypeVar("Step", bound=Callable[..., Any])


def shared(step: Step) -> Step:
    """Run `step(analysis, *args)` once, however many estimators need it."""

    @wraps(step)
    def once(analysis: Analysis, *args: Any) -> Any:
        if (step, args) not in analysis.memo:
            analysis.memo[step, args] = step(analysis, *args)
        return analysis.memo[step, args]

    return cast(Step, once)


@dataclass(frozen=True)
class Coefficients:
    """On the standardised columns. `fits` is (fits, p): all the labels first, then each fold."""

    fits: Array
    influence: Influence

    def perturbed(self, multipliers: Array, labels: Labels) -> Array:
        """The paper's theta*: a linear step along the held-out residuals, (resamples, p)."""
        residual = self.influence.residual.mean(axis=0)
        return self.fits[0] + ((multipliers - 1) * labels.weight) @ residual


@dataclass(frozen=True)
class Estimate:
    """`coefficients` is None for a fixed score."""

    coefficients: Coefficients | None
    assessments: list[Assessment]
