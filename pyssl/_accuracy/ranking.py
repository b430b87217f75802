"""Ranks without sorting the cohort: histograms of scores, which add up over blocks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Array, ratio, row_dots

EVEN_STEPS = 2_000
EVEN_EDGES = np.arange(EVEN_STEPS + 1) / EVEN_STEPS
HUNDREDTHS = EVEN_EDGES[20:-1:20]


def quantiles(scores: Array, count: int) -> Array:
    """numpy's "inverted_cdf", which is slow for many quantiles at once."""
    positions = np.ceil(len(scores) * np.linspace(0, 1, count + 1) - 1).astype(np.intp)
    return np.sort(scores)[positions.clip(0)]


def fortieths(scores: Array) -> Array:
    return quantiles(scores, 40)[1:-1]


def even_steps(scores: Array, is_probability: bool) -> Array:
    """Hundredths; on another scale, the different scores, or a hundred of them if they are more."""
    return HUNDREDTHS if is_probability else np.unique(quantiles(np.unique(scores), 100))


@dataclass(frozen=True)
class Bins:
    """Bin `k` holds the scores in `(edges[k - 1], edges[k]]`; none is above the last edge.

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
        low, high = (np.searchsorted(self.edges, end, "right") for end in (self.low, self.high))
        ends = np.unique(np.r_[0, low, high, self.count])
        up_to = np.zeros((len(by_bin), len(ends)))
        np.add.reduceat(by_bin, ends[:-1], axis=1).cumsum(axis=1, out=up_to[:, 1:])
        return up_to[:, np.searchsorted(ends, high)] - up_to[:, np.searchsorted(ends, low)]


def histogram(bins: Array, count: int, rows: Array, cases: Array) -> Array:
    """Each fit's rows and cases by bin, (2, fits, count). Each argument is (fits or 1, rows)."""
    both = np.empty((2, max(len(bins), len(rows), len(cases)), count))
    for out, weights in zip(both, (rows, cases), strict=True):
        fits = range(max(len(bins), len(weights)))
        out[:] = [np.bincount(bins[k % len(bins)], weights[k % len(weights)], count) for k in fits]
    return both


def mass_below(by_bin: Array) -> Array:
    """The mass under each bin, with half of the bin's own."""
    return by_bin.cumsum(axis=-1) - by_bin / 2


def concordant_mass(rows_by_bin: Array, cases_by_bin: Array) -> Array:
    return row_dots(cases_by_bin, mass_below(rows_by_bin - cases_by_bin))


def dense_ranks(scores: Array) -> Array:
    """Ranks from 0 along each row, the same for scores that differ only by rounding."""
    order = np.argsort(scores, axis=1)
    ascending = np.take_along_axis(scores, order, axis=1)
    rises = np.diff(ascending, axis=1, prepend=ascending[:, :1]) > 1e-13 * np.abs(ascending)
    ranks = np.empty_like(order)
    np.put_along_axis(ranks, order, rises.cumsum(axis=1), axis=1)
    return ranks


def exact_histogram(scores: Array, rows: Array, cases: Array) -> Array:
    """With a bin for each score."""
    return histogram(dense_ranks(scores), scores.shape[1], rows, cases)


def _from_the_top(by_bin: Array) -> Array:
    return by_bin[..., ::-1].cumsum(axis=-1)[..., ::-1]


def _precision(rows_by_bin: Array, cases_by_bin: Array) -> Array:
    """The PPV of flagging each bin and all above it."""
    return ratio(_from_the_top(cases_by_bin), _from_the_top(rows_by_bin), 1.0).clip(0, 1)


def precision_mass(rows_by_bin: Array, cases_by_bin: Array) -> Array:
    return row_dots(cases_by_bin, _precision(rows_by_bin, cases_by_bin))


def placements(scores: Array, labeled: Array, weight: Array, outcome: Array) -> list[Array]:
    """What a non-case and a case with each score mean to the labeled rows; each is (2, scores).

    They are the share of the other class that it is rightly ordered with; its precision, if it is
    a case; and the derivative of the cases' average precision in the mass of such rows.
    """
    both = dense_ranks(np.r_[labeled, scores][None])
    known, wanted = both[:, : len(labeled)], both[0, len(labeled) :]
    rows, cases = histogram(known, both.shape[1], weight[None], (weight * outcome)[None])[:, 0]
    others, cases_below = (ratio(mass_below(one), one.sum(), 0.5) for one in (rows - cases, cases))
    precision = _precision(rows, cases)
    reach = ratio(cases, _from_the_top(rows) * cases.sum(), 0.0)
    drift = np.cumsum([-reach * precision, reach * (1 - precision)], axis=1)
    found = [1 - cases_below, others], [0 * precision, precision], drift
    return [np.asarray(part)[:, wanted] for part in found]
