"""How a metric moves with the coefficients: the second term of the paper's Theorem 2."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._numerics.arrays import Array
from .tally import Fits

# In standard errors: the nodes of three-point Gauss-Hermite quadrature.
_NUDGE = np.sqrt(3)


@dataclass(frozen=True)
class Nudges:
    """The coefficients as they are, then moved up, then down, each axis of their uncertainty.

    Their metrics give derivatives that are smoothed over just the range that matters, for any
    metric, and with no bandwidth to choose. The batch "trusting" of `fits` takes the imputations
    as they are; "repaired", if it is there, adds the labeled rows' residuals.
    """

    fits: dict[str, Fits]
    inverse_steps: Array

    @classmethod
    def around(
        cls,
        rule: int,
        coef: Array,
        covariance: Array,
        imputation: Array,
        weight: Array,
        repair: bool,
    ) -> Nudges:
        """`coef` must be the fit to `imputation`, or its error would pass for a gradient."""
        variances, axes = np.linalg.eigh(covariance)
        lengths = _NUDGE * np.sqrt(np.maximum(variances, 1e-12))
        steps = (axes * lengths) @ axes.T
        nudged = coef + np.r_[np.zeros((1, len(coef))), steps, -steps]
        weights, imputations = (np.tile(row, (len(nudged), 1)) for row in (weight, imputation))
        fits = {"trusting": Fits(rule, nudged, 0 * weights, imputations)}
        if repair:
            fits["repaired"] = replace(fits["trusting"], weights=weights)
        return cls(fits, (axes / lengths) @ axes.T)

    def gradient(self, values: dict[str, Array]) -> Array:
        """From a metric in each batch (2p + 1, bands) to its gradient (p, bands)."""
        up, down = np.split(values.get("repaired", values["trusting"])[1:], 2)
        return self.inverse_steps @ np.nan_to_num(up - down) / 2

    def expected_change(self, values: dict[str, Array], terms: Array) -> Array:
        """`sum_j f_jj Var(theta_j) / 2` along the axes, if the covariance is `terms.T @ terms`.

        Residuals would swamp a second difference with noise, and are left out.
        """
        up, down = np.split(values["trusting"][1:], 2)
        bends = np.nan_to_num((up + down) / 2 - values["trusting"][0])
        return ((terms @ self.inverse_steps) ** 2).sum(axis=0) @ bends
