"""An influence function's variance as observed, and as expected under the imputed risks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._cohort.influence import Influence
from .._cohort.sampling import SamplingDesign
from .._numerics.arrays import Array


@dataclass(frozen=True)
class Variances:
    """`risk` is each labeled row's held-out imputed risk."""

    design: SamplingDesign
    outcome: Array
    risk: Array

    def cohort(self, influence: Influence) -> Array:
        return (self.design.cohort_terms(influence) ** 2).sum(axis=(0, 1)) / len(influence.total)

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

    def by_stratum(self, influence: Influence) -> Array:
        """One label's variance in each stratum, (strata, k), for planning.

        Observed and expected squares count equally, and each stratum is lent half a case and
        half a non-case, so that one without cases keeps a spread.
        """
        expected = self.expected_squares(influence, self._lent_risk)
        observed = np.maximum(self.design.stratum_shares @ self.observed_squares(influence), 0.0)
        return (observed + self.design.stratum_shares @ expected) / 2

    def third_moments(self, influence: Influence) -> Array:
        """In the same way."""
        risk, effect = self._lent_risk[:, None], self.design.clusters.design_effect
        slope, centred = influence.slope, self.design.centred(influence.residual)
        cubes = (
            slope * slope * slope * risk * (1 - risk) * (1 - 2 * risk) + centred * centred * centred
        )
        return self.design.stratum_shares @ cubes.mean(axis=0) / 2 * effect**2

    @property
    def _lent_risk(self) -> Array:
        count = self.design.per_stratum[self.design.stratum]
        return (count * self.risk + 0.5) / (count + 1)
