"""Ranks without sorting the cohort: histograms of scores, which add up over blocks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._numerics.arrays import Array, ratio, row_dots

EVEN_STEPS = 2_000
EVEN_EDGES = np.arange(EVEN_STEPS + 1) / EVEN_STEPS
HUNDREDTHS = EVEN_EDGES[20:-1:20]


def quantiles(scores: Array, count: int) -> Array:
    """numpy's "inverted_cdf", which is slow for many quantiles at once."""
    positions = np.ceil(len(scores) * np.linspace(0, 1, count + 1) - 1).astype(np.intp)
    return np.sort(scores)[positions.clip(0)]


def fortieths(scores: Array) -> Array:
    return quantiles(scores, 40)[1:-1]


@dataclass(frozen=True)
class Bins:
    """Bin `k` holds the scores in `(edges[k - 1], edges[k]]`; the last edge is 1.

    Each band is the scores in `(low, high]`, whose ends are edges or infinite. If `even`, the
    edges are `EVEN_EDGES`, and arithmetic finds a bin much faster than a search.
    """

    edges: Array
    low: Array
    high: Array
    even: bool

    @property
    def count(self) -> int:
        return len(self.edges)

    def __call__(self, scores: Array) -> Array:
        if self.even:
            steps = scores * EVEN_STEPS
            return np.ceil(steps, out=steps).astype(np.intp)
        return np.searchsorted(self.edges, scores)

    def in_bands(self, by_bin: Array) -> Array:
        up_to = np.c_[np.zeros(len(by_bin)), by_bin.cumsum(axis=1)]
        low, high = (np.searchsorted(self.edges, end, "right") for end in (self.low, self.high))
        return up_to[:, high] - up_to[:, low]


def histogram(bins: Array, count: int, rows: Array | None, cases: Array) -> Array:
    """Each fit's rows (None: one each) and cases by bin, (2, fits, count)."""
    fits = len(cases)
    cells = (bins + count * np.arange(fits)[:, None]).ravel()
    both = np.empty((2, fits * count))
    both[0] = np.bincount(cells, None if rows is None else rows.ravel(), fits * count)
    both[1] = np.bincount(cells, cases.ravel(), fits * count)
    return both.reshape(2, fits, count)


def mass_below(by_bin: Array) -> Array:
    """The mass under each bin, with half of the bin's own."""
    return by_bin.cumsum(axis=-1) - by_bin / 2


def concordant_mass(rows_by_bin: Array, cases_by_bin: Array) -> Array:
    return row_dots(cases_by_bin, mass_below(rows_by_bin - cases_by_bin))


def dense_ranks(scores: Array) -> Array:
    """Ranks from 0 along each row, the same for scores that differ only by rounding."""
    order = np.argsort(scores, axis=1)
    ascending = np.take_along_axis(scores, order, axis=1)
    rises = np.diff(ascending, axis=1, prepend=ascending[:, :1]) > 1e-13 * ascending
    ranks = np.empty_like(order)
    np.put_along_axis(ranks, order, rises.cumsum(axis=1), axis=1)
    return ranks


def exact_concordant_mass(scores: Array, rows: Array, cases: Array) -> Array:
    return concordant_mass(*histogram(dense_ranks(scores), scores.shape[1], rows, cases))


def placements(scores: Array, labeled: Array, weight: Array, outcome: Array) -> Array:
    """For each score, the share of labeled cases above it, and of non-cases below; (2, scores)."""
    both = dense_ranks(np.r_[labeled, scores][None])
    known, wanted = both[:, : len(labeled)], both[0, len(labeled) :]
    cases = (weight * outcome)[None]
    masses = histogram(known, both.shape[1], weight - cases, cases)[:, 0]
    totals = masses.sum(axis=1, keepdims=True)
    others_below, cases_below = ratio(mass_below(masses), totals, 0.5)
    return np.array([1 - cases_below[wanted], others_below[wanted]])
