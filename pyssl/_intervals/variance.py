"""An influence function's variance as observed, and as expected under the imputed risks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from .._design.influence import Influence
from .._design.sampling import SamplingDesign


@dataclass(frozen=True)
class Variances:
    """`risk` is each labeled row's held-out imputed risk."""

    design: SamplingDesign
    outcome: Array
    risk: Array

    def observed_squares(self, influence: Influence) -> Array:
        """Each row's centred residual, times its cluster's weighted total over its own weight."""
        design, weight = self.design, self.design.weight[:, None]
        centred = design.centred(influence.residual)
        totals = design.by_cluster(weight * centred)[:, design.clusters.code]
        return (centred * totals / weight).mean(axis=0)

    def expected_squares(self, influence: Influence, risk: Array) -> Array:
        """Each row's squared centred residual, averaged over its outcome at `risk`.

        Unlike the observed square, this does not vanish when a stratum happens to show no error.
        """
        expected = influence.residual + influence.slope * (risk - self.outcome)[:, None]
        spread = influence.slope**2 * (risk * (1 - risk))[:, None]
        squares = (self.design.centred(expected) ** 2 + spread).mean(axis=0)
        return squares * self.design.clusters.design_effect

    def by_stratum(self, influence: Influence, lend: bool) -> Array:
        """One label's variance in each stratum, (strata, k), for planning.

        Observed and expected squares count equally. An interval with no unseen label would starve
        a stratum that showed no case, so for it, `lend` each half a case and half a non-case.
        """
        count = self.design.per_stratum[self.design.stratum]
        risk = (count * self.risk + 0.5) / (count + 1) if lend else self.risk
        expected = self.expected_squares(influence, risk)
        observed = np.maximum(self.design.stratum_shares @ self.observed_squares(influence), 0.0)
        return (observed + self.design.stratum_shares @ expected) / 2

    def third_moments(self, influence: Influence) -> Array:
        """In the same way."""
        risk, effect = self.risk[:, None], self.design.clusters.design_effect
        slope, centred = influence.slope, self.design.centred(influence.residual)
        cubes = (
            slope * slope * slope * risk * (1 - risk) * (1 - 2 * risk) + centred * centred * centred
        )
        return self.design.stratum_shares @ cubes.mean(axis=0) / 2 * effect**2
