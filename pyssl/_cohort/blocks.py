"""The cohort as estimators see it: a sum over blocks of checked, standardised columns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, Protocol

import numpy as np
import pandas as pd

from .._formula.design import Design
from .._numerics.arrays import Array
from .._numerics.parallel import even_slices, ordered_map
from .basis import Products, Scaling, Splines
from .features import Features
from .partition import Partition
from .tables import Table, reduce_in_order

# A block's columns should stay in the processor's cache while every fit visits them.
_BLOCK_ROWS = 3_072
_TILE_BYTES = 640_000
# Its multiples' fractional parts spread evenly, and fall in step with no pattern of rows.
_GOLDEN = (5**0.5 - 1) / 2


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
        def take(values: Array) -> Array:
            return np.ascontiguousarray(values[..., rows])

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

    def split(self) -> list[Block]:
        parts = even_slices(len(self), _BLOCK_ROWS)
        return [self] if len(parts) == 1 else [self[rows] for rows in parts]

    def tiles(self, fits: int, itemsize: int = 8) -> list[slice]:
        """Batches of fits whose values on this block fit in the cache."""
        step = max(_TILE_BYTES // itemsize // max(len(self), 1), 1)
        return [slice(start, start + step) for start in range(0, fits, step)]


# Must return new arrays, of the same shapes for every block.
Summand = Callable[[Block], list[Array]]


def _add(total: list[Array], part: list[Array]) -> list[Array]:
    return [mine + theirs for mine, theirs in zip(total, part, strict=True)]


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
        stride = len(rows) // _BLOCK_ROWS
        size = len(rows) if rows.count is None else rows.count.sum()
        return cls(rows.split(), size, cls.of(rows[::stride]) if stride >= 4 else None)

    def mean(self, summand: Summand) -> list[Array]:
        parts = ordered_map(lambda block: (summand(block), len(block)), self.blocks)
        return [
            total / self.size for total in reduce_in_order(parts, _add, sum(map(len, self.blocks)))
        ]


@dataclass(frozen=True)
class Expansion:
    """From the user's rows to every candidate column of the basis."""

    features: Features
    nonlinear: Splines | Products | Design
    strata: Partition
    groups: Partition

    def __call__(self, frame: pd.DataFrame) -> tuple[list[Array], Array, Array, Array]:
        inputs, columns = self.features.read(frame)
        stratum, group = self.strata.codes(frame), self.groups.codes(frame)
        if isinstance(self.nonlinear, Design):
            added = [self.nonlinear.matrix(frame)]
        else:
            added = [self.nonlinear(columns), _indicators(stratum, self.strata)]
        candidates = np.concatenate([columns, *added, _indicators(group, self.groups)])
        return inputs, candidates, stratum, group


def _indicators(codes: Array, partition: Partition) -> Array:
    return codes == np.arange(len(partition.keys) - 1)[:, None]


@dataclass(frozen=True)
class BlockMaker:
    expansion: Expansion
    basis_scaling: Scaling
    rule_scalings: list[Scaling | None]

    def __call__(self, frame: pd.DataFrame) -> Block:
        return self.scaled(*self.expansion(frame))

    def scaled(self, inputs: list[Array], candidates: Array, stratum: Array, group: Array) -> Block:
        pairs = zip(self.rule_scalings, inputs, strict=True)
        scaled = [scaling(part) if scaling else part for scaling, part in pairs]
        return Block(self.basis_scaling(candidates), scaled, stratum, group)


@dataclass(frozen=True)
class StreamedCohort:
    """Rows that are read and expanded anew on every pass."""

    table: Table
    columns: list[str]
    maker: BlockMaker
    preview: HeldCohort

    def mean(self, summand: Summand, light: bool = False) -> list[Array]:
        """A `light` summand visits each row too few times to gain from small blocks."""
        work = partial(_sum_frame, self.maker, summand, light)
        totals: list[Array] = self.table.reduce(self.columns, work, _add)
        return [total / self.table.size for total in totals]

    def mean_and_sample(
        self, summand: Summand, chances: Callable[[Block], Array]
    ) -> tuple[list[Array], HeldCohort]:
        """In the same pass, keep each row with its chance. Its position alone decides."""
        work = partial(_sum_and_keep, self.maker, summand, chances)
        totals, kept = self.table.reduce(self.columns, work, _add_and_gather)
        size = self.table.size
        return [total / size for total in totals], HeldCohort(
            [part for one in kept for part in one.split()], size
        )


def _sum_frame(
    maker: BlockMaker, summand: Summand, light: bool, frame: pd.DataFrame, _: Any
) -> list[Array]:
    return summand(maker(frame)) if light else reduce(_add, map(summand, maker(frame).split()))


def _sum_and_keep(
    maker: BlockMaker,
    summand: Summand,
    chances: Callable[[Block], Array],
    frame: pd.DataFrame,
    start: int | Array,
) -> tuple[list[Array], list[Block]]:
    """`start` is the first row's position, or every row's."""
    block, positions = maker(frame), start + np.arange(len(frame)) * np.isscalar(start)
    chance, draw = chances(block), (positions + 1) * _GOLDEN
    kept = np.flatnonzero(draw - np.floor(draw) < chance)
    return summand(block), [replace(block[kept], count=1 / chance[kept])] * bool(len(kept))


def _add_and_gather(left: Any, right: Any) -> tuple[list[Array], list[Block]]:
    mine, theirs = left[1], right[1]
    if mine and theirs and len(mine[-1]) + len(theirs[0]) <= _BLOCK_ROWS:
        mine, theirs = [*mine[:-1], mine[-1].join(theirs[0])], theirs[1:]
    return _add(left[0], right[0]), mine + theirs
