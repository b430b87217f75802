"""What estimators return, and inference reads."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ._arrays import Array, finite, ratio
from ._design.influence import Influence
from ._engine.blocks import Block
from ._metrics import Metric
from ._numerics.links import Link

# In standard errors: the nodes of three-point Gauss-Hermite quadrature.
_SIGMA_STEP = np.sqrt(3)
# In logits: how far one label can move its own fit before that is no longer linear.
LINEAR_SHIFT = 5.0
# An imputed risk this near 0 or 1 can spare at most this share of a label's variance.
_NEARLY_CERTAIN = 0.01


def rounded_off(risk: Array) -> Array:
    """`(m - t) / (1 - 2t)`, kept within 0 and 1; `risk` is overwritten.

    Tiny risks, summed over a cohort, can rival its real cases, and their repair is only noise.
    """
    risk -= _NEARLY_CERTAIN
    risk *= 1 / (1 - 2 * _NEARLY_CERTAIN)
    return risk.clip(0, 1, out=risk)


@dataclass(frozen=True, eq=False)
class Batch:
    """Many fits of one rule, and what stands in for the unknown outcomes.

    `weights` (fits, n) are those of the labeled rows that judge each fit. `coef` (fits, p) is None
    for a fixed score. Without `imputation` (fits, q) the labeled rows judge alone. With it, imputed
    outcomes are summed over the cohort and the labeled rows repair their bias: by the paper's
    augmentation if `augment`, or else by adding their weighted residuals. If `rounded`, the imputed
    risks are `rounded_off`. A `coef` or `imputation` of one row is shared by all the fits, and so
    are the scores or risks that it gives.
    """

    rule: int
    coef: Array | None
    weights: Array
    imputation: Array | None = None
    augment: bool = False
    rounded: bool = False

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def imputes(self) -> bool:
        return self.imputation is not None

    def first(self) -> Batch:
        coef, imputation = (None if a is None else a[:1] for a in (self.coef, self.imputation))
        return replace(self, coef=coef, weights=self.weights[:1], imputation=imputation)

    def scores(self, block: Block, link: Link, which: slice = slice(None)) -> Array:
        inputs = block.inputs[self.rule]
        if self.coef is None:
            return inputs[None]
        return link.mean_of_negated(_negated_product(self.coef, which, inputs))

    def negated_linear_risks(self, block: Block, which: slice = slice(None)) -> Array:
        assert self.imputation is not None
        return _negated_product(self.imputation, which, block.basis)

    def risks(self, block: Block, link: Link, which: slice = slice(None)) -> Array:
        risk = link.mean_of_negated(self.negated_linear_risks(block, which))
        return rounded_off(risk) if self.rounded else risk


def _negated_product(coef: Array, which: slice, columns: Array) -> Array:
    return np.negative(coef[which] if len(coef) > 1 else coef, dtype=columns.dtype) @ columns


@dataclass(frozen=True)
class Coefficients:
    """On the standardised columns. `fits` is (fits, p): all the labels first, then each fold."""

    fits: Array
    influence: Influence

    def perturbed(self, multipliers: Array, weight: Array) -> Array:
        """The paper's `theta* = theta + sum (G - 1) w r`, for residual influences r."""
        return self.fits[0] + ((multipliers - 1) * weight) @ self.influence.residual.mean(axis=0)


@dataclass(frozen=True)
class CrossFit:
    """The fits that some `metrics` are estimated from: to all the labels, then to each fold.

    `influence_of(total, slope)` says how much of a mean's influence the estimator is left with.
    If it `needs_levelling`, its coefficients are bias-reduced.
    """

    metrics: Sequence[Metric]
    batch: Batch
    perturbed: Batch | None
    coefficients: Coefficients | None
    influence_of: Callable[[Array, Array], Influence]
    needs_levelling: bool = False


@dataclass(frozen=True)
class Estimate:
    """One estimator's work on one rule. `coefficients` is None for a fixed score."""

    coefficients: Coefficients | None
    cross_fits: list[CrossFit]
    warnings: list[str]


@dataclass(frozen=True)
class SigmaPoints:
    """The coefficients as they are, then moved up, then down, each axis of their uncertainty.

    Their metrics give the derivatives in the paper's Theorem 2, smoothed over just the range that
    matters and with no bandwidth to choose. A last point has the `levelled` coefficients.

    The first of the `batches` trusts the imputations. Any others repair them with the labeled rows'
    residuals: with all of them, and then with each part of them left out. `noise_share` is the part
    of the scores' variance that is only error in the coefficients.
    """

    batches: dict[str, Batch]
    inverse_steps: Array
    noise_share: float

    @classmethod
    def around(
        cls,
        fit: Batch,
        levelled: Array,
        covariance: Array,
        repairs: Sequence[Array],
        noise_share: float,
    ) -> SigmaPoints:
        """`fit` must be to its own imputation, or its error would pass for a gradient.

        `repairs` are the labeled rows' weights in each repaired batch.
        """
        variances, axes = np.linalg.eigh(covariance)
        lengths = _SIGMA_STEP * np.sqrt(np.maximum(variances, 1e-12))
        steps = (axes * lengths) @ axes.T
        assert fit.coef is not None
        points = np.r_[fit.coef, fit.coef + steps, fit.coef - steps, [levelled]]
        batches = {
            f"sigma points {k}": replace(fit, coef=points, weights=np.tile(row, (len(points), 1)))
            for k, row in enumerate([0 * fit.weights[0], *repairs])
        }
        return cls(batches, (axes / lengths) @ axes.T, noise_share)

    @property
    def is_repaired(self) -> bool:
        return len(self.batches) > 1

    def gradient(self, values: dict[str, Array]) -> Array:
        """From a metric at the points in each batch, (2p + 2, bands), to its gradient (p, bands).

        The repair d is mostly noise unless the imputations are wrong. So only the share
        `1 - Var(d) / |d|^2` of it is kept, as by James and Stein, with the jackknife's variance.
        """
        up, down = np.split(np.array([values[name][1:-1] for name in self.batches]), 2, axis=1)
        rises = finite(up - down) / 2
        if not self.is_repaired:
            return self.inverse_steps @ rises[0]
        repair, left_out = rises[1] - rises[0], rises[2:]
        noise = (len(left_out) - 1) * left_out.var(axis=0).sum(axis=0)
        kept = np.maximum(1 - ratio(noise, (repair**2).sum(axis=0), 1.0), 0.0)
        return self.inverse_steps @ (rises[0] + kept * repair)

    def levelling(self, values: dict[str, Array]) -> Array:
        """How much a metric changes when the coefficients are `levelled`."""
        trusting = values[next(iter(self.batches))]
        return finite(trusting[-1] - trusting[0])
