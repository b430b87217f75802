"""Chooses strata and their labels for a cohort without labels, beside the customary designs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Array, ratio
from .forecast import Strata
from .optimum import best_labels
from .prior import Prior
from .search import fewest, narrowest, shortfall, whole_labels

# Whatever was guessed, a stratum gets this many labels, and this share of them.
_FEWEST, _LEAST_SHARE = 5, 0.025
# Nor may an unseen label there do this many times the harm it could in a simple random sample.
_MOST_HARM = 2
# Cuts are sought among this many quantiles of the rows, and as many of the supposed cases.
_CANDIDATES, _MOST_CUTS = 6, 3
# A cut must narrow the intervals by this share, or it is not worth a stratum.
_WORTH_A_CUT = 0.01


def _numbered(keys: Array) -> Array:
    return np.unique(keys, return_inverse=True)[1]


@dataclass(frozen=True)
class Design:
    """`stratum` is each cell's. `customary` designs split their labels equally."""

    stratum: Array
    strata: Strata
    goals: Array | None
    customary: bool = False

    @classmethod
    def of(cls, prior: Prior, keys: Array, goals: Array | None, customary: bool = False) -> Design:
        return cls(_numbered(keys), prior.strata(_numbered(keys)), goals, customary)

    @property
    def smallest(self) -> int:
        return int(np.minimum(self.strata.size, _FEWEST).sum())

    def labels(self, total: int, whole: bool = True) -> Array:
        size, cost = self.strata.size, np.ones(len(self.strata.size))
        if self.customary:
            return best_labels(cost, np.ones_like(size), size, cost, total - len(size))
        harms = [self.strata.unseen(one, size).max(axis=0) for one in self.strata.targets]
        harm = np.max([ratio(one, one.max(), 0.0) for one in harms], axis=0)
        # A ratio over the cases depends on every stratum, even where its gradient vanishes.
        harm = np.maximum(harm, any(np.any(one.curvature) for one in self.strata.targets))
        share = np.maximum(harm * size / size.sum() / _MOST_HARM, _LEAST_SHARE)
        low = np.minimum(size, np.maximum((share * total).astype(int), _FEWEST))
        if low.sum() > total:
            low = np.minimum(size, _FEWEST)
        search = whole_labels if whole else narrowest
        return search(self.strata, low, cost, total - low.sum(), self.goals)

    def half_widths(self, total: int) -> Array:
        return self.strata.half_widths(self.labels(total))

    def shortfall(self, total: int) -> float:
        return float(shortfall(self.strata, self.labels(total, whole=False), self.goals))

    def fewest(self, goals: Array) -> int | None:
        most = int(self.strata.size.sum())
        return fewest(lambda total: (self.half_widths(total) / goals).max(), self.smallest, most)


def customary(prior: Prior) -> dict[str, Design]:
    """With two rules, the first one's flag makes the halves."""
    designs = {"simple random": Design.of(prior, 0 * prior.calls, None, True)}
    if np.ptp(prior.calls % 2):
        designs["half flagged"] = Design.of(prior, prior.calls % 2, None, True)
    return designs


def best_design(prior: Prior, total: int, goals: Array | None, cuts_scores: bool) -> Design:
    """Strata by the calls, then cut at whichever score helps most, for as long as one helps."""
    best = Design.of(prior, prior.calls, goals)
    if total < best.smallest:
        return Design.of(prior, 0 * prior.calls, goals)
    shares, position = np.linspace(0, 1, _CANDIDATES + 2)[1:-1], np.arange(len(prior.size))
    masses = prior.size.cumsum(), (prior.size * prior.risk).cumsum()
    cuts = np.unique([np.searchsorted(mass, shares * mass[-1]) for mass in masses])
    least = best.shortfall(total)
    for _ in range(_MOST_CUTS * cuts_scores):
        tried = [Design.of(prior, best.stratum + (position > cut), goals) for cut in cuts]
        tried = [one for one in tried if best.smallest < one.smallest <= total]
        values = [one.shortfall(total) for one in tried]
        if not values or min(values) > least - _WORTH_A_CUT:
            break
        best, least = tried[int(np.argmin(values))], min(values)
    alone = Design.of(prior, 0 * prior.calls, goals)
    return alone if alone.shortfall(total) < least - _WORTH_A_CUT else best
