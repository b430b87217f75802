"""The cohort as estimators see it: a sum over blocks of checked, standardised columns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import iadd
from typing import Any, Protocol

import numpy as np

from .._arrays import Array, single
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

    @classmethod
    def joined(cls, blocks: list[Block]) -> Block:
        def join(parts: Any) -> Any:
            return None if parts[0] is None else np.concatenate(parts, axis=-1)

        basis, inputs, *others = zip(*(vars(block).values() for block in blocks), strict=True)
        return cls(join(basis), list(map(join, zip(*inputs, strict=True))), *map(join, others))

    def in_single_precision(self) -> Block:
        return replace(self, basis=single(self.basis), inputs=list(map(single, self.inputs)))

    def cached_rows(self) -> list[slice]:
        return even_slices(len(self), BLOCK_ROWS)

    def split(self) -> list[Block]:
        parts = self.cached_rows()
        return [self] if len(parts) == 1 else [self[rows] for rows in parts]

    def tiles(self, fits: int) -> list[slice]:
        """Batches of fits whose values on this block fit in the cache."""
        step = max(_TILE_BYTES // self.basis.itemsize // max(len(self), 1), 1)
        return [slice(start, min(start + step, fits)) for start in range(0, fits, step)]


# Must return new arrays, of the same shapes for every block.
Summand = Callable[[Block], list[Array]]
# How much each row matters, on a scale where the average row has 1.
Importance = Callable[[Block], Array]


class Cohort(Protocol):
    """All that statistics know of the cohort. One that is held in memory is its own samples."""

    def mean(self, summand: Summand) -> list[Array]:
        """The sums over every row, divided by the number of rows."""

    @property
    def preview(self) -> HeldCohort:
        """A simple random sample, which is there before any pass; for starting values."""

    def favouring(self, importance: Callable[[], Importance], rows: int) -> Cohort:
        """The same cohort, whose `sample` will have about this many rows, drawn by importance."""

    @property
    def sample(self) -> HeldCohort:
        """Weighted rows that stand in for the cohort, where many fits must be summed."""

    def shortfall(self, summand: Summand) -> list[Array]:
        """The cohort's means less its sample's."""


@dataclass(frozen=True)
class HeldCohort:
    """Rows that are few enough to keep expanded. They stand for `size` rows."""

    blocks: list[Block]
    size: float

    @classmethod
    def of(cls, rows: Block) -> HeldCohort:
        return cls(rows.split(), len(rows) if rows.count is None else rows.count.sum())

    def mean(self, summand: Summand, rough: bool = False) -> list[Array]:
        """If `rough`, about seven digits are enough, and the blocks are in single precision."""

        def of_block(block: Block) -> tuple[list[Array], int]:
            return summand(block.in_single_precision() if rough else block), len(block)

        parts = ordered_map(of_block, self.blocks)
        totals = reduce_in_order(parts, _add_in_place, sum(map(len, self.blocks)))
        return [total / self.size for total in totals]

    @property
    def sample(self) -> HeldCohort:
        return self

    preview = sample

    def favouring(self, importance: Callable[[], Importance], rows: int) -> HeldCohort:
        return self

    def shortfall(self, summand: Summand) -> list[Array]:
        """Zeros, as the sums over no rows."""
        return summand(self.blocks[0][:0])


def _add_in_place(total: list[Array], part: list[Array]) -> list[Array]:
    return list(map(iadd, total, part))
