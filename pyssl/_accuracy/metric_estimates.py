"""A metric's estimate, with everything that an interval for it can be made of."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Array, finite, ratio
from .._design.influence import Influence
from .._intervals.bootstrap import Draws


@dataclass(frozen=True)
class MetricEstimate:
    """One metric, or a difference in it, in each band of scores.

    `bias` is what the coefficients' noise is expected to add to the estimate. `support` counts the
    effective labels behind it, and `coefficients` those that were fitted.
    """

    estimate: Array
    apparent: Array
    cross_validated: Array
    bias: Array
    influence: Influence
    replicates: Array | None
    draws: Draws
    support: Array
    coefficients: int

    @property
    def overfitting_variance(self) -> Array:
        """`2 b^2 / p`: overfitting varies as a chi-square does, and its correction b does not."""
        return ratio(2 * finite(self.estimate - self.apparent) ** 2, self.coefficients, 0.0)

    def __sub__(self, other: MetricEstimate) -> MetricEstimate:
        paired = self.replicates is not None and other.replicates is not None
        return MetricEstimate(
            self.estimate - other.estimate,
            self.apparent - other.apparent,
            self.cross_validated - other.cross_validated,
            self.bias - other.bias,
            self.influence - other.influence,
            self.replicates - other.replicates if paired else None,  # type: ignore[operator]
            self.draws - other.draws,
            np.minimum(self.support, other.support),
            max(self.coefficients, other.coefficients),
        )
