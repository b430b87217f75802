"""Forecasts an interval's width for any number of labels in each stratum.

See "Forecasts" in docs/methods.md. Stratum s has N_s of the N rows, a share W_s = N_s / N, and n_s
labels.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .. import _limits
from .._arrays import Array, ratio
from .._errors import InputError, listed
from .._formula.values import as_text
from .checks import numbers

# For a metric with no bound, a ratio's denominator is assumed to keep at least this share of its
# size.
_LEAST_DENOMINATOR = 0.5


@dataclass(frozen=True)
class Target:
    """What a forecast needs to know about one estimate. Arrays have an entry for each stratum.

    `spread` (the paper's sigma_s) and `third_moment` are the standard deviation and third moment of
    one label's influence. `cohort_variance` is the variance that would remain if every row were
    labeled.

    `unseen` (2, strata) is how far one label of a kind not yet seen could lower and raise the
    estimate, per unit of weight. `curvature` (3, strata) is the relative change in the metric's
    denominator per unit change in the metric: for those two unseen labels, then for the others.

    `max_moves` is how far the estimate can fall and rise within its range. `reported` is the
    pilot's half-width, if there was a pilot.
    """

    name: str
    spread: Array
    cohort_variance: float = 0.0
    third_moment: Array | float = 0.0
    unseen: Array | None = None
    curvature: Array | float = 0.0
    max_moves: tuple[float, float] = (np.inf, np.inf)
    reported: float = np.nan

    @classmethod
    def stacked(cls, targets: list[Target]) -> Target:
        """Several as one, so that each has labels of its own: (..., targets, strata)."""
        _, *fields = zip(*(vars(target).values() for target in targets), strict=True)
        arrays: list[Any] = list(map(np.array, fields))
        return cls("", *arrays)


def _dot(first: Array, second: Array) -> Array:
    """Over the strata."""
    return np.einsum("...s,...s->...", first, second)


def _quantile(z: float, skew: Array) -> Array:
    """The quantile of a standardised gamma variable at the normal quantile z (Wilson-Hilferty).

    q = 2 / skew * ((1 + skew z / 6 - skew^2 / 36)^3 - 1)
    """
    skew = np.where(np.abs(skew) < 1e-4, 1e-4, skew).clip(max=4.0)
    root = np.maximum(1 + skew * z / 6 - skew**2 / 36, 0)
    return 2 / skew * (root * root * root - 1)


@dataclass(frozen=True)
class Strata:
    """The strata and the estimates to plan for.

    Methods take `labels` as (..., strata): the totals n_s, including those `labeled` already.
    `unresolved` rows were drawn but gave no answer, and are never drawn again. If the sizes are
    `areas` or shares, the strata count as infinite.
    """

    names: list[Any]
    size: Array
    labeled: Array
    targets: list[Target]
    level: float = 0.95
    unresolved: Array | int = 0
    areas: bool = False

    @property
    def most(self) -> Array:
        """The most labels that each stratum can have."""
        if self.areas:
            return np.full(len(self.size), _limits.LABELS)
        return self.size - self.unresolved

    @property
    def most_in_all(self) -> int:
        """The most labels in total. For areas, that is the limit on any analysis."""
        return _limits.LABELS if self.areas else int(self.most.sum())

    @property
    def _rows(self) -> Array | float:
        return np.inf if self.areas else self.size

    def least(self, minimum: int) -> Array:
        """The fewest labels that each stratum may end with: `minimum`, if it has the rows."""
        return np.maximum(self.labeled, np.minimum(minimum, self.most))

    def need(self, target: Target) -> Array:
        """`(W_s sigma_s)^2`, the coefficient of `1 / n_s` in the variance."""
        return (self.size / self.size.sum() * target.spread) ** 2

    def std_error(self, target: Target, labels: Array) -> Array:
        """`sqrt(sum_s (W_s sigma_s)^2 (1 / n_s - 1 / N_s) + cohort_variance)`."""
        sampling = _dot(1 / labels - 1 / self._rows, self.need(target))
        return np.sqrt(np.maximum(sampling, 0.0) + target.cohort_variance)

    def unseen(self, target: Target, labels: Array) -> Array:
        """How far one unseen label, of weight `W_s / n_s`, could move the estimate down and up.

        The shape is (..., 2, strata).
        """
        weight = self.size / self.size.sum() / labels
        return weight[..., None, :] * (np.zeros((2, 1)) if target.unseen is None else target.unseen)

    def _half_width(self, target: Target, labels: Array) -> Array:
        """The expected half-width of the default interval, from three cumulants of its draws.

        On each side, let u be the largest effect of an unseen label, and c the curvature:

            variance = std_error^2 + 3/4 u^2
            linear = u / 2 + sqrt(variance) * gamma quantile(z, skew)
            move = linear / (1 -+ c * linear)

        The half-width is the mean of the two moves. The constants are cumulants. An exponential
        weight has a third cumulant of 2. The unseen label, which is in half of the draws, has 1/2,
        3/4 and 7/4.
        """
        sign = np.array([-1.0, 1.0])
        share = self.size / self.size.sum()
        z = ndtri((1 + self.level) / 2)
        fpc = np.maximum(1 - labels / self._rows, 0)
        third_cumulants = (2 * share**3 / labels**2 * fpc**1.5 * target.third_moment)[..., None, :]
        unseen_by_stratum = self.unseen(target, labels)
        unseen = unseen_by_stratum.max(axis=-1)
        variance = self.std_error(target, labels)[..., None] ** 2 + 0.75 * unseen**2
        skew = ratio(sign * third_cumulants.sum(axis=-1) + 1.75 * unseen**3, variance**1.5, 0.0)
        linear = unseen / 2 + np.sqrt(variance) * _quantile(z, skew)
        # A lower bound from the strata taken separately, so that one stratum's skew cannot cancel
        # the variance that the others add on that side.
        variances = (self.need(target) * fpc / labels)[..., None, :]
        skews = ratio(sign[:, None] * third_cumulants, variances**1.5, 0.0)
        quantiles = np.minimum(_quantile(z, skews), z)
        linear = np.maximum(linear, np.sqrt((variances * quantiles**2).sum(axis=-1)))
        min_denominator = np.where(np.isinf(target.max_moves), _LEAST_DENOMINATOR, 1e-9)
        # Average the curvatures, each weighted by its share of the variance.
        curvatures = target.curvature + np.zeros((3, len(share)))
        largest = np.arange(len(share)) == unseen_by_stratum.argmax(axis=-1)[..., None]
        unseen_curvature = _dot(largest, curvatures[..., :2, :])
        weighted_sum = _dot(variances, curvatures[..., 2:, :]) + unseen**2 * unseen_curvature
        curvature = ratio(weighted_sum, variance + unseen**2 / 4, 0.0)
        moves = linear / np.maximum(1 + sign * curvature * linear, min_denominator)
        return np.minimum(moves, target.max_moves).mean(axis=-1)

    def half_widths(self, labels: Array) -> Array:
        """Each target's expected half-width, (..., targets).

        With a pilot, the forecast is multiplied by `(reported / forecast for the pilot)^a`, where
        `a = sqrt(pilot's labels / all labels)`. The correction fades as labels are added.
        """
        widths = np.stack([self._half_width(target, labels) for target in self.targets], axis=-1)
        if not self.labeled.all():
            return widths
        pilots_share = self.labeled.sum() / labels.sum(axis=-1, keepdims=True)
        return widths * self._corrections ** np.sqrt(pilots_share)

    @cached_property
    def _corrections(self) -> Array:
        forecasts = np.array([self._half_width(target, self.labeled) for target in self.targets])
        ratios = ratio(np.array([target.reported for target in self.targets]), forecasts).T
        return np.where(np.isfinite(ratios), ratios, 1.0)

    def by_name(self, values: Any, option: str) -> Array:
        """A number for each stratum, from a mapping or from a sequence in the table's order."""
        if isinstance(values, Mapping | pd.Series):
            given = {as_text(name): value for name, value in values.items()}
            known = [as_text(name) for name in self.names]
            if set(given) != set(known):
                raise InputError(
                    f"{option} names {listed(given)}, but the strata are {listed(known, 20)}. "
                    "Give a value for each."
                )
            values = [given[name] for name in known]
        if np.shape(values) != (len(self.names),):
            raise InputError(f"{option} needs a value for each of {listed(self.names, 20)}.")
        return numbers(pd.Series(values, name=option), 1e-12)
