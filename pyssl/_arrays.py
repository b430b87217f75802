"""Array types, and products that are batched over many fits."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_MOST_PAIR_CELLS = 4_000_000
_LARGEST_SINGLE = 1e25


def single(values: Array) -> Array:
    return values.clip(-_LARGEST_SINGLE, _LARGEST_SINGLE).astype(np.float32)


def summed(left: Array, right: Array) -> Array:
    """`left @ right` over many rows. For a small result, `@` would keep other threads waiting."""
    return np.dot(left, right)


def row_dots(left: Array, right: Array) -> Array:
    """The dot product of each row of `left` with the same row of `right`."""
    return np.matmul(left[:, None, :], right[:, :, None])[:, 0, 0]


def solve_each(matrices: Array, vectors: Array) -> Array:
    return np.linalg.solve(matrices, vectors[..., None])[..., 0]


def inverse_times(matrix: Array, columns: Array) -> Array:
    """`matrix^-1 x` for each x of `columns` (k, n), as (n, k)."""
    return np.linalg.solve(matrix + 1e-12 * np.eye(len(columns)), columns).T


def first_rows(codes: Array) -> Array:
    """The position at which each code from 0 up first occurs, for those that do."""
    first = np.full(codes.max() + 1, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    return first[first < len(codes)]


def largest_first(values: Array, count: int, digits: int) -> tuple[Array, Array]:
    """The rows of each column's `count` largest values, in order, and whether those are over 0.

    Values that agree to so many `digits` stay in the order of their rows. A stable argsort does the
    same many times more slowly, so each value's rank and row are packed into one number to sort.
    """
    places = 1 << len(values).bit_length()
    keys = np.fmax(np.rint(values * 10.0**digits), 0.0)
    keys *= -(2.0**52 / places) / np.maximum(keys.max(axis=0), 1.0)
    keys = np.add(np.floor(keys, out=keys).T, np.arange(len(values)) / places, order="C")
    keys.partition(min(count, len(values)) - 1)
    first = np.sort(keys[:, :count]).T
    return ((first - np.floor(first)) * places).astype(np.intp), first < 0


def finite(values: Array) -> Array:
    """With 0 for whatever is undefined or infinite."""
    return np.where(np.isfinite(values), values, 0.0)


def ratio(top: Any, bottom: Any, otherwise: float = np.nan) -> Array:
    """`top / bottom` where `bottom` is positive, and `otherwise` elsewhere."""
    out = np.full(np.broadcast(top, bottom).shape, otherwise)
    return np.divide(top, bottom, out=out, where=np.greater(bottom, 0))


@cache
def _triangle(size: int) -> Array:
    """Each pair's position among the pairs on and above the diagonal."""
    first, second = np.triu_indices(size)
    position = np.empty((size, size), dtype=np.intp)
    position[first, second] = position[second, first] = np.arange(len(first))
    return position


class Gram:
    """Computes `columns @ diag(weights) @ columns.T` for each row of weights.

    `columns` is (k, rows). While the products of all pairs of columns are small enough to keep,
    one matrix product serves every fit.
    """

    def __init__(self, columns: Array, fits: int) -> None:
        self._columns = columns
        size, rows = columns.shape
        self._pairs = None
        if fits > 2 and size * size * rows <= 2 * _MOST_PAIR_CELLS:
            self._position = _triangle(size)
            self._pairs = np.empty((size * (size + 1) // 2, rows), columns.dtype)
            for k, start in enumerate(np.diag(self._position)):
                np.multiply(columns[k], columns[k:], out=self._pairs[start : start + size - k])

    def __call__(self, weights: Array) -> Array:
        if self._pairs is not None:
            return np.take(summed(weights, self._pairs.T), self._position, axis=1)
        return np.stack([summed(self._columns * row, self._columns.T) for row in weights])
