"""The interval that an estimate would be given, for any number of labels in each stratum."""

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

# Where no `room` bounds a move, a ratio's denominator is taken to keep this share of its size.
_LEAST_DENOMINATOR = 0.5


@dataclass(frozen=True)
class Target:
    """One estimate. The arrays have an entry for each stratum.

    `spread` (the paper's sigma_s) and `third_moment` are those of one label's influence.
    `unseen` (2, strata) and `curvature` are as in `_inference/spread.py`; the latter has a third
    row, for the other labels. `room` is how far the estimate can fall and rise. `reported` is the
    half-width that a pilot had.
    """

    name: str
    spread: Array
    cohort_variance: float = 0.0
    third_moment: Array | float = 0.0
    unseen: Array | None = None
    curvature: Array | float = 0.0
    room: tuple[float, float] = (np.inf, np.inf)
    reported: float = np.nan


def _quantile(score: float, skew: Array) -> Array:
    """Of a standardised gamma variable, after Wilson and Hilferty."""
    skew = np.where(np.abs(skew) < 1e-4, 1e-4, skew).clip(max=4.0)
    return 2 / skew * (np.maximum(1 + skew * score / 6 - skew**2 / 36, 0) ** 3 - 1)


@dataclass(frozen=True)
class Strata:
    """Methods take `labels` as (..., strata): the totals, with those `labeled` already.

    `unresolved` rows were drawn in vain, and are never drawn again. If sizes are `areas` or shares,
    no number of labels uses a stratum up.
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
        """The labels that each stratum can end with."""
        if self.areas:
            return np.full(len(self.size), _limits.LABELS)
        return self.size - self.unresolved

    @property
    def most_in_all(self) -> int:
        """For areas, as many labels as an analysis can take."""
        return _limits.LABELS if self.areas else int(self.most.sum())

    @property
    def _rows(self) -> Array | float:
        return np.inf if self.areas else self.size

    def least(self, minimum: int) -> Array:
        """The labels that each must end with, to have the `minimum` where it can."""
        return np.maximum(self.labeled, np.minimum(minimum, self.most))

    def need(self, target: Target) -> Array:
        """A stratum adds `need / labels` to the variance, less a constant."""
        return (self.size / self.size.sum() * target.spread) ** 2

    def std_error(self, target: Target, labels: Array) -> Array:
        sampling = (1 / labels - 1 / self._rows) @ self.need(target)
        return np.sqrt(np.maximum(sampling, 0.0) + target.cohort_variance)

    def unseen(self, target: Target, labels: Array) -> Array:
        """What one label in each stratum could do at most, (..., 2, strata)."""
        weight = self.size / self.size.sum() / labels
        return weight[..., None, :] * (np.zeros((2, 1)) if target.unseen is None else target.unseen)

    def _half_width(self, target: Target, labels: Array) -> Array:
        """From three cumulants of the default interval's draws.

        An exponential weight has a third cumulant of 2. The unseen label, present in half of the
        draws, has 1/2, 3/4 and 7/4.
        """
        sign, share = np.array([-1.0, 1.0]), self.size / self.size.sum()
        score, unread = ndtri((1 + self.level) / 2), np.maximum(1 - labels / self._rows, 0)
        thirds = (2 * share**3 / labels**2 * unread**1.5 * target.third_moment)[..., None, :]
        each = self.unseen(target, labels)
        unseen = each.max(axis=-1)
        variance = self.std_error(target, labels)[..., None] ** 2 + 0.75 * unseen**2
        skew = ratio(sign * thirds.sum(axis=-1) + 1.75 * unseen**3, variance**1.5, 0.0)
        linear = unseen / 2 + np.sqrt(variance) * _quantile(score, skew)
        # One stratum's skew must not seem to shorten what the others add on that side.
        own = (self.need(target) * unread / labels)[..., None, :]
        short = np.minimum(_quantile(score, ratio(sign[:, None] * thirds, own**1.5, 0.0)), score)
        linear = np.maximum(linear, np.sqrt((own * short**2).sum(axis=-1)))
        least = np.where(np.isinf(target.room), _LEAST_DENOMINATOR, 1e-9)
        # Each part bends the metric by as much as it has of the variance.
        bends = np.broadcast_to(target.curvature, (3, len(share)))
        bent = own @ bends[2] + unseen**2 * bends[[0, 1], each.argmax(axis=-1)]
        curvature = ratio(bent, variance + unseen**2 / 4, 0.0)
        moves = linear / np.maximum(1 + sign * curvature * linear, least)
        return np.minimum(moves, target.room).mean(axis=-1)

    def half_widths(self, labels: Array) -> Array:
        """(..., targets). A pilot's own interval corrects it, less so as it is outnumbered."""
        widths = np.stack([self._half_width(one, labels) for one in self.targets], axis=-1)
        if not self.labeled.all():
            return widths
        pilots_share = self.labeled.sum() / labels.sum(axis=-1, keepdims=True)
        return widths * self._corrections ** np.sqrt(pilots_share)

    @cached_property
    def _corrections(self) -> Array:
        found = [ratio(one.reported, self._half_width(one, self.labeled)) for one in self.targets]
        return np.where(np.isfinite(found), found, 1.0)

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
