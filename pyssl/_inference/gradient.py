"""How a metric moves with the coefficients: the second term of the paper's Theorem 2."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._numerics.arrays import Array, ratio
from .tally import Fits

# In standard errors: the nodes of three-point Gauss-Hermite quadrature.
_NUDGE = np.sqrt(3)


@dataclass(frozen=True)
class Nudges:
    """The coefficients moved up, then down, each axis of their uncertainty.

    Their metrics give a gradient that is smoothed over just the range that matters, for any
    metric, and with no bandwidth to choose. The first of `versions` trusts the imputations; the
    others, if any, are jackknife copies that add the labeled rows' residuals.
    """

    versions: list[Fits]
    inverse_steps: Array

    @classmethod
    def around(
        cls, rule: int, coef: Array, covariance: Array, imputation: Array, jackknife: Array
    ) -> Nudges:
        """`coef` must be the fit to `imputation`, or its error would pass for a gradient."""
        variances, axes = np.linalg.eigh(covariance)
        lengths = _NUDGE * np.sqrt(np.maximum(variances, 1e-12))
        steps = (axes * lengths) @ axes.T
        nudged = coef + np.r_[steps, -steps]
        imputations = np.broadcast_to(imputation, (len(nudged), len(imputation)))
        versions = [
            Fits(rule, nudged, np.broadcast_to(weight, (len(nudged), len(weight))), imputations)
            for weight in [np.zeros(jackknife.shape[1]), *jackknife]
        ]
        return cls(versions, (axes / lengths) @ axes.T)

    def gradient(self, values: Sequence[Array], smooth: bool) -> Array:
        """From each version's metric at each nudge (2p, bands) to the gradient (p, bands)."""
        up, down = np.split(np.array(values), 2, axis=1)
        rises = np.nan_to_num(up - down) / 2
        rise, repairs = rises[0], rises[1:] - rises[0]
        if len(repairs):
            # The repair makes the gradient right under a wrong imputation model, but is noisy
            # where only the few rows near a threshold count. There, keep only as much
            # of its length as stands above the noise.
            repair, noise = repairs.mean(axis=0), (len(repairs) - 1) * repairs.var(axis=0)
            signal = 1 - ratio(noise.sum(axis=0), (repair**2).sum(axis=0), 1.0)
            rise = rise + (1.0 if smooth else np.sqrt(np.maximum(signal, 0.0))) * repair
        return self.inverse_steps @ rise
