"""The nonlinear terms of the imputation basis, its scaling, and its redundant columns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from .._arrays import Array

_REDUNDANT_SHARE = 1e-10


def spline_knots(sample: Array, low: float, high: float, count: int) -> Array:
    """Knots at `low`, `high` and even quantiles between. A two-valued column has only the ends."""
    between = sample[(sample > low) & (sample < high)]
    if not len(between):
        return np.array([low, high])
    shares = np.linspace(0, 1, count)[1:-1]
    inner = np.quantile(sample, shares)
    if inner[0] <= low or inner[-1] >= high:
        inner = np.quantile(between, shares)
    return np.r_[low, np.unique(inner), high]


@dataclass(frozen=True)
class Splines:
    """Natural cubic spline terms of the columns x. Each array has an entry for each term.

        term = d(knot) - d(last_inner),  where d(k) = max(x - k, 0)^3 / (high - k)

    `source` is the position of the term's column.
    """

    source: Array
    knot: Array
    last_inner: Array
    high: Array

    @classmethod
    def learn(cls, sample: Array, low: Array, high: Array, which: Array, count: int) -> Splines:
        terms = []
        for column in which:
            knots = spline_knots(sample[column], low[column], high[column], count)
            terms += [(column, knot, knots[-2], knots[-1]) for knot in knots[:-2]]
        table = np.array(terms).reshape(-1, 4).T
        return cls(table[0].astype(int), *table[1:])

    @property
    def parents(self) -> Array:
        return self.source[None]

    def __call__(self, columns: Array) -> Array:
        def cubic(knot: Array) -> Array:
            beyond = sources - knot[:, None]
            cube = beyond.clip(0.0, np.inf, out=beyond) * (1 / (self.high - knot))[:, None]
            cube *= beyond
            cube *= beyond
            return cube

        sources = columns[self.source]
        terms = cubic(self.knot)
        terms -= cubic(self.last_inner)
        return terms


@dataclass(frozen=True)
class Products:
    """Products of all pairs of centred columns."""

    parents: Array
    center: Array

    @classmethod
    def learn(cls, sample: Array, which: Array) -> Products:
        return cls(which[np.array(np.triu_indices(len(which), 1))], sample.mean(axis=1)[:, None])

    def __call__(self, columns: Array) -> Array:
        centred = columns - self.center
        return centred[self.parents[0]] * centred[self.parents[1]]


def cross_products(*parts: Array) -> Array:
    """`X X'`, summed over several sets of rows. Each X is (columns, rows)."""
    return np.sum([part @ part.T for part in parts], axis=0)


def find_redundant(gram: Array) -> dict[int, list[int]]:
    """Map each column that is a linear combination of earlier ones to those columns.

    This is a Cholesky factorisation of `gram = X X'` that skips a column when its residual sum of
    squares is a negligible share of its total.
    """
    kept: list[int] = []
    redundant = {}
    factor = np.zeros_like(gram)
    for column in range(len(gram)):
        size = len(kept)
        lower = factor[:size, :size]
        row = solve_triangular(lower, gram[kept, column], lower=True) if size else np.empty(0)
        residual_squares = gram[column, column] - row @ row
        if residual_squares > _REDUNDANT_SHARE * gram[column, column]:
            factor[size, :size], factor[size, size] = row, np.sqrt(residual_squares)
            kept.append(column)
        else:
            weights = solve_triangular(lower.T, row)
            redundant[column] = [kept[k] for k in np.flatnonzero(np.abs(weights) > 1e-6)]
    return redundant


@dataclass(frozen=True)
class Scaling:
    """`(x - center) / scale` for the columns in `keep`, with an intercept put first."""

    keep: Array
    center: Array
    scale: Array

    @classmethod
    def learn(cls, labeled: Array, weight: Array) -> Scaling:
        """Use the labeled rows' weighted means and standard deviations. Drop constant columns."""
        keep = np.flatnonzero(np.ptp(labeled, axis=1) > 1e-13 * np.abs(labeled).max(axis=1) + 1e-25)
        center = labeled[keep] @ weight
        return cls(keep, center, np.sqrt((labeled[keep] - center[:, None]) ** 2 @ weight))

    def without(self, positions: list[int]) -> Scaling:
        """Leave out more columns, given by their positions in the scaled matrix."""
        dropped = np.array(positions, dtype=int) - 1
        return Scaling(*(np.delete(part, dropped) for part in (self.keep, self.center, self.scale)))

    def __call__(self, columns: Array, out: Array | None = None) -> Array:
        scaled = np.empty((len(self.keep) + 1, columns.shape[1])) if out is None else out
        scaled[0] = 1.0
        kept = columns if len(self.keep) == len(columns) else columns[self.keep]
        np.subtract(kept, self.center[:, None], out=scaled[1:])
        scaled[1:] *= 1 / self.scale[:, None]
        return scaled

    @property
    def to_original(self) -> Array:
        """`coef @ to_original` are the coefficients of the unscaled columns."""
        matrix = np.diag(np.r_[1.0, 1 / self.scale])
        matrix[1:, 0] = -self.center / self.scale
        return matrix
