"""Chooses strata and their labels for a cohort without labels, beside the customary designs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Array, ratio
from .forecast import Strata
from .optimum import best_labels
from .prior import Prior
from .search import fewest, narrowest, shortfall, whole_labels

# Every stratum gets at least this many labels and this share of them, in case the guesses are
# wrong.
_MIN_LABELS, _MIN_SHARE = 5, 0.025
# One unseen label may move an estimate at most this many times as far as it could in a simple
# random sample.
_MAX_RELATIVE_EFFECT = 2
# Candidate cuts are this many quantiles of the rows, and as many of the expected cases.
_CANDIDATES, _MOST_CUTS = 6, 3
# A cut is made only if it narrows the intervals by this share.
_MIN_GAIN = 0.01


def _numbered(keys: Array) -> Array:
    return np.unique(keys, return_inverse=True)[1]


@dataclass(frozen=True)
class Design:
    """Strata that are unions of a `Prior`'s cells. `stratum` gives each cell's stratum.

    A `customary` design splits its labels equally among the strata; any other optimises them.
    """

    stratum: Array
    strata: Strata
    goals: Array | None
    customary: bool = False

    @classmethod
    def of(cls, prior: Prior, keys: Array, goals: Array | None, customary: bool = False) -> Design:
        return cls(_numbered(keys), prior.strata(_numbered(keys)), goals, customary)

    @property
    def smallest(self) -> int:
        """The fewest labels that the design can have."""
        return int(np.minimum(self.strata.size, _MIN_LABELS).sum())

    def labels(self, total: int, whole: bool = True) -> Array:
        """Split `total` labels among the strata, as whole numbers or as fractions."""
        size, cost = self.strata.size, np.ones(len(self.strata.size))
        if self.customary:
            return best_labels(cost, np.ones_like(size), size, cost, total - len(size))
        targets = self.strata.targets
        effects = [self.strata.unseen(target, size).max(axis=0) for target in targets]
        leverage = np.max([ratio(effect, effect.max(), 0.0) for effect in effects], axis=0)
        # A ratio over the cases depends on every stratum, even where its gradient vanishes.
        leverage = np.maximum(leverage, any(np.any(target.curvature) for target in targets))
        share = np.maximum(leverage * size / size.sum() / _MAX_RELATIVE_EFFECT, _MIN_SHARE)
        low = np.minimum(size, np.maximum((share * total).astype(int), _MIN_LABELS))
        if low.sum() > total:
            low = np.minimum(size, _MIN_LABELS)
        search = whole_labels if whole else narrowest
        return search(self.strata, low, cost, total - low.sum(), self.goals)

    def half_widths(self, total: int) -> Array:
        return self.strata.half_widths(self.labels(total))

    def shortfall(self, total: int) -> float:
        return float(shortfall(self.strata, self.labels(total, whole=False), self.goals))

    def fewest(self, goals: Array) -> int | None:
        """The fewest labels that reach the `goals`, or None if a full review would not."""
        return fewest(self.half_widths, goals, self.smallest, int(self.strata.size.sum()))


def customary(prior: Prior) -> dict[str, Design]:
    """The designs to compare a plan with: simple random, and half flagged by the first rule."""
    designs = {"simple random": Design.of(prior, 0 * prior.calls, None, True)}
    if np.ptp(prior.calls % 2):
        designs["half flagged"] = Design.of(prior, prior.calls % 2, None, True)
    return designs


def best_design(prior: Prior, total: int, goals: Array | None, cuts_scores: bool) -> Design:
    """Stratify by the rules' calls, then add cuts in the score one at a time while they help."""
    best = Design.of(prior, prior.calls, goals)
    if total < best.smallest:
        return Design.of(prior, 0 * prior.calls, goals)
    shares, position = np.linspace(0, 1, _CANDIDATES + 2)[1:-1], np.arange(len(prior.size))
    masses = prior.size.cumsum(), (prior.size * prior.risk).cumsum()
    cuts = np.unique([np.searchsorted(mass, shares * mass[-1]) for mass in masses])
    best_value = best.shortfall(total)
    for _ in range(_MOST_CUTS if cuts_scores else 0):
        candidates = [Design.of(prior, best.stratum + (position > cut), goals) for cut in cuts]
        candidates = [design for design in candidates if best.smallest < design.smallest <= total]
        values = [design.shortfall(total) for design in candidates]
        if not values or min(values) > best_value - _MIN_GAIN:
            break
        best, best_value = candidates[int(np.argmin(values))], min(values)
    unstratified = Design.of(prior, 0 * prior.calls, goals)
    return unstratified if unstratified.shortfall(total) < best_value - _MIN_GAIN else best
