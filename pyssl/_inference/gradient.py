"""How a metric moves with the coefficients: the second term of the paper's Theorem 2."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._numerics.arrays import Array, ratio
from .tally import Fits

# In standard errors: the nodes of three-point Gauss-Hermite quadrature.
_NUDGE = np.sqrt(3)


@dataclass(frozen=True)
class Nudges:
    """The coefficients moved up, then down, each axis of their uncertainty.

    Their metrics on the imputed cohort give a gradient that is smoothed over just the range that
    matters, for any metric, and with no bandwidth to choose.
    """

    fits: Fits
    inverse_steps: Array

    @classmethod
    def around(
        cls, rule: int, coef: Array, covariance: Array, imputation: Array, labeled: int
    ) -> Nudges:
        """`coef` must be the fit to `imputation`, or its error would pass for a gradient."""
        variances, axes = np.linalg.eigh(covariance)
        lengths = _NUDGE * np.sqrt(np.maximum(variances, 1e-12))
        steps = (axes * lengths) @ axes.T
        count = 2 * len(coef)
        imputations = np.broadcast_to(imputation, (count, len(imputation)))
        fits = Fits(rule, coef + np.r_[steps, -steps], np.zeros((count, labeled)), imputations)
        return cls(fits, (axes * ratio(1.0, lengths)) @ axes.T)

    def gradient(self, values: Array) -> Array:
        """From the metric at each nudge (2p, bands) to its gradient (p, bands)."""
        up, down = np.split(values, 2)
        return self.inverse_steps @ np.nan_to_num(up - down) / 2
