"""The cohort as estimators see it: a sum over blocks of checked, standardised columns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from operator import iadd
from typing import Any, Protocol

import numpy as np

from .._arrays import Array
from .tables import reduce_in_order
from .threads import even_slices, ordered_map

# A block's columns should stay in the processor's cache while every fit visits them.
BLOCK_ROWS = 3_072
_TILE_BYTES = 1_600_000


@dataclass(frozen=True)
class Block:
    """`basis` (the paper's Phi) is (q, rows), intercept first.

    `inputs` has an entry for each rule: a model's columns (p, rows), intercept first, or
    a score (rows,). `stratum` and `group` number each row's stratum and subgroup.
    A row stands for `count` of the cohort's, if that is given.
    """

    basis: Array
    inputs: list[Array]
    stratum: Array
    group: Array
    count: Array | None = None

    def __len__(self) -> int:
        return len(self.group)

    def __getitem__(self, rows: slice | Array) -> Block:
        is_mask = not isinstance(rows, slice) and rows.dtype == bool
        positions: Any = np.flatnonzero(rows) if is_mask else rows  # type: ignore[arg-type]

        def take(values: Array) -> Array:
            if isinstance(rows, slice):
                return np.ascontiguousarray(values[..., rows])
            return values.take(positions, axis=-1)

        inputs = [take(part) for part in self.inputs]
        count = None if self.count is None else self.count[rows]
        return Block(take(self.basis), inputs, self.stratum[rows], self.group[rows], count)

    def counted(self, values: Array) -> Array:
        """Values (..., rows), ready to be summed."""
        return values if self.count is None else values * self.count.astype(values.dtype)

    def join(self, other: Block) -> Block:
        def both(mine: Any, theirs: Any) -> Array:
            return np.concatenate([mine, theirs], axis=-1)

        inputs = list(map(both, self.inputs, other.inputs))
        codes = both(self.stratum, other.stratum), both(self.group, other.group)
        count = None if self.count is None else both(self.count, other.count)
        return Block(both(self.basis, other.basis), inputs, *codes, count)

    def cached_rows(self) -> list[slice]:
        return even_slices(len(self), BLOCK_ROWS)

    def split(self) -> list[Block]:
        parts = self.cached_rows()
        return [self] if len(parts) == 1 else [self[rows] for rows in parts]

    def tiles(self, fits: int, itemsize: int = 8) -> list[slice]:
        """Batches of fits whose values on this block fit in the cache."""
        step = max(_TILE_BYTES // itemsize // max(len(self), 1), 1)
        return [slice(start, start + step) for start in range(0, fits, step)]


# Must return new arrays, of the same shapes for every block.
Summand = Callable[[Block], list[Array]]


def add_to(total: list[Array], part: list[Array]) -> list[Array]:
    """In place, which is not for sums that Dask may need again."""
    return list(map(iadd, total, part))


class Cohort(Protocol):
    def mean(self, summand: Summand) -> list[Array]:
        """The sums over all blocks, divided by the number of rows."""

    @property
    def preview(self) -> Cohort | None:
        """A much smaller sample of the rows, where there is one, for starting values."""


@dataclass(frozen=True)
class HeldCohort:
    """Rows that are few enough to keep expanded."""

    blocks: list[Block]
    size: float
    preview: Cohort | None = None

    @classmethod
    def of(cls, rows: Block) -> HeldCohort:
        stride = len(rows) // BLOCK_ROWS
        size = len(rows) if rows.count is None else rows.count.sum()
        return cls(rows.split(), size, cls.of(rows[::stride]) if stride >= 4 else None)

    def mean(self, summand: Summand) -> list[Array]:
        parts = ordered_map(lambda block: (summand(block), len(block)), self.blocks)
        totals = reduce_in_order(parts, add_to, sum(map(len, self.blocks)))
        return [total / self.size for total in totals]
