"""The default interval: a Bayesian bootstrap, with one unseen label in half of its draws."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from .._accuracy.unseen import Cells
from .._arrays import Array
from .._design.resampling import DRAWS
from .._engine.threads import cached_property

# A difference this small is rounding error.
_NEGLIGIBLE = 1e-9
# Stands for infinity, which cannot be interpolated.
_HUGE = 1e100

_RANKS = np.arange(DRAWS, dtype=float)
_NORMAL_SCORES = special.ndtri((_RANKS + 0.5) / DRAWS)
# The unseen label's weight is a standard exponential's quantiles, in the first half of the draws.
# Its effect is worked out at whole numbers of labels, and interpolated.
UNSEEN = np.maximum(-np.log((_RANKS + 0.5) / (DRAWS / 2)), 0.0)
_KNOTS = np.arange(1.0, np.ceil(UNSEEN.max()) + 1)
_WITH_UNSEEN, _WITHOUT = slice(DRAWS // 2), slice(DRAWS // 2, None)
_INTERPOLATION = np.maximum(1 - np.abs(UNSEEN[_WITH_UNSEEN] - _KNOTS[:, None]), 0.0)


# From how much each mean would change for each cell and outcome (2, cells, bands), to how much it
# does change in each draw (draws, bands).
Displace = Callable[[Array], Array]


@dataclass(frozen=True)
class Draws:
    """A metric's bootstrap distribution.

    `effect` gives what `Cells.take` needs. `drawn` gives the metric in some of the draws, once told
    what the unseen label does to its means; `centred` does the same without the bootstrap's
    weights. Both lack the `offset` that centres them on the estimate, and return a new array,
    which the caller may overwrite.
    """

    cells: Cells
    effect: Callable[[], Array]
    offset: Array
    drawn: Callable[[slice, Displace | None], Array]
    centred: Callable[[Displace], Array]

    def __sub__(self, other: Draws) -> Draws:
        return Draws(
            self.cells,
            lambda: self.effect() - other.effect(),
            self.offset - other.offset,
            lambda *which: self.drawn(*which) - other.drawn(*which),
            lambda displace: self.centred(displace) - other.centred(displace),
        )

    def moved(self, displace: Displace) -> Array:
        return self.centred(displace) + self.offset

    def by_side(self, noise: Array | None) -> Iterator[list[Array]]:
        """The lower and the upper side's draws, plus `noise`, in halves. They share the second."""

        def half(which: slice, displace: Displace | None) -> Array:
            found = self.drawn(which, displace)
            return found if noise is None else np.add(found, noise[which], out=found)

        without = half(_WITHOUT, None)
        for side in self.sides:
            yield [half(_WITH_UNSEEN, side.displace), without]

    @cached_property
    def sides(self) -> tuple[Side, Side]:
        """With the unseen label where it lowers the metric most, and where it raises it most."""
        effect = self.effect()
        return self._toward(-1, effect), self._toward(1, effect)

    def largest_move(self, estimate: Array) -> Array:
        return np.fmax(*(np.abs(side.moved - estimate) for side in self.sides))

    def further_side(self, estimate: float) -> Side:
        """In the first band."""
        return max(self.sides, key=lambda side: np.nan_to_num(abs(side.moved[0] - estimate)))

    def _toward(self, sign: int, effect: Array) -> Side:
        outcome, cell, shares = self.cells.take(effect, sign, _KNOTS)
        taken = outcome * len(self.cells.room) + cell

        def at_knots(change: Array) -> Array:
            bands = change.shape[2]
            return np.einsum("lkb,kb->lb", shares, change.take(taken * bands + np.arange(bands)))

        return Side(
            lambda change: (at_knots(change).T @ _INTERPOLATION).T,
            self.moved(lambda change: at_knots(change)[:1])[0],
            self.cells.rows.stratum[cell[0]],
            outcome[0],
        )


@dataclass(frozen=True)
class Side:
    """The unseen label of one limit. One whole unseen label, of this `stratum` and `outcome`, would
    take the estimate to `moved`.
    """

    displace: Displace
    moved: Array
    stratum: Array
    outcome: Array


@lru_cache
def _rank(share: float) -> tuple[float, int, float]:
    """A share's normal score, the last rank below it, and how far it is toward the next."""
    score = special.ndtri(share)
    below, part = divmod(np.interp(score, _NORMAL_SCORES, _RANKS), 1)
    return score, int(below), part


@dataclass(frozen=True)
class Tail:
    """Sorted draws (draws, bands) against normal scores, continued in a straight line below.

    Limits and p-values are read from this one curve, and so agree at every level. The draws are
    those of all the `parts`, plus `shift`. They are negated if `sign` is 1: an upper limit is the
    negative's lower one. A draw where the metric is undefined counts as `lowest`.
    """

    parts: list[Array]
    sign: int
    shift: Array | float
    lowest: float

    def _ascending(self, count: int) -> Array:
        """The first `count` draws. Reorders the `parts`."""
        ends = np.concatenate([self._end(part.T, count) for part in self.parts], axis=1)
        ends *= -self.sign
        ends.sort()
        return (ends[:, :count].T - self.sign * self.shift).clip(max(self.lowest, -_HUGE), _HUGE)

    def _end(self, by_band: Array, count: int) -> Array:
        """A part's `count` most extreme draws on this side, in any order."""
        if np.isnan(by_band.min()):
            by_band = (np.fmin if self.sign > 0 else np.fmax)(by_band, self.sign * np.inf)
        if count < by_band.shape[1]:
            by_band.partition(-count if self.sign > 0 else count)
        return by_band[:, -count:] if self.sign > 0 else by_band[:, :count]

    @property
    def _slope(self) -> Array:
        lower_half = self._ascending(DRAWS // 2 + 1)
        return (lower_half[-1] - lower_half[0]) / -_NORMAL_SCORES[0]

    def quantile(self, share: float) -> Array:
        score, below, part = _rank(share)
        ends = self._ascending(below + 2)[-2:]
        found = (1 - part) * ends[0] + part * ends[1]
        if score < _NORMAL_SCORES[0]:
            found += (score - _NORMAL_SCORES[0]) * self._slope
        return np.where(np.abs(found) < np.sqrt(_HUGE), found, np.copysign(np.inf, found))

    def share_up_to_zero(self) -> Array:
        """The share whose quantile is 0, in the first band."""
        draws = self._ascending(DRAWS)[:, 0]
        if draws[0] > _NEGLIGIBLE:
            return special.ndtr(_NORMAL_SCORES[:1] - draws[0] / np.maximum(self._slope, 1e-300))
        return special.ndtr(np.interp([_NEGLIGIBLE], draws, _NORMAL_SCORES))
